//! A network, as the set of INVITEs that it would connect. It knows nothing of the ladder.

use std::time::{Duration, Instant};

use sip_core::net::Transport;
use sip_core::transaction::Incoming;
use sip_core::ua::Profile;

use crate::dice::Dice;
use crate::disguise::{Disguise, Manner};
use crate::parties::{Country, Psap};

/// By user part, where 0 is the outside line. Japan's 119 fares as Austria's 144 does.
pub(crate) const URIS: [&str; 7] = ["urn", "144", "112", "911", "0144", "0112", "0911"];

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) enum Port {
    #[default]
    Open,
    Refused,
    /// Accepts connections and never reads.
    Swallows,
    /// Not even a SYN is answered.
    Dropped,
    BadCertificate,
    Offline,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Proxy {
    pub(crate) udp: Port,
    pub(crate) tcp: Port,
    /// With this the account names TLS for it.
    pub(crate) tls: Option<Port>,
    /// It connects nothing, and would frankly say this.
    pub(crate) refuses: Option<u16>,
    /// It listens on this transport, but connects nothing that comes by it.
    pub(crate) bars: Option<Transport>,
    /// It belongs to a second account.
    pub(crate) other_account: bool,
}

impl Proxy {
    pub(crate) fn silent() -> Self {
        Self { udp: Port::Dropped, tcp: Port::Dropped, ..Self::default() }
    }

    pub(crate) fn port(&self, transport: Transport) -> Port {
        match transport {
            Transport::Udp => self.udp,
            Transport::Tcp => self.tcp,
            _ => self.tls.unwrap_or(Port::Refused),
        }
    }

    fn random(dice: &mut Dice) -> Self {
        if dice.chance(12) {
            return Self::silent();
        }
        let tls = [Port::Open, Port::Open, Port::Refused, Port::Dropped, Port::BadCertificate];
        Self {
            udp: dice.maybe(10, &[Port::Dropped]).unwrap_or_default(),
            tcp: dice
                .maybe(35, &[Port::Refused, Port::Swallows, Port::Dropped])
                .unwrap_or_default(),
            tls: dice.maybe(25, &tls),
            refuses: dice.maybe(12, &[302, 408, 480, 500, 503]),
            bars: dice.maybe(5, &[Transport::Udp, Transport::Tcp, Transport::Tls]),
            other_account: false,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) enum Registrar {
    #[default]
    Works,
    Silent,
    Forbids,
    /// Only the emergency registration, and says to call anonymously.
    ForbidsEmergency,
    WrongPassword,
}

/// Who the network takes the sender of an INVITE for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Caller {
    Bound,
    BoundForEmergency,
    Named,
    Nameless,
}

impl Caller {
    pub(crate) const ALL: [Self; 4] =
        [Self::Bound, Self::BoundForEmergency, Self::Named, Self::Nameless];
}

/// Each objection comes with what a frank network would answer.
#[derive(Debug, Clone)]
pub(crate) struct Obstacles {
    pub(crate) profile: Profile,
    pub(crate) has_user: bool,
    pub(crate) country: Country,
    pub(crate) psap: Psap,
    /// Each server bans the phone for a flood, and for failed logins.
    pub(crate) has_guards: bool,
    pub(crate) dialled: &'static str,
    pub(crate) prefix: &'static str,
    /// The phone was running before the call, and not started for it.
    pub(crate) warm: bool,
    pub(crate) manner: Manner,
    /// What every INVITE meets, for this many seconds after dialling.
    pub(crate) outage: Option<(Disguise, u64)>,
    pub(crate) proxies: Vec<Proxy>,
    pub(crate) registrar: Registrar,
    pub(crate) challenges_invite: bool,
    pub(crate) callers: Vec<(Caller, Disguise)>,
    pub(crate) uris: Vec<(&'static str, u16)>,
    /// It cannot parse a URN and drops it unanswered, as Asterisk does.
    pub(crate) drops_urn: bool,
    pub(crate) multipart: Option<u16>,
    /// Text that the SDP must have (true) or must not have.
    pub(crate) sdp: Vec<(&'static str, bool, u16)>,
    /// Datagrams over 1,400 bytes are lost.
    pub(crate) drops_fragments: bool,
    pub(crate) loss_percent: u32,
    pub(crate) delay_ms: u32,
    pub(crate) jitter_ms: u32,
}

impl Obstacles {
    pub(crate) fn none(profile: Profile) -> Self {
        Self {
            profile,
            has_user: true,
            country: Country::Austria,
            psap: Psap::Answers,
            has_guards: true,
            dialled: "144",
            prefix: "",
            warm: false,
            manner: Manner::Frank,
            outage: None,
            proxies: vec![Proxy::default()],
            registrar: Registrar::Works,
            challenges_invite: false,
            callers: Vec::new(),
            uris: Vec::new(),
            drops_urn: false,
            multipart: None,
            sdp: Vec::new(),
            drops_fragments: false,
            loss_percent: 0,
            delay_ms: 15,
            jitter_ms: 0,
        }
    }

    pub(crate) fn random(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let count = dice.pick(&[1, 1, 2, 2, 3]);
        let mut proxies: Vec<_> = (0..count).map(|_| Proxy::random(dice)).collect();
        proxies
            .extend(dice.chance(15).then(|| Proxy { other_account: true, ..Proxy::random(dice) }));
        let callers = Caller::ALL.map(|caller| {
            let ways = match caller {
                Caller::Bound | Caller::BoundForEmergency => vec![
                    Disguise::Status(403),
                    Disguise::Alternative(Some("emergency-registration")),
                    Disguise::Alternative(Some("anonymous-emergencycall")),
                    Disguise::Alternative(None),
                ],
                _ => vec![Disguise::Status(403), Disguise::Status(380), Disguise::Silence],
            };
            Some((caller, dice.maybe(25, &ways)?))
        });
        let uris = URIS.map(|uri| Some((uri, dice.maybe(35, &[400, 404, 416, 484, 500, 503])?)));
        let srtp = dice.pick(&[("a=crypto", false), ("RTP/SAVP", true)]);
        let sdp = [(srtp, 20), (("m=text", false), 15), (("opus", false), 10)]
            .map(|((text, needed), odds)| Some((text, needed, dice.maybe(odds, &[488, 606])?)));
        let broken = [
            Registrar::Silent,
            Registrar::Forbids,
            Registrar::ForbidsEmergency,
            Registrar::WrongPassword,
        ];
        let rough = dice.chance(40);
        let drawn = Self {
            has_user: dice.chance(90),
            dialled: dice.pick(&["144", "144", "112", "urn:service:sos.fire"]),
            prefix: dice.pick(&["", "", "0"]),
            warm: dice.chance(50),
            manner: dice.pick(&[Manner::Frank, Manner::Random, Manner::Random, Manner::Random]),
            outage: dice.chance(15).then(|| (Disguise::passing(dice), dice.pick(&[1, 2, 3, 5]))),
            proxies,
            registrar: dice.maybe(30, &broken).unwrap_or_default(),
            challenges_invite: dice.chance(20),
            callers: callers.into_iter().flatten().collect(),
            uris: uris.into_iter().flatten().collect(),
            multipart: dice.maybe(25, &[400, 405, 413, 415, 424, 488, 500, 513]),
            sdp: sdp.into_iter().flatten().collect(),
            drops_fragments: dice.chance(25),
            loss_percent: if rough { dice.pick(&[0, 5, 20]) } else { 0 },
            delay_ms: if rough { dice.pick(&[50, 300, 1200]) } else { dice.pick(&[1, 10, 40]) },
            jitter_ms: if rough { dice.pick(&[0, 100, 600]) } else { 0 },
            ..Self::none(dice.pick(&[Profile::Sip, Profile::Ims]))
        };
        drawn.with_parties(dice)
    }

    fn with_parties(self, dice: &mut Dice) -> Self {
        use Country::*;
        let country = dice.pick(&[Austria, Austria, UnitedStates, UnitedStates, Japan]);
        let dialled = match (country, self.dialled) {
            (UnitedStates, "144") => "911",
            (Japan, "144" | "112") => "119",
            (_, dialled) => dialled,
        };
        let slow = [Psap::BehindSlowTrunk(13), Psap::Queues(20), Psap::Queues(45)];
        let psap = dice.maybe(8, &slow).or(dice.maybe(4, &[1, 2, 99].map(Psap::Declines)));
        let stall = dice.maybe(5, &[3, 8, 20]).map(|seconds| (Disguise::Stall, seconds));
        Self {
            country,
            dialled,
            psap: psap.unwrap_or(Psap::Answers),
            has_guards: dice.chance(50),
            drops_urn: dice.chance(15),
            outage: self.outage.or(stall),
            ..self
        }
    }

    /// The forms of what was dialled, and for a visitor of the country's own number.
    pub(crate) fn own_uris(&self) -> Vec<&'static str> {
        let forms: &[_] = match (self.dialled, self.country) {
            ("144", _) => &["144", "0144"],
            ("119", _) => &["119", "0119"],
            ("911", _) => &["911", "0911"],
            ("112", Country::UnitedStates) => &["112", "0112", "911", "0911"],
            ("112", _) => &["112", "0112"],
            _ => &[],
        };
        let exists = |uri: &&str| !uri.starts_with('0') || !self.prefix.is_empty();
        forms.iter().copied().filter(exists).chain(["urn"]).collect()
    }

    pub(crate) fn is_smooth(&self) -> bool {
        self.loss_percent == 0 && self.delay_ms + self.jitter_ms <= 50
    }

    pub(crate) fn outage_at(&self, now: Instant, dialled_at: Instant) -> Option<Disguise> {
        let (disguise, seconds) = self.outage?;
        (dialled_at..dialled_at + Duration::from_secs(seconds)).contains(&now).then_some(disguise)
    }

    /// `None` if the INVITE is in the set; else what a frank network would do with it.
    pub(crate) fn objection(
        &self,
        proxy: &Proxy,
        caller: Caller,
        invite: &Incoming,
    ) -> Option<Disguise> {
        let request = &invite.request;
        let uri = request.uri.user().unwrap_or("urn".into()).replace("119", "144");
        let sdp = String::from_utf8(request.part("application/sdp").unwrap().content).unwrap();
        let of_server =
            proxy.refuses.or((proxy.bars == Some(invite.flow.transport)).then_some(403));
        let of_caller = self.callers.iter().find(|each| each.0 == caller).map(|each| each.1);
        let of_form = (self.uris.iter().find(|each| each.0 == uri).map(|each| each.1))
            .or(self.multipart.filter(|_| request.parts().len() > 1))
            .or(self.sdp.iter().find(|each| sdp.contains(each.0) != each.1).map(|each| each.2));
        of_server.map(Disguise::Status).or(of_caller).or(of_form.map(Disguise::Status))
    }

    /// Whether the set has an INVITE that this phone could send. `registered_at` lists the proxies
    /// at which it had an ordinary registration in time for the call.
    pub(crate) fn has_way(&self, registered_at: &[usize], with_location: bool) -> bool {
        let may_dial = |uri: &&str| match self.dialled {
            _ if uri.starts_with('0') && self.prefix.is_empty() => false,
            _ if *uri == "urn" && self.drops_urn => false,
            "144" | "119" => true,
            "112" => !uri.ends_with("144"),
            "911" => uri.ends_with("911") || *uri == "urn",
            _ => *uri == "urn",
        };
        let has_uri =
            URIS.into_iter().filter(may_dial).any(|uri| self.uris.iter().all(|each| each.0 != uri));
        let passes_challenge =
            self.registrar != Registrar::WrongPassword || !self.challenges_invite;
        let through = |(index, proxy): (usize, &Proxy)| {
            let reaches = |transport: Transport| {
                let is_lost = transport == Transport::Udp && with_location && self.drops_fragments;
                matches!(proxy.port(transport), Port::Open | Port::BadCertificate)
                    && proxy.bars != Some(transport)
                    && !is_lost
            };
            let can_be = |caller: &Caller| match caller {
                Caller::Bound => registered_at.contains(&index),
                Caller::BoundForEmergency => {
                    self.has_user
                        && self.profile == Profile::Ims
                        && self.registrar == Registrar::Works
                }
                Caller::Named => self.has_user && self.profile == Profile::Sip && passes_challenge,
                Caller::Nameless => !self.challenges_invite,
            };
            let is_welcome = |caller: &Caller| self.callers.iter().all(|each| each.0 != *caller);
            [Transport::Udp, Transport::Tcp, Transport::Tls].into_iter().any(reaches)
                && proxy.refuses.is_none()
                && Caller::ALL.iter().any(|each| can_be(each) && is_welcome(each))
        };
        has_uri
            && self.psap != Psap::Declines(99)
            && !(with_location && self.multipart.is_some())
            && self.proxies.iter().enumerate().any(through)
    }
}
