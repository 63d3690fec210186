//! The sounds that the phone makes by itself.

/// A local tone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tone {
    /// An incoming call, on the ringer device. Repeats until stopped.
    Ring,
    /// The far end is ringing. Repeats until stopped.
    Ringback,
    /// A second call is coming in. Repeats until stopped.
    CallWaiting,
    /// The call was refused or failed. Ends by itself.
    Busy,
    /// The short sound of a key; silent for a character that is no key.
    Key(char),
    /// A chime for trying the speaker. Ends by itself.
    SpeakerTest,
    /// A call has been answered for the user. Ends by itself.
    AutoAnswer,
}
