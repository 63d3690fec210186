//! An ordinary call, ringing or connected, with any others beside it.

use iced::widget::{column, container, row, space};
use iced::{Center, Fill, Task};
use sip_core::ua::End;

use super::settings::audio::{self, Audio};
use super::{conference, tester, text_pane};
use crate::context::Context;
use crate::event::{Event, Outgoing, ScreenMessage};
use crate::fallback::by_height;
use crate::page::Page;
use crate::theme::{Ink, Tone};
use crate::widget::{self, Button, Glyph, clipped, form, muted, pill, small, strong, text};
use crate::words;
use mayday_model::language::tr;
use mayday_model::phone::{Call, CallId, Command, Gap, Phase, State, Warning};

pub(super) type Output = Outgoing<Message>;
pub(super) type Element<'a> = iced::Element<'a, Output>;

/// What the user has opened or typed during a call.
#[derive(Default)]
pub(crate) struct InCall {
    pub(crate) panel: Option<Panel>,
    pub(crate) details: bool,
    /// The DTMF digits sent so far.
    pub(crate) keys: String,
    /// The line of text that is being written.
    pub(crate) line: String,
    /// The 380 dialog has been read.
    pub(crate) alternative_seen: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Panel {
    Keys,
    Text,
    Sound,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Toggle(CallId, Panel),
    Details,
    Dtmf(CallId, char),
    Write(CallId, String),
    EndLine(CallId),
    AlternativeSeen,
    /// From the ladder, which an emergency call shows to testers. The window passes it on.
    Tester(tester::Message),
    /// Likewise, from the choice of devices.
    Audio(audio::Message),
}

impl ScreenMessage for Message {}

impl InCall {
    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Toggle(id, panel) => {
                self.panel = (self.panel != Some(panel)).then_some(panel);
                let lacks_text =
                    cx.state.calls.iter().any(|call| call.id == id && !call.has_text());
                if self.panel == Some(Panel::Text) && lacks_text {
                    cx.phone.send(Command::AddText(id));
                }
            }
            Message::Details => self.details = !self.details,
            Message::Dtmf(id, key) => {
                self.keys.push(key);
                cx.phone.send(Command::Dtmf(id, key));
            }
            Message::Write(id, line) => {
                cx.phone.send(Command::SendText(id, text_pane::keystrokes(&self.line, &line)));
                self.line = line;
                // Who writes needs the room for the answer.
                self.alternative_seen = true;
            }
            Message::EndLine(id) => {
                self.line.clear();
                cx.phone.send(Command::SendText(id, "\n".into()));
            }
            Message::AlternativeSeen => self.alternative_seen = true,
            Message::Tester(_) | Message::Audio(_) => {}
        }
        Task::none()
    }

    /// A call taker whose callback has no mark may write, too, and the ordinary screen hides text.
    pub(crate) fn show_first_text(&mut self, old: &State, state: &State) {
        let Some(call) = state.foremost().filter(|call| call.emergency.is_none()) else { return };
        let had_text = old.calls.iter().any(|it| it.id == call.id && it.transcript.has_received());
        if call.policy().is_protected && call.transcript.has_received() && !had_text {
            self.panel.get_or_insert(Panel::Text);
        }
    }

    /// What Escape does in a call.
    pub(crate) fn close_panels(&mut self, state: &State) {
        let emergency = state.foremost().and_then(|call| call.emergency.as_ref());
        self.alternative_seen |= emergency.is_some_and(|emergency| emergency.alternative.is_some());
        self.panel = None;
        self.details = false;
        self.keys.clear();
    }

    /// The DTMF digits that were sent spell an emergency number, so the user may have meant to dial it.
    pub(crate) fn spells_emergency(&self, cx: &Context) -> bool {
        cx.state.classify(&self.keys, None).is_ok_and(|target| target.service().is_some())
    }

    pub(crate) fn view<'a>(
        &'a self,
        call: &'a Call,
        audio: &Audio,
        cx: &'a Context,
    ) -> Element<'a> {
        let others =
            cx.state.calls.iter().filter(|other| other.id != call.id && !other.in_conference);
        let held_conference = conference::beside(&cx.state).filter(|_| !call.in_conference);
        let mut cards =
            Vec::from_iter(held_conference.into_iter().chain(others.map(|it| beside(it, call))));
        // Several would push Hang up out of a small window, so they scroll.
        let crowd = if cards.len() > 1 { std::mem::take(&mut cards) } else { Vec::new() };
        let join =
            conference::start(&cx.state).filter(|_| self.panel.is_none() && call.may_confer());
        let others = column![join].extend(cards).spacing(4).padding([0, 16]);
        let middle: Element = match self.panel.filter(|_| call.phase != Phase::Incoming) {
            Some(Panel::Keys) => {
                column![brief(call), self.keypad(call, cx)].spacing(8).padding([4, 16]).into()
            }
            Some(Panel::Text) => {
                let field = if call.takes_text() {
                    self.text_field(call)
                } else {
                    muted(tr!("text-waiting")).into()
                };
                let transcript = widget::body(column![text_pane::transcript(call, f32::INFINITY)])
                    .anchor_bottom();
                column![
                    container(brief(call)).padding([4, 16]),
                    transcript,
                    container(field).padding([0, 16])
                ]
                .into()
            }
            Some(Panel::Sound) => {
                widget::body(column![brief(call), sound(audio, cx)].spacing(8)).into()
            }
            None if call.in_conference => {
                widget::body(conference::list(&cx.state).extend(crowd)).into()
            }
            None if !crowd.is_empty() => {
                widget::body(column![brief(call)].extend(crowd).spacing(4)).into()
            }
            None if self.details => {
                widget::body(column![brief(call), self.details(call, cx)].spacing(8)).into()
            }
            None => by_height(cx, move |height| self.portrait(call, cx, height)),
        };
        let controls: Element = if call.phase == Phase::Incoming {
            let decline = pill(
                "decline",
                Glyph::HangUp,
                tr!("decline"),
                Tone::Danger,
                Event::HangUp(call.id),
            );
            let answer =
                pill("answer", Glyph::Call, tr!("answer"), Tone::Accent, Command::Answer(call.id));
            row![decline, answer].spacing(8).into()
        } else {
            let emergency = self.call_for_help(cx);
            let (label, end) = match call.in_conference {
                true => ("conference-end", Command::EndConference.into()),
                false => ("hang-up", Output::from(Event::HangUp(call.id))),
            };
            let hang_up = pill("hang-up", Glyph::HangUp, tr!(label), Tone::Danger, end);
            let waiting = call.waiting_dtmf.as_deref().map(|keys| {
                let words = tr!("send-keys", keys = words::foreign(keys, 20));
                pill(
                    "send-keys",
                    Glyph::Call,
                    words,
                    Tone::AccentSoft,
                    Command::SendWaitingDtmf(call.id),
                )
            });
            column![waiting, self.tools(call, &cx.state), row![emergency, hang_up].spacing(8)]
                .spacing(12)
                .into()
        };
        // The line at the top of the window may say so already.
        let said_above = |warning: &Warning| matches!((warning, cx.state.readiness.gaps.first()), (Warning::Device(a), Some(Gap::Device(b))) if a == b);
        let warning = cx.state.warnings(call).into_iter().find(|warning| !said_above(warning));
        let warning = warning.map(|warning| {
            container(widget::warning(words::warning(&warning, None))).padding([4, 16])
        });
        column![
            warning,
            others,
            middle,
            container(controls).padding(iced::Padding::new(16.0).top(8))
        ]
        .into()
    }

    fn portrait<'a>(&'a self, call: &'a Call, cx: &'a Context, height: f32) -> Element<'a> {
        let name = words::party(call);
        let picture = (height > 280.0).then(|| match call.is_marked_callback() {
            true => widget::disc(Glyph::Buoy.at(44), 96, Tone::Danger),
            false => widget::avatar(call.name.as_ref().map_or("", |_| &name), 96),
        });
        let number = call
            .name
            .as_ref()
            .filter(|_| height > 150.0)
            .map(|_| muted(words::address(&call.remote)).size(14).center());
        let ink = if call.is_marked_callback() { Ink::Danger } else { Ink::Accent };
        // Most PSAPs do not mark their callbacks.
        let here = cx.state.readiness.location.choice.as_ref();
        let address = here.filter(|_| call.class.is_callback() && call.phase == Phase::Connected);
        let address = address.and_then(|choice| words::location(&choice.location));
        let address = address.map(|address| text(address).center());
        let size = if name.chars().count() > 20 || height < 150.0 { 18 } else { 26 };
        let content = column![
            picture.map(|picture| column![picture, space().height(8)]),
            strong(name, size).center(),
            number,
            strong(words::call_status(call), 15).center().style(ink.style()),
            address,
            link_quality(call, cx).map(|line| Button::new(
                "details",
                container(line).padding(8),
                Message::Details
            )),
        ];
        container(content.spacing(4).align_x(Center))
            .padding([0, 16])
            .center(Fill)
            .clip(true)
            .into()
    }

    fn tools<'a>(&self, call: &Call, state: &State) -> Element<'a> {
        let (id, connected) = (call.id, call.phase == Phase::Connected);
        let panel = |name, glyph, panel| {
            tool(name, glyph, self.panel == Some(panel), connected, Message::Toggle(id, panel))
        };
        let first = row![
            mute(call),
            panel("keys", Glyph::Keypad, Panel::Keys),
            panel("text", Glyph::Text, Panel::Text),
            panel("sound", Glyph::Speaker, Panel::Sound)
        ];
        let is_with = |other: &&Call| other.id == id || other.in_conference && call.in_conference;
        let recorded = state.calls.iter().filter(is_with).any(|call| call.recording.is_some());
        // The demo stores nothing.
        let record = (!state.demo).then(|| {
            tool("record", Glyph::Record, recorded, connected, Command::Record(id, !recorded))
        });
        let transfer = (!call.in_conference).then(|| {
            tool("transfer", Glyph::Transfer, false, connected, Event::ChooseTransfer(id))
        });
        let second = self.panel.is_none().then(|| {
            row![
                tool(
                    if call.held { "resume" } else { "hold" },
                    Glyph::Hold,
                    call.held,
                    connected,
                    Command::Hold(id, !call.held)
                ),
                transfer,
                tool("add-call", Glyph::Add, false, connected, Event::Open(Page::Keypad)),
                record,
            ]
            .spacing(4)
        });
        column![first.spacing(4), second].spacing(4).into()
    }

    pub(super) fn text_field<'a>(&self, call: &Call) -> Element<'a> {
        let id = call.id;
        let write = move |line| Message::Write(id, line).into();
        text_pane::field(call, &self.line, write, Message::EndLine(id).into())
    }

    /// The button that dials those digits, where they spell an emergency number.
    pub(super) fn call_for_help<'a>(&self, cx: &Context) -> Option<Button<'a, Output>> {
        self.spells_emergency(cx).then(|| {
            let label = tr!("call-number", number = self.keys.as_str());
            pill("call", Glyph::Buoy, label, Tone::DangerSoft, Event::Dial(self.keys.clone()))
        })
    }

    pub(super) fn keypad<'a>(&self, call: &Call, cx: &'a Context) -> Element<'a> {
        let id = call.id;
        let last: String = self.keys.chars().skip(self.keys.len().saturating_sub(20)).collect();
        by_height(cx, move |room| {
            let height = (room - 32.0).clamp(0.0, widget::KEYS_HEIGHT);
            let keys = widget::keys(height, move |key| Message::Dtmf(id, key).into());
            column![text(last.clone()).size(24).height(Fill).width(Fill).center(), keys].into()
        })
    }

    /// What only a technician wants to know.
    pub(super) fn details<'a>(&self, call: &Call, cx: &Context) -> Element<'a> {
        let toggle = form::disclosure("details", self.details, Message::Details);
        if !self.details {
            return toggle;
        }
        let mut lines = vec![tr!("details-account", name = words::foreign(&call.account, 40))];
        if let Phase::Ended(End::Failed(failure)) = &call.phase {
            lines.extend(words::server_said(failure));
        }
        lines.extend(call.media.map(|media| {
            format!("{} · {}", media.codec, if media.encrypted { "SRTP" } else { "RTP" })
        }));
        lines.extend(cx.phone.stats(call.id).map(|stats| {
            let round_trip =
                stats.round_trip.map_or("–".into(), |time| time.as_millis().to_string());
            let loss = format!("{:.1}", stats.loss() * 100.0);
            let ways = [(stats.ice, " · ICE"), (stats.relayed, " · TURN")];
            let way: String = ways.iter().filter(|way| way.0).map(|way| way.1).collect();
            tr!(
                "details-media",
                loss = loss,
                jitter = stats.jitter.as_millis().to_string(),
                trip = round_trip
            ) + &way
        }));
        lines.extend(call.attempts.iter().map(|attempt| {
            let location = if attempt.location { " · Geolocation" } else { "" };
            let (uri, procedure) = (&attempt.request_uri, attempt.procedure.name());
            let line = format!(
                "{}. INVITE {uri} · {procedure} · {} · {}{location}",
                attempt.number, attempt.proxy, attempt.transport
            );
            let outcome = attempt.failure.iter().map(|failure| {
                format!(
                    "\n→ {}",
                    words::server_said(failure).unwrap_or_else(|| words::failure(failure))
                )
            });
            words::foreign(&line, 200) + &outcome.collect::<String>()
        }));
        let lines = column(lines.into_iter().map(|line| muted(line).size(12).into())).spacing(4);
        column![toggle, widget::card(lines).padding(12)].into()
    }
}

