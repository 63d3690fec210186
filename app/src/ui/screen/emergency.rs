//! An emergency or test call. It fills the window, and shows what the caller will be asked.

use iced::widget::{Column, column, container, row};
use iced::{Center, Fill, Padding};
use mayday_media::EngineEvent;

use super::call::{self, Message, Panel};
use super::text_pane;
use crate::phone::{Call, Command, Emergency, Notice, Phase};
use crate::ui::app::App;
use crate::ui::language::tr;
use crate::ui::recovery::by_height;
use crate::ui::theme::{Ink, Tone};
use crate::ui::widget::{self, Button, Glyph, muted, strong, text, warning, wide};
use crate::ui::{self, Element, Event, dialog, words};

/// With less height than this, the address must not be crowded out by other people's words.
const LOW: f32 = 520.0;

pub(in crate::ui) fn view<'a>(
    call: &'a Call,
    emergency: &'a Emergency,
    app: &'a App,
) -> Element<'a> {
    let progress =
        if emergency.dialler_running { tr!("dialler-running") } else { call::status(call) };
    let tone = if call.is_emergency() { Tone::Danger } else { Tone::Accent };
    let heading = heading(Glyph::Buoy, words::service(&emergency.service), progress, tone);
    let rest = by_height(&app.cx, move |height| {
        let low = height < LOW;
        let middle: Element = match app.in_call.panel {
            Some(Panel::Keys) => {
                container(app.in_call.keypad(call, &app.cx)).padding([8, 16]).into()
            }
            _ => widget::body(facts(call, emergency, app, low)).into(),
        };
        let rest = column![middle, controls(call, app, low)];
        container(rest.max_width(widget::MAX_WIDTH)).center_x(Fill).into()
    });
    column![heading, rest].into()
}

fn facts<'a>(call: &Call, emergency: &Emergency, app: &App, low: bool) -> Column<'a, ui::Message> {
    let (cx, connected) = (&app.cx, call.phase == Phase::Connected);
    let dialler = emergency
        .dialler_running
        .then(|| wide("dialler-connected", Tone::Accent, Command::HangUp(call.id)));
    let elsewhere = (emergency.slow && !connected && call.is_emergency()).then(|| {
        let advice = tr!("emergency-slow", number = cx.local_number());
        widget::note(Glyph::Warning, Tone::DangerSoft, advice)
    });
    let callback = emergency.callback_number.as_ref().map(|number| {
        column![muted(tr!("callback-number")), strong(words::address(number), 20)].padding([0, 16])
    });
    let sound = cx.state.notices.iter().filter(|notice| match notice {
        Notice::Audio(event) => !matches!(event, EngineEvent::DeviceReplaced { .. }),
        _ => false,
    });
    let warnings = [
        (call.audio_lost, "audio-lost"),
        (connected && callback.is_none(), "callback-none"),
        (emergency.lost_tls, "lost-tls"),
        (emergency.lost_srtp, "lost-srtp"),
    ];
    let warnings = warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, id)| tr!(id));
    // Keys that went in the clear protect nothing.
    let quality = call::link_quality(call, cx).filter(|_| !emergency.lost_tls);
    let alternative = emergency.alternative.as_ref().filter(|_| !app.in_call.alternative_seen);
    let transcript = text_pane::transcript(call, if low { 42.0 } else { 84.0 });
    column![
        dialler,
        elsewhere,
        whereabouts(emergency, low),
        alternative.map(|said| dialog::alternative_service(said, connected, low)),
        transcript,
        callback,
        test_report(emergency)
    ]
    .extend(sound.map(words::notice).chain(warnings).map(warning))
    .push(quality.map(|line| container(line).padding([0, 16])))
    .push(container(app.in_call.details(call, cx)).padding([0, 8]))
    .push(cx.settings.window.tester_panel.then(|| app.tester.ladder(cx)))
    .spacing(if low { 8 } else { 12 })
}

fn controls<'a>(call: &Call, app: &App, low: bool) -> Element<'a> {
    let (in_call, connected) = (&app.in_call, call.phase == Phase::Connected);

    let microphone = match call.muted {
        true => widget::note(Glyph::Muted, Tone::Warning, tr!("emergency-muted")),
        false => widget::meter(Glyph::Microphone, app.cx.phone.levels().microphone),
    };
    let (keys_open, toggle_keys) =
        (in_call.panel == Some(Panel::Keys), Message::Toggle(call.id, Panel::Keys));
    let keys = call::tool("keys", Glyph::Keypad, keys_open, connected, toggle_keys);
    let face = column![Glyph::HangUp.at(22), strong(tr!("hang-up"), 12)].spacing(1).align_x(Center);
    let face = container(face).center_x(Fill).center_y(56);
    let hang_up = Button::new("hang-up", face, Event::HangUp(call.id)).tone(Tone::Danger);
    let controls = column![
        call::has_text(call).then(|| text_pane::field(call.id, &in_call.line)),
        microphone,
        row![call::mute(call), keys, hang_up].spacing(8),
    ];
    controls.spacing(8).padding(Padding::new(16.0).top(4).bottom(if low { 8 } else { 16 })).into()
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

/// The address in large type, and whether the far end has it.
pub(super) fn whereabouts<'a>(emergency: &Emergency, low: bool) -> Element<'a> {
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
            let size = if low || spoken.chars().count() > 70 { 20 } else { 28 };
            strong(spoken, size).line_height(1.2)
        }
        None => strong(tr!("location-say"), 20),
    };
    // The verdict comes first: in a small window, it is what must not scroll out of sight.
    let label = verdict.map_or_else(|| Element::from(muted(tr!("location-yours"))), Element::from);
    widget::card(column![label, address].spacing(6)).padding([12, 16]).into()
}
