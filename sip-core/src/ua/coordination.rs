//! How calls affect each other: replacement, transfer, and giving way to an emergency call.

use super::call::{Call, Stage};
use super::{
    CALLBACK_WINDOW, CallClass, CallEvent, CallId, End, Failure, REDIAL_WINDOW, UserAgent,
};

impl UserAgent {
    /// Returns whether anything changed.
    pub(super) fn coordinate_calls(&mut self) -> bool {
        self.end_replaced_calls();
        let giving_way = self.calls.iter().filter(|call| self.must_give_way(call));
        let giving_way: Vec<_> = giving_way.map(|call| call.id).collect();
        self.end_calls(&giving_way, &End::Local);
        let has_reported = self.report_referrals();
        let cx = &mut self.cx;
        for call in &mut self.calls {
            call.hand_over(cx, &mut self.terminating);
        }
        let count = self.calls.len();
        self.calls.retain(|call| {
            let Stage::Ended(end) = &call.stage else { return true };
            if let Some(uri) = &call.cut_short {
                cx.doubt(uri.clone(), cx.now + REDIAL_WINDOW);
                cx.emit(call.id, CallEvent::CutShort(uri.clone()));
            }
            cx.emit(call.id, CallEvent::Ended(end.clone()));
            // A callback does not extend the window, or each forged one would admit the next.
            if call.class == CallClass::Emergency {
                self.callback_until = Some(cx.now + CALLBACK_WINDOW);
            }
            false
        });
        has_reported || self.calls.len() != count
    }

    pub(super) fn end_calls(&mut self, ids: &[CallId], end: &End) {
        for call in self.calls.iter_mut().filter(|call| ids.contains(&call.id)) {
            call.hang_up(&mut self.cx, end.clone());
        }
    }

    /// A call goes on until the one that replaces it is connected (RFC 3891 3).
    fn end_replaced_calls(&mut self) {
        let connected = self.calls.iter_mut().filter(|call| call.is_connected());
        let replaced: Vec<_> = connected.filter_map(|call| call.replaces.take()).collect();
        self.end_calls(&replaced, &End::Transferred);
    }

    /// Tells the sender of each REFER what came of it. Returns whether there was any.
    fn report_referrals(&mut self) -> bool {
        let mut results = Vec::new();
        for call in &mut self.calls {
            let status = match &call.stage {
                Stage::Connected(_) => 200,
                Stage::Ended(End::Failed(Failure::Refused { status, .. })) => *status,
                Stage::Ended(_) => 503,
                _ => continue,
            };
            results.extend(call.referrer.take().map(|referrer| (referrer, status)));
        }
        for &(referrer, status) in &results {
            let referrers = self.calls.iter_mut().filter(|call| call.id == referrer);
            for session in referrers.filter_map(Call::session) {
                session.report_referral(&mut self.cx, status);
            }
        }
        !results.is_empty()
    }

    /// Whether `call` must end because of an emergency call or a marked callback. Calls that take
    /// over from such a call may stay, and so may one that rings while no sound arrives.
    fn must_give_way(&self, call: &Call) -> bool {
        if call.class == CallClass::Emergency {
            false
        } else if call.is_calling_in() {
            self.bars_incoming_calls() || self.has_emergency_call() && !call.class.is_callback()
        } else {
            self.has_emergency_call() || self.has_vital_call() && !call.class.policy().is_vital
        }
    }

    pub(super) fn has_emergency_call(&self) -> bool {
        self.calls.iter().any(|call| call.class == CallClass::Emergency && call.is_under_way())
    }

    /// Whether an emergency call or a marked callback is under way, and not only ringing here.
    pub(super) fn has_vital_call(&self) -> bool {
        self.calls.iter().any(|call| call.class.policy().is_vital && call.is_under_way())
    }

    /// Whether an incoming call would disturb a vital call, and cannot be a callback that is
    /// needed.
    pub(super) fn bars_incoming_calls(&self) -> bool {
        self.calls.iter().any(|call| call.is_in_touch(self.cx.now) == Some(true))
            || self.has_emergency_call() && !self.expects_callback()
    }

    /// Whether an emergency call has gone silent or has ended recently. Do-not-disturb and
    /// forwarding are then off.
    pub fn expects_callback(&self) -> bool {
        let is_dead = |call: &Call| {
            call.class == CallClass::Emergency && call.is_in_touch(self.cx.now) == Some(false)
        };
        self.callback_until.is_some_and(|until| self.cx.now < until)
            || self.calls.iter().any(is_dead)
    }
}
