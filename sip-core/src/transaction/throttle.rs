//! Keeps the rate of requests to each address below what a flood guard bans.
//!
//! Kamailio's stock guard (pike) bans an address for five minutes at its 16th request in 2 s. It
//! counts retransmissions, ACK and CANCEL too.

use std::collections::{HashMap, VecDeque};
use std::net::IpAddr;
use std::time::{Duration, Instant};

use crate::message::{Method, Request};

const WINDOW: Duration = Duration::from_secs(2);
/// The most requests in any one window.
const BURST: usize = 12;
/// How many more each further window allows.
const SUSTAINED: usize = 8;
/// Room is kept for the CANCEL and ACK of so many open INVITEs, since neither can be held back.
const MOST_OPEN_INVITES: usize = 2;
/// Ten windows' worth. What is older no longer limits anything that matters.
const REMEMBERED: usize = BURST + 9 * SUSTAINED;

/// How readily a request gives way. The most urgent comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Urgency {
    /// It ends or confirms something, so holding it back would keep a phone ringing.
    Immediate,
    /// It belongs to a call, or to an emergency registration.
    Call,
    /// An ordinary registration, or an INVITE that no response has asked for. It leaves room for
    /// one that is asked for.
    Speculative,
    /// DTMF, messages and the like, which leave room for a call with its challenge.
    Routine,
    /// New subscriptions, which leave room for all that.
    Background,
}

impl Urgency {
    pub(super) fn of(request: &Request) -> Self {
        let has = |name| request.headers.get(name).is_some();
        let is_emergency =
            || request.headers.address("Contact").is_some_and(|it| it.uri.params.has("sos"));
        match request.method {
            Method::Ack | Method::Prack | Method::Cancel | Method::Bye => Self::Immediate,
            // It reports on a transfer, and the BYE that follows must not overtake it.
            Method::Notify => Self::Immediate,
            Method::Register if !is_emergency() => Self::Speculative,
            // One that answers a challenge goes before its nonce is stale.
            Method::Subscribe if !has("Authorization") && !has("Proxy-Authorization") => {
                Self::Background
            }
            Method::Subscribe | Method::Message | Method::Info | Method::Options => Self::Routine,
            _ => Self::Call,
        }
    }

    fn headroom(self) -> usize {
        match self {
            Self::Immediate | Self::Call => 0,
            Self::Speculative => 2,
            Self::Routine => 4,
            Self::Background => 6,
        }
    }
}

/// When each recent request left, newest first.
#[derive(Debug, Default)]
pub(super) struct Throttle(HashMap<IpAddr, VecDeque<Instant>>);

impl Throttle {
    pub(super) fn note(&mut self, now: Instant, server: IpAddr) {
        let is_recent = |time: &Instant| now < *time + 10 * WINDOW;
        self.0.retain(|_, times| times.front().is_some_and(is_recent));
        let times = self.0.entry(server).or_default();
        times.push_front(now);
        times.truncate(REMEMBERED);
    }

    /// When the next request may leave, which may be long past. `open_invites` are the others that
    /// have no final response.
    pub(super) fn free_at(
        &self,
        server: IpAddr,
        urgency: Urgency,
        open_invites: usize,
    ) -> Option<Instant> {
        let owed = open_invites.min(MOST_OPEN_INVITES).saturating_mul(2);
        // The request itself, and the ACK that it may need.
        let needed = urgency.headroom().max(owed).saturating_add(2);
        let times = self.0.get(&server).filter(|_| urgency != Urgency::Immediate)?;
        let expiries = times.iter().zip(1_usize..).filter_map(|(time, count)| {
            let excess = count.saturating_add(needed).checked_sub(BURST + 1)?;
            Some(*time + WINDOW.saturating_mul((excess / SUSTAINED).saturating_add(1) as u32))
        });
        expiries.max()
    }
}
