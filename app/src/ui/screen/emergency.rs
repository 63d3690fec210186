//! An emergency or test call. It fills the window, and shows what the caller will be asked.

use iced::widget::{column, container, row};
use iced::{Center, Fill, Padding};

use super::call::{self, InCall, Message, Panel};
use super::text_pane;
use crate::phone::{Call, Command, Emergency, Notice, Phase};
use crate::ui::language::tr;
use crate::ui::theme::{Ink, Tone};
use crate::ui::widget::{self, Button, Glyph, muted, strong, text, warning, wide};
use crate::ui::{Context, Element, Event, dialog, words};

pub(in crate::ui) fn view<'a>(
    call: &'a Call,
    emergency: &'a Emergency,
    in_call: &'a InCall,
    ladder: Option<Element<'a>>,
    cx: &'a Context,
) -> Element<'a> {
    let connected = call.phase == Phase::Connected;
    let progress =
        if emergency.dialler_running { tr!("dialler-running") } else { call::status(call) };
    let tone = if call.is_emergency() { Tone::Danger } else { Tone::Accent };
    let heading = heading(Glyph::Buoy, words::service(&emergency.service), progress, tone);

    let dialler = emergency
        .dialler_running
        .then(|| wide("dialler-connected", Tone::Accent, Command::HangUp(call.id)));
    let elsewhere = (emergency.slow && !connected && call.is_emergency()).then(|| {
        widget::note(
            Glyph::Warning,
            Tone::DangerSoft,
            tr!("emergency-slow", number = cx.local_number()),
        )
    });
    let callback = match &emergency.callback_number {
        Some(number) => {
            Some(column![muted(tr!("callback-number")), strong(words::address(number), 18)])
        }
        None => connected.then(|| column![muted(tr!("callback-none"))]),
    };
    let report = emergency.test_report.as_ref().map(|report| {
        widget::card(
            column![muted(tr!("test-report")), text(words::foreign(report, 600))].spacing(4),
        )
    });
    let sound = cx.state.notices.iter().filter(|notice| matches!(notice, Notice::Audio(_)));
    let warnings = [
        (call.audio_lost, "audio-lost"),
        (emergency.lost_tls, "lost-tls"),
        (emergency.lost_srtp, "lost-srtp"),
    ];
    let warnings = warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, id)| tr!(id));
    let content = column![
        dialler,
        elsewhere,
        whereabouts(emergency),
        text_pane::transcript(call),
        callback.map(|callback| callback.padding([0, 16])),
        report,
    ]
    .extend(sound.map(words::notice).chain(warnings).map(warning))
    .push(call::link_quality(call, cx).map(|line| container(line).padding([0, 16])))
    .push(container(in_call.details(call, cx)).padding([0, 8]))
    .push(ladder);

    let middle: Element = match in_call.panel {
        Some(Panel::Keys) => container(in_call.keypad(call)).padding([8, 16]).height(Fill).into(),
        _ => widget::body(content.spacing(8)).into(),
    };
    let alternative = emergency.alternative.as_ref().filter(|_| !in_call.alternative_seen);
    let microphone = match call.muted {
        true => widget::note(Glyph::Muted, Tone::Warning, tr!("emergency-muted")),
        false => widget::meter(Glyph::Microphone, cx.phone.levels().microphone),
    };
    let keys = call::tool(
        "keys",
        Glyph::Keypad,
        in_call.panel == Some(Panel::Keys),
        connected,
        Message::Toggle(call.id, Panel::Keys),
    );
    let hang_up =
        column![Glyph::HangUp.at(22), strong(tr!("hang-up"), 12)].spacing(1).align_x(Center);
    let hang_up = Button::new(
        "hang-up",
        container(hang_up).center_x(Fill).center_y(56),
        Event::HangUp(call.id),
    );
    let controls = column![
        alternative.map(|alternative| dialog::alternative_service(alternative, connected)),
        call::has_text(call).then(|| text_pane::field(call.id, &in_call.line)),
        microphone,
        row![call::mute(call), keys, hang_up.tone(Tone::Danger)].spacing(8),
    ];
    let rest = column![middle, controls.spacing(8).padding(Padding::new(16.0).top(4).bottom(12))];
    column![heading, container(rest.max_width(widget::MAX_WIDTH)).center_x(Fill)].into()
}

pub(super) fn heading<'a>(glyph: Glyph, title: String, line: String, tone: Tone) -> Element<'a> {
    let words =
        column![strong(title, 22).line_height(1.2), text(line).size(16)].spacing(2).width(Fill);
    container(row![glyph.at(36), words].spacing(12).align_y(Center))
        .padding([12, 16])
        .style(tone.panel(0.0))
        .into()
}

/// The address in large type, and whether the far end has it.
pub(super) fn whereabouts<'a>(emergency: &Emergency) -> Element<'a> {
    let spoken = emergency.location.as_ref().and_then(words::location);
    let verdict = match (emergency.location_sent, &spoken) {
        (Some(true), _) => Some((Glyph::Check, Ink::Accent, "location-sent")),
        (Some(false), _) => Some((Glyph::Warning, Ink::Danger, "location-not-sent")),
        (None, None) if emergency.location.is_none() => {
            Some((Glyph::Warning, Ink::Danger, "location-unknown"))
        }
        (None, _) => None,
    };
    let verdict = verdict.map(|(glyph, ink, id)| {
        row![glyph.at(18).style(ink.style()), strong(tr!(id), 14).style(ink.style())]
            .spacing(8)
            .align_y(Center)
    });
    let address = match spoken {
        Some(spoken) => {
            let size = if spoken.chars().count() > 70 { 20 } else { 24 };
            strong(spoken, size).line_height(1.2)
        }
        None => strong(tr!("location-say"), 20),
    };
    // The verdict comes first: in a small window, it is what must not scroll out of sight.
    let label = verdict.map_or_else(|| Element::from(muted(tr!("location-yours"))), Element::from);
    widget::card(column![label, address].spacing(6)).padding([12, 16]).into()
}
