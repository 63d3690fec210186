//! Which of an outgoing call's INVITEs ring, so that the caller is told when none does any more.

use super::{Call, Stage};
use crate::message::Response;
use crate::sdp;
use crate::transaction::TransactionId;
use crate::ua::CallEvent;
use crate::ua::context::Context;
use crate::ua::invite::Invite;

/// Early media counts, since it may be ringback.
pub(super) fn rings(response: &Response) -> bool {
    match response.status {
        180..=182 => true,
        183..190 => response.part(sdp::MEDIA_TYPE).is_some(),
        _ => false,
    }
}

impl Call {
    /// The INVITEs that may yet be answered.
    pub(super) fn open_invites(&mut self) -> Vec<TransactionId> {
        match &mut self.stage {
            Stage::Dialling(dialling) => {
                dialling.invite.iter().filter_map(Invite::transaction).collect()
            }
            Stage::Emergency(emergency) => {
                emergency.invites().filter_map(|invite| invite.transaction()).collect()
            }
            _ => Vec::new(),
        }
    }

    /// An INVITE that a response has made us send again, as with credentials, is the same attempt.
    /// `before` are those that were open before the response to `id`.
    pub(super) fn follow_repeat(&mut self, id: TransactionId, before: &[TransactionId]) {
        if self.ringing.contains(&id) {
            let open = self.open_invites();
            self.ringing.extend(open.into_iter().filter(|each| !before.contains(each)));
        }
    }

    pub(super) fn watch_ringing(&mut self, cx: &mut Context) {
        if self.ringing.is_empty() {
            return;
        }
        let open = self.open_invites();
        self.ringing.retain(|each| open.contains(each));
        if self.ringing.is_empty() && matches!(self.stage, Stage::Dialling(_) | Stage::Emergency(_))
        {
            cx.emit(self.id, CallEvent::RingingStopped);
        }
    }
}
