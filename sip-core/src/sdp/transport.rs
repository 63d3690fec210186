//! Our side of one stream's transport: its RTP profile, its keys and ICE.

use std::net::{IpAddr, SocketAddr};

use super::crypto::Crypto;
use super::description::Section;
use super::dtls::LocalDtls;
use super::ice::LocalIce;
use super::ports::Reach;
use super::{
    Channel, Keying, Keys, MediaKind, Ports, Preferences, RtpProfile, SdpError, Srtp, Transport,
};
use crate::Random;

/// Our end of the call, as every stream of a description sees it.
#[derive(Clone, Copy)]
pub(super) struct Endpoint<'a> {
    pub ports: &'a Ports,
    pub preferences: &'a Preferences,
    /// Our address on the signalling flow.
    pub ip: IpAddr,
    /// The number in our `o=` line.
    pub session: u32,
}

#[derive(Clone)]
pub(super) struct LocalTransport {
    pub profile: RtpProfile,
    crypto: Vec<Crypto>,
    dtls: Option<LocalDtls>,
    ice: Option<LocalIce>,
    rtcp_mux: bool,
    /// RTCP's own port is described: it is in use, or the peer may yet refuse to share RTP's.
    rtcp_port: bool,
    /// The address in the peer's offer, which decides which of ours suits it.
    peer: Option<IpAddr>,
}

impl LocalTransport {
    /// For the first stream of a first offer.
    pub(super) fn first(us: Endpoint<'_>, random: &mut Random) -> Self {
        let preferences = us.preferences;
        let profile = preferences.profile.unwrap_or(RtpProfile::plainest(preferences.srtp));
        let optional_keys = preferences.srtp != Srtp::Off && !preferences.withhold_keys;
        let sdes = profile.keying().map_or(optional_keys, |keying| keying == Keying::Sdes);
        let dtls = profile.keying() == Some(Keying::Dtls);
        let ice =
            (preferences.ice || profile == RtpProfile::DtlsSavpf) && us.ports.fingerprint.is_some();
        Self {
            profile,
            crypto: if sdes { Crypto::offers(random) } else { Vec::new() },
            dtls: dtls.then(LocalDtls::default),
            ice: ice.then(|| LocalIce::offer(random)),
            rtcp_mux: ice || dtls,
            rtcp_port: true,
            peer: None,
        }
    }

    /// For a further stream that travels as this one does, with secrets of its own.
    pub(super) fn sibling(&self, random: &mut Random) -> Self {
        Self {
            crypto: if self.crypto.is_empty() { Vec::new() } else { Crypto::offers(random) },
            dtls: self.dtls.map(|_| LocalDtls::default()),
            ice: self.ice.as_ref().map(|_| LocalIce::offer(random)),
            ..self.clone()
        }
    }

    pub(super) fn prepare_offer(&mut self, restart_ice: bool, random: &mut Random) {
        self.dtls = self.dtls.map(LocalDtls::offer);
        if restart_ice && self.ice.is_some() {
            self.ice = Some(LocalIce::offer(random));
        }
    }

    /// As WebRTC has it.
    pub(super) fn take_up_dtls(&mut self, random: &mut Random) {
        self.profile = RtpProfile::DtlsSavpf;
        self.dtls = Some(LocalDtls::leading());
        self.ice.get_or_insert_with(|| LocalIce::offer(random));
        self.rtcp_mux = true;
    }

    pub(super) fn give_up_dtls(&mut self) {
        if self.dtls.take().is_some() {
            self.profile = RtpProfile::Avp;
        }
    }

    pub(super) fn answer(
        offer: &Section,
        earlier: Option<&Self>,
        us: Endpoint<'_>,
        random: &mut Random,
    ) -> Result<Self, SdpError> {
        let profile = offer.profile().ok_or(SdpError::NoAudio)?;
        let (allowed, capable) = (us.preferences.srtp != Srtp::Off, us.ports.fingerprint.is_some());
        let mut dtls = LocalDtls::answer(offer, earlier.and_then(|earlier| earlier.dtls))
            .filter(|_| allowed && capable);
        let mut sdes = Crypto::usable(offer).next().filter(|_| allowed);
        let prefers_dtls = profile.keying() == Some(Keying::Dtls)
            || earlier.map_or(us.preferences.keying == Keying::Dtls, |it| it.dtls.is_some());
        sdes.take_if(|_| prefers_dtls && dtls.is_some());
        dtls.take_if(|_| sdes.is_some());
        if sdes.is_none() && dtls.is_none() && is_encryption_needed(profile, us) {
            return Err(SdpError::NoEncryption);
        }
        let our_keys = earlier.map_or(&[][..], |earlier| &earlier.crypto);
        let ice = LocalIce::answer(offer, earlier.and_then(|earlier| earlier.ice.as_ref()), random);
        Ok(Self {
            profile,
            crypto: sdes.iter().map(|theirs| theirs.answer(our_keys, random)).collect(),
            dtls,
            ice: ice.filter(|_| capable),
            rtcp_mux: offer.has("rtcp-mux"),
            rtcp_port: !offer.has("rtcp-mux"),
            peer: offer.address().map(|address| address.ip()),
        })
    }

