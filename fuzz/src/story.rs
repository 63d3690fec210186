//! An input, read as a story: who the phone is, and then what happens.
//!
//! Steps have [`SEPARATOR`] between them. Each has a kind, two choices, and any further bytes as
//! its text. The first step's three bytes choose the scenario, the security and the media.
//! If it has text too, the phone watches a colleague's lamp.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::LazyLock;

use mayday_lab::{Command, Config, Scenario, Subscriber};
use sip_core::auth::{AkaKeys, Secret};
use sip_core::ipsec::Suite;
use sip_core::location::{Location, Position};
use sip_core::message::Message;
use sip_core::sdp::{Keying, Ports, SdpError, Srtp};
use sip_core::ua::{
    Account, CallEvent, CallId, DialOptions, Encapsulation, Event, Ipsec, Profile, Target,
    Whereabouts,
};

use crate::link::Link;
use crate::rig::{self, PHONE, Rig, address};

pub(crate) const SEPARATOR: u8 = 0xff;
const MAX_STEPS: usize = 24;
const NUMBERS: [&str; 6] = ["112", "echo", "911", "5550100", "urn:service:test.sos", "alice"];
const SECONDS: [u64; 6] = [1, 2, 5, 11, 35, 130];

static SCENARIOS: LazyLock<Vec<Config>> =
    LazyLock::new(|| Scenario::list().iter().map(|(name, _)| rig::named(name)).collect());

/// Who is given the changed messages.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// The user agent.
    Phone,
    /// The network.
    Lab,
}

pub(crate) struct Step {
    kind: u8,
    pub first: u8,
    pub second: u8,
    pub rest: Vec<u8>,
}

impl Step {
    fn read(bytes: &[u8]) -> Self {
        let [kind, first, second] = [0, 1, 2].map(|at| bytes.get(at).copied().unwrap_or(0));
        Self { kind, first, second, rest: bytes.get(3..).unwrap_or_default().to_vec() }
    }

    pub(crate) fn text(&self) -> String {
        String::from_utf8_lossy(&self.rest).into_owned()
    }
}

pub(crate) fn pick<T: Clone>(among: &[T], choice: u8) -> T {
    among[usize::from(choice) % among.len()].clone()
}

struct Story {
    side: Side,
    rig: Rig,
    link: Rc<RefCell<Link>>,
    account: Account,
    calls: Vec<CallId>,
    may_send_location: bool,
}

pub(crate) fn play(side: Side, input: &[u8]) -> Rig {
    let mut steps = input.split(|byte| *byte == SEPARATOR).map(Step::read).take(MAX_STEPS);
    let mut story = Story::new(side, &steps.next().unwrap_or_else(|| Step::read(&[])));
    let mut steps = steps.peekable();
    // Changes that come first meet the registration.
    while let Some(edit) = steps.next_if(|step| step.kind % 16 >= 12) {
        story.take(edit);
    }
    story.rig = story.rig.and_phone(story.account.clone());
    for step in steps {
        story.take(step);
        story.rig.run(1);
    }
    story.check();
    story.rig
}

impl Story {
    fn new(side: Side, setting: &Step) -> Self {
        let mut config = pick(&SCENARIOS, setting.kind);
        let (security, media) = (setting.first, setting.second);
        let mut account = rig::account((security % 8 != 7).then_some("alice"));
        let has = |bit: u8| media & 1 << bit != 0;
        if let 3..=6 = security % 8 {
            let keys = AkaKeys::with_op([7; 16], [9; 16]);
            config.subscribers[0] = Subscriber::with_keys("alice", keys.clone());
            account.secret = Some(Secret::Aka(keys));
        }
        let ipsec = |encapsulation, suite| {
            let mut ipsec = Ipsec::new(encapsulation);
            ipsec.suites = vec![suite];
            Some(ipsec)
        };
        match security % 8 {
            1 => account.profile = Profile::Sip,
            2 => account.sec_agree = true,
            4 | 5 => account.ipsec = ipsec(Encapsulation::Esp, Suite::Md5Null),
            6 => account.ipsec = ipsec(Encapsulation::Udp, pick(Suite::ALL, security / 8)),
            _ => {}
        }
        (account.ice, account.preconditions, account.mediasec) = (has(0), has(1), has(2));
        account.srtp = pick(&[None, Some(Srtp::Optional), Some(Srtp::Required)], media >> 5);
        account.keying = if has(3) { Keying::Dtls } else { Keying::Sdes };
        account.watch_voicemail = has(4);
        account.watched.extend((!setting.rest.is_empty()).then(|| "bob".to_owned()));
        config.exports_esp_keys = true;

        let (mut rig, link) = (Rig::new(config), Rc::<RefCell<Link>>::default());
        link.borrow_mut().grants_subscriptions = side == Side::Phone && !account.watched.is_empty();
        rig.private = (security >= 0xc0).then(|| address("10.0.0.2:5070"));
        rig.lab_ports = ports(6000);
        let (carrier, listener) = (link.clone(), link.clone());
        rig.link = Box::new(move |from_phone, packet| match from_phone == (side == Side::Lab) {
            true => carrier.borrow_mut().carry(packet),
            false => vec![packet],
        });
        rig.on_esp_keys = Box::new(move |table| listener.borrow_mut().learn_keys(table));
        Self { side, rig, link, account, calls: Vec::new(), may_send_location: false }
    }

