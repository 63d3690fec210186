//! What outlives its call: INVITEs that nobody wants any more, and dialogs that are being ended.

use std::time::Instant;

use super::call::Invite;
use super::context::Context;
use super::leg::Leg;
use crate::message::Response;
use crate::net::{Flow, FlowError};
use crate::transaction::TransactionId;

#[derive(Default)]
pub(super) struct Leftovers {
    /// Each may still be answered, by a fork or across our CANCEL, and then gets ACK and BYE.
    invites: Vec<Invite>,
    /// Each waits for the responses to its last requests, which may be challenges.
    legs: Vec<Leg>,
}

impl Leftovers {
    /// Whether nothing is left that a peer is waiting for.
    pub(super) fn is_settled(&self, now: Instant) -> bool {
        self.legs.is_empty() && !self.invites.iter().any(|invite| invite.may_be_ringing(now))
    }
}

impl Context {
    /// Cancels `invite` if it is still open, and deals with whatever comes of it.
    pub(super) fn discard(&mut self, mut invite: Invite) {
        invite.withdraw(self);
        self.leftovers.invites.push(invite);
    }

    /// Ends a dialog with BYE.
    pub(super) fn hang_up(&mut self, mut leg: Leg) {
        leg.bye(self);
        self.let_finish(leg);
    }

    /// Keeps a dialog that has ended until its last requests have their responses.
    pub(super) fn let_finish(&mut self, leg: Leg) {
        self.leftovers.legs.extend((!leg.is_idle()).then_some(leg));
    }

    pub(super) fn complete_leftover(
        &mut self,
        id: TransactionId,
        result: Result<(Flow, Response), FlowError>,
    ) {
        if let Some(index) = self.leftovers.invites.iter().position(|invite| invite.awaits(id)) {
            let mut invite = self.leftovers.invites.swap_remove(index);
            invite.complete_unwanted(self, result);
            self.leftovers.invites.push(invite);
        } else if let Some(index) = self.leftovers.legs.iter().position(|leg| leg.awaits(id)) {
            let mut leg = self.leftovers.legs.swap_remove(index);
            leg.complete(self, id, result.map(|(_, response)| response));
            self.let_finish(leg);
        }
    }

    pub(super) fn sweep_leftovers(&mut self) {
        self.leftovers.invites.retain(|invite| invite.is_alive(&self.transactions));
    }
}
