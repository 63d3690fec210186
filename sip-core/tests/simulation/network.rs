//! The far side: proxies, a registrar and a PSAP, as the obstacles have them behave.

use std::cell::Cell;
use std::collections::HashMap;
use std::rc::Rc;
use std::time::{Duration, Instant};

use sip_core::auth::{Algorithm, Authorization, Challenge};
use sip_core::emergency::{Action, AlternativeService};
use sip_core::message::{Method, Part, Request, Response};
use sip_core::net::Transport;
use sip_core::transaction::{Event, Incoming, Transactions};

use crate::dice::Dice;
use crate::disguise::{ANNOUNCEMENT, Disguise, Manner};
use crate::obstacles::{Caller, Obstacles, Proxy, Registrar};
use crate::parties::{Guard, Psap};

pub(crate) const PASSWORD: &str = "correct horse";
const RING_TIME: Duration = Duration::from_millis(300);
const SESSION: &str = "v=0\r\no=- 1 1 IN IP4 192.0.2.99\r\ns=-\r\nc=IN IP4 192.0.2.99\r\nt=0 0\r\n";
const KEY: &str = "inline:MDEyMzQ1Njc4OWFiY2RlZmdoaWprbG1ub3BxcnN0";

/// An INVITE that has had no final response at once.
pub(crate) struct Taken {
    invite: Incoming,
    /// The responses to come, and when.
    script: Vec<(Instant, u16)>,
    /// It was refused, cancelled or hung up, or will never be answered.
    pub(crate) ended: bool,
    pub(crate) has_location: bool,
    pub(crate) is_at_psap: bool,
}

pub(crate) struct Node {
    proxy: Proxy,
    dice: Dice,
    pub(crate) transactions: Transactions,
    /// By Call-ID.
    pub(crate) calls: HashMap<String, Taken>,
    /// Connections that it has just closed.
    pub(crate) resets: Vec<Transport>,
    /// Ordinary and emergency.
    registered: [bool; 2],
    busy_said: usize,
    /// By the one PSAP behind all servers.
    declined: Rc<Cell<usize>>,
    first_call: Option<Instant>,
    pub(crate) guard: Guard,
}

impl Node {
    pub(crate) fn new(proxy: Proxy, seed: u64, declined: Rc<Cell<usize>>) -> Self {
        Self {
            proxy,
            dice: Dice::new(seed),
            transactions: Transactions::default(),
            calls: HashMap::new(),
            resets: Vec::new(),
            registered: [false; 2],
            busy_said: 0,
            declined,
            first_call: None,
            guard: Guard::default(),
        }
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        let endings = self.calls.values().filter_map(|call| Some(call.script.first()?.0));
        endings.chain(self.transactions.deadline()).min()
    }

    pub(crate) fn advance(&mut self, now: Instant, dialled_at: Instant, obstacles: &Obstacles) {
        self.transactions.handle_timeout(now);
        while let Some(event) = self.transactions.poll_event() {
            match event {
                Event::Request(incoming) => {
                    let outage = obstacles.outage_at(now, dialled_at);
                    match self.respond(now, &incoming, obstacles, outage) {
                        Some(response) => {
                            if is_failed_login(&incoming.request, &response) {
                                self.guard.note_failed_login();
                            }
                            self.transactions.respond(now, incoming.id, &response.tagged("far"))
                        }
                        None => self.transactions.abandon(incoming.id),
                    }
                }
                Event::Cancelled(id, _) | Event::Unacknowledged(id) => {
                    for call in self.calls.values_mut().filter(|call| call.invite.id == id) {
                        (call.ended, call.script) = (true, vec![(now, 487)]);
                    }
                }
                _ => {}
            }
        }
        let mut due: Vec<_> =
            self.calls.values_mut().filter(|call| !call.script.is_empty()).collect();
        due.sort_by_key(|call| call.invite.id);
        for call in due {
            for (_, status) in call.script.extract_if(.., |next| next.0 <= now) {
                let response = with_media(&call.invite, status, status == 200).tagged("far");
                self.transactions.respond(now, call.invite.id, &response);
            }
        }
        self.calls.retain(|_, call| !call.ended || !call.script.is_empty());
    }

