use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use super::uri::{host_and_port, host_of, ip_of};
use super::{Params, ParseError};
use crate::net::Transport;

/// One Via value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Via {
    /// The transport as written, which may be one that we do not speak.
    pub transport: String,
    /// The host of `sent-by`.
    pub host: String,
    /// The port of `sent-by`.
    pub port: Option<u16>,
    /// The parameters.
    pub params: Params,
}

impl Via {
    /// The Via of a request sent from `local`, with a bare `rport` (RFC 3581).
    pub fn new(transport: Transport, local: SocketAddr, branch: &str) -> Self {
        let mut params = Params::default();
        params.set("branch", branch);
        params.set("rport", "");
        let (host, port) = (host_of(local.ip()), Some(local.port()));
        Self { transport: transport.to_string(), host, port, params }
    }

    /// The `branch` parameter.
    pub fn branch(&self) -> Option<&str> {
        self.params.get("branch")
    }

    /// `sent-by`, if its host is an address.
    pub fn sent_by(&self) -> Option<SocketAddr> {
        ip_of(&self.host).map(|ip| SocketAddr::new(ip, self.port_or_default()))
    }

    /// Where the next hop saw the request come from: `received` and `rport`, else `sent-by`.
    pub fn observed(&self) -> Option<SocketAddr> {
        let ip: IpAddr = ip_of(self.params.get("received").unwrap_or(&self.host))?;
        let port = self.params.parsed("rport").unwrap_or(self.port_or_default());
        Some(SocketAddr::new(ip.to_canonical(), port))
    }

    /// Whether a NAT rewrote the request on its way (TS 24.229 5.2.2.1, note 13).
    pub fn shows_nat(&self) -> bool {
        self.observed() != self.sent_by()
    }

    /// Records the source of a request, as a server must (RFC 3261 18.2.1, RFC 3581).
    pub(crate) fn stamp(&mut self, source: SocketAddr) {
        if self.params.has("rport") {
            self.params.set("rport", source.port());
        }
        let differs = ip_of(&self.host) != Some(source.ip());
        if differs || self.params.has("rport") || self.params.has("received") {
            self.params.set("received", source.ip());
        }
    }

    fn port_or_default(&self) -> u16 {
        self.port.unwrap_or(self.transport.parse().unwrap_or(Transport::Udp).default_port())
    }
}

impl FromStr for Via {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        const INVALID: ParseError = ParseError::Header("Via");
        let (lead, params) = Params::split(text);
        let after_version = lead.splitn(3, '/').nth(2).ok_or(INVALID)?.trim_start();
        let (transport, sent_by) = after_version.split_once([' ', '\t']).ok_or(INVALID)?;
        let (host, port) = host_and_port(sent_by.trim()).map_err(|_| INVALID)?;
        Ok(Self { transport: transport.to_owned(), host, port, params })
    }
}

impl fmt::Display for Via {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SIP/2.0/{} {}", self.transport, self.host)?;
        if let Some(port) = self.port {
            write!(f, ":{port}")?;
        }
        write!(f, "{}", self.params)
    }
}
