//! The window's state, and the routing of its messages.

use std::sync::Arc;
use std::time::{Duration, Instant};

use iced::{Subscription, Task, Theme};
use sip_core::ua::End;

use crate::announcer::Announcer;
use crate::context::Context;
use crate::desktop::{self, Desktop};
use crate::event::{Event, Question};
use crate::message::Message;
use crate::page::{Page, Step};
use crate::screen::{
    call, contacts, ended, first_run, keypad, messages, recents, settings, tester,
};
use crate::{preference, words};
use mayday_model::language::{self, tr};
use mayday_model::phone::{Call, Command, Dial, Phase, State};
use mayday_model::settings as stored;

/// A link or a call takes the keyboard from another program, in which the user may still be typing.
const DEAF_TIME: Duration = Duration::from_secs(1);

pub(super) struct App {
    pub(super) cx: Context,
    pub(super) page: Page,
    pub(super) question: Option<Question>,
    pub(super) remark: Option<String>,
    /// Raised to give the focus back to the screen's main field.
    pub(super) refocus: u32,
    pub(super) deaf_until: Option<Instant>,
    pub(super) announcer: Announcer,
    pub(super) desktop: Desktop,
    pub(super) first_run: first_run::FirstRun,
    pub(super) keypad: keypad::Keypad,
    pub(super) in_call: call::InCall,
    pub(super) recents: recents::Recents,
    pub(super) conversations: messages::Conversations,
    pub(super) conversation: messages::conversation::Conversation,
    pub(super) contacts: contacts::Contacts,
    pub(super) contact: contacts::editor::Editor,
    pub(super) import: contacts::import::Import,
    pub(super) account: settings::account::AccountForm,
    pub(super) audio: settings::audio::Audio,
    pub(super) place: settings::places::PlaceForm,
    pub(super) emergency: settings::emergency::EmergencyForm,
    pub(super) call_rules: settings::calls::CallRules,
    pub(super) directory: settings::directories::DirectoryForm,
    pub(super) general: settings::general::General,
    pub(super) tester: tester::Panel,
    /// Where the user was before a call took the screen.
    before_call: Page,
}

impl App {
    pub(super) fn new(cx: Context) -> Self {
        language::choose(cx.settings.window.language.as_deref(), sys_locale::get_locales());
        let page = match &*cx.settings {
            settings if cx.state.demo || settings.window.first_run_done => Page::Keypad,
            settings if settings.accounts.is_empty() => Page::FirstRun(Step::Welcome),
            settings if settings.emergency.limits_acknowledged => Page::Keypad,
            _ => Page::FirstRun(Step::Limits),
        };
        Self {
            cx,
            page,
            question: None,
            remark: None,
            refocus: 0,
            deaf_until: None,
            announcer: Announcer::default(),
            desktop: Desktop::default(),
            first_run: Default::default(),
            keypad: Default::default(),
            in_call: Default::default(),
            recents: Default::default(),
            conversations: Default::default(),
            conversation: Default::default(),
            contacts: Default::default(),
            contact: Default::default(),
            import: Default::default(),
            account: Default::default(),
            audio: Default::default(),
            place: Default::default(),
            emergency: Default::default(),
            call_rules: Default::default(),
            directory: Default::default(),
            general: Default::default(),
            tester: Default::default(),
            before_call: Page::Keypad,
        }
    }

    pub(super) fn update(&mut self, message: Message) -> Task<Message> {
        let resized = self.follow_settings();
        let cx = &self.cx;
        let task = match message {
            Message::State(state) => self.follow_phone(state),
            Message::Key(key) => self.press(key),
            Message::Link(number) => self.follow_link(number),
            Message::Tick => Task::none(),
            Message::Event(event) => self.handle(event),
            Message::Desktop(message @ desktop::Message::Focused(true)) => {
                Task::batch([lift(self.desktop.update(message, cx)), self.load_messages()])
            }
            Message::Desktop(message) => {
                // A link that starts the program comes before there is a window to type in.
                if matches!(message, desktop::Message::Opened) && self.deaf_until.is_some() {
                    self.deaf_until = Some(Instant::now() + DEAF_TIME);
                }
                lift(self.desktop.update(message, cx))
            }
            Message::Account(message) | Message::FirstRun(first_run::Message::Account(message)) => {
                lift(self.account.update(message, cx))
            }
            Message::Place(message) | Message::FirstRun(first_run::Message::Place(message)) => {
                lift(self.place.update(message, self.page, cx))
            }
            Message::Audio(message)
            | Message::Call(call::Message::Audio(message))
            | Message::FirstRun(first_run::Message::Audio(message)) => {
                lift(self.audio.update(message, cx))
            }
            Message::Tester(message) | Message::Call(call::Message::Tester(message)) => {
                lift(self.tester.update(message))
            }
            Message::FirstRun(message) => lift(self.first_run.update(message, cx)),
            Message::Keypad(message) => lift(self.keypad.update(message, cx)),
            Message::Call(message @ call::Message::Toggle(_, call::Panel::Sound)) => {
                Task::batch([lift(self.in_call.update(message, cx)), lift(self.audio.open(cx))])
            }
            Message::Call(message) => lift(self.in_call.update(message, cx)),
            Message::Recents(message) => lift(self.recents.update(message, cx)),
            Message::Conversations(message) => lift(self.conversations.update(message, cx)),
            Message::Conversation(message) => lift(self.conversation.update(message, cx)),
            Message::CallRules(message) => lift(self.call_rules.update(message, cx)),
            Message::Directory(message) => lift(self.directory.update(message, cx)),
            Message::Contacts(message) => lift(self.contacts.update(message, cx)),
            Message::Contact(message) => lift(self.contact.update(message, cx)),
            Message::Import(message) => lift(self.import.update(message, cx)),
            Message::Emergency(message) => lift(self.emergency.update(message, cx)),
            Message::General(message) => lift(self.general.update(message, cx)),
        };
        self.announcer.follow(&self.cx.state, Instant::now());
        Task::batch([resized, task])
    }

