//! The far side: proxies, a registrar and an answering point, as the obstacles have them behave.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use sip_core::auth::{Algorithm, Authorization, Challenge};
use sip_core::emergency::{Action, AlternativeService, Procedure};
use sip_core::message::{Method, Part, Request, Response};
use sip_core::transaction::{Event, Incoming, Transactions};

use crate::obstacles::{Obstacles, Proxy, Registrar, Rejection};

pub(crate) const PASSWORD: &str = "correct horse";
const RING_TIME: Duration = Duration::from_millis(300);
const ANSWER: &str = "v=0\r\no=- 1 1 IN IP4 192.0.2.99\r\ns=-\r\nc=IN IP4 192.0.2.99\r\nt=0 0\r\nm=audio 4000 RTP/AVP 8\r\n";

pub(crate) struct Taken {
    invite: Incoming,
    answer_at: Option<Instant>,
    pub(crate) ended: bool,
    pub(crate) has_location: bool,
}

pub(crate) struct Node {
    proxy: Proxy,
    pub(crate) transactions: Transactions,
    /// By Call-ID.
    pub(crate) calls: HashMap<String, Taken>,
    /// Ordinary and emergency.
    registered: [bool; 2],
}

impl Node {
    pub(crate) fn new(proxy: Proxy) -> Self {
        Self {
            proxy,
            transactions: Transactions::default(),
            calls: HashMap::new(),
            registered: [false; 2],
        }
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.calls
            .values()
            .filter_map(|call| call.answer_at)
            .chain(self.transactions.deadline())
            .min()
    }

    pub(crate) fn advance(&mut self, now: Instant, obstacles: &Obstacles) {
        self.transactions.handle_timeout(now);
        while let Some(event) = self.transactions.poll_event() {
            match event {
                Event::Request(incoming) => match self.respond(now, &incoming, obstacles) {
                    Some(response) => {
                        self.transactions.respond(now, incoming.id, &response.tagged("far"))
                    }
                    None => self.transactions.abandon(incoming.id),
                },
                Event::Cancelled(id, _) | Event::Unacknowledged(id) => {
                    for call in self.calls.values_mut().filter(|call| call.invite.id == id) {
                        (call.ended, call.answer_at) = (true, None);
                        self.transactions.respond(
                            now,
                            id,
                            &call.invite.request.response(487).tagged("far"),
                        );
                    }
                }
                _ => {}
            }
        }
        for call in self.calls.values_mut() {
            if call.answer_at.take_if(|time| *time <= now).is_some() {
                let mut answer = call
                    .invite
                    .request
                    .response(200)
                    .tagged("far")
                    .with("Contact", format!("<sip:psap@{}>", call.invite.local));
                answer.set_body(vec![Part::new("application/sdp", ANSWER)]);
                self.transactions.respond(now, call.invite.id, &answer);
            }
        }
    }

    fn respond(
        &mut self,
        now: Instant,
        incoming: &Incoming,
        obstacles: &Obstacles,
    ) -> Option<Response> {
        let request = &incoming.request;
        match request.method {
            Method::Register => self.register(request, obstacles),
            Method::Invite => {
                let response =
                    self.refusal(request, obstacles).unwrap_or(Some(request.response(180)))?;
                if response.status == 180 {
                    let has_location = request.part("application/pidf+xml").is_some();
                    let call = Taken {
                        invite: incoming.clone(),
                        answer_at: Some(now + RING_TIME),
                        ended: false,
                        has_location,
                    };
                    self.calls.insert(request.headers.call_id().to_owned(), call);
                }
                Some(response)
            }
            Method::Bye => {
                self.calls
                    .get_mut(request.headers.call_id())
                    .into_iter()
                    .for_each(|call| call.ended = true);
                Some(request.response(200))
            }
            _ => Some(request.response(405)),
        }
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

    /// `Some(None)` is silence.
    fn refusal(&self, invite: &Request, obstacles: &Obstacles) -> Option<Option<Response>> {
        let refuse = |status| Some(Some(invite.response(status)));
        if let Some(status) = self.proxy.refuses {
            return refuse(status);
        }
        let procedure = match invite.headers.list("Route").count() {
            _ if invite.headers.get("From")?.contains("anonymous.invalid") => Procedure::Anonymous,
            2.. if self.registered[0] => Procedure::Registered,
            // The smallest INVITE has no P-Preferred-Identity, and is known by its registration.
            _ if self.registered[1] && invite.headers.get("P-Preferred-Identity").is_some() => {
                Procedure::EmergencyRegistered
            }
            _ if self.registered[1] && invite.headers.get("Accept").is_none() => {
                Procedure::EmergencyRegistered
            }
            _ => Procedure::Unregistered,
        };
        match obstacles.rejection(procedure) {
            Some(Rejection::Ignore) => return Some(None),
            Some(Rejection::Status(status)) => return refuse(status),
            Some(Rejection::Alternative(action)) => {
                return Some(Some(alternative(
                    invite.response(380).with("P-Asserted-Identity", "<sip:flow@pcscf.test>"),
                    action,
                )));
            }
            None if obstacles.challenges_invite
                && !is_authentic(invite, "Proxy-Authorization", obstacles) =>
            {
                return Some(Some(challenge(invite, 407, "Proxy-Authenticate")));
            }
            None => {}
        }
        let target = invite.uri.user().unwrap_or("urn".into());
        let sdp = String::from_utf8(invite.part("application/sdp")?.content).unwrap();
        let statuses = [
            obstacles.targets.iter().find(|each| each.0 == target).map(|each| each.1),
            obstacles.multipart.filter(|_| invite.parts().len() > 1),
            obstacles.srtp.filter(|_| sdp.contains("a=crypto")),
            obstacles.text.filter(|_| sdp.contains("m=text")),
            obstacles.wideband.filter(|_| sdp.contains("opus")),
        ];
        statuses.into_iter().flatten().next().and_then(refuse)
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
