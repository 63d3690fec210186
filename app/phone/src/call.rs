//! One call: what is shown of it, and the facts behind that.

use std::time::{Duration, Instant};

use mayday_media::StreamEvent;
use sip_core::location::Location;
use sip_core::message::{Address, Uri};
use sip_core::sdp::{Agreement, Ports, SdpError};
use sip_core::ua::{self, Connected, End, Failure, UserAgent};

use crate::context::Context;
use crate::effect::{Effect, Mixing, StreamEffect};
use crate::input::RequestId;
use crate::post_dial::PostDial;
use crate::replies::Replies;
use mayday_model::history::{CallRecord, Direction, Outcome};
use mayday_model::phone::report::Event;
use mayday_model::phone::state::{self, Attempt, Emergency, Media, Phase};
use mayday_model::phone::{CallId, dialable};

const MAX_ATTEMPTS: usize = 40;
/// How long the engine has heard nothing when it says that media has stopped.
const NOTICED_AFTER: Duration = Duration::from_secs(3);
const TOLD_AFTER: Duration = Duration::from_secs(5);
/// On hold the far end may rightly be quiet, but a caller for help must not be forgotten there.
const TOLD_AFTER_ON_HOLD: Duration = Duration::from_secs(20);
const COUNT_INTERVAL: Duration = Duration::from_secs(2);

/// The location that a call would carry now.
#[derive(Clone, Default, PartialEq)]
pub(super) struct CurrentLocation {
    pub(super) location: Option<Location>,
    pub(super) pending: bool,
    /// The user has vouched for it.
    pub(super) confirmed: bool,
}

/// Packets counted while the far end holds the call, when the engine does not watch them.
struct HoldWatch {
    packets: Option<u64>,
    heard: Instant,
    counted: Instant,
}

pub(super) struct Call {
    pub(super) sip: ua::CallId,
    pub(super) shown: state::Call,
    /// A tester has forced something, or it is a transfer, so its fate says nothing of the account.
    pub(super) unusual: bool,
    /// The accounts that it tried, and whether each one's network refused it.
    pub(super) tried: Vec<(String, bool)>,
    /// It has ended, but that has not been reported yet.
    pub(super) closing: bool,
    pub(super) seconds: f64,
    pub(super) ports: Option<Ports>,
    /// The request for those ports, while it rings and they are not a stream yet.
    pub(super) reserved: Option<RequestId>,
    pub(super) post_dial: PostDial,
    /// The latest INVITE has had a 180.
    pub(super) alerting: bool,
    pub(super) blocked: bool,
    /// It is being answered for the user, who has not been told yet.
    pub(super) owes_tone: bool,
    /// The call that it replaces, or whose REFER it follows.
    pub(super) predecessor: Option<CallId>,
    /// When the transfer that its far end asked for failed.
    pub(super) transfer_failed: Option<Instant>,
    /// We have made no offer of real-time text in it.
    pub(super) may_offer_text: bool,
    pub(super) replies: Replies,
    /// As the stream has it.
    mixing: Mixing,
    has_had_sound: bool,
    announced: bool,
    silenced: bool,
    silent_since: Option<Instant>,
    hold_watch: Option<HoldWatch>,
    forgotten: bool,
    /// The location in the latest INVITE, until its fate is known.
    invited_with: Option<Location>,
    /// The last location whose fate is known, and whether it arrived.
    conveyed: Option<(Option<Location>, bool)>,
}

impl Call {
    pub(super) fn new(sip: ua::CallId, shown: state::Call) -> Self {
        Self {
            sip,
            may_offer_text: shown.incoming,
            shown,
            predecessor: None,
            transfer_failed: None,
            unusual: false,
            tried: Vec::new(),
            closing: false,
            seconds: 0.0,
            ports: None,
            reserved: None,
            post_dial: PostDial::default(),
            alerting: false,
            blocked: false,
            owes_tone: false,
            replies: Replies::default(),
            mixing: Mixing::default(),
            has_had_sound: false,
            announced: false,
            silenced: false,
            silent_since: None,
            hold_watch: None,
            forgotten: false,
            invited_with: None,
            conveyed: None,
        }
    }

