//! What can stand in a call's way, and whether any way is left. It knows nothing of the ladder.

use sip_core::Random;
use sip_core::emergency::Procedure;
use sip_core::net::Transport;
use sip_core::ua::Profile;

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
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Proxy {
    pub(crate) udp: Port,
    pub(crate) tcp: Port,
    /// With this the account names TLS for it.
    pub(crate) tls: Option<Port>,
    /// Its answer to every INVITE.
    pub(crate) refuses: Option<u16>,
    /// It belongs to a second account.
    pub(crate) other_account: bool,
}

impl Proxy {
    pub(crate) const SILENT: Self = Self {
        udp: Port::Dropped,
        tcp: Port::Dropped,
        tls: None,
        refuses: None,
        other_account: false,
    };

    pub(crate) fn port(&self, transport: Transport) -> Port {
        match transport {
            Transport::Udp => self.udp,
            Transport::Tcp => self.tcp,
            _ => self.tls.unwrap_or(Port::Refused),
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

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Rejection {
    Status(u16),
    /// A trusted 380, with this action.
    Alternative(Option<&'static str>),
    Ignore,
}

#[derive(Debug, Clone)]
pub(crate) struct Obstacles {
    pub(crate) profile: Profile,
    pub(crate) has_user: bool,
    /// In Austria, where 144 is the ambulance and 112 the general number.
    pub(crate) dialled: &'static str,
    /// The phone was running before the call, and not started for it.
    pub(crate) warm: bool,
    pub(crate) proxies: Vec<Proxy>,
    pub(crate) registrar: Registrar,
    pub(crate) challenges_invite: bool,
    pub(crate) identities: Vec<(Procedure, Rejection)>,
    /// By user part, or `urn`.
    pub(crate) targets: Vec<(&'static str, u16)>,
    pub(crate) multipart: Option<u16>,
    pub(crate) srtp: Option<u16>,
    pub(crate) text: Option<u16>,
    pub(crate) wideband: Option<u16>,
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
            dialled: "144",
            warm: false,
            proxies: vec![Proxy::default()],
            registrar: Registrar::Works,
            challenges_invite: false,
            identities: Vec::new(),
            targets: Vec::new(),
            multipart: None,
            srtp: None,
            text: None,
            wideband: None,
            drops_fragments: false,
            loss_percent: 0,
            delay_ms: 5,
            jitter_ms: 0,
        }
    }

    pub(crate) fn random(seed: u64) -> Self {
        let dice = &mut Dice(Random::seeded(seed));
        let mut proxies: Vec<_> = (0..dice.pick(&[1, 1, 2, 2, 3])).map(|_| dice.proxy()).collect();
        proxies.extend(dice.chance(15).then(|| Proxy { other_account: true, ..dice.proxy() }));
        let (register, anonymous) =
            (Some("emergency-registration"), Some("anonymous-emergencycall"));
        let mut identities = Vec::new();
        for &procedure in Procedure::ALL {
            let ways = match procedure {
                Procedure::Registered | Procedure::EmergencyRegistered => {
                    vec![
                        Rejection::Status(403),
                        Rejection::Alternative(register),
                        Rejection::Alternative(anonymous),
                        Rejection::Alternative(None),
                    ]
                }
                _ => vec![Rejection::Status(403), Rejection::Status(380), Rejection::Ignore],
            };
            identities.extend(dice.maybe(25, &ways).map(|rejection| (procedure, rejection)));
        }
        // A network that ignores one kind of caller with no registration ignores the other too.
        if identities.contains(&(Procedure::Unregistered, Rejection::Ignore)) {
            identities.insert(0, (Procedure::Anonymous, Rejection::Ignore));
        }
        let targets = ["urn", "144", "112"]
            .map(|target| Some((target, dice.maybe(25, &[400, 404, 416, 484, 500, 503])?)));
        let broken = [
            Registrar::Silent,
            Registrar::Forbids,
            Registrar::ForbidsEmergency,
            Registrar::WrongPassword,
        ];
        let rough = dice.chance(40);
        Self {
            has_user: dice.chance(90),
            dialled: dice.pick(&["144", "144", "112", "urn:service:sos.fire"]),
            warm: dice.chance(50),
            proxies,
            registrar: dice.maybe(30, &broken).unwrap_or_default(),
            challenges_invite: dice.chance(20),
            identities,
            targets: targets.into_iter().flatten().collect(),
            multipart: dice.maybe(25, &[400, 405, 413, 415, 424, 488, 500, 513]),
            srtp: dice.maybe(15, &[488, 606]),
            text: dice.maybe(15, &[488, 606]),
            wideband: dice.maybe(10, &[488, 606]),
            drops_fragments: dice.chance(25),
            loss_percent: if rough { dice.pick(&[0, 5, 20]) } else { 0 },
            delay_ms: if rough { dice.pick(&[50, 300, 1200]) } else { dice.pick(&[1, 10, 40]) },
            jitter_ms: if rough { dice.pick(&[0, 100, 600]) } else { 0 },
            ..Self::none(dice.pick(&[Profile::Sip, Profile::Ims]))
        }
    }

    pub(crate) fn is_smooth(&self) -> bool {
        self.loss_percent == 0 && self.delay_ms + self.jitter_ms <= 50
    }

    pub(crate) fn rejection(&self, procedure: Procedure) -> Option<Rejection> {
        self.identities.iter().find(|each| each.0 == procedure).map(|each| each.1)
    }

    /// Whether some attempt that the phone is allowed to make would succeed. `registered_at` lists
    /// the proxies at which it had an ordinary registration in time for the call.
    pub(crate) fn has_way(&self, registered_at: &[usize], with_location: bool) -> bool {
        let targets: &[&str] = match self.dialled {
            "144" => &["urn", "144", "112"],
            "112" => &["urn", "112"],
            _ => &["urn"],
        };
        let has_target =
            targets.iter().any(|target| self.targets.iter().all(|refused| refused.0 != *target));
        let passes_challenge =
            self.registrar != Registrar::WrongPassword || !self.challenges_invite;
        let through = |(index, proxy): (usize, &Proxy)| {
            let by_udp = proxy.udp == Port::Open && !(with_location && self.drops_fragments);
            let reachable = by_udp || proxy.tcp == Port::Open || proxy.tls == Some(Port::Open);
            let allowed = |procedure: &Procedure| match procedure {
                Procedure::Registered => registered_at.contains(&index),
                Procedure::EmergencyRegistered => {
                    self.has_user
                        && self.profile == Profile::Ims
                        && self.registrar == Registrar::Works
                }
                Procedure::Unregistered => {
                    self.has_user && self.profile == Profile::Sip && passes_challenge
                }
                _ => !self.challenges_invite,
            };
            let has_identity =
                Procedure::ALL.iter().any(|each| allowed(each) && self.rejection(*each).is_none());
            reachable && proxy.refuses.is_none() && has_identity
        };
        has_target
            && !(with_location && self.multipart.is_some())
            && self.proxies.iter().enumerate().any(through)
    }
}

struct Dice(Random);

impl Dice {
    fn chance(&mut self, percent: u32) -> bool {
        self.0.number(1..=100) <= percent
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.number(1..=choices.len() as u32) as usize - 1]
    }

    fn maybe<T: Copy>(&mut self, percent: u32, choices: &[T]) -> Option<T> {
        self.chance(percent).then(|| self.pick(choices))
    }

    fn proxy(&mut self) -> Proxy {
        if self.chance(12) {
            return Proxy::SILENT;
        }
        Proxy {
            udp: self.maybe(10, &[Port::Dropped]).unwrap_or_default(),
            tcp: self
                .maybe(35, &[Port::Refused, Port::Swallows, Port::Dropped])
                .unwrap_or_default(),
            tls: self.maybe(
                25,
                &[Port::Open, Port::Open, Port::Refused, Port::Dropped, Port::BadCertificate],
            ),
            refuses: self.maybe(12, &[302, 408, 480, 500, 503]),
            other_account: false,
        }
    }
}
