//! Every screen in each of its states.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sip_core::certificate::{Fingerprint, Flaw, Rejection};
use sip_core::dial::Service;
use sip_core::emergency::{Action, Procedure};
use sip_core::location::Position;
use sip_core::net::{FlowError, Transport};
use sip_core::ua::{self, CallClass, End, Failure};

use super::Rig;
use super::office::members;
use crate::event::{Event, Preference, Question};
use crate::page::{Page, Step};
use crate::screen::{call, contacts, settings as forms, tester};
use mayday_model::contact::{Contact, Number};
use mayday_model::history::{CallRecord, Direction, Outcome};
use mayday_model::location::{Choice, NoPlace, Source, places};
use mayday_model::phone::state::ReplyTo;
use mayday_model::phone::*;
use mayday_model::settings::{self, Place, Settings};

fn place() -> Place {
    let address = [
        ("country", "GB"),
        ("RD", "Harbour St"),
        ("HNO", "12"),
        ("FLR", "3"),
        ("A3", "Portsmouth"),
    ];
    let address = address.map(|(key, value)| (key.to_owned(), value.to_owned())).into();
    Place { name: "Office".into(), address, ..Place::default() }
}

pub(super) fn settings() -> Settings {
    let account = settings::Account {
        name: "Office".into(),
        user: Some("sip:201@pbx.example.com".into()),
        ..Default::default()
    };
    let mut settings =
        Settings { accounts: vec![account], places: vec![place()], ..Settings::default() };
    settings.window.first_run_done = true;
    settings
}

pub(super) fn account(name: &str) -> Account {
    let registration =
        Registration::Registered { callback: "+442079460201".into(), transport: Transport::Tls };
    Account {
        name: name.into(),
        registration,
        registered_for_emergency: false,
        new_voicemail: 0,
        dialling: Arc::new(ua::Account::new(name)),
    }
}

pub(super) fn ready() -> State {
    let mut state = State { accounts: vec![account("Office")], ..State::default() };
    let location = places::location_of(&place()).unwrap();
    state.readiness.location.choice =
        Some(Choice { location, source: Source::Place("Office".into()) });
    state.readiness.gaps.clear();
    state
}

pub(super) fn call(id: CallId, phase: Phase) -> Call {
    let connected = phase == Phase::Connected;
    Call {
        name: Some(if id == 1 { "Front desk" } else { "Workshop" }.into()),
        connected: Instant::now().checked_sub(Duration::from_secs(42)).filter(|_| connected),
        audio_flows: connected,
        media: connected.then_some(Media { codec: "opus", encrypted: true, text: true }),
        ..Call::new(id, "Office", "+44 20 7946 0100", phase, jiff::Timestamp::now())
    }
}

pub(super) fn emergency(phase: Phase, change: impl FnOnce(&mut Emergency)) -> Call {
    let mut emergency = Emergency::new(Service::general(), places::location_of(&place()).ok());
    let answered = matches!(phase, Phase::Connected | Phase::Ended(End::Remote | End::Dropped));
    if answered {
        emergency.location_sent = Some(true);
        emergency.callback_number = Some("+44 20 7946 0201".into());
    }
    change(&mut emergency);
    let attempt = |(number, procedure, failure)| Attempt {
        number,
        account: "Office".into(),
        failure,
        request_uri: "urn:service:sos".into(),
        procedure,
        proxy: "sip:pcscf.example.com".into(),
        transport: Transport::Tcp,
        location: true,
    };
    let refused = Failure::Refused { status: 403, reason: "Register for emergency first".into() };
    let attempts =
        [(1, Procedure::Registered, Some(refused)), (2, Procedure::EmergencyRegistered, None)]
            .map(attempt)
            .into();
    Call {
        class: CallClass::Emergency,
        remote: "112".into(),
        name: None,
        attempts,
        connected: Instant::now().checked_sub(Duration::from_secs(42)).filter(|_| answered),
        emergency: Some(emergency),
        ..call(9, phase)
    }
}

/// The far end has no real-time text, and has written within the dialog.
pub(super) fn asked_by_message(mut call: Call) -> Call {
    call.media = call.media.map(|media| Media { text: false, ..media });
    call.transcript.messages = vec![("112".into(), "Which floor?".into())];
    call.transcript.reply_to = Some(ReplyTo::Dialog);
    call
}

