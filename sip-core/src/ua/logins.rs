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

/// A request that a server will have logged as a failed login.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct FailedLogin {
    /// The server's address.
    pub server: IpAddr,
    /// It was an anonymous INVITE, and not a password.
    pub anonymous: bool,
}

impl FailedLogin {
    /// One at `server`.
    pub fn new(server: IpAddr, anonymous: bool) -> Self {
        Self { server, anonymous }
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
        FailedLogins {
            count: here.clone().count(),
            anonymous: here.filter(|it| it.0.anonymous).count(),
        }
    }

    /// Whether to answer a second challenge, as some servers send when they only want a new nonce.
    pub(super) fn may_answer_again(&self, server: IpAddr) -> bool {
        self.failed_logins_at(server).count < MOST_SECOND_ANSWERS
    }
}
