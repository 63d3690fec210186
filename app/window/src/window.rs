//! Opens the window, and reaches it from other threads.

use std::cell::Cell;
use std::sync::Arc;

use iced::futures::channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
use iced::{Element, Task};

use crate::app::App;
use crate::context::Context;
use crate::message::Message;
use crate::screen::{messages, recents};
use crate::{desktop, widget};
use mayday_model::language::{self, tr};
use mayday_model::phone::State;
use mayday_platform::desktop::{Application, tray};
use mayday_shell::Phone;

/// Reaches the window from any thread, also before it opens. It never blocks.
#[derive(Clone)]
pub struct Remote(UnboundedSender<Message>);

impl Remote {
    pub fn show_state(&self, state: Arc<State>) {
        self.send(Message::State(state));
    }

    /// Brings the window to the front, with `number` in the number field unless it is empty.
    /// Returns whether there is a window, or will be one.
    pub fn raise(&self, number: String) -> bool {
        self.send(desktop::Message::Raise);
        if !number.is_empty() {
            self.send(Message::Link(number));
        }
        !self.0.is_closed()
    }

    /// The window is lost. A second start opens its own, and the user is told if a call goes on.
    pub fn give_up(&self, phone: &Phone) {
        self.0.close_channel();
        let state = phone.state();
        if state.has_vital_call() && !state.demo {
            language::choose(
                phone.storage().settings().window.language.as_deref(),
                sys_locale::get_locales(),
            );
            mayday_platform::desktop::notify(tr!("fault"), tr!("fault-in-call"));
        }
    }

    /// The system wants the program gone. In a call the user is asked, as for any other Quit.
    pub fn may_quit(&self, phone: &Phone) -> bool {
        let is_idle = super::event::Question::before_quitting(&phone.state()).is_none();
        match is_idle {
            true => phone.quit(),
            false => self.send(desktop::Message::Tray(tray::Event::Quit)),
        }
        is_idle
    }

    fn application(&self, phone: &Phone) -> Application {
        let (asker, opener, phone) = (self.clone(), self.clone(), phone.clone());
        Application {
            may_quit: Box::new(move || asker.may_quit(&phone)),
            reopen: Box::new(move || opener.send(desktop::Message::Raise)),
        }
    }

    fn send(&self, message: impl Into<Message>) {
        _ = self.0.unbounded_send(message.into());
    }
}

/// A window that has not opened yet.
pub struct Window {
    remote: Remote,
    inbox: UnboundedReceiver<Message>,
}

impl Default for Window {
    fn default() -> Self {
        let (sender, inbox) = mpsc::unbounded();
        Self { remote: Remote(sender), inbox }
    }
}

impl Window {
    pub fn remote(&self) -> Remote {
        self.remote.clone()
    }

    /// Runs on the main thread until the user quits.  iced panics if the display cannot be used.
    pub fn run(self, phone: &Phone) -> Result<(), String> {
        let (phone, remote, inbox) = (phone.clone(), self.remote, Cell::new(Some(self.inbox)));
        let boot = move || {
            let (state, settings) = (phone.state(), phone.storage().settings());
            let mut app = App::new(Context { phone: Arc::new(phone.clone()), state, settings });
            remote.application(&phone).serve();
            let remote = remote.clone();
            let opened = app.desktop.start(Arc::new(move |message| remote.send(message)), &app.cx);
            let opened = opened.map(Message::from);
            let tasks = Task::batch([
                opened,
                recents::count_missed(&app.cx).map(Message::from),
                messages::count_unread::<Message>(&app.cx),
                inbox.take().map_or_else(Task::none, Task::stream),
            ]);
            (app, tasks)
        };
        let program = iced::daemon(boot, App::guarded_update, view)
            .settings(settings())
            .title(|app: &App, _| app.title())
            .theme(|app: &App, _| app.theme())
            .scale_factor(|app: &App, _| app.cx.settings.window.text_scale as f32)
            .subscription(App::subscription);
        program.run().map_err(|error| error.to_string())
    }
}

fn view(app: &App, _: iced::window::Id) -> Element<'_, Message> {
    app.guarded_view()
}

pub(super) fn settings() -> iced::Settings {
    iced::Settings {
        id: Some(mayday_platform::DESKTOP_ID.into()),
        fonts: widget::FONTS.map(Into::into).into(),
        default_font: widget::REGULAR,
        ..iced::Settings::default()
    }
}
