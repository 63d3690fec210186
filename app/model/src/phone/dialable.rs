//! Addresses as the user would dial them.

use sip_core::dial::is_dial_string;
use sip_core::message::Uri;

/// The shortest text that calls `uri`: its number, if that means the same in the domain of `own`.
pub fn dialable(uri: &Uri, own: Option<&Uri>) -> String {
    let in_own_domain =
        own.is_none_or(|own| own.host().eq_ignore_ascii_case(uri.host()) || uri.ip().is_some());
    match uri.number().filter(|number| is_dial_string(number)) {
        Some(number) if !uri.is_sip() || in_own_domain || number.starts_with('+') => number,
        _ => uri.bare().to_string(),
    }
}
