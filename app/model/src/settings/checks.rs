//! Rules for values. They run while the file is parsed, so that an error has its line.

use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use sip_core::dial;
use sip_core::location::{self, Civic, Position};
use sip_core::ua::{self, Target};

use super::Settings;

/// Digits may be written with or without quotes, as `HNO = 12`.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected text in quotes")]
enum Text {
    Quoted(String),
    Bare(u64),
}

impl From<Text> for String {
    fn from(text: Text) -> Self {
        match text {
            Text::Quoted(text) => text,
            Text::Bare(number) => number.to_string(),
        }
    }
}

/// Optional text that passes `check`. Blank text counts as none.
fn optional<'de, D: Deserializer<'de>>(
    input: D,
    check: impl FnOnce(String) -> Result<String, String>,
) -> Result<Option<String>, D::Error> {
    let text = Some(String::from(Text::deserialize(input)?)).filter(|text| !text.trim().is_empty());
    text.map(check).transpose().map_err(D::Error::custom)
}

/// Optional text that may be all digits.
pub(super) fn text<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    name(input).map(Some)
}

pub(super) fn name<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    Text::deserialize(input).map(String::from)
}

pub(super) fn seconds<'de, D: Deserializer<'de>, const MIN: u32, const MAX: u32>(
    input: D,
) -> Result<u32, D::Error> {
    seconds_within(u32::deserialize(input)?, MIN, MAX).map_err(D::Error::custom)
}

pub(super) fn seconds_within(seconds: u32, min: u32, max: u32) -> Result<u32, String> {
    let valid = (min..=max).contains(&seconds).then_some(seconds);
    valid.ok_or_else(|| format!("{seconds} is not from {min} to {max} seconds"))
}

pub(super) fn ringing_time<'de, D: Deserializer<'de>>(input: D) -> Result<Option<u32>, D::Error> {
    seconds::<D, 0, 60>(input).map(Some)
}

pub(super) fn text_scale<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    let scale = Some(f64::deserialize(input)?).filter(|scale| (0.5..=3.0).contains(scale));
    scale.ok_or_else(|| D::Error::custom("the text scale is not from 0.5 to 3.0"))
}

pub(super) fn country<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    optional(input, |text| {
        dial::country_code(&text).ok_or(format!("{text:?} is not a country code, such as AT or US"))
    })
}

pub(super) fn web_address<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    optional(input, |text| match url::Url::parse(&text) {
        Ok(url) if ["https", "http"].contains(&url.scheme()) => Ok(text),
        _ => Err(format!("{text:?} is not a web address, such as https://lis.example.com/held")),
    })
}

pub(super) fn position<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    optional(input, |text| match text.parse::<Position>() {
        // Earlier releases took these, so the file must still open. Such a position is never sent.
        Ok(_) | Err(location::Error::Doubtful(_)) => Ok(text),
        Err(error) => Err(error.to_string()),
    })
}

/// Text that is kept as it was written, if it can be read as a `T`.
pub(super) fn parsable<'de, D: Deserializer<'de>, T: FromStr<Err: ToString>>(
    input: D,
) -> Result<Option<String>, D::Error> {
    optional(input, |text| text.parse::<T>().map(|_| text).map_err(|error| error.to_string()))
}

pub(super) fn callers<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    let check = |text: String| {
        let is_valid = match text.trim().strip_suffix('*') {
            Some(start) => dial::is_dial_string(&dial::normalise(start)),
            None => Target::parse(&text, &ua::Account::new("")).is_ok(),
        };
        let hint = format!("{text:?} is not a number, a SIP address, or digits and a *");
        is_valid.then_some(text).ok_or_else(|| D::Error::custom(hint))
    };
    Vec::<Text>::deserialize(input)?.into_iter().map(String::from).map(check).collect()
}

pub(super) fn directory_address<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    let text = String::deserialize(input)?;
    let is_known = |url: &url::Url| ["https", "http", "ldaps", "ldap"].contains(&url.scheme());
    let cause = match url::Url::parse(&text).ok().filter(|url| is_known(url) && url.has_host()) {
        Some(url) if url.authority().contains('@') => {
            "a user or password does not belong in the address"
        }
        Some(url) if url.scheme().starts_with("ldap") && url.query().is_some() => {
            "an LDAP address ends with its base, and has no filter"
        }
        Some(_) => return Ok(text),
        None => {
            "write a directory's address as https://dav.example.com/ or ldaps://ldap.example.com/dc=example,dc=com"
        }
    };
    Err(D::Error::custom(cause))
}

pub(super) fn address<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<BTreeMap<String, String>, D::Error> {
    let elements = BTreeMap::<String, Text>::deserialize(input)?.into_iter();
    let elements: BTreeMap<_, String> = elements.map(|(key, value)| (key, value.into())).collect();
    Civic::from_pairs(&elements).map_err(D::Error::custom)?;
    Ok(elements)
}

/// The first broken rule that spans values: the list, the index in it, and the cause.
pub fn entries(settings: &Settings) -> Option<(&'static str, usize, String)> {
    let nowhere = settings.places.iter().position(|p| p.position.is_none() && p.address.is_empty());
    names("accounts", settings.accounts.iter().map(|account| &account.name))
        .or_else(|| names("places", settings.places.iter().map(|place| &place.name)))
        .or_else(|| names("directories", settings.directories.iter().map(|each| &each.name)))
        .or_else(|| Some(("places", nowhere?, "a place needs an address or a position".into())))
}

fn names<'a>(
    list: &'static str,
    names: impl Iterator<Item = &'a String>,
) -> Option<(&'static str, usize, String)> {
    let mut seen = BTreeSet::new();
    names.enumerate().find_map(|(index, name)| {
        let cause = if name.trim().is_empty() || name.contains(char::is_control) {
            format!("each of the {list} needs a name of one line")
        } else if !seen.insert(name.trim().to_lowercase()) {
            format!("one of the {list} is already named {name:?}")
        } else {
            return None;
        };
        Some((list, index, cause))
    })
}
