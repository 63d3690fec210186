//! What an emergency call would do now, and what is missing.

use jiff::Timestamp;
use sip_core::dial::EmergencyNumbers;
use sip_core::ua::{self, Failure};

use super::DeviceFault;
use super::wording::{Audience, followed_by};
use crate::language::{Language, tr};
use crate::location::{NoPlace, Snapshot};

#[derive(Debug, Clone, PartialEq)]
pub struct Readiness {
    /// The location that would be sent, and where it is from.
    pub location: Snapshot,
    /// Those of the default account, or of the country where there is no account.
    pub numbers: EmergencyNumbers,
    /// The gravest first. With none, emergency calls are ready.
    pub gaps: Vec<Gap>,
    /// When an emergency or test call last got through on the account that would be used. With
    /// none, all that is known is that its server answers.
    pub tested: Option<Timestamp>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Gap {
    /// No emergency call can be made at all.
    NoAccount,
    /// No account is registered. A call would be tried in any case.
    NotRegistered(Failure),
    /// The proxy of an account that does not register fails to answer.
    Unreachable(Failure),
    /// The server has not answered yet.
    Registering,
    /// The server answers, but the last emergency call did not get through it.
    EmergencyCallFailed(Timestamp),
    TestCallFailed(Timestamp),
    Device(DeviceFault),
    /// The sound system has not answered yet.
    CheckingDevices,
    /// No location would be sent.
    NoLocation(NoPlace),
    /// A location would be sent, but one too rough to send help by.
    CoarseLocation,
    /// The named place would be sent, but was confirmed over a year ago.
    OldAddress(String),
}

impl Default for Readiness {
    fn default() -> Self {
        Self {
            location: Snapshot::default(),
            numbers: EmergencyNumbers::new(None, None),
            gaps: vec![Gap::NoAccount],
            tested: None,
        }
    }
}

impl Readiness {
    /// A stand-in account, for telling emergency numbers from others where there is none.
    pub fn dialling(&self) -> ua::Account {
        let mut account = ua::Account::new("");
        account.numbers = self.numbers.clone();
        account
    }

    /// The general number to call from another phone.
    pub fn local_number(&self) -> &str {
        self.location.local_number.as_deref().unwrap_or(self.numbers.general_number())
    }
}

impl Gap {
    /// It only says that an answer is awaited.
    pub fn is_pending(&self) -> bool {
        matches!(self, Self::Registering | Self::CheckingDevices)
    }

    /// A name for scripts, then the problem and its remedy in English. None names a place.
    ///
    /// A problem that is worded here gives the cause, where the window only says what follows from it.
    pub fn explain(&self) -> (&'static str, String, &'static str) {
        const ADD_PLACE: &str =
            "Enter your address with `mayday place add`, or under Settings, Places.";
        const CHECK_SERVER: &str = "Check the network, and the account's address and proxy.";
        const ASK_PROVIDER: &str =
            "Ask your provider whether it carries emergency calls, then try `mayday call --test`.";
        let say = |id| followed_by(tr!(in Language::ENGLISH, id), None);
        let dated = |id, time| {
            followed_by(tr!(in Language::ENGLISH, id, date = Audience::Script.day(time)), None)
        };
        match self {
            Self::NoAccount => (
                "no_account",
                say("gap-no-account"),
                "Add one with `mayday account add`. Until then, call from another phone.",
            ),
            Self::NotRegistered(failure) => (
                "not_registered",
                format!("The account is not registered: {failure}."),
                match failure {
                    Failure::NoPassword | Failure::WrongPassword => {
                        "Enter the password under Settings, Accounts, or set MAYDAY_PASSWORD."
                    }
                    _ => CHECK_SERVER,
                },
            ),
            Self::Unreachable(failure) => {
                ("unreachable", format!("The proxy is not reachable: {failure}."), CHECK_SERVER)
            }
            Self::Registering => {
                ("registering", "The server has not answered yet.".into(), "Check the network.")
            }
            Self::EmergencyCallFailed(time) => {
                ("emergency_call_failed", dated("gap-call-failed", *time), ASK_PROVIDER)
            }
            Self::TestCallFailed(time) => (
                "test_call_failed",
                dated("gap-test-failed", *time),
                "Ask your provider for its test number, and whether it carries emergency calls.",
            ),
            Self::Device(fault) => {
                (fault.kind(), followed_by(fault.words(Audience::Script), None), fault.remedy())
            }
            Self::CheckingDevices => (
                "checking_devices",
                "The sound system has not answered yet.".into(),
                "Check that other programs have sound.",
            ),
            Self::NoLocation(why @ (NoPlace::NoneEntered | NoPlace::Offline)) => {
                ("no_location", format!("No location would be sent: {why}."), ADD_PLACE)
            }
            Self::NoLocation(why) => (
                "no_location",
                format!("No location would be sent: {why}."),
                "Say where you are with `mayday place confirm` or `mayday place add`.",
            ),
            Self::CoarseLocation => ("coarse_location", say("gap-coarse"), ADD_PLACE),
            Self::OldAddress(_) => (
                "old_address",
                "The address was confirmed over a year ago. Does it still hold?".into(),
                "If so, say `mayday place confirm NAME`. If you have moved, add the new place and confirm that.",
            ),
        }
    }
}
