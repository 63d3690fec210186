//! One port's way to the peer: where packets go, whose are taken, and how they are protected.
//!
//! ICE's pair is used while it works. Before that, and after, packets go to the negotiated address or to the latched
//! source, so that no failure of ICE can silence a call that would work without it.

#[cfg_attr(not(feature = "dtls"), path = "no_dtls.rs")]
mod dtls;
mod ice;
mod path;
mod srtp;

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use self::dtls::Dtls;
use self::ice::Ice;
use self::path::Path;
pub(super) use self::path::Position;
pub(crate) use self::path::Route;
use self::srtp::Protection;
use super::{Channel, Transmit};
use crate::certificate::Certificate;
use crate::stun::{self, Binding};
use crate::{Error, Fault, SrtpConfig, TransportConfig};

/// With a TURN server and no packet from the peer after this long, ours go both through it and directly.
const TRY_BOTH_AFTER: Duration = Duration::from_secs(1);
/// How long a DTLS client waits for ICE, before which many peers would not listen.
const ICE_HEAD_START: Duration = Duration::from_millis(1500);
/// RFC 6263 7.
const KEEP_ALIVE: Duration = Duration::from_secs(15);
/// Exchanges latch only to a source that has sent a few packets in a row.
const OPENING_PACKETS: u8 = 6;
const OPENING_INTERVAL: Duration = Duration::from_millis(40);
/// Checks and handshakes that overtake the answer are kept for it, up to this many.
const MAX_EARLY: usize = 8;

/// What a negotiation says about one port.
pub(super) struct Negotiated<'a> {
    pub(super) remote: SocketAddr,
    pub(super) srtp: Option<&'a SrtpConfig>,
    pub(super) config: &'a TransportConfig,
    pub(super) certificate: Option<&'a Certificate>,
    /// An emergency call goes on sending when ICE's consent is lost.
    pub(super) emergency: bool,
}

pub(super) struct Transport {
    channel: Channel,
    path: Path,
    pub(super) protection: Protection,
    ice: Option<Ice>,
    dtls: Option<Dtls>,
    /// Opens our NAT for a DTLS client's first flight (RFC 5763 6.7.2).
    opener: Binding,
    relay: Option<SocketAddr>,
    /// When it was last negotiated; `None` while it is not in use.
    since: Option<Instant>,
    emergency: bool,
    /// ICE's pair, as of the last turn.
    selected: Option<Route>,
    /// The last destination of media, how many packets went there, and when the last did.
    sent: Option<(Route, u8, Instant)>,
    early: Vec<(Route, Vec<u8>)>,
    transmits: Vec<Transmit>,
}

impl Transport {
    pub(super) fn new(channel: Channel, now: Instant) -> Self {
        Self {
            channel,
            path: Path::default(),
            protection: Protection::default(),
            ice: None,
            dtls: None,
            opener: Binding::new(now),
            relay: None,
            since: None,
            emergency: false,
            selected: None,
            sent: None,
            early: Vec::new(),
            transmits: Vec::new(),
        }
    }

    pub(super) fn configure(&mut self, new: Negotiated<'_>, now: Instant) -> Result<(), Error> {
        let config = new.config;
        match &config.dtls {
            Some(dtls) if self.dtls.as_ref().is_some_and(|it| it.config == *dtls) => {}
            Some(dtls) => {
                let certificate =
                    new.certificate.ok_or(Error::crypto("there is no certificate"))?;
                self.dtls = Some(Dtls::new(dtls, certificate, now)?);
                self.protection.await_keys();
                self.opener.ask_again(now);
            }
            None => {
                self.protection.configure(new.srtp)?;
                self.dtls = None;
            }
        }
        self.ice = config.ice.as_ref().map(|config| {
            let mut ice = match self.ice.take() {
                Some(ice) if ice.is_for(config) => ice,
                former => Ice::new(config, former),
            };
            ice.set_relay(self.relay);
            ice.add_remote_candidates(match self.channel {
                Channel::Rtcp(_) => &config.rtcp_candidates,
                Channel::Rtp(_) => &config.rtp_candidates,
            });
            ice
        });
        let unresolved = config.remote_host.is_some() && new.remote.ip().is_unspecified();
        let remote = Route { address: stun::canonical(new.remote), relayed: config.relayed };
        self.path.negotiated((!unresolved).then_some(remote), now);
        (self.since, self.emergency) = (Some(now), new.emergency);
        self.selected.take_if(|_| self.ice.is_none());
        for (from, packet) in std::mem::take(&mut self.early) {
            self.receive_control(from, &packet, now);
        }
        Ok(())
    }

    /// Takes it out of use. Keys stay, so that none is ever used twice from the start.
    pub(super) fn stop(&mut self) {
        (self.since, self.ice, self.dtls, self.selected) = (None, None, None, None);
    }

    pub(super) fn set_relay(&mut self, relay: Option<SocketAddr>) {
        if std::mem::replace(&mut self.relay, relay) != relay {
            self.ice.iter_mut().for_each(|ice| ice.set_relay(relay));
            if self.path.source().is_some_and(|source| source.relayed) {
                self.path.unlatch();
            }
        }
    }

    /// Where packets go now.
    pub(super) fn destination(&self) -> Option<Route> {
        let route = self.since.and(self.selected.or(self.path.destination()))?;
        Some(Route { relayed: route.relayed && self.relay.is_some(), ..route })
    }

    pub(super) fn is_on_ice(&self) -> bool {
        self.selected.is_some()
    }

