//! Buttons outside the window, and the lights beside them.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Button {
    Answer,
    /// Declines the call that rings, or ends the present one.
    HangUp,
    /// Ends the present call, and leaves one that rings alone.
    OnHook,
    /// Answers the call that rings, or ends the present one.
    AnswerOrEnd,
    ToggleMute,
    Mute(bool),
}

/// What a headset is told of the calls. Most send no press until they are told of one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Lights {
    pub ringing: bool,
    pub off_hook: bool,
    pub muted: bool,
}
