//! An emergency call, a test call or a callback. It fills the window, and shows what the caller
//! will be asked.

use iced::widget::{Column, column, container, row};
use iced::{Center, Fill, Padding};

use super::call::{Element, InCall, Message, Output, Panel};
use super::settings::audio::Audio;
use super::{alternative, call, tester, text_pane};
use crate::context::Context;
use crate::event::Event;
use crate::fallback::by_height;
use crate::theme::{Ink, Tone};
use crate::widget::{self, Button, Glyph, clipped, described, muted, small, strong, text, wide};
use crate::words;
use mayday_model::language::tr;
use mayday_model::location::{Source, places};
use mayday_model::phone::{Call, Command, Emergency, Phase, Warning};

/// With less height than this, the address must not be crowded out by other people's words.
const LOW: f32 = 520.0;

#[derive(Clone, Copy)]
pub(crate) struct Screen<'a> {
    pub(crate) call: &'a Call,
    pub(crate) emergency: &'a Emergency,
    pub(crate) in_call: &'a InCall,
    pub(crate) tester: &'a tester::Panel,
    pub(crate) audio: &'a Audio,
    pub(crate) cx: &'a Context,
}

impl<'a> Screen<'a> {
    pub(crate) fn view(self) -> Element<'a> {
        let Self { call, in_call, cx, .. } = self;
        let tone = if call.policy().is_vital { Tone::Danger } else { Tone::Accent };
        let heading = heading(Glyph::Buoy, words::title(call), words::call_status(call), tone);
        let rest = by_height(cx, move |height| {
            let (low, warnings) = (height < LOW, cx.state.warnings(call));
            let (urgent, others) = warnings.split_at(warnings.len().min(1));
            // Outside what scrolls, so that nothing can take it out of sight.
            let urgent = urgent.iter().map(|warning| self.urgent(warning)).chain(self.ringing());
            let urgent = urgent
                .map(|note| container(note).padding(Padding::new(16.0).top(8).bottom(0)).into());
            let middle: Element = match in_call.panel {
                Some(Panel::Keys) => container(in_call.keypad(call, cx)).padding([8, 16]).into(),
                Some(Panel::Sound) => widget::body(column![call::sound(self.audio, cx)]).into(),
                _ => widget::body(self.facts(others, low)).into(),
            };
            let rest = column![column(urgent), middle, self.controls(others, low)];
            container(rest.max_width(widget::MAX_WIDTH)).center_x(Fill).into()
        });
        column![heading, rest].into()
    }

    fn words(self, warning: &Warning) -> String {
        words::warning(
            warning,
            self.call.policy().is_vital.then(|| self.cx.number_to_advise(self.call)),
        )
    }

    fn urgent(self, warning: &Warning) -> Element<'a> {
        let tone = match warning {
            Warning::OtherAccount(_)
            | Warning::NoCallback
            | Warning::LostTls
            | Warning::LostSrtp => Tone::Warning,
            _ if self.call.policy().is_vital => Tone::DangerSoft,
            _ => Tone::Warning,
        };
        let content = row![Glyph::Warning.at(20), strong(self.words(warning), 14).width(Fill)];
        let note = container(content.spacing(8).align_y(Center)).id("urgent");
        described::spoken(true, note.padding([8, 12]).style(tone.panel(12.0)))
    }

    /// A call rings beside this one only while this one is dead, or is being dialled again.
    fn ringing(self) -> Option<Element<'a>> {
        let other = self.cx.state.calls.iter().rfind(|call| call.phase == Phase::Incoming)?;
        let words = format!("{}: {}", words::call_status(other), words::party(other));
        let answer = small("answer", Tone::Accent, Command::Answer(other.id));
        Some(widget::note_with(Glyph::Incoming, Tone::AccentSoft, words, Some(answer)))
    }

    /// `warnings` are those after the most urgent.
    fn facts(self, warnings: &[Warning], low: bool) -> Column<'a, Output> {
        let Self { call, emergency, in_call, cx, .. } = self;
        let dialler = emergency
            .dialler_running
            .then(|| wide("dialler-connected", Tone::Accent, Command::HangUp(call.id)));
        let callback = cx.state.callback_number(call).map(|number| {
            column![muted(tr!("callback-number")), strong(words::address(number), 20)]
                .padding([0, 16])
        });
        // These stand beside what they are about.
        let of_location = warnings.iter().find(|warning| warning.is_of_location());
        let is_listed =
            |warning: &&Warning| !warning.is_of_location() && **warning != Warning::TextNotSent;
        let listed = warnings.iter().filter(is_listed);
        // Keys that went in the clear protect nothing.
        let quality = call::link_quality(call, cx).filter(|_| !emergency.lost_tls);
        let rerouted =
            emergency.alternative.as_ref().filter(|_| !in_call.alternative_seen).map(|said| {
                alternative::view(
                    said,
                    call.phase == Phase::Connected,
                    low,
                    Message::AlternativeSeen.into(),
                )
            });
        let ladder = cx
            .settings
            .window
            .tester_panel
            .then(|| self.tester.ladder(cx).map(|outgoing| outgoing.map(Message::Tester)));
        let places = self.places();
        // With nothing to read out, the room is the places'.
        let address = (emergency.location.is_some() || places.is_none() || of_location.is_some())
            .then(|| location_card(emergency, of_location, low));
        // Who cannot hear must see the call taker's words, even with a warning above them.
        let transcript = text_pane::transcript(call, if low { 42.0 } else { 84.0 });
        let crowded = low && !cx.state.warnings(call).is_empty();
        let (first, later) = if crowded { (transcript, None) } else { (None, transcript) };
        let choice = cx.state.readiness.location.choice.as_ref();
        let doubt = choice.and_then(words::doubt).map(muted);
        column![dialler, first, address, doubt, places, rerouted, later]
            .extend(listed.map(|warning| widget::warning(self.words(warning))))
            .push(callback)
            .push(test_report(emergency))
            .push(quality.map(|line| container(line).padding([0, 16])))
            .push(container(in_call.details(call, cx)).padding([0, 8]))
            .push(ladder)
            .spacing(if low { 8 } else { 12 })
    }

    /// The stored places, where none was confirmed. One press shows it and sends it.
    fn places(self) -> Option<Element<'a>> {
        let present = self.cx.state.readiness.location.choice.as_ref().map(|choice| &choice.source);
        let stored = self.cx.settings.places.iter().filter(|_| self.emergency.offers_places);
        let others = stored.filter(|place| present != Some(&Source::Place(place.name.clone())));
        let buttons = others.filter_map(|place| {
            let spoken = words::location(&places::location_of(place).ok()?)?;
            let words = column![
                clipped(strong(words::foreign(&place.name, 60), 14)),
                text(spoken).size(13)
            ];
            let face =
                row![Glyph::Place.at(20), words].spacing(12).padding([8, 12]).align_y(Center);
            let confirm = Command::ConfirmPlace(place.name.clone());
            Some(
                Button::new(format!("at-{}", place.name), face, confirm)
                    .tone(Tone::AccentSoft)
                    .into(),
            )
        });
        let buttons: Vec<_> = buttons.collect();
        (!buttons.is_empty())
            .then(|| column![muted(tr!("location-choose"))].extend(buttons).spacing(6).into())
    }

    fn controls(self, warnings: &[Warning], low: bool) -> Element<'a> {
        let Self { call, in_call, cx, .. } = self;
        let microphone = match call.muted {
            true => widget::note(Glyph::Muted, Tone::Warning, tr!("emergency-muted")),
            false => widget::meter(Glyph::Microphone, cx.phone.levels().microphone),
        };
        let (keys_open, toggle_keys) =
            (in_call.panel == Some(Panel::Keys), Message::Toggle(call.id, Panel::Keys));
        let keys = call::tool(
            "keys",
            Glyph::Keypad,
            keys_open,
            call.phase == Phase::Connected,
            toggle_keys,
        );
        let face =
            column![Glyph::HangUp.at(22), strong(tr!("hang-up"), 12)].spacing(1).align_x(Center);
        let face = container(face).center_x(84).center_y(56);
        let hang_up = Button::new("hang-up", face, Event::HangUp(call.id)).tone(Tone::Danger);
        let toggle_sound = Message::Toggle(call.id, Panel::Sound);
        let sound = call::tool(
            "sound",
            Glyph::Speaker,
            in_call.panel == Some(Panel::Sound),
            true,
            toggle_sound,
        );
        let unsent = warnings.iter().find(|warning| **warning == Warning::TextNotSent);
        let is_writing = call.transcript.has_begun() || !in_call.line.is_empty();
        let controls = column![
            in_call.call_for_help(cx).filter(|_| !call.is_emergency()),
            unsent.map(|warning| widget::warning(self.words(warning))),
            (call.has_text() || call.takes_text() && is_writing).then(|| in_call.text_field(call)),
            microphone,
            row![call::mute(call), keys, sound, hang_up].spacing(6),
        ];
        controls
            .spacing(8)
            .padding(Padding::new(16.0).top(4).bottom(if low { 8 } else { 16 }))
            .into()
    }
}

