//! The top of the window: the account, what an emergency call would do now, and any notice.

use iced::widget::{column, container, row};
use iced::{Center, Element};

use crate::context::Context;
use crate::event::{Emit, Event, Preference, Question};
use crate::page::Page;
use crate::theme::{Ink, Tone};
use crate::widget::described::spoken;
use crate::widget::{self, Button, Glyph, clipped, icon, small, strong, text};
use crate::words;
use mayday_model::language::tr;
use mayday_model::location::NoPlace;
use mayday_model::phone::{Command, Gap, Notice};

pub(super) fn header<'a, M: Emit>(cx: &Context, chosen: Option<&str>) -> Element<'a, M> {
    let readiness = container(readiness(cx)).padding([0, 8]);
    column![account(cx, chosen), readiness].padding(iced::Padding::new(8.0).top(4)).into()
}

fn account<'a, M: Emit>(cx: &Context, chosen: Option<&str>) -> Element<'a, M> {
    let accounts = &cx.state.accounts;
    let Some(account) =
        accounts.iter().find(|account| chosen.is_none_or(|name| name == account.name))
    else {
        return container(strong("Mayday", 16)).padding([0, 8]).center_y(40).into();
    };
    let ink = match account.registration.outcome() {
        Some(Ok(())) => Ink::Accent,
        Some(Err(_)) => Ink::Warning,
        None => Ink::Muted,
    };
    let state = text(words::registration(&account.registration)).size(13).style(ink.style());
    let name =
        strong(words::foreign(&account.name, 24), 16).wrapping(iced::widget::text::Wrapping::None);
    let face = container(row![name, clipped(state)].spacing(8).align_y(Center))
        .padding([0, 8])
        .center_y(40);
    let edit = Button::new("account", face, Event::EditAccount(Some(account.name.clone())));

    let mailbox = cx.settings.account(&account.name).and_then(|account| account.voicemail.clone());
    let voicemail = (mailbox.is_some() || account.new_voicemail > 0).then(|| {
        let count =
            (account.new_voicemail > 0).then(|| strong(account.new_voicemail.to_string(), 13));
        let face = row![Glyph::Voicemail.at(20), count].spacing(4).padding([6, 10]).align_y(Center);
        let event =
            mailbox.map_or_else(|| Event::Say(Some(tr!("no-voicemail-number"))), Event::Dial);
        let button = Button::new("voicemail", face, event)
            .round()
            .named(tr!("voicemail", count = account.new_voicemail));
        if account.new_voicemail > 0 { button.tone(Tone::Accent) } else { button }
    });
    let next = (accounts.len() > 1)
        .then(|| icon("next-account", Glyph::Swap, "next-account", Event::NextAccount));
    row![edit, voicemail, next].align_y(Center).into()
}

fn readiness<'a, M: Emit>(cx: &Context) -> Element<'a, M> {
    if let Some(gap) = cx.state.readiness.gaps.first() {
        return self::gap(gap, cx);
    }
    let place = cx
        .state
        .readiness
        .location
        .choice
        .as_ref()
        .and_then(|choice| words::location(&choice.location));
    let evidence = match cx.state.readiness.tested {
        Some(time) => tr!("ready-tested", date = words::day(time)),
        None => tr!("ready-untested"),
    };
    let words = column![
        strong(tr!("ready"), 13).line_height(1.2),
        clipped(text(evidence).size(12).line_height(1.2)),
        place.map(|place| clipped(text(place).size(12).line_height(1.2)))
    ];
    let face = row![Glyph::Check.at(18), words.width(iced::Fill)].spacing(8).align_y(Center);
    let face = container(face).padding([4, 12]);
    Button::new("readiness", face, Event::Open(Page::Emergency)).tone(Tone::AccentSoft).into()
}

/// What is missing, with the button that mends it.
pub(super) fn gap<'a, M: Emit>(gap: &Gap, cx: &Context) -> Element<'a, M> {
    let first_account = cx.state.accounts.first().map(|account| account.name.clone());
    let add_place = Some(("mend-add", Event::EditPlace(None)));
    let check = |page| Some(("mend-check", Event::Open(page)));
    let choose_place = Some(("mend-choose", Event::Open(Page::Places)));
    let (words, remedy) = match gap {
        Gap::NoAccount => (tr!("gap-no-account"), Some(("mend-add", Event::EditAccount(None)))),
        Gap::NotRegistered(_) | Gap::Unreachable(_) => {
            (tr!("gap-not-registered"), Some(("mend-check", Event::EditAccount(first_account))))
        }
        Gap::Registering | Gap::CheckingDevices => (tr!("gap-registering"), None),
        Gap::EmergencyCallFailed(time) => {
            (tr!("gap-call-failed", date = words::day(*time)), check(Page::Emergency))
        }
        Gap::TestCallFailed(time) => {
            (tr!("gap-test-failed", date = words::day(*time)), check(Page::Emergency))
        }
        Gap::Device(fault) => (words::device_fault(*fault), check(Page::Audio)),
        Gap::NoLocation(why) if cx.settings.places.is_empty() || *why == NoPlace::NoneEntered => {
            (tr!("gap-no-address"), add_place)
        }
        Gap::NoLocation(_) => (tr!("gap-where"), choose_place),
        Gap::CoarseLocation => (tr!("gap-coarse"), choose_place),
        Gap::OldAddress(name) => return old_address(name, cx),
    };
    let remedy = remedy.map(|(label, event)| small(label, Tone::Card, event));
    widget::note_with(Glyph::Warning, Tone::Warning, words, remedy)
}

