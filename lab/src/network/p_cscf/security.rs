//! The choice of a security mechanism (5.2.2.1), and sec-agree with TLS (RFC 3329).

use sip_core::message::{Headers, Params};
use sip_core::net::Transport;
use sip_core::transaction::Incoming;

/// All that we offer. `ipsec-3gpp` needs the kernel's help, so it is never chosen.
pub(super) const SECURITY_SERVER: &str = "tls;q=0.1";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mechanism {
    Digest,
    Tls,
}

impl Mechanism {
    /// The mechanism for an initial registration.
    pub(super) fn choose(headers: &Headers, serves_tls: bool) -> Self {
        let agrees =
            ["Require", "Proxy-Require"].iter().all(|name| headers.lists(name, "sec-agree"));
        let offers_tls = headers
            .list("Security-Client")
            .map(Params::split)
            .any(|(name, params)| name.eq_ignore_ascii_case("tls") && !params.has("mediasec"));
        if agrees && offers_tls && serves_tls { Self::Tls } else { Self::Digest }
    }

    pub(super) fn name(self) -> &'static str {
        if self == Self::Tls { "tls" } else { "digest" }
    }

    /// What the S-CSCF is told in `integrity-protected`.
    pub(super) fn protection(self, incoming: &Incoming, registered: bool) -> &'static str {
        match (self, registered) {
            (Self::Tls, _) if incoming.flow.transport != Transport::Tls => "no",
            (Self::Tls, false) => "tls-pending",
            (Self::Tls, true) => "tls-yes",
            (Self::Digest, false) => "ip-assoc-pending",
            (Self::Digest, true) => "ip-assoc-yes",
        }
    }

    /// Whether a protected request fails to repeat our offer, which shows that it was altered.
    pub(super) fn fails_verification(self, incoming: &Incoming) -> bool {
        let repeated: String = incoming.request.headers.list("Security-Verify").collect();
        self == Self::Tls
            && incoming.flow.transport == Transport::Tls
            && !repeated.replace([' ', '\t'], "").eq_ignore_ascii_case(SECURITY_SERVER)
    }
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
