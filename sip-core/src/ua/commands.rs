//! What the user does with calls.

use std::time::Instant;

use super::call::{Call, Destination, Dialling, EmergencyCall, Stage};
use super::context::Context;
use super::session::Session;
use super::{CallClass, CallId, DialOptions, End, MAX_CALLS, Target, UserAgent};
use crate::dial::ascii_digit;
use crate::sdp::{Ports, SdpError};

/// Why a command was not carried out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CommandError {
    /// There is no such account, or it has neither a user nor a proxy.
    #[error("there is no account or proxy to call through")]
    NoAccount,
    /// There is no such call, or it is not in a state that allows this.
    #[error("the call is not connected")]
    NoCall,
    /// An emergency call rules this out (RFC 6881 ED-66).
    #[error("not possible with an emergency call")]
    Emergency,
    /// [`MAX_CALLS`] is reached.
    #[error("too many calls at once")]
    TooManyCalls,
    /// A message is longer than [`MAX_MESSAGE_BYTES`](super::MAX_MESSAGE_BYTES), or too many wait.
    #[error("the message is too long, or too many are waiting")]
    TooMuchText,
}

impl UserAgent {
    /// Starts a call whose media is received on `ports`. An emergency call ends all others.
    pub fn dial(
        &mut self,
        now: Instant,
        target: &Target,
        ports: Ports,
        options: DialOptions,
    ) -> Result<CallId, CommandError> {
        self.cx.now = now;
        let is_emergency = CallClass::of(target.service()) == CallClass::Emergency;
        // A callback may be forged or dead, so it never prevents a new emergency call.
        if self.has_emergency_call() || self.has_vital_call() && !is_emergency {
            return Err(CommandError::Emergency);
        }
        let accounts = &self.cx.accounts;
        let chosen = accounts
            .iter()
            .find(|account| options.account.as_ref().is_none_or(|name| *name == account.name));
        let account = chosen.or(accounts.first().filter(|_| is_emergency && !options.trial));
        let account = account.ok_or(CommandError::NoAccount)?.clone();
        if self.calls.len() >= MAX_CALLS && !is_emergency {
            return Err(CommandError::TooManyCalls);
        }
        let id = self.next_call_id();
        let stage = match target {
            Target::Emergency { service, dialled } => {
                let destination = Destination::dialled(service.clone(), dialled.clone());
                Stage::Emergency(Box::new(EmergencyCall::new(
                    &self.cx,
                    id,
                    &account,
                    destination,
                    ports,
                    options.clone(),
                )))
            }
            _ => {
                let uri = target.ordinary_uri(&account).ok_or(CommandError::NoAccount)?;
                Stage::Dialling(Box::new(Dialling::new(id, account, uri, ports, options.clone())))
            }
        };
        self.calls.push(Call::new(id, stage, options));
        self.advance();
        Ok(id)
    }

    /// Gives its ports to a ringing call that [needs them](super::Caller::needs_ports), or that is
    /// [reserving](super::CallEvent::Reserving). It must then be answered on the same.
    pub fn ring(&mut self, now: Instant, call: CallId, ports: Ports) {
        self.cx.now = now;
        if let Some(Stage::Ringing(ringing)) =
            self.calls.iter_mut().find(|each| each.id == call).map(|call| &mut call.stage)
        {
            ringing.take_ports(&mut self.cx, ports);
        }
        self.advance();
    }

    /// Answers a ringing call. It takes the place of a vital call that it rang beside.
    pub fn answer(&mut self, now: Instant, call: CallId, ports: Ports) {
        self.cx.now = now;
        if self.calls.iter().any(|each| each.id == call && each.is_calling_in()) {
            let vital = |each: &&Call| each.class.policy().is_vital && each.is_under_way();
            let given_up: Vec<_> = self.calls.iter().filter(vital).map(|each| each.id).collect();
            self.end_calls(&given_up, &End::Local);
        }
        if let Some(call) = self.calls.iter_mut().find(|each| each.id == call) {
            call.answer(&mut self.cx, ports);
        }
        self.advance();
    }

    /// Cancels, declines or ends a call.
    pub fn hang_up(&mut self, now: Instant, call: CallId) {
        self.cx.now = now;
        self.end_calls(&[call], &End::Local);
        self.advance();
    }

    /// Holds or resumes a call.
    pub fn set_hold(&mut self, now: Instant, call: CallId, hold: bool) -> Result<(), CommandError> {
        self.refuse_in_emergency()?;
        self.with_session(now, call, |session, _| session.set_hold(hold))
    }

    /// Offers real-time text on a call that has none.
    pub fn add_text(&mut self, now: Instant, call: CallId) -> Result<(), CommandError> {
        self.with_session(now, call, |session, _| session.add_text())
    }

    /// Sends a DTMF digit by INFO.
    pub fn send_dtmf(&mut self, now: Instant, call: CallId, key: char) -> Result<(), CommandError> {
        let key = ascii_digit(key).unwrap_or(key);
        self.with_session(now, call, |session, cx| session.send_dtmf(cx, key))
    }

