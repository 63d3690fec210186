//! Counts the logins that each server has refused, across accounts and calls.
//!
//! fail2ban's stock jail for Asterisk bans an address at ten in ten minutes. To Asterisk an
//! anonymous INVITE is one too, since it matches no endpoint.

use std::net::IpAddr;
use std::time::Duration;

use super::Event;
use super::context::Context;
use crate::emergency::ladder::FailedLogins;

/// How long a [`FailedLogin`] counts.
pub const FAILED_LOGIN_WINDOW: Duration = Duration::from_secs(10 * 60);
/// More than this at all servers together changes no decision.
const MAX_REMEMBERED: usize = 64;
/// From this many on, a password that was refused is not given a second time.
const MOST_SECOND_ANSWERS: usize = 2;
/// From this many on, only a registration tries a password that keeps being refused.
const NEAR_BAN: usize = 7;

/// A request that a server will have logged as a failed login.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct FailedLogin {
    /// The server's address.
    pub server: IpAddr,
    /// What it says of the next request.
    pub kind: LoginKind,
}

/// What was refused. Each kind counts towards a ban.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoginKind {
    /// A password, which was challenged again.
    Password,
    /// An anonymous call that was no test.
    Anonymous,
    /// A test call, or a 403 that may have had any cause. It rules out nothing for a real call.
    Other,
}

impl LoginKind {
    /// For a request with credentials that got this status.
    pub(super) fn of_credentials(status: u16) -> Self {
        if status == 403 { Self::Other } else { Self::Password }
    }
}

impl FailedLogin {
    /// One at `server`.
    pub fn new(server: IpAddr, kind: LoginKind) -> Self {
        Self { server, kind }
    }
}

impl Context {
    pub(super) fn note_failed_login(&mut self, login: FailedLogin) {
        self.failed_logins.push((login, self.now + FAILED_LOGIN_WINDOW));
        self.failed_logins.drain(..self.failed_logins.len().saturating_sub(MAX_REMEMBERED));
        self.events.push_back(Event::LoginFailed(login));
    }

    pub(super) fn failed_logins_at(&self, server: IpAddr) -> FailedLogins {
        let all = self.failed_logins.iter();
        let here = all.filter(|(login, until)| login.server == server && *until > self.now);
        let of = |kind| here.clone().filter(|each| each.0.kind == kind).count();
        let (passwords, anonymous) = (of(LoginKind::Password), of(LoginKind::Anonymous));
        FailedLogins { count: here.count(), passwords, anonymous }
    }

    /// Whether the password has been refused so often that giving it again would bring the ban.
    pub(super) fn is_near_ban(&self, server: IpAddr) -> bool {
        let FailedLogins { count, passwords, .. } = self.failed_logins_at(server);
        count >= NEAR_BAN && passwords > MOST_SECOND_ANSWERS
    }

    /// Whether to answer a second challenge, as some servers send when they only want a new nonce.
    pub(super) fn may_answer_again(&self, server: IpAddr) -> bool {
        let FailedLogins { count, passwords, .. } = self.failed_logins_at(server);
        passwords < MOST_SECOND_ANSWERS && count < 2 * MOST_SECOND_ANSWERS
    }
}