    pub(super) fn handle(&mut self, event: Event) -> Task<Message> {
        match event {
            Event::Phone(command) => self.cx.phone.send(command),
            Event::Open(page) => return self.open(page),
            Event::Back => return self.back(),
            Event::Fill(number) => return self.fill(number),
            Event::Dial(text) => self.cx.phone.send(Command::Dial(Dial {
                account: self.keypad.account.clone(),
                ..Dial::new(text)
            })),
            Event::HangUp(id)
                if self
                    .cx
                    .state
                    .calls
                    .iter()
                    .any(|call| call.id == id && may_be_for_help(call)) =>
            {
                self.question = Some(Question::HangUp(id));
            }
            Event::HangUp(id) => self.cx.phone.send(Command::HangUp(id)),
            Event::ChooseTransfer(id) => {
                self.keypad.clear();
                self.keypad.transfer = Some(id);
                return self.open(Page::Keypad);
            }
            Event::Transfer(id, target) => {
                self.cx.phone.send(Command::Transfer(id, target));
                self.keypad.clear();
                return self.open(Page::Call);
            }
            // Even a proxy on this machine could lead to a real service.
            Event::EditAccount(_) if self.cx.state.demo => self.remark = Some(tr!("demo-account")),
            Event::EditAccount(name) => {
                self.account = settings::account::AccountForm::of(name, &self.cx);
                return self.open(Page::Account);
            }
            Event::EditPlace(name) => {
                self.place = settings::places::PlaceForm::of(name, &self.cx);
                return self.open(Page::Place);
            }
            Event::EditContact(contact) => {
                self.contact = contacts::editor::Editor::of(contact);
                return self.open(Page::Contact);
            }
            Event::ChooseNumber(contact) => {
                if let [only] = &contact.numbers[..] {
                    return self.fill(only.number.clone());
                }
                self.contact = contacts::editor::Editor::of(contact);
                return self.open(Page::Numbers);
            }
            Event::EditDirectory(name) => {
                self.directory =
                    settings::directories::DirectoryForm::of(name.as_deref(), &self.cx);
                return self.open(Page::Directory);
            }
            Event::Converse(text) => return self.converse(&text),
            Event::WriteTo(contact) => {
                return match &contact.numbers[..] {
                    [only] => self.converse(&only.number),
                    _ => self.handle(Event::ChooseNumber(contact)),
                };
            }
            Event::Unread(count) => self.desktop.set_unread(count),
            Event::Missed(count) => self.desktop.set_missed(count),
            Event::Intruded => self.deaf_until = Some(Instant::now() + DEAF_TIME),
            Event::NextAccount => self.keypad.next_account(&self.cx.state),
            Event::Prefer(preference) => return preference::apply(preference, &self.cx),
            Event::Saved(result) => self.remark = result.err().or(self.remark.take()),
            Event::WriteSupportFile => return settings::write_support_file(&self.cx),
            Event::Confirmed => return self.confirmed(),
            Event::Ask(question) => self.question = Some(question),
            Event::Say(remark) => self.remark = remark,
            Event::Minimise => {
                self.question = None;
                return lift(self.desktop.minimise());
            }
            Event::Quit => {
                self.question = Question::before_quitting(&self.cx.state);
                return match self.question {
                    Some(_) => lift(self.desktop.raise(&self.cx)),
                    None => iced::exit(),
                };
            }
        }
        Task::none()
    }

