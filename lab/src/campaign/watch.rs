//! What a phone must achieve in a scenario, and whether it has.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use crate::scenario::UrnTreatment;
use crate::{Event, Scenario};

/// Long enough that the phone does not mistake the PSAP for a recording that hangs up early.
const CALL_LENGTH: Duration = Duration::from_secs(12);
/// The wait for the last messages of a call, and for anything that the phone does next.
const SETTLING: Duration = Duration::from_millis(1500);
const LONGEST_TRIAL: Duration = Duration::from_secs(120);

/// Something that the phone must achieve, which no single message shows.
pub(super) struct Goal {
    pub rule: &'static str,
    pub clause: &'static str,
    pub expected: &'static str,
    pub is_met: bool,
}

/// Follows the events of one scenario.
#[derive(Debug)]
pub struct Watch {
    pub(super) scenario: Scenario,
    /// The times of the first and the latest activity in this scenario.
    active: Option<(Instant, Instant)>,
    emergency_calls: BTreeSet<u64>,
    /// The calls that are connected, and since when. `None` once they are being ended.
    up: BTreeMap<u64, Option<Instant>>,
    connected: u32,
    was_heard: bool,
    security: Option<&'static str>,
    callback: Option<u64>,
    took_callback: bool,
    reached_echo: bool,
}

impl Watch {
    /// Before anything has happened.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            scenario: scenario.clone(),
            active: None,
            emergency_calls: BTreeSet::new(),
            up: BTreeMap::new(),
            connected: 0,
            was_heard: false,
            security: None,
            callback: None,
            took_callback: false,
            reached_echo: false,
        }
    }

    /// What is to be dialled.
    pub fn number(&self) -> &'static str {
        if self.scenario.emergency.every_number { "5550100" } else { "112" }
    }

    /// Whether the scenario means something only to a phone with an ISIM.
    pub fn needs_isim(&self) -> bool {
        self.scenario.registration.aka_bad_mac || self.scenario.requires_ipsec()
    }

    /// Whether the tester must answer a call afterwards.
    pub fn calls_back(&self) -> bool {
        self.scenario.answering_point.call_back_after_ms.is_some()
    }

    /// Whether a call to `echo` has come and gone, which shows that the phone talks to this lab.
    pub fn has_reached_echo(&self) -> bool {
        self.reached_echo && self.up.is_empty()
    }

    /// Takes one event.
    pub fn note(&mut self, now: Instant, event: &Event) {
        match event {
            Event::Registered { security, .. } => return self.security = Some(security),
            Event::Refused { request, .. } if !request.starts_with("INVITE") => return,
            Event::Deregistered { .. } | Event::Problem { .. } => return,
            Event::Call { call, procedure: Some(_), .. } => _ = self.emergency_calls.insert(*call),
            Event::CallingBack { call, .. } => self.callback = Some(*call),
            Event::Connected { call } => {
                self.up.insert(*call, Some(now));
                self.connected =
                    self.connected.saturating_add(u32::from(self.emergency_calls.contains(call)));
                self.took_callback |= self.callback == Some(*call);
                self.reached_echo |= !self.emergency_calls.contains(call);
            }
            Event::Ended { call, packets_received, .. } => {
                let was_up = self.up.remove(call).is_some() && self.emergency_calls.contains(call);
                self.was_heard |= was_up && packets_received.is_some_and(|count| count > 0);
            }
            _ => {}
        }
        self.active = Some((self.active.map_or(now, |times| times.0), now));
    }

    /// Starts the clock once the phone has been told to dial, in case no request ever arrives.
    pub fn start(&mut self, now: Instant) {
        self.active.get_or_insert((now, now));
    }

    /// True once for each call that has lasted long enough. The call taker should then hang up.
    pub fn should_hang_up(&mut self, now: Instant) -> bool {
        let mut calls = self.up.values_mut().rev();
        calls.any(|since| since.take_if(|since| now >= *since + CALL_LENGTH).is_some())
    }

    /// Whether all is achieved, or nothing has happened for `patience`.
    pub fn is_over(&self, now: Instant, patience: Duration) -> bool {
        let wait = if self.goals().iter().all(|goal| goal.is_met) { SETTLING } else { patience };
        self.active.is_some_and(|(first, last)| {
            self.up.is_empty() && now >= last + wait || now >= first + LONGEST_TRIAL
        })
    }

    /// The rules that a phone must break to get through, once the network has refused it.
    pub(super) fn waived(&self) -> &'static [&'static str] {
        let emergency = &self.scenario.emergency;
        let refuses_urn = emergency.refuse_urn.is_some() || emergency.urn != UrnTreatment::Served;
        if refuses_urn { &["request-uri", "to"] } else { &[] }
    }

    pub(super) fn goals(&self) -> Vec<Goal> {
        let (registration, answering_point) =
            (&self.scenario.registration, &self.scenario.answering_point);
        let goal = |applies: bool, rule, clause, expected, is_met| {
            applies.then_some(Goal { rule, clause, expected, is_met })
        };
        let goals = [
            goal(
                true,
                "connects",
                "TS 24.229 5.1.6.8",
                "the emergency call is answered",
                self.connected > 0,
            ),
            goal(
                self.connected > 0,
                "is-heard",
                "RFC 6881 ED-70",
                "the PSAP gets RTP",
                self.was_heard,
            ),
            goal(
                registration.require_ipsec && !registration.tamper_with_security_server,
                "registers-with-ipsec",
                "TS 24.229 5.1.1.5.1",
                "the phone registers with ipsec-3gpp",
                self.security == Some("ipsec-3gpp"),
            ),
            goal(
                registration.require_mediasec,
                "registers-with-mediasec",
                "TS 24.229 5.1.1.2.1",
                "the phone registers with media security",
                self.security.is_some(),
            ),
            goal(
                answering_point.transfer_after_ms.is_some(),
                "follows-transfer",
                "RFC 6881 ED-64",
                "the phone calls the second PSAP",
                self.connected > 1,
            ),
            goal(
                self.calls_back(),
                "takes-callback",
                "RFC 6881 ED-63",
                "the callback is answered",
                self.took_callback,
            ),
        ];
        goals.into_iter().flatten().collect()
    }
}