/// The volume, and the choice of devices.
pub(super) fn sound<'a>(audio: &Audio, cx: &Context) -> Element<'a> {
    iced::Element::from(audio.in_call(cx)).map(|outgoing| outgoing.map(Message::Audio))
}

fn brief<'a>(call: &Call) -> Element<'a> {
    row![clipped(strong(words::party(call), 16)), muted(words::call_status(call))]
        .spacing(8)
        .align_y(Center)
        .into()
}

/// Whether the call is encrypted, and how good it sounds.
pub(super) fn link_quality<'a>(call: &Call, cx: &Context) -> Option<Element<'a>> {
    let (glyph, privacy) = match call.media?.encrypted {
        true => (Glyph::Lock, tr!("encrypted")),
        false => (Glyph::Unlocked, tr!("not-encrypted")),
    };
    // The figure is of the sound that came, and says nothing of a call in which none does.
    let words = match cx
        .phone
        .stats(call.id)
        .filter(|_| call.audio_flows)
        .and_then(|stats| stats.quality)
    {
        Some(3.8..) => format!("{privacy} · {}", tr!("quality-good")),
        Some(3.0..) => format!("{privacy} · {}", tr!("quality-fair")),
        Some(_) => format!("{privacy} · {}", tr!("quality-poor")),
        None => privacy,
    };
    Some(
        row![glyph.at(14).style(Ink::Muted.style()), muted(words).size(12)]
            .spacing(6)
            .align_y(Center)
            .into(),
    )
}

