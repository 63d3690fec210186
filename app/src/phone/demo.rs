//! A phone on a lab network inside this process.

use std::net::Ipv4Addr;

use super::{Reach, Setup};
use crate::platform::secrets::Secrets;
use crate::store::Store;
use crate::store::settings::{Account, Settings};

impl Setup {
    /// The demo. It has a store and secrets of its own, in memory, so it cannot know a real account.
    pub(crate) fn demo(scenario: &str) -> Result<Self, String> {
        let mut setup = Self::new(Store::in_memory(Settings::default()), Secrets::in_memory());
        let account = setup.join_lab(scenario)?;
        setup
            .store
            .update_settings(|settings| settings.accounts = vec![account])
            .map_err(|error| error.to_string())?;
        Ok(setup)
    }

    /// Starts a lab, seals the phone in on loopback with it, and gives the account to use there.
    pub(crate) fn join_lab(&mut self, scenario: &str) -> Result<Account, String> {
        (self.reach, self.listen, self.secrets) =
            (Reach::Lab, (Ipv4Addr::LOCALHOST, 0).into(), Secrets::in_memory());
        Err(format!("the lab cannot run {scenario} yet"))
    }
}