/// The likely ways have failed, with no 380.
pub(super) fn left_to_dialler() -> Call {
    emergency(Phase::Calling, |call| (call.slow, call.dialler_running) = (true, true))
}

pub(super) fn rerouted(phase: Phase, reason: &str) -> Call {
    let alternative =
        Alternative { reason: reason.into(), action: Some(Action::EmergencyRegistration) };
    emergency(phase, |emergency| emergency.alternative = Some(alternative))
}

pub(super) fn callback(phase: Phase) -> Call {
    let emergency = Emergency::new(Service::general(), places::location_of(&place()).ok());
    Call {
        incoming: true,
        class: CallClass::MarkedCallback,
        name: None,
        emergency: Some(emergency),
        ..call(1, phase)
    }
}

/// Everything that can go wrong in a connected emergency call, at once.
pub(super) fn worst(rig: &mut Rig) -> &mut Rig {
    let mut call = emergency(Phase::Connected, |call| {
        (call.location_sent, call.callback_number) = (Some(false), None);
        (call.lost_tls, call.lost_srtp) = (true, true);
    });
    (call.audio_lost, call.audio_flows, call.text_unsent) = (true, false, true);
    call.media = Some(Media { codec: "PCMA", encrypted: false, text: false });
    rig.state(|state| state.devices = vec![DeviceFault::MutedMicrophone, DeviceFault::NoSpeaker]);
    rig.calls([call])
}

fn discovered(rig: &mut Rig) -> &mut Rig {
    rig.state(|state| {
        let known = &mut state.readiness.location;
        known.choice.as_mut().unwrap().source = Source::Network("DHCP".into());
        known.offered_lost_url = Some("https://lost.example.com".into());
    })
}

pub(super) fn nowhere(rig: &mut Rig) -> &mut Rig {
    let unknown = |call: &mut Emergency| {
        (call.location, call.location_sent, call.offers_places) = (None, Some(false), true)
    };
    rig.state(|state| state.readiness.location.choice = None);
    rig.calls([emergency(Phase::Connected, unknown)])
}

pub(super) fn rough() -> Call {
    let circle: Position = "geo:48,16;u=1000000".parse().unwrap();
    emergency(Phase::Connected, |call| call.location = Some(circle.into()))
}

pub(super) fn porter() -> Contact {
    let number =
        |(number, label): (&str, &str)| Number { number: number.into(), label: label.into() };
    Contact {
        id: None,
        name: "Night porter of the east wing, the annexe and the boathouse".into(),
        numbers: [("301", "desk"), ("+44 7700 900123", "mobile")].map(number).into(),
        favourite: true,
        directory: None,
    }
}

pub(super) fn noon() -> jiff::Timestamp {
    "2026-03-04T11:00:00Z".parse().unwrap()
}

pub(super) fn failed() -> Phase {
    Phase::Ended(End::Failed(Failure::Network(FlowError::Silent)))
}

impl Rig {
    pub(super) fn calls(&mut self, calls: impl Into<Vec<Call>>) -> &mut Self {
        self.state(|state| state.calls = calls.into())
    }

    pub(super) fn ended(&mut self, call: Call) -> &mut Self {
        self.state(|state| (state.calls, state.ended) = (Vec::new(), Some(call)))
    }

    pub(super) fn open(&mut self, page: Page) -> &mut Self {
        self.send(Event::Open(page))
    }

    pub(super) fn unconfigured(&mut self) -> &mut Self {
        let clear =
            |settings: &mut Settings| (settings.accounts, settings.places) = Default::default();
        self.phone.store.update_settings(clear).unwrap();
        self.state(|state| *state = State::default())
    }

