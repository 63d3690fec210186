//! Real-time text: T.140 over RTP (RFC 4103), with or without redundancy.

mod receiver;
mod red;
mod sender;

use std::net::SocketAddr;
use std::time::Instant;

use rtp_types::RtpPacket;

use self::receiver::TextReceiver;
use self::sender::TextSender;
use super::path::{Path, Source};
use super::srtp::Protection;
use super::{Channel, Transmit};
use crate::{Error, TextConfig};

/// Opens a T.140 session and keeps it alive; never shown.
const BOM: char = '\u{feff}';
const NEW_LINE: char = '\u{2028}';

pub(super) struct Text {
    config: Option<TextConfig>,
    path: Path,
    protection: Protection,
    source: Source,
    sender: TextSender,
    receiver: TextReceiver,
    rng: fastrand::Rng,
}

impl Text {
    pub(super) fn new(mut rng: fastrand::Rng, now: Instant) -> Self {
        Self {
            config: None,
            path: Path::default(),
            protection: Protection::default(),
            source: Source::new(&mut rng),
            sender: TextSender::new(rng.u32(..), now),
            receiver: TextReceiver::default(),
            rng,
        }
    }

    pub(super) fn configure(
        &mut self,
        config: Option<&TextConfig>,
        now: Instant,
    ) -> Result<(), Error> {
        if let Some(config) = config {
            if self.protection.configure(config.srtp.as_ref())? {
                self.source.rekeyed(&mut self.rng);
            }
            self.path.negotiated(config.remote, now);
        }
        self.config = config.cloned();
        Ok(())
    }

    pub(super) fn queue(&mut self, text: &str) -> Result<(), Error> {
        self.config.as_ref().ok_or(Error::NotNegotiated("text"))?;
        self.sender.queue(text)
    }

    pub(super) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit> {
        let (config, to) = (self.config.as_ref()?, self.path.destination()?);
        let outgoing = self.sender.poll(config.red.map(|_| config.t140), now)?;
        let payload_type = config.red.unwrap_or(config.t140);
        let packet = self.source.packet(
            payload_type,
            outgoing.marker,
            outgoing.timestamp,
            &outgoing.payload,
        )?;
        Some(Transmit { channel: Channel::Text, to, packet: self.protection.protect_rtp(packet)? })
    }

    pub(super) fn poll_text(&mut self, now: Instant) -> Option<String> {
        self.receiver.poll(now)
    }

    /// `None` for a packet that is dropped.
    pub(super) fn receive(&mut self, from: SocketAddr, packet: &[u8], now: Instant) -> Option<()> {
        let config = self.config.as_ref().filter(|_| self.path.admits(from))?;
        let packet = self.protection.open_rtp(packet)?;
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
        let blocks = if redundant { red::parse(packet.payload())? } else { vec![packet.payload()] };
        self.path.heard(from, now);
        self.receiver.receive(packet.ssrc(), packet.sequence_number(), &blocks, now);
        Some(())
    }
}
