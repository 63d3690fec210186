//! Those whom a call can harm, and those who then harm the caller.

use std::time::{Duration, Instant};

/// The figures of Kamailio's stock `WITH_ANTIFLOOD` block.
pub(crate) const GUARD_WINDOW: Duration = Duration::from_secs(2);
pub(crate) const BANNED_AT_REQUESTS: usize = 16;
/// `maxretry` of fail2ban's stock jail for Asterisk.
pub(crate) const BANNED_AT_LOGINS: usize = 10;
const BAN: Duration = Duration::from_secs(300);

/// Where the caller is, which decides who else has a number like an emergency number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Country {
    /// 144 is the ambulance, and 112 the general number.
    Austria,
    /// 112 is a colleague's desk, unless a visitor dials it.
    UnitedStates,
    /// 119 is fire and ambulance, and 110 the police.
    Japan,
}

impl Country {
    pub(crate) fn code(self) -> &'static str {
        match self {
            Self::Austria => "AT",
            Self::UnitedStates => "US",
            Self::Japan => "JP",
        }
    }

    /// Whether someone other than the PSAP that the caller wants answers at `target`.
    pub(crate) fn is_someone_else(self, dialled: &str, target: &str) -> bool {
        match self {
            Self::Austria => false,
            Self::UnitedStates => target == "112" && dialled != "112",
            Self::Japan => target.ends_with("110"),
        }
    }
}

/// What happens to an INVITE that the network connects.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Psap {
    Answers,
    /// The trunk says 100, and rings only after this many seconds.
    BehindSlowTrunk(u64),
    /// The exchange rings by itself, and says 503 after 3 s, until this many seconds are over.
    BehindRingingGateway(u64),
    /// A bare 183, repeated, until the caller's turn comes after this many seconds.
    Queues(u64),
    /// It rings and then declines, this many times.
    Declines(usize),
}

/// Bans the phone for too many requests or failed logins, if it is switched on.
#[derive(Default)]
pub(crate) struct Guard {
    requests: Vec<Instant>,
    failed_logins: usize,
    pub(crate) banned_until: Option<Instant>,
}

impl Guard {
    pub(crate) fn admits(&mut self, now: Instant) -> bool {
        self.requests.retain(|time| now < *time + GUARD_WINDOW);
        self.requests.push(now);
        if self.requests.len() >= BANNED_AT_REQUESTS || self.failed_logins >= BANNED_AT_LOGINS {
            self.banned_until.get_or_insert(now + BAN);
        }
        self.banned_until.is_none_or(|until| now >= until)
    }

    pub(crate) fn note_failed_login(&mut self) {
        self.failed_logins += 1;
    }
}
