//! The DTLS handshake that makes SRTP's keys (RFC 5764).

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rtc_dtls::config::{ClientAuthType, ConfigBuilder, HandshakeConfig};
use rtc_dtls::endpoint::{Endpoint, EndpointEvent};
use rtc_dtls::extension::extension_use_srtp::SrtpProtectionProfile as Profile;
use rtc_shared::TransportProtocol;

use crate::certificate::{Certificate, has_fingerprint};
use crate::{DtlsConfig, Error, Fault, SrtpConfig, SrtpSuite};

/// The endpoint's name for its one peer. An association outlives any address (RFC 8842 6).
const PEER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::UNSPECIFIED), 9);
const PROFILES: [(Profile, SrtpSuite); 4] = [
    (Profile::Srtp_Aes128_Cm_Hmac_Sha1_80, SrtpSuite::AesCm128Sha80),
    (Profile::Srtp_Aead_Aes_128_Gcm, SrtpSuite::AesGcm128),
    (Profile::Srtp_Aead_Aes_256_Gcm, SrtpSuite::AesGcm256),
    (Profile::Srtp_Aes128_Cm_Hmac_Sha1_32, SrtpSuite::AesCm128Sha32),
];
/// Our first flight often overtakes the answer that the peer needs in order to read it.
const RETRY: Duration = Duration::from_millis(400);
/// With no keys after this long, a fault is reported, and again at this interval. The handshake is still tried.
const PATIENCE: Duration = Duration::from_secs(8);
/// The time that the right peer has left, after one with the wrong certificate. That may have been a stranger.
const PATIENCE_AFTER_MISMATCH: Duration = Duration::from_secs(1);

pub(super) struct Dtls {
    pub(super) config: DtlsConfig,
    handshake: Arc<HandshakeConfig>,
    endpoint: Endpoint,
    /// When we next begin a handshake, as the client.
    connect_at: Option<Instant>,
    /// The random value of the ClientHello that we are serving.
    hello: Option<[u8; 32]>,
    established: bool,
    mismatch: Arc<AtomicBool>,
    /// `None` once there are keys.
    report_at: Option<Instant>,
    keys: Option<SrtpConfig>,
}

impl Dtls {
    pub(super) fn new(
        config: &DtlsConfig,
        ours: &Certificate,
        now: Instant,
    ) -> Result<Self, Error> {
        let mismatch = Arc::new(AtomicBool::new(false));
        let (fingerprints, seen) = (config.fingerprints.clone(), Arc::clone(&mismatch));
        let provider = rtc_dtls::crypto_provider::default_provider().map_err(Error::crypto)?;
        let handshake = ConfigBuilder::default()
            .with_crypto_provider(provider)
            .with_certificates(vec![ours.dtls.clone()])
            .with_srtp_protection_profiles(PROFILES.map(|(profile, _)| profile).to_vec())
            .with_flight_interval(RETRY)
            .with_client_auth(ClientAuthType::RequireAnyClientCert)
            // No authority vouches for the peer: its fingerprint does.
            .with_insecure_skip_verify(true)
            .with_verify_peer_certificate(Some(Arc::new(move |chain, _| {
                if has_fingerprint(chain, &fingerprints) {
                    return Ok(());
                }
                seen.store(true, Ordering::Relaxed);
                Err(rtc_shared::error::Error::Other("wrong fingerprint".into()))
            })))
            .build(config.active, Some(PEER));
        let handshake = Arc::new(handshake.map_err(Error::crypto)?);
        Ok(Self {
            config: config.clone(),
            endpoint: Self::endpoint(config, &handshake),
            handshake,
            connect_at: config.active.then_some(now),
            hello: None,
            established: false,
            mismatch,
            report_at: Some(now + PATIENCE),
            keys: None,
        })
    }

    fn endpoint(config: &DtlsConfig, handshake: &Arc<HandshakeConfig>) -> Endpoint {
        let as_server = (!config.active).then(|| Arc::clone(handshake));
        Endpoint::new(PEER, TransportProtocol::UDP, as_server)
    }

    /// Whether we are the server, and have yet to hear from the client.
    pub(super) fn awaits_hello(&self) -> bool {
        !self.config.active && self.hello.is_none()
    }

