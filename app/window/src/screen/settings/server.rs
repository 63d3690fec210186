//! An account's server and transport as providers' instructions name them. Together they are its
//! first proxy.

use sip_core::message::Uri;
use sip_core::net::Transport;

use mayday_model::settings::{Account, proxy_uri, user_uri};

pub(super) const EXAMPLE: &str = "sip.example.com:5060";

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Server {
    /// With its port, if it has one. Empty for the domain of the address.
    pub(super) host: String,
    /// `None` leaves it to DNS.
    pub(super) transport: Option<Transport>,
}

impl Server {
    pub(super) fn of(account: &Account) -> Self {
        let Some(first) = account.proxies.first() else { return Self::default() };
        let Ok(uri) = proxy_uri(first) else { return Self::default() };
        Self { host: host_and_port(&uri), transport: Transport::named_by(&uri) }
    }

    /// Makes it the account's first proxy. `None` if the host cannot be one.
    pub(super) fn apply(&self, account: &mut Account) -> Option<()> {
        let domain = || Some(host_and_port(&user_uri(account.user.as_ref()?).ok()?));
        let host = match self.host.trim() {
            "" => self.transport.and_then(|_| domain()),
            typed => Some(typed.to_owned()),
        };
        let mut proxy = host.map(|host| proxy_uri(&host)).transpose().ok()?;
        if let Some((proxy, transport)) = proxy.as_mut().zip(self.transport) {
            proxy.params.set("transport", transport.name());
        }
        account.proxies.splice(..account.proxies.len().min(1), proxy.map(|uri| uri.to_string()));
        Some(())
    }

    /// A provider may give a user name alone, and the server beside it.
    pub(super) fn complete(&self, address: &str) -> String {
        match proxy_uri(&self.host) {
            Ok(server) if !address.contains('@') && !address.trim().is_empty() => {
                format!("{}@{}", address.trim(), host(&server))
            }
            _ => address.to_owned(),
        }
    }
}

fn host(uri: &Uri) -> String {
    match uri.ip() {
        Some(ip) if ip.is_ipv6() => format!("[{ip}]"),
        _ => uri.host().to_owned(),
    }
}

fn host_and_port(uri: &Uri) -> String {
    uri.port().map_or_else(|| host(uri), |port| format!("{}:{port}", host(uri)))
}
