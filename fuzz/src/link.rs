//! What happens to messages on their way to the side under test.

use std::collections::VecDeque;

use hmac::{Hmac, KeyInit, Mac};
use md5::Md5;
use sip_core::message::{Headers, Message, Method, Request};
use sip_core::net::Input;

use crate::story::{Step, pick};

const METHODS: [&str; 14] = [
    "INVITE",
    "ACK",
    "BYE",
    "CANCEL",
    "UPDATE",
    "INFO",
    "REFER",
    "NOTIFY",
    "PRACK",
    "OPTIONS",
    "SUBSCRIBE",
    "MESSAGE",
    "PUBLISH",
    "REGISTER",
];
const STATUSES: [u16; 22] = [
    100, 180, 183, 200, 202, 302, 380, 401, 403, 404, 407, 408, 415, 422, 423, 424, 480, 481, 488,
    491, 494, 503,
];
/// The SPI, the sequence number and a UDP header.
const ESP_HEAD: usize = 16;
const ICV: usize = 12;
const UDP: u8 = 17;

#[derive(Default)]
pub(crate) struct Link {
    /// Each changes one message, after letting the number in its second choice pass.
    pub edits: VecDeque<Step>,
    /// The lab has no lamps. With its refusal turned to 200, a forged NOTIFY can light one.
    pub grants_subscriptions: bool,
    /// The integrity keys of the security associations so far.
    keys: Vec<Vec<u8>>,
    carried: Vec<Input>,
    forged: u32,
}

impl Link {
    /// Takes rows of Wireshark's `esp_sa` table, which end with the integrity key.
    pub(crate) fn learn_keys(&mut self, table: &str) {
        let key = |row: &str| hex::decode(row.rsplit_once("0x")?.1.trim_end_matches('"')).ok();
        self.keys.extend(table.lines().filter_map(key));
        self.keys.dedup();
    }

    /// What arrives in place of `packet`.
    pub(crate) fn carry(&mut self, packet: Input) -> Vec<Input> {
        let packet = self.granted(&packet).unwrap_or(packet);
        self.carried.push(packet.clone());
        let Some(edit) = self.edits.pop_front_if(|edit| edit.second.is_multiple_of(8)) else {
            self.edits.iter_mut().take(1).for_each(|edit| edit.second -= 1);
            return vec![packet];
        };
        let changed = |change: &dyn Fn(&mut Message)| {
            let mut message = Message::parse(self.open(&packet)?).ok()?;
            change(&mut message);
            Some(self.seal(&packet, message.to_bytes(), 0))
        };
        let (choice, text) = (edit.second / 8, edit.text());
        let arrives = match edit.first % 8 {
            0 => return Vec::new(),
            1 => return vec![packet.clone(), packet],
            2 => changed(&|message| overwrite(message, &text)),
            3 => changed(&|message| {
                let name = message.headers().iter().nth(choice.into()).map(|it| it.0.to_owned());
                parts(message).0.remove(&name.unwrap_or_default());
            }),
            4 => changed(&|message| parts(message).1.extend(&edit.rest)),
            5 | 6 => {
                let answer = changed(&|message| {
                    if let Message::Response(response) = message {
                        response.status = pick(&STATUSES, choice);
                    }
                    overwrite(message, &text);
                });
                // As from a fork, or a provisional response before the true one.
                let truth = (edit.first % 8 == 6).then(|| packet.clone());
                return answer.into_iter().chain(truth).collect();
            }
            _ => {
                let mut bytes = self.open(&packet).unwrap_or(payload(&packet)).to_vec();
                if let [high, low, patch @ ..] = &edit.rest[..] {
                    let start = usize::from(u16::from_be_bytes([*high, *low])) % bytes.len().max(1);
                    let end = bytes.len().min(start + usize::from(choice));
                    bytes.splice(start..end, patch.iter().copied());
                }
                Some(self.seal(&packet, bytes, 0))
            }
        };
        vec![arrives.unwrap_or(packet)]
    }

    fn granted(&self, packet: &Input) -> Option<Input> {
        let bytes = self.open(packet).filter(|_| self.grants_subscriptions)?;
        let rest = bytes.strip_prefix(b"SIP/2.0 489")?;
        Some(self.seal(packet, [b"SIP/2.0 200", rest].concat(), 0))
    }

