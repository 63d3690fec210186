//! What outlives its call: INVITEs that nobody wants any more, and dialogs that are being ended.

use std::time::Instant;

use super::context::Context;
use super::invite::Invite;
use super::leg::Leg;
use crate::message::Response;
use crate::net::{Flow, FlowError};
use crate::transaction::{TransactionId, Transactions};

#[derive(Default)]
pub(super) struct Terminating {
    /// Each may still be answered, by a fork or across our CANCEL, and then gets ACK and BYE.
    invites: Vec<Invite>,
    /// Each waits for the responses to its last requests, which may be challenges.
    legs: Vec<Leg>,
}

impl Terminating {
    /// Whether nothing is left that a peer is waiting for.
    pub(super) fn is_settled(&self, now: Instant) -> bool {
        self.legs.is_empty() && !self.invites.iter().any(|invite| invite.may_be_ringing(now))
    }

    /// Cancels `invite` if it is still open, and deals with whatever comes of it.
    pub(super) fn discard(&mut self, cx: &mut Context, mut invite: Invite) {
        if let Some(leg) = invite.withdraw(cx) {
            self.let_finish(leg);
        }
        self.invites.push(invite);
    }

    /// Keeps a dialog that has ended until its last requests have their responses.
    pub(super) fn let_finish(&mut self, leg: Leg) {
        self.legs.extend((!leg.is_idle()).then_some(leg));
    }

    pub(super) fn complete(
        &mut self,
        cx: &mut Context,
        id: TransactionId,
        result: Result<(Flow, Response), FlowError>,
    ) {
        if let Some(invite) = self.invites.iter_mut().find(|invite| invite.awaits(id)) {
            self.legs.extend(invite.complete_unwanted(cx, result));
        } else if let Some(leg) = self.legs.iter_mut().find(|leg| leg.awaits(id)) {
            leg.complete(cx, id, result.map(|(_, response)| response));
            self.legs.retain(|leg| !leg.is_idle());
        }
    }

    pub(super) fn sweep(&mut self, transactions: &Transactions) {
        self.invites.retain(|invite| invite.is_alive(transactions));
    }
}
