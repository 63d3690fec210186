//! The class of a call, and the one table of what each class allows.

use crate::dial::Service;

/// How much depends on a call. One that replaces another, or follows its REFER, inherits the class.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum CallClass {
    /// Nothing depends on it.
    #[default]
    Ordinary,
    /// It tests the way to a PSAP.
    Test,
    /// A call for help.
    Emergency,
    /// It came with `Priority: psap-callback` (RFC 7090) while a callback was
    /// [expected](super::UserAgent::expects_callback).
    MarkedCallback,
    /// It came without that mark in the same time. Most PSAPs do not mark their callbacks.
    PossibleCallback,
}

/// What a [`CallClass`] allows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct CallPolicy {
    /// The far end is sent the location.
    pub sends_location: bool,
    /// Help is known to depend on it. Other calls give way, it is neither held nor transferred
    /// (RFC 6881 ED-66), and it gives up encryption before it gives up its media.
    pub is_vital: bool,
    /// Help may depend on it. A signalling failure does not end it while sound or text still
    /// arrives, and neither does a single press of a key or button.
    pub stays_up: bool,
    /// It cannot join a conference, and the user's ordinary rules for blocking, forwarding and
    /// answering do not apply to it. Text messages are shown in it.
    pub is_protected: bool,
    /// The user may record it.
    pub may_record: bool,
}

impl CallClass {
    /// The class of a call to `service`, or to anyone else.
    pub fn of(service: Option<&Service>) -> Self {
        match service {
            None => Self::Ordinary,
            Some(service) if service.is_test() => Self::Test,
            Some(_) => Self::Emergency,
        }
    }

    /// The table. Anyone can forge a callback (RFC 7090 5.3), so none is sent the location.
    pub fn policy(self) -> CallPolicy {
        #[rustfmt::skip]
        let (sends_location, is_vital, stays_up, is_protected, may_record) = match self {
            Self::Ordinary =>         (false, false, false, false, true),
            Self::Test =>             (true,  false, false, true,  false),
            Self::Emergency =>        (true,  true,  true,  true,  false),
            Self::MarkedCallback =>   (false, true,  true,  true,  false),
            Self::PossibleCallback => (false, false, true,  true,  true),
        };
        CallPolicy { sends_location, is_vital, stays_up, is_protected, may_record }
    }

    /// Whether it is a callback, marked or possible.
    pub fn is_callback(self) -> bool {
        matches!(self, Self::MarkedCallback | Self::PossibleCallback)
    }
}
