//! The top of the window: the account, what an emergency call would do now, and any notice.

use iced::Center;
use iced::widget::{column, container, row};

use super::language::tr;
use super::screen::settings::Preference;
use super::theme::{Ink, Tone};
use super::widget::{self, Button, Glyph, clipped, icon, small, strong, text};
use super::{Context, Element, Event, Page, words};
use crate::locate::NoPlace;
use crate::phone::{Command, Gap, Registration};

pub(super) fn header<'a>(cx: &Context, chosen: Option<&str>) -> Element<'a> {
    let readiness = container(readiness(cx)).padding([0, 8]);
    column![account(cx, chosen), readiness].padding(iced::Padding::new(8.0).top(4)).into()
}

fn account<'a>(cx: &Context, chosen: Option<&str>) -> Element<'a> {
    let accounts = &cx.state.accounts;
    let Some(account) =
        accounts.iter().find(|account| chosen.is_none_or(|name| name == account.name))
    else {
        return container(strong("Mayday", 16)).padding([0, 8]).center_y(40).into();
    };
    let ink = match account.registration {
        Registration::Failed(_) => Ink::Warning,
        Registration::Registering => Ink::Muted,
        _ => Ink::Accent,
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
        let button = Button::new("voicemail", face, event).round();
        if account.new_voicemail > 0 { button.tone(Tone::Accent) } else { button }
    });
    let next = (accounts.len() > 1).then(|| icon("next-account", Glyph::Swap, Event::NextAccount));
    row![edit, voicemail, next].align_y(Center).into()
}

fn readiness<'a>(cx: &Context) -> Element<'a> {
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
    let words = column![
        strong(tr!("ready"), 13).line_height(1.2),
        place.map(|place| clipped(text(place).size(12).line_height(1.2)))
    ];
    let face = row![Glyph::Check.at(18), words.width(iced::Fill)].spacing(8).align_y(Center);
    let face = container(face).padding([0, 12]).center_y(40);
    Button::new("readiness", face, Event::Open(Page::Emergency)).tone(Tone::AccentSoft).into()
}

/// What is missing, with the button that mends it.
pub(super) fn gap<'a>(gap: &Gap, cx: &Context) -> Element<'a> {
    let first_account = cx.state.accounts.first().map(|account| account.name.clone());
    let add_place = Some(("mend-add", Event::EditPlace(None)));
    let (words, remedy) = match gap {
        Gap::NoAccount => ("gap-no-account", Some(("mend-add", Event::EditAccount(None)))),
        Gap::NotRegistered(_) => {
            ("gap-not-registered", Some(("mend-check", Event::EditAccount(first_account))))
        }
        Gap::Registering => ("gap-registering", None),
        Gap::NoMicrophone => ("gap-no-microphone", Some(("mend-check", Event::Open(Page::Audio)))),
        Gap::SilentMicrophone => {
            ("gap-silent-microphone", Some(("mend-check", Event::Open(Page::Audio))))
        }
        Gap::NoLocation(_) if cx.settings.places.is_empty() => ("gap-no-address", add_place),
        Gap::NoLocation(NoPlace::NoneEntered) => ("gap-no-address", add_place),
        Gap::NoLocation(_) => ("gap-where", Some(("mend-choose", Event::Open(Page::Places)))),
        Gap::CoarseLocation => ("gap-coarse", Some(("mend-choose", Event::Open(Page::Places)))),
    };
    let remedy = remedy.map(|(label, event)| small(label, Tone::Card, event));
    widget::note_with(Glyph::Warning, Tone::Warning, tr!(words), remedy)
}

/// The one thing that the user should know now. The next appears when it is closed.
pub(super) fn notice<'a>(cx: &Context, remark: Option<&str>) -> Option<Element<'a>> {
    // The line above says so, or has something graver to say while no call needs the microphone.
    let is_a_gap =
        |words: &String| [tr!("gap-no-microphone"), tr!("gap-silent-microphone")].contains(words);
    let said_above =
        matches!(cx.state.readiness.gaps.first(), Some(Gap::NoMicrophone | Gap::SilentMicrophone));
    let mut notices = cx.state.notices.iter().rev().map(|notice| (words::notice(notice), notice));
    let (glyph, words, action) = if let Some(remark) = remark {
        (Glyph::Info, words::foreign(remark, 200), icon("dismiss", Glyph::Close, Event::Say(None)))
    } else if let Some((words, notice)) =
        notices.find(|(words, _)| !(is_a_gap(words) && (said_above || cx.state.calls.is_empty())))
    {
        (Glyph::Info, words, icon("dismiss", Glyph::Close, Command::Dismiss(notice.clone())))
    } else if cx.state.expects_callback
        && (cx.settings.do_not_disturb || cx.settings.forward_to.is_some())
    {
        return Some(widget::note(Glyph::Info, Tone::Key, tr!("quiet-suspended")));
    } else if cx.settings.do_not_disturb {
        (
            Glyph::Moon,
            tr!("do-not-disturb"),
            small("turn-off", Tone::Card, Preference::DoNotDisturb(false)),
        )
    } else {
        let words = tr!("forwarding-to", number = words::address(cx.settings.forward_to.as_ref()?));
        (Glyph::Transfer, words, small("turn-off", Tone::Card, Preference::Forward(String::new())))
    };
    Some(widget::note_with(glyph, Tone::Key, words, Some(action)))
}
