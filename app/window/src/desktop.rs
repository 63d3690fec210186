//! The window among others: opening, closing, the tray, notifications, and keeping the machine awake.

use std::sync::Arc;
use std::time::{Duration, Instant};

use iced::{Size, Subscription, Task, window};

use crate::access::Walk;
use crate::context::Context;
use crate::event::{Event, Outgoing, Question, ScreenMessage};
use crate::words;
use mayday_model::language::tr;
use mayday_model::memory::Fact;
use mayday_model::phone::{Call, CallId, Command, Phase, State};
use mayday_platform::desktop::awake::{Awake, Part};
use mayday_platform::desktop::{self, ICON, ICON_SIZE, ringing, screen_reader, tray};
use sip_core::ua::End;

type Output = Outgoing<Message>;
/// Reaches the window from another thread.
type Remote = Arc<dyn Fn(Message) + Send + Sync>;

pub(super) const SIZE: Size = Size::new(400.0, 700.0);
pub(super) const SMALLEST: Size = Size::new(320.0, 500.0);

/// What is left of a screen's height beside a title bar and the desktop's panels.
const SHARE_OF_SCREEN: f32 = 0.88;
/// A drag is over when the size has stayed for this long.
const RESIZE_PAUSE: Duration = Duration::from_millis(500);
const BETWEEN_NOTIFICATIONS: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Desktop {
    /// `None` while the phone lives in the tray alone.
    window: Option<window::Id>,
    /// `None` in tests, which must leave the desktop alone.
    remote: Option<Remote>,
    tray: Option<tray::Handle>,
    has_tray: bool,
    /// Calls that were missed since Recents was last looked at.
    pub(super) missed: u32,
    pub(super) unread: u32,
    /// Another window has the keyboard, so what this one shows may not have been seen.
    pub(super) is_unattended: bool,
    /// When a text message last gave a notification.
    notified: Option<Instant>,
    ringing: Option<(CallId, ringing::Labels, ringing::Notification)>,
    /// The size that the window has, until it has rested there and is stored.
    resized: Option<Size>,
    /// What the system says, where iced does not know it.
    pub(super) prefers_dark: Option<bool>,
    /// The screen's pixels a unit.
    pub(super) scale_factor: Option<f32>,
    awake: Option<Awake>,
    /// The display has the address that the caller must read out.
    lit: Option<Awake>,
}

#[derive(Debug, Clone)]
pub(super) enum Message {
    Opened,
    Raise,
    CloseRequested,
    Tray(tray::Event),
    Dark(bool),
    Focused(bool),
    Rescaled(f32),
    Resized(Size),
    /// The window had this size a moment ago.
    Rested(Size),
    Pressed(CallId, ringing::Choice),
    ScreenReader(screen_reader::Event),
    /// Only has the window drawn, which is when widgets act on a screen reader's request.
    Redraw,
}

impl ScreenMessage for Message {}

impl Desktop {
    pub(super) fn start(&mut self, remote: Remote, cx: &Context) -> Task<Output> {
        self.remote = Some(remote.clone());
        desktop::watch_colour_scheme(move |dark| remote(Message::Dark(dark)));
        self.open(cx).chain(Task::done(Message::Opened.into()))
    }