    /// The agreement that results from our side and the peer's description.
    pub(super) fn agree(
        &self,
        theirs: &Section,
        kind: MediaKind,
        us: Endpoint<'_>,
    ) -> Result<(Option<Keys>, Transport), SdpError> {
        let profile = theirs.profile().ok_or(SdpError::NoAudio)?;
        let keys = Crypto::usable(theirs).find_map(|theirs| {
            let ours = self.crypto.iter().find(|ours| ours.suite == theirs.suite)?;
            Some(ours.with(theirs))
        });
        let dtls = self.dtls.and_then(|dtls| dtls.agree(theirs, us.session));
        // A peer that accepts our keys will encrypt, even if we cannot use its own crypto line.
        let peer_encrypts = !self.crypto.is_empty() && theirs.has("crypto");
        if keys.is_none() && dtls.is_none() && (peer_encrypts || is_encryption_needed(profile, us))
        {
            return Err(SdpError::NoEncryption);
        }
        let reach = self.reach(Channel::Rtp(kind), us);
        let transport = Transport {
            profile: self.profile,
            remote_host: theirs.host_name().map(str::to_owned),
            relayed: reach.relayed == Some(reach.default_for(self.peer)),
            rtcp_mux: self.rtcp_mux && theirs.has("rtcp-mux"),
            ice: self.ice.as_ref().and_then(|ice| ice.agree(theirs, reach.host.ip())),
            dtls,
        };
        Ok((keys, transport))
    }

    /// Drops whatever the answer has left out, so that later offers repeat what was agreed.
    pub(super) fn answered(&mut self, keys: Option<&Keys>, agreed: &Transport) {
        self.crypto.retain(|ours| keys.is_some_and(|keys| keys.suite == ours.suite));
        self.dtls = agreed.dtls.as_ref().map(LocalDtls::answered);
        self.ice = self.ice.take().zip(agreed.ice.as_ref()).map(|(ice, it)| ice.answered(it));
        (self.rtcp_mux, self.rtcp_port) = (agreed.rtcp_mux, !agreed.rtcp_mux);
        if keys.is_none() && self.dtls.is_none() && self.profile.keying().is_some() {
            self.profile = RtpProfile::Avp;
        }
    }

    fn reach(&self, port: Channel, us: Endpoint<'_>) -> Reach {
        us.ports.reach(port, us.ports.host_facing(self.peer, us.ip))
    }

    /// What the `c=` and `m=` lines name.
    pub(super) fn address(&self, port: Channel, us: Endpoint<'_>) -> SocketAddr {
        self.reach(port, us).default_for(self.peer)
    }

    pub(super) fn attributes(&self, kind: MediaKind, us: Endpoint<'_>) -> String {
        let (port, rtcp_port) = (Channel::Rtp(kind), Channel::Rtcp(kind));
        let mut lines: String = self.crypto.iter().map(Crypto::line).collect();
        lines.extend(self.dtls.zip(us.ports.fingerprint).map(|(dtls, ours)| dtls.lines(ours)));
        let mut components = vec![self.reach(port, us)];
        if rtcp_port.has_candidates() && self.rtcp_port {
            components.push(self.reach(rtcp_port, us));
            let (rtp, rtcp) = (self.address(port, us), self.address(rtcp_port, us));
            if rtcp != SocketAddr::new(rtp.ip(), rtp.port().wrapping_add(1)) {
                lines += &format!("a=rtcp:{} {}\r\n", rtcp.port(), connection(rtcp.ip()));
            }
        }
        if self.rtcp_mux {
            lines += "a=rtcp-mux\r\n";
        }
        lines.extend(self.ice.as_ref().map(|ice| ice.lines(&components)));
        lines
    }
}

/// An address as `c=`, `o=` and `a=rtcp` have it.
pub(super) fn connection(ip: IpAddr) -> String {
    format!("IN IP{} {ip}", if ip.is_ipv4() { 4 } else { 6 })
}

fn is_encryption_needed(theirs: RtpProfile, us: Endpoint<'_>) -> bool {
    theirs.keying().is_some() || us.preferences.srtp == Srtp::Required
}
