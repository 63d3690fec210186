//! The checks that settings name. Each takes one item, and gives it in its usual spelling.

use std::str::FromStr;

use mayday_codec::turn::TurnUri;
use sip_core::certificate::Fingerprint;
use sip_core::ipsec::Suite;
use sip_core::{dhcp, dial};

use super::{proxy_uri, user_uri};
use crate::settings::checks;

type Checked = Result<String, String>;

pub(super) fn user(text: &str) -> Checked {
    Ok(user_uri(text)?.to_string())
}

pub(super) fn proxy(text: &str) -> Checked {
    let uri = proxy_uri(text)?;
    Ok(if dhcp::is_proxy(&uri) { "dhcp".into() } else { uri.to_string() })
}

pub(super) fn number(text: &str) -> Checked {
    if text.is_empty() || dial::is_dial_string(&dial::normalise(text)) {
        Ok(text.to_owned())
    } else {
        Err(format!("{text:?} is not a number to dial, such as \"2222\""))
    }
}

pub(super) fn rewrite_rule(text: &str) -> Checked {
    let (from, to) = text.split_once('=').ok_or("write a rule as +44=0")?;
    let [from, to] = [from, to].map(str::trim);
    match [from, to].into_iter().find(|start| !dial::is_dial_string(&format!("{start}0"))) {
        Some(wrong) => Err(format!("{wrong:?} is not the start of a number, such as \"+44\"")),
        None => Ok(format!("{from}={to}")),
    }
}

pub(super) fn expiry(text: &str) -> Checked {
    let seconds = text.parse().map_err(|_| format!("{text:?} is not a number of seconds"))?;
    checks::seconds_within(seconds, 30, 600_000).map(|seconds| seconds.to_string())
}

pub(super) fn parsable<T: FromStr<Err: ToString> + ToString>(text: &str) -> Checked {
    text.parse::<T>().map(|value| value.to_string()).map_err(|error| error.to_string())
}

pub(super) fn fingerprint(text: &str) -> Checked {
    parsable::<Fingerprint>(text)
}

pub(super) fn ipsec_algorithm(text: &str) -> Checked {
    parsable::<Suite>(text)
}

pub(super) fn turn_server(text: &str) -> Checked {
    text.parse::<TurnUri>().map(|_| text.to_owned()).map_err(|error| error.to_string())
}
