//! The requirements on an emergency call, as tables of small functions.

mod call;
mod form;
mod location;
mod media;
mod procedure;
mod security;

use sip_core::emergency::Procedure;
use sip_core::message::Request;

use super::exchange::{self, Callback, Flows, Sent};
use super::message::{Seen, Wire};
use super::registrations::Registration;
use super::report::{Attempt, Finding, Outcome, Step};

struct Rule {
    name: &'static str,
    clause: Clause,
    expected: &'static str,
    judge: fn(&Case) -> Judgement,
}

/// A rule on what follows the INVITE. It applies to every procedure.
struct CallRule {
    name: &'static str,
    clause: &'static str,
    expected: &'static str,
    judge: fn(&Call<'_>) -> Evidence,
}

struct Call<'a> {
    case: &'a Case,
    exchange: Vec<Sent>,
}

/// `Ok` is a pass, with the packet or line that shows it.
type Evidence = Result<u64, Exception>;

enum Clause {
    /// The rule applies to every INVITE.
    Any(&'static str),
    /// The rule applies to a call that the phone knows to be an emergency call.
    Emergency(&'static str),
    /// The item in 5.1.6.8.2, .3 and .4 of TS 24.229; empty where that clause has none.
    Items([&'static str; 3]),
}

/// `Ok` is a pass.
type Judgement = Result<(), Exception>;

enum Exception {
    /// With the offending line.
    Fail(String),
    /// The same, in another packet or line than the INVITE's.
    FailAt(u64, String),
    /// With the reason.
    NotApplicable(&'static str),
}

use Exception::{Fail, FailAt, NotApplicable};

/// All that is known of one attempt.
pub(super) struct Case {
    pub invite: Request,
    pub call_id: String,
    bytes: Vec<u8>,
    stated_length: Option<String>,
    pub number: u64,
    wire: Option<Wire>,
    /// The phone knew, or must have known, that this is an emergency.
    detected: bool,
    /// A trusted 380 to the attempt before asked for an emergency registration.
    pub redirected: bool,
    pub registrations: Vec<Registration>,
    pub steps: Vec<Step>,
    pub status: Option<u16>,
    pub finished: bool,
    pub audio: Flows,
    pub text: Flows,
    pub callback: Option<Callback>,
    pub callback_steps: Vec<Step>,
}

impl Case {
    pub(super) fn new(
        seen: &Seen<'_>,
        invite: &Request,
        stated_length: Option<String>,
        detected: bool,
    ) -> Self {
        Self {
            invite: invite.clone(),
            call_id: invite.headers.call_id().to_owned(),
            bytes: seen.bytes.to_vec(),
            stated_length,
            number: seen.number,
            wire: seen.wire,
            detected,
            redirected: false,
            registrations: Vec::new(),
            steps: Vec::new(),
            status: None,
            finished: false,
            audio: Flows::default(),
            text: Flows::default(),
            callback: None,
            callback_steps: Vec::new(),
        }
    }

    pub(super) fn judge(mut self) -> Attempt {
        let rules = form::RULES
            .iter()
            .chain(procedure::RULES)
            .chain(location::RULES)
            .chain(security::RULES);
        let call = Call {
            case: &self,
            exchange: exchange::at_the_phone(&self.invite.headers, &self.steps),
        };
        let of_call = call::RULES.iter().chain(media::RULES).map(|rule| {
            self.finding(rule.name, rule.clause.into(), rule.expected, (rule.judge)(&call))
        });
        let findings = rules.map(|rule| self.apply(rule)).chain(of_call).collect();
        let procedure = if self.detected { self.procedure().name() } else { "undetected" };
        let mut steps: Vec<_> = self.registrations.drain(..).flat_map(|each| each.steps).collect();
        steps.append(&mut self.steps);
        steps.append(&mut self.callback_steps);
        steps.sort_by_key(|step| step.number);
        Attempt {
            position: format!(
                "{} {}",
                if self.wire.is_some() { "packet" } else { "line" },
                self.number
            ),
            call_id: self.call_id,
            request_uri: self.invite.uri.to_string(),
            procedure,
            status: self.status,
            findings,
            steps,
        }
    }

    fn apply(&self, rule: &Rule) -> Finding {
        let index = match self.procedure() {
            Procedure::Anonymous => Some(0),
            Procedure::EmergencyRegistered => Some(1),
            Procedure::Registered => Some(2),
            _ if self.registrations.iter().any(|each| each.refused) => Some(0),
            _ => None,
        };
        let (clause, exemption) = match rule.clause {
            Clause::Any(clause) | Clause::Emergency(clause) => (clause.to_owned(), None),
            Clause::Items(items) => match index.and_then(|at| (2..=4).zip(items).nth(at)) {
                Some((part, item)) if !item.is_empty() => {
                    (format!("TS 24.229 5.1.6.8.{part} {item}"), None)
                }
                Some(_) => ("TS 24.229 5.1.6.8".into(), Some("it belongs to another procedure")),
                None => {
                    let unknown = items
                        .contains(&"")
                        .then_some("the input does not show whether the phone had registered");
                    ("TS 24.229 5.1.6.8".into(), unknown)
                }
            },
        };
        let undetected = !self.detected && !matches!(rule.clause, Clause::Any(_));
        let exemption =
            undetected.then_some("the phone did not know this to be an emergency").or(exemption);
        let judgement = exemption.map_or_else(|| (rule.judge)(self), |why| Err(NotApplicable(why)));
        self.finding(rule.name, clause, rule.expected, judgement.map(|()| self.number))
    }

    fn finding(
        &self,
        rule: &'static str,
        clause: String,
        expected: &'static str,
        evidence: Evidence,
    ) -> Finding {
        let (outcome, frame, line, reason) = match evidence {
            Ok(frame) => (Outcome::Pass, frame, None, None),
            Err(Fail(line)) => (Outcome::Fail, self.number, Some(line), None),
            Err(FailAt(frame, line)) => (Outcome::Fail, frame, Some(line), None),
            Err(NotApplicable(why)) => (Outcome::NotApplicable, self.number, None, Some(why)),
        };
        Finding { rule, clause, outcome, expected, line, reason, frame }
    }

    fn is_on_3gpp_access(&self) -> bool {
        let access = self.invite.headers.get("P-Access-Network-Info").unwrap_or_default();
        access.to_ascii_uppercase().starts_with("3GPP-")
    }

    fn procedure(&self) -> Procedure {
        match self.registration() {
            Some(registration) if registration.is_emergency() => Procedure::EmergencyRegistered,
            Some(_) => Procedure::Registered,
            None if self.is_anonymous() => Procedure::Anonymous,
            None => Procedure::Unregistered,
        }
    }

    fn is_anonymous(&self) -> bool {
        let from = self.invite.headers.address("From");
        let names = from.into_iter().flat_map(|from| [from.uri.user(), from.name]);
        names.flatten().any(|name| name.eq_ignore_ascii_case("anonymous"))
    }

    /// The registration that the INVITE is sent within. If there are two, the one whose
    /// Service-Route the INVITE uses is chosen.
    fn registration(&self) -> Option<&Registration> {
        let headers = &self.invite.headers;
        if self.is_anonymous() && headers.get("P-Preferred-Identity").is_none() {
            return None;
        }
        let route = headers.addresses("Route");
        let service_routed = |each: &Registration| {
            each.listed("Service-Route")
                .iter()
                .any(|hop| route.iter().any(|used| used.uri.equivalent(&hop.uri)))
        };
        let live = self.registrations.iter().filter(|each| each.granted.is_some());
        live.max_by_key(|each| (service_routed(each), each.is_emergency()))
    }

    /// A pass if `holds`, else a fail that quotes the header `name`.
    fn require(&self, name: &str, holds: bool) -> Judgement {
        let lines: Vec<_> = self.invite.headers.lines(name).collect();
        match holds {
            true => Ok(()),
            false if lines.is_empty() => Err(Fail(format!("(no {name})"))),
            false => Err(Fail(format!("{name}: {}", lines.join(", ")))),
        }
    }
}
