//! The answering point's sound and text, on real sockets.

use std::collections::HashMap;
use std::net::IpAddr;
use std::time::Duration;

use mayday_media::{
    Codec, EchoConfig, Error, Ports, SrtpConfig, SrtpSuite, Stream, StreamConfig, StreamEvent,
    TelephoneEvent, TextConfig,
};
use sip_core::sdp::{self, Agreement, Keys};
use tokio::sync::mpsc;

/// Played before the echo starts, so that a caller hears something without speaking.
const TONE: Duration = Duration::from_millis(500);

pub(super) struct Streams {
    ip: IpAddr,
    streams: HashMap<u64, Stream>,
    typed: mpsc::Sender<(u64, String)>,
}

impl Streams {
    /// What callers type goes to `typed`.
    pub(super) fn new(ip: IpAddr, typed: mpsc::Sender<(u64, String)>) -> Self {
        Self { ip, streams: HashMap::new(), typed }
    }

    pub(super) fn bind(&mut self, call: u64) -> Result<sdp::Ports, Error> {
        let (ports, typed) = (Ports::bind(self.ip)?, self.typed.clone());
        let numbers = sdp::Ports::new(ports.audio(), ports.text());
        let stream = Stream::echo(ports, EchoConfig { tone: TONE, play: None }, move |event| {
            if let StreamEvent::Text(text) = event {
                let _ = typed.try_send((call, text));
            }
        })?;
        self.streams.insert(call, stream);
        Ok(numbers)
    }

    pub(super) fn start(&self, call: u64, agreement: &Agreement) -> Result<(), Error> {
        self.streams
            .get(&call)
            .map_or(Ok(()), |stream| stream.configure(&stream_config(agreement)?))
    }

    pub(super) fn type_text(&self, call: u64, text: &str) -> Result<(), Error> {
        self.streams.get(&call).map_or(Ok(()), |stream| stream.send_text(text))
    }

    pub(super) fn stop(&mut self, call: u64) {
        self.streams.remove(&call);
    }
}

/// What the media engine needs to know of an offer and its answer.
fn stream_config(agreement: &Agreement) -> Result<StreamConfig, Error> {
    let audio = &agreement.audio;
    let mut config = StreamConfig::new(audio.remote, codec(audio.send.codec), audio.send.payload);
    config.remote_rtcp = audio.remote_rtcp;
    config.accepted = audio.receive.iter().map(|each| (each.payload, codec(each.codec))).collect();
    (config.send, config.receive) = (audio.direction.send, audio.direction.receive);
    config.ptime = audio.ptime.map_or(config.ptime, |ms| Duration::from_millis(ms.into()));
    config.telephone_event =
        audio.send_events.map(|(payload, clock)| TelephoneEvent::new(payload, clock));
    config.srtp = audio.keys.as_ref().map(srtp).transpose()?;
    if let Some(agreed) = &agreement.text {
        let text = config.text.insert(TextConfig::new(agreed.remote, agreed.send.0, agreed.send.1));
        (text.local_t140, text.local_red) = agreed.receive;
        text.srtp = agreed.keys.as_ref().map(srtp).transpose()?;
    }
    Ok(config)
}

fn codec(codec: sdp::Codec) -> Codec {
    match codec {
        sdp::Codec::Opus => Codec::Opus,
        sdp::Codec::G722 => Codec::G722,
        sdp::Codec::Pcma => Codec::Pcma,
        _ => Codec::Pcmu,
    }
}

fn srtp(keys: &Keys) -> Result<SrtpConfig, Error> {
    let suite = SrtpSuite::from_name(keys.suite).ok_or_else(|| Error::Crypto(keys.suite.into()))?;
    SrtpConfig::new(suite, &keys.local, &keys.remote)
}
