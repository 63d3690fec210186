//! A user agent with a clock that the test moves. The peer's messages are written as plain text,
//! and ours are read as plain text, so that our own grammar cannot hide a mistake.

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use sip_core::Random;
use sip_core::auth::Secret;
use sip_core::location::Location;
use sip_core::net::{Flow, FlowError, Input, Output, Transport};
use sip_core::sdp::{Agreement, Ports};
use sip_core::ua::{
    Account, CallEvent, CallId, DialOptions, End, Event, Profile, Settings, Target, UserAgent,
    Whereabouts,
};

pub(crate) const INSTANCE: &str = "urn:uuid:00000000-0000-4000-8000-000000000001";
pub(crate) const P_CSCF: &str = "<sip:token@192.0.2.1:5070;lr;ob>";
pub(crate) const GRUU: &str = "sip:alice@ims.test;gr=urn:uuid:00000000-0000-4000-8000-000000000001";
pub(crate) const ACCESS_POINT: &str = "IEEE-802.11;i-wlan-node-id=000cf1126028";
pub(crate) const SDP: &str = "v=0\r\no=- 1 1 IN IP4 192.0.2.9\r\ns=-\r\nc=IN IP4 192.0.2.9\r\nt=0 0\r\nm=audio 4000 RTP/AVP 8\r\n";
pub(crate) const HAS_SDP: &str = "Content-Type: application/sdp";
pub(crate) const CONTACT: &str = "Contact: <sip:peer@192.0.2.1:5070>";

pub(crate) fn ports() -> Ports {
    Ports::new(5004, 5006)
}

pub(crate) fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

pub(crate) fn position(text: &str) -> Option<Location> {
    Some(Location::new(Some(text.parse().unwrap()), None).unwrap())
}

pub(crate) fn account(profile: Profile) -> Account {
    let mut account = Account::new("main");
    account.user = Some("sip:alice@ims.test".parse().unwrap());
    account.secret = Some(Secret::Password("s3cret-word".into()));
    account.proxies = vec!["sip:192.0.2.1:5070".parse().unwrap()];
    account.profile = profile;
    account
}

/// One message that the user agent sent.
#[derive(Debug, Clone)]
pub(crate) struct Sent {
    pub(crate) at: Instant,
    pub(crate) flow: Flow,
    pub(crate) bytes: Vec<u8>,
    pub(crate) text: String,
}

impl Sent {
    pub(crate) fn first_line(&self) -> &str {
        self.text.lines().next().unwrap_or_default()
    }

    pub(crate) fn all(&self, name: &str) -> Vec<&str> {
        let head = self.text.lines().take_while(|line| !line.is_empty());
        head.filter_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).collect()
    }

    #[track_caller]
    pub(crate) fn one(&self, name: &str) -> &str {
        let [value] = self.all(name)[..] else {
            panic!("not exactly one {name} in\n{}", self.text)
        };
        value
    }

    pub(crate) fn lacks(&self, name: &str) -> bool {
        self.all(name).is_empty()
    }

    pub(crate) fn body(&self) -> &str {
        self.text.split_once("\r\n\r\n").unwrap().1
    }
}

/// The peer's side of a dialog.
pub(crate) struct Peer {
    pub(crate) call: CallId,
    pub(crate) flow: Flow,
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) call_id: String,
    pub(crate) cseq: u32,
}

pub(crate) struct Rig {
    pub(crate) agent: UserAgent,
    pub(crate) now: Instant,
    pub(crate) local: SocketAddr,
    pub(crate) refuses_tcp: bool,
    pub(crate) offline: bool,
    pub(crate) dns: HashMap<&'static str, Vec<Flow>>,
    /// What the peer adds to our Via, in place of the bare `rport` and `keep`.
    pub(crate) via_params: &'static str,
    /// Where requests outside a dialog come from.
    pub(crate) source: Flow,
    pub(crate) sent: VecDeque<Sent>,
    /// Empty datagrams, which keep a firewall open and are not among what was `sent`.
    pub(crate) keep_alives: usize,
    pub(crate) closed: Vec<Flow>,
    pub(crate) events: Vec<Event>,
    pub(crate) account: Account,
    branches: u32,
}

