//! What the phone sent and received, read as plain text so that our own grammar can hide nothing.

use std::time::Duration;

use sip_core::net::Flow;

pub(crate) struct Packet {
    /// Since the phone started.
    pub(crate) time: Duration,
    pub(crate) is_sent: bool,
    pub(crate) flow: Flow,
    pub(crate) text: String,
}

impl Packet {
    pub(crate) fn is_request(&self) -> bool {
        self.is_sent && self.text.starts_with(char::is_uppercase) && self.status().is_none()
    }

    pub(crate) fn status(&self) -> Option<u16> {
        self.text.strip_prefix("SIP/2.0 ")?.get(..3)?.parse().ok()
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        let mut head = self.text.lines().take_while(|line| !line.is_empty());
        head.find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    pub(crate) fn is_anonymous(&self) -> bool {
        self.header("From").is_some_and(|from| from.contains("anonymous.invalid"))
    }

    pub(crate) fn has_location(&self) -> bool {
        self.header("Geolocation").is_some()
    }

    pub(crate) fn is_first_invite(&self) -> bool {
        self.text.starts_with("INVITE") && !self.header("To").unwrap().contains(";tag=")
    }

    /// The Request-URI's user part, or `urn`.
    pub(crate) fn target(&self) -> &str {
        let uri = self.text.split(' ').nth(1).unwrap();
        uri.split_once('@').map_or("urn", |(lead, _)| lead.split(':').nth(1).unwrap())
    }

    /// The first line, with what else matters to a reader of the diagram.
    pub(crate) fn summary(&self) -> String {
        let first = self.text.lines().next().unwrap_or_default();
        let mut line = first.replace("SIP/2.0", "").trim().to_owned();
        for (mark, note) in [
            (";sos", " sos"),
            ("anonymous.invalid", " anonymous"),
            ("pidf", " +location"),
            ("m=text", " +text"),
            ("RTP/SAVP", " +srtp"),
        ] {
            line.extend((self.is_sent && self.text.contains(mark)).then_some(note));
        }
        line
    }
}

/// One call as a server sees it: an INVITE, and those that answer its challenges.
pub(crate) struct Attempt<'a> {
    pub(crate) invite: &'a Packet,
    /// When the last of its INVITEs first left, and the responses to that one.
    pub(crate) last_sent: Duration,
    pub(crate) responses: Vec<&'a Packet>,
    pub(crate) cancelled: Option<Duration>,
    cseq: &'a str,
}

impl<'a> Attempt<'a> {
    pub(crate) fn all(wire: &'a [Packet]) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for packet in wire {
            let Some((id, cseq)) = packet.header("Call-ID").zip(packet.header("CSeq")) else {
                continue;
            };
            let known = all.iter_mut().rfind(|each| each.invite.header("Call-ID") == Some(id));
            match (known, packet.is_first_invite()) {
                (None, true) => all.push(Self {
                    invite: packet,
                    last_sent: packet.time,
                    responses: Vec::new(),
                    cancelled: None,
                    cseq,
                }),
                (Some(it), true) if it.cseq != cseq => {
                    (it.last_sent, it.responses, it.cseq) = (packet.time, Vec::new(), cseq)
                }
                (Some(it), _) if packet.text.starts_with("CANCEL") => {
                    it.cancelled.get_or_insert(packet.time);
                }
                (Some(it), _) if !packet.is_sent && it.cseq == cseq => it.responses.push(packet),
                _ => {}
            }
        }
        all
    }

    /// The first response with such a status.
    pub(crate) fn got(&self, is_it: impl Fn(u16) -> bool) -> Option<&'a Packet> {
        self.responses.iter().copied().find(|each| each.status().is_some_and(&is_it))
    }

    /// The same, if it had come by `time`.
    pub(crate) fn had(&self, time: Duration, is_it: impl Fn(u16) -> bool) -> Option<&'a Packet> {
        self.got(is_it).filter(|response| response.time <= time)
    }

    pub(crate) fn is_open_at(&self, time: Duration) -> bool {
        self.had(time, |status| status >= 200).is_none()
            && self.cancelled.is_none_or(|cancelled| cancelled > time)
    }
}
