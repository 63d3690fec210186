//! Session timers (RFC 4028). We ask for none, and keep any that the network or the peer wants.

use std::time::{Duration, Instant};

use super::Session;
use crate::message::{Headers, Method, Params, Request, Response};
use crate::ua::context::Context;
use crate::ua::leg::{Completion, Purpose};

/// Below RFC 4028's minimum, which test equipment ignores, but high enough to prevent a flood.
const SHORTEST: u32 = 4;

pub(super) struct SessionTimer {
    seconds: u32,
    we_refresh: bool,
    started: Instant,
    refresh_sent: bool,
}

impl SessionTimer {
    /// From the 2xx to our INVITE or UPDATE.
    pub(super) fn granted(now: Instant, response: &Response) -> Option<Self> {
        let (seconds, refresher) = session_expires(&response.headers)?;
        Some(Self {
            seconds,
            we_refresh: refresher.as_deref() != Some("uas"),
            started: now,
            refresh_sent: false,
        })
    }

    /// From the peer's INVITE or UPDATE, which `response` accepts.
    pub(super) fn grant(now: Instant, request: &Request, response: &mut Response) -> Option<Self> {
        response.headers.push("Supported", "timer, replaces");
        let (seconds, refresher) = session_expires(&request.headers)?;
        let peer_can = request.headers.supports("timer");
        // A peer that does not support the extension cannot be the refresher (RFC 4028 9).
        let we_refresh = !peer_can || refresher.as_deref() == Some("uas");
        let refresher = if we_refresh { "uas" } else { "uac" };
        response.headers.push("Session-Expires", format!("{seconds};refresher={refresher}"));
        if peer_can {
            response.headers.push("Require", "timer");
        }
        Some(Self { seconds, we_refresh, started: now, refresh_sent: false })
    }

    /// Every INVITE or UPDATE is also a refresh, so one without Session-Expires could switch the
    /// timer off (RFC 4028 7.2).
    pub(super) fn describe(timer: Option<&Self>, request: &mut Request) {
        request.headers.push("Supported", "timer, replaces");
        if let Some(timer) = timer {
            let refresher = if timer.we_refresh { "uac" } else { "uas" };
            request
                .headers
                .push("Session-Expires", format!("{};refresher={refresher}", timer.seconds));
        }
    }
}

fn session_expires(headers: &Headers) -> Option<(u32, Option<String>)> {
    let (seconds, params) = Params::split(headers.get("Session-Expires")?);
    Some((
        seconds.parse::<u32>().ok()?.max(SHORTEST),
        params.get("refresher").map(str::to_ascii_lowercase),
    ))
}

impl Session {
    pub(super) fn advance_timer(&mut self, cx: &mut Context) {
        let Some(timer) = &mut self.timer else { return };
        let interval = Duration::from_secs(timer.seconds.into());
        if cx.due(timer.started + interval) {
            self.timer = None;
            // An emergency call or marked callback ends only when no media arrives and a probe
            // shows that the far end has lost the dialog.
            if !self.class.policy().is_vital {
                self.on_signalling_fault(cx);
            }
            return;
        }
        // The refresh is due after half the interval (RFC 4028 7.2).
        if !timer.we_refresh || timer.refresh_sent || !cx.due(timer.started + interval / 2) {
            return;
        }
        timer.refresh_sent = true;
        if !self.allows_update {
            self.offers.wants_reinvite = true;
            return;
        }
        let mut update = self.leg.request(cx, Method::Update);
        SessionTimer::describe(self.timer.as_ref(), &mut update);
        self.leg.send(cx, update, Purpose::Refresh);
    }

    pub(super) fn refresh_completed(&mut self, cx: &Context, completion: &Completion) {
        match completion.success() {
            Some(response) => self.timer = SessionTimer::granted(cx.now, response),
            None => self.offers.wants_reinvite = true,
        }
    }
}
