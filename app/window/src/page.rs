//! The screens by name, and the way back from each.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Page {
    FirstRun(Step),
    Keypad,
    /// The foremost call, or how the last one ended.
    Call,
    Recents,
    /// One past call.
    Recent,
    Messages,
    Conversation,
    Contacts,
    Contact,
    /// The choice among a contact's numbers.
    Numbers,
    Import,
    Settings,
    Account,
    Audio,
    Places,
    Place,
    Emergency,
    CallRules,
    Directories,
    Directory,
    General,
    Shortcuts,
    Tester,
}

impl Page {
    /// Where Back leads.
    pub(super) fn parent(self) -> Self {
        match self {
            Self::FirstRun(step) => Self::FirstRun(step.previous()),
            Self::Keypad | Self::Call | Self::Recents | Self::Contacts | Self::Settings => {
                Self::Keypad
            }
            Self::Recent | Self::Messages => Self::Recents,
            Self::Conversation => Self::Messages,
            Self::Directory => Self::Directories,
            Self::Contact | Self::Numbers | Self::Import => Self::Contacts,
            Self::Place => Self::Places,
            _ => Self::Settings,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    Welcome,
    Account,
    Place,
    Microphone,
    Limits,
}

impl Step {
    fn previous(self) -> Self {
        match self {
            Self::Welcome | Self::Account => Self::Welcome,
            Self::Place => Self::Account,
            Self::Microphone => Self::Place,
            Self::Limits => Self::Microphone,
        }
    }
}
