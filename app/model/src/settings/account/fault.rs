//! Wrong values that an account holds as they were written. Such an account is not used.

use super::{ACCOUNT_SETTINGS, Account, IfWrong, Setting};
use crate::storage;

pub struct Fault {
    pub setting: &'static Setting,
    /// The item's place in its list.
    pub index: usize,
    pub item: String,
    /// It does not repeat the item, which may be a URI with a password in it.
    pub cause: String,
}

#[derive(Debug, Clone)]
pub struct Reported(pub Option<storage::Error>);

/// An account is the same wherever in the file it stands.
impl PartialEq for Reported {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Account {
    pub fn faults(&self) -> impl Iterator<Item = Fault> {
        let kept = ACCOUNT_SETTINGS.iter().filter(|each| each.if_wrong == IfWrong::KeepForRepair);
        kept.flat_map(|setting| {
            (setting.read)(self).into_iter().enumerate().filter_map(move |(index, item)| {
                let cause = format!("{}: {}", setting.key, setting.item(&item).err()?);
                Some(Fault { setting, index, item, cause })
            })
        })
    }

    /// Why the account cannot be used, with the line if that is known.
    pub fn problem(&self) -> Option<String> {
        let fault = self.faults().next()?;
        let cause = self.reported.0.as_ref().map_or(fault.cause, ToString::to_string);
        Some(format!("account {:?} cannot be used: {cause}", self.name))
    }
}
