//! From an offer and its answer to the engine's terms.

use std::time::Duration;

use sip_core::sdp::{Agreement, Keys};

use crate::{SrtpConfig, SrtpSuite, StreamConfig, TelephoneEvent, TextConfig};

/// How to run a stream; `None` if the agreement names something that the engine lacks.
pub fn stream_config(agreement: &Agreement, emergency: bool) -> Option<StreamConfig> {
    let audio = &agreement.audio;
    let mut config = StreamConfig::new(audio.remote, audio.send.codec, audio.send.payload);
    config.remote_rtcp = audio.remote_rtcp;
    config.accepted = audio.receive.iter().map(|each| (each.payload, each.codec)).collect();
    config.ptime = audio.ptime.map_or(config.ptime, |ptime| Duration::from_millis(ptime.into()));
    config.max_bitrate = audio.max_bitrate;
    config.send = audio.direction.send;
    config.receive = audio.direction.receive;
    config.telephone_event = audio.send_events.map(|(payload, clock)| {
        let mut events = TelephoneEvent::new(payload, clock);
        events.local_payload_type = audio.receive_events.unwrap_or(payload);
        events
    });
    config.srtp = srtp(audio.keys.as_ref())?;
    if let Some(agreed) = &agreement.text {
        let mut text = TextConfig::new(agreed.remote, agreed.send.0, agreed.send.1);
        (text.local_t140, text.local_red) = agreed.receive;
        text.srtp = srtp(agreed.keys.as_ref())?;
        config.text = Some(text);
    }
    config.emergency = emergency;
    Some(config)
}

/// Keys that cannot be used are a failure, and never a reason to send in clear.
fn srtp(keys: Option<&Keys>) -> Option<Option<SrtpConfig>> {
    let Some(keys) = keys else { return Some(None) };
    SrtpConfig::new(SrtpSuite::from_name(keys.suite)?, &keys.local, &keys.remote).ok().map(Some)
}