    /// A request that nobody sent, in the dialog of an earlier message or in a new one.
    pub(crate) fn forge(&mut self, step: &Step) -> Option<Input> {
        self.forged += 1;
        let mut earlier = (self.carried.iter().rev())
            .filter_map(|packet| Some((packet, Message::parse(self.open(packet)?).ok()?)));
        let (packet, message) = earlier.nth(usize::from(step.second / 2 % 4))?;
        let method: Method = pick(&METHODS, step.first).parse().ok()?;
        let mut request = match message {
            Message::Request(request) => request,
            Message::Response(response) => {
                let mut request = Request::new(method.clone(), "sip:alice@192.0.2.7".parse().ok()?);
                for (name, source) in [("From", "To"), ("To", "From"), ("Call-ID", "Call-ID")] {
                    request.headers.set(name, response.headers.get(source)?);
                }
                request.headers.set("Contact", "<sip:peer@192.0.2.1>");
                request
            }
        };
        let (headers, serial) = (&mut request.headers, self.forged);
        let mut number = headers.cseq().map_or(0, |cseq| cseq.0);
        if !matches!(method, Method::Cancel | Method::Ack) {
            number += 100 + serial;
            headers.set("Via", format!("SIP/2.0/UDP 192.0.2.1;rport;branch=z9hG4bKf{serial}"));
        }
        headers.set("CSeq", format!("{number} {method}"));
        if step.second & 1 == 1 {
            headers.set("Call-ID", format!("forged{serial}"));
            headers.set("To", format!("<{}>", headers.address("To")?.uri));
        }
        request.method = method;
        let mut message = Message::Request(request);
        overwrite(&mut message, &step.text());
        Some(self.seal(packet, message.to_bytes(), serial))
    }

    /// The SIP in a packet. Of ESP, only UDP in transport mode with MD5 and no cipher is opened.
    fn open<'a>(&self, packet: &'a Input) -> Option<&'a [u8]> {
        let Input::Esp { bytes, .. } = packet else { return Some(payload(packet)) };
        self.key_of(bytes)?;
        let [plain @ .., padding, UDP] = &bytes[..bytes.len() - ICV] else { return None };
        plain.get(ESP_HEAD..plain.len().checked_sub((*padding).into())?)
    }

    /// A packet like `model` with `content`, and `later` sequence numbers on.
    fn seal(&self, model: &Input, mut content: Vec<u8>, later: u32) -> Input {
        if let Input::Esp { bytes, .. } = model
            && let Some((key, _)) = self.key_of(bytes).zip(self.open(model))
        {
            let sequence = u32::from_be_bytes(bytes[4..8].try_into().unwrap()) + later;
            let head = [&bytes[..4], &sequence.to_be_bytes(), &bytes[8..ESP_HEAD]].concat();
            content = [&head[..], &content, &[0, UDP]].concat();
            content.extend(icv(key, &content));
        }
        let mut packet = model.clone();
        if let Input::Received { bytes, .. } | Input::Esp { bytes, .. } = &mut packet {
            *bytes = content;
        }
        packet
    }

    fn key_of(&self, packet: &[u8]) -> Option<&[u8]> {
        let (covered, tag) = packet.split_last_chunk::<ICV>()?;
        self.keys.iter().rev().map(Vec::as_slice).find(|key| icv(key, covered) == tag)
    }
}

fn icv(key: &[u8], covered: &[u8]) -> Vec<u8> {
    let tag = Hmac::<Md5>::new_from_slice(key).unwrap().chain_update(covered).finalize();
    tag.into_bytes()[..ICV].to_vec()
}

fn payload(packet: &Input) -> &[u8] {
    match packet {
        Input::Received { bytes, .. } | Input::Esp { bytes, .. } => bytes,
        _ => &[],
    }
}

fn parts(message: &mut Message) -> (&mut Headers, &mut Vec<u8>) {
    match message {
        Message::Request(request) => (&mut request.headers, &mut request.body),
        Message::Response(response) => (&mut response.headers, &mut response.body),
    }
}

/// `text` has headers that take the place of the message's own, then perhaps an empty line and a body.
fn overwrite(message: &mut Message, text: &str) {
    let (headers, body) = parts(message);
    let (head, new_body) = text.split_once("\n\n").map_or((text, None), |it| (it.0, Some(it.1)));
    for (name, value) in head.lines().filter_map(|line| line.split_once(": ")) {
        headers.set(name, value);
    }
    if let Some(new_body) = new_body {
        *body = new_body.into();
    }
}