impl Rig {
    pub(crate) fn new(account: Account) -> Self {
        let mut rig = Self::idle(account);
        rig.start();
        rig
    }

    /// One whose account has not been given to the user agent yet.
    pub(crate) fn idle(account: Account) -> Self {
        let now = Instant::now();
        Self {
            agent: UserAgent::new(now, Settings::new(INSTANCE), Random::seeded(7)),
            now,
            local: "198.51.100.7:5062".parse().unwrap(),
            refuses_tcp: false,
            offline: false,
            dns: HashMap::new(),
            via_params: "",
            source: proxy(),
            sent: VecDeque::new(),
            keep_alives: 0,
            closed: Vec::new(),
            events: Vec::new(),
            account,
            branches: 0,
        }
    }

    pub(crate) fn start(&mut self) {
        self.agent.set_accounts(self.now, vec![self.account.clone()]);
        self.pump();
    }

    pub(crate) fn registered(profile: Profile) -> Self {
        let mut rig = Self::new(account(profile));
        rig.accept_registration();
        rig
    }

    /// With a proxy and no user.
    pub(crate) fn anonymous() -> Self {
        let mut account = account(Profile::Ims);
        account.user = None;
        Self::new(account)
    }

    pub(crate) fn locate(&mut self, location: Option<Location>) {
        let mut whereabouts = Whereabouts::default();
        whereabouts.location = location;
        (whereabouts.access_type, whereabouts.access_point) =
            (Some("IEEE-802.11".into()), Some(ACCESS_POINT.into()));
        self.agent.set_whereabouts(self.now, whereabouts);
    }

    pub(crate) fn configure(&mut self, change: impl FnOnce(&mut Settings)) {
        let mut settings = Settings::new(INSTANCE);
        change(&mut settings);
        self.agent.set_settings(settings);
    }

    /// Accepts the next REGISTER as an IMS would, and refuses any subscription that follows.
    pub(crate) fn accept_registration(&mut self) -> Sent {
        let register = self.expect("REGISTER");
        let contact =
            format!("Contact: {};expires=3600;pub-gruu=\"{GRUU}\"", register.all("Contact")[0]);
        let path = format!("Path: <sip:border.ims.test;lr>, {P_CSCF}");
        let rest = [
            "Service-Route: <sip:orig@scscf.ims.test;lr>",
            "P-Associated-URI: <sip:alice@ims.test>, <tel:+15555550123>",
        ];
        self.reply(&register, "200 OK", &[&contact, &path, rest[0], rest[1]], "");
        while let Some(subscribe) = self.take("SUBSCRIBE") {
            self.reply(&subscribe, "489 Bad Event", &[], "");
        }
        register
    }

    pub(crate) fn pump(&mut self) {
        while let Some(output) = self.agent.poll_output() {
            let refused =
                |flow: &Flow| self.offline || self.refuses_tcp && flow.transport == Transport::Tcp;
            let input = match output {
                Output::Open(flow) | Output::Send { flow, .. } if refused(&flow) => {
                    Input::Closed { flow, error: FlowError::Unreachable }
                }
                Output::Open(flow) => Input::Opened { flow, local: self.local },
                Output::Resolve(uri) => Input::Resolved {
                    flows: self.dns.get(uri.host()).cloned().unwrap_or_default(),
                    uri,
                },
                Output::Send { flow, bytes }
                    if !flow.transport.is_reliable() && bytes == b"\r\n\r\n" =>
                {
                    self.keep_alives += 1;
                    continue;
                }
                Output::Send { flow, bytes } => {
                    self.sent.push_back(Sent {
                        at: self.now,
                        flow,
                        text: String::from_utf8_lossy(&bytes).into_owned(),
                        bytes,
                    });
                    continue;
                }
                Output::Close(flow) => {
                    self.closed.push(flow);
                    continue;
                }
                other => panic!("unexpected {other:?}"),
            };
            self.agent.handle(self.now, input);
        }
        self.events.extend(std::iter::from_fn(|| self.agent.poll_event()));
    }

