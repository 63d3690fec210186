//! Finds the emergency attempts among all the messages, and gathers what belongs to each.

use std::collections::VecDeque;

use sip_core::dial::{EmergencyNumbers, Service};
use sip_core::emergency::{Action, AlternativeService};
use sip_core::message::{Message, Method, Request, Response, Uri};

use super::message::{Seen, hops, origin};
use super::registrations::Registrations;
use super::report::{Attempt, Report};
use super::rules::Case;

/// Ordinary calls that are still ringing, any of which the network may yet call an emergency.
const MAX_CANDIDATES: usize = 256;
const MAX_ATTEMPTS: usize = 2000;
const MAX_STEPS: usize = 200;

#[derive(Default)]
pub(crate) struct Tracker {
    registrations: Registrations,
    candidates: VecDeque<Case>,
    cases: VecDeque<Case>,
    /// Phones that a trusted 380 has asked to register for emergency, until their next attempt.
    redirected: VecDeque<(String, Option<Uri>)>,
    messages: u64,
    dropped: u64,
    /// Where the first message stands that starts as SIP and cannot be read.
    unreadable: Option<u64>,
}

impl Tracker {
    pub(crate) fn feed(&mut self, seen: &Seen<'_>) {
        let Some((message, length)) = seen.parse() else {
            self.unreadable.get_or_insert(seen.number);
            return;
        };
        self.messages += 1;
        let headers = message.headers();
        if headers.cseq().is_some_and(|cseq| cseq.1 == Method::Register) {
            self.registrations.feed(seen, &message);
            return;
        }
        let call_id = headers.call_id();
        let of_call = |case: &Case| case.call_id == call_id;
        if let Some(index) = self.candidates.iter().position(of_call) {
            let verdict = network_verdict(&message);
            match verdict.and_then(|_| self.candidates.remove(index)) {
                Some(case) if verdict == Some(true) => self.add(case),
                Some(_) => {}
                None => return self.candidates[index].note(seen, &message, MAX_STEPS),
            }
        }
        let case = self.cases.iter_mut().rfind(|case| of_call(case));
        match (&message, case) {
            (Message::Request(request), case)
                if request.method == Method::Invite
                    && case.as_ref().is_none_or(|case| case.is_retried_by(request)) =>
            {
                self.start(seen, &message, request, length);
            }
            (_, Some(case)) => {
                case.note(seen, &message, MAX_STEPS);
                if matches!(&message, Message::Response(response) if case.is_asked_to_register(response))
                {
                    self.redirected.push_front(phone_of(&case.invite));
                    self.redirected.truncate(MAX_CANDIDATES);
                }
            }
            _ => {}
        }
    }

    /// The verdict on the oldest attempt that has run its course.
    pub(crate) fn take_finished(&mut self) -> Option<Attempt> {
        let index = self.cases.iter().position(|case| case.finished)?;
        self.cases.remove(index).map(Case::judge)
    }

    pub(super) fn into_report(self, mut problems: Vec<String>) -> Report {
        if self.dropped > 0 {
            problems.push(format!(
                "only the last {MAX_ATTEMPTS} attempts are judged; {} came before",
                self.dropped
            ));
        }
        problems.extend(self.unreadable.map(|number| {
            format!(
                "a message with a broken start line, or past the limits, is not judged; \
                 the first is at packet or line {number}"
            )
        }));
        if self.messages == 0 {
            problems.push(
                "no SIP message was found; give a pcap or pcapng file with SIP in clear, \
                 or SIP as text"
                    .into(),
            );
        } else if self.cases.is_empty() {
            problems.push(format!(
                "there is no emergency INVITE; SIP messages read: {}",
                self.messages
            ));
        }
        Report {
            messages: self.messages,
            attempts: self.cases.into_iter().map(Case::judge).collect(),
            problems,
        }
    }

