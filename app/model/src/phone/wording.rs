//! What warnings, notices and gaps need to word themselves. Their sentences stand in `assets/i18n`
//! alone, and serve both the window and the JSON events.

use jiff::Timestamp;
use sip_core::auth::CardError;
use sip_core::net::FlowError;
use sip_core::sdp::SdpError;
use sip_core::ua::{Failure, IpsecFailure};

use crate::language::{Language, tr};

/// Who a text is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    /// The window, in the user's language and with little room.
    User,
    /// Events and the command line: English whatever the locale, with technical detail, uncut.
    Script,
}

impl Audience {
    pub(super) fn language(self) -> Language {
        match self {
            Self::User => Language::chosen(),
            Self::Script => Language::ENGLISH,
        }
    }

    /// Text that is not ours, of which the window shows `limit` characters at most.
    pub(super) fn quote(self, text: &(impl ToString + ?Sized), limit: usize) -> String {
        match self {
            Self::User => foreign(&text.to_string(), limit),
            Self::Script => text.to_string(),
        }
    }

    /// A number or address. The window leaves out the scheme, which only machines need.
    pub fn address(self, remote: &str) -> String {
        let bare = ["sip:", "sips:", "tel:"].iter().find_map(|scheme| remote.strip_prefix(scheme));
        self.quote(bare.filter(|_| self == Self::User).unwrap_or(remote), 64)
    }

    /// The local date.
    pub fn day(self, time: Timestamp) -> String {
        let local = time.to_zoned_datetime(jiff::tz::TimeZone::system());
        match self {
            Self::User => local.strftime(&tr!("format-date")).to_string(),
            Self::Script => local.date().to_string(),
        }
    }

    /// A script gets a whole sentence, and after it any detail, which exists in English alone.
    pub(super) fn with_detail(self, text: String, detail: Option<String>) -> String {
        match self {
            Self::User => text,
            Self::Script => followed_by(text, detail),
        }
    }
}

/// Headings have no full stop of their own.
pub(super) fn followed_by(mut text: String, next: Option<String>) -> String {
    if !text.ends_with(['.', '?', '…']) {
        text.push('.');
    }
    next.into_iter().fold(text, |text, next| format!("{text} {next}"))
}

/// Text from a file or the network, as one line of at most `limit` characters. It loses what could
/// reorder our own text, pile marks over it, or draw one of our glyphs.
pub fn foreign(text: &str, limit: usize) -> String {
    let (mut tame, mut length, mut marks) = (String::new(), 0_usize, 0_u8);
    for c in text.trim().chars() {
        marks = if unicode_normalization::char::is_combining_mark(c) {
            marks.saturating_add(1)
        } else {
            0
        };
        let steers = matches!(
            c,
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        );
        let blank = c.is_whitespace() || c.is_control();
        if steers
            || marks > 3
            || ('\u{e000}'..='\u{f8ff}').contains(&c)
            || blank && tame.ends_with(' ')
        {
            continue;
        }
        if length == limit {
            return tame + "…";
        }
        tame.push(if blank { ' ' } else { c });
        length = length.saturating_add(1);
    }
    tame
}

/// In the user's language, with no status code.
pub fn failure(failure: &Failure) -> String {
    tr!(match failure {
        Failure::NoServer => "failure-no-server",
        Failure::Network(FlowError::Certificate) => "failure-certificate",
        Failure::Network(FlowError::Silent) => "failure-silent",
        Failure::Network(_) => "failure-unreachable",
        Failure::NoPassword => "failure-no-password",
        Failure::WrongPassword => "failure-wrong-password",
        Failure::Media(SdpError::UnknownHost) => "failure-media-host",
        Failure::Media(SdpError::WrongFingerprint | SdpError::NoHandshake) => "failure-handshake",
        Failure::Media(SdpError::NoEncryption) => "failure-encryption",
        Failure::Media(_) | Failure::Refused { status: 488 | 606, .. } => "failure-media",
        Failure::Refused { status: 486 | 600, .. } => "failure-busy",
        Failure::Refused { status: 603, .. } => "failure-declined",
        Failure::Refused { status: 404 | 410 | 484 | 604, .. } => "failure-no-number",
        Failure::Refused { status: 408 | 480 | 487, .. } => "failure-no-answer",
        Failure::Refused { status: 401..=403 | 407, .. } => "failure-forbidden",
        Failure::Refused { status: 500..600, .. } => "failure-server",
        Failure::Ipsec(IpsecFailure::NeedsAka) => "failure-ipsec-aka",
        Failure::Ipsec(IpsecFailure::NeedsRawSocket) => "failure-ipsec-right",
        Failure::Ipsec(IpsecFailure::Blocked) => "failure-ipsec-blocked",
        Failure::Ipsec(_) => "failure-ipsec",
        Failure::Card(CardError::NoService | CardError::NoCard) => "failure-no-sim",
        Failure::Card(CardError::PinNeeded) => "failure-pin-needed",
        Failure::Card(CardError::WrongPin | CardError::PinAtRisk) => "failure-pin-wrong",
        Failure::Card(_) => "failure-sim",
        _ => "failure-refused",
    })
}
