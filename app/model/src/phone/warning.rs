//! What a caller must know about a call. Warnings are never stored: each follows from the state
//! whenever it is asked for, so none can outlive its cause.

use sip_core::ua::End;

use super::DeviceFault;
use super::state::{Call, Emergency, Phase, State};
use super::wording::{Audience, followed_by};
use crate::language::tr;
use crate::location;

#[derive(Debug, Clone, PartialEq)]
pub enum Warning {
    /// An emergency call did not go through.
    Failed,
    /// The network lost a connected call.
    Dropped,
    /// The far end hung up an emergency call so soon that it may have been a recording.
    CutShort,
    /// The call taker's transfer failed, and the call is over.
    TransferFailed,
    /// The same, but the call goes on, perhaps with nobody there.
    TransferStalled,
    /// An emergency call has not got through yet. Attempts go on.
    Slow,
    /// It has rung for a long time.
    Unanswered,
    /// The dialler program could not make the call, for this reason.
    DiallerFailed(String),
    /// The call's media could not be started, for this reason.
    MediaFailed(String),
    /// No audio is arriving.
    NoSound,
    /// What was typed could not be sent.
    TextNotSent,
    Device(DeviceFault),
    LocationUnknown,
    LocationNotSent,
    /// The location is too rough to find anyone by.
    LocationRough,
    /// It went through this account, whose provider may route by the address on its own file.
    OtherAccount(String),
    /// The call is anonymous, or the account has no registration.
    NoCallback,
    /// The program ends with the call.
    NoCallbackAfterExit,
    LostTls,
    LostSrtp,
}

impl State {
    /// The most urgent first: whether the call gets through, whether each side hears the other,
    /// the location, the callback, and privacy.
    pub fn warnings(&self, call: &Call) -> Vec<Warning> {
        if let Phase::Ended(end) = &call.phase {
            return self.warnings_after(call, end);
        }
        let connected = call.phase == Phase::Connected;
        let emergency = call.emergency.as_ref();
        let waiting = emergency.filter(|_| !connected && call.is_emergency());
        let slow = waiting.is_some_and(|emergency| emergency.slow);
        let getting_through = [
            slow.then_some(match call.phase {
                Phase::Ringing => Warning::Unanswered,
                _ => Warning::Slow,
            }),
            waiting.and_then(|each| each.dialler_failure.clone()).map(Warning::DiallerFailed),
            emergency.is_some_and(|each| each.transfer_failed).then_some(Warning::TransferStalled),
            call.media_failure.clone().map(Warning::MediaFailed),
            (call.audio_lost && call.media_failure.is_none()).then_some(Warning::NoSound),
            call.text_unsent.then_some(Warning::TextNotSent),
        ];
        let devices = self.devices.iter().copied().map(Warning::Device);
        let emergency = emergency.filter(|_| call.phase != Phase::Incoming);
        let rest = emergency.into_iter().flat_map(|emergency| {
            let no_callback =
                connected && !call.class.is_callback() && self.callback_number(call).is_none();
            [
                of_location(emergency),
                emergency.other_account.clone().map(Warning::OtherAccount),
                no_callback.then_some(Warning::NoCallback),
                emergency.lost_tls.then_some(Warning::LostTls),
                emergency.lost_srtp.then_some(Warning::LostSrtp),
            ]
        });
        getting_through.into_iter().flatten().chain(devices).chain(rest.flatten()).collect()
    }

    fn warnings_after(&self, call: &Call, end: &End) -> Vec<Warning> {
        // After a transfer, failed or not, a call taker is still on the line.
        if self.has_vital_call() {
            return Vec::new();
        }
        let cut_short = call.emergency.as_ref().is_some_and(|emergency| emergency.cut_short);
        let outcome = match end {
            End::Failed(_) if call.is_emergency() => Some(Warning::Failed),
            End::Dropped => Some(Warning::Dropped),
            _ => cut_short.then_some(Warning::CutShort),
        };
        let is_stranded = call.emergency.as_ref().is_some_and(|each| each.transfer_failed);
        let transfer = (is_stranded && *end != End::Local).then_some(Warning::TransferFailed);
        let callback = match self.exits_after_call {
            _ if !call.is_emergency() || call.connected.is_none() => None,
            true => Some(Warning::NoCallbackAfterExit),
            false => self.callback_number(call).is_none().then_some(Warning::NoCallback),
        };
        let unanswered = call.emergency.as_ref().filter(|_| call.connected.is_none());
        let dialler =
            unanswered.and_then(|each| each.dialler_failure.clone()).map(Warning::DiallerFailed);
        transfer.into_iter().chain(outcome).chain(dialler).chain(callback).collect()
    }
}

