//! Readiness, from what was last heard of the servers, the calls, the devices and the location.

use jiff::{SignedDuration, Timestamp};

use crate::Region;
use crate::account_config::route_name;
use crate::devices::Devices;
use mayday_model::location::{Choice, NoPlace, Snapshot, Source};
use mayday_model::memory::{Check, Memory};
use mayday_model::phone::state::{Account, Registration};
use mayday_model::phone::{Gap, Readiness};

/// People take their router with them when they move.
const ADDRESS_LIFETIME: SignedDuration = SignedDuration::from_hours(365 * 24);
/// Many providers have no test service, and a warning that never goes teaches people to ignore all.
const FAILED_TEST_LIFETIME: SignedDuration = SignedDuration::from_hours(30 * 24);

pub(super) struct ReadinessInputs<'a> {
    pub(super) accounts: &'a [Account],
    pub(super) memory: &'a Memory,
    pub(super) devices: &'a Devices,
    pub(super) location: &'a Snapshot,
    pub(super) region: &'a Region,
    pub(super) now: Timestamp,
}

impl ReadinessInputs<'_> {
    pub(super) fn readiness(&self) -> Readiness {
        // An emergency call tries every account, so one good one is enough.
        let good = self.accounts.iter().find(|account| self.account_gap(account).is_none());
        let account_gap = match (good, self.accounts.first()) {
            (Some(_), _) => None,
            (None, Some(default)) => self.account_gap(default),
            (None, None) => Some(Gap::NoAccount),
        };
        let mut gaps: Vec<_> = account_gap.into_iter().collect();
        gaps.extend(self.devices.faults().into_iter().map(Gap::Device));
        gaps.extend(self.location_gap());
        gaps.extend((!self.devices.are_known()).then_some(Gap::CheckingDevices));
        let of_account = self.accounts.first().map(|account| account.dialling.numbers.clone());
        let passed = good.and_then(|account| self.last_check(account)).filter(|check| check.passed);
        Readiness {
            location: self.location.clone(),
            numbers: of_account.unwrap_or_else(|| self.region.numbers()),
            gaps,
            tested: passed.map(|check| check.time),
        }
    }

    fn account_gap(&self, account: &Account) -> Option<Gap> {
        let registers = !matches!(account.registration, Registration::NotNeeded(_));
        match (account.registration.outcome(), self.last_check(account)) {
            (None, _) => Some(Gap::Registering),
            (Some(Err(failure)), _) if registers => Some(Gap::NotRegistered(failure.clone())),
            (Some(Err(failure)), _) => Some(Gap::Unreachable(failure.clone())),
            (_, None | Some(Check { passed: true, .. })) => None,
            (_, Some(Check { test: false, time, .. })) => Some(Gap::EmergencyCallFailed(time)),
            (_, Some(Check { time, .. })) => (self.now.duration_since(time) < FAILED_TEST_LIFETIME)
                .then_some(Gap::TestCallFailed(time)),
        }
    }

    fn last_check(&self, account: &Account) -> Option<Check> {
        self.memory.checks.get(&route_name(&account.dialling)).copied()
    }

    fn location_gap(&self) -> Option<Gap> {
        let is_old = |time| self.now.duration_since(time) > ADDRESS_LIFETIME;
        match &self.location.choice {
            None => Some(Gap::NoLocation(self.location.no_place.unwrap_or(NoPlace::NoneEntered))),
            Some(choice) if choice.is_coarse() => Some(Gap::CoarseLocation),
            Some(Choice { source: Source::Place(name), location }) => {
                location.timestamp().is_some_and(is_old).then(|| Gap::OldAddress(name.clone()))
            }
            Some(_) => None,
        }
    }
}