    /// Whether media that is sent now would leave.
    pub(super) fn is_open(&self, now: Instant) -> bool {
        let unwanted =
            !self.emergency && self.ice.as_ref().is_some_and(|it| it.has_lost_consent(now));
        self.destination().is_some() && !self.protection.awaits_keys() && !unwanted
    }

    /// Whether a packet must be sent for the NAT's sake alone. ICE's checks do that too.
    pub(super) fn needs_keep_alive(&self, now: Instant) -> bool {
        let sent = self.sent.filter(|(to, ..)| Some(*to) == self.destination());
        let due = sent.is_none_or(|(_, count, at)| {
            now - at >= if count < OPENING_PACKETS { OPENING_INTERVAL } else { KEEP_ALIVE }
        });
        due && self.is_open(now) && !self.is_on_ice()
    }

    pub(super) fn send_rtp(&mut self, packet: Vec<u8>, now: Instant) {
        let Some((to, packet)) = self.destination().zip(self.protection.protect_rtp(packet)) else {
            return;
        };
        let earlier = self.sent.filter(|sent| sent.0 == to).map_or(0, |sent| sent.1);
        self.sent = Some((to, earlier.saturating_add(1), now));
        self.send(packet, now);
    }

    /// Sends a packet that is already protected, or needs no protection.
    pub(super) fn send(&mut self, packet: Vec<u8>, now: Instant) {
        let Some(to) = self.destination() else { return };
        let unheard = self.selected.or(self.path.source()).is_none()
            && self.since.is_some_and(|since| now - since >= TRY_BOTH_AFTER);
        if unheard && self.relay.is_some() {
            self.send_by(Route { relayed: !to.relayed, ..to }, packet.clone());
        }
        self.send_by(to, packet);
    }

    fn send_by(&mut self, route: Route, packet: Vec<u8>) {
        let Route { address: to, relayed } = route;
        self.transmits.push(Transmit { channel: self.channel, to, relayed, packet });
    }

    /// Whether media from `from` may be the peer's. `packet` is `None` for what belongs to no stream.
    pub(super) fn admits(&self, from: Route, packet: Option<Position>, now: Instant) -> bool {
        let open_to_all = !self.path.is_latched() && !self.is_on_ice();
        self.since.is_some()
            && (open_to_all
                || self.path.knows(from)
                || self.ice.as_ref().is_some_and(|ice| ice.has_verified(from))
                || packet.is_some_and(|packet| self.path.is_carried_on_by(packet, now)))
    }

    /// Notes a valid packet that was admitted.
    pub(super) fn heard(&mut self, from: Route, packet: Position, now: Instant) {
        self.path.heard(from, packet, now);
        self.ice.iter_mut().for_each(|ice| ice.heard(from, now));
    }

    /// Takes STUN and DTLS, which the first byte tells from RTP (RFC 7983). Tells whether the packet was of use.
    pub(super) fn receive_control(&mut self, from: Route, packet: &[u8], now: Instant) -> bool {
        match packet.first() {
            Some(0..=3 | 20..=63) if self.since.is_none() => {
                self.early.truncate(MAX_EARLY - 1);
                self.early.insert(0, (from, packet.to_vec()));
                true
            }
            Some(0..=3) => self.receive_stun(from, packet, now).is_some(),
            Some(20..=63) if self.admits(from, None, now) => {
                let Some(dtls) = &mut self.dtls else { return false };
                dtls.receive(packet, now);
                self.path.hint(from);
                self.take_keys();
                true
            }
            _ => false,
        }
    }

    fn receive_stun(&mut self, from: Route, packet: &[u8], now: Instant) -> Option<()> {
        if let Some(ice) = &mut self.ice {
            return ice.receive(from, packet, now);
        }
        let response =
            stun::respond(packet, from.address).filter(|_| self.protection.awaits_keys())?;
        self.path.hint(from);
        self.send_by(from, response);
        Some(())
    }

    fn take_keys(&mut self) {
        if let Some(keys) = self.dtls.as_mut().and_then(Dtls::take_keys)
            && let Err(error) = self.protection.configure(Some(&keys))
        {
            tracing::warn!(%error, "the keys from DTLS cannot be used");
        }
    }

    /// Runs ICE and DTLS.
    pub(super) fn advance(&mut self, now: Instant) -> Option<Fault> {
        let since = self.since?;
        for (route, packet) in self.ice.as_mut().map(|ice| ice.advance(now)).unwrap_or_default() {
            self.send_by(route, packet);
        }
        let selected = self.ice.as_ref().and_then(|ice| ice.selected(now));
        let before = std::mem::replace(&mut self.selected, selected);
        if selected.is_none() && before.is_some() && before == self.path.source() {
            tracing::info!("ICE's pair has gone silent; falling back to the negotiated address");
            self.path.unlatch();
        }
        let awaits_ice = self.ice.is_some() && selected.is_none() && now - since < ICE_HEAD_START;
        let has_destination = self.destination().is_some();
        let dtls = self.dtls.as_mut()?;
        let fault = dtls.poll_fault(now);
        if has_destination && !(awaits_ice && dtls.config.active) {
            let mut packets = dtls.advance(now);
            if dtls.awaits_hello() && selected.is_none() && !awaits_ice {
                packets.extend(self.opener.poll_request(now).map(<[u8]>::to_vec));
            }
            packets.into_iter().for_each(|packet| self.send(packet, now));
        }
        fault
    }

    pub(super) fn take_transmits(&mut self) -> impl Iterator<Item = Transmit> {
        self.transmits.drain(..)
    }
}
