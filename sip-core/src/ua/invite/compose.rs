//! Writes an initial INVITE: an ordinary one, or one of the three of TS 24.229 5.1.6.8.

use std::net::SocketAddr;
use std::sync::Arc;

use crate::auth::Authenticator;
use crate::dial::Service;
use crate::emergency::ladder::{Media, Offer};
use crate::emergency::{AlternativeService, Procedure, conveyance};
use crate::location::{Location, additional_data};
use crate::message::{Address, Headers, Method, Part, Request, Uri};
use crate::net::{Flow, Transport, UDP_LIMIT};
use crate::sdp::{self, Codec, Negotiator, Ports, Preferences, Srtp};
use crate::transaction::Delivery;
use crate::ua::context::{
    ALLOW, Context, USER_AGENT, add_security_verify, contact_uri, is_for_media,
};
use crate::ua::flows::Server;
use crate::ua::leg::Identity;
use crate::ua::registrant::Binding;
use crate::ua::session::{LOCATION_PACKAGE, LOCATION_REQUEST};
use crate::ua::{Account, CallId, Profile};

const ANONYMOUS: &str = "sip:anonymous@anonymous.invalid";

/// Everything that is decided about an INVITE before it is written.
pub(in crate::ua) struct Plan {
    pub call: CallId,
    pub account: Arc<Account>,
    pub server: Server,
    pub uri: Uri,
    pub procedure: Procedure,
    /// The registration that it is sent within.
    pub binding: Option<Binding>,
    pub service: Option<Service>,
    /// Leave out the location, and whatever else keeps it from fitting in a datagram.
    pub plain: bool,
    pub offer: Offer,
    pub ports: Ports,
    pub extra: Vec<(&'static str, String)>,
    pub delivery: Delivery,
}

/// What stays the same when an INVITE is sent again with credentials.
pub(in crate::ua) struct Series {
    pub call_id: String,
    pub tag: String,
    pub cseq: u32,
    pub authenticator: Authenticator,
    /// The shortest session interval that the network accepts, once it has said so.
    pub min_session: Option<u32>,
    /// The network has refused preconditions.
    pub without_preconditions: bool,
}

impl Series {
    pub(in crate::ua) fn new(cx: &mut Context) -> Self {
        let (call_id, tag) = (cx.random.token() + &cx.random.token(), cx.random.token());
        Self {
            call_id,
            tag,
            cseq: 0,
            authenticator: Authenticator::default(),
            min_session: None,
            without_preconditions: false,
        }
    }
}

pub(in crate::ua) struct Composed {
    pub request: Request,
    pub negotiator: Negotiator,
    pub identity: Identity,
    pub location: Option<Location>,
}

/// How much of the headers is kept.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Detail {
    /// Only what routes the call.
    Bare,
    /// Also what the specifications demand.
    Required,
    All,
}

/// What is given up for size, in order, until the request fits. The flag keeps optional SRTP,
/// and ICE.
const TRIMS: [(Detail, bool, Media); 6] = [
    (Detail::All, true, Media::Everything),
    (Detail::Required, true, Media::Everything),
    (Detail::Required, false, Media::Everything),
    (Detail::Required, false, Media::NoText),
    (Detail::Required, false, Media::G711),
    (Detail::Bare, false, Media::G711),
];

impl Plan {
    /// Sends it within `binding`, and so inside that registration's IPsec, if it has any.
    pub(in crate::ua) fn bind(&mut self, binding: Option<&Binding>) {
        if let Some(protected) =
            binding.map(|each| &each.server.flow).filter(|flow| flow.set.is_some())
        {
            let transport = self.server.flow.transport.min(Transport::Tcp);
            self.server.flow = Flow { transport, ..protected.clone() };
        }
        self.binding = binding.cloned();
    }

    pub(in crate::ua) fn compose(
        &self,
        cx: &mut Context,
        series: &mut Series,
        local: SocketAddr,
    ) -> Composed {
        series.cseq = series.cseq.saturating_add(1);
        let (mut trims, [.., barest]) = (TRIMS.into_iter().peekable(), TRIMS);
        loop {
            let (detail, keeps_options, media) = trims.next().unwrap_or(barest);
            let srtp = match self.offer.srtp {
                Srtp::Optional if !keeps_options && self.service.is_some() => Srtp::Off,
                srtp => srtp,
            };
            let offer = Offer { srtp, media: media.max(self.offer.media), ..self.offer };
            let mut preferences = self.preferences(detail, offer);
            preferences.ice &= keeps_options && offer.media < Media::G711;
            preferences.preconditions = self.account.preconditions
                && !series.without_preconditions
                && (detail, offer.media) == (Detail::All, Media::Everything);
            let mut composed = self.write(cx, series, local, detail, preferences);
            let mut authenticator = series.authenticator.clone();
            authenticator.sign(&mut composed.request, &mut cx.random);
            if !self.plain
                || trims.peek().is_none()
                || composed.request.to_bytes().len() < UDP_LIMIT
            {
                series.authenticator = authenticator;
                return composed;
            }
        }
    }

