//! Which calls are in the conference. The media engine mixes them.

use sip_core::ua::{CommandError, UserAgent};

use crate::calls::Calls;
use crate::context::Context;
use mayday_model::phone::state::MAX_CONFERENCE;
use mayday_model::phone::{CallId, Notice};

impl Calls {
    /// Joins every call that may be in a conference, and resumes those that were held.
    pub(super) fn confer(&mut self, cx: &Context, agent: &mut UserAgent) -> Result<(), Notice> {
        if self.live().any(|call| call.shown.policy().is_vital) {
            return Err(Notice::Refused(CommandError::Emergency));
        }
        let joining = || self.live().map(|call| &call.shown).filter(|call| call.may_confer());
        let ids: Vec<_> = joining().map(|call| call.id).collect();
        let [first, _, ..] = ids[..] else { return Err(Notice::Refused(CommandError::NoCall)) };
        if ids.len() > MAX_CONFERENCE {
            return Err(Notice::ConferenceFull);
        }
        // Whoever had muted the call that they spoke in does not expect to be heard now.
        let muted = joining().any(|call| call.muted && !call.held);
        for call in self.live_mut().filter(|call| ids.contains(&call.shown.id)) {
            (call.shown.in_conference, call.shown.muted) = (true, muted);
        }
        self.hold_all_but(cx, agent, first);
        for call in self.live_mut().filter(|call| call.shown.in_conference && call.shown.held) {
            call.shown.held = agent.set_hold(cx.now.instant, call.sip, false).is_err();
        }
        Ok(())
    }

    /// The call, or the whole conference if it is in that.
    pub(super) fn together_with(&self, id: CallId) -> Vec<CallId> {
        let members = self.members();
        if members.contains(&id) { members } else { vec![id] }
    }

    pub(super) fn members(&self) -> Vec<CallId> {
        self.live().filter(|call| call.shown.in_conference).map(|call| call.shown.id).collect()
    }

    /// A transfer may turn a member into an emergency call, and one alone is an ordinary call again.
    pub(super) fn tidy_conference(&mut self) {
        self.live_mut()
            .for_each(|call| call.shown.in_conference &= !call.shown.policy().is_protected);
        let is_over = self.members().len() < 2;
        for call in self.live_mut().filter(|call| is_over || !call.shown.in_conference) {
            (call.shown.in_conference, call.shown.silenced) = (false, false);
        }
    }
}
