//! What an account offers and accepts, and which RTP profile each server has taken.

use std::collections::VecDeque;
use std::net::IpAddr;

use super::Account;
use crate::sdp::{Keying, Ports, Preferences, RtpProfile, Srtp};

const MAX_REMEMBERED: usize = 64;

/// By account and server, newest first.
#[derive(Default)]
pub(super) struct AcceptedProfiles(VecDeque<(String, IpAddr, RtpProfile)>);

impl AcceptedProfiles {
    pub(super) fn note(&mut self, account: &Account, server: IpAddr, profile: RtpProfile) {
        self.0.retain(|each| (&each.0, each.1) != (&account.name, server));
        self.0.push_front((account.name.clone(), server, profile));
        self.0.truncate(MAX_REMEMBERED);
    }

    /// The profiles that the account allows, in the order to offer them. What this server took
    /// last comes first, unless that would give up encryption before it has been refused.
    pub(super) fn in_order(
        &self,
        account: &Account,
        server: IpAddr,
        ports: &Ports,
    ) -> Vec<RtpProfile> {
        let is_allowed = |profile: &RtpProfile| match profile.keying() {
            None => account.srtp != Some(Srtp::Required),
            Some(_) if account.srtp == Some(Srtp::Off) => false,
            Some(keying) => keying != Keying::Dtls || ports.fingerprint.is_some(),
        };
        let mut profiles: Vec<_> = RtpProfile::ALL.iter().copied().filter(is_allowed).collect();
        if account.keying == Keying::Dtls {
            profiles.sort_by_key(|each| {
                (*each != RtpProfile::DtlsSavp, std::cmp::Reverse(each.keying().map(|it| it as u8)))
            });
        }
        if account.mediasec {
            profiles.sort_by_key(|each| each.keying() != Some(Keying::Sdes));
        }
        let wants_keys = profiles.first().is_some_and(|first| first.keying().is_some());
        let accepted = self.0.iter().find(|each| (&each.0, each.1) == (&account.name, server));
        let accepted =
            accepted.map(|each| each.2).filter(|it| it.keying().is_some() || !wants_keys);
        profiles.sort_by_key(|each| Some(*each) != accepted);
        profiles
    }
}

impl Account {
    /// The preferences for a call whose own offer is `offered`. The peer's choice of encryption is
    /// accepted unless the account forbids it.
    pub(super) fn preferences(&self, offered: Srtp, profile: RtpProfile) -> Preferences {
        Preferences {
            codecs: self.codecs.clone(),
            srtp: if self.srtp == Some(offered) { offered } else { Srtp::Optional },
            keying: self.keying,
            profile: Some(profile),
            withhold_keys: offered == Srtp::Off,
            ice: self.ice,
            access_edge: self.mediasec,
            ..Preferences::default()
        }
    }
}
