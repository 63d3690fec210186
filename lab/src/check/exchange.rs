//! A call's messages as they passed the phone, and its media.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use sip_core::message::{Headers, Message, Method, Request, Response};
use sip_core::sdp;

use super::message::{Seen, hops};
use super::report::Step;

/// One message of a call.
pub(super) struct Sent {
    /// Its packet or line.
    pub number: u64,
    pub time: Option<Duration>,
    pub by_phone: bool,
    pub message: Message,
}

impl Sent {
    pub(super) fn headers(&self) -> &Headers {
        self.message.headers()
    }

    pub(super) fn request(&self, method: &Method) -> Option<&Request> {
        match &self.message {
            Message::Request(request) if request.method == *method => Some(request),
            _ => None,
        }
    }

    pub(super) fn response(&self) -> Option<&Response> {
        match &self.message {
            Message::Response(response) => Some(response),
            Message::Request(_) => None,
        }
    }

    /// The final status, if this is the final response to `request`.
    pub(super) fn status_for(&self, request: &Self) -> Option<u16> {
        let answers =
            self.by_phone != request.by_phone && self.headers().cseq() == request.headers().cseq();
        self.response().map(|response| response.status).filter(|status| answers && *status >= 200)
    }

    pub(super) fn sdp(&self) -> Option<String> {
        sdp_of(&self.message)
    }
}

pub(super) fn sdp_of(message: &Message) -> Option<String> {
    let part = match message {
        Message::Request(request) => request.part(sdp::MEDIA_TYPE),
        Message::Response(response) => response.part(sdp::MEDIA_TYPE),
    };
    Some(String::from_utf8_lossy(&part?.content).into_owned())
}

/// Picks the messages on the phone's own hop out of those of every hop. `invite` is the INVITE as
/// the phone sent it.
pub(super) fn at_the_phone(invite: &Headers, steps: &[Step]) -> Vec<Sent> {
    let is_phones = |headers: &Headers| headers.tag("From") == invite.tag("From");
    let read = |step: &Step| {
        let (message, _) =
            Seen { number: step.number, wire: None, bytes: step.text.as_bytes() }.parse()?;
        let by_phone = is_phones(message.headers()) == matches!(message, Message::Request(_));
        Some(Sent { number: step.number, time: step.time, by_phone, message })
    };
    let all: Vec<_> = steps.iter().filter_map(read).collect();
    // The network's requests gather a Via on each hop towards the phone.
    let longest = |ours: &Headers| {
        let same = all
            .iter()
            .map(Sent::headers)
            .filter(|it| it.get("CSeq") == ours.get("CSeq") && !is_phones(it));
        same.map(hops).max().unwrap_or_default()
    };
    let is_at_phone = |ours: &Headers| {
        if is_phones(ours) { hops(ours) <= hops(invite) } else { hops(ours) == longest(ours) }
    };
    let kept: Vec<_> = all.iter().map(|sent| is_at_phone(sent.headers())).collect();
    all.into_iter().zip(kept).filter(|each| each.1).map(|each| each.0).collect()
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Medium {
    Audio,
    Text,
}

/// One open `m=` section.
pub(super) struct Section {
    pub medium: Medium,
    pub address: Option<SocketAddr>,
    pub payload_types: Vec<u8>,
}

pub(super) fn sections(sdp: &str) -> Vec<Section> {
    let host = |text: &str| {
        let line = text.lines().find(|line| line.starts_with("c="))?;
        line.split_whitespace().nth(2)?.parse::<IpAddr>().ok()
    };
    let mut parts = sdp.split("\nm=");
    let of_session = parts.next().and_then(host);
    let section = |text: &str| {
        let mut words = text.lines().next()?.split_whitespace();
        let medium = match words.next()? {
            "audio" => Medium::Audio,
            "text" => Medium::Text,
            _ => return None,
        };
        let port: u16 = words.next()?.parse().ok().filter(|port| *port != 0)?;
        let address = host(text).or(of_session).map(|ip| SocketAddr::new(ip, port));
        Some(Section {
            medium,
            address,
            payload_types: words.skip(1).filter_map(|it| it.parse().ok()).collect(),
        })
    };
    parts.filter_map(section).collect()
}

/// The RTP of one medium in one direction.
#[derive(Default)]
pub(super) struct Flow {
    pub packets: u64,
    /// Each with its first packet.
    pub payload_types: Vec<(u8, u64)>,
}

impl Flow {
    pub(super) fn count(&mut self, number: u64, payload_type: u8) {
        self.packets = self.packets.saturating_add(1);
        if self.payload_types.iter().all(|each| each.0 != payload_type) {
            self.payload_types.push((payload_type, number));
        }
    }

    pub(super) fn first(&self) -> Option<u64> {
        self.payload_types.first().map(|each| each.1)
    }
}

#[derive(Default)]
pub(super) struct Flows {
    pub from_phone: Flow,
    pub to_phone: Flow,
}

/// The PSAP's callback to the phone.
pub(super) struct Callback {
    pub call_id: String,
    pub number: u64,
    /// How often its INVITE was seen with no new Via.
    pub repeats: u32,
    pub hops: usize,
    /// The first response other than 100, and its packet number.
    pub reaction: Option<(u16, u64)>,
}