    fn respond(
        &mut self,
        now: Instant,
        incoming: &Incoming,
        obstacles: &Obstacles,
        outage: Option<Disguise>,
    ) -> Option<Response> {
        let request = &incoming.request;
        match request.method {
            Method::Register => self.register(request, obstacles),
            Method::Invite if request.headers.tag("To").is_some() => {
                Some(with_media(incoming, 200, true))
            }
            Method::Invite if obstacles.drops_urn && !request.uri.is_sip() => None,
            Method::Invite => self.on_invite(now, incoming, obstacles, outage),
            Method::Bye => {
                self.calls.remove(request.headers.call_id());
                Some(request.response(200))
            }
            _ => Some(request.response(405)),
        }
    }

    fn on_invite(
        &mut self,
        now: Instant,
        incoming: &Incoming,
        obstacles: &Obstacles,
        outage: Option<Disguise>,
    ) -> Option<Response> {
        let invite = &incoming.request;
        let user = invite.uri.user().unwrap_or_default();
        // An extension of the same exchange needs no trunk, and so answers in any outage.
        let is_at_psap = !obstacles.country.is_someone_else(obstacles.dialled, &user);
        let objection = obstacles.objection(&self.proxy, self.caller(invite), incoming);
        let (objection, outage) = if is_at_psap { (objection, outage) } else { (None, None) };
        let after = |seconds| now + Duration::from_secs(seconds);
        let disguise = outage.or(objection.map(|frank| match obstacles.manner {
            Manner::Frank => frank,
            Manner::Always(disguise) => disguise,
            // The phone may stop at a third "busy", so that is said twice at most.
            Manner::Random => Disguise::random(&mut self.dice, self.busy_said < 2),
        }));
        self.busy_said += usize::from(disguise.is_some_and(Disguise::says_busy));
        let (status, script) = match disguise {
            None if obstacles.challenges_invite
                && !is_authentic(invite, "Proxy-Authorization", obstacles) =>
            {
                return Some(challenge(invite, 407, "Proxy-Authenticate"));
            }
            None => match obstacles.psap {
                Psap::BehindSlowTrunk(seconds) if is_at_psap => {
                    (100, vec![(after(seconds), 180), (after(seconds) + RING_TIME, 200)])
                }
                Psap::BehindRingingGateway(seconds)
                    if is_at_psap
                        && now
                            < *self.first_call.get_or_insert(now)
                                + Duration::from_secs(seconds) =>
                {
                    (180, vec![(after(3), 503)])
                }
                Psap::Queues(seconds) if is_at_psap => {
                    let waiting = (5..seconds).step_by(5).map(|time| (after(time), 183));
                    (183, waiting.chain([(after(seconds), 200)]).collect())
                }
                Psap::Declines(times) if is_at_psap && self.declined.get() < times => {
                    self.declined.update(|count| count + 1);
                    (180, vec![(after(1), 603)])
                }
                _ => (180, vec![(now + RING_TIME, 200)]),
            },
            Some(Disguise::Announced(status)) => (183, vec![(now + ANNOUNCEMENT, status)]),
            // Timer C of RFC 3261 16.6.
            Some(Disguise::TryingAlone) => (100, vec![(after(181), 408)]),
            Some(Disguise::Status(status)) => return Some(invite.response(status)),
            Some(Disguise::RetryAfter(status, seconds)) => {
                return Some(invite.response(status).with("Retry-After", seconds));
            }
            Some(Disguise::Alternative(action)) => {
                let asserted = "<sip:flow@pcscf.test>";
                let response = invite.response(380).with("P-Asserted-Identity", asserted);
                return Some(alternative(response, action));
            }
            Some(Disguise::Reset) => {
                let closed = Some(incoming.flow.transport).filter(|by| by.is_reliable());
                self.resets.extend(closed);
                // The responses to what else came on it have no way back.
                let is_cut_off = |call: &Taken| {
                    Some(call.invite.flow.transport) == closed && !call.script.is_empty()
                };
                for (_, call) in self.calls.extract_if(|_, call| is_cut_off(call)) {
                    self.transactions.abandon(call.invite.id);
                }
                return None;
            }
            Some(Disguise::Silence | Disguise::Offline | Disguise::Stall) => return None,
        };
        let call = Taken {
            invite: incoming.clone(),
            ended: script.last().is_none_or(|last| last.1 != 200),
            script,
            is_at_psap,
            has_location: invite.part("application/pidf+xml").is_some(),
        };
        self.calls.insert(invite.headers.call_id().to_owned(), call);
        Some(with_media(incoming, status, matches!(disguise, Some(Disguise::Announced(_)))))
    }

