//! From the keyring's entries to the secret that an account logs in with.

use std::time::Duration;

use sip_core::auth;

use mayday_model::keyring::Unavailable;
use mayday_model::settings::{Account, Authentication};
use mayday_platform::secrets::{Kind, Secret, Secrets, aka_keys};

fn kinds(stored: &Account) -> &'static [Kind] {
    match stored.authentication {
        Authentication::Digest => &[Kind::Password],
        Authentication::Aka => &[Kind::AkaK, Kind::AkaOp, Kind::AkaOpc],
        Authentication::Sim => &[Kind::SimPin],
    }
}

/// Asks the keyring afresh. It blocks for up to `limit`.
pub(super) fn read_secret(
    stored: &Account,
    secrets: &Secrets,
    limit: Duration,
) -> Result<Option<auth::Secret>, Unavailable> {
    for kind in kinds(stored) {
        let read = secrets.read_again(&stored.name, *kind, limit);
        // A card may need no PIN, and then needs no keyring.
        if *kind != Kind::SimPin {
            read?;
        } else if secrets.known(&stored.name, *kind).is_none() {
            secrets.hold(&stored.name, *kind, Secret::new(""));
        }
    }
    Ok(known_secret(stored, secrets))
}

/// What is known of the account's secret by now. It never blocks.
pub(super) fn known_secret(stored: &Account, secrets: &Secrets) -> Option<auth::Secret> {
    let known = |kind| secrets.known(&stored.name, kind);
    Some(match stored.authentication {
        Authentication::Digest => {
            auth::Secret::Password(known(Kind::Password)?.expose().to_owned())
        }
        Authentication::Sim => {
            let mut card = auth::Card::default();
            card.reader.clone_from(&stored.sim_reader);
            card.pin = Some(known(Kind::SimPin)?.expose().to_owned());
            auth::Secret::Card(card)
        }
        Authentication::Aka => auth::Secret::Aka(aka_keys(known)?),
    })
}
