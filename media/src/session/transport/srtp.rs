//! SRTP and SRTCP for one flow. With no keys, packets pass unchanged.

use rtc_srtp::context::Context;
use rtc_srtp::option::{srtcp_replay_protection, srtp_replay_protection};
use rtc_srtp::protection_profile::ProtectionProfile;

use crate::{Error, SrtpConfig, SrtpSuite};

const REPLAY_WINDOW: usize = 128;

#[derive(Default)]
pub(in crate::session) struct Protection {
    outgoing: Option<Keyed>,
    incoming: Option<Keyed>,
    /// What stands in each of the peer's packets to name its key.
    mki: Vec<u8>,
    awaits_keys: bool,
    rekeyed: bool,
}

struct Keyed {
    suite: SrtpSuite,
    key: Vec<u8>,
    context: Context,
}

impl Protection {
    /// A direction whose key is unchanged keeps its rollover counter and replay window.
    pub(super) fn configure(&mut self, config: Option<&SrtpConfig>) -> Result<(), Error> {
        let Some(config) = config else {
            *self = Self::default();
            return Ok(());
        };
        rekey(&mut self.incoming, config.suite, &config.remote)?;
        self.rekeyed |= rekey(&mut self.outgoing, config.suite, &config.local)?;
        self.mki.clone_from(&config.remote_mki);
        self.awaits_keys = false;
        Ok(())
    }

    /// Lets no packet pass until there are keys.
    pub(super) fn await_keys(&mut self) {
        *self = Self { awaits_keys: true, ..Self::default() };
    }

    pub(super) fn awaits_keys(&self) -> bool {
        self.awaits_keys
    }

    /// Tells, once, that we now send with a new key.
    pub(in crate::session) fn take_rekeyed(&mut self) -> bool {
        std::mem::take(&mut self.rekeyed)
    }

    pub(super) fn protect_rtp(&mut self, packet: Vec<u8>) -> Option<Vec<u8>> {
        let Some(keyed) = &mut self.outgoing else { return self.in_clear(packet) };
        keyed.context.encrypt_rtp(&packet).ok().map(Vec::from)
    }

    pub(in crate::session) fn protect_rtcp(&mut self, packet: Vec<u8>) -> Option<Vec<u8>> {
        let Some(keyed) = &mut self.outgoing else { return self.in_clear(packet) };
        keyed.context.encrypt_rtcp(&packet).ok().map(Vec::from)
    }

    pub(in crate::session) fn open_rtp(&mut self, packet: &[u8]) -> Option<Vec<u8>> {
        let Some(keyed) = &mut self.incoming else { return self.in_clear(packet.to_vec()) };
        let packet = without_mki(packet, &self.mki, profile(keyed.suite).rtp_auth_tag_len())?;
        keyed.context.decrypt_rtp(&packet).ok().map(Vec::from)
    }

    pub(in crate::session) fn open_rtcp(&mut self, packet: &[u8]) -> Option<Vec<u8>> {
        let Some(keyed) = &mut self.incoming else { return self.in_clear(packet.to_vec()) };
        let packet = without_mki(packet, &self.mki, profile(keyed.suite).rtcp_auth_tag_len())?;
        keyed.context.decrypt_rtcp(&packet).ok().map(Vec::from)
    }

    fn in_clear(&self, packet: Vec<u8>) -> Option<Vec<u8>> {
        (!self.awaits_keys).then_some(packet)
    }
}

/// The identifier stands before the tag, which does not cover it (RFC 3711 3.1). `None` if it names another key.
fn without_mki(packet: &[u8], mki: &[u8], tag_length: usize) -> Option<Vec<u8>> {
    let (rest, tag) = packet.split_at(packet.len().checked_sub(tag_length)?);
    Some([rest.strip_suffix(mki)?, tag].concat())
}

pub(super) fn profile(suite: SrtpSuite) -> ProtectionProfile {
    match suite {
        SrtpSuite::AesCm128Sha80 => ProtectionProfile::Aes128CmHmacSha1_80,
        SrtpSuite::AesCm128Sha32 => ProtectionProfile::Aes128CmHmacSha1_32,
        SrtpSuite::AesGcm128 => ProtectionProfile::AeadAes128Gcm,
        SrtpSuite::AesGcm256 => ProtectionProfile::AeadAes256Gcm,
    }
}

fn rekey(slot: &mut Option<Keyed>, suite: SrtpSuite, key: &[u8]) -> Result<bool, Error> {
    if slot.as_ref().is_some_and(|keyed| keyed.suite == suite && keyed.key == key) {
        return Ok(false);
    }
    let profile = profile(suite);
    // `SrtpConfig::new` has checked the length.
    let (master, salt) = key.split_at(profile.key_len());
    let provider = rtc_srtp::crypto::default_provider().map_err(Error::crypto)?;
    let (rtp, rtcp) =
        (srtp_replay_protection(REPLAY_WINDOW), srtcp_replay_protection(REPLAY_WINDOW));
    let context = Context::new(master, salt, profile, Some(rtp), Some(rtcp), provider.crypto())
        .map_err(Error::crypto)?;
    *slot = Some(Keyed { suite, key: key.to_vec(), context });
    Ok(true)
}