    pub(super) fn is_live(&self) -> bool {
        !matches!(self.shown.phase, Phase::Ended(_))
    }

    pub(super) fn report(&self, cx: &mut Context, event: Event) {
        cx.report(Some(self.shown.id), event);
    }

    pub(super) fn ask_stream(&self, cx: &mut Context, effect: StreamEffect) {
        cx.ask(Effect::Stream(self.shown.id, effect));
    }

    pub(super) fn with_emergency(&mut self, change: impl FnOnce(&mut Emergency)) {
        if let Some(emergency) = &mut self.shown.emergency {
            change(emergency);
        }
    }

    pub(super) fn on_attempt(
        &mut self,
        cx: &mut Context,
        attempt: ua::Attempt,
        current: &CurrentLocation,
    ) {
        let ua::Attempt { account, uri, procedure, proxy, flow, location, .. } = attempt;
        let (request_uri, proxy, transport) = (uri.to_string(), proxy.to_string(), flow.transport);
        let attempts = &mut self.shown.attempts;
        attempts.push(Attempt {
            number: attempts.last().map_or(1, |last| last.number.saturating_add(1)),
            account: account.clone(),
            request_uri: request_uri.clone(),
            procedure,
            proxy: proxy.clone(),
            transport,
            location,
            failure: None,
        });
        attempts.drain(..attempts.len().saturating_sub(MAX_ATTEMPTS));
        if self.tried.iter().all(|(name, _)| *name != account) {
            self.tried.push((account.clone(), false));
        }
        self.stop_ringing();
        self.invited_with = current.location.clone().filter(|_| location);
        self.with_emergency(|emergency| emergency.dialler_running = false);
        let (procedure, transport) = (procedure.name(), transport.name());
        self.report(
            cx,
            Event::Attempt { account, request_uri, procedure, proxy, transport, location },
        );
    }

    /// Whatever rang before was refused, and its early media with it.
    pub(super) fn stop_ringing(&mut self) {
        self.shown.phase = Phase::Calling;
        self.shown.media = None;
        self.alerting = false;
    }

    pub(super) fn on_attempt_failed(&mut self, attempt: &ua::Attempt, failure: Failure) {
        for (_, refused) in self.tried.iter_mut().filter(|each| each.0 == attempt.account) {
            *refused |= is_refusal(&failure);
        }
        let (uri, proxy) = (attempt.uri.to_string(), attempt.proxy.to_string());
        let is_it = |each: &&mut Attempt| {
            each.failure.is_none() && each.request_uri == uri && each.proxy == proxy
        };
        if let Some(shown) = self.shown.attempts.iter_mut().rfind(is_it) {
            shown.failure = Some(failure);
        }
    }

    pub(super) fn on_media(&mut self, cx: &mut Context, agreement: Box<Agreement>) {
        let encrypted = agreement.is_encrypted();
        let (codec, text) = (agreement.audio.send.codec.name(), agreement.text.is_some());
        self.shown.media = Some(Media { codec, encrypted, text });
        self.shown.media_failure = None;
        self.ask_stream(
            cx,
            StreamEffect::Configure { agreement, vital: self.shown.policy().is_vital },
        );
        self.announce(cx);
    }

    /// Early media may be agreed and never come (RFC 3960 3.2).
    pub(super) fn needs_ringback(&self) -> bool {
        let has_sound = self.has_had_sound && self.silent_since.is_none();
        self.shown.media.is_none() || self.alerting && !has_sound
    }

    /// An emergency call keeps its number, which is what a redial must reach.
    pub(super) fn on_identity(&mut self, cx: &mut Context, party: Address, own: Option<&Uri>) {
        if self.shown.emergency.is_some() {
            return;
        }
        let from = dialable(&party.uri, own);
        let known = self.shown.name.take().filter(|_| from == self.shown.remote);
        (self.shown.name, self.shown.remote) = (party.name.clone().or(known), from.clone());
        cx.ask(Effect::LookUpName(self.shown.id, from.clone()));
        self.report(cx, Event::Identity { from, name: party.name });
    }

