//! An ordinary outgoing call until it is answered: failover, redirects, and a 380.

use std::collections::VecDeque;
use std::sync::Arc;

use super::emergency::{Destination, EmergencyCall};
use super::{Next, Stage};
use crate::dial::Service;
use crate::emergency::ladder::{Media, Offer};
use crate::emergency::{AlternativeService, Procedure};
use crate::message::{Response, Uri};
use crate::net::{Flow, FlowError};
use crate::sdp::{Ports, RtpProfile};
use crate::transaction::{Delivery, PATIENCE};
use crate::ua::context::Context;
use crate::ua::flows::{Server, without_downgrades};
use crate::ua::invite::{Invite, Plan, Progress};
use crate::ua::registrant::{Registrant, SLOW_REGISTRATION};
use crate::ua::{Account, CallEvent, CallId, DialOptions, End, Failure, Target};

const MAX_REDIRECTS: u8 = 5;

pub(in crate::ua) struct Dialling {
    call: CallId,
    account: Arc<Account>,
    uri: Uri,
    pub(super) ports: Ports,
    options: DialOptions,
    /// Headers that a transfer asks for.
    pub extra: Vec<(&'static str, String)>,
    /// `None` until they have been looked up.
    servers: Option<VecDeque<Server>>,
    pub(super) invite: Option<Invite>,
    /// INVITEs that were given up.
    pub(super) unwanted: Vec<Invite>,
    plain: bool,
    /// The RTP profiles that have been refused with 488 or 606.
    refused_profiles: Vec<RtpProfile>,
    redirects: u8,
    rang: bool,
    failure: Failure,
}

impl Dialling {
    pub(in crate::ua) fn new(
        call: CallId,
        account: Arc<Account>,
        uri: Uri,
        ports: Ports,
        options: DialOptions,
    ) -> Self {
        Self {
            call,
            account,
            uri,
            ports,
            options,
            extra: Vec::new(),
            servers: None,
            invite: None,
            unwanted: Vec::new(),
            plain: false,
            refused_profiles: Vec::new(),
            redirects: 0,
            rang: false,
            failure: Failure::NoServer,
        }
    }

    /// The service, once the network has said that this is an emergency call.
    pub(super) fn service(&self) -> Option<&Service> {
        self.invite.as_ref()?.plan.service.as_ref()
    }

    pub(super) fn advance(&mut self, cx: &mut Context, registrants: &[Registrant]) -> Option<Next> {
        let registrant =
            registrants.iter().find(|registrant| registrant.account.name == self.account.name);
        loop {
            let Some(invite) = &mut self.invite else {
                if self.servers.is_none() {
                    self.servers = Some(self.locate(cx, registrant)?);
                }
                let Some(server) = self.servers.as_mut()?.pop_front() else {
                    return Some(Next::End(End::Failed(self.failure.clone())));
                };
                let Some(profile) = self.next_profile(cx, &server) else { continue };
                self.invite = Some(Invite::start(cx, self.plan(server, profile, registrant)));
                continue;
            };
            let oversized = !invite.heard && !self.plain && invite.is_oversized();
            let has_other = self.servers.as_ref().is_some_and(|servers| !servers.is_empty());
            // A large request has had its time on TCP, and then on UDP.
            let patience = if oversized { 2 * PATIENCE } else { PATIENCE };
            if let Some(progress) = invite.advance(cx) {
                if let Some(next) = self.on_progress(cx, registrants, progress) {
                    return Some(next);
                }
            } else if !invite.heard && (oversized || has_other) && cx.due(invite.since + patience) {
                self.failure = Failure::Network(FlowError::Silent);
                self.retry(oversized);
            } else {
                return None;
            }
        }
    }

    fn locate(
        &mut self,
        cx: &mut Context,
        registrant: Option<&Registrant>,
    ) -> Option<VecDeque<Server>> {
        if registrant.is_some_and(|registrant| registrant.is_settling(cx, SLOW_REGISTRATION)) {
            return None;
        }
        let bound = registrant.and_then(Registrant::binding).map(|binding| binding.server.clone());
        // Only an emergency call may go outside IPsec.
        if self.account.ipsec.is_some() {
            self.failure = registrant.and_then(Registrant::failure).unwrap_or(Failure::NoServer);
            return Some(bound.into_iter().collect());
        }
        let (mut servers, pending) = match self.account.has_server() {
            true => cx.flows.servers(cx.now, &self.account),
            false => (
                cx.flows.servers_of(cx.now, &self.uri.clone().with_user(None).without_headers())?,
                false,
            ),
        };
        if pending && servers.is_empty() && bound.is_none() {
            return None;
        }
        servers.retain(|server| Some(server) != bound.as_ref());
        Some(
            without_downgrades(
                bound.into_iter().chain(servers).collect(),
                self.uri.has_scheme("sips"),
            )
            .into(),
        )
    }

