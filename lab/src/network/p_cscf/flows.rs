//! The flows on which phones have been heard, and the tokens that name them (RFC 5626 5.2).
//!
//! Every request to a phone is addressed here, so none can go to a host that has sent us nothing.

use std::net::SocketAddr;

use sip_core::message::{Address, Uri};
use sip_core::net::{Flow, Transport};

use crate::network::node::{Context, push_bounded};
use crate::network::proxy::Target;

pub(super) struct Link {
    pub token: String,
    pub flow: Flow,
    pub local: SocketAddr,
    pub behind_nat: bool,
    /// A registration on it has `Require: outbound`.
    pub outbound: bool,
    pub open: bool,
    /// One CRLF of a ping has come.
    pub half_ping: bool,
}

impl Link {
    /// The P-CSCF's own entry in Record-Route.
    pub(super) fn record_route(&self) -> Address {
        let mut uri = Uri::at(Some(&self.token), self.local);
        if self.flow.transport != Transport::Udp {
            uri.params.set("transport", self.flow.transport.name());
        }
        uri.with_param("lr", "").into()
    }

    /// Its entry in Path, where `term` marks the direction towards the phone (5.2.2.1 item 1).
    pub(super) fn path(&self) -> Address {
        self.record_route().uri.with_param("ob", "").with_param("term", "").into()
    }

    /// The way to the phone whose Contact is `contact`: the flow by RFC 5626, or the Contact by
    /// RFC 3261 if that is on the host that we heard.
    pub(super) fn target(&self, contact: &Uri) -> Option<Target> {
        if self.flow.set.is_some() {
            return Some(Target { flow: self.flow.clone(), local: self.local, route: None });
        }
        let connected = self.open && self.flow.transport.is_reliable();
        let by_contact = Flow::direct(contact).filter(|flow| {
            let pinned = self.outbound || self.behind_nat || contact.params.has("ob");
            flow.remote.ip() == self.flow.remote.ip() && !connected && !(pinned && self.open)
        });
        let flow = by_contact.or_else(|| self.open.then(|| self.flow.clone()))?;
        Some(Target { flow, local: self.local, route: None })
    }
}

#[derive(Default)]
pub(super) struct Links(Vec<Link>);

impl Links {
    /// The link of a flow on which something has just arrived.
    pub(super) fn heard(&mut self, cx: &mut Context, flow: &Flow, local: SocketAddr) -> &mut Link {
        let link = match self.0.iter().position(|link| link.flow == *flow) {
            Some(index) => Link { open: true, local, ..self.0.remove(index) },
            None => Link {
                token: cx.random.token(),
                flow: flow.clone(),
                local,
                behind_nat: false,
                outbound: false,
                open: true,
                half_ping: false,
            },
        };
        push_bounded(&mut self.0, link)
    }

    pub(super) fn on(&mut self, flow: &Flow) -> Option<&mut Link> {
        self.0.iter_mut().find(|link| link.flow == *flow)
    }

    pub(super) fn named(&self, token: &str) -> Option<&Link> {
        self.0.iter().find(|link| link.token == token)
    }
}
