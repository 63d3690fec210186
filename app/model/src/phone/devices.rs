//! What can be wrong with the sound devices.

use super::wording::Audience;
use crate::language::tr;

/// In order of gravity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DeviceFault {
    NoMicrophone,
    MutedMicrophone,
    /// It gave nothing but zeros when it was last listened to.
    SilentMicrophone,
    NoSpeaker,
    MutedSpeaker,
}

impl DeviceFault {
    pub fn is_of_microphone(self) -> bool {
        !matches!(self, Self::NoSpeaker | Self::MutedSpeaker)
    }

    /// Its name for scripts.
    pub fn kind(self) -> &'static str {
        match self {
            Self::NoMicrophone => "no_microphone",
            Self::MutedMicrophone => "muted_microphone",
            Self::SilentMicrophone => "silent_microphone",
            Self::NoSpeaker => "no_speaker",
            Self::MutedSpeaker => "muted_speaker",
        }
    }

    pub fn words(self, audience: Audience) -> String {
        tr!(in audience.language(), &format!("gap-{}", self.kind().replace('_', "-")))
    }

    /// For the command line. The window has a button instead.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::NoMicrophone | Self::NoSpeaker => {
                "Plug one in, or choose another under Settings, Audio."
            }
            Self::MutedMicrophone | Self::MutedSpeaker => {
                "Unmute it in the system's sound settings."
            }
            Self::SilentMicrophone => {
                "Unmute it, and allow Mayday to use it in the system's privacy settings."
            }
        }
    }
}
