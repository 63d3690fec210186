//! QoS preconditions with segmented status (RFC 3312, RFC 4032).
//!
//! A computer has no bearer to set up, so our own segment is always ready.

use super::Direction;
use super::description::Section;

const NAMES: [&str; 4] = ["none", "recv", "send", "sendrecv"];
const NEITHER: Direction = Direction { send: false, receive: false };

/// The peer's segment of one stream. Directions are as we see them.
#[derive(Debug, Clone, Copy)]
pub(super) struct Qos {
    current: Direction,
    /// What must be reserved before the called user is alerted.
    mandatory: Direction,
    /// The peer wants another offer, which says that our segment is ready.
    pub awaits_ours: bool,
}

impl Qos {
    /// Before the peer has said anything.
    pub(super) const UNKNOWN: Self =
        Self { current: NEITHER, mandatory: NEITHER, awaits_ours: false };

    /// `None` if the stream has no segmented precondition.
    pub(super) fn of(stream: &Section) -> Option<Self> {
        let stated = |attribute, kind: &[&str]| {
            let direction = |value: &str| {
                let value = value.to_ascii_lowercase();
                let words: Vec<_> = value.split_whitespace().collect();
                let name = words.strip_prefix(&["qos"])?.strip_prefix(kind)?.first()?;
                NAMES.iter().position(|each| each == name)
            };
            let bits = stream.values(attribute).filter_map(direction).reduce(|a, b| a | b)?;
            // What the peer sends, we receive.
            Some(Direction { send: bits & 1 != 0, receive: bits & 2 != 0 })
        };
        Some(Self {
            current: stated("curr", &["local"])?,
            mandatory: stated("des", &["mandatory", "local"]).unwrap_or(NEITHER),
            awaits_ours: stated("conf", &["remote"]).is_some(),
        })
    }

    pub(super) fn is_met(self) -> bool {
        (self.current.send || !self.mandatory.send)
            && (self.current.receive || !self.mandatory.receive)
    }

    pub(super) fn attributes(self, is_offer: bool) -> String {
        let name = |direction: Direction| direction.pick(NAMES);
        let (strength, desired) = match self.mandatory {
            NEITHER => ("optional", "sendrecv"),
            mandatory => ("mandatory", name(mandatory)),
        };
        let confirm = if is_offer || self.is_met() {
            String::new()
        } else {
            format!("a=conf:qos remote {desired}\r\n")
        };
        format!(
            "a=curr:qos local sendrecv\r\na=curr:qos remote {}\r\n\
             a=des:qos mandatory local sendrecv\r\na=des:qos {strength} remote {desired}\r\n{confirm}",
            name(self.current),
        )
    }
}
