//! Devices, with a meter and a test sound, and the voice processing.

use iced::Task;
use iced::widget::{Column, column};
use mayday_media::Role;

use crate::context::Context;
use crate::event::{Outgoing, ScreenMessage};
use crate::preference::switch;
use crate::theme::Tone;
use crate::widget::{self, Glyph, form, muted, wide};
use crate::words;
use mayday_model::language::tr;
use mayday_model::memory::Volume;
use mayday_model::phone::Command;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

/// In percent.
const CALL_VOLUMES: [u8; 5] = [25, 50, 100, 150, 200];
const RING_VOLUMES: [u8; 4] = [10, 25, 50, 100];

#[derive(Default)]
pub(crate) struct Audio {
    /// Microphones and speakers, once the system has named them.
    devices: Option<(Vec<String>, Vec<String>)>,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Listed(Vec<String>, Vec<String>),
    Choose(Role, Option<String>),
}

impl ScreenMessage for Message {}

impl Audio {
    pub(crate) fn open(&self, cx: &Context) -> Task<Output> {
        cx.aside(|phone| {
            let (microphones, speakers) = phone.devices();
            Message::Listed(microphones, speakers)
        })
    }

    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Listed(microphones, speakers) => {
                self.devices = Some((microphones, speakers));
                Task::none()
            }
            Message::Choose(role, device) => cx.change(move |settings| match role {
                Role::Microphone => settings.audio.microphone = device,
                Role::Speaker => settings.audio.speaker = device,
                _ => settings.audio.ringer = device,
            }),
        }
    }

    fn choice<'a>(&self, label: &'static str, role: Role, chosen: Option<&String>) -> Element<'a> {
        let Some((microphones, speakers)) = &self.devices else {
            return form::labelled(label, muted(tr!("loading")));
        };
        let present = if role == Role::Microphone { microphones } else { speakers };
        let unplugged = chosen.filter(|name| !present.contains(name));
        let options =
            [None].into_iter().chain(present.iter().chain(unplugged).map(Some)).map(|device| {
                let name = device.map_or_else(|| tr!("system"), |name| words::foreign(name, 60));
                (name, device == chosen, Message::Choose(role, device.cloned()).into())
            });
        form::choice(label, options)
    }

    /// What can be changed in a call.
    pub(crate) fn in_call<'a>(&self, cx: &Context) -> Column<'a, Output> {
        let (audio, now) = (&cx.settings.audio, cx.state.volume);
        column![
            volume("volume", &CALL_VOLUMES, now, |call| Volume { call, ..now }),
            self.choice("speaker", Role::Speaker, audio.speaker.as_ref()),
            self.choice("microphone", Role::Microphone, audio.microphone.as_ref()),
        ]
        .spacing(12)
    }

    /// What the first run asks about, too.
    pub(crate) fn essentials<'a>(&self, cx: &Context) -> Column<'a, Output> {
        let audio = &cx.settings.audio;
        let missing = self.devices.as_ref().is_some_and(|(microphones, _)| microphones.is_empty());
        column![
            self.choice("microphone", Role::Microphone, audio.microphone.as_ref()),
            match missing {
                true => widget::warning(tr!("gap-no-microphone")),
                false =>
                    widget::card(widget::meter(Glyph::Microphone, cx.phone.levels().microphone))
                        .into(),
            },
            self.choice("speaker", Role::Speaker, audio.speaker.as_ref()),
            wide("test-speaker", Tone::Key, Command::TestSpeaker),
        ]
    }

    pub(crate) fn view<'a>(&self, cx: &Context) -> Element<'a> {
        let audio = &cx.settings.audio;
        let processing = column![
            switch("echo-cancellation", audio.echo_cancellation, |settings| &mut settings
                .audio
                .echo_cancellation),
            switch("noise-suppression", audio.noise_suppression, |settings| &mut settings
                .audio
                .noise_suppression),
            switch("gain-control", audio.gain_control, |settings| &mut settings.audio.gain_control),
        ];
        let ringer = self.choice("ringer", Role::Ringer, audio.ringer.as_ref());
        let now = cx.state.volume;
        let volumes = [
            volume("volume", &CALL_VOLUMES, now, |call| Volume { call, ..now }),
            ringer,
            volume("ring-volume", &RING_VOLUMES, now, |ring| Volume { ring, ..now }),
        ];
        widget::page(
            tr!("audio"),
            self.essentials(cx).extend(volumes).push(form::group(processing)),
        )
        .into()
    }
}

fn volume<'a>(
    label: &'static str,
    steps: &[u8],
    now: Volume,
    with: impl Fn(u8) -> Volume,
) -> Element<'a> {
    let step = |&percent| {
        (format!("{percent}%"), with(percent) == now, Command::SetVolume(with(percent)).into())
    };
    form::choice(label, steps.iter().map(step))
}
