//! The security agreement of one registration (RFC 3329): TLS, IPsec (TS 24.229 5.1.1.2.2 and
//! 5.1.1.5.1), and security on the media plane.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::SocketAddr;
use std::time::Duration;

use crate::auth::Secret;
use crate::ipsec::{Agreement, Mechanism, Mode, Ports, SessionKeys, Suite};
use crate::message::{Headers, Params, Response};
use crate::net::{Flow, SetId, Transport};
use crate::ua::context::{Context, add_security_verify};
use crate::ua::flows::Server;
use crate::ua::{Account, Encapsulation, Ipsec, IpsecFailure};

const SDES: &str = "sdes-srtp;mediasec";

#[derive(Default)]
pub(super) struct SecAgree {
    /// The last Security-Server that counts, to be repeated in Security-Verify.
    pub server_list: Vec<String>,
    /// Our ports in Security-Client, from one REGISTER to the 200 that ends its exchange.
    offered: Option<Ports>,
    /// The exchange under way began with no protection.
    is_initial: bool,
    /// The newest set of associations.
    set: Option<SetId>,
    /// Plain ESP has gone unanswered, so `auto` offers it no more.
    esp_is_blocked: bool,
}

impl SecAgree {
    /// Forgets the last server's terms.
    pub(super) fn start_over(&mut self) {
        self.server_list.clear();
        self.offered = None;
    }

    /// Why no REGISTER should leave.
    pub(super) fn obstacle(cx: &Context, account: &Account) -> Option<IpsecFailure> {
        let needs_raw = account.ipsec.as_ref()?.encapsulation == Encapsulation::Esp;
        match account.secret {
            Some(Secret::Password(_)) => Some(IpsecFailure::NeedsAka),
            _ => {
                (needs_raw && !cx.settings.has_raw_sockets).then_some(IpsecFailure::NeedsRawSocket)
            }
        }
    }

    /// Writes its headers, and returns the protected server port for Contact.
    pub(super) fn write(
        &mut self,
        cx: &mut Context,
        account: &Account,
        flow: &Flow,
        local: SocketAddr,
        headers: &mut Headers,
    ) -> Option<u16> {
        let mut offers = Vec::new();
        if let Some(ipsec) = &account.ipsec {
            let ports = self.ports(cx, flow, local);
            let modes = self.modes(cx, ipsec);
            // Kamailio takes the last entry, whatever it is, so that is one which every core has.
            let mut suites = ipsec.suites.clone();
            suites.sort_by_key(|suite| *suite == Suite::Sha1AesCbc);
            for mode in modes {
                offers.extend(
                    suites.iter().map(|&suite| Mechanism { suite, mode, ports }.to_string()),
                );
            }
        // A client that is on TLS already has nothing to agree on (RFC 3329 2.3.1).
        } else if account.sec_agree
            && (flow.transport != Transport::Tls || self.has_agreed_on_tls())
        {
            offers.push("tls".into());
        }
        if account.mediasec {
            offers.insert(0, SDES.into());
        }
        if !offers.is_empty() {
            headers.push("Security-Client", offers.join(", "));
            add_security_verify(headers, &cx.security_verify(flow, &self.server_list), &offers);
        }
        self.offered.map(|ports| ports.server)
    }

    /// Each exchange has new SPIs and a new client port. The server port stays (TS 33.203 7.4).
    fn ports(&mut self, cx: &mut Context, flow: &Flow, local: SocketAddr) -> Ports {
        if let Some(ports) = self.offered {
            return ports;
        }
        self.is_initial = flow.set.is_none();
        let server = flow.set.and_then(|id| cx.ipsec.agreement(id)).map(|agreed| agreed.own.server);
        loop {
            let ports = cx.ipsec.fresh_ports(&mut cx.random, server);
            if server.is_some() || ![ports.client, ports.server].contains(&local.port()) {
                return *self.offered.insert(ports);
            }
        }
    }

    /// Only what this process can carry out. The P-CSCF chooses by whether it sees a NAT.
    fn modes(&self, cx: &Context, ipsec: &Ipsec) -> Vec<Mode> {
        match ipsec.encapsulation {
            Encapsulation::Esp => vec![Mode::Transport],
            Encapsulation::Auto if cx.settings.has_raw_sockets && !self.esp_is_blocked => {
                vec![Mode::UdpTunnel, Mode::Transport]
            }
            _ => vec![Mode::UdpTunnel],
        }
    }