    pub(crate) fn wait(&mut self, time: f64) {
        let end = self.now + seconds(time);
        self.pump();
        while let Some(deadline) = self.agent.deadline().filter(|deadline| *deadline <= end) {
            self.now = self.now.max(deadline);
            self.agent.handle_timeout(self.now);
            self.pump();
        }
        self.now = end;
    }

    /// The oldest message not yet taken that starts with `start`, a method or a status code.
    pub(crate) fn take(&mut self, start: &str) -> Option<Sent> {
        self.pump();
        let starts = |sent: &Sent| sent.text.trim_start_matches("SIP/2.0 ").starts_with(start);
        let sent = self.sent.remove(self.sent.iter().position(starts)?)?;
        self.sent.retain(|repeat| repeat.text != sent.text);
        Some(sent)
    }

    /// The same, but it waits for as long as a limit on rate may hold a request.
    pub(crate) fn take_soon(&mut self, start: &str) -> Option<Sent> {
        (0..=40).find_map(|_| {
            let sent = self.take(start);
            self.wait(if sent.is_some() { 0.0 } else { 0.05 });
            sent
        })
    }

    #[track_caller]
    pub(crate) fn expect(&mut self, start: &str) -> Sent {
        let Some(sent) = self.take(start) else {
            panic!(
                "no {start} among {:#?}\n{:#?}",
                self.sent.iter().map(Sent::first_line).collect::<Vec<_>>(),
                self.events
            )
        };
        sent
    }

    pub(crate) fn receive(&mut self, flow: &Flow, bytes: impl Into<Vec<u8>>) {
        self.agent.handle(
            self.now,
            Input::Received { flow: flow.clone(), local: self.local, bytes: bytes.into() },
        );
        self.pump();
    }

    pub(crate) fn reply(&mut self, request: &Sent, status: &str, headers: &[&str], body: &str) {
        self.reply_as("peer", request, status, headers, body);
    }

    /// Replies as the fork with this To tag.
    pub(crate) fn reply_as(
        &mut self,
        tag: &str,
        request: &Sent,
        status: &str,
        headers: &[&str],
        body: &str,
    ) {
        let mut via = request.one("Via").to_owned();
        if !self.via_params.is_empty() {
            via = via.replace(";rport", "").replace(";keep", "") + self.via_params;
        }
        let to = request.one("To");
        let to = if to.contains(";tag=") { to.to_owned() } else { format!("{to};tag={tag}") };
        let copied = ["From", "Call-ID", "CSeq"]
            .map(|name| format!("{name}: {}\r\n", request.one(name)))
            .concat();
        self.receive(
            &request.flow,
            format!(
                "SIP/2.0 {status}\r\nVia: {via}\r\nTo: {to}\r\n{copied}{}",
                rest(headers, body)
            ),
        );
    }

    pub(crate) fn dial(&mut self, text: &str) -> CallId {
        self.dial_with(text, DialOptions::default())
    }

    pub(crate) fn dial_with(&mut self, text: &str, options: DialOptions) -> CallId {
        let target = Target::parse(text, &self.account).unwrap();
        self.agent.dial(self.now, &target, ports(), options).unwrap()
    }

    /// Dials, and has the peer answer with these further headers.
    pub(crate) fn connect(&mut self, text: &str, headers: &[&str]) -> Peer {
        let call = self.dial(text);
        let invite = self.expect("INVITE");
        self.answer(call, &invite, headers)
    }

    pub(crate) fn answer(&mut self, call: CallId, invite: &Sent, headers: &[&str]) -> Peer {
        self.reply(invite, "200 OK", &[&[CONTACT, HAS_SDP], headers].concat(), SDP);
        let ack = self.expect("ACK");
        let (from, to, call_id) =
            (ack.one("To").into(), ack.one("From").into(), ack.one("Call-ID").into());
        Peer { call, flow: invite.flow.clone(), from, to, call_id, cseq: 0 }
    }

