//! Between SDP and the media engine: ports for an offer, and a stream's terms from an agreement.

use std::net::{IpAddr, ToSocketAddrs};
use std::time::Duration;

use mayday_media::{Codec, Ports, SrtpConfig, SrtpSuite, StreamConfig, TelephoneEvent, TextConfig};
use sip_core::sdp::{self, Agreement, Keys};

use crate::sync::within;

/// For the server's name, and again for its answer.
const STUN_PATIENCE: Duration = Duration::from_millis(250);
const STUN_PORT: u16 = 3478;

/// Sockets for one call, and how SDP is to name them.
pub(super) struct Bound {
    pub(super) sockets: Ports,
    pub(super) named: sdp::Ports,
}

impl Bound {
    pub(super) fn new(ip: IpAddr) -> Result<Self, mayday_media::Error> {
        let sockets = Ports::bind(ip)?;
        Ok(Self { named: sdp::Ports::new(sockets.audio(), sockets.text()), sockets })
    }

    /// Names the public address instead, if `server` tells it in time. It blocks that long.
    pub(super) fn discover(mut self, server: String) -> Self {
        let resolve = move || {
            let found = server
                .to_socket_addrs()
                .or_else(|_| (server.as_str(), STUN_PORT).to_socket_addrs());
            found.ok()?.min_by_key(|address| address.is_ipv6())
        };
        let Some(server) = within("stun", STUN_PATIENCE, resolve).flatten() else { return self };
        let public = self.sockets.discover(server, STUN_PATIENCE);
        if let Some(audio) = public.audio {
            self.named = sdp::Ports::new(
                audio.port(),
                public.text.map_or(self.named.text, |text| text.port()),
            );
            self.named.public_ip = Some(audio.ip());
        }
        self
    }
}

/// `None` if the agreement names something that the engine lacks.
pub(super) fn stream_config(agreement: &Agreement, emergency: bool) -> Option<StreamConfig> {
    let audio = &agreement.audio;
    let mut config = StreamConfig::new(
        audio.remote,
        Codec::from_name(audio.send.codec.name())?,
        audio.send.payload,
    );
    config.remote_rtcp = audio.remote_rtcp;
    config.accepted = audio
        .receive
        .iter()
        .filter_map(|each| Some((each.payload, Codec::from_name(each.codec.name())?)))
        .collect();
    config.ptime = audio.ptime.map_or(config.ptime, |ptime| Duration::from_millis(ptime.into()));
    (config.send, config.receive) = (audio.direction.send, audio.direction.receive);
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
