//! One account's secret. The keyring is asked again for as long as it is missing or wrong.

use std::time::{Duration, Instant};

use sip_core::auth::Secret;

use crate::context::Context;
use crate::effect::Effect;
use mayday_model::keyring::Unavailable;
use mayday_model::settings::Account;

/// Long enough for someone to answer a prompt to unlock the keyring. No call waits for it.
const PATIENCE: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_secs(5);
/// An answer slower than this came from a person at a prompt, who is left in peace for twice as
/// long each time.
const PROMPTED: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(300);

#[derive(Default)]
pub(super) struct Credential {
    pub(super) secret: Option<Secret>,
    /// Since when a question to the keyring is open.
    asked: Option<Instant>,
    /// How the last one ended.
    outcome: Option<Result<(), Unavailable>>,
    not_before: Option<Instant>,
    prompts: u32,
}

impl Credential {
    /// The keyring has not had its say yet, so a registration that lacks the secret has not failed.
    pub(super) fn is_pending(&self) -> bool {
        self.secret.is_none() && self.outcome.is_none()
    }

    pub(super) fn problem(&self) -> Option<&Unavailable> {
        self.outcome.as_ref()?.as_ref().err().filter(|_| self.secret.is_none())
    }

    pub(super) fn ask_at_once(&mut self) {
        self.not_before = None;
    }

    /// `refused` says that the server has asked for a secret, or for another one.
    pub(super) fn advance(&mut self, cx: &mut Context, account: &Account, refused: bool) {
        if let Some(asked) = self.asked {
            if cx.due(asked + PATIENCE) {
                self.outcome = Some(Err(Unavailable::NoAnswer));
            }
            if !cx.due(asked + LONGEST_RETRY) {
                return;
            }
        }
        let wanted = refused || self.is_pending() || self.problem().is_some();
        if wanted && self.not_before.is_none_or(|time| cx.due(time)) {
            self.asked = Some(cx.now.instant);
            cx.due(cx.now.instant + PATIENCE);
            cx.ask(Effect::ReadKeyring(Box::new(account.clone())));
        }
    }

    /// Gives the secret to use from now on.
    pub(super) fn on_answer(
        &mut self,
        now: Instant,
        result: Result<Option<Secret>, Unavailable>,
    ) -> Option<Secret> {
        let prompted = self.asked.take().is_some_and(|asked| now > asked + PROMPTED);
        self.prompts = if prompted { self.prompts.saturating_add(1) } else { 0 };
        let wait = RETRY.saturating_mul(2_u32.saturating_pow(self.prompts));
        self.not_before = Some(now + wait.min(LONGEST_RETRY));
        self.outcome = Some(result.as_ref().map(drop).map_err(Unavailable::clone));
        result.ok().flatten().or_else(|| self.secret.clone())
    }
}