    fn write(
        &self,
        cx: &mut Context,
        series: &Series,
        local: SocketAddr,
        detail: Detail,
        preferences: Preferences,
    ) -> Composed {
        let emergency = self.service.is_some();
        let location = cx.whereabouts.location.clone().filter(|_| emergency && !self.plain);
        let (from, identity) = (self.from(local), self.identity(cx, local));
        let mut via = cx.via(&self.server.flow, local);
        if emergency
            && self.account.keep_alive
            && !self.binding.as_ref().is_some_and(|b| b.keep_negotiated)
        {
            via.params.set("keep", "");
        }
        let mut request = Request::new(Method::Invite, self.uri.clone().without_headers());
        let headers = &mut request.headers;
        headers.push("Via", via);
        headers.push("Max-Forwards", 70);
        for route in self.route(cx) {
            headers.push("Route", route);
        }
        headers.push("From", from.clone().with_param("tag", &series.tag));
        headers.push("To", Address::from(request.uri.clone()));
        headers.push("Call-ID", &series.call_id);
        headers.push("CSeq", format!("{} INVITE", series.cseq));
        headers.push("Contact", &identity.contact);
        add_security_verify(
            headers,
            &cx.security_verify(&self.server.flow, &identity.security_verify),
            &[],
        );
        if let Some(seconds) = series.min_session {
            headers.push("Session-Expires", seconds);
            headers.push("Min-SE", seconds);
        }
        for (name, value) in &self.extra {
            headers.push(name, value);
        }
        if detail > Detail::Bare {
            self.describe(cx, headers, detail, location.as_ref(), &preferences);
        }

        let registered = self.binding.as_ref().filter(|binding| binding.local.ip() == local.ip());
        let public_ip = self.ports.public_ip.or(registered.and_then(|binding| binding.public_ip));
        let ports = Ports { public_ip, ..self.ports };
        let mut negotiator = Negotiator::new(ports, preferences, &mut cx.random);
        let mut parts =
            vec![Part::new(sdp::MEDIA_TYPE, negotiator.offer(local.ip(), &mut cx.random))];
        if let Some(location) = &location {
            let (style, entity) = (self.account.geolocation_style, from.uri.to_string());
            parts.extend(conveyance::convey(
                headers,
                location,
                style,
                local,
                &entity,
                &cx.random.token(),
            ));
        }
        if emergency && self.account.additional_data && !self.plain {
            parts.extend(additional_blocks(cx, headers, &from));
        }
        request.set_body(parts);
        Composed { request, negotiator, identity, location }
    }

    /// The headers that a call can be routed without.
    fn describe(
        &self,
        cx: &Context,
        headers: &mut Headers,
        detail: Detail,
        location: Option<&Location>,
        preferences: &Preferences,
    ) {
        let (emergency, ims) = (self.service.is_some(), self.account.profile == Profile::Ims);
        if let Some(binding) = self.binding.as_ref().filter(|_| emergency || ims) {
            let telephone =
                binding.telephone().filter(|each| emergency && **each != binding.identity);
            for identity in [&binding.identity].into_iter().chain(telephone) {
                headers.push("P-Preferred-Identity", Address::from(identity.clone()));
            }
        }
        cx.add_access_info(headers, &self.account, emergency);
        let mut supported = vec!["100rel"];
        let mut accept = vec![sdp::MEDIA_TYPE, AlternativeService::MEDIA_TYPE];
        supported.extend(location.and_then(conveyance::option_tag));
        supported.extend(preferences.preconditions.then_some("precondition"));
        if detail == Detail::All {
            supported.extend(["timer", "replaces"]);
            if emergency && ims {
                accept.push(LOCATION_REQUEST);
                headers.push("Recv-Info", LOCATION_PACKAGE);
            }
            if self.service.as_ref().is_some_and(|service| !service.is_test()) {
                headers.push("Priority", "emergency");
            }
            headers.push("Allow", ALLOW);
            headers.push("User-Agent", USER_AGENT);
        }
        headers.push("Supported", supported.join(", "));
        headers.push("Accept", accept.join(", "));
    }

