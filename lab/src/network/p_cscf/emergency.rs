//! Emergency requests at the P-CSCF (TS 24.229 5.2.10).

use sip_core::dial::{self, Service};
use sip_core::emergency::{AlternativeService, Procedure};
use sip_core::message::{Request, Response, Uri};
use sip_core::transaction::Incoming;

use super::PCscf;
use super::association::Association;
use crate::network::answering_point::{DIALLED_HEADER, PROCEDURE_HEADER, is_answering_point};
use crate::network::node::Context;
use crate::network::proxy::Target;
use crate::role::Role;
use crate::scenario::UrnTreatment;

/// The service that a Request-URI asks for, by the lists of emergency service identifiers.
pub(super) fn service_of(cx: &Context, uri: &Uri) -> Option<Service> {
    if let Ok(service) = uri.to_string().parse() {
        return Some(service);
    }
    let (lists, number) = (&cx.config.scenario.emergency, dial::normalise(&uri.number()?));
    let listed = lists.numbers.get(&number).or_else(|| lists.roaming_numbers.get(&number));
    let undetected =
        lists.every_number && dial::is_dial_string(&number) && cx.config.subscriber(uri).is_none();
    listed.cloned().or_else(|| (undetected || is_answering_point(uri)).then(Service::general))
}

impl PCscf {
    pub(super) fn on_emergency(
        &mut self,
        cx: &mut Context,
        incoming: Incoming,
        mut request: Request,
        service: &Service,
        within: Option<&Association>,
    ) {
        if request.uri.has_scheme("urn")
            && cx.config.scenario.emergency.urn == UrnTreatment::Dropped
        {
            cx.report_refusal(&request, None, "the scenario drops service URNs");
            return self.proxy.transactions.abandon(incoming.id);
        }
        if let Some(refusal) = refusal(cx, &incoming, service, within) {
            return self.proxy.respond(cx, &incoming, &refusal);
        }
        let from =
            request.headers.address("From").map(|from| from.to_string().to_ascii_lowercase());
        let procedure = match within {
            Some(association) if association.emergency => Procedure::EmergencyRegistered,
            Some(_) => Procedure::Registered,
            None if from.is_some_and(|from| from.contains("anonymous")) => Procedure::Anonymous,
            None => Procedure::Unregistered,
        };
        request.headers.push(PROCEDURE_HEADER, procedure.name());
        request.headers.set(DIALLED_HEADER, request.uri.to_string().to_ascii_lowercase());
        if !is_answering_point(&request.uri) {
            request.uri = service.urn().parse().unwrap_or(request.uri);
        }
        if let Some(dialog) = self.start_dialog(cx, &incoming, &mut request) {
            // Asserting an emergency number would turn a test call into an emergency call.
            dialog.emergency_number = (!service.is_test()).then(|| number_of(cx, service));
        }
        let e_cscfs = (0..).take(cx.config.scenario.emergency.e_cscfs.len()).map(Role::ECscf);
        let targets =
            e_cscfs.map(|to| Target { route: Some(to.route()), ..Target::inside(Role::PCscf, to) });
        self.proxy.hunt(cx, incoming, request, targets, 504);
    }
}

fn number_of(cx: &Context, service: &Service) -> String {
    let mut local = cx.config.scenario.emergency.numbers.iter();
    local.find(|each| each.1 == service).map_or("112", |each| each.0).to_owned()
}

/// The refusal, if the scenario calls for one.
fn refusal(
    cx: &mut Context,
    incoming: &Incoming,
    service: &Service,
    within: Option<&Association>,
) -> Option<Response> {
    let uri = &incoming.request.uri;
    let by_urn = uri.has_scheme("urn");
    if let Some(status) = cx.config.scenario.emergency.refuse_urn.filter(|_| by_urn) {
        return Some(cx.refusal(incoming, status, "the scenario refuses service URNs"));
    }
    // TS 24.229 5.2.10.5. A phone trusts a 380 only if it asserts the URI in the phone's Path.
    let ordinary = within.filter(|association| !association.emergency)?;
    let policy = cx.config.scenario.alternative_service.clone()?;
    if service.is_test() || is_answering_point(uri) || (policy.undetected_only && by_urn) {
        return None;
    }
    let mut response = cx
        .refusal(incoming, 380, &policy.reason)
        .with("P-Asserted-Identity", &ordinary.path)
        .with("Contact", format!("<{service}>"));
    response.set_body(vec![AlternativeService::emergency(&policy.reason, policy.action).to_part()]);
    Some(response)
}
