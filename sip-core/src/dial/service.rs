//! Emergency service URNs (RFC 5031), and their test forms (RFC 6881 section 15).

use std::fmt;
use std::str::FromStr;

const SOS: &str = "urn:service:sos";
const TEST: &str = "urn:service:test.sos";

/// `urn:service:sos` or `urn:service:test.sos`, with any sub-service, in lower case.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Service(String);

/// The text is not an emergency service URN.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("not an emergency service; write it as urn:service:sos or urn:service:sos.fire")]
#[non_exhaustive]
pub struct NotAService;

/// What help a service gives, for naming it to the user.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ServiceKind {
    /// Any emergency; also a sub-service that RFC 5031 does not name.
    General,
    /// An ambulance.
    Ambulance,
    /// Animal control.
    AnimalControl,
    /// The fire brigade.
    Fire,
    /// Gas leaks.
    Gas,
    /// Rescue at sea.
    Marine,
    /// Mountain rescue.
    Mountain,
    /// A doctor on call.
    Physician,
    /// Poison control.
    Poison,
    /// The police.
    Police,
}

const KINDS: [(ServiceKind, &str, &str); 9] = [
    (ServiceKind::Ambulance, "ambulance", "Ambulance"),
    (ServiceKind::AnimalControl, "animal-control", "Animal control"),
    (ServiceKind::Fire, "fire", "Fire service"),
    (ServiceKind::Gas, "gas", "Gas emergency"),
    (ServiceKind::Marine, "marine", "Coast guard"),
    (ServiceKind::Mountain, "mountain", "Mountain rescue"),
    (ServiceKind::Physician, "physician", "Emergency doctor"),
    (ServiceKind::Poison, "poison", "Poison control"),
    (ServiceKind::Police, "police", "Police"),
];

impl ServiceKind {
    /// The name in English.
    pub fn name(self) -> &'static str {
        KINDS.iter().find(|(kind, ..)| *kind == self).map_or("Emergency services", |entry| entry.2)
    }
}

impl Service {
    /// `urn:service:sos`.
    pub fn general() -> Self {
        Self(SOS.to_owned())
    }

    /// `urn:service:test.sos`.
    pub fn test() -> Self {
        Self(TEST.to_owned())
    }

    /// The URN.
    pub fn urn(&self) -> &str {
        &self.0
    }

    /// Whether this only tests the way to a PSAP.
    pub fn is_test(&self) -> bool {
        self.0.starts_with(TEST)
    }

    /// What help it gives.
    pub fn kind(&self) -> ServiceKind {
        let label = self.0.split_once("sos.").and_then(|(_, labels)| labels.split('.').next());
        KINDS
            .iter()
            .find(|entry| Some(entry.1) == label)
            .map_or(ServiceKind::General, |entry| entry.0)
    }
}

impl From<ServiceKind> for Service {
    fn from(kind: ServiceKind) -> Self {
        let entry = KINDS.iter().find(|entry| entry.0 == kind);
        entry.map_or_else(Self::general, |(_, label, _)| Self(format!("{SOS}.{label}")))
    }
}

impl FromStr for Service {
    type Err = NotAService;

    fn from_str(text: &str) -> Result<Self, NotAService> {
        let urn = text.trim().to_ascii_lowercase();
        let rest = urn.strip_prefix(SOS).or_else(|| urn.strip_prefix(TEST)).ok_or(NotAService)?;
        let is_label = |label: &str| {
            !label.is_empty() && label.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
        };
        let valid =
            rest.is_empty() || rest.strip_prefix('.').is_some_and(|r| r.split('.').all(is_label));
        if valid && urn.len() <= 255 { Ok(Self(urn)) } else { Err(NotAService) }
    }
}

impl fmt::Display for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_sub_service_is_recognised_in_any_case() {
        for (kind, label, _) in KINDS {
            let service: Service = format!("URN:Service:SOS.{label}").parse().unwrap();
            assert_eq!((service.kind(), service.is_test()), (kind, false));
            assert_eq!(service, kind.into());
        }
        let unnamed: Service = "urn:service:sos.country-specific.kr.117".parse().unwrap();
        assert_eq!(unnamed.kind(), ServiceKind::General);
        assert!("urn:service:test.sos.fire".parse::<Service>().unwrap().is_test());
    }

    #[test]
    fn other_urns_are_not_services() {
        for urn in
            ["urn:service:sosx", "urn:service:sos.", "urn:service:counseling", "urn:service:sos.a>"]
        {
            assert_eq!(urn.parse::<Service>(), Err(NotAService), "{urn}");
        }
    }
}
