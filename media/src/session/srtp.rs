//! SRTP and SRTCP for one flow. With no keys, packets pass unchanged.

use rtc_srtp::context::Context;
use rtc_srtp::option::{srtcp_replay_protection, srtp_replay_protection};
use rtc_srtp::protection_profile::ProtectionProfile;

use crate::{Error, SrtpConfig, SrtpSuite};

const REPLAY_WINDOW: usize = 128;

#[derive(Default)]
pub(super) struct Protection {
    outgoing: Option<Keyed>,
    incoming: Option<Keyed>,
}

struct Keyed {
    suite: SrtpSuite,
    key: Vec<u8>,
    context: Context,
}

impl Protection {
    /// A direction whose key is unchanged keeps its rollover counter and replay window.
    ///
    /// Tells whether we now send with a new key.
    pub(super) fn configure(&mut self, config: Option<&SrtpConfig>) -> Result<bool, Error> {
        let Some(config) = config else {
            *self = Self::default();
            return Ok(false);
        };
        rekey(&mut self.incoming, config.suite, &config.remote)?;
        rekey(&mut self.outgoing, config.suite, &config.local)
    }

    pub(super) fn protect_rtp(&mut self, packet: Vec<u8>) -> Option<Vec<u8>> {
        let Some(keyed) = &mut self.outgoing else { return Some(packet) };
        keyed.context.encrypt_rtp(&packet).ok().map(Vec::from)
    }

    pub(super) fn protect_rtcp(&mut self, packet: Vec<u8>) -> Option<Vec<u8>> {
        let Some(keyed) = &mut self.outgoing else { return Some(packet) };
        keyed.context.encrypt_rtcp(&packet).ok().map(Vec::from)
    }

    pub(super) fn open_rtp(&mut self, packet: &[u8]) -> Option<Vec<u8>> {
        let Some(keyed) = &mut self.incoming else { return Some(packet.to_vec()) };
        keyed.context.decrypt_rtp(packet).ok().map(Vec::from)
    }

    pub(super) fn open_rtcp(&mut self, packet: &[u8]) -> Option<Vec<u8>> {
        let Some(keyed) = &mut self.incoming else { return Some(packet.to_vec()) };
        keyed.context.decrypt_rtcp(packet).ok().map(Vec::from)
    }
}

fn rekey(slot: &mut Option<Keyed>, suite: SrtpSuite, key: &[u8]) -> Result<bool, Error> {
    if slot.as_ref().is_some_and(|keyed| keyed.suite == suite && keyed.key == key) {
        return Ok(false);
    }
    let profile = match suite {
        SrtpSuite::AesCm128Sha80 => ProtectionProfile::Aes128CmHmacSha1_80,
        SrtpSuite::AesCm128Sha32 => ProtectionProfile::Aes128CmHmacSha1_32,
        SrtpSuite::AesGcm128 => ProtectionProfile::AeadAes128Gcm,
        SrtpSuite::AesGcm256 => ProtectionProfile::AeadAes256Gcm,
    };
    // `SrtpConfig::new` has checked the length.
    let (master, salt) = key.split_at(profile.key_len());
    let provider =
        rtc_srtp::crypto::default_provider().map_err(|error| Error::Crypto(error.to_string()))?;
    let (rtp, rtcp) =
        (srtp_replay_protection(REPLAY_WINDOW), srtcp_replay_protection(REPLAY_WINDOW));
    let context = Context::new(master, salt, profile, Some(rtp), Some(rtcp), provider.crypto())
        .map_err(|error| Error::Crypto(error.to_string()))?;
    *slot = Some(Keyed { suite, key: key.to_vec(), context });
    Ok(true)
}