/// A call that waits while `front` has the screen.
fn beside<'a>(call: &Call, front: &Call) -> Element<'a> {
    let both_up = call.phase == Phase::Connected && front.phase == Phase::Connected;
    let swap =
        both_up.then(|| widget::icon("swap", Glyph::Swap, "swap", Command::Hold(call.id, false)));
    let join = (both_up && !front.in_conference)
        .then(|| small("join", Tone::Key, Command::Join(call.id, front.id)));
    let who = column![
        clipped(strong(words::party(call), 14)),
        clipped(muted(words::call_status(call)).size(12))
    ];
    widget::card(row![who, join, swap].spacing(4).align_y(Center)).padding([6, 12]).into()
}

pub(super) fn mute<'a>(call: &Call) -> Element<'a> {
    let (name, glyph) =
        if call.muted { ("unmute", Glyph::Muted) } else { ("mute", Glyph::Microphone) };
    tool(name, glyph, call.muted, true, Command::Mute(call.id, !call.muted))
}

pub(super) fn tool<'a>(
    label: &'static str,
    glyph: Glyph,
    on: bool,
    enabled: bool,
    message: impl Into<Output>,
) -> Element<'a> {
    let face = column![glyph.at(20), text(tr!(label)).size(12).line_height(1.1).center()]
        .spacing(3)
        .align_x(Center);
    // The id outlasts a change of label, so that the focus does.
    let id = match label {
        "unmute" => "mute",
        "resume" => "hold",
        other => other,
    };
    let button = Button::new(id, container(face).center_x(Fill).center_y(56), message);
    // The label of the others says what they would do next, and so their state too.
    let button = match id {
        "keys" | "text" | "sound" => button.expanded(on),
        "record" => button.acting_as(accesskit::Role::Button, on),
        _ => button,
    };
    button.tone(if on { Tone::Inverse } else { Tone::Key }).enabled(enabled).into()
}
