//! Keep-alives on one flow: STUN on UDP, CRLF on a connection (RFC 6223, RFC 5626 4.4).

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::context::Context;
use crate::message::Response;
use crate::net::Flow;
use crate::stun;

/// Just under the 30 s after which many NATs drop a UDP mapping.
pub(super) const NAT_INTERVAL: Duration = Duration::from_secs(29);
const CONNECTION_INTERVAL: Duration = Duration::from_secs(120);
const PONG_TIME: Duration = Duration::from_secs(10);
const STUN_REPEAT: Duration = Duration::from_secs(2);

pub(super) struct Keepalive {
    flow: Flow,
    interval: Duration,
    expects_pong: bool,
    next: Instant,
    unanswered_since: Option<Instant>,
    stun_id: [u8; 12],
    mapped: Option<SocketAddr>,
    mapping_changed: bool,
}

impl Keepalive {
    /// The keep-alives that `response` agrees to, by giving Via's `keep` a value (RFC 6223). A
    /// `keep` with no value is only our own offer, echoed.
    pub(super) fn negotiated(cx: &mut Context, flow: &Flow, response: &Response) -> Option<Self> {
        let seconds = response.headers.via()?.params.parsed("keep")?;
        Some(Self::new(cx, flow, response, seconds, true))
    }

    /// With `seconds` of zero the rate is ours to choose.
    pub(super) fn new(
        cx: &mut Context,
        flow: &Flow,
        response: &Response,
        seconds: u32,
        expects_pong: bool,
    ) -> Self {
        let behind_nat = response.headers.via().is_some_and(|via| via.shows_nat());
        let interval = match seconds {
            0 if flow.transport.is_reliable() && !behind_nat => CONNECTION_INTERVAL,
            0 => NAT_INTERVAL,
            _ => Duration::from_secs(seconds.into()),
        };
        Self {
            flow: flow.clone(),
            interval,
            expects_pong,
            next: cx.now + cx.random.share(interval, 80),
            unanswered_since: None,
            stun_id: [0; 12],
            mapped: None,
            mapping_changed: false,
        }
    }

    pub(super) fn ask_at_once(&mut self, now: Instant) {
        self.next = self.next.min(now);
    }

    /// Sends what is due. Returns true, once, when the flow has failed.
    pub(super) fn advance(&mut self, cx: &mut Context) -> bool {
        let timed_out = self.unanswered_since.take_if(|since| cx.due(*since + PONG_TIME)).is_some();
        while cx.due(self.next) {
            let mut wait = cx.random.share(self.interval, 80);
            if self.flow.transport.is_reliable() {
                cx.flows.send(&self.flow, b"\r\n\r\n".to_vec());
            } else {
                if self.unanswered_since.is_none() {
                    self.stun_id = cx.random.bytes();
                }
                cx.flows.send(&self.flow, stun::request(self.stun_id));
                wait = wait.min(STUN_REPEAT);
            }
            self.next = cx.now + wait;
            if self.expects_pong {
                cx.due(*self.unanswered_since.get_or_insert(cx.now) + PONG_TIME);
            }
        }
        timed_out || std::mem::take(&mut self.mapping_changed)
    }

    /// Takes a CRLF or a STUN message that came on `flow`.
    pub(super) fn on_pong(&mut self, cx: &mut Context, flow: &Flow, bytes: &[u8]) {
        let Some(sent) = self.unanswered_since.filter(|_| *flow == self.flow) else { return };
        if !flow.transport.is_reliable() {
            let Some(mapped) = stun::mapped_address(bytes, self.stun_id) else { return };
            self.mapping_changed = self.mapped.replace(mapped).is_some_and(|old| old != mapped);
            self.next = sent + cx.random.share(self.interval, 80);
        }
        self.unanswered_since = None;
    }
}