    pub(super) fn open(&mut self, page: Page) -> Task<Message> {
        let left = std::mem::replace(&mut self.page, page);
        if left == page {
            return Task::none();
        }
        self.remark = None;
        match (left, page) {
            (Page::Call, _) if self.cx.state.ended.is_some() => {
                self.cx.phone.send(Command::DismissEnded)
            }
            (Page::Keypad, _) => self.keypad.transfer = None,
            _ => {}
        }
        if page == Page::Call {
            self.before_call = left;
        }
        if matches!(page, Page::FirstRun(Step::Place) | Page::Place | Page::Places) {
            self.desktop.prepare_for_place(&self.cx);
        }
        if listens(left) != listens(page) {
            self.cx.phone.send(Command::TestMicrophone(listens(page)));
        }
        match page {
            Page::Recents if left == Page::Recent => lift(self.recents.load(&self.cx)),
            Page::Recents => lift(self.recents.open(&self.cx)),
            Page::Messages => lift(self.conversations.open(&self.cx)),
            Page::Conversation => self.load_messages(),
            Page::Contacts => lift(self.contacts.open(&self.cx)),
            Page::Emergency => lift(self.emergency.open(&self.cx)),
            Page::FirstRun(Step::Place) => {
                let known = self.cx.settings.places.first().map(|place| place.name.clone());
                self.place = settings::places::PlaceForm::of(known, &self.cx);
                Task::none()
            }
            page if listens(page) => lift(self.audio.open(&self.cx)),
            _ => Task::none(),
        }
    }

    pub(super) fn back(&mut self) -> Task<Message> {
        if self.question.take().is_some() {
            return Task::none();
        }
        if self.shown_call().is_some() {
            self.in_call.close_panels(&self.cx.state);
            return Task::none();
        }
        match self.page {
            Page::Keypad if !self.cx.state.calls.is_empty() => self.open(Page::Call),
            Page::Keypad => self.fill(String::new()),
            page => self.open(page.parent()),
        }
    }

    pub(super) fn fill(&mut self, number: String) -> Task<Message> {
        self.refocus = self.refocus.wrapping_add(1);
        let edited = lift(self.keypad.update(keypad::Message::Edit(number), &self.cx));
        Task::batch([self.open(Page::Keypad), edited])
    }

    fn converse(&mut self, text: &str) -> Task<Message> {
        let state = &self.cx.state;
        let Ok(target) = state.classify(text, None) else {
            return self.handle(Event::Say(Some(tr!("notice-bad-target"))));
        };
        self.conversation.turn_to(state.address_of(&target, None));
        self.open(Page::Conversation)
    }

    fn load_messages(&self) -> Task<Message> {
        let is_seen = !self.desktop.is_unattended && self.shown_call().is_none();
        match self.page {
            Page::Messages => lift(self.conversations.load(&self.cx)),
            Page::Conversation => lift(self.conversation.load(&self.cx, is_seen)),
            _ => messages::count_unread(&self.cx),
        }
    }

    /// The call that has the screen. An emergency call or its callback always has it.
    pub(super) fn shown_call(&self) -> Option<&Call> {
        self.cx.state.foremost().filter(|call| {
            self.page == Page::Call || call.policy().is_vital && call.phase != Phase::Incoming
        })
    }

    fn follow_phone(&mut self, state: Arc<State>) -> Task<Message> {
        let old = std::mem::replace(&mut self.cx.state, state.clone());
        let mut tasks = vec![lift(self.desktop.follow(&old, &self.cx))];
        let is_new =
            |call: &&Call| !old.calls.iter().chain(&old.ended).any(|known| known.id == call.id);
        let begun = state.calls.iter().chain(ended::to_show(&state)).rfind(is_new);
        // Someone who is dialling for help must not answer a call with the Enter meant for that.
        let dialling_for_help = state.has_vital_call()
            || self.page == Page::Keypad && self.keypad.may_become_emergency(&self.cx);
        if let Some(call) = begun.filter(|call| !(call.incoming && dialling_for_help)) {
            if !call.incoming {
                self.keypad.clear();
            }
            self.in_call = Default::default();
            self.question = None;
            tasks.push(self.open(Page::Call));
        }
        let asked_in_vain = match self.question {
            Some(Question::HangUp(id)) => state.calls.iter().all(|call| call.id != id),
            Some(Question::QuitInCall) => state.calls.is_empty(),
            Some(Question::QuitBeforeCallback) => !state.expects_callback,
            _ => false,
        };
        if asked_in_vain {
            self.question = None;
        }
        self.keypad.forget_what_is_gone(&state);
        self.in_call.show_first_text(&old, &state);
        let emergency_is_over = old.has_vital_call() && !state.has_vital_call();
        match ended::to_show(&state) {
            Some(_) if emergency_is_over => tasks.push(self.open(Page::Call)),
            None if self.page == Page::Call && state.calls.is_empty() => {
                tasks.push(self.open(self.before_call))
            }
            _ => {}
        }
        let transferred =
            |call: &&Call| call.transferring && call.phase == Phase::Ended(End::Transferred);
        if let Some(call) =
            state.ended.as_ref().filter(transferred).filter(|_| old.ended != state.ended)
        {
            self.remark = Some(format!("{}: {}", tr!("call-transferred"), words::party(call)));
        }
        if old.history_revision != state.history_revision {
            tasks.push(lift(match self.page {
                Page::Recents => self.recents.load(&self.cx),
                _ => recents::count_missed(&self.cx),
            }));
        }
        if old.messages_revision != state.messages_revision {
            tasks.push(self.load_messages());
        }
        if old.directories != state.directories && self.page == Page::Contacts {
            tasks.push(lift(self.contacts.load(&self.cx)));
        }
        Task::batch(tasks)
    }

