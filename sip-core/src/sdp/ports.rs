//! Where a call's media is received, and which of those addresses a description names.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use super::{Channel, MediaKind};

/// Where a call's media is received.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ports {
    /// RTP for audio; RTCP is on the next port.
    pub audio: u16,
    /// RTP for text.
    pub text: u16,
    /// The address to state in place of the flow's own. By default, the one that the registrar saw.
    pub public_ip: Option<IpAddr>,
    /// How a STUN server sees the ports.
    pub reflexive: Addresses,
    /// Where a TURN server receives for them.
    pub relayed: Addresses,
    /// An address of ours for an IPv4 offer that comes over IPv6.
    pub ipv4: Option<Ipv4Addr>,
    /// An address of ours for an IPv6 offer that comes over IPv4.
    pub ipv6: Option<Ipv6Addr>,
    /// The SHA-256 digest of the call's certificate. Only ports that have one are taken to speak
    /// DTLS and ICE.
    pub fingerprint: Option<[u8; 32]>,
}

/// An address for each of a call's ports.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Addresses {
    /// For the audio port.
    pub audio: Option<SocketAddr>,
    /// For the audio's RTCP port.
    pub rtcp: Option<SocketAddr>,
    /// For the text port.
    pub text: Option<SocketAddr>,
}

impl Addresses {
    /// The address that `address_of` gives for each port.
    pub fn from_fn(address_of: impl Fn(Channel) -> Option<SocketAddr>) -> Self {
        Self {
            audio: address_of(Channel::Rtp(MediaKind::Audio)),
            rtcp: address_of(Channel::Rtcp(MediaKind::Audio)),
            text: address_of(Channel::Rtp(MediaKind::Text)),
        }
    }

    /// The address for one port.
    pub fn get(&self, channel: Channel) -> Option<SocketAddr> {
        match channel {
            Channel::Rtp(MediaKind::Audio) => self.audio,
            Channel::Rtcp(MediaKind::Audio) => self.rtcp,
            Channel::Rtp(MediaKind::Text) => self.text,
            _ => None,
        }
    }
}

/// Every address of one port, in one family.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Reach {
    pub host: SocketAddr,
    pub reflexive: Option<SocketAddr>,
    pub relayed: Option<SocketAddr>,
}

impl Ports {
    /// Ports on whichever address the signalling uses.
    pub fn new(audio: u16, text: u16) -> Self {
        Self {
            audio,
            text,
            public_ip: None,
            reflexive: Addresses::default(),
            relayed: Addresses::default(),
            ipv4: None,
            ipv6: None,
            fingerprint: None,
        }
    }

    /// The number of one port; 0 for a kind of stream that has none.
    pub fn port(&self, channel: Channel) -> u16 {
        let rtp = match channel.kind() {
            MediaKind::Audio => self.audio,
            MediaKind::Text => self.text,
            _ => return 0,
        };
        rtp.wrapping_add(matches!(channel, Channel::Rtcp(_)).into())
    }

    /// Stands in for ports that are not bound yet, to learn whether an offer could be answered.
    pub(crate) fn capable() -> Self {
        Self { fingerprint: Some([0; 32]), ..Self::new(9, 9) }
    }

    /// Without the addresses that belong to a network that we have left.
    pub(crate) fn on_new_network(self) -> Self {
        Self { fingerprint: self.fingerprint, ..Self::new(self.audio, self.text) }
    }

    /// Our own address in the family of `peer`. Where we have none, that of the signalling: the
    /// peer may have both.
    pub(super) fn host_facing(&self, peer: Option<IpAddr>, signalling: IpAddr) -> IpAddr {
        let other = match peer.filter(|peer| peer.is_ipv4() != signalling.is_ipv4()) {
            Some(peer) if peer.is_loopback() => Some(peer),
            Some(IpAddr::V4(_)) => self.ipv4.map(IpAddr::V4),
            Some(IpAddr::V6(_)) => self.ipv6.map(IpAddr::V6),
            None => None,
        };
        other.unwrap_or(signalling)
    }

    pub(super) fn reach(&self, channel: Channel, host: IpAddr) -> Reach {
        let number = self.port(channel);
        let (reflexive, relayed) = (self.reflexive.get(channel), self.relayed.get(channel));
        let host = SocketAddr::new(host, number);
        let usable = |address: &SocketAddr| address.is_ipv4() == host.is_ipv4() && *address != host;
        // With no STUN server to ask, the best guess is that the NAT keeps the port, as most do.
        let guessed = self.public_ip.map(|ip| SocketAddr::new(ip, number));
        Reach {
            host,
            reflexive: reflexive.or(guessed).filter(usable),
            relayed: relayed.filter(usable),
        }
    }
}

impl Reach {
    /// The address for a peer that does not run ICE: the likeliest to work (RFC 8839 4.2.1.2).
    pub(super) fn default_for(&self, peer: Option<IpAddr>) -> SocketAddr {
        // Many routers do not support hairpinning: a packet sent from inside to their public
        // address is lost.
        let is_neighbour = peer.is_some_and(|peer| {
            self.reflexive.is_some_and(|public| public.ip() == peer)
                || shares_private_network(peer, self.host.ip())
        });
        self.relayed.or(self.reflexive).filter(|_| !is_neighbour).unwrap_or(self.host)
    }
}

/// Whether both are in one private network of the usual size.
pub(crate) fn shares_private_network(a: IpAddr, b: IpAddr) -> bool {
    matches!((a, b), (IpAddr::V4(a), IpAddr::V4(b)) if a.is_private() && a.octets()[..3] == b.octets()[..3])
}