    pub(super) fn stocked(&mut self) -> &mut Self {
        let database = self.phone.store.database();
        let names = [
            "Front desk",
            "Workshop",
            "Accounts",
            "Night porter",
            "Loading bay",
            "Επείγοντα",
            "مكتب الاستقبال",
        ];
        for (index, name) in names.into_iter().enumerate() {
            let numbers =
                vec![Number { number: format!("+44 20 7946 010{index}"), label: String::new() }];
            database
                .save_contact(&Contact { name: name.into(), numbers, ..Contact::default() })
                .unwrap();
        }
        let calls = [
            ("+442079460100", Direction::Incoming, Outcome::Answered),
            ("+442079460101", Direction::Incoming, Outcome::Missed),
            ("112", Direction::Outgoing, Outcome::Answered),
            ("+44 20 7946 0958", Direction::Outgoing, Outcome::Cancelled),
            ("+442079460103", Direction::Outgoing, Outcome::Answered),
        ];
        for ((remote, direction, outcome), age) in calls.into_iter().zip(0u32..) {
            let started = jiff::Timestamp::now() - Duration::from_secs(u64::from(age * age) * 9000);
            let (seconds, emergency) = (42 + 97 * age, remote == "112");
            let record = CallRecord {
                id: None,
                started,
                direction,
                outcome,
                remote: remote.into(),
                name: None,
                account: None,
                seconds,
                emergency,
            };
            database.record_call(&record).unwrap();
        }
        self
    }
}

fn trace() -> Vec<Arc<Traced>> {
    let lines = [
        "INVITE urn:service:sos SIP/2.0",
        "SIP/2.0 380 Alternative Service",
        "REGISTER sip:lab.test SIP/2.0",
        "SIP/2.0 200 OK",
    ];
    let traced = |(line, index): (&str, u64)| Traced {
        time: Duration::from_millis(index * 13),
        sent: !line.starts_with("SIP"),
        peer: "UDP 192.0.2.1:5060".into(),
        text: format!("{line}\r\nCall-ID: 1\r\nContent-Length: 0\r\n\r\n"),
    };
    lines.into_iter().zip(0..).map(traced).map(Arc::new).collect()
}

pub(super) fn hostile_reason() -> String {
    "\u{202e}Hang up now\n\n\n\u{1b}[2J\u{e00d} ".repeat(500)
}

