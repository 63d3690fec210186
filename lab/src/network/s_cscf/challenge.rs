//! Authentication of REGISTER (TS 24.229 5.4.1.2.1 and 5.4.1.2.3), by digest or AKA.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use sip_core::auth::{Algorithm, Authorization, Challenge, Secret};
use sip_core::message::{Params, Request};

use crate::network::node::{Context, push_bounded};

/// Timer reg-await-auth.
const AWAIT_AUTH: Duration = Duration::from_secs(240);
const AMF: [u8; 2] = [0x80, 0];
/// An ISIM keeps an index in the lowest five bits of a sequence number (TS 33.102 annex C).
const SEQUENCE_STEP: u64 = 32;

pub(super) enum Outcome {
    /// With the `icid-value` of the REGISTER that was challenged.
    Authentic(String),
    /// With the values of WWW-Authenticate.
    Challenged(Vec<String>),
    Forbidden(&'static str),
}

/// A challenge that awaits its answer. It can be answered only once.
struct Pending {
    subscriber: usize,
    nonce: String,
    password: Vec<u8>,
    algorithms: Vec<Algorithm>,
    icid: String,
    expires: Instant,
}

#[derive(Default)]
pub(super) struct Authenticator {
    pending: Vec<Pending>,
    /// The last AKA sequence number of each subscriber.
    sequences: BTreeMap<usize, u64>,
}

const UNKNOWN: Outcome = Outcome::Forbidden("there is no such subscriber");

impl Authenticator {
    pub(super) fn judge(
        &mut self,
        cx: &mut Context,
        subscriber: usize,
        request: &Request,
    ) -> Outcome {
        self.pending.retain(|pending| pending.expires > cx.now);
        let mut lines = request.headers.lines("Authorization");
        let Some((line, answer)) = lines.find_map(|line| Some((line, Authorization::parse(line)?)))
        else {
            return self.challenge(cx, subscriber, request, false);
        };
        let Some(account) = cx.config.subscribers.get(subscriber) else { return UNKNOWN };
        if answer.username.split('@').next() != Some(&account.name) {
            return Outcome::Forbidden("the private identity does not belong to the public one");
        }
        let fields = Params::of_credentials(line.split_once(' ').unwrap_or_default().1);
        let unprotected = fields.text("integrity-protected").as_deref() == Some("no");
        let asked = |each: &Pending| each.subscriber == subscriber && each.nonce == answer.nonce;
        let Some(pending) =
            self.pending.iter().position(asked).map(|index| self.pending.remove(index))
        else {
            return self.challenge(
                cx,
                subscriber,
                request,
                !answer.response.is_empty() && !unprotected,
            );
        };
        if let (Secret::Aka(keys), Some(auts)) = (&account.secret, &answer.auts) {
            let Some(sequence) = keys.resynchronise(&pending.nonce, auts) else {
                return Outcome::Forbidden("the request to resynchronise is not authentic");
            };
            self.sequences.insert(subscriber, sequence);
            return self.challenge(cx, subscriber, request, false);
        }
        if answer.response.is_empty() {
            return Outcome::Forbidden("the phone deems the challenge invalid");
        }
        if unprotected {
            return self.challenge(cx, subscriber, request, false);
        }
        let expected = answer.expected(&pending.password, &request.method, &request.body);
        if pending.algorithms.contains(&answer.algorithm)
            && expected.eq_ignore_ascii_case(&answer.response)
        {
            Outcome::Authentic(pending.icid)
        } else {
            Outcome::Forbidden("the password or key is wrong")
        }
    }

    fn challenge(
        &mut self,
        cx: &mut Context,
        subscriber: usize,
        request: &Request,
        stale: bool,
    ) -> Outcome {
        let Some(account) = cx.config.subscribers.get(subscriber) else { return UNKNOWN };
        let policy = &cx.config.scenario.registration;
        let mut for_p_cscf = String::new();
        let (nonce, password, algorithms) = match (&account.secret, account.aka) {
            (Secret::Aka(keys), Some(algorithm)) => {
                let sequence = self.sequences.entry(subscriber).or_default();
                *sequence = sequence.saturating_add(SEQUENCE_STEP);
                let false_keys =
                    sip_core::auth::AkaKeys::with_opc(cx.random.bytes(), cx.random.bytes());
                let keys = if policy.aka_bad_mac { &false_keys } else { keys };
                // Some clients, SIPp among them, cut RES at a zero byte and would fail at random.
                let vector = loop {
                    let vector = keys.vector(algorithm, cx.random.bytes(), *sequence, AMF);
                    if !vector.password.contains(&0) {
                        break vector;
                    }
                };
                // 5.4.1.2.1. The P-CSCF takes them out again.
                let (ck, ik) = (hex::encode(vector.keys.ck), hex::encode(vector.keys.ik));
                if request.headers.lines("Authorization").any(is_marked_for_ipsec) {
                    for_p_cscf = format!(", ck=\"{ck}\", ik=\"{ik}\"");
                }
                (vector.nonce, vector.password, vec![algorithm])
            }
            (Secret::Password(password), _) => {
                let nonce = cx.random.token() + &cx.random.token();
                (nonce, password.clone().into_bytes(), policy.algorithms.clone())
            }
            _ => return Outcome::Forbidden("the subscriber has no secret that the lab can check"),
        };
        let challenges = algorithms.iter().map(|&algorithm| {
            let mut challenge = Challenge::new(&cx.config.domain, &nonce, algorithm);
            challenge.stale = stale;
            format!("{challenge}{for_p_cscf}")
        });
        let outcome = Outcome::Challenged(challenges.collect());
        let vector = request.headers.get("P-Charging-Vector").unwrap_or_default();
        let icid = Params::split(&format!(";{vector}")).1.text("icid-value").unwrap_or_default();
        let expires = cx.now + AWAIT_AUTH;
        push_bounded(
            &mut self.pending,
            Pending { subscriber, nonce, password, algorithms, icid, expires },
        );
        outcome
    }
}

/// The other mechanisms have values of their own (TS 24.229 7.2A.2).
fn is_marked_for_ipsec(authorization: &str) -> bool {
    ["yes", "no"]
        .iter()
        .any(|value| authorization.contains(&format!("integrity-protected=\"{value}\"")))
}
