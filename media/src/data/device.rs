//! What the engine says of sound devices.

use std::fmt;

/// What a device is used as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// See [`Devices::microphone`](crate::Devices::microphone).
    Microphone,
    /// See [`Devices::speaker`](crate::Devices::speaker).
    Speaker,
    /// See [`Devices::ringer`](crate::Devices::ringer).
    Ringer,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Microphone => "microphone",
            Self::Speaker => "speaker",
            Self::Ringer => "ringer",
        })
    }
}

/// News about the devices. `Display` words it for the user.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum EngineEvent {
    /// No device can be opened. Calls go on without it, and the engine keeps trying.
    NoDevice {
        /// Which is missing.
        role: Role,
        /// What the system said.
        reason: String,
    },
    /// The device failed or is not there, and the default has taken over.
    DeviceReplaced {
        /// Which was replaced.
        role: Role,
        /// The device now in use.
        name: String,
    },
    /// The microphone gives nothing but zeros, as when permission to use it is denied.
    MicrophoneSilent,
    /// A device that was missing or silent works now.
    Recovered(Role),
    /// The audio met an internal error and was started again.
    Restarted,
}

impl fmt::Display for EngineEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoDevice { role: Role::Microphone, reason } => write!(f, "No microphone, so silence is sent: {reason}"),
            Self::NoDevice { role, reason } => write!(f, "No {role}, so nothing can be heard: {reason}"),
            Self::DeviceReplaced { role, name } => write!(f, "The {role} is not available. Using {name} instead."),
            Self::MicrophoneSilent => {
                f.write_str("The microphone gives no sound. Check that it is not muted and that Mayday may use it.")
            }
            Self::Recovered(role) => write!(f, "The {role} works again."),
            Self::Restarted => f.write_str("The audio was restarted after an internal error."),
        }
    }
}

/// What the system says of a device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceState {
    /// It is there, and not known to be muted.
    Present,
    /// It is muted, or its volume is zero. Only PulseAudio and PipeWire tell.
    Muted,
    /// There is none, or only a monitor source or the sound server's stand-in for a card.
    Missing,
}
