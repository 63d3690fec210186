//! The IM CN subsystem XML body (TS 24.229 7.6), and when a 380 that carries it is believed.

use crate::message::{Address, Part, Response};
use crate::xml::{self, Element};

/// What the network asks the phone to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Register for emergency, then call.
    EmergencyRegistration,
    /// Register again in the ordinary way.
    InitialRegistration,
    /// Call with no registration.
    AnonymousEmergencyCall,
}

impl Action {
    /// The name in the body.
    pub fn name(self) -> &'static str {
        match self {
            Self::EmergencyRegistration => "emergency-registration",
            Self::InitialRegistration => "initial-registration",
            Self::AnonymousEmergencyCall => "anonymous-emergencycall",
        }
    }

    /// The action of that name.
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::EmergencyRegistration, Self::InitialRegistration, Self::AnonymousEmergencyCall]
            .into_iter()
            .find(|action| action.name().eq_ignore_ascii_case(name))
    }
}

/// The `alternative-service` element.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct AlternativeService {
    /// Whether its type is `emergency`.
    pub emergency: bool,
    /// The operator's text for the user. It may be empty, or anything at all.
    pub reason: String,
    /// What to do, if the network says.
    pub action: Option<Action>,
}

impl AlternativeService {
    /// The media type of the body.
    pub const MEDIA_TYPE: &str = "application/3gpp-ims+xml";

    /// One of type `emergency`, for a network to send.
    pub fn emergency(reason: &str, action: Option<Action>) -> Self {
        Self { emergency: true, reason: reason.to_owned(), action }
    }

    /// Reads the current form, or that of Release 7, which has empty elements in place of text.
    pub fn parse(body: &[u8]) -> Option<Self> {
        let root = xml::parse(body).ok().filter(|root| root.name == "ims-3gpp")?;
        let service = root.child("alternative-service")?;
        let value = |name| {
            let element: &Element = service.child(name)?;
            Some(element.children.first().map_or(element.text(), |old| old.name.as_str()))
        };
        Some(Self {
            emergency: value("type").is_some_and(|kind| kind.eq_ignore_ascii_case("emergency")),
            reason: service.child("reason").map_or("", Element::text).to_owned(),
            action: value("action").and_then(Action::from_name),
        })
    }

    /// The body, in the current form.
    pub fn to_part(&self) -> Part {
        let kind = if self.emergency { "emergency" } else { "restoration" };
        let action = self.action.map(|action| format!("<action>{}</action>", action.name()));
        let document = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n<ims-3gpp version=\"1\">\
             <alternative-service><type>{kind}</type><reason>{}</reason>{}\
             </alternative-service></ims-3gpp>\r\n",
            xml::escape(&self.reason),
            action.unwrap_or_default(),
        );
        Part::new(Self::MEDIA_TYPE, document)
    }

    /// The element in a response's body, whoever sent it and whatever its disposition.
    pub(crate) fn in_response(response: &Response) -> Option<Self> {
        Self::parse(&response.part(Self::MEDIA_TYPE)?.content)
    }

    /// The emergency element of a 380 that our own P-CSCF vouches for: its P-Asserted-Identity is
    /// the last Path entry of a registration (5.1.6.8.3). Without this check, anyone that we
    /// call could make us call the emergency services.
    pub(crate) fn trusted(response: &Response, last_path_entries: &[Address]) -> Option<Self> {
        let asserted = response.headers.addresses("P-Asserted-Identity");
        let is_ours =
            |who: &Address| last_path_entries.iter().any(|path| path.uri.equivalent(&who.uri));
        if response.status != 380 || !asserted.iter().any(is_ours) {
            return None;
        }
        Self::in_response(response).filter(|service| service.emergency)
    }
}
