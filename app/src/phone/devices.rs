//! What can be wrong with the sound devices.

/// In order of gravity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DeviceFault {
    NoMicrophone,
    MutedMicrophone,
    /// It gave nothing but zeros when it was last listened to.
    SilentMicrophone,
    NoSpeaker,
    MutedSpeaker,
}

impl DeviceFault {
    pub(crate) fn is_of_microphone(self) -> bool {
        !matches!(self, Self::NoSpeaker | Self::MutedSpeaker)
    }

    /// A name for scripts, then the problem and its remedy in English.
    pub(super) fn explain(self) -> (&'static str, &'static str, &'static str) {
        const PLUG_IN: &str = "Plug one in, or choose another under Settings, Audio.";
        const UNMUTE: &str = "Unmute it in the system's sound settings.";
        match self {
            Self::NoMicrophone => {
                ("no_microphone", "No microphone, so you cannot be heard.", PLUG_IN)
            }
            Self::MutedMicrophone => {
                ("muted_microphone", "The microphone is muted, so you cannot be heard.", UNMUTE)
            }
            Self::SilentMicrophone => (
                "silent_microphone",
                "The microphone gives only silence.",
                "Unmute it, and allow Mayday to use it in the system's privacy settings.",
            ),
            Self::NoSpeaker => ("no_speaker", "No speaker, so nothing can be heard.", PLUG_IN),
            Self::MutedSpeaker => {
                ("muted_speaker", "The speaker is muted, so nothing can be heard.", UNMUTE)
            }
        }
    }
}