fn of_location(emergency: &Emergency) -> Option<Warning> {
    match (&emergency.location, emergency.location_sent) {
        (None, _) if emergency.location_pending => None,
        (None, _) => Some(Warning::LocationUnknown),
        (_, Some(false)) => Some(Warning::LocationNotSent),
        (Some(location), _) => location::is_coarse(location).then_some(Warning::LocationRough),
    }
}

impl Warning {
    pub fn is_of_location(&self) -> bool {
        matches!(self, Self::LocationUnknown | Self::LocationNotSent | Self::LocationRough)
    }

    pub fn is_of_device(&self) -> bool {
        matches!(self, Self::Device(_))
    }

    /// Its name for scripts.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Failed => "call_failed",
            Self::Dropped => "call_dropped",
            Self::CutShort => "cut_short",
            Self::TransferFailed | Self::TransferStalled => "transfer_failed",
            Self::OtherAccount(_) => "other_account",
            Self::Slow => "slow",
            Self::Unanswered => "unanswered",
            Self::DiallerFailed(_) => "dialler_failed",
            Self::MediaFailed(_) => "media_failed",
            Self::NoSound => "no_sound",
            Self::TextNotSent => "text_not_sent",
            Self::Device(fault) => fault.kind(),
            Self::LocationUnknown => "location_unknown",
            Self::LocationNotSent => "location_not_sent",
            Self::LocationRough => "location_rough",
            Self::NoCallback | Self::NoCallbackAfterExit => "no_callback",
            Self::LostTls => "lost_tls",
            Self::LostSrtp => "lost_srtp",
        }
    }

    /// `elsewhere` is the number to call from another phone, where help is at stake.
    pub fn words(&self, audience: Audience, elsewhere: Option<&str>) -> String {
        let language = audience.language();
        let say = |id| tr!(in language, id, number = elsewhere.unwrap_or_default());
        let advised = |heading, advice| followed_by(say(heading), elsewhere.map(|_| say(advice)));
        let text = match self {
            Self::Failed => advised("emergency-failed", "call-elsewhere"),
            Self::Dropped => advised("call-dropped", "call-again-or-elsewhere"),
            Self::CutShort => advised("emergency-cut-short", "emergency-cut-short-advice"),
            Self::TransferStalled if elsewhere.is_some() => say("emergency-transfer-stalled"),
            Self::TransferFailed | Self::TransferStalled => {
                advised("emergency-transfer-failed", "call-again-or-elsewhere")
            }
            Self::OtherAccount(name) => {
                tr!(in language, "other-account", name = audience.quote(name, 40))
            }
            Self::Slow => say("emergency-slow"),
            Self::Unanswered => say("emergency-unanswered"),
            Self::DiallerFailed(_) => say("dialler-failed"),
            Self::MediaFailed(_) if elsewhere.is_some() => say("emergency-media-failed"),
            Self::MediaFailed(_) => say("media-failed"),
            Self::NoSound if elsewhere.is_some() => say("emergency-audio-lost"),
            Self::NoSound => say("audio-lost"),
            Self::TextNotSent => say("text-not-sent"),
            Self::Device(fault) => fault.words(audience),
            Self::LocationUnknown => say("location-unknown"),
            Self::LocationNotSent => say("location-not-sent"),
            Self::LocationRough => say("location-rough"),
            Self::NoCallback => say("callback-none"),
            Self::NoCallbackAfterExit => say("callback-none-after"),
            Self::LostTls => say("lost-tls"),
            Self::LostSrtp => say("lost-srtp"),
        };
        audience.with_detail(text, self.detail())
    }

    fn detail(&self) -> Option<String> {
        match self {
            Self::DiallerFailed(cause) | Self::MediaFailed(cause) => {
                Some(format!("The cause: {cause}."))
            }
            Self::Device(fault) => Some(fault.remedy().into()),
            Self::NoCallbackAfterExit => Some(
                "This command ends with the call. Open Mayday's window now, or run `mayday answer`."
                    .into(),
            ),
            _ => None,
        }
    }
}
