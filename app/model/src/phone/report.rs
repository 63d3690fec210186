//! What happened, one line at a time. The JSON names are a promise to testers' scripts.

use std::fmt;
use std::time::Duration;

use mayday_media::Stats;
use serde::Serialize;
use sip_core::ua::{End, Failure};

use super::CallId;
use crate::message::Delivery;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Report {
    /// Since the phone started.
    pub t_ms: u128,
    #[serde(flatten)]
    pub event: Event,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub call: Option<CallId>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event {
    Registered {
        account: String,
        emergency: bool,
        transport: &'static str,
        nat: bool,
        ipsec: Option<String>,
        encapsulation: Option<&'static str>,
    },
    RegistrationFailed {
        account: String,
        emergency: bool,
        reason: String,
        status: Option<u16>,
        /// The server's own reason phrase.
        phrase: Option<String>,
    },
    Voicemail {
        account: String,
        new: u32,
    },
    Incoming {
        from: String,
        name: Option<String>,
        callback: bool,
        /// It takes the place of a call, after an attended transfer, and is answered by itself.
        replaces: bool,
        /// It is refused at once.
        blocked: bool,
    },
    Attempt {
        account: String,
        request_uri: String,
        procedure: &'static str,
        proxy: String,
        transport: &'static str,
        location: bool,
    },
    AlternativeService {
        reason: String,
        action: Option<&'static str>,
    },
    /// An ordinary call has turned out to be an emergency call.
    Emergency {
        service: String,
    },
    Dialler {
        number: String,
    },
    Ringing,
    Connected {
        codec: String,
        encrypted: bool,
        text: bool,
    },
    /// An emergency call gave up `tls` or `srtp` to get through.
    Downgraded {
        without: &'static str,
    },
    Location {
        sent: bool,
    },
    TestResult {
        received: String,
    },
    /// The network says that someone else is now at the far end.
    Identity {
        from: String,
        name: Option<String>,
    },
    Hold {
        local: bool,
        remote: bool,
    },
    Dtmf {
        key: char,
    },
    Text {
        text: String,
    },
    /// The far end has asked us to call `to`, which is the call `next_call`.
    Transfer {
        to: String,
        next_call: CallId,
    },
    Recording {
        on: bool,
        file: String,
    },
    Message {
        account: String,
        from: String,
        name: Option<String>,
        text: String,
    },
    MessageResult {
        to: String,
        delivery: Delivery,
        reason: Option<String>,
        status: Option<u16>,
    },
    Lamp {
        account: String,
        number: String,
        state: &'static str,
    },
    Warning {
        kind: &'static str,
        message: String,
    },
    Ended {
        by: &'static str,
        seconds: f64,
        #[serde(flatten)]
        figures: Figures,
    },
    Failed {
        reason: String,
        status: Option<u16>,
        phrase: Option<String>,
        advice: Option<String>,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Figures {
    packets_sent: u64,
    packets_received: u64,
    packets_lost: u64,
    packets_late: u64,
    packets_dropped: u64,
    loss_percent: f64,
    jitter_ms: f64,
    round_trip_ms: Option<f64>,
    playout_ms: f64,
    /// A mean opinion score from 1 to 5, estimated from delay and loss.
    quality: Option<f64>,
    /// At the end, the audio took a way that ICE had found.
    ice: bool,
    /// At the end, it went through our TURN server.
    relayed: bool,
}

impl From<&Stats> for Figures {
    fn from(stats: &Stats) -> Self {
        let milliseconds = |time: Duration| tenths(time.as_secs_f64() * 1000.0);
        Self {
            packets_sent: stats.packets_sent,
            packets_received: stats.packets_received,
            packets_lost: stats.packets_lost,
            packets_late: stats.packets_late,
            packets_dropped: stats.packets_dropped,
            loss_percent: tenths(f64::from(stats.loss()) * 100.0),
            jitter_ms: milliseconds(stats.jitter),
            round_trip_ms: stats.round_trip.map(milliseconds),
            playout_ms: milliseconds(stats.playout_delay),
            quality: stats.quality.map(|quality| tenths(quality.into())),
            ice: stats.ice,
            relayed: stats.relayed,
        }
    }
}

pub fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

pub fn phrase(failure: &Failure) -> Option<String> {
    match failure {
        Failure::Refused { reason, .. } => Some(reason.clone()),
        _ => None,
    }
}

/// Who or what ended a call.
pub fn ended_by(end: &End) -> &'static str {
    match end {
        End::Local | End::Forwarded => "local",
        End::Remote | End::Missed | End::AnsweredElsewhere => "remote",
        End::Transferred => "transfer",
        _ => "network",
    }
}

impl Report {
    /// Only what is known to hold no location and nothing that was said or typed is written out.
    pub fn log(&self) {
        let call = self.call;
        match &self.event {
            Event::Text { .. } | Event::Dtmf { .. } | Event::Lamp { .. } => {}
            Event::Message { .. } => tracing::info!("A text message has come."),
            Event::Warning { kind, .. } => tracing::info!(call, kind, "warning"),
            Event::TestResult { .. } => tracing::info!(call, "The far end sent a test result."),
            Event::AlternativeService { action, .. } => {
                tracing::info!(call, action, "The network asks for another way.")
            }
            event => tracing::info!(call, "{}", event.to_string().replace(char::is_control, " ")),
        }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = |emergency: &bool| if *emergency { " for emergency" } else { "" };
        let code = |status: &Option<u16>, phrase: &Option<String>| match (status, phrase) {
            (Some(status), Some(phrase)) => format!(" ({status} {phrase:?})"),
            _ => String::new(),
        };
        match self {
            Self::Registered { account, emergency, ipsec, encapsulation, .. } => {
                let way = if *encapsulation == Some("udp") { " in UDP" } else { "" };
                let ipsec = ipsec.as_ref().map(|suite| format!(", with IPsec{way} ({suite})"));
                write!(
                    f,
                    "Registered{} as {account}{}.",
                    kind(emergency),
                    ipsec.unwrap_or_default()
                )
            }
            Self::RegistrationFailed { account, emergency, reason, status, phrase } => {
                write!(
                    f,
                    "Not registered{} as {account}: {reason}{}.",
                    kind(emergency),
                    code(status, phrase)
                )
            }
            Self::Voicemail { account, new } => {
                write!(f, "New voice messages for {account}: {new}.")
            }
            Self::Incoming { from, blocked: true, .. } => write!(f, "Blocked a call from {from}."),
            Self::Incoming { from, callback: true, .. } => {
                write!(f, "The emergency service is calling back, from {from}.")
            }
            Self::Incoming { from, name: Some(name), .. } => {
                write!(f, "Call from {name} ({from}).")
            }
            Self::Incoming { from, .. } => write!(f, "Call from {from}."),
            Self::Attempt { request_uri, procedure, proxy, transport, location, .. } => {
                let with = if *location { ", with location" } else { "" };
                write!(f, "Calling {request_uri} through {proxy} ({procedure}, {transport}{with}).")
            }
            Self::AlternativeService { reason, .. } => {
                write!(f, "The network asks for another way: {reason:?}")
            }
            Self::Emergency { service } => write!(f, "This is an emergency call ({service})."),
            Self::Dialler { number } => {
                write!(f, "Trying {number} with the dialler. If that connects, press Ctrl-C.")
            }
            Self::Ringing => f.write_str("Ringing."),
            Self::Connected { codec, encrypted, text } => {
                let (encrypted, text) = (
                    if *encrypted { "" } else { "not " },
                    if *text { " Type to send text." } else { "" },
                );
                write!(f, "Connected ({codec}, {encrypted}encrypted).{text}")
            }
            Self::Downgraded { without } => {
                write!(f, "To get through, the call goes without {}.", without.to_uppercase())
            }
            Self::Location { sent: true } => f.write_str("Your location was sent."),
            Self::Location { sent: false } => f.write_str("Your location was not sent."),
            Self::TestResult { received } => write!(f, "The far end received: {received}"),
            Self::Identity { from, name } => {
                write!(f, "You are speaking with {}.", name.as_ref().unwrap_or(from))
            }
            Self::Hold { local: true, .. } => f.write_str("You have put the call on hold."),
            Self::Hold { remote: true, .. } => f.write_str("You are on hold."),
            Self::Hold { .. } => f.write_str("The call goes on."),
            Self::Dtmf { key } => write!(f, "Key {key}."),
            Self::Text { text } => f.write_str(text),
            Self::Transfer { to, .. } => write!(f, "Being transferred to {to}."),
            Self::Recording { on: true, file } => write!(f, "Recording to {file}"),
            Self::Recording { .. } => f.write_str("The recording has ended."),
            Self::Message { from, text, .. } => write!(f, "Message from {from}: {text}"),
            Self::MessageResult { to, reason: None, .. } => {
                write!(f, "The server has accepted the message to {to}.")
            }
            Self::MessageResult { to, delivery, reason: Some(reason), .. } => {
                write!(f, "The message to {to} is {}: {reason}.", delivery.as_str())
            }
            Self::Lamp { number, state, .. } => write!(f, "{number} is {state}."),
            Self::Warning { message, .. } => f.write_str(message),
            Self::Ended { by: "network", seconds, .. } => {
                write!(f, "The call was dropped after {seconds} s.")
            }
            Self::Ended { by, seconds, figures } => {
                let Figures { packets_sent, packets_received, loss_percent, .. } = figures;
                write!(
                    f,
                    "Ended ({by}) after {seconds} s: {packets_sent} packets sent, {packets_received} received, {loss_percent}% lost."
                )
            }
            Self::Failed { reason, status, phrase, advice } => {
                let (first, rest) = reason.split_at(reason.ceil_char_boundary(1));
                write!(
                    f,
                    "{}{rest}{}. {}",
                    first.to_uppercase(),
                    code(status, phrase),
                    advice.as_deref().unwrap_or("The call did not go through.")
                )
            }
        }
    }
}
