//! A plain client whose every message a test can write by hand.

use mayday_lab::Config;
use sip_core::auth::{Authorization, Challenge};
use sip_core::message::{Message, Method, Part, Request, Response};
use sip_core::net::{Flow, Input, Transport};

use crate::rig::{LAB, Rig, address};

pub(crate) const HOME: &str = "sip:lab.test";
pub(crate) const INSTANCE: &str = "+sip.instance=\"<urn:uuid:1>\"";

pub(crate) struct Handset {
    user: &'static str,
    pub password: &'static str,
    /// As the lab sees it.
    pub flow: Flow,
    /// What it writes in Via and Contact.
    pub sent_by: String,
    /// The address in its SDP.
    pub media: &'static str,
    serial: u32,
}

impl Handset {
    pub(crate) fn new(user: &'static str) -> Self {
        Self::at(user, "192.0.2.8:5080")
    }

    pub(crate) fn at(user: &'static str, place: &str) -> Self {
        let (flow, password) = (Flow::new(Transport::Udp, address(place)), Config::PASSWORD);
        Self { user, password, flow, sent_by: place.into(), media: "192.0.2.8", serial: 0 }
    }

    /// A new network, at which alice has registered with these `lines`.
    pub(crate) fn registered(config: Config, lines: &str) -> (Rig, Self) {
        let (mut rig, mut alice) = (Rig::new(config), Self::new("alice"));
        alice.register(&mut rig, lines);
        (rig, alice)
    }

    /// Its Contact line, with `uri` parameters inside the brackets and `header` ones after them.
    pub(crate) fn contact(&self, uri: &str, header: &str) -> String {
        let header = if header.is_empty() { String::new() } else { format!(";{header}") };
        format!("Contact: <sip:{}@{}{uri}>{header}", self.user, self.sent_by)
    }

    /// A request, in which each of `lines` takes the place of a usual header or is added.
    pub(crate) fn request(&mut self, method: &str, uri: &str, lines: &str) -> Request {
        self.serial += 1;
        let Self { user, flow, sent_by, serial, media, .. } = &*self;
        let id = format!("{user}-{}-{serial}", flow.remote.port());
        let to = if method == "REGISTER" { &format!("sip:{user}@lab.test") } else { uri };
        let usual = format!(
            "Via: SIP/2.0/{} {sent_by};branch=z9hG4bK{id};rport;keep\nMax-Forwards: 70\n\
             From: <sip:{user}@lab.test>;tag=1\nTo: <{to}>\nCall-ID: {id}\n\
             CSeq: {serial} {method}\n{}",
            flow.transport,
            self.contact("", ""),
        );
        let mut request = Request::new(method.parse().unwrap(), uri.parse().unwrap());
        for (name, value) in usual.lines().chain(lines.lines()).flat_map(|it| it.split_once(": ")) {
            request.headers.set(name, value);
        }
        if request.method == Method::Invite {
            let offer = format!(
                "v=0\r\no=- 1 1 IN IP4 {media}\r\ns=-\r\nc=IN IP4 {media}\r\nt=0 0\r\n\
                 m=audio 4000 RTP/AVP 0\r\n"
            );
            request.set_body(vec![Part::new("application/sdp", offer)]);
        }
        request
    }

    pub(crate) fn send(&self, rig: &mut Rig, bytes: Vec<u8>) {
        let input = Input::Received { flow: self.flow.clone(), local: address(LAB), bytes };
        rig.network.handle(rig.now, input);
        rig.run(0);
    }

    /// The final response, if one comes within ten seconds.
    pub(crate) fn try_ask(&mut self, rig: &mut Rig, request: &Request) -> Option<Response> {
        self.send(rig, request.to_bytes());
        (0..10).find_map(|_| {
            let response = self.received(rig).into_iter().find_map(|message| match message {
                Message::Response(response) if response.status >= 200 => {
                    let same = |name| response.headers.get(name) == request.headers.get(name);
                    (same("Call-ID") && same("CSeq")).then_some(response)
                }
                _ => None,
            });
            rig.run(response.is_none().into());
            response
        })
    }

    #[track_caller]
    pub(crate) fn ask(&mut self, rig: &mut Rig, method: &str, uri: &str, lines: &str) -> Response {
        let request = self.request(method, uri, lines);
        self.try_ask(rig, &request).unwrap()
    }

    /// The Authorization line for a 401.
    pub(crate) fn answer(&self, response: &Response) -> String {
        let Challenge { nonce, algorithm, .. } =
            Challenge::parse(response.headers.get("WWW-Authenticate").unwrap()).unwrap();
        let fields = format!(
            "Digest username=\"{}\", realm=\"lab.test\", uri=\"{HOME}\", nonce=\"{nonce}\", \
             algorithm={}, qop=auth, nc=00000001, cnonce=\"1\"",
            self.user,
            algorithm.name(),
        );
        let unsigned = Authorization::parse(&fields).unwrap();
        let digest = unsigned.expected(self.password.as_bytes(), &Method::Register, b"");
        format!("Authorization: {fields}, response=\"{digest}\"")
    }

    /// The response to its answer to one challenge.
    #[track_caller]
    pub(crate) fn try_register(&mut self, rig: &mut Rig, lines: &str) -> Response {
        let challenge = self.ask(rig, "REGISTER", HOME, lines);
        self.ask(rig, "REGISTER", HOME, &format!("{lines}\n{}", self.answer(&challenge)))
    }

    #[track_caller]
    pub(crate) fn register(&mut self, rig: &mut Rig, lines: &str) -> Response {
        let response = self.try_register(rig, lines);
        assert_eq!(response.status, 200, "{:#?}", rig.events);
        response
    }

    fn received(&self, rig: &Rig) -> Vec<Message> {
        let own = rig.sent.iter().filter(|each| each.0 == self.flow);
        own.map(|each| Message::parse(&each.1).unwrap()).collect()
    }

    /// The last request with `method` that the lab has sent on its flow.
    pub(crate) fn got(&self, rig: &Rig, method: &str) -> Option<Request> {
        self.received(rig).into_iter().rev().find_map(|message| match message {
            Message::Request(request) if request.method.as_str() == method => Some(request),
            _ => None,
        })
    }
}

/// Has bob register from another host, and send an INVITE that nobody waits for.
pub(crate) fn bob_calls(rig: &mut Rig, uri: &str) {
    let mut bob = Handset::at("bob", "192.0.2.9:5090");
    bob.register(rig, "");
    let invite = bob.request("INVITE", uri, "");
    bob.send(rig, invite.to_bytes());
}
