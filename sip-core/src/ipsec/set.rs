//! One set of security associations: two pairs, between the four protected ports (TS 33.203 7.1).

use std::net::{IpAddr, SocketAddr};
use std::time::Instant;

use etherparse::IpNumber;

use super::association::Pair;
use super::packet::{Reassembly, Segment};
use super::tcp::{Role, Tcp};
use super::{Mechanism, Mode, Ports, SessionKeys, Transform};
use crate::net::{EspPath, SetId};

/// What the two sides have agreed, as one of them sees it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Agreement {
    /// The peer's entry, which names the suite and the mode.
    pub peer: Mechanism,
    /// Our own ports.
    pub own: Ports,
    /// The peer's address.
    pub peer_ip: IpAddr,
    /// Our address as the peer sees it: behind a NAT, the public one.
    pub own_ip: IpAddr,
    /// The entries of Security-Server, which Security-Verify must repeat.
    pub security_server: Vec<String>,
}

/// Why a packet was not taken.
pub(super) enum Fault {
    Replayed,
    Forged,
}

pub(super) struct Set {
    pub id: SetId,
    pub agreement: Agreement,
    pub is_temporary: bool,
    pub expires: Instant,
    /// `None` at a P-CSCF until it has seen which port the NAT gave the phone.
    pub path: Option<EspPath>,
    pub tcp: Option<Box<Tcp>>,
    transform: Transform,
    /// By [`Role`].
    pairs: [Pair; 2],
    reassembly: Reassembly,
}

impl Set {
    pub(super) fn new(
        id: SetId,
        agreement: Agreement,
        keys: &SessionKeys,
        path: Option<EspPath>,
        expires: Instant,
    ) -> Self {
        let client = |ports: Ports| (ports.client, ports.client_spi);
        let server = |ports: Ports| (ports.server, ports.server_spi);
        let (own, peer) = (agreement.own, agreement.peer.ports);
        Self {
            id,
            is_temporary: true,
            expires,
            path,
            tcp: None,
            transform: Transform::new(agreement.peer.suite, keys),
            pairs: [Pair::new(client(own), server(peer)), Pair::new(server(own), client(peer))],
            reassembly: Reassembly::default(),
            agreement,
        }
    }

    /// Our address and the peer's on one pair.
    pub(super) fn ends(&self, role: Role) -> (SocketAddr, SocketAddr) {
        let (pair, agreement) = (role.of(self.pairs.each_ref()), &self.agreement);
        ((agreement.own_ip, pair.own_port).into(), (agreement.peer_ip, pair.peer_port).into())
    }

    pub(super) fn role_of(&self, spi: u32) -> Option<Role> {
        [Role::Client, Role::Server]
            .into_iter()
            .find(|role| role.of(self.pairs.each_ref()).inbound_spi == spi)
    }

    pub(super) fn tcp(&mut self, now: Instant) -> &mut Tcp {
        let (server, seed) = (self.ends(Role::Server).0, self.agreement.own.client_spi.into());
        self.tcp.get_or_insert_with(|| Box::new(Tcp::new(now, server, seed)))
    }

    /// The ESP packet for a segment, on the association that its ports select.
    pub(super) fn seal(&mut self, segment: &Segment) -> Option<Vec<u8>> {
        let ports = segment.ports()?;
        let pair = self.pairs.iter_mut().find(|pair| (pair.own_port, pair.peer_port) == ports)?;
        let (spi, sequence) = (pair.outbound_spi, pair.next_sequence()?);
        let Agreement { own_ip, peer_ip, peer, .. } = self.agreement;
        if peer.mode == Mode::Transport {
            return self.transform.seal(spi, sequence, segment.protocol.0, &segment.bytes);
        }
        let inner = if own_ip.is_ipv4() { IpNumber::IPV4 } else { IpNumber::IPV6 };
        self.transform.seal(spi, sequence, inner.0, &segment.to_packet(own_ip, peer_ip)?)
    }

    /// What an authentic packet carries; `None` for a fragment, padding, or what its ports forbid.
    pub(super) fn open(
        &mut self,
        role: Role,
        sequence: u32,
        packet: &[u8],
    ) -> Result<Option<Segment>, Fault> {
        let pair = role.of(self.pairs.each_mut());
        if !pair.is_fresh(sequence) {
            return Err(Fault::Replayed);
        }
        let (next_header, bytes) = self.transform.open(packet).ok_or(Fault::Forged)?;
        pair.note(sequence);
        let Agreement { own_ip, peer_ip, peer, .. } = self.agreement;
        let segment = match (peer.mode, IpNumber(next_header)) {
            (Mode::Transport, protocol) => Some(Segment { protocol, bytes }),
            (_, IpNumber::IPV4 | IpNumber::IPV6) => self.reassembly.unwrap(&bytes, peer_ip, own_ip),
            _ => None,
        };
        Ok(segment.filter(|segment| segment.ports() == Some((pair.peer_port, pair.own_port))))
    }

    /// One row of Wireshark's `esp_sa` table for each association.
    pub(super) fn key_table(&self) -> String {
        let family = if self.agreement.peer_ip.is_ipv4() { "IPv4" } else { "IPv6" };
        let keys = self.transform.wireshark_fields().join("\",\"");
        let spis = self.pairs.iter().flat_map(|pair| [pair.outbound_spi, pair.inbound_spi]);
        spis.map(|spi| format!("\"{family}\",\"*\",\"*\",\"{spi:#010x}\",\"{keys}\"\n")).collect()
    }
}
