//! Real-time text: T.140 over RTP (RFC 4103), with or without redundancy.

mod receiver;
mod sender;

use std::time::Instant;

use self::receiver::TextReceiver;
use self::sender::{Payload, TextSender};
use super::red;
use super::stream::{Outgoing, Stream};
use super::transport::Route;
use crate::{Error, TextConfig};

/// Opens a T.140 session and keeps it alive; never shown.
const BOM: char = '\u{feff}';
const NEW_LINE: char = '\u{2028}';
/// RFC 4103 3.5.
const CLOCK_RATE: u32 = 1000;

pub(super) struct Text {
    config: Option<TextConfig>,
    sender: TextSender,
    receiver: TextReceiver,
}

impl Text {
    pub(super) fn new(first_timestamp: u32, now: Instant) -> Self {
        Self {
            config: None,
            sender: TextSender::new(first_timestamp, now),
            receiver: TextReceiver::default(),
        }
    }

    pub(super) fn configure(&mut self, config: Option<&TextConfig>) {
        self.config = config.cloned();
    }

    pub(super) fn queue(&mut self, text: &str) -> Result<(), Error> {
        self.config.as_ref().ok_or(Error::NotNegotiated("text"))?;
        self.sender.queue(text)
    }

    /// Text waits until the stream can carry it.
    pub(super) fn send_what_is_due(&mut self, stream: &mut Stream, now: Instant) {
        let Some(config) = self.config.as_ref().filter(|_| stream.rtp.is_open(now)) else { return };
        let due = self.sender.poll(config.red.map(|_| config.t140), config.cps, now);
        if let Some(Payload { marker, timestamp, payload }) = due {
            let (payload_type, clock) =
                (config.red.unwrap_or(config.t140), (timestamp, CLOCK_RATE));
            stream.send(Outgoing { payload_type, marker, timestamp, payload, clock }, now);
        }
    }

    pub(super) fn poll_text(&mut self, now: Instant) -> Option<String> {
        self.receiver.poll(now)
    }

    /// `None` for a packet that is dropped.
    pub(super) fn receive(
        &mut self,
        stream: &mut Stream,
        from: Route,
        packet: &[u8],
        now: Instant,
    ) -> Option<()> {
        let config = self.config.as_ref()?;
        // Our own numbers come first, since they are the ones that the peer ought to use.
        let kinds = [
            (config.local_red, true),
            (Some(config.local_t140), false),
            (config.red, true),
            (Some(config.t140), false),
        ];
        stream.receive_rtp(from, packet, now, |packet, reception| {
            let (_, redundant) =
                kinds.into_iter().find(|(number, _)| *number == Some(packet.payload_type()))?;
            let blocks = if redundant {
                let (earlier, primary) = red::parse(packet.payload())?;
                earlier.iter().chain([&primary]).map(|block| block.bytes).collect()
            } else {
                vec![packet.payload()]
            };
            reception.count(packet, Some(CLOCK_RATE), now);
            self.receiver.receive(packet.ssrc(), packet.sequence_number(), &blocks, now);
            Some(())
        })
    }
}
