//! What is done with ordinary calls without asking, and the directories of contacts.

use std::path::PathBuf;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use url::Url;

use super::checks;
use crate::number_match::same_number;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Calls {
    /// Unset means that no call is answered by itself.
    #[serde(deserialize_with = "checks::ringing_time")]
    pub auto_answer_seconds: Option<u32>,
    /// Numbers and addresses. A `*` at the end stands for any further digits.
    #[serde(deserialize_with = "checks::callers")]
    pub blocked: Vec<String>,
    pub block_anonymous: bool,
    #[serde(deserialize_with = "checks::parsable::<_, Opening>")]
    pub open: Option<String>,
    pub open_when: OpenWhen,
    pub headset_buttons: bool,
    pub media_keys: bool,
}

impl Calls {
    pub fn block(&mut self, caller: String, blocked: bool) {
        self.blocked.retain(|each| !same_number(each, &caller));
        self.blocked.extend(blocked.then_some(caller));
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OpenWhen {
    Ringing,
    #[default]
    Answered,
}

/// What is opened on an incoming call.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Opening {
    /// A web address, in which `{number}` and `{name}` stand for the caller.
    Page(String),
    Program(PathBuf),
}

impl FromStr for Opening {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let lower = text.to_lowercase();
        if !text.contains("://") {
            // Windows hands these to its shell, which would read the caller's words as commands.
            let name = lower.trim_end_matches(['.', ' ']);
            return match [".bat", ".cmd"].iter().any(|ending| name.ends_with(ending)) {
                true => Err(format!("{text:?} would be run by a shell; name a program")),
                false => Ok(Self::Program(text.into())),
            };
        }
        let is_web = |url: &Url| ["http", "https"].contains(&url.scheme());
        let server = |caller| {
            let url = text.replace("{number}", caller).replace("{name}", caller);
            Url::parse(&url).ok().filter(is_web).map(|url| url.origin())
        };
        match (server("1"), server("2")) {
            (Some(one), Some(other)) if one == other => Ok(Self::Page(text.to_owned())),
            (Some(_), _) => Err(format!("in {text:?} a caller could choose the server")),
            _ => Err(format!(
                "{text:?} is not a web address, such as https://example.com/?n={{number}}"
            )),
        }
    }
}

/// An address book on a server. Its password is in the keyring.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Directory {
    #[serde(deserialize_with = "checks::name")]
    pub name: String,
    /// `https:` or `http:` for CardDAV; `ldaps:` or `ldap:`, with the base as its path, for LDAP.
    #[serde(deserialize_with = "checks::directory_address")]
    pub url: String,
    #[serde(default, deserialize_with = "checks::text")]
    pub user: Option<String>,
}

impl Directory {
    /// What its password is kept under. So no change of address can send it to another server.
    pub fn keyring_name(&self) -> String {
        let url = Url::parse(&self.url).ok();
        let server = url.as_ref().map(Url::authority).unwrap_or_default();
        format!("directory {} at {server}", self.user.as_deref().unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_opened_whose_server_or_commands_a_caller_could_choose() {
        for good in ["https://crm.example/find?n={number}&who={name}", "/usr/bin/pop up", "pop"] {
            assert!(good.parse::<Opening>().is_ok(), "{good}");
        }
        for bad in [
            "https://{name}/",
            "https://crm.example{number}",
            "http://localhost:{number}/",
            "file:///{name}",
            r"C:\pop.BAT",
            "pop.cmd. ",
        ] {
            assert!(bad.parse::<Opening>().is_err(), "{bad}");
        }
    }
}