fn old_address<'a, M: Emit>(name: &str, cx: &Context) -> Element<'a, M> {
    let choice = cx.state.readiness.location.choice.as_ref();
    let address = choice.and_then(|choice| words::location(&choice.location)).unwrap_or_default();
    let words = tr!("gap-old-address", address = words::foreign(&address, 48));
    let answers = [
        small("still-here", Tone::Card, Command::ConfirmPlace(name.to_owned())),
        small("moved", Tone::Card, Event::EditPlace(Some(name.to_owned()))),
    ];
    question(words, answers)
}

fn question<'a, M: Emit>(words: String, answers: [Button<'a, M>; 2]) -> Element<'a, M> {
    let content = row![text(words).size(13).width(iced::Fill)].extend(answers.map(Into::into));
    let content = container(content.spacing(4).align_y(Center));
    spoken(
        false,
        content.padding(iced::Padding::new(4.0).left(12)).style(Tone::Warning.panel(12.0)),
    )
}

/// It stands on every screen for as long as any call is recorded.
pub(super) fn recording<'a, M: Emit>(cx: &Context) -> Option<Element<'a, M>> {
    let call = cx.state.calls.iter().find(|call| call.recording.is_some())?;
    let stop = small("recording-stop", Tone::Card, Command::Record(call.id, false));
    let words = match cx.state.calls.len() {
        1 => tr!("recording"),
        _ => format!("{}: {}", tr!("recording"), words::title(call)),
    };
    Some(widget::note_with(Glyph::Record, Tone::Inverse, words, Some(stop)))
}

pub(super) fn unread<'a, M: Emit>(count: u32) -> Element<'a, M> {
    let read = small("messages-read", Tone::Card, Event::Open(Page::Messages));
    widget::note_with(
        Glyph::Text,
        Tone::AccentSoft,
        tr!("messages-unread", count = count),
        Some(read),
    )
}

/// The one thing that the user should know now. The next appears when it is closed.
pub(super) fn notice<'a, M: Emit>(cx: &Context, remark: Option<&str>) -> Option<Element<'a, M>> {
    let (glyph, words, action) = if let Some(remark) = remark {
        (
            Glyph::Info,
            words::foreign(remark, 200),
            icon("dismiss", Glyph::Close, "close", Event::Say(None)),
        )
    } else if let Some(notice) = cx.state.notices.last() {
        let dismiss = icon("dismiss", Glyph::Close, "close", Command::Dismiss(notice.clone()));
        if let Notice::Certificate { account: Some(account), rejection } = notice {
            let ask = Question::TrustCertificate(account.clone(), rejection.fingerprint);
            let review = small("review", Tone::Card, Event::Ask(ask));
            return Some(question(words::notice(notice), [review, dismiss]));
        }
        if let Notice::CutOff(..) = notice {
            let words = words::notice(notice);
            return Some(widget::note_with(Glyph::Warning, Tone::DangerSoft, words, Some(dismiss)));
        }
        (Glyph::Info, words::notice(notice), dismiss)
    } else if cx.state.expects_callback
        && (cx.settings.do_not_disturb || cx.settings.forward_to.is_some())
    {
        return Some(widget::note(Glyph::Info, Tone::Key, tr!("quiet-suspended")));
    } else if cx.settings.do_not_disturb {
        (
            Glyph::Moon,
            tr!("do-not-disturb"),
            small("turn-off", Tone::Card, Event::Prefer(Preference::DoNotDisturb(false))),
        )
    } else if cx.settings.forward_to.is_none() && cx.settings.calls.auto_answer_seconds.is_some() {
        if !cx.state.calls.is_empty() {
            return None;
        }
        let off = small("turn-off", Tone::Card, Event::Prefer(Preference::AutoAnswer(None)));
        (Glyph::Incoming, tr!("auto-answer-on"), off)
    } else {
        let words = tr!("forwarding-to", number = words::address(cx.settings.forward_to.as_ref()?));
        (
            Glyph::Transfer,
            words,
            small("turn-off", Tone::Card, Event::Prefer(Preference::Forward(String::new()))),
        )
    };
    Some(widget::note_with(glyph, Tone::Key, words, Some(action)))
}
