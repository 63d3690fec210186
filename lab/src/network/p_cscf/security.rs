//! The choice of a security mechanism (5.2.2.1), and the lists of sec-agree (RFC 3329).

use sip_core::message::{Headers, Params};
use sip_core::net::Transport;
use sip_core::transaction::Incoming;

use super::ipsec;
use crate::network::node::Context;

const TLS: &str = "tls;q=0.1";
pub(super) const SDES: &str = "sdes-srtp;mediasec";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mechanism {
    Digest,
    Tls,
    Ipsec,
}

impl Mechanism {
    /// The mechanism for an initial registration.
    pub(super) fn choose(cx: &Context, incoming: &Incoming) -> Self {
        let headers = &incoming.request.headers;
        let offers_tls = headers
            .list("Security-Client")
            .map(Params::split)
            .any(|(name, params)| name.eq_ignore_ascii_case("tls") && !params.has("mediasec"));
        // IPsec needs keys, and only AKA produces them.
        let subscriber = headers.address("To").and_then(|to| cx.config.subscriber(&to.uri));
        let has_isim = subscriber
            .and_then(|index| cx.config.subscribers.get(index))
            .is_some_and(|it| it.aka.is_some());
        match requires(headers, "sec-agree") {
            _ if incoming.flow.set.is_some() => Self::Ipsec,
            true if has_isim && !ipsec::offers(cx, incoming).is_empty() => Self::Ipsec,
            true if offers_tls && cx.config.tls => Self::Tls,
            _ => Self::Digest,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Digest => "digest",
            Self::Tls => "tls",
            Self::Ipsec => "ipsec-3gpp",
        }
    }

    /// What the S-CSCF is told in `integrity-protected`.
    pub(super) fn protection(self, incoming: &Incoming, registered: bool) -> &'static str {
        match (self, registered) {
            (Self::Ipsec, _) if incoming.flow.set.is_some() => "yes",
            (Self::Ipsec, _) => "no",
            (Self::Tls, _) if incoming.flow.transport != Transport::Tls => "no",
            (Self::Tls, false) => "tls-pending",
            (Self::Tls, true) => "tls-yes",
            (Self::Digest, false) => "ip-assoc-pending",
            (Self::Digest, true) => "ip-assoc-yes",
        }
    }

    /// Our Security-Server for the phone that sent `incoming`, given what it announced for media.
    pub(super) fn server_list(
        self,
        cx: &Context,
        incoming: &Incoming,
        media: Option<String>,
    ) -> Vec<String> {
        match incoming.flow.set.and_then(|set| cx.ipsec.set(set)) {
            Some((agreement, _)) => agreement.security_server.clone(),
            None => (self == Self::Tls).then(|| TLS.to_owned()).into_iter().chain(media).collect(),
        }
    }

    /// Whether a protected request fails to repeat `list`, which shows that ours was altered.
    pub(super) fn fails_verification(self, incoming: &Incoming, list: &[String]) -> bool {
        let is_protected = incoming.flow.set.is_some()
            || self == Self::Tls && incoming.flow.transport == Transport::Tls;
        is_protected && !same_list(incoming.request.headers.list("Security-Verify"), list)
    }
}

pub(super) fn same_list<'a>(sent: impl Iterator<Item = &'a str>, ours: &[String]) -> bool {
    let canonical = |entry: &str| entry.replace([' ', '\t'], "").to_ascii_lowercase();
    sent.map(canonical).eq(ours.iter().map(|entry| canonical(entry)))
}

/// Our entry for the media plane, if a REGISTER has announced the same.
pub(super) fn media_list(headers: &Headers) -> Option<String> {
    let has_sdes =
        media_mechanisms(headers).iter().any(|name| name.eq_ignore_ascii_case("sdes-srtp"));
    (has_sdes && requires(headers, "mediasec")).then(|| SDES.to_owned())
}

fn requires(headers: &Headers, tag: &str) -> bool {
    ["Require", "Proxy-Require"].iter().all(|name| headers.lists(name, tag))
}

/// The media plane mechanisms that a phone announces (item 4A).
pub(super) fn media_mechanisms(headers: &Headers) -> Vec<String> {
    let offers = headers.list("Security-Client").map(Params::split);
    offers.filter(|offer| offer.1.has("mediasec")).map(|offer| offer.0.to_owned()).collect()
}

/// Removes what concerns the first hop alone.
pub(super) fn remove_agreement(headers: &mut Headers) {
    headers.remove("Security-Client");
    headers.remove("Security-Verify");
    for name in ["Require", "Proxy-Require"] {
        let ours =
            |tag: &str| ["sec-agree", "mediasec"].iter().any(|our| our.eq_ignore_ascii_case(tag));
        let rest: Vec<_> = headers.list(name).filter(|tag| !ours(tag)).map(str::to_owned).collect();
        headers.remove(name);
        for tag in rest {
            headers.push(name, tag);
        }
    }
}

/// Puts our `integrity-protected` in place of any that the phone wrote (item 8).
pub(super) fn mark_protection(headers: &mut Headers, protection: &str) {
    let lines: Vec<_> = headers.lines("Authorization").map(str::to_owned).collect();
    headers.remove("Authorization");
    for line in lines {
        let (scheme, fields) = line.split_once([' ', '\t']).unwrap_or((&line, ""));
        let mut params = Params::of_credentials(fields);
        params.remove("integrity-protected");
        params.set("integrity-protected", format!("\"{protection}\""));
        let fields: Vec<_> = params.iter().map(|(name, value)| format!("{name}={value}")).collect();
        headers.push("Authorization", format!("{scheme} {}", fields.join(", ")));
    }
}