    pub(super) fn receive(&mut self, packet: &[u8], now: Instant) {
        // A client that starts over is served afresh. Any keys stay in use until it has finished.
        if let Some(hello) = client_random(packet).filter(|_| !self.config.active)
            && self.hello.replace(hello) != Some(hello)
        {
            self.endpoint = Self::endpoint(&self.config, &self.handshake);
            self.established = false;
        }
        match self.endpoint.read(now, PEER, None, packet.into()) {
            Ok(events) => events.iter().for_each(|event| self.on_event(event, now)),
            Err(error) => self.failed(&error, now),
        }
    }

    fn on_event(&mut self, event: &EndpointEvent, now: Instant) {
        match event {
            EndpointEvent::HandshakeComplete => {
                self.keys = self.export_keys();
                self.established = self.keys.is_some();
                self.report_at.take_if(|_| self.established);
                tracing::info!(keys = ?self.keys, "the DTLS handshake is over");
            }
            EndpointEvent::PeerClosed => {
                self.established = false;
                self.connect_at = self.config.active.then_some(now + RETRY);
            }
            _ => {}
        }
    }

    fn failed(&mut self, error: &rtc_shared::error::Error, now: Instant) {
        tracing::debug!(%error, "DTLS");
        if self.config.active && !self.established {
            self.connect_at.get_or_insert(now + RETRY);
        }
        if self.mismatch.load(Ordering::Relaxed) {
            self.report_at = self.report_at.map(|at| at.min(now + PATIENCE_AFTER_MISMATCH));
        }
    }

    /// RFC 5764 4.2: the client's key, the server's, the client's salt, the server's.
    fn export_keys(&self) -> Option<SrtpConfig> {
        let state = self.endpoint.get_connection_state(PEER)?;
        has_fingerprint(&state.peer_certificates, &self.config.fingerprints).then_some(())?;
        let agreed = state.srtp_protection_profile();
        let (_, suite) = PROFILES.into_iter().find(|(profile, _)| *profile == agreed)?;
        let material = state.export_keying_material(
            "EXTRACTOR-dtls_srtp",
            &[],
            suite.key_len().saturating_mul(2),
        );
        let (material, key) = (material.ok()?, super::srtp::profile(suite).key_len());
        let (keys, salts) = material.as_ref().split_at_checked(key.saturating_mul(2))?;
        let (keys, salts) = (keys.split_at(key), salts.split_at(salts.len() / 2));
        let (client, server) = ([keys.0, salts.0].concat(), [keys.1, salts.1].concat());
        let (local, remote) = if self.config.active { (client, server) } else { (server, client) };
        SrtpConfig::new(suite, &local, &remote).ok()
    }

    /// Runs the timers, and gives the datagrams to send.
    pub(super) fn advance(&mut self, now: Instant) -> Vec<Vec<u8>> {
        let mut result = Ok(());
        if self.connect_at.take_if(|at| *at <= now).is_some() {
            self.endpoint = Self::endpoint(&self.config, &self.handshake);
            result = self.endpoint.connect(now, PEER, Arc::clone(&self.handshake), None);
        } else if self.endpoint.poll_timeout(&PEER).is_some_and(|due| due <= now) {
            result = self.endpoint.handle_timeout(PEER, now);
        }
        if let Err(error) = result {
            self.failed(&error, now);
        }
        std::iter::from_fn(|| self.endpoint.poll_transmit()).map(|it| it.message.into()).collect()
    }

    /// The keys of a handshake that has just ended.
    pub(super) fn take_keys(&mut self) -> Option<SrtpConfig> {
        self.keys.take()
    }

    pub(super) fn poll_fault(&mut self, now: Instant) -> Option<Fault> {
        *self.report_at.as_mut().filter(|at| **at <= now)? = now + PATIENCE;
        let mismatch = self.mismatch.swap(false, Ordering::Relaxed);
        Some(if mismatch { Fault::WrongFingerprint } else { Fault::NoHandshake })
    }
}

/// The random value of a datagram that begins with a ClientHello (RFC 6347 4.1, 4.2.2).
fn client_random(packet: &[u8]) -> Option<[u8; 32]> {
    const HANDSHAKE: u8 = 22;
    const CLIENT_HELLO: u8 = 1;
    let (record, handshake) = packet.split_first_chunk::<13>()?;
    let (header, body) = handshake.split_first_chunk::<12>()?;
    let (epoch, fragment_offset) = (&record[3..5], &header[6..9]);
    let is_hello = (record[0], header[0]) == (HANDSHAKE, CLIENT_HELLO);
    (is_hello && epoch == [0; 2] && fragment_offset == [0; 3]).then_some(())?;
    body.get(2..)?.first_chunk().copied()
}
