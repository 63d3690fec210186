//! Real-time text: T.140 over RTP (RFC 4103), with or without redundancy.

mod receiver;
mod sender;

use std::time::Instant;

use rtp_types::RtpPacket;

use self::receiver::TextReceiver;
use self::sender::TextSender;
use super::red;
use super::source::Source;
use super::transport::{Position, Route, Transport};
use crate::{Error, TextConfig};

/// Opens a T.140 session and keeps it alive; never shown.
const BOM: char = '\u{feff}';
const NEW_LINE: char = '\u{2028}';

pub(super) struct Text {
    config: Option<TextConfig>,
    source: Source,
    sender: TextSender,
    receiver: TextReceiver,
    rng: fastrand::Rng,
}

impl Text {
    pub(super) fn new(mut rng: fastrand::Rng, now: Instant) -> Self {
        Self {
            config: None,
            source: Source::new(&mut rng),
            sender: TextSender::new(rng.u32(..), now),
            receiver: TextReceiver::default(),
            rng,
        }
    }

    pub(super) fn configure(&mut self, config: Option<&TextConfig>) {
        self.config = config.cloned();
    }

    pub(super) fn queue(&mut self, text: &str) -> Result<(), Error> {
        self.config.as_ref().ok_or(Error::NotNegotiated("text"))?;
        self.sender.queue(text)
    }

    /// The next packet to send, if one is due. Text waits until `transport` can carry it.
    pub(super) fn poll_packet(
        &mut self,
        transport: &mut Transport,
        now: Instant,
    ) -> Option<Vec<u8>> {
        let config = self.config.as_ref().filter(|_| transport.is_open(now))?;
        if transport.protection.take_rekeyed() {
            self.source.rekeyed(&mut self.rng);
        }
        let outgoing = self.sender.poll(config.red.map(|_| config.t140), config.cps, now)?;
        let payload_type = config.red.unwrap_or(config.t140);
        self.source.packet(payload_type, outgoing.marker, outgoing.timestamp, &outgoing.payload)
    }

    pub(super) fn poll_text(&mut self, now: Instant) -> Option<String> {
        self.receiver.poll(now)
    }

    /// `None` for a packet that is dropped.
    pub(super) fn receive(
        &mut self,
        transport: &mut Transport,
        from: Route,
        packet: &[u8],
        now: Instant,
    ) -> Option<()> {
        let position = Position::of_rtp(packet)?;
        let config =
            self.config.as_ref().filter(|_| transport.admits(from, Some(position), now))?;
        let packet = transport.protection.open_rtp(packet)?;
        let packet = RtpPacket::parse(&packet).ok()?;
        // Our own numbers come first, since they are the ones that the peer ought to use.
        let kinds = [
            (config.local_red, true),
            (Some(config.local_t140), false),
            (config.red, true),
            (Some(config.t140), false),
        ];
        let (_, redundant) =
            kinds.into_iter().find(|(number, _)| *number == Some(packet.payload_type()))?;
        let blocks = if redundant {
            let (earlier, primary) = red::parse(packet.payload())?;
            earlier.iter().chain([&primary]).map(|block| block.bytes).collect()
        } else {
            vec![packet.payload()]
        };
        transport.heard(from, position, now);
        self.receiver.receive(packet.ssrc(), packet.sequence_number(), &blocks, now);
        Some(())
    }
}
