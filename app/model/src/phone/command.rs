//! What the window and the command line ask of the phone.

use sip_core::emergency::{GeolocationStyle, Procedure};
use sip_core::location::Location;

use super::Notice;
use crate::buttons::Button;
use crate::memory::Volume;

/// A call's number in [`State`](super::State) and in reports.
pub type CallId = u64;

/// What [`Command::Dtmf`] can send.
const DTMF_DIGITS: &str = "0123456789*#ABCD";

/// The DTMF key that a character from any keyboard stands for.
pub fn dtmf_key(character: char) -> Option<char> {
    sip_core::dial::normalise(&character.to_string())
        .parse()
        .ok()
        .filter(|key| DTMF_DIGITS.contains(*key))
}

#[derive(Debug, Clone, PartialEq)]
pub enum Command {
    /// Calls what was typed. Any other call is held or, for an emergency, ended.
    Dial(Dial),
    /// Tests the way to a PSAP, on the named or the default account.
    TestCall(Option<String>),
    /// Any other call is held.
    Answer(CallId),
    /// Cancels, declines or ends a call. Also how the user says that the dialler's call connected.
    HangUp(CallId),
    /// Resuming one call holds the others, which is how calls are swapped.
    Hold(CallId, bool),
    Mute(CallId, bool),
    /// Sends a DTMF digit to the far end, and plays its tone.
    Dtmf(CallId, char),
    /// Ends the wait that a `;` in the dialled number asked for.
    SendWaitingDtmf(CallId),
    /// A blind transfer to what was typed.
    Transfer(CallId, String),
    /// An attended transfer: joins the far end of the first call to that of the second.
    Join(CallId, CallId),
    /// Joins the connected calls. Holding or muting any of them then does so to all.
    Conference,
    /// Keeps one member of the conference from being heard.
    Silence(CallId, bool),
    /// Hangs up on every member.
    EndConference,
    /// Starts or stops recording the call, or the conference that it is in.
    Record(CallId, bool),
    /// A button outside the window.
    Press(Button),
    SendMessage(OutgoingMessage),
    /// The favourites may have changed in the store.
    ContactsChanged,
    /// Reads this directory again now.
    ReadDirectory(String),
    /// Offers real-time text on a call that has none.
    AddText(CallId),
    /// Characters as they are typed. U+0008 erases one, and `\n` ends a line.
    SendText(CallId, String),
    /// Settings or secrets have been changed in the store.
    SettingsChanged,
    /// Registers this account afresh, whatever came of the last try.
    Register(String),
    /// The user is at this stored place now. An emergency call in progress passes it on.
    ConfirmPlace(String),
    Dismiss(Notice),
    /// Clears [`State::ended`](super::State::ended).
    DismissEnded,
    SetVolume(Volume),
    /// The system is ending the program, so no call that ends from now on was ended by the user.
    Terminated,
    TestSpeaker,
    /// Opens the microphone, so that its meter moves outside a call.
    TestMicrophone(bool),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Dial {
    pub text: String,
    /// The default account if unset.
    pub account: Option<String>,
    /// No rewrite rule applies.
    pub as_typed: bool,
    pub tester: Tester,
}

/// A text message to send.
#[derive(Debug, Clone, PartialEq)]
pub struct OutgoingMessage {
    pub to: String,
    pub text: String,
    /// The default account if unset.
    pub account: Option<String>,
}

impl Dial {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }
}

/// What a tester forces, for one call. The default forces nothing.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Tester {
    pub procedure: Option<Procedure>,
    pub no_fallback: bool,
    /// In place of the present location: this value or reference, or `Some(None)` for none at all.
    pub location: Option<Option<Location>>,
    pub style: Option<GeolocationStyle>,
}
