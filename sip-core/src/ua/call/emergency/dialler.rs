//! The program that stands in for the circuit-switched domain. It is run once in a call.

use std::time::{Duration, Instant};

use super::EmergencyCall;
use crate::ua::CallEvent;
use crate::ua::context::Context;

const DIALLER_TIME: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialler {
    Unused,
    Running { until: Instant },
    Spent,
}

impl EmergencyCall {
    /// Returns whether it was started.
    pub(super) fn start_dialler(&mut self, cx: &mut Context) -> bool {
        let (Dialler::Unused, Some(account)) = (self.dialler, self.accounts.first()) else {
            return false;
        };
        // The dialler has no outside-line prefix, and no use for a SIP user name.
        let known = |digits: &&str| account.numbers.iter().any(|(number, _)| number == *digits);
        let dialled = self.destination.dialled.as_deref();
        let local = dialled.and_then(|digits| account.numbers.local_form(digits));
        let number = local.or(dialled.filter(known)).unwrap_or(account.numbers.general_number());
        cx.emit(self.call, CallEvent::UseDialler(number.to_owned()));
        self.dialler = Dialler::Running { until: cx.now + DIALLER_TIME };
        true
    }

    /// Starts it as the last of the other ways, unless an INVITE may be about to reach the PSAP. A
    /// typed URN never becomes digits.
    pub(super) fn fall_back_on_dialler(&mut self, cx: &mut Context) -> bool {
        self.destination.dialled.is_some() && !self.is_proceeding() && self.start_dialler(cx)
    }

    pub(super) fn awaits_dialler(&self, cx: &mut Context) -> bool {
        matches!(self.dialler, Dialler::Running { until } if !cx.due(until))
    }

    pub(in crate::ua) fn dialler_failed(&mut self) {
        self.dialler = Dialler::Spent;
    }
}