/// What the far end of a test call says that it received.
pub(super) fn test_report<'a>(emergency: &Emergency) -> Option<Element<'a>> {
    let report = text(words::foreign_lines(emergency.test_report.as_ref()?.lines().take(12), 200));
    Some(widget::card(column![muted(tr!("test-report")), report].spacing(4)).into())
}

pub(super) fn heading<'a>(glyph: Glyph, title: String, line: String, tone: Tone) -> Element<'a> {
    let words =
        column![strong(title, 22).line_height(1.2), text(line).size(16)].spacing(2).width(Fill);
    container(row![glyph.at(36), words].spacing(12).align_y(Center))
        .padding([12, 16])
        .style(tone.panel(0.0))
        .into()
}

/// The address in large type, under what is wrong with it or the word that it was sent.
pub(super) fn location_card<'a>(
    emergency: &Emergency,
    warning: Option<&Warning>,
    low: bool,
) -> Element<'a> {
    let is_useful =
        emergency.location.as_ref().is_some_and(|each| !mayday_model::location::is_coarse(each));
    let verdict = match warning {
        Some(warning) => Some((Glyph::Warning, Ink::Danger, words::warning(warning, None))),
        None => (is_useful && emergency.location_sent == Some(true))
            .then(|| (Glyph::Check, Ink::Accent, tr!("location-sent"))),
    };
    let verdict = verdict.map(|(glyph, ink, words)| {
        row![glyph.at(18).style(ink.style()), strong(words, 14).style(ink.style())]
            .spacing(8)
            .align_y(Center)
    });
    let address = match emergency.location.as_ref().and_then(words::location) {
        Some(spoken) => {
            let size = if low || !is_useful || spoken.chars().count() > 70 { 20 } else { 28 };
            strong(spoken, size).line_height(1.2)
        }
        None => strong(tr!("location-say"), 20),
    };
    // The verdict comes first: in a small window, it is what must not scroll out of sight.
    let label = verdict.map_or_else(|| Element::from(muted(tr!("location-yours"))), Element::from);
    described::spoken(false, widget::card(column![label, address].spacing(6)).padding([12, 16]))
}