    fn start(
        &mut self,
        seen: &Seen<'_>,
        message: &Message,
        invite: &Request,
        length: Option<String>,
    ) {
        let headers = &invite.headers;
        let to_emergency = headers.address("To").is_some_and(|to| is_emergency(&to.uri));
        let in_dialog = headers.tag("To").is_some() && !is_emergency(&invite.uri);
        if in_dialog {
            return;
        }
        let detected =
            is_emergency(&invite.uri) || to_emergency || headers.lists("Priority", "emergency");
        let mut case = Case::new(seen, invite, length, detected);
        case.note(seen, message, MAX_STEPS);
        if detected {
            let phone = phone_of(invite);
            case.redirected = self.redirected.contains(&phone);
            self.redirected.retain(|other| *other != phone);
            self.add(case);
        } else {
            self.candidates.push_front(case);
            self.candidates.truncate(MAX_CANDIDATES);
        }
    }

    fn add(&mut self, mut case: Case) {
        if self.cases.len() == MAX_ATTEMPTS {
            self.cases.pop_front();
            self.dropped += 1;
        }
        case.registrations = self.registrations.of(&case.invite);
        self.cases.push_back(case);
    }
}

impl Case {
    /// Whether an INVITE is the same call sent anew, as after a challenge.
    fn is_retried_by(&self, request: &Request) -> bool {
        let (new, old) = (&request.headers, &self.invite.headers);
        new.tag("To").is_none() && hops(new) <= hops(old) && new.cseq() != old.cseq()
    }

    fn note(&mut self, seen: &Seen<'_>, message: &Message, limit: usize) {
        let (headers, invite) = (message.headers(), &self.invite.headers);
        let phones_transaction = headers.tag("From") == invite.tag("From");
        if let (Message::Response(response), true) = (message, hops(headers) <= hops(invite)) {
            if response.status >= 200 && headers.cseq() == invite.cseq() && phones_transaction {
                self.status = Some(response.status);
                self.finished |= !response.is_success();
            }
            self.finished |=
                response.status >= 200 && headers.cseq().is_some_and(|cseq| cseq.1 == Method::Bye);
        }
        if self.steps.len() < limit {
            let is_request = matches!(message, Message::Request(_));
            self.steps.push(seen.step(message, phones_transaction == is_request));
        }
    }

    fn is_asked_to_register(&self, response: &Response) -> bool {
        let paths: Vec<_> =
            self.registrations.iter().filter_map(|each| each.listed("Path").pop()).collect();
        let asserted = response.headers.addresses("P-Asserted-Identity");
        asserted.iter().any(|who| paths.iter().any(|path| path.uri.equivalent(&who.uri)))
            && alternative_service(response)
                .is_some_and(|body| body.action == Some(Action::EmergencyRegistration))
    }
}

fn phone_of(invite: &Request) -> (String, Option<Uri>) {
    (origin(&invite.headers), invite.headers.address("From").map(|from| from.uri))
}

fn is_emergency(uri: &Uri) -> bool {
    thread_local!(static NUMBERS: EmergencyNumbers = EmergencyNumbers::default());
    let by_number = |number: String| NUMBERS.with(|numbers| numbers.recognise(&number).is_some());
    uri.number().map_or_else(|| uri.to_string().parse::<Service>().is_ok(), by_number)
}

fn alternative_service(response: &Response) -> Option<AlternativeService> {
    let part = response.part(AlternativeService::MEDIA_TYPE).filter(|_| response.status == 380)?;
    AlternativeService::parse(&part.content).filter(|body| body.emergency)
}

/// Whether a message shows that the network takes an ordinary call for an emergency, or not.
fn network_verdict(message: &Message) -> Option<bool> {
    match message {
        Message::Request(request) => is_emergency(&request.uri).then_some(true),
        Message::Response(response) => {
            let asserted = response.headers.addresses("P-Asserted-Identity");
            let emergency = alternative_service(response).is_some()
                || asserted.iter().any(|who| is_emergency(&who.uri));
            (emergency || response.status >= 200).then_some(emergency)
        }
    }
}