    /// The user's own identity; `None` for an anonymous call or an account with no user.
    pub(in crate::ua) fn user(&self) -> Option<Uri> {
        let registered = self.binding.as_ref().map(|binding| binding.identity.clone());
        registered
            .or_else(|| Some(self.account.user.as_ref()?.bare()))
            .filter(|_| self.procedure != Procedure::Anonymous)
    }

    fn from(&self, local: SocketAddr) -> Address {
        match self.user() {
            Some(user) => Address { name: self.account.display_name.clone(), ..user.into() },
            None => {
                let uri = ANONYMOUS.parse().unwrap_or_else(|_| Uri::at(None, local));
                Address { name: Some("Anonymous".into()), ..uri.into() }
            }
        }
    }

    fn identity(&self, cx: &Context, local: SocketAddr) -> Identity {
        let (emergency, flow) = (self.service.is_some(), &self.server.flow);
        let on_own_flow =
            self.binding.as_ref().filter(|each| each.server.flow == *flow && each.local == local);
        // Many plain proxies hand out a GRUU, and then cannot route a BYE to it.
        let gruu = self.binding.as_ref().and_then(|binding| binding.public_gruu.clone());
        let contact = match gruu.filter(|_| emergency || self.account.profile == Profile::Ims) {
            Some(gruu) => gruu.into(),
            None => {
                let user = self.user().map_or(Some("anonymous".into()), |user| user.user());
                let address = on_own_flow.map_or(local, |binding| binding.address);
                let contact = Address::from(
                    contact_uri(user.as_deref(), address, flow.transport).with_param("ob", ""),
                );
                // The instance ID names the device for life, so an ordinary callee is not told it.
                if emergency { contact.with_param("+sip.instance", cx.instance()) } else { contact }
            }
        };
        Identity {
            account: self.account.clone(),
            contact,
            anonymous: self.procedure == Procedure::Anonymous,
            emergency,
            // What was agreed for the media holds on any transport.
            security_verify: (self.binding.iter().flat_map(|binding| &binding.security_verify))
                .filter(|entry| on_own_flow.is_some() || is_for_media(entry))
                .cloned()
                .collect(),
        }
    }

    fn route(&self, cx: &Context) -> Vec<Address> {
        let ims = self.account.profile == Profile::Ims;
        let p_cscf_alone =
            matches!(self.procedure, Procedure::Anonymous | Procedure::EmergencyRegistered);
        let mut rest = match &self.binding {
            Some(binding) if !p_cscf_alone => binding.service_route.clone(),
            _ => Vec::new(),
        };
        if self.service == Some(Service::general()) && !self.plain && !(ims && p_cscf_alone) {
            rest.extend(
                cx.whereabouts.answering_point.clone().map(|uri| uri.with_param("lr", "").into()),
            );
        }
        // Where the Request-URI alone leads to the server, a Route could only be misread.
        let needed =
            !self.account.proxies.is_empty() || !self.uri.is_sip() || ims || !rest.is_empty();
        needed.then(|| self.server.route().into()).into_iter().chain(rest).collect()
    }

    fn preferences(&self, detail: Detail, Offer { srtp, profile, media }: Offer) -> Preferences {
        let emergency = self.service.is_some();
        let mut codecs = self.account.codecs.clone();
        if media == Media::G711 {
            let g711 = [Codec::Pcma, Codec::Pcmu];
            // An emergency call must be able to use G.711, whatever the account prefers.
            if emergency || codecs.iter().any(|codec| g711.contains(codec)) {
                codecs =
                    g711.into_iter().filter(|codec| emergency || codecs.contains(codec)).collect();
            }
        }
        Preferences {
            codecs,
            text: emergency && media < Media::NoText,
            terse: detail < Detail::All,
            ..self.account.preferences(srtp, profile)
        }
    }
}

/// The device and provider blocks of RFC 7852, each with its Call-Info.
fn additional_blocks(cx: &mut Context, headers: &mut Headers, from: &Address) -> Vec<Part> {
    let reference = conveyance::content_id(&cx.random.token());
    let name = from.name.clone().or_else(|| from.uri.user()).unwrap_or_default();
    let blocks = [
        additional_data::device_info(&reference, "Mayday", USER_AGENT),
        additional_data::provider_info(
            &reference,
            &name,
            &from.uri.to_string(),
            &cx.settings.language,
        ),
    ];
    let part = |block: additional_data::Block| {
        let id = conveyance::content_id(&cx.random.token());
        headers.push("Call-Info", format!("<cid:{id}>;purpose={}", block.purpose));
        let mut part = Part::new(block.content_type, block.xml);
        part.headers.push("Content-ID", format!("<{id}>"));
        part.headers.push("Content-Disposition", "by-reference;handling=optional");
        part
    };
    blocks.into_iter().map(part).collect()
}
