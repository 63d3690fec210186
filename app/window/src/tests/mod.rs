//! The window, driven by made-up states of the phone.

mod calls;
mod daily;
mod emergencies;
mod forms;
mod looks;
mod office;
mod scenes;
mod screen_reader;
mod text;
mod warnings;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use iced::futures::{StreamExt, executor};
use iced::keyboard::key::Named;
use iced::{Size, Task};
use iced_test::Simulator;
use iced_test::runtime::{Action, task};
use iced_test::selector::id;
use mayday_media::{Levels, Stats};

use crate::app::App;
use crate::context::{Backend, Context};
use crate::desktop;
use crate::message::Message;
use mayday_model::phone::{CallId, Command, State};
use mayday_model::settings::Settings;
use mayday_platform::secrets::Secrets;
use mayday_shell::Storage;
use mayday_store::Store;

/// A phone that only notes what it is told.
struct Recorder {
    commands: Mutex<Vec<Command>>,
    store: Store,
    storage: Storage,
    secrets: Secrets,
    /// While set, the window panics wherever it reads a meter or sends a command.
    faulty: AtomicBool,
}

impl Backend for Recorder {
    fn send(&self, command: Command) {
        assert!(!self.faulty.load(Ordering::Relaxed));
        self.commands.lock().unwrap().push(command);
    }

    fn storage(&self) -> &Storage {
        &self.storage
    }

    fn secrets(&self) -> &Secrets {
        &self.secrets
    }

    fn levels(&self) -> Levels {
        assert!(!self.faulty.load(Ordering::Relaxed));
        let mut levels = Levels::default();
        levels.microphone = 0.55;
        levels
    }

    fn stats(&self, _: CallId) -> Option<Stats> {
        let mut stats = Stats::default();
        stats.quality = Some(4.3);
        Some(stats)
    }

    fn devices(&self) -> (Vec<String>, Vec<String>) {
        let names = || vec!["Built-in audio".into(), "USB headset".into()];
        (names(), names())
    }
}

struct Rig {
    app: App,
    phone: Arc<Recorder>,
    size: Size,
}

impl Rig {
    fn new(mut settings: Settings, state: State) -> Self {
        settings.window.language.get_or_insert("en".into());
        let store = Store::in_memory(settings);
        let phone = Arc::new(Recorder {
            commands: Mutex::default(),
            storage: Storage::new(store.clone()),
            store,
            secrets: Secrets::in_memory(),
            faulty: false.into(),
        });
        let cx = Context {
            phone: phone.clone(),
            state: Arc::new(state),
            settings: phone.store.settings(),
        };
        Self { app: App::new(cx), phone, size: desktop::SIZE }
    }

    /// With an account and an address, on the keypad.
    fn ready() -> Self {
        Self::new(scenes::settings(), scenes::ready())
    }

    /// Handles the message and all that follows from it.
    fn send(&mut self, message: impl Into<Message>) -> &mut Self {
        let task = self.app.update(message.into());
        self.finish(task);
        self
    }

    fn finish(&mut self, task: Task<Message>) {
        let Some(mut actions) = task::into_stream(task) else { return };
        while let Some(action) = executor::block_on(actions.next()) {
            if let Action::Output(message) = action {
                self.send(message);
            }
        }
    }

    fn state(&mut self, change: impl FnOnce(&mut State)) -> &mut Self {
        let mut state = State::clone(&self.app.cx.state);
        change(&mut state);
        self.send(Message::State(Arc::new(state)))
    }

    fn screen(&self) -> Simulator<'_, Message> {
        Simulator::with_size(super::window::settings(), self.size, self.app.view())
    }

    /// Acts on a freshly drawn screen, whose focus is where a user would first find it.
    fn act(&mut self, action: impl FnOnce(&mut Simulator<'_, Message>)) -> &mut Self {
        let mut screen = self.screen();
        action(&mut screen);
        let messages: Vec<_> = screen.into_messages().collect();
        messages.into_iter().fold(self, |rig, message| rig.send(message))
    }

    fn click(&mut self, control: &'static str) -> &mut Self {
        self.act(|screen| _ = screen.click(id(control)).unwrap())
    }

    fn press(&mut self, key: Named) -> &mut Self {
        self.act(|screen| _ = screen.tap_key(key))
    }

    fn write(&mut self, text: &str) -> &mut Self {
        self.act(|screen| _ = screen.typewrite(text))
    }

    fn fill(&mut self, field: &'static str, text: &str) -> &mut Self {
        self.act(|screen| {
            screen.click(id(field)).unwrap();
            screen.typewrite(text);
        })
    }

    fn shows(&self, text: &str) -> bool {
        self.screen().find(text).is_ok()
    }

    /// What the phone was told since this was last asked.
    fn commands(&self) -> Vec<Command> {
        std::mem::take(&mut self.phone.commands.lock().unwrap())
    }
}
