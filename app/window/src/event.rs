//! What a screen says to the window as a whole. No screen knows another's messages, or the window's.

use sip_core::certificate::Fingerprint;

use crate::page::Page;
use mayday_model::contact::Contact;
use mayday_model::phone::{CallId, Command};
use mayday_model::settings::{Settings, Theme};

/// What a screen asks of the window as a whole.
#[derive(Debug, Clone)]
pub(super) enum Event {
    Phone(Command),
    Open(Page),
    Back,
    /// Puts this in the number field. It never dials.
    Fill(String),
    Dial(String),
    /// Asks first, if help may depend on the call.
    HangUp(CallId),
    ChooseTransfer(CallId),
    Transfer(CallId, String),
    /// With no name, a new one.
    EditAccount(Option<String>),
    EditPlace(Option<String>),
    EditDirectory(Option<String>),
    EditContact(Contact),
    /// Opens the conversation with this number or address.
    Converse(String),
    /// The same for the contact's number, asking which where there are several.
    WriteTo(Contact),
    /// So many text messages have not been read.
    Unread(u32),
    /// Fills in the contact's number, or asks which where there are several.
    ChooseNumber(Contact),
    /// So many calls were missed since Recents was last looked at.
    Missed(u32),
    /// The window has taken the keyboard by itself.
    Intruded,
    NextAccount,
    Prefer(Preference),
    /// The settings have changed, and were saved or not.
    Saved(Result<(), String>),
    WriteSupportFile,
    Ask(Question),
    /// The open question was answered with yes.
    Confirmed,
    /// Shows a remark until it is closed, or closes it.
    Say(Option<String>),
    Minimise,
    Quit,
}

/// What waits for a yes or a no.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Question {
    HangUp(CallId),
    QuitInCall,
    /// An emergency call has ended lately, and its callback could not ring.
    QuitBeforeCallback,
    /// The window is to close, and there is no tray to stay in.
    QuitUnreachable,
    ClearHistory,
    DeleteContact(i64),
    DeleteConversation(String),
    RemoveDirectory(String),
    RemoveAccount(String),
    RemovePlace(String),
    /// The account, and the certificate that its server has shown.
    TrustCertificate(String, Fingerprint),
}

/// A setting that takes effect with one click.
#[derive(Debug, Clone)]
pub(super) enum Preference {
    /// Sets the switch that the function finds.
    Switch(fn(&mut Settings) -> &mut bool, bool),
    DoNotDisturb(bool),
    /// An empty number turns forwarding off.
    Forward(String),
    AutoAnswer(Option<u32>),
    Block(String, bool),
    Theme(Theme),
    Language(Option<&'static str>),
    TextScale(f64),
    StartAtLogin(bool),
}

/// What a screen's controls and tasks give: a message for the screen itself, or an event.
#[derive(Debug, Clone)]
pub(super) enum Outgoing<M> {
    Own(M),
    Event(Event),
}

/// Marks the messages of one screen.
pub(super) trait ScreenMessage {}

/// Any kind of message that can carry an event, which is all that a shared widget needs.
pub(super) trait Emit: Clone + Send + From<Event> + From<Command> + 'static {}

impl<M: Clone + Send + From<Event> + From<Command> + 'static> Emit for M {}

impl<M> Outgoing<M> {
    /// For a screen that shows a part of another.
    pub(super) fn map<N>(self, wrap: fn(M) -> N) -> Outgoing<N> {
        match self {
            Self::Own(message) => Outgoing::Own(wrap(message)),
            Self::Event(event) => Outgoing::Event(event),
        }
    }
}

impl<M: ScreenMessage> From<M> for Outgoing<M> {
    fn from(message: M) -> Self {
        Self::Own(message)
    }
}

impl<M> From<Event> for Outgoing<M> {
    fn from(event: Event) -> Self {
        Self::Event(event)
    }
}

impl<M> From<Command> for Outgoing<M> {
    fn from(command: Command) -> Self {
        Self::Event(Event::Phone(command))
    }
}
