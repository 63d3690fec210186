//! Keeps a connected call alive across a lost connection or a new address, and knows when it is
//! gone.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::Session;
use crate::message::Method;
use crate::net::Flow;
use crate::ua::End;
use crate::ua::context::{Context, contact_uri};
use crate::ua::flows::FlowState;
use crate::ua::leg::Purpose;

const REOPEN_WAIT: Duration = Duration::from_secs(1);
const PROBE_WAIT: Duration = Duration::from_secs(5);
const FIRST_MEDIA_WAIT: Duration = Duration::from_secs(30);
/// With no flow and no media for this long, the call is gone.
const GIVE_UP: Duration = Duration::from_secs(120);
/// Text has no packets while nobody types, so it counts as a sign of life for this long.
const TEXT_LIFE: Duration = Duration::from_secs(120);
/// A peer that closes each connection at once is not called back for ever.
const MAX_RECONNECTS: u8 = 5;

#[derive(Default)]
pub(super) struct Recovery {
    /// While the flow is being opened again: when that was last asked for.
    reopened: Option<Instant>,
    reconnects: u8,
    /// Since when no media has come.
    media_stopped: Option<Instant>,
    /// Since when an emergency call's far end has said that it will send none.
    inactive_since: Option<Instant>,
    last_text: Option<Instant>,
    /// The far end is not asked before this.
    next_probe: Option<Instant>,
    /// Where the last response said that a NAT shows us.
    pub observed: Option<SocketAddr>,
    /// The same, as the registration on the call's flow last knew it.
    pub registered_at: Option<SocketAddr>,
}

impl Recovery {
    pub(super) fn is_moving(&self) -> bool {
        self.reopened.is_some()
    }

    pub(super) fn has_lost_media(&self) -> bool {
        self.media_stopped.is_some()
    }
}

impl Session {
    pub(in crate::ua) fn set_media_flowing(&mut self, now: Instant, flowing: bool) {
        self.recovery.media_stopped =
            (!flowing).then(|| self.recovery.media_stopped.unwrap_or(now));
    }

    pub(in crate::ua) fn set_media_absent(&mut self, now: Instant) {
        self.set_media_flowing(now, false);
        self.recovery.next_probe = Some(now + FIRST_MEDIA_WAIT);
    }

    pub(in crate::ua) fn note_text_received(&mut self, now: Instant) {
        self.recovery.last_text = Some(now);
    }

    pub(in crate::ua) fn has_sign_of_life(&self, now: Instant) -> bool {
        self.recovery.media_stopped.is_none() && self.expects_audio()
            || self.recovery.last_text.is_some_and(|time| now < time + TEXT_LIFE)
    }

    /// Signalling has failed. That ends a call, but not one that stays up while the caller can
    /// still hear or read the far end.
    pub(super) fn on_signalling_fault(&mut self, cx: &Context) {
        if self.class.policy().stays_up && self.has_sign_of_life(cx.now) {
            tracing::warn!(call = self.call.number(), "signalling failed; the call goes on");
            self.recovery.next_probe = Some(cx.now + PROBE_WAIT);
        } else if self.confirmed {
            self.end = Some(End::Dropped);
        }
    }

    pub(in crate::ua) fn network_changed(&mut self, cx: &mut Context) {
        self.recovery.reconnects = 0;
        self.reopen(cx);
    }

    pub(in crate::ua) fn flow_closed(&mut self, cx: &mut Context, flow: &Flow) {
        if *flow == self.leg.flow
            && !self.recovery.is_moving()
            && self.recovery.reconnects < MAX_RECONNECTS
        {
            self.recovery.reconnects = self.recovery.reconnects.saturating_add(1);
            // A connection that the peer made cannot be made again from our side.
            if !self.is_caller && !cx.flows.is_ours(flow) && flow.set.is_none() {
                let direct = Flow::direct(self.leg.dialog.next_hop())
                    .filter(|direct| direct.transport == flow.transport);
                self.leg.flow = direct.unwrap_or_else(|| flow.clone());
            }
            self.reopen(cx);
        }
    }

    fn reopen(&mut self, cx: &mut Context) {
        cx.flows.open(&self.leg.flow);
        self.recovery.reopened = Some(cx.now);
    }

    pub(super) fn advance_recovery(&mut self, cx: &mut Context) {
        match (self.recovery.reopened, cx.flows.state(&self.leg.flow)) {
            (Some(_), FlowState::Open(local)) => self.move_to(cx, local),
            (Some(since), FlowState::Failed(_)) if cx.due(since + REOPEN_WAIT) => self.reopen(cx),
            _ => {}
        }
        // Silence on hold is normal, but an emergency caller must not wait on a call that is gone.
        let is_vital = self.class.policy().is_vital;
        let unheard = is_vital && !self.expects_audio();
        self.recovery.inactive_since =
            unheard.then(|| self.recovery.inactive_since.unwrap_or(cx.now));
        let stopped = self.recovery.media_stopped.or(self.recovery.inactive_since);
        let Some(stopped) = stopped.filter(|_| is_vital || !self.is_held()) else {
            // Sound shows that the call is alive, so a lost probe must not end it.
            return self.leg.abandon(cx, Purpose::Probe);
        };
        if self.recovery.is_moving() {
            let last_sign = self.recovery.last_text.map_or(stopped, |text| text.max(stopped));
            self.end = cx.due(last_sign + GIVE_UP).then_some(End::Dropped);
        } else if !self.leg.is_busy_with(Purpose::Probe)
            && self.recovery.next_probe.is_none_or(|next| cx.due(next))
        {
            self.recovery.next_probe = Some(cx.now + PROBE_WAIT);
            let options = self.leg.request(cx, Method::Options);
            self.leg.send(cx, options, Purpose::Probe);
        }
    }

    /// Tells the far end of our new address, for signalling and for media, by re-INVITE.
    fn move_to(&mut self, cx: &mut Context, local: SocketAddr) {
        self.recovery.reopened = None;
        if local != self.leg.local {
            for purpose in [Purpose::Offer, Purpose::Probe, Purpose::Refresh] {
                self.leg.abandon(cx, purpose);
            }
            self.offers.start_over(cx);
            if local.ip() != self.leg.local.ip() {
                self.offers.moved = Some(self.offers.ports().on_new_network());
            }
            self.leg.local = local;
            let contact = &mut self.leg.identity.contact.uri;
            if !contact.params.has("gr") {
                *contact = contact_uri(contact.user().as_deref(), local, self.leg.flow.transport)
                    .with_param("ob", "");
            }
        }
        self.offers.wants_reinvite = true;
    }
}
