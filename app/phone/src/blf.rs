//! BLF (busy lamp field) for the favourites, and directed pickup of a call that rings at one.

use std::collections::BTreeMap;

use sip_core::dial::is_dial_string;
use sip_core::ua::{Lamp, Target};

use crate::accounts::Accounts;
use crate::context::Context;
use crate::effect::Effect;
use mayday_model::phone::Dial;
use mayday_model::phone::report::Event;
use mayday_model::phone::state::Presence;
use mayday_model::settings::Settings;

/// What is known, by number and account.
#[derive(Default)]
pub(super) struct Blf(BTreeMap<(String, String), Lamp>);

/// The contacts are not read for a phone that uses no BLF.
pub(super) fn read_favourites(cx: &mut Context, settings: &Settings) {
    if settings.accounts.iter().any(|account| account.enabled && account.busy_lamps) {
        cx.ask(Effect::ReadFavourites);
    }
}

impl Blf {
    pub(super) fn on_lamp(
        &mut self,
        cx: &mut Context,
        account: String,
        number: String,
        lamp: Lamp,
    ) {
        let state = match lamp {
            Lamp::Free => "free",
            Lamp::Away => "away",
            Lamp::Busy => "busy",
            Lamp::Offline => "offline",
            Lamp::Ringing => "ringing",
            _ => "unknown",
        };
        self.0.insert((number.clone(), account.clone()), lamp);
        self.0.retain(|_, lamp| *lamp != Lamp::Unknown);
        cx.report(None, Event::Lamp { account, number, state });
    }

    /// By number. Where two accounts know one, the busier state is shown.
    pub(super) fn state(&self, accounts: &Accounts) -> BTreeMap<String, Presence> {
        let mut known: Vec<_> = self.0.iter().collect();
        known.sort_by_key(|(_, lamp)| **lamp);
        let shown = known.into_iter().map(|((number, account), &lamp)| {
            let pick_up = (lamp == Lamp::Ringing).then(|| pick_up(accounts, account, number));
            (number.clone(), Presence { lamp, pick_up: pick_up.flatten() })
        });
        shown.collect()
    }
}

/// A prefix and an extension must not add up to an emergency number.
fn pick_up(accounts: &Accounts, name: &str, number: &str) -> Option<Dial> {
    let account = accounts.get(Some(name))?;
    let extension = match Target::parse(number, &account.sip).ok()? {
        Target::Number(number) => number,
        Target::Uri(uri) => uri.number()?,
        _ => return None,
    };
    let text = format!("{}{extension}", account.stored.pickup_prefix.as_ref()?);
    let is_ordinary = Target::parse(&text, &account.sip).ok()?.service().is_none();
    (is_ordinary && is_dial_string(&extension)).then(|| Dial {
        account: Some(name.to_owned()),
        as_typed: true,
        ..Dial::new(text)
    })
}
