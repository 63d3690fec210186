//! The ports of incoming calls that wait for their preconditions, of which the user knows nothing yet.

use std::collections::BTreeMap;

use sip_core::sdp::Ports;
use sip_core::ua::{self, UserAgent};

use crate::context::Context;
use crate::effect::Effect;
use crate::input::RequestId;
use mayday_model::phone::CallId;

/// `None` until a call's ports are bound.
#[derive(Default)]
pub(super) struct Reservations(BTreeMap<CallId, Option<(RequestId, Ports)>>);

impl Reservations {
    pub(super) fn expect(&mut self, call: CallId) {
        self.0.insert(call, None);
    }

    pub(super) fn on_ports(
        &mut self,
        cx: &mut Context,
        agent: &mut UserAgent,
        call: ua::CallId,
        request_id: RequestId,
        ports: Option<Ports>,
    ) {
        match self.0.get_mut(&call.number()).zip(ports) {
            Some((held, ports)) => {
                *held = Some((request_id, ports));
                agent.ring(cx.now.instant, call, ports);
            }
            None => cx.ask(Effect::UsePorts(request_id, None)),
        }
    }

    /// The ports that were held for a call which now rings, or has ended.
    pub(super) fn take(&mut self, call: CallId) -> Option<(RequestId, Ports)> {
        self.0.remove(&call)?
    }
}
