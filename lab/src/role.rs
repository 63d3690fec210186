//! The nodes of the network, and their addresses.

use std::fmt;
use std::net::SocketAddr;

use sip_core::message::{Address, Request, Uri, Via};
use sip_core::net::{Flow, Transport};

use crate::scenario::MAX_NODES;

/// One node. Those of which there are several are counted from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    PCscf,
    ICscf(u8),
    SCscf,
    ECscf(u8),
    AnsweringPoint,
}

impl Role {
    /// The address is in a reserved block, so no phone has it and nothing sent to it is routed.
    pub(crate) fn address(self) -> SocketAddr {
        let host = match self {
            Self::PCscf => 1,
            Self::SCscf => 2,
            Self::AnsweringPoint => 3,
            Self::ICscf(index) => index.saturating_add(11),
            Self::ECscf(index) => index.saturating_add(21),
        };
        ([240, 0, 0, host], 5060).into()
    }

    pub(crate) fn at(address: SocketAddr) -> Option<Self> {
        let several = (0..MAX_NODES).flat_map(|index| [Self::ICscf(index), Self::ECscf(index)]);
        let mut all = [Self::PCscf, Self::SCscf, Self::AnsweringPoint].into_iter().chain(several);
        all.find(|role| role.address() == address)
    }

    pub(crate) fn named_by(uri: &Uri) -> Option<Self> {
        Self::at(Flow::direct(uri)?.remote)
    }

    /// The node that the first Route names. Any address outside is behind the P-CSCF.
    pub(crate) fn next_on_route(request: &Request) -> Option<Self> {
        let route = request.headers.address("Route")?;
        Some(Self::named_by(&route.uri).unwrap_or(Self::PCscf))
    }

    pub(crate) fn uri(self) -> Uri {
        let user = self.to_string().to_ascii_lowercase().replace(['-', ' '], "");
        Uri::at(Some(&user), self.address())
    }

    /// The entry for Route or Record-Route.
    pub(crate) fn route(self) -> Address {
        self.uri().with_param("lr", "").into()
    }

    /// Removes the first Route if it names this node.
    pub(crate) fn leave_route(self, request: &mut Request) {
        if Self::next_on_route(request) == Some(self) {
            request.headers.pop_first("Route");
        }
    }

    pub(crate) fn flow(self) -> Flow {
        Flow::new(Transport::Udp, self.address())
    }

    pub(crate) fn via(self, branch: &str) -> Via {
        Via::new(Transport::Udp, self.address(), branch)
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PCscf => f.write_str("P-CSCF"),
            Self::ICscf(index) => write!(f, "I-CSCF {}", index.saturating_add(1)),
            Self::SCscf => f.write_str("S-CSCF"),
            Self::ECscf(index) => write!(f, "E-CSCF {}", index.saturating_add(1)),
            Self::AnsweringPoint => f.write_str("PSAP"),
        }
    }
}
