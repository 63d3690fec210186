//! Finds the emergency attempts among all the messages, and gathers what belongs to each.

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;

use sip_core::dial::{EmergencyNumbers, Service};
use sip_core::emergency::{Action, AlternativeService};
use sip_core::message::{Message, Method, Request, Response, Uri};

use super::exchange::{Callback, Medium, sdp_of, sections};
use super::input::Sink;
use super::message::{Seen, Wire, hops, origin};
use super::registrations::Registrations;
use super::report::{Attempt, Report};
use super::rules::Case;
use super::unread::{Obstacle, Tally};

/// The limit on ordinary calls that are tracked while they ring. The network may still treat any of
/// them as an emergency call.
const MAX_CANDIDATES: usize = 256;
const MAX_ATTEMPTS: usize = 2000;
const MAX_STEPS: usize = 200;
const MAX_MEDIA_ADDRESSES: usize = 4 * MAX_ATTEMPTS;

/// Whose media address it is.
#[derive(Clone, Copy)]
struct Owner {
    /// The packet of the call's INVITE.
    call: u64,
    medium: Medium,
    is_phone: bool,
}

#[derive(Default)]
pub(crate) struct Tracker {
    registrations: Registrations,
    candidates: VecDeque<Case>,
    cases: VecDeque<Case>,
    /// Phones that a trusted 380 has asked to register for emergency, until their next attempt.
    redirected: VecDeque<(String, Option<Uri>)>,
    messages: u64,
    dropped: u64,
    media: HashMap<SocketAddr, Owner>,
    unread: Tally,
}

impl Sink for Tracker {
    fn message(&mut self, seen: &Seen<'_>) {
        self.feed(seen);
    }

    fn datagram(&mut self, number: u64, wire: &Wire, payload: &[u8]) -> bool {
        self.count_rtp(number, wire, payload).is_some()
    }

    fn unread(&mut self, obstacle: Obstacle, number: u64) {
        self.unread.note(obstacle, number);
    }
}

impl Tracker {
    pub(crate) fn feed(&mut self, seen: &Seen<'_>) {
        let Some((message, length)) = seen.parse() else {
            return self.unread.note(Obstacle::BrokenMessage, seen.number);
        };
        self.messages = self.messages.saturating_add(1);
        let headers = message.headers();
        if headers.cseq().is_some_and(|cseq| cseq.1 == Method::Register) {
            self.registrations.feed(seen, &message);
            return;
        }
        if self.note_callback(seen, &message).is_some() {
            return;
        }
        self.note_call(seen, &message, length);
        self.note_media_addresses(&message);
    }

    fn note_call(&mut self, seen: &Seen<'_>, message: &Message, length: Option<String>) {
        let call_id = message.headers().call_id();
        let of_call = |case: &Case| case.call_id == call_id;
        if let Some(index) = self.candidates.iter().position(of_call) {
            let verdict = network_verdict(message);
            match verdict.and_then(|_| self.candidates.remove(index)) {
                Some(case) if verdict == Some(true) => self.add(case),
                Some(_) => {}
                None => {
                    if let Some(case) = self.candidates.get_mut(index) {
                        case.note(seen, message, MAX_STEPS);
                    }
                    return;
                }
            }
        }
        let case = self.cases.iter_mut().rfind(|case| of_call(case));
        match (message, case) {
            (Message::Request(request), case)
                if request.method == Method::Invite
                    && case.as_ref().is_none_or(|case| case.is_retried_by(request)) =>
            {
                self.start(seen, message, request, length);
            }
            (_, Some(case)) => {
                case.note(seen, message, MAX_STEPS);
                if matches!(message, Message::Response(response) if case.is_asked_to_register(response))
                {
                    self.redirected.push_front(phone_of(&case.invite));
                    self.redirected.truncate(MAX_CANDIDATES);
                }
            }
            _ => {}
        }
    }

