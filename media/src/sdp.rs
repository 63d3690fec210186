//! From an offer and its answer to the engine's terms.

use std::time::Duration;

use sip_core::sdp::{self, Agreement, Credentials, Keys, Transport};

use crate::{
    DtlsConfig, IceConfig, IceCredentials, MediaConfig, MediaKind, Ports, SrtpConfig, SrtpSuite,
    TelephoneEvent, TextConfig, TransportConfig,
};

/// How to run a call's media; `None` if the agreement names something that the engine lacks.
pub fn media_config(agreement: &Agreement, emergency: bool) -> Option<MediaConfig> {
    let audio = &agreement.audio;
    let mut config = MediaConfig::new(audio.remote, audio.send.codec, audio.send.payload);
    config.remote_rtcp = audio.remote_rtcp;
    config.accepted = audio.receive.iter().map(|each| (each.payload, each.codec)).collect();
    config.ptime = audio.ptime.map_or(config.ptime, |ptime| Duration::from_millis(ptime.into()));
    config.max_bitrate = audio.max_bitrate;
    let formats = audio.receive.iter().chain([&audio.send]);
    config.octet_aligned = formats.filter(|it| it.octet_aligned).map(|it| it.payload).collect();
    config.amr_modes.clone_from(&audio.amr_modes);
    (config.redundancy, config.local_redundancy) = audio.redundancy.unzip();
    config.send = audio.direction.send;
    config.receive = audio.direction.receive;
    config.telephone_event = audio.send_events.map(|(payload, clock)| {
        let mut events = TelephoneEvent::new(payload, clock);
        events.local_payload_type = audio.receive_events.unwrap_or(payload);
        events
    });
    config.srtp = srtp(audio.keys.as_ref())?;
    config.transport = transport(&audio.transport);
    if let Some(agreed) = &agreement.text {
        let mut text = TextConfig::new(agreed.remote, agreed.send.0, agreed.send.1);
        (text.local_t140, text.local_red) = agreed.receive;
        text.remote_rtcp = agreement.stream(MediaKind::Text).and_then(|it| it.remote_rtcp);
        text.srtp = srtp(agreed.keys.as_ref())?;
        text.transport = transport(&agreed.transport);
        text.cps = agreed.cps.unwrap_or(text.cps);
        config.text = Some(text);
    }
    config.emergency = emergency;
    Some(config)
}

/// Keys that cannot be used are a failure, and never a reason to send in clear.
fn srtp(keys: Option<&Keys>) -> Option<Option<SrtpConfig>> {
    let Some(keys) = keys else { return Some(None) };
    let config = SrtpConfig::new(SrtpSuite::from_name(keys.suite)?, &keys.local, &keys.remote);
    Some(Some(config.ok()?.with_remote_mki(&keys.remote_mki)))
}

fn transport(agreed: &Transport) -> TransportConfig {
    let ice = agreed.ice.as_ref().map(|ice| {
        let credentials = |it: &Credentials| IceCredentials::new(&it.ufrag, &it.password);
        let candidates = |component| {
            let candidates = ice.candidates.iter().filter(|each| each.component == component);
            candidates.map(|each| (each.priority, each.address)).collect()
        };
        IceConfig {
            local: credentials(&ice.local),
            remote: credentials(&ice.remote),
            controlling: ice.controlling,
            host: ice.host,
            rtp_candidates: candidates(1),
            rtcp_candidates: candidates(2),
        }
    });
    let dtls = agreed.dtls.as_ref().map(|dtls| DtlsConfig {
        active: dtls.active,
        fingerprints: dtls.fingerprints.clone(),
        association: dtls.association.clone(),
    });
    TransportConfig { remote_host: agreed.remote_host.clone(), relayed: agreed.relayed, ice, dtls }
}

impl Ports {
    /// How a session description names these ports, with all that has been gathered for them.
    pub fn for_sdp(&self) -> sdp::Ports {
        let mut named = sdp::Ports::new(self.audio(), self.text());
        named.fingerprint = self.fingerprint();
        self.candidates().replace_those_of(named)
    }
}
