//! What every part of the user agent shares.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use super::flows::Flows;
use super::media::AcceptedProfiles;
use super::{
    Account, CallEvent, CallId, Event, FailedLogin, Failure, Profile, Settings, Whereabouts,
};
use crate::Random;
use crate::auth::{Authenticator, CardAnswers};
use crate::ipsec::Stack;
use crate::message::{Headers, Params, Response, Uri, Via};
use crate::net::{Flow, Transport};
use crate::transaction::{Incoming, Transactions};

pub(super) const ALLOW: &str =
    "INVITE, ACK, CANCEL, BYE, OPTIONS, UPDATE, PRACK, INFO, REFER, NOTIFY";
pub(super) const USER_AGENT: &str = concat!("Mayday/", env!("CARGO_PKG_VERSION"));

pub(super) struct Context {
    pub now: Instant,
    pub random: Random,
    pub settings: Settings,
    pub whereabouts: Whereabouts,
    /// As they are now. A call keeps the account that it began with, but uses the newest secret.
    pub accounts: Vec<Arc<Account>>,
    pub transactions: Transactions,
    pub flows: Flows,
    pub ipsec: Stack,
    pub card_answers: CardAnswers,
    /// Connections that have gone silent. Each is closed, unless a call is using it.
    pub doubtful_connections: Vec<Flow>,
    /// Request-URIs at which an emergency call was cut short, and until when that counts.
    pub doubted_uris: Vec<(Uri, Instant)>,
    /// Each with the time until which it counts.
    pub failed_logins: Vec<(FailedLogin, Instant)>,
    pub profiles: AcceptedProfiles,
    pub events: VecDeque<Event>,
    /// The earliest time that [`due`](Self::due) was asked about and that is still to come.
    pub wake: Option<Instant>,
}

impl Context {
    /// Whether `time` has come. If not, the user agent will be woken for it; so a part has no
    /// timers to start or stop, and only looks at the clock whenever it is advanced.
    pub(super) fn due(&mut self, time: Instant) -> bool {
        if time > self.now {
            self.wake = Some(self.wake.map_or(time, |wake| wake.min(time)));
        }
        time <= self.now
    }

    pub(super) fn emit(&mut self, call: CallId, event: CallEvent) {
        self.events.push_back(Event::Call(call, event));
    }

    pub(super) fn doubt(&mut self, uri: Uri, until: Instant) {
        self.doubted_uris.retain(|each| each.1 > self.now && each.0 != uri);
        self.doubted_uris.push((uri, until));
    }

    pub(super) fn doubts(&self, uri: &Uri) -> bool {
        self.doubted_uris.iter().any(|each| each.1 > self.now && each.0.equivalent(uri))
    }

    pub(super) fn via(&mut self, flow: &Flow, local: SocketAddr) -> Via {
        Via::new(flow.transport, local, &self.random.branch())
    }

    pub(super) fn respond(&mut self, incoming: &Incoming, response: Response) {
        let response = response.tagged(&self.random.token());
        self.transactions.respond(self.now, incoming.id, &response);
    }

    /// The value of `+sip.instance`.
    pub(super) fn instance(&self) -> String {
        format!("\"<{}>\"", self.settings.instance)
    }

    /// The point of attachment is a location, so only an emergency call may name it.
    pub(super) fn add_access_info(
        &self,
        headers: &mut Headers,
        account: &Account,
        emergency: bool,
    ) {
        let Whereabouts { access_type, access_point, .. } = &self.whereabouts;
        let value = match (emergency, account.profile) {
            (true, _) => access_point.as_ref().or(access_type.as_ref()),
            (false, Profile::Ims) => access_type.as_ref(),
            (false, Profile::Sip) => None,
        };
        if let Some(value) = value {
            headers.push("P-Access-Network-Info", value);
        }
    }

    /// What Security-Verify repeats on `flow`: inside IPsec the list of the set now in use, which
    /// changes with each authentication, and else `agreed`.
    pub(super) fn security_verify(&self, flow: &Flow, agreed: &[String]) -> Vec<String> {
        let of_set = flow.set.and_then(|id| self.ipsec.agreement(id));
        of_set.map_or(agreed, |set| &set.security_server).to_vec()
    }

    /// Takes in a 401 or 407. On `Ok` the request should be signed and sent again.
    pub(super) fn authenticate(
        &mut self,
        account: &Account,
        authenticator: &mut Authenticator,
        response: &Response,
    ) -> Result<(), Failure> {
        let same =
            |each: &&mut Arc<Account>| each.name == account.name && each.user == account.user;
        let newest = self.accounts.iter_mut().find(same);
        let known: &Account = newest.as_deref().map_or(account, Arc::as_ref);
        let mut sequence = known.aka_sequence;
        let identity = known.private_identity();
        let result = authenticator.challenged(
            response,
            &identity,
            known.secret.as_ref(),
            &mut sequence,
            &mut self.card_answers,
        );
        if let Some(newest) = newest.filter(|newest| newest.aka_sequence != sequence) {
            Arc::make_mut(newest).aka_sequence = sequence;
            self.events.push_back(Event::AkaSequence { account: account.name.clone(), sequence });
        }
        result.map_err(|refusal| Failure::unauthorised(refusal, response))
    }
}

/// The URI at which we are reached over `transport`.
pub(super) fn contact_uri(user: Option<&str>, address: SocketAddr, transport: Transport) -> Uri {
    match transport {
        Transport::Udp => Uri::at(user, address),
        _ => Uri::at(user, address).with_param("transport", transport.name()),
    }
}

/// Repeats the server's list of mechanisms, so that it can see that none was removed (RFC 3329).
/// Requires the extensions that it, and what a REGISTER has `offered`, depend on.
pub(super) fn add_security_verify(headers: &mut Headers, agreed: &[String], offered: &[String]) {
    if !agreed.is_empty() {
        headers.push("Security-Verify", agreed.join(", "));
    }
    let has = |media| agreed.iter().chain(offered).any(|entry| is_for_media(entry) == media);
    let tags = [(false, "sec-agree"), (true, "mediasec")].into_iter().filter(|each| has(each.0));
    for (_, tag) in tags {
        headers.push("Require", tag);
        headers.push("Proxy-Require", tag);
    }
}

pub(super) fn is_for_media(mechanism: &str) -> bool {
    Params::split(mechanism).1.has("mediasec")
}