    fn follow_settings(&mut self) -> Task<Message> {
        let old = std::mem::replace(&mut self.cx.settings, self.cx.phone.storage().settings());
        let (old, new) = (&old.window, &self.cx.settings.window);
        if old.language != new.language {
            language::choose(new.language.as_deref(), sys_locale::get_locales());
        }
        if old.text_scale == new.text_scale {
            Task::none()
        } else {
            lift(self.desktop.rescale(&self.cx))
        }
    }

    fn follow_link(&mut self, number: String) -> Task<Message> {
        // Nothing may come between a caller and the call taker.
        if self.cx.state.has_vital_call() {
            return Task::none();
        }
        self.deaf_until = Some(Instant::now() + DEAF_TIME);
        self.fill(number)
    }

    fn confirmed(&mut self) -> Task<Message> {
        let cx = &self.cx;
        match self.question.take() {
            None => Task::none(),
            Some(Question::HangUp(id)) => self.handle(Event::Phone(Command::HangUp(id))),
            Some(
                Question::QuitInCall | Question::QuitBeforeCallback | Question::QuitUnreachable,
            ) => iced::exit(),
            Some(Question::ClearHistory) => lift(recents::Recents::clear(cx)),
            Some(Question::DeleteContact(id)) => lift(contacts::editor::delete(id, cx)),
            Some(Question::DeleteConversation(remote)) => {
                lift(messages::conversation::delete(remote, cx))
            }
            Some(Question::RemoveDirectory(name)) => {
                Task::batch([lift(settings::directories::remove(name, cx)), self.back()])
            }
            Some(Question::RemoveAccount(name)) => {
                Task::batch([lift(settings::account::remove(name, cx)), self.back()])
            }
            Some(Question::TrustCertificate(name, fingerprint)) => cx.change(move |settings| {
                for account in settings.accounts.iter_mut().filter(|each| each.name == name) {
                    account.trust_fingerprint = Some(fingerprint.to_string());
                }
            }),
            Some(Question::RemovePlace(name)) => Task::batch([
                cx.change(move |settings| settings.places.retain(|place| place.name != name)),
                self.back(),
            ]),
        }
    }

    /// With none, iced follows the system.
    pub(super) fn theme(&self) -> Option<Theme> {
        let dark = match self.cx.settings.window.theme {
            stored::Theme::System => self.desktop.prefers_dark?,
            chosen => chosen == stored::Theme::Dark,
        };
        Some(if dark { Theme::Dark } else { Theme::Light })
    }

    /// Nothing ticks unless a meter or a call's clock is in sight.
    pub(super) fn tick(&self) -> Option<Duration> {
        let has_meter =
            listens(self.page) || self.shown_call().is_some_and(|call| call.emergency.is_some());
        let has_clock = self.cx.state.calls.iter().any(|call| call.phase == Phase::Connected);
        (has_meter || has_clock).then(|| Duration::from_millis(if has_meter { 125 } else { 1000 }))
    }

    pub(super) fn subscription(&self) -> Subscription<Message> {
        let ticks = self.tick().map(|period| iced::time::every(period).map(|_| Message::Tick));
        Subscription::batch([Desktop::subscription().map(Message::from)].into_iter().chain(ticks))
    }
}

/// Whether the page shows the microphone's level outside a call.
fn listens(page: Page) -> bool {
    matches!(page, Page::Audio | Page::FirstRun(Step::Microphone))
}

/// Hanging it up asks first. Declining a call that rings does not, unless it is marked as a callback.
fn may_be_for_help(call: &Call) -> bool {
    call.policy().is_vital || call.policy().stays_up && call.phase == Phase::Connected
}

/// A part's task, as the window's.
pub(super) fn lift<M: Into<Message> + Send + 'static>(task: Task<M>) -> Task<Message> {
    task.map(Into::into)
}
