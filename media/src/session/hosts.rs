//! Host names that a peer gives in place of addresses (RFC 8866 5.7).

use std::net::{IpAddr, SocketAddr};

use crate::TransportConfig;

/// Each costs a thread for as long as the resolver takes.
const MAX_NAMES: usize = 8;

#[derive(Default)]
pub(super) struct Hosts {
    /// Each name with its addresses, once the lookup is over.
    known: Vec<(String, Option<Vec<IpAddr>>)>,
    unasked: Vec<String>,
}

impl Hosts {
    /// `stated` with the host's address filled in, if it is known. That of the stated family is preferred.
    pub(super) fn fill(&mut self, stated: SocketAddr, config: &TransportConfig) -> SocketAddr {
        let Some(name) = config.remote_host.as_ref().filter(|_| stated.ip().is_unspecified())
        else {
            return stated;
        };
        if self.known.len() < MAX_NAMES && !self.known.iter().any(|each| each.0 == *name) {
            self.known.push((name.clone(), None));
            self.unasked.push(name.clone());
        }
        let found = self.addresses(name).unwrap_or_default().iter();
        let best = found.min_by_key(|ip| ip.is_ipv4() != stated.is_ipv4());
        best.map_or(stated, |ip| SocketAddr::new(*ip, stated.port()))
    }

    pub(super) fn has_failed(&self, config: &TransportConfig) -> bool {
        config.remote_host.as_ref().is_some_and(|name| self.addresses(name) == Some(&[]))
    }

    /// `None` while the lookup goes on. A name beyond the limit has none.
    fn addresses(&self, name: &str) -> Option<&[IpAddr]> {
        self.known.iter().find(|each| each.0 == name).map_or(Some(&[]), |each| each.1.as_deref())
    }

    pub(super) fn take_unasked(&mut self) -> Vec<String> {
        std::mem::take(&mut self.unasked)
    }

    pub(super) fn resolved(&mut self, name: &str, addresses: Vec<IpAddr>) {
        if let Some((_, known)) = self.known.iter_mut().find(|each| each.0 == name) {
            *known = Some(addresses);
        }
    }
}