    pub(super) fn subscription() -> Subscription<Message> {
        iced::event::listen_with(|event, _, _| match event {
            iced::Event::Window(window::Event::CloseRequested) => Some(Message::CloseRequested),
            iced::Event::Window(window::Event::Rescaled(factor)) => Some(Message::Rescaled(factor)),
            iced::Event::Window(window::Event::Resized(size)) => Some(Message::Resized(size)),
            iced::Event::Window(window::Event::Focused) => Some(Message::Focused(true)),
            iced::Event::Window(window::Event::Unfocused) => Some(Message::Focused(false)),
            _ => None,
        })
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            // A demo has no tray icon: it must not linger, or be taken for the real phone.
            Message::Opened => {
                if let Some(remote) = self.remote.clone().filter(|_| !cx.state.demo) {
                    let labels = tray::Labels { show: tr!("tray-show"), quit: tr!("quit") };
                    self.tray = Some(tray::Handle::start(labels, move |event| {
                        remote(Message::Tray(event))
                    }));
                    self.show_badge();
                }
                return self.fit(cx);
            }
            Message::Raise | Message::Tray(tray::Event::Show) => return self.raise(cx),
            Message::Tray(tray::Event::Quit) => return Task::done(Event::Quit.into()),
            Message::Tray(tray::Event::Present(present)) => {
                self.has_tray = present;
                if !present && self.window.is_none() {
                    return self.raise(cx);
                }
            }
            Message::CloseRequested => return self.close(cx),
            Message::Resized(size) => {
                self.resized = Some(size);
                let pause = async { tokio::time::sleep(RESIZE_PAUSE).await };
                return Task::perform(pause, move |()| Message::Rested(size).into());
            }
            Message::Rested(size) => {
                if self.resized.take_if(|latest| *latest == size).is_some()
                    && size != wanted_size(cx)
                {
                    cx.phone
                        .storage()
                        .remember(Fact::WindowSize(Some((size.width as u16, size.height as u16))));
                }
            }
            // A late press must not end a call that has been answered since.
            Message::Pressed(call, _)
                if self.ringing.as_ref().is_none_or(|ringing| ringing.0 != call) => {}
            Message::Pressed(call, ringing::Choice::Decline) => {
                return Task::done(Command::HangUp(call).into());
            }
            Message::Pressed(call, choice) => {
                if matches!(choice, ringing::Choice::Answer) {
                    cx.phone.send(Command::Answer(call));
                }
                return self.raise(cx);
            }
            Message::Rescaled(factor) => self.scale_factor = Some(factor),
            Message::ScreenReader(screen_reader::Event::Action(request)) => {
                let walk = iced::advanced::widget::operate(Walk::new(Some(request)));
                return walk.map(|()| Message::Redraw.into());
            }
            Message::ScreenReader(screen_reader::Event::Listening) | Message::Redraw => {}
            Message::Focused(focused) => self.is_unattended = !focused,
            Message::Dark(dark) => self.prefers_dark = Some(dark),
        }
        Task::none()
    }

    fn open(&mut self, cx: &Context) -> Task<Output> {
        let scale = cx.settings.window.text_scale as f32;
        let settings = window::Settings {
            size: wanted_size(cx),
            min_size: Some(SMALLEST * scale),
            icon: window::icon::from_rgba(ICON.to_vec(), ICON_SIZE, ICON_SIZE).ok(),
            exit_on_close_request: false,
            // UI Automation can only be attached to a window that has not been shown.
            visible: !cfg!(windows),
            #[cfg(target_os = "linux")]
            platform_specific: window::settings::PlatformSpecific {
                application_id: mayday_platform::DESKTOP_ID.into(),
                ..Default::default()
            },
            ..window::Settings::default()
        };
        let (id, opened) = window::open(settings);
        self.window = Some(id);
        let remote = self.remote.clone();
        let attach = window::run(id, move |window| {
            if let (Ok(handle), Some(remote)) = (window.window_handle(), remote) {
                screen_reader::attach(handle.as_raw(), move |event| {
                    remote(Message::ScreenReader(event))
                });
            }
        });
        let show =
            if cfg!(windows) { window::set_mode(id, window::Mode::Windowed) } else { Task::none() };
        let scale = window::scale_factor(id).map(|factor| Message::Rescaled(factor).into());
        opened.discard().chain(attach.discard()).chain(show).chain(scale)
    }

    pub(super) fn raise(&mut self, cx: &Context) -> Task<Output> {
        match self.window {
            Some(id) => bring_forward(id),
            None if self.remote.is_some() => self.open(cx).chain(self.fit(cx)),
            None => Task::none(),
        }
    }

    /// A place is about to be tied to the network, which some systems show only with permission.
    pub(super) fn prepare_for_place(&self, cx: &Context) {
        if self.remote.is_some() && !cx.state.demo {
            mayday_platform::ask_to_see_network();
        }
    }

    pub(super) fn minimise(&self) -> Task<Output> {
        self.window.map_or_else(Task::none, |id| window::minimize(id, true))
    }

    pub(super) fn set_missed(&mut self, count: u32) {
        self.missed = count;
        self.show_badge();
    }

    pub(super) fn set_unread(&mut self, count: u32) {
        self.unread = count;
        self.show_badge();
    }

    fn show_badge(&self) {
        let counts = [("missed-count", self.missed), ("messages-unread", self.unread)];
        let waiting = counts.into_iter().filter(|(_, count)| *count > 0);
        let words =
            waiting.map(|(id, count)| tr!(id, count = count)).reduce(|a, b| format!("{a}. {b}"));
        if let Some(tray) = &self.tray {
            tray.set_badge(words);
        }
    }

    /// The size that was chosen for other text no longer suits.
    pub(super) fn rescale(&self, cx: &Context) -> Task<Output> {
        cx.phone.storage().remember(Fact::WindowSize(None));
        self.fit(cx)
    }

    /// Gives the window the size that suits its text and its screen. iced scales both by the text's.
    fn fit(&self, cx: &Context) -> Task<Output> {
        let Some(id) = self.window else { return Task::none() };
        let size = wanted_size(cx);
        window::monitor_size(id).then(move |screen| {
            let room = screen.map_or(size.height, |screen| screen.height * SHARE_OF_SCREEN);
            let height = size.height.min(room).max(SMALLEST.height);
            let width = size
                .width
                .min(screen.map_or(size.width, |screen| screen.width))
                .max(SMALLEST.width);
            Task::batch([
                window::set_min_size(id, Some(SMALLEST)),
                window::resize(id, Size { width, height }),
            ])
        })
    }

    fn close(&mut self, cx: &Context) -> Task<Output> {
        if !cx.state.calls.is_empty() || cx.state.demo || cx.state.accounts.is_empty() {
            return Task::done(Event::Quit.into());
        }
        if !(self.has_tray && cx.settings.window.close_to_tray) {
            let question = Question::before_quitting(&cx.state);
            return Task::done(Event::Ask(question.unwrap_or(Question::QuitUnreachable)).into());
        }
        desktop::notify(tr!("tray-running"), tr!("tray-running-detail"));
        screen_reader::detach();
        self.is_unattended = true;
        self.window.take().map_or_else(Task::none, window::close)
    }

    pub(super) fn follow(&mut self, old: &State, cx: &Context) -> Task<Output> {
        if self.remote.is_none() {
            return Task::none();
        }
        let state = &cx.state;
        let in_call = !state.calls.is_empty();
        let keep = |held: &mut Option<_>, part| held.take().unwrap_or_else(|| Awake::hold(part));
        self.awake = in_call.then(|| keep(&mut self.awake, Part::Machine));
        self.lit = state.has_vital_call().then(|| keep(&mut self.lit, Part::Display));
        self.notify_of_ringing(state);
        self.notify_of_message(old, state);

        let was_ringing =
            |id| old.calls.iter().any(|call| call.id == id && call.phase == Phase::Incoming);
        for call in old.calls.iter().filter(|call| call.phase == Phase::Incoming) {
            let ended = state.ended.as_ref().filter(|ended| ended.id == call.id);
            let gone = state.calls.iter().all(|other| other.id != call.id);
            if gone && ended.is_none_or(|ended| ended.phase == Phase::Ended(End::Missed)) {
                desktop::notify(heading(call, state), tr!("missed-call"));
            }
        }
        let Some(call) =
            state.calls.iter().find(|call| call.phase == Phase::Incoming && !was_ringing(call.id))
        else {
            let rings =
                |state: &State| state.calls.iter().any(|call| call.phase == Phase::Incoming);
            let quiet_again = self.window.filter(|_| rings(old) && !rings(state));
            return quiet_again.map_or_else(Task::none, |id| attention(id, false));
        };
        // A window that is in sight leaves the keyboard where it is. One that is not has to take it.
        let intruded = || Task::done(Event::Intruded.into());
        match self.window {
            Some(id) if !call.is_marked_callback() => {
                window::is_minimized(id).then(move |minimised| match minimised {
                    Some(true) => intruded().chain(bring_forward(id)),
                    _ => attention(id, true),
                })
            }
            _ => intruded().chain(self.raise(cx)).chain(intruded()),
        }
    }

    /// It leaves out the text, which a locked screen would show to anyone.
    fn notify_of_message(&mut self, old: &State, state: &State) {
        let is_rested = self.notified.is_none_or(|time| time.elapsed() > BETWEEN_NOTIFICATIONS);
        let is_news = old.last_message != state.last_message && self.is_unattended && is_rested;
        if let Some(message) = state.last_message.as_deref().filter(|_| is_news) {
            self.notified = Some(Instant::now());
            desktop::notify(tr!("message-from", name = words::sender(message)), String::new());
        }
    }

    /// It is shown anew when the contacts give the caller's name, and withdrawn when the ringing ends.
    fn notify_of_ringing(&mut self, state: &State) {
        let call = state.calls.iter().rfind(|call| call.phase == Phase::Incoming);
        let Some((call, remote)) = call.zip(self.remote.clone()) else {
            self.ringing = None;
            return;
        };
        let what = tr!(if call.is_marked_callback() { "call-callback" } else { "call-incoming" });
        let labels = ringing::Labels {
            title: heading(call, state),
            body: if call.name.is_some() {
                format!("{what} · {}", words::address(&call.remote))
            } else {
                what
            },
            answer: tr!("answer"),
            decline: (!call.is_marked_callback()).then(|| tr!("decline")),
        };
        if self.ringing.as_ref().is_none_or(|(id, shown, _)| (*id, shown) != (call.id, &labels)) {
            let id = call.id;
            let report = move |choice| remote(Message::Pressed(id, choice));
            self.ringing = Some((id, labels.clone(), ringing::Notification::show(labels, report)));
        }
    }
}

fn heading(call: &Call, state: &State) -> String {
    let party = words::party(call);
    if state.demo { format!("{}: {party}", tr!("title-demo")) } else { party }
}

/// Wayland gives no focus but through a call for attention, which X11 wants taken back.
fn bring_forward(id: window::Id) -> Task<Output> {
    let call_attention = attention(id, true).chain(attention(id, false));
    Task::batch([window::minimize(id, false), window::gain_focus(id), call_attention])
}

fn attention(id: window::Id, wanted: bool) -> Task<Output> {
    window::request_user_attention(id, wanted.then_some(window::UserAttention::Critical))
}

/// In the window's own units: as the user left it, else shorter with large text, to fit on a screen.
fn wanted_size(cx: &Context) -> Size {
    let height = SIZE.height / cx.settings.window.text_scale as f32;
    let usual = Size::new(SIZE.width, height.clamp(SMALLEST.height, SIZE.height));
    let chosen = cx.phone.storage().memory().window_size;
    chosen.map_or(usual, |(width, height)| Size::new(width.into(), height.into()).max(SMALLEST))
}