    pub(super) fn on_connected(&mut self, cx: &mut Context, connected: Connected) {
        self.shown.phase = Phase::Connected;
        self.shown.connected = Some(cx.now.instant);
        // Quiet while it rang was no fault.
        self.silent_since = self.silent_since.map(|_| cx.now.instant);
        if let Some(attempt) = connected.attempt {
            let dialled_on = std::mem::replace(&mut self.shown.account, attempt.account.clone());
            let callback = connected.callback.as_ref().map(|uri| dialable(uri, None));
            self.with_emergency(|emergency| {
                if attempt.account != dialled_on {
                    emergency.other_account = Some(attempt.account);
                }
                emergency.callback_number = callback;
                emergency.lost_tls = connected.lost_tls;
                emergency.lost_srtp = connected.lost_srtp;
            });
        }
        self.with_emergency(|emergency| {
            emergency.slow = false;
            emergency.dialler_running = false;
            emergency.test_report.clone_from(&connected.report);
        });
        self.announce(cx);
        if connected.lost_tls {
            self.report(cx, Event::Downgraded { without: "tls" });
        }
        if connected.lost_srtp {
            self.report(cx, Event::Downgraded { without: "srtp" });
        }
        if let Some(received) = connected.report {
            self.report(cx, Event::TestResult { received });
        }
    }

    /// Reports `connected`, as soon as there is a codec to name: an answer may come in the ACK.
    fn announce(&mut self, cx: &mut Context) {
        let connected = self.shown.phase == Phase::Connected && !self.announced;
        if let Some(Media { codec, encrypted, text }) = self.shown.media.filter(|_| connected) {
            self.announced = true;
            self.report(
                cx,
                Event::Connected { codec: codec.to_ascii_lowercase(), encrypted, text },
            );
        }
    }

    pub(super) fn on_location(&mut self, cx: &mut Context, sent: bool, current: &CurrentLocation) {
        let subject = self.invited_with.take().or_else(|| current.location.clone());
        self.conveyed = Some((subject, sent));
        self.report(cx, Event::Location { sent });
    }

    pub(super) fn on_stream_event(
        &mut self,
        cx: &mut Context,
        agent: &mut UserAgent,
        event: StreamEvent,
        packets: u64,
    ) {
        let now = cx.now.instant;
        match event {
            StreamEvent::Text(text) => {
                agent.note_text_received(now, self.sip);
                self.on_text(cx, text);
            }
            StreamEvent::Dtmf(key) => self.report(cx, Event::Dtmf { key }),
            StreamEvent::MediaStarted => {
                (self.has_had_sound, self.shown.media_failure) = (true, None)
            }
            StreamEvent::Failed(fault) if self.shown.phase == Phase::Connected => {
                let error = SdpError::from(fault);
                self.shown.media_failure = Some(error.to_string());
                agent.media_failed(now, self.sip, error);
            }
            StreamEvent::Candidates(found) => {
                tracing::info!(call = self.shown.id, ?found, "candidates changed");
                if let Some(ports) = self.ports {
                    agent.set_candidates(now, self.sip, found.replace_those_of(ports));
                }
            }
            StreamEvent::MediaStopped => {
                tracing::info!(call = self.shown.id, packets, "media stopped");
                self.silent_since = Some(now.checked_sub(NOTICED_AFTER).unwrap_or(now));
                match packets {
                    0 => agent.set_media_absent(now, self.sip),
                    _ => agent.set_media_flowing(now, self.sip, false),
                }
            }
            StreamEvent::MediaResumed => {
                tracing::info!(call = self.shown.id, packets, "media resumed");
                self.silent_since = None;
                self.shown.media_failure.take_if(|_| self.has_had_sound);
                agent.set_media_flowing(now, self.sip, true);
            }
            _ => {}
        }
    }

    pub(super) fn on_packet_count(&mut self, now: Instant, packets: u64) {
        if let Some(watch) = &mut self.hold_watch
            && watch.packets.replace(packets).is_some_and(|before| before != packets)
        {
            watch.heard = now;
        }
    }