    /// Says whether media is arriving. While it does, no fault of signalling ends an emergency
    /// call; when it stops, the far end is asked whether the call still exists.
    pub fn set_media_flowing(&mut self, now: Instant, call: CallId, flowing: bool) {
        // A router that has restarted has forgotten the registrations too.
        self.registrants.iter_mut().filter(|_| !flowing).for_each(|each| each.check_flows(now));
        _ = self.with_session(now, call, |session, _| session.set_media_flowing(now, flowing));
    }

    /// Says that no media has arrived at all. That is more often a one-way path or a test tool than
    /// a lost call, so the far end is not probed for half a minute.
    pub fn set_media_absent(&mut self, now: Instant, call: CallId) {
        _ = self.with_session(now, call, |session, _| session.set_media_absent(now));
    }

    /// Says that real-time text has arrived, which keeps an emergency call up as sound does.
    pub fn note_text_received(&mut self, now: Instant, call: CallId) {
        _ = self.with_session(now, call, |session, _| session.note_text_received(now));
    }

    /// Says that the media which was agreed cannot work. That ends a connected call with the
    /// reason, but an emergency call goes on, and is offered without DTLS.
    pub fn media_failed(&mut self, now: Instant, call: CallId, error: SdpError) {
        _ = self.with_session(now, call, |session, _| session.media_failed(error));
    }

    /// Says that the reflexive and relayed addresses of a call's ports are now those of `ports`.
    /// The far end is told if the call needs it.
    pub fn set_candidates(&mut self, now: Instant, call: CallId, ports: Ports) {
        self.cx.now = now;
        self.calls
            .iter_mut()
            .filter(|each| each.id == call)
            .for_each(|it| it.set_candidates(ports));
        self.advance();
    }

    /// Sends the far end of `call` to `target`: a blind transfer.
    pub fn transfer(
        &mut self,
        now: Instant,
        call: CallId,
        target: &Target,
    ) -> Result<(), CommandError> {
        self.refuse_in_emergency()?;
        self.with_session(now, call, |session, cx| {
            let uri = target
                .ordinary_uri(&session.leg.identity.account)
                .ok_or(CommandError::Emergency)?;
            session.refer(cx, uri);
            Ok(())
        })?
    }

    /// Joins the far end of `call` to the far end of `other`: an attended transfer.
    pub fn transfer_to_call(
        &mut self,
        now: Instant,
        call: CallId,
        other: CallId,
    ) -> Result<(), CommandError> {
        self.refuse_in_emergency()?;
        let uri = self.with_session(now, other, |session, _| session.replacing_uri())?;
        self.with_session(now, call, |session, cx| session.refer(cx, uri))
    }

    /// Places the call that [`TransferRequested`](super::CallEvent::TransferRequested) asked for.
    /// The first call stays up until the new one is answered, and goes on if that fails. The new
    /// call inherits its class, and so an emergency call's location (RFC 6881 ED-64).
    pub fn follow_transfer(
        &mut self,
        now: Instant,
        call: CallId,
        ports: Ports,
    ) -> Result<CallId, CommandError> {
        self.cx.now = now;
        let id = self.next_call_id();
        let first =
            self.calls.iter_mut().find(|each| each.id == call).ok_or(CommandError::NoCall)?;
        let (options, class) = (first.options.clone(), first.class);
        let session = first.session().ok_or(CommandError::NoCall)?;
        let referral = session.take_up_referral().ok_or(CommandError::NoCall)?;
        let account = session.leg.identity.account.clone();
        let stage = match session.service() {
            Some(service) => {
                let destination = Destination::referred(service.clone(), referral.uri);
                let mut emergency =
                    EmergencyCall::new(&self.cx, id, &account, destination, ports, options.clone());
                emergency.extra = referral.headers;
                Stage::Emergency(Box::new(emergency))
            }
            None => {
                let mut dialling = Dialling::new(id, account, referral.uri, ports, options.clone());
                dialling.extra = referral.headers;
                Stage::Dialling(Box::new(dialling))
            }
        };
        let mut second = Call::new(id, stage, options);
        (second.referrer, second.class) = (Some(call), class);
        self.calls.push(second);
        self.advance();
        Ok(id)
    }

    /// Says that the dialler program did not make the call, so that SIP goes on at once.
    pub fn dialler_failed(&mut self, now: Instant, call: CallId) {
        self.cx.now = now;
        if let Some(Stage::Emergency(emergency)) =
            self.calls.iter_mut().find(|each| each.id == call).map(|call| &mut call.stage)
        {
            emergency.dialler_failed();
        }
        self.advance();
    }

    fn refuse_in_emergency(&self) -> Result<(), CommandError> {
        if self.has_vital_call() { Err(CommandError::Emergency) } else { Ok(()) }
    }

    fn with_session<T>(
        &mut self,
        now: Instant,
        call: CallId,
        action: impl FnOnce(&mut Session, &mut Context) -> T,
    ) -> Result<T, CommandError> {
        self.cx.now = now;
        let session = self.calls.iter_mut().find(|each| each.id == call).and_then(Call::session);
        let result = action(session.ok_or(CommandError::NoCall)?, &mut self.cx);
        self.advance();
        Ok(result)
    }
}