    /// Takes in a 401, 407 or 494, and returns the flow for the next REGISTER if that has changed.
    ///
    /// `keys` are those of an AKA challenge that was accepted. Without them there are no new
    /// associations, and the next REGISTER goes the way of the last (5.1.1.5.3).
    pub(super) fn on_challenge(
        &mut self,
        cx: &mut Context,
        (account, emergency): (&Account, bool),
        (server, local): (&Server, SocketAddr),
        response: &Response,
        keys: Option<SessionKeys>,
    ) -> Result<Option<Flow>, IpsecFailure> {
        let list = security_server(response);
        let Some(ipsec) = &account.ipsec else {
            let upgrade = upgrade_to_tls(account, server, &list);
            if upgrade.is_some() || account.mediasec && !list.is_empty() {
                self.server_list = list;
            }
            return Ok(upgrade);
        };
        let (Some(keys), Some(own)) = (keys, self.offered) else {
            self.offered = None;
            return Ok(None);
        };
        let modes = self.modes(cx, ipsec);
        let is_ours = |each: &Mechanism| {
            // All four associations have the same keys, so only their SPIs keep them apart.
            let spis = [each.ports.client_spi, each.ports.server_spi];
            ipsec.suites.contains(&each.suite)
                && modes.contains(&each.mode)
                && !spis.contains(&own.client_spi)
                && !spis.contains(&own.server_spi)
        };
        let listed = Mechanism::read_all(list.iter().map(String::as_str));
        let Some(peer) = listed.iter().copied().find(is_ours) else {
            let lacks_right = !cx.settings.has_raw_sockets
                && listed.iter().any(|each| each.mode == Mode::Transport);
            return Err(if lacks_right {
                IpsecFailure::NeedsRawSocket
            } else {
                IpsecFailure::NotAgreed
            });
        };
        // The inner packets of a tunnel bear our public address (TS 33.203 annex M).
        let seen = response.headers.via().and_then(|via| via.observed());
        let own_ip = seen.filter(|_| peer.mode == Mode::UdpTunnel).unwrap_or(local).ip();
        let peer_ip = server.flow.remote.ip();
        let agreement = Agreement { peer, own, peer_ip, own_ip, security_server: list };
        // The same for a registration that is made anew, so that a call in progress can follow it.
        let mut registration = DefaultHasher::new();
        (&account.name, emergency, peer_ip).hash(&mut registration);
        cx.ipsec.exports_keys = cx.settings.exports_esp_keys;
        let set = cx.ipsec.add_temporary(
            cx.now,
            registration.finish(),
            agreement,
            &keys,
            Some(ipsec.udp_port),
        );
        tracing::info!(suite = %peer.suite, mode = ?peer.mode, "temporary security associations");
        self.set = Some(set);
        let transport =
            if server.flow.transport.is_reliable() { Transport::Tcp } else { Transport::Udp };
        Ok(Some(Flow {
            set: Some(set),
            ..Flow::new(transport, (peer_ip, peer.ports.server).into())
        }))
    }

    /// Takes in the 200 that came for a REGISTER on `flow`.
    pub(super) fn on_success(
        &mut self,
        cx: &mut Context,
        account: &Account,
        flow: &Flow,
        response: &Response,
        lifetime: Duration,
    ) -> Result<(), IpsecFailure> {
        self.offered = None;
        if account.ipsec.is_some() {
            let set = flow.set.ok_or(IpsecFailure::NotAgreed)?;
            cx.ipsec.establish(cx.now, set, lifetime, self.is_initial);
        } else if account.mediasec && self.server_list.is_empty() {
            // A line that the network knows by its address is never challenged.
            self.server_list = security_server(response);
        }
        Ok(())
    }

    /// Notes that nothing came back on `flow`. Returns whether that was the first use of new
    /// associations.
    pub(super) fn on_silence(&mut self, cx: &Context, flow: &Flow) -> bool {
        let Some((agreement, true)) = flow.set.and_then(|id| cx.ipsec.set(id)) else {
            return false;
        };
        // If UDP then fails too, plain ESP gets another try.
        self.esp_is_blocked = agreement.peer.mode == Mode::Transport;
        true
    }

    /// Lets the associations lapse, once transactions under way have had their time.
    pub(super) fn retire(&mut self, cx: &mut Context) {
        if let Some(set) = self.set.take() {
            cx.ipsec.retire(cx.now, set);
        }
    }

    fn has_agreed_on_tls(&self) -> bool {
        self.server_list.iter().any(|entry| is_tls(entry))
    }
}

fn security_server(response: &Response) -> Vec<String> {
    response.headers.list("Security-Server").map(str::to_owned).collect()
}

fn is_tls(entry: &str) -> bool {
    Params::split(entry).0.eq_ignore_ascii_case("tls")
}

/// The TLS flow that the server has agreed to: on the port after its plain one, as 5061 is.
fn upgrade_to_tls(account: &Account, server: &Server, list: &[String]) -> Option<Flow> {
    let plain = server.flow.remote;
    let is_agreed = account.sec_agree && list.iter().any(|entry| is_tls(entry));
    let port = plain
        .port()
        .checked_add(1)
        .filter(|_| is_agreed && server.flow.transport != Transport::Tls)?;
    let flow = Flow::new(Transport::Tls, SocketAddr::new(plain.ip(), port));
    Some(if server.uri.ip().is_some() { flow } else { flow.named(server.uri.host()) })
}