    /// `Some` if the message belongs to a PSAP's callback.
    fn note_callback(&mut self, seen: &Seen<'_>, message: &Message) -> Option<()> {
        let headers = message.headers();
        let is_its = |case: &&mut Case| {
            case.callback.as_ref().is_some_and(|it| it.call_id == headers.call_id())
        };
        let is_invite = headers.cseq().is_some_and(|cseq| cseq.1 == Method::Invite);
        if self.cases.iter_mut().rfind(is_its).is_none() {
            let called = headers
                .address("To")
                .filter(|_| is_invite && headers.lists("Priority", "psap-callback"))?;
            let case = self.cases.iter_mut().rfind(|case| case.is_from(&called.uri))?;
            let call_id = headers.call_id().to_owned();
            case.callback = Some(Callback {
                call_id,
                number: seen.number,
                repeats: 0,
                hops: 0,
                reaction: None,
            });
        }
        let case = self.cases.iter_mut().rfind(is_its)?;
        if case.callback_steps.len() < MAX_STEPS {
            case.callback_steps.push(seen.step(message, matches!(message, Message::Response(_))));
        }
        let callback = case.callback.as_mut()?;
        match message {
            Message::Request(_) if is_invite => {
                callback.repeats =
                    callback.repeats.saturating_add(u32::from(hops(headers) == callback.hops));
                callback.hops = callback.hops.max(hops(headers));
            }
            Message::Response(response) if is_invite && response.status > 100 => {
                callback.reaction.get_or_insert((response.status, seen.number));
            }
            _ => {}
        }
        Some(())
    }

    fn note_media_addresses(&mut self, message: &Message) -> Option<()> {
        let headers = message.headers();
        let case = self
            .cases
            .iter()
            .rev()
            .chain(&self.candidates)
            .find(|it| it.call_id == headers.call_id())?;
        let is_phones_transaction = headers.tag("From") == case.invite.headers.tag("From");
        if is_phones_transaction && hops(headers) > hops(&case.invite.headers) {
            return None;
        }
        let (call, is_phone) =
            (case.number, is_phones_transaction == matches!(message, Message::Request(_)));
        if self.media.len() >= MAX_MEDIA_ADDRESSES {
            self.media.retain(|_, owner| {
                self.cases.iter().any(|it| it.number == owner.call && !it.finished)
            });
            if self.media.len() > MAX_MEDIA_ADDRESSES / 2 {
                self.media.clear();
            }
        }
        for section in sections(&sdp_of(message)?) {
            self.media.extend(
                section.address.map(|it| (it, Owner { call, medium: section.medium, is_phone })),
            );
        }
        Some(())
    }

    /// Behind a NAT only the far end's address is as its SDP says, so packets from there count too.
    fn count_rtp(&mut self, number: u64, wire: &Wire, packet: &[u8]) -> Option<()> {
        let [0x80..0xc0, second, _, _, _, _, _, _, _, _, _, _, ..] = *packet else { return None };
        let to = self.media.get(&wire.to).map(|owner| (owner, owner.is_phone));
        let (owner, to_phone) =
            to.or_else(|| Some((self.media.get(&wire.from).filter(|it| !it.is_phone)?, true)))?;
        let case = self
            .cases
            .iter_mut()
            .rfind(|case| case.number == owner.call)
            .filter(|it| !it.finished)?;
        let flows = if owner.medium == Medium::Audio { &mut case.audio } else { &mut case.text };
        // RTCP may share the port (RFC 5761 4).
        if !(192..224).contains(&second) {
            if to_phone { &mut flows.to_phone } else { &mut flows.from_phone }
                .count(number, second & 0x7f);
        }
        Some(())
    }

    /// The verdict on the oldest attempt that has finished.
    pub(crate) fn take_finished(&mut self) -> Option<Attempt> {
        let index = self.cases.iter().position(|case| case.finished)?;
        self.cases.remove(index).map(Case::judge)
    }

    pub(super) fn into_report(mut self, fault: Option<String>) -> Report {
        let mut problems = Vec::from_iter(fault);
        let unread = std::mem::take(&mut self.unread).into_list();
        problems.extend(unread.iter().filter(|it| it.is_sip).map(|it| format!("not read: {it}")));
        if self.dropped > 0 {
            problems.push(format!(
                "only the last {MAX_ATTEMPTS} attempts are judged; {} came before",
                self.dropped
            ));
        }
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
            unread,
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
            self.dropped = self.dropped.saturating_add(1);
        }
        case.registrations = self.registrations.of(&case.invite);
        self.cases.push_back(case);
    }
}

impl Case {
    /// Whether it was answered, and `uri` names its caller.
    fn is_from(&self, uri: &Uri) -> bool {
        let headers = &self.invite.headers;
        let mut claims = ["From", "P-Preferred-Identity", "Contact"]
            .into_iter()
            .flat_map(|name| headers.addresses(name));
        let is_caller = claims.any(|claim| claim.uri.bare().equivalent(&uri.bare()))
            || self.registrations.iter().any(|registration| registration.has_identity(uri));
        is_caller && self.status.is_some_and(|status| status < 300)
    }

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
