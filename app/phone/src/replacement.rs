//! A call that carries another on: it replaces that call, or follows its REFER.

use std::time::Duration;

use sip_core::ua::End;

use crate::call::Call;
use crate::calls::Calls;
use crate::context::Context;
use mayday_model::phone::CallId;
use mayday_model::phone::state::{self, Emergency, Phase};

/// A call taker who hangs up this soon after a failed transfer has probably not noticed the failure.
const STRANDED_TIME: Duration = Duration::from_secs(30);

impl Call {
    pub(super) fn carry_on(&mut self, earlier: &state::Call) {
        // Its fate says nothing of the account.
        (self.predecessor, self.unusual) = (Some(earlier.id), true);
        let shown = &mut self.shown;
        shown.class = earlier.class;
        (shown.muted, shown.in_conference) = (earlier.muted, earlier.in_conference);
        if earlier.policy().is_protected {
            shown.transcript = earlier.transcript.clone();
        }
        if let Some(emergency) = &earlier.emergency {
            // A redial must reach the emergency number, and not one desk of the PSAP.
            (shown.remote, shown.name) = (earlier.remote.clone(), earlier.name.clone());
            shown.incoming &= earlier.incoming;
            shown.emergency = Some(Emergency {
                callback_number: emergency.callback_number.clone(),
                other_account: emergency.other_account.clone(),
                lost_tls: emergency.lost_tls,
                ..Emergency::new(emergency.service.clone(), None)
            });
        }
    }

    /// It is about to be answered in a protected call's place, so it neither rings nor is shown.
    pub(super) fn is_taking_over(&self) -> bool {
        self.predecessor.is_some()
            && self.shown.phase == Phase::Incoming
            && self.shown.policy().is_protected
    }

    pub(super) fn advance_transfer(&mut self, cx: &mut Context) {
        let is_held = self.shown.held_by_remote;
        self.transfer_failed.take_if(|time| !is_held && cx.due(*time + STRANDED_TIME));
        let failed = self.transfer_failed.is_some();
        self.with_emergency(|emergency| emergency.transfer_failed = failed);
    }
}

impl Calls {
    /// The call that text for `id` goes to. Until a transfer is answered, that is the first one.
    pub(super) fn holder_of_text(&self, id: CallId) -> CallId {
        let live = |id| self.live().find(|call| call.shown.id == id);
        let waiting = live(id).filter(|call| call.shown.phase != Phase::Connected);
        let earlier = waiting.and_then(|call| live(call.predecessor?));
        earlier.filter(|call| call.shown.policy().is_protected).map_or(id, |call| call.shown.id)
    }

    /// The newer call has the screen, so it shows what is written in the first one meanwhile.
    pub(super) fn share_transcripts(&mut self) {
        let pairs = self.live().map(|call| (call.shown.id, self.holder_of_text(call.shown.id)));
        for (id, holder) in pairs.filter(|(id, holder)| id != holder).collect::<Vec<_>>() {
            let transcript = self.get(holder).map(|call| call.shown.transcript.clone());
            if let Some((call, transcript)) = self.get(id).zip(transcript) {
                call.shown.transcript = transcript;
            }
        }
    }

    /// If `id` was to carry a call on and has failed, marks whichever of the two ends last.
    pub(super) fn note_failed_transfer(&mut self, cx: &Context, id: CallId, end: &End) {
        let failed = self.get(id).filter(|_| matches!(end, End::Failed(_)));
        let Some(earlier) = failed.and_then(|call| call.predecessor) else { return };
        let left = if self.get(earlier).is_some() { earlier } else { id };
        if let Some(call) = self.get(left) {
            call.transfer_failed = Some(cx.now.instant);
            call.with_emergency(|emergency| emergency.transfer_failed = true);
        }
    }
}