    fn register(&mut self, request: &Request, obstacles: &Obstacles) -> Option<Response> {
        let contact = request.headers.address("Contact")?;
        let emergency = contact.uri.params.has("sos");
        Some(match obstacles.registrar {
            Registrar::Silent => return None,
            Registrar::Forbids => request.response(403),
            Registrar::ForbidsEmergency if emergency => {
                alternative(request.response(403), Some("anonymous-emergencycall"))
            }
            _ if !is_authentic(request, "Authorization", obstacles) => {
                challenge(request, 401, "WWW-Authenticate")
            }
            _ => {
                self.registered[usize::from(emergency)] = true;
                let response =
                    request.response(200).with("Contact", contact.with_param("expires", 3600));
                response
                    .with("Path", "<sip:flow@pcscf.test;lr;ob>")
                    .with("Service-Route", "<sip:scscf.test;lr>")
            }
        })
    }

    fn caller(&self, invite: &Request) -> Caller {
        let has = |name| invite.headers.get(name).is_some();
        match invite.headers.list("Route").count() {
            _ if invite.headers.get("From").unwrap().contains("anonymous.invalid") => {
                Caller::Nameless
            }
            2.. if self.registered[0] => Caller::Bound,
            // The smallest INVITE has no P-Preferred-Identity, and is known by its registration.
            _ if self.registered[1] && (has("P-Preferred-Identity") || !has("Accept")) => {
                Caller::BoundForEmergency
            }
            _ => Caller::Named,
        }
    }
}

fn with_media(invite: &Incoming, status: u16, has_answer: bool) -> Response {
    let mut response = invite.request.response(status);
    if has_answer {
        let offer = String::from_utf8_lossy(&invite.request.body);
        let crypto = offer.lines().find(|line| line.starts_with("a=crypto"));
        let media = match crypto.filter(|_| offer.contains("RTP/SAVP")) {
            Some(crypto) => format!("SAVP 8\r\n{}{KEY}", crypto.split("inline:").next().unwrap()),
            None => "AVP 8".into(),
        };
        response.headers.push("Contact", format!("<sip:psap@{}>", invite.local));
        let answer = format!("{SESSION}m=audio 4000 RTP/{media}\r\n");
        response.set_body(vec![Part::new("application/sdp", answer)]);
    }
    response
}

fn is_failed_login(request: &Request, response: &Response) -> bool {
    let has = |name| request.headers.get(name).is_some_and(|it| !it.contains("response=\"\""));
    let is_challenge = ["WWW-Authenticate", "Proxy-Authenticate"]
        .iter()
        .any(|it| response.headers.get(it).is_some());
    match request.headers.get("From").unwrap().contains("anonymous.invalid") {
        true => matches!(response.status, 401 | 403 | 407),
        false => is_challenge && (has("Authorization") || has("Proxy-Authorization")),
    }
}

fn is_authentic(request: &Request, header: &str, obstacles: &Obstacles) -> bool {
    let password =
        if obstacles.registrar == Registrar::WrongPassword { "another" } else { PASSWORD };
    let answer = request.headers.get(header).and_then(Authorization::parse);
    answer.is_some_and(|answer| {
        answer.response == answer.expected(password.as_bytes(), &request.method, &request.body)
    })
}

fn challenge(request: &Request, status: u16, header: &str) -> Response {
    request.response(status).with(
        header,
        Challenge::new("sim.test", "0123456789abcdef0123456789abcdef", Algorithm::Md5),
    )
}

fn alternative(mut response: Response, action: Option<&str>) -> Response {
    response.set_body(vec![
        AlternativeService::emergency("Not this way", action.and_then(Action::from_name)).to_part(),
    ]);
    response
}