    fn next_profile(&self, cx: &Context, server: &Server) -> Option<RtpProfile> {
        let profiles = cx.profiles.in_order(&self.account, server.flow.remote.ip(), &self.ports);
        profiles.into_iter().find(|profile| !self.refused_profiles.contains(profile))
    }

    fn plan(&self, server: Server, profile: RtpProfile, registrant: Option<&Registrant>) -> Plan {
        let binding = registrant
            .and_then(Registrant::binding)
            .filter(|binding| binding.server == server)
            .cloned();
        let offer =
            Offer::new(self.account.srtp_on(server.flow.transport), profile, Media::Everything);
        Plan {
            call: self.call,
            account: self.account.clone(),
            uri: server.in_place_of_dhcp(self.uri.clone()),
            server,
            procedure: match (&binding, &self.account.user) {
                (Some(_), _) => Procedure::Registered,
                (None, Some(_)) => Procedure::Unregistered,
                (None, None) => Procedure::Anonymous,
            },
            binding,
            service: None,
            plain: self.plain,
            offer,
            ports: self.ports,
            extra: self.extra.clone(),
            delivery: Delivery::BySize,
        }
    }

    /// Gives up this INVITE, for a smaller one to the same server or for the next server.
    fn retry(&mut self, smaller: bool) {
        let Some(invite) = self.invite.take() else { return };
        if let Some(servers) = self.servers.as_mut().filter(|_| smaller) {
            self.plain = true;
            servers.push_front(invite.plan.server.clone());
        }
        self.unwanted.push(invite);
    }

    pub(super) fn complete(
        &mut self,
        cx: &mut Context,
        registrants: &[Registrant],
        result: Result<(Flow, Response), FlowError>,
    ) -> Option<Next> {
        let progress = self.invite.as_mut()?.complete(cx, result)?;
        self.on_progress(cx, registrants, progress)
    }

    fn on_progress(
        &mut self,
        cx: &mut Context,
        registrants: &[Registrant],
        progress: Progress,
    ) -> Option<Next> {
        match (&progress, &self.invite) {
            (Progress::Refused(response), Some(invite)) => {
                invite.report_failure(cx, &response.into())
            }
            (Progress::Failed(failure), Some(invite)) => invite.report_failure(cx, failure),
            _ => {}
        }
        match progress {
            Progress::Trying => {}
            Progress::Ringing | Progress::Proceeding { .. } => {
                if !std::mem::replace(&mut self.rang, true) {
                    cx.emit(self.call, CallEvent::Ringing);
                }
            }
            Progress::Answered(session, connected) => {
                return Some(Next::Connect(session, connected));
            }
            Progress::Refused(response) => return self.on_refusal(cx, registrants, &response),
            Progress::Failed(failure @ Failure::Network(_)) if !self.rang => {
                self.failure = failure;
                self.retry(false);
            }
            Progress::Failed(failure) => return Some(Next::End(End::Failed(failure))),
        }
        None
    }

    fn on_refusal(
        &mut self,
        cx: &mut Context,
        registrants: &[Registrant],
        response: &Response,
    ) -> Option<Next> {
        self.failure = response.into();
        let registrant =
            registrants.iter().find(|registrant| registrant.account.name == self.account.name);
        if let Some(body) = AlternativeService::trusted(
            response,
            &registrant.map(Registrant::p_cscfs).unwrap_or_default(),
        ) {
            let destination = Destination::dialled(Service::general(), self.uri.number());
            let mut call = EmergencyCall::new(
                cx,
                self.call,
                &self.account,
                destination,
                self.ports,
                self.options.clone(),
            );
            call.take_over(cx, response, body);
            return Some(Next::Become(Stage::Emergency(Box::new(call))));
        }
        match (response.status, self.redirect(response)) {
            (300..=302, Some(uri)) => {
                self.uri = uri;
                self.servers = None;
                self.refused_profiles.clear();
                self.rang = false;
                self.redirects = self.redirects.saturating_add(1);
                self.retry(false);
            }
            (413 | 513, _) if !self.plain => self.retry(true),
            (488 | 606, _) if !self.rang => {
                let plan = &self.invite.as_ref()?.plan;
                self.refused_profiles.push(plan.offer.profile);
                self.servers = Some([plan.server.clone()].into());
                self.retry(false);
            }
            (503, _) if !self.rang => self.retry(false),
            _ => return Some(Next::End(End::Failed(response.into()))),
        }
        None
    }

    /// The best Contact of a 3xx. A callee must not be able to send us to the emergency services.
    fn redirect(&self, response: &Response) -> Option<Uri> {
        let mut callable =
            response.redirect_targets().filter_map(|uri| Target::followable(uri, &self.account));
        callable.find(|uri| self.redirects < MAX_REDIRECTS && !uri.equivalent(&self.uri))
    }
}