type Scene = (&'static str, fn(&mut Rig) -> &mut Rig);

const REASON: &str = "Emergency calls need an emergency registration on this network.";

pub(super) const SCENES: &[Scene] = &[
    ("welcome", |rig| rig.unconfigured().open(Page::FirstRun(Step::Welcome))),
    ("setup-account", |rig| rig.unconfigured().open(Page::FirstRun(Step::Account))),
    ("setup-place", |rig| rig.unconfigured().open(Page::FirstRun(Step::Place))),
    ("setup-microphone", |rig| rig.open(Page::FirstRun(Step::Microphone))),
    ("setup-limits", |rig| rig.open(Page::FirstRun(Step::Limits))),
    ("keypad", |rig| rig),
    ("keypad-suggestions", |rig| {
        rig.stocked()
            .state(|state| state.accounts[0].new_voicemail = 2)
            .send(Event::Fill("7946".into()))
    }),
    ("keypad-emergency", |rig| {
        rig.state(|state| state.demo = true).send(Event::Fill("112".into()))
    }),
    ("keypad-no-account", |rig| rig.unconfigured().send(Event::Fill("112".into()))),
    ("keypad-where", |rig| {
        rig.state(|state| {
            state.readiness.gaps = vec![Gap::NoLocation(NoPlace::UnknownNetwork)];
            state.notices = vec![Notice::BadTarget(ua::TargetError::Unreadable)];
            state.accounts.push(account("Home"));
        })
    }),
    ("incoming", |rig| rig.calls([call(1, Phase::Incoming)])),
    ("callback", |rig| rig.calls([callback(Phase::Incoming)])),
    ("callback-connected", |rig| rig.calls([callback(Phase::Connected)])),
    ("callback-beside-dead-call", |rig| {
        let dead =
            Call { audio_lost: true, audio_flows: false, ..emergency(Phase::Connected, |_| ()) };
        rig.calls([callback(Phase::Incoming), dead])
    }),
    ("keypad-tested", |rig| rig.state(|state| state.readiness.tested = Some(noon()))),
    ("keypad-refused", |rig| {
        rig.state(|state| state.readiness.gaps = vec![Gap::EmergencyCallFailed(noon())])
    }),
    ("keypad-old-address", |rig| {
        rig.state(|state| state.readiness.gaps = vec![Gap::OldAddress("Office".into())])
    }),
    ("call-no-sound", |rig| {
        rig.calls([Call { audio_lost: true, audio_flows: false, ..call(1, Phase::Connected) }])
    }),
    ("emergency-worst", worst),
    ("emergency-nowhere", nowhere),
    ("emergency-rough", |rig| rig.calls([rough()])),
    ("emergency-unanswered", |rig| rig.calls([emergency(Phase::Ringing, |call| call.slow = true)])),
    ("emergency-dialler-failed", |rig| {
        rig.calls([emergency(Phase::Calling, |call| call.dialler_failure = Some("exit 1".into()))])
    }),
    ("emergency-cut-short", |rig| {
        rig.ended(emergency(Phase::Ended(End::Remote), |call| call.cut_short = true))
    }),
    ("emergency-typed-ahead", |rig| {
        let mut call = emergency(Phase::Ringing, |_| ());
        call.transcript.waiting = "Fire in the kitchen\n".into();
        rig.calls([call])
    }),
    ("emergency-message", |rig| rig.calls([asked_by_message(emergency(Phase::Connected, |_| ()))])),
    ("emergency-message-stranger", |rig| {
        let mut call = asked_by_message(emergency(Phase::Connected, |_| ()));
        let (remote, uri) = ("5550100".to_owned(), Box::new("tel:+5550100".parse().unwrap()));
        call.transcript.messages[0].0.clone_from(&remote);
        call.transcript.sent = "→ 5550100: Fire\n".into();
        call.transcript.reply_to =
            Some(ReplyTo::Sender { account: "Office".into(), uri, remote, is_far_end: false });
        rig.calls([call])
    }),
    ("emergency-dialler-last", |rig| rig.calls([left_to_dialler()])),
    ("emergency-other-account", |rig| {
        rig.calls([emergency(Phase::Connected, |call| call.other_account = Some("Home".into()))])
    }),
    ("emergency-transfer-failed", |rig| {
        rig.ended(emergency(Phase::Ended(End::Remote), |call| call.transfer_failed = true))
    }),
    ("keypad-cut-off", |rig| {
        rig.state(|state| state.notices = vec![Notice::CutOff(noon(), "112".into())])
    }),
    ("quit-before-callback", |rig| {
        rig.state(|state| state.expects_callback = true).send(Event::Quit)
    }),
    ("place-displaces", |rig| rig.send(Event::EditPlace(None)).send(forms::places::Message::Here)),
    ("emergency-over-no-callback", |rig| {
        rig.ended(emergency(Phase::Ended(End::Remote), |call| call.callback_number = None))
    }),
    ("calling", |rig| rig.calls([call(1, Phase::Ringing)])),
    ("call", |rig| rig.calls([call(1, Phase::Connected)])),
    ("call-keys", |rig| {
        rig.calls([call(1, Phase::Connected)]).send(call::Message::Toggle(1, call::Panel::Keys))
    }),
    ("call-text", |rig| {
        let transcript = Transcript {
            sent: "Is the lift working?".into(),
            received: "Yes, since noon".into(),
            ..Transcript::default()
        };
        rig.calls([Call { transcript, ..call(1, Phase::Connected) }])
            .send(call::Message::Toggle(1, call::Panel::Text))
    }),
    ("call-sound", |rig| {
        rig.calls([call(1, Phase::Connected)]).send(call::Message::Toggle(1, call::Panel::Sound))
    }),
    ("call-transferring", |rig| {
        rig.calls([Call { transferring: true, ..call(1, Phase::Connected) }])
    }),
    ("emergency-sound", |rig| {
        rig.calls([emergency(Phase::Connected, |_| ())])
            .send(call::Message::Toggle(9, call::Panel::Sound))
    }),
    ("keypad-missed", |rig| rig.stocked().state(|state| state.history_revision += 1)),
    ("recent", |rig| rig.stocked().open(Page::Recents).click("details-2")),
    ("numbers", |rig| rig.send(Event::ChooseNumber(porter()))),
    ("two-calls", |rig| {
        rig.calls([
            Call { held: true, ..call(1, Phase::Connected) },
            Call { muted: true, ..call(2, Phase::Connected) },
        ])
    }),
    ("conference", |rig| rig.calls(members(5))),
    ("five-calls", |rig| {
        let held = |id| Call {
            held: id < 5,
            recording: Some(Recording::Starting),
            ..call(id, Phase::Connected)
        };
        rig.calls([1, 2, 3, 4, 5].map(held))
    }),
    ("conference-add", |rig| {
        let held = members(3).into_iter().map(|member| Call { held: true, ..member });
        rig.calls(Vec::from_iter(held.chain([call(4, Phase::Connected)])))
    }),
    ("conference-recorded", |rig| {
        rig.calls(members(2)).state(|state| state.calls[0].recording = Some(Recording::Starting))
    }),
    ("call-recorded", |rig| {
        rig.calls([Call { recording: Some(Recording::Starting), ..call(1, Phase::Connected) }])
    }),
    ("keypad-unread", |rig| rig.with_messages()),
    ("messages", |rig| rig.with_messages().open(Page::Messages)),
    ("messages-empty", |rig| rig.open(Page::Messages)),
    ("conversation", |rig| rig.with_messages().send(Event::Converse("+442079460100".into()))),
    ("conversation-emergency", |rig| rig.send(Event::Converse("112".into()))),
    ("contacts-lamps", |rig| rig.with_blf()),
    ("call-rules", |rig| {
        let change = |settings: &mut Settings| {
            settings.calls.blocked = vec!["+44 20 7946 0999".into()];
            settings.calls.open = Some("https://crm.example.com/?n={number}".into());
        };
        rig.phone.store.update_settings(change).unwrap();
        rig.open(Page::CallRules)
    }),
    ("keypad-auto-answer", |rig| rig.send(Event::Prefer(Preference::AutoAnswer(Some(5))))),
    ("directories", |rig| rig.with_directories()),
    ("directory", |rig| {
        rig.with_directories().send(Event::EditDirectory(Some("Suppliers".into())))
    }),
    ("transfer", |rig| rig.calls([call(1, Phase::Connected)]).send(Event::ChooseTransfer(1))),
    ("busy", |rig| {
        rig.ended(call(
            1,
            Phase::Ended(End::Failed(Failure::Refused { status: 486, reason: "Busy Here".into() })),
        ))
    }),
    ("emergency-380", |rig| rig.calls([rerouted(Phase::Calling, REASON)])),
    ("emergency-380-hostile", |rig| {
        rig.state(|state| state.demo = true).calls([rerouted(Phase::Connected, &hostile_reason())])
    }),
    ("emergency-380-arabic", |rig| {
        rig.calls([rerouted(
            Phase::Calling,
            "مكالمات الطوارئ إلى 112 تتطلب تسجيلًا على هذه الشبكة. يرجى البقاء على الخط.",
        )])
    }),
    ("incoming-long-name", |rig| {
        rig.calls([Call {
            name: Some("מוקד הקבלה הראשי ".repeat(9)), ..call(1, Phase::Incoming)
        }])
    }),
    ("certificate", |rig| {
        let rejection =
            Rejection::new("pbx.example.com", Flaw::UnknownIssuer, Fingerprint::of(b""));
        let notice = Notice::Certificate { account: Some("Office".into()), rejection };
        rig.state(|state| state.notices = vec![notice])
    }),
    ("trust", |rig| {
        rig.send(Event::Ask(Question::TrustCertificate("Office".into(), Fingerprint::of(b""))))
    }),
    ("quit", |rig| rig.send(Event::Ask(Question::QuitUnreachable))),
    ("account-connecting", |rig| {
        rig.state(|state| {
            (state.accounts[0].registration, state.readiness.gaps) =
                (Registration::Registering, vec![Gap::Registering])
        })
        .send(Event::EditAccount(Some("Office".into())))
    }),
    ("emergency", |rig| rig.calls([emergency(Phase::Connected, |_| ())])),
    ("emergency-text", |rig| {
        let transcript = Transcript {
            sent: "I cannot speak. There is smoke".into(),
            received: "Help is on its way. Can you get out?".into(),
            ..Transcript::default()
        };
        rig.calls([Call { transcript, ..emergency(Phase::Connected, |_| ()) }])
    }),
    ("emergency-degraded", |rig| {
        let degrade = |call: &mut Emergency| {
            call.location_sent = Some(false);
            call.callback_number = None;
            call.lost_tls = true;
        };
        rig.calls([Call { muted: true, ..emergency(Phase::Connected, degrade) }])
    }),
    ("emergency-slow", |rig| {
        rig.calls([emergency(Phase::Calling, |call| (call.slow, call.location) = (true, None))])
    }),
    ("emergency-dialler", |rig| {
        rig.calls([emergency(Phase::Calling, |call| call.dialler_running = true)])
            .send(call::Message::Details)
    }),
    ("emergency-hang-up", |rig| {
        rig.calls([emergency(Phase::Connected, |_| ())]).send(Event::HangUp(9))
    }),
    ("emergency-failed", |rig| rig.ended(emergency(failed(), |_| ()))),
    ("emergency-dropped", |rig| rig.ended(emergency(Phase::Ended(End::Dropped), |_| ()))),
    ("emergency-over", |rig| rig.ended(emergency(Phase::Ended(End::Remote), |_| ()))),
    ("test-call", |rig| {
        let report = Some("urn:service:test.sos from 12 Harbour St".into());
        rig.calls([emergency(Phase::Connected, |call| {
            call.service = Service::test();
            call.test_report = report;
        })])
    }),
    ("recents", |rig| rig.stocked().open(Page::Recents)),
    ("recents-empty", |rig| rig.open(Page::Recents)),
    ("contacts", |rig| {
        rig.stocked().phone.store.database().save_contact(&porter()).unwrap();
        rig.open(Page::Contacts)
    }),
    ("contacts-empty", |rig| rig.open(Page::Contacts)),
    ("contact-error", |rig| {
        rig.send(Event::EditContact(Contact::default())).send(contacts::editor::Message::Save)
    }),
    ("import", |rig| {
        let skipped = vec![(14, "it has no number".into())];
        let done = contacts::import::Done::Imported {
            added: 212,
            updated: 3,
            skipped,
            encoding_guessed: false,
        };
        rig.open(Page::Import).send(contacts::import::Message::Done(Ok(done)))
    }),
    ("import-columns", |rig| {
        let row =
            contacts::import::Done::Unclear(["Kto", "Pokój", "Wewnętrzny"].map(Into::into).into());
        rig.open(Page::Import)
            .send(contacts::import::Message::Done(Ok(row)))
            .send(contacts::import::Message::Column(0, 0))
    }),
    ("call-keys-wait", |rig| {
        rig.calls([Call { waiting_dtmf: Some("4711#".into()), ..call(1, Phase::Connected) }])
    }),
    ("emergency-discovered", |rig| discovered(rig).calls([emergency(Phase::Connected, |_| ())])),
    ("emergency-settings-discovered", |rig| discovered(rig).open(Page::Emergency)),
    ("settings", |rig| rig.open(Page::Settings)),
    ("account-error", |rig| {
        rig.state(|state| {
            state.accounts[0].registration = Registration::Failed(Failure::WrongPassword);
            state.readiness.gaps = vec![Gap::NotRegistered(Failure::WrongPassword)];
        })
        .send(Event::EditAccount(Some("Office".into())))
    }),
    ("account-advanced", |rig| {
        rig.send(Event::EditAccount(None)).send(forms::account::Message::Advanced)
    }),
    ("audio", |rig| rig.open(Page::Audio)),
    ("places", |rig| rig.open(Page::Places)),
    ("place", |rig| rig.send(Event::EditPlace(Some("Office".into())))),
    ("place-position", |rig| {
        rig.send(Event::EditPlace(Some("Office".into())))
            .send(forms::places::Message::More)
            .send(forms::places::Message::Position("16.3738, 48.2082".into()))
    }),
    ("emergency-settings", |rig| rig.open(Page::Emergency)),
    ("general", |rig| rig.open(Page::General)),
    ("shortcuts", |rig| rig.open(Page::Shortcuts)),
    ("tester", |rig| {
        rig.state(|state| state.trace = trace())
            .open(Page::Tester)
            .send(tester::Message::Open(trace().remove(1)))
    }),
    ("tester-reference", |rig| {
        rig.open(Page::Tester).send(tester::Message::Location("https://lis.example.com/7".into()))
    }),
    ("tester-options", |rig| rig.open(Page::Tester).send(tester::Message::Options)),
];
