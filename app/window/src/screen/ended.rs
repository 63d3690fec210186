//! A call that ended in a way that the user did not choose.

use iced::widget::{column, container, row};
use iced::{Center, Fill};
use sip_core::ua::End;

use super::call::{Element, InCall};
use super::{alternative, emergency};
use crate::context::Context;
use crate::event::Event;
use crate::theme::Tone;
use crate::widget::{self, Glyph, muted, pill, strong, text, wide};
use crate::words;
use mayday_model::language::tr;
use mayday_model::phone::{Call, Command, Emergency, Phase, State, Warning};

/// The ended call that is worth a screen of its own.
pub(crate) fn to_show(state: &State) -> Option<&Call> {
    state.ended.as_ref().filter(|call| {
        state.calls.is_empty()
            && match (&call.phase, &call.emergency) {
                (Phase::Ended(End::Failed(_) | End::Dropped), _) => true,
                // The caller cannot tell whether the PSAP meant to hang up.
                (Phase::Ended(End::Remote), Some(_)) => true,
                _ => false,
            }
    })
}

/// Calls the same party again. An ordinary number that turned out to be an emergency does so again.
pub(crate) fn redial(call: &Call, cx: &Context) -> Event {
    match &call.emergency {
        // The number that a callback came from may be a desk that takes no calls.
        Some(_) if call.class.is_callback() => Event::Dial(cx.number_to_advise(call)),
        Some(emergency) if emergency.service.is_test() => {
            Event::Phone(Command::TestCall(Some(call.account.clone())))
        }
        _ => Event::Dial(call.remote.clone()),
    }
}

/// Whether Enter alone calls again. After an emergency call that ran its course, it must not.
pub(crate) fn redials_on_enter(call: &Call) -> bool {
    call.phase != Phase::Ended(End::Remote)
        || call.emergency.as_ref().is_some_and(|emergency| emergency.transfer_failed)
}

pub(crate) fn view<'a>(call: &'a Call, in_call: &'a InCall, cx: &'a Context) -> Element<'a> {
    let again =
        if matches!(call.phase, Phase::Ended(End::Failed(_))) { "try-again" } else { "call-again" };
    let warnings = cx.state.warnings(call);
    let cut_short = warnings.contains(&Warning::CutShort);
    let urgent = call.policy().is_vital && redials_on_enter(call) || cut_short;
    let tone = if urgent {
        Tone::Danger
    } else if redials_on_enter(call) {
        Tone::Accent
    } else {
        Tone::Key
    };
    let buttons = column![
        pill("redial", Glyph::Call, tr!(again), tone, redial(call, cx)),
        wide("close", Tone::Page, Command::DismissEnded)
    ];
    let buttons = buttons.spacing(4).padding([8, 16]);
    let status = words::call_status(call);
    let Some(emergency) = &call.emergency else {
        let who = column![
            widget::disc(Glyph::Missed.at(32), 72, Tone::Key),
            strong(status, 22).center(),
            muted(words::party(call)).size(16).center()
        ];
        let who = who.spacing(8).padding([24, 0]).align_x(Center).width(Fill);
        return column![widget::body(column![who, in_call.details(call, cx)]), buttons].into();
    };
    let service = words::service(&emergency.service);
    let alarm = |title, advice| {
        let advice = strong(tr!(advice, number = cx.number_to_advise(call)), 24).line_height(1.2);
        (
            emergency::heading(Glyph::Warning, tr!(title), service.clone(), Tone::Danger),
            Some(advice),
        )
    };
    let no_callback = warnings.contains(&Warning::NoCallback);
    let (heading, advice) = match &call.phase {
        _ if !call.policy().is_vital => {
            (emergency::heading(Glyph::Flask, service.clone(), status, Tone::Key), None)
        }
        _ if emergency.transfer_failed => alarm("emergency-transfer-failed", "emergency-redial"),
        _ if cut_short => alarm("emergency-cut-short", "emergency-cut-short-advice"),
        Phase::Ended(End::Remote) => (
            emergency::heading(Glyph::Buoy, status, service.clone(), Tone::Key),
            (!no_callback).then(|| text(tr!("expect-callback")).size(16)),
        ),
        Phase::Ended(End::Dropped) => alarm("emergency-dropped", "emergency-redial"),
        _ => alarm("emergency-failed", "call-elsewhere"),
    };
    let dialler = warnings.iter().find(|warning| matches!(warning, Warning::DiallerFailed(_)));
    let reason = emergency.alternative.as_ref().filter(|_| urgent);
    let content = column![
        advice.map(|advice| row![advice].padding([8, 0])),
        dialler.map(|warning| widget::warning(words::warning(warning, None))),
        no_callback.then(|| widget::warning(tr!("callback-none-after"))),
        emergency::location_card(
            &Emergency { location_sent: None, ..emergency.clone() },
            None,
            true
        ),
        emergency::test_report(emergency),
        reason.and_then(|reason| alternative::network_reason(reason, false)),
        in_call.details(call, cx),
    ];
    let rest = column![widget::body(content.spacing(8)), buttons].max_width(widget::MAX_WIDTH);
    column![heading, container(rest).center_x(Fill)].into()
}