    fn take(&mut self, step: Step) {
        let Self { rig, calls, .. } = self;
        let now = rig.now;
        calls.extend(rig.phone_events.iter().filter_map(|event| match event {
            Event::Call(id, _) => Some(*id),
            _ => None,
        }));
        calls.sort_by(|a, b| b.cmp(a));
        calls.dedup();
        let target = Target::parse(pick(&NUMBERS, step.first), &self.account).unwrap();
        match step.kind % 16 {
            0..=2 => {
                self.may_send_location |= target.service().is_some();
                calls.extend(rig.phone.dial(now, &target, ports(4000), DialOptions::default()));
            }
            3 => rig.run(pick(&SECONDS, step.first)),
            4..=6 if !calls.is_empty() => self.work_a_call(&step, &target),
            4..=7 => {
                let (transfer, back) = (Command::Transfer, Command::CallBack);
                let commands = [transfer, back, Command::AskLocation, Command::HangUp];
                rig.command(pick(&commands, step.first));
                // Most users follow the transfer.
                if let Some(call) = calls.first().filter(|_| step.second % 4 != 3) {
                    _ = rig.phone.follow_transfer(rig.now, *call, ports(4010));
                }
            }
            8 => match step.first % 4 {
                0 => rig.phone.network_changed(now),
                1 => rig.phone.register_again(now, &self.account.name),
                2 => {
                    let to = Target::parse(pick(&NUMBERS, step.second), &self.account).unwrap();
                    _ = rig.phone.send_message(now, None, &to, &format!("Hello{}", step.text()));
                }
                _ => {
                    let mut moved = Whereabouts::default();
                    moved.location =
                        Position::new(step.second.into(), 16.0).ok().map(Location::from);
                    rig.phone.set_whereabouts(now, moved);
                }
            },
            9..=11 => {
                let forged = self.link.borrow_mut().forge(&step);
                forged.into_iter().for_each(|packet| rig.arrive(self.side == Side::Lab, packet));
            }
            _ => self.link.borrow_mut().edits.push_back(step),
        }
    }

    fn work_a_call(&mut self, step: &Step, target: &Target) {
        let (phone, now, is_on) = (&mut self.rig.phone, self.rig.now, step.second & 1 == 0);
        let [call, other] = [0, 1].map(|next| pick(&self.calls, step.second / 128 + next));
        match step.first % 13 {
            0 => phone.answer(now, call, ports(4020)),
            1 => phone.ring(now, call, ports(4020)),
            2 => phone.hang_up(now, call),
            3 => _ = phone.set_hold(now, call, is_on),
            4 => _ = phone.follow_transfer(now, call, ports(4010)),
            5 => _ = phone.transfer(now, call, target),
            6 => _ = phone.transfer_to_call(now, call, other),
            7 => _ = phone.add_text(now, call),
            8 => _ = phone.send_dtmf(now, call, '5'),
            9 => phone.set_media_flowing(now, call, is_on),
            10 => phone.set_media_absent(now, call),
            11 => phone.media_failed(now, call, SdpError::NoHandshake),
            _ => {
                let mut relayed = ports(4000);
                relayed.relayed.audio = Some(address("203.0.113.5:50000"));
                phone.set_candidates(now, call, relayed);
            }
        }
    }

    fn check(&self) {
        let (rig, phone) = (&self.rig, address(PHONE).ip());
        assert!(rig.sent.iter().all(|(flow, _)| flow.remote.ip() == phone), "sent to a third host");
        let mut ended = BTreeSet::new();
        for event in &rig.phone_events {
            if let Event::Call(id, event) = event {
                assert!(!ended.contains(id), "{event:?} came after the end of its call");
                ended.extend(matches!(event, CallEvent::Ended(_)).then_some(*id));
            }
        }
        // The lab's trace holds what the phone sent only where nothing was changed on the way.
        let became = rig.call_events().any(|event| matches!(event, CallEvent::BecameEmergency(_)));
        if self.side == Side::Phone && !self.may_send_location && !became {
            for hop in rig.hops.iter().filter(|hop| hop.from.ip() == phone) {
                if let Ok(Message::Request(request)) = Message::parse(&hop.bytes) {
                    assert!(request.part("application/pidf+xml").is_none(), "a location left");
                }
            }
        }
    }
}

/// Ports that speak ICE and DTLS.
fn ports(audio: u16) -> Ports {
    let mut ports = Ports::new(audio, audio + 2);
    ports.fingerprint = Some([1; 32]);
    ports
}
