//! IMS AKA with IPsec at the P-CSCF (TS 24.229 5.2.2.2, TS 33.203 7.2 and annex M).

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use sip_core::auth::Authorization;
use sip_core::ipsec::{Agreement, Mechanism, Mode, SessionKeys};
use sip_core::message::{Headers, Params, Response};
use sip_core::net::SetId;
use sip_core::transaction::Incoming;

use super::security::{media_list, same_list};
use crate::network::node::{Context, push_bounded};

/// What the REGISTER that led to a set of associations said.
struct Challenged {
    set: SetId,
    security_client: Vec<String>,
    private_identity: Option<String>,
    is_initial: bool,
}

#[derive(Default)]
pub(super) struct Ipsec {
    challenged: Vec<Challenged>,
    /// Our protected server port, which is the same for every phone and every set.
    server_port: Option<u16>,
}

impl Ipsec {
    /// Why a protected REGISTER is refused, with the status.
    pub(super) fn objection(
        &self,
        cx: &Context,
        incoming: &Incoming,
    ) -> Option<(u16, &'static str)> {
        let (set, headers) = (incoming.flow.set?, &incoming.request.headers);
        let Some(challenged) = self.challenged.iter().find(|each| each.set == set) else {
            return Some((403, "its security associations are unknown"));
        };
        let repeats = same_list(headers.list("Security-Client"), &challenged.security_client);
        match cx.ipsec.set(set)?.1 {
            _ if private_identity(headers) != challenged.private_identity => {
                Some((403, "the private identity is not the one that was challenged"))
            }
            true if !repeats => Some((494, "Security-Client is not that of the first REGISTER")),
            false if repeats || offers(cx, incoming).is_empty() => {
                Some((494, "Security-Client has no ports and SPIs for new associations"))
            }
            _ => None,
        }
    }

    /// Sets up a temporary set with the keys of a 401, and names it in Security-Server.
    pub(super) fn on_challenge(
        &mut self,
        cx: &mut Context,
        incoming: &Incoming,
        response: &mut Response,
        keys: &SessionKeys,
    ) -> Option<()> {
        let (headers, offers) = (&incoming.request.headers, offers(cx, incoming));
        let theirs = offers.first()?.ports;
        let own = std::iter::repeat_with(|| cx.ipsec.fresh_ports(&mut cx.random, self.server_port))
            .find(|own| {
                // The associations share their keys, so no two may have one SPI (TS 33.203 7.1).
                let is_taken = |spi| [theirs.client_spi, theirs.server_spi].contains(spi);
                ![own.client_spi, own.server_spi].iter().any(is_taken)
                    && (self.server_port.is_some() || own.server != incoming.local.port())
                    && own.client != incoming.local.port()
            })?;
        self.server_port = Some(own.server);
        let entry = |(place, offer): (usize, &Mechanism)| {
            format!(
                "{};q=0.{}",
                Mechanism { ports: own, ..*offer },
                9_usize.saturating_sub(place).max(1)
            )
        };
        let list: Vec<_> =
            offers.iter().enumerate().map(entry).chain(media_list(headers)).collect();
        let (mut sent, mut chosen) = (list.clone(), *offers.first()?);
        if cx.config.scenario.registration.tamper_with_security_server {
            match offers.get(1) {
                Some(weaker) => (sent, chosen) = (list.get(1..)?.to_vec(), *weaker),
                None => *sent.first_mut()? = list.first()?.replace("q=0.9", "q=0.1"),
            }
        }
        response.headers.set("Security-Server", sent.join(", "));

        let (own_ip, peer_ip) = (incoming.local.ip(), incoming.flow.remote.ip());
        let emergency =
            headers.address("Contact").is_some_and(|contact| contact.uri.params.has("sos"));
        let mut registration = DefaultHasher::new();
        (private_identity(headers), emergency, peer_ip).hash(&mut registration);
        let agreement = Agreement { peer: chosen, own, peer_ip, own_ip, security_server: list };
        let registration = incoming.flow.set.map_or(registration.finish(), |set| set.registration);
        let set = cx.ipsec.add_temporary(cx.now, registration, agreement, keys, None);
        let was_initial = |each: &Challenged| {
            Some(each.set) == incoming.flow.set
                && each.is_initial
                && cx.ipsec.set(each.set).is_none()
        };
        let challenged = Challenged {
            set,
            security_client: headers.list("Security-Client").map(str::to_owned).collect(),
            private_identity: private_identity(headers),
            is_initial: incoming.flow.set.is_none() || self.challenged.iter().any(was_initial),
        };
        self.challenged.retain(|each| cx.ipsec.set(each.set).is_some());
        push_bounded(&mut self.challenged, challenged);
        Some(())
    }

    /// Extends the set of associations that carries a 200 to the lifetime of the registration.
    pub(super) fn on_success(&self, cx: &mut Context, set: SetId, lifetime: Duration) {
        let is_new = cx.ipsec.set(set).is_some_and(|each| each.1);
        let is_initial =
            is_new && self.challenged.iter().any(|each| each.set == set && each.is_initial);
        cx.ipsec.establish(cx.now, set, lifetime, is_initial);
        if lifetime.is_zero() {
            cx.ipsec.retire(cx.now, set);
        }
    }
}

/// The phone's entries that we could take, by our own order, all of one mode.
pub(super) fn offers(cx: &Context, incoming: &Incoming) -> Vec<Mechanism> {
    let (headers, policy) = (&incoming.request.headers, &cx.config.scenario.registration);
    let offered = Mechanism::read_all(headers.list("Security-Client"));
    let sent_by = headers.via().and_then(|via| via.sent_by());
    let in_tunnel = incoming.flow.set.and_then(|set| cx.ipsec.agreement(set));
    let behind_nat = sent_by.is_some_and(|by| by.ip() != incoming.flow.remote.ip())
        || in_tunnel.is_some_and(|agreed| agreed.peer.mode == Mode::UdpTunnel);
    let modes = [
        (Mode::Transport, cx.config.plain_esp && !behind_nat && !policy.ipsec_in_udp),
        (Mode::UdpTunnel, cx.config.esp_in_udp),
    ];
    let in_mode = |mode| -> Vec<_> {
        let find = |&suite| offered.iter().find(|each| (each.suite, each.mode) == (suite, mode));
        policy.ipsec_algorithms.iter().filter_map(find).copied().collect()
    };
    let lists = modes.into_iter().filter(|each| each.1).map(|each| in_mode(each.0));
    lists.into_iter().find(|list| !list.is_empty()).unwrap_or_default()
}

/// Takes CK and IK out of a 401, which must not reach the phone with them.
pub(super) fn take_keys(response: &mut Response) -> Option<SessionKeys> {
    let (challenge, keys) = response.headers.get("WWW-Authenticate")?.split_once(", ck=")?;
    let (challenge, keys) = (challenge.to_owned(), Params::of_credentials(&format!("ck={keys}")));
    response.headers.set("WWW-Authenticate", challenge);
    let key = |name| hex::decode(keys.text(name)?).ok()?.try_into().ok();
    Some(SessionKeys { ck: key("ck")?, ik: key("ik")? })
}

fn private_identity(headers: &Headers) -> Option<String> {
    Some(Authorization::parse(headers.get("Authorization")?)?.username)
}
