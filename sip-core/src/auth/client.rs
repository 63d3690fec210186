//! Answering the challenges to one request, or to the requests of one registration.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::aka::Verdict;
use super::{AkaKeys, Authorization, Card, CardAnswer, CardError, Challenge};
use crate::Random;
use crate::ipsec::SessionKeys;
use crate::message::{Request, Response};

/// However a server varies its challenges, one request is not sent more often than this.
const MAX_ROUNDS: u8 = 6;
/// One answer, and one more in case the server only wanted a newer nonce without saying so.
const MAX_ANSWERS: u8 = 2;

/// What proves an identity.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Secret {
    /// A digest password.
    Password(String),
    /// The keys of a soft ISIM.
    Aka(AkaKeys),
    /// A real SIM. Only a registration sends it challenges.
    Card(Card),
}

/// The cards' responses, by RAND and AUTN, each kept until it has been used.
pub(crate) type CardAnswers = Vec<([u8; 32], Result<CardAnswer, CardError>)>;

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Secret(hidden)")
    }
}

/// Why a challenge is not answered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    NoSecret,
    UnknownAlgorithm,
    WrongSecret,
    Card(CardError),
}

#[derive(Clone)]
struct Realm {
    header: &'static str,
    username: String,
    challenge: Challenge,
    proof: Verdict,
    uses: u32,
    answers: u8,
}

#[derive(Clone, Default)]
pub(crate) struct Authenticator {
    realms: Vec<Realm>,
    rounds: u8,
}

impl Authenticator {
    /// Takes in a 401 or 407. On `Ok` the request should be [signed](Self::sign) and sent again.
    pub(crate) fn challenged(
        &mut self,
        response: &Response,
        username: &str,
        secret: Option<&Secret>,
        highest_sqn: &mut u64,
        card_answers: &mut CardAnswers,
    ) -> Result<(), Refusal> {
        let secret = secret.ok_or(Refusal::NoSecret)?;
        self.rounds = self.rounds.saturating_add(1);
        if self.rounds > MAX_ROUNDS {
            return Err(Refusal::WrongSecret);
        }
        let mut outcome = Err(Refusal::UnknownAlgorithm);
        for (asking, header) in
            [("WWW-Authenticate", "Authorization"), ("Proxy-Authenticate", "Proxy-Authorization")]
        {
            for challenge in strongest_of_each_realm(response, asking, secret) {
                let same =
                    |old: &Realm| old.header == header && old.challenge.realm == challenge.realm;
                let old = self.realms.iter().position(same).map(|at| self.realms.remove(at));
                let answers =
                    old.map_or(0, |old| old.answers).saturating_add(u8::from(!challenge.stale));
                if answers > MAX_ANSWERS {
                    return Err(Refusal::WrongSecret);
                }
                let proof = match secret {
                    Secret::Password(password) => Verdict::Accepted {
                        password: password.clone().into_bytes().into(),
                        sqn: 0,
                        keys: None,
                    },
                    Secret::Aka(keys) => {
                        keys.judge(challenge.algorithm, &challenge.nonce, *highest_sqn)
                    }
                    Secret::Card(_) => {
                        let asked = rand_and_autn(&challenge).ok_or(Refusal::UnknownAlgorithm)?;
                        let answered = card_answers.extract_if(.., |each| each.0 == asked).next();
                        let answer = answered.ok_or(Refusal::NoSecret)?.1.map_err(Refusal::Card)?;
                        Verdict::of_card(challenge.algorithm, &answer)
                    }
                };
                if let Verdict::Accepted { sqn, .. } = proof {
                    *highest_sqn = sqn.max(*highest_sqn);
                }
                let username = username.to_owned();
                self.realms.push(Realm { header, username, challenge, proof, uses: 0, answers });
                outcome = Ok(());
            }
        }
        outcome
    }

    /// Whether `response` refuses an answer that was given and has never been accepted. Asterisk's
    /// chan_sip does that with 403, and other servers with the same challenge again.
    pub(crate) fn is_rejected_by(&self, response: &Response) -> bool {
        let mut answered = self.realms.iter().filter(|realm| realm.answers > 0);
        let challenges = || {
            let lines = ["WWW-Authenticate", "Proxy-Authenticate"].into_iter();
            lines.flat_map(|name| response.headers.lines(name)).filter_map(Challenge::parse)
        };
        answered.any(|realm| match response.status {
            401 | 407 => challenges().any(|new| new.realm == realm.challenge.realm && !new.stale),
            status => status == 403,
        })
    }

    /// Adds an answer for each realm that has challenged. Call it after the body is set.
    pub(crate) fn sign(&mut self, request: &mut Request, random: &mut Random) {
        for realm in &self.realms {
            request.headers.remove(realm.header);
        }
        for realm in &mut self.realms {
            realm.uses = realm.uses.saturating_add(1);
            let mut answer =
                Authorization::to(&realm.challenge, &realm.username, request.uri.to_string());
            answer.nc = format!("{:08x}", realm.uses);
            answer.cnonce = random.token();
            let response =
                |password: &[u8]| answer.expected(password, &request.method, &request.body);
            (answer.response, answer.auts) = match &realm.proof {
                Verdict::Accepted { password, .. } => (response(password), None),
                // With `auts`, the digest is calculated with an empty password (RFC 3310 3.4).
                Verdict::Resynchronise { auts } => (response(b""), Some(auts.clone())),
                Verdict::NotAuthentic => (String::new(), None),
            };
            request.headers.push(realm.header, answer);
        }
    }

    /// The request was accepted: a later challenge is a new one, not a rejection.
    pub(crate) fn accepted(&mut self) {
        self.rounds = 0;
        for realm in &mut self.realms {
            realm.answers = 0;
        }
    }

    /// CK and IK of the AKA challenge that was last accepted. They are given out once.
    pub(crate) fn take_session_keys(&mut self) -> Option<SessionKeys> {
        self.realms.iter_mut().find_map(|realm| match &mut realm.proof {
            Verdict::Accepted { keys, .. } => keys.take(),
            _ => None,
        })
    }

    pub(crate) fn has_answered(&self) -> bool {
        !self.realms.is_empty()
    }
}

/// What a card has to be asked before `response` can be answered.
pub(crate) fn aka_challenge(response: &Response, secret: &Secret) -> Option<[u8; 32]> {
    rand_and_autn(strongest_of_each_realm(response, "WWW-Authenticate", secret).first()?)
}

fn rand_and_autn(challenge: &Challenge) -> Option<[u8; 32]> {
    BASE64_STANDARD.decode(&challenge.nonce).ok()?.first_chunk().copied()
}

fn strongest_of_each_realm(response: &Response, header: &str, secret: &Secret) -> Vec<Challenge> {
    const MAX_REALMS: usize = 4;
    let is_aka = !matches!(secret, Secret::Password(_));
    let mut challenges: Vec<_> =
        response.headers.lines(header).filter_map(Challenge::parse).collect();
    challenges.retain(|challenge| challenge.algorithm.is_aka() == is_aka);
    challenges.sort_by(|a, b| a.realm.cmp(&b.realm).then(b.algorithm.cmp(&a.algorithm)));
    challenges.dedup_by(|weaker, stronger| weaker.realm == stronger.realm);
    challenges.truncate(MAX_REALMS);
    challenges
}
