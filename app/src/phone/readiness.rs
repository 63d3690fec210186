//! What an emergency call would do now, and what is missing.

use mayday_media::{EngineEvent, Role};
use sip_core::dial::EmergencyNumbers;
use sip_core::ua::{self, Failure};

use super::{Account, Notice, Registration};
use crate::locate::{NoPlace, Snapshot};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Readiness {
    /// The location that would be sent, and where it is from.
    pub(crate) location: Snapshot,
    /// Those of the default account, or of the country where there is no account.
    pub(crate) numbers: EmergencyNumbers,
    /// The gravest first. With none, emergency calls are ready.
    pub(crate) gaps: Vec<Gap>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Gap {
    /// No emergency call can be made at all.
    NoAccount,
    /// No account is registered. A call would be tried in any case.
    NotRegistered(Failure),
    Registering,
    NoMicrophone,
    SilentMicrophone,
    /// No location would be sent.
    NoLocation(NoPlace),
    /// A position would be sent, but one too wide to send help by.
    CoarseLocation,
}

impl Default for Readiness {
    fn default() -> Self {
        Self {
            location: Snapshot::default(),
            numbers: EmergencyNumbers::new(None, None),
            gaps: vec![Gap::NoAccount],
        }
    }
}

impl Readiness {
    pub(super) fn assess(
        accounts: &[Account],
        location: Snapshot,
        numbers: EmergencyNumbers,
        notices: &[Notice],
    ) -> Self {
        let works = |account: &Account| {
            matches!(
                account.registration,
                Registration::Registered { .. } | Registration::NotNeeded
            )
        };
        let account_gap = match accounts.first().map(|account| &account.registration) {
            None => Some(Gap::NoAccount),
            _ if accounts.iter().any(works) => None,
            Some(Registration::Failed(failure)) => Some(Gap::NotRegistered(failure.clone())),
            Some(_) => Some(Gap::Registering),
        };
        let microphone_gap = notices.iter().find_map(|notice| match notice {
            Notice::Audio(EngineEvent::NoDevice { role: Role::Microphone, .. }) => {
                Some(Gap::NoMicrophone)
            }
            Notice::Audio(EngineEvent::MicrophoneSilent) => Some(Gap::SilentMicrophone),
            _ => None,
        });
        let location_gap = match &location.choice {
            None => Some(Gap::NoLocation(location.no_place.unwrap_or(NoPlace::NoneEntered))),
            Some(choice) => choice.is_coarse().then_some(Gap::CoarseLocation),
        };
        Self {
            location,
            numbers,
            gaps: [account_gap, microphone_gap, location_gap].into_iter().flatten().collect(),
        }
    }

    /// A stand-in account, for telling emergency numbers from others where there is none.
    pub(super) fn dialling(&self) -> ua::Account {
        let mut account = ua::Account::new("");
        account.numbers = self.numbers.clone();
        account
    }
}

impl Gap {
    /// A name for scripts, then the problem and its remedy in English.
    pub(crate) fn explain(&self) -> (&'static str, String, &'static str) {
        const ADD_PLACE: &str =
            "Enter your address with `mayday place add`, or under Settings, Places.";
        match self {
            Self::NoAccount => (
                "no_account",
                "There is no account, so an emergency call cannot be made.".into(),
                "Add one with `mayday account add`. Until then, call from another phone.",
            ),
            Self::NotRegistered(failure) => (
                "not_registered",
                format!("The account is not registered: {failure}."),
                match failure {
                    Failure::NoPassword | Failure::WrongPassword => {
                        "Enter the password under Settings, Accounts, or set MAYDAY_PASSWORD."
                    }
                    _ => "Check the network, and the account's address and proxy.",
                },
            ),
            Self::Registering => {
                ("registering", "The account has not registered yet.".into(), "Check the network.")
            }
            Self::NoMicrophone => (
                "no_microphone",
                "There is no microphone.".into(),
                "Plug one in, or choose another under Settings, Audio.",
            ),
            Self::SilentMicrophone => (
                "silent_microphone",
                "The microphone gives only silence.".into(),
                "Unmute it, and allow Mayday to use it in the system's privacy settings.",
            ),
            Self::NoLocation(why @ (NoPlace::NoneEntered | NoPlace::Offline)) => {
                ("no_location", format!("No location would be sent: {why}."), ADD_PLACE)
            }
            Self::NoLocation(why) => (
                "no_location",
                format!("No location would be sent: {why}."),
                "Say where you are with `mayday place confirm` or `mayday place add`.",
            ),
            Self::CoarseLocation => {
                ("coarse_location", "The position is too rough to send help by.".into(), ADD_PLACE)
            }
        }
    }
}