    /// Works out what is shown, and what the stream must do, from the facts as they are now.
    pub(super) fn advance(
        &mut self,
        cx: &mut Context,
        agent: &mut UserAgent,
        current: &CurrentLocation,
    ) {
        self.advance_text(cx, agent);
        self.advance_transfer(cx);
        let silence = self.shown.muted || self.shown.held;
        if std::mem::replace(&mut self.silenced, silence) != silence {
            self.ask_stream(cx, StreamEffect::Mute(silence));
        }
        let connected = self.shown.phase == Phase::Connected;
        let on_hold = self.shown.held || self.shown.held_by_remote;
        let mixing = Mixing {
            in_conference: self.shown.in_conference && connected && !on_hold,
            // One member's music on hold would drown all the others.
            silenced: self.shown.silenced || self.shown.in_conference && on_hold,
        };
        if std::mem::replace(&mut self.mixing, mixing) != mixing {
            self.ask_stream(cx, StreamEffect::Mixing(mixing));
        }
        let stopped = connected && self.silent_since.is_some_and(|time| cx.due(time + TOLD_AFTER));
        let forgotten = self.is_forgotten_on_hold(cx);
        if std::mem::replace(&mut self.forgotten, forgotten) != forgotten {
            agent.set_media_flowing(cx.now.instant, self.sip, !forgotten);
        }
        self.shown.audio_lost = forgotten || stopped;
        self.shown.audio_flows = connected
            && !on_hold
            && self.silent_since.is_none()
            && self.shown.media_failure.is_none();

        let sent = self.conveyed.as_ref().and_then(|(subject, arrived)| {
            let both = subject.as_ref().zip(current.location.as_ref());
            let is_current = both.is_some_and(|(subject, current)| subject.same_place(current));
            (is_current || !arrived).then_some(*arrived)
        });
        self.with_emergency(|emergency| {
            emergency.location.clone_from(&current.location);
            emergency.location_pending = current.pending && !connected;
            emergency.location_sent = sent;
            // They stay on offer once one is chosen, since the choice may have been a slip.
            emergency.offers_places |= !current.confirmed && !emergency.location_pending;
        });
    }

    fn is_forgotten_on_hold(&mut self, cx: &mut Context) -> bool {
        let now = cx.now.instant;
        if !(self.shown.policy().is_vital && self.shown.held_by_remote) {
            self.hold_watch = None;
            return false;
        }
        let watch =
            self.hold_watch.get_or_insert(HoldWatch { packets: None, heard: now, counted: now });
        if cx.due(watch.counted + COUNT_INTERVAL) {
            watch.counted = now;
            cx.due(now + COUNT_INTERVAL);
            cx.ask(Effect::Stream(self.shown.id, StreamEffect::CountPackets));
        }
        cx.due(watch.heard + TOLD_AFTER_ON_HOLD)
    }

    /// Its entry in the history. With no `end`, the one that a crash would leave there.
    pub(super) fn record(&self, end: Option<&End>) -> CallRecord {
        let call = &self.shown;
        let outcome = end.map_or(Outcome::Unfinished, |end| match end {
            _ if call.connected.is_some() => Outcome::Answered,
            End::AnsweredElsewhere => Outcome::Answered,
            End::Local | End::Missed if self.blocked => Outcome::Blocked,
            End::Local if call.incoming => Outcome::Declined,
            End::Local => Outcome::Cancelled,
            End::Forwarded => Outcome::Forwarded,
            End::Failed(Failure::Media(_)) if call.incoming => Outcome::Incompatible,
            _ if call.incoming => Outcome::Missed,
            _ => Outcome::Failed,
        });
        CallRecord {
            id: None,
            started: call.started,
            direction: if call.incoming { Direction::Incoming } else { Direction::Outgoing },
            outcome,
            remote: call.remote.clone(),
            name: call.name.clone(),
            account: Some(call.account.clone()).filter(|name| !name.is_empty()),
            seconds: self.seconds as u32,
            emergency: call.is_emergency(),
        }
    }
}

/// The network was there, and said no.
pub(super) fn is_refusal(failure: &Failure) -> bool {
    matches!(failure, Failure::Refused { .. } | Failure::Media(_))
}
