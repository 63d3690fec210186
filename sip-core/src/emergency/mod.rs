//! The decisions of an emergency call (TS 24.229 5.1.6, RFC 6881), apart from their execution.

mod alternative_service;
pub(crate) mod conveyance;
pub(crate) mod ladder;

pub use alternative_service::{Action, AlternativeService};
pub use conveyance::GeolocationStyle;

/// Under which identity an emergency INVITE is sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Procedure {
    /// Within an ordinary registration (5.1.6.8.4).
    Registered,
    /// Within an emergency registration (5.1.6.8.3).
    EmergencyRegistered,
    /// With the user's identity but no registration, answering challenges.
    Unregistered,
    /// With no registration and no identity (5.1.6.8.2).
    Anonymous,
}

impl Procedure {
    /// Every procedure.
    pub const ALL: &[Self] =
        &[Self::Registered, Self::EmergencyRegistered, Self::Unregistered, Self::Anonymous];

    /// The name in events and options.
    pub fn name(self) -> &'static str {
        match self {
            Self::Registered => "registered",
            Self::EmergencyRegistered => "emergency-registered",
            Self::Unregistered => "unregistered",
            Self::Anonymous => "anonymous",
        }
    }
}