    /// Sends a request outside any dialog, and returns its text.
    pub(crate) fn request(&mut self, line: &str, headers: &[&str], body: &str) -> String {
        self.branches += 1;
        let (method, id) = (line.split(' ').next().unwrap(), self.branches);
        let text = format!(
            "{line} SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1:5070;branch=z9hG4bK{id}\r\nFrom: \"Front desk\" <sip:200@ims.test>;tag=peer\r\n\
             To: <sip:alice@ims.test>\r\nCall-ID: in{id}\r\nCSeq: 1 {method}\r\n{CONTACT}\r\n{}",
            rest(headers, body)
        );
        self.receive(&self.source.clone(), text.clone());
        text
    }

    pub(crate) fn invite_us(&mut self, headers: &[&str]) -> String {
        self.request("INVITE sip:alice@198.51.100.7:5062", &[&[HAS_SDP], headers].concat(), SDP)
    }

    /// Answers the call that rings, and returns our 200, which has no ACK yet.
    pub(crate) fn pick_up(&mut self) -> (Peer, Sent) {
        let incoming = |event: &Event| match event {
            Event::Call(id, CallEvent::Incoming(_)) => Some(*id),
            _ => None,
        };
        let call = self.events.iter().rev().find_map(incoming).unwrap();
        self.agent.answer(self.now, call, ports());
        let ok = self.expect("200");
        let (from, to, call_id) =
            (ok.one("From").into(), ok.one("To").into(), ok.one("Call-ID").into());
        (Peer { call, flow: proxy(), from, to, call_id, cseq: 1 }, ok)
    }

    pub(crate) fn in_dialog(
        &mut self,
        peer: &mut Peer,
        method: &str,
        headers: &[&str],
        body: &str,
    ) {
        self.branches += 1;
        peer.cseq += u32::from(method != "ACK");
        let Peer { flow, from, to, call_id, cseq, .. } = &*peer;
        let via =
            format!("SIP/2.0/{} 192.0.2.1:5070;branch=z9hG4bK{}", flow.transport, self.branches);
        let head = format!(
            "{method} sip:alice@198.51.100.7:5062 SIP/2.0\r\nVia: {via}\r\nFrom: {from}\r\nTo: {to}\r\n"
        );
        self.receive(
            flow,
            format!("{head}Call-ID: {call_id}\r\nCSeq: {cseq} {method}\r\n{}", rest(headers, body)),
        );
    }

    pub(crate) fn call_events(&mut self) -> Vec<CallEvent> {
        self.pump();
        let of_calls = self.events.iter().filter_map(|event| match event {
            Event::Call(_, event) => Some(event.clone()),
            _ => None,
        });
        of_calls.collect()
    }

    pub(crate) fn last<T>(&mut self, pick: impl Fn(CallEvent) -> Option<T>) -> Option<T> {
        self.call_events().into_iter().rev().find_map(pick)
    }

    pub(crate) fn ended(&mut self) -> Option<End> {
        self.last(|event| if let CallEvent::Ended(end) = event { Some(end) } else { None })
    }

    pub(crate) fn media(&mut self) -> Agreement {
        self.last(|event| if let CallEvent::Media(media) = event { Some(*media) } else { None })
            .unwrap()
    }

    pub(crate) fn location_delivered(&mut self) -> Option<bool> {
        self.last(|event| {
            if let CallEvent::Location { delivered } = event { Some(delivered) } else { None }
        })
    }
}

pub(crate) fn proxy() -> Flow {
    udp("192.0.2.1:5070")
}

pub(crate) fn udp(address: &str) -> Flow {
    Flow::new(Transport::Udp, address.parse().unwrap())
}

fn rest(headers: &[&str], body: &str) -> String {
    let lines: String = headers.iter().map(|line| format!("{line}\r\n")).collect();
    format!("{lines}Content-Length: {}\r\n\r\n{body}", body.len())
}
