//! The entry point for fuzzing everything that reads packets.

use std::net::SocketAddr;
use std::time::{Duration, Instant, SystemTime};

use super::{AUDIO_RTP, Channel, Session};
use crate::certificate::Certificate;
use crate::ports::fuzz_allocation;
use crate::{
    Codec, DtlsConfig, FRAME, IceConfig, IceCredentials, MediaConfig, SrtpConfig, SrtpSuite, Stats,
    TelephoneEvent, TextConfig, TurnServer,
};

/// Feeds arbitrary bytes to a session in mid-call as RTP, RTCP and text.
///
/// The first byte chooses an SRTP suite or none. Then each packet has one byte that chooses its port and the time that
/// passes after it, one byte of length, and its content.
pub fn fuzz_session(data: &[u8]) -> Stats {
    let Some((&suite, mut data)) = data.split_first() else { return Stats::default() };
    let peer = SocketAddr::from(([192, 0, 2, 1], 4000));
    let srtp = SrtpSuite::ALL.get(usize::from(suite % 16)).and_then(|&suite| {
        let key = vec![7; suite.key_len()];
        SrtpConfig::new(suite, &key, &key).ok()
    });
    let config = MediaConfig {
        accepted: vec![
            (111, Codec::Opus),
            (9, Codec::G722),
            (8, Codec::Pcma),
            (102, Codec::AmrWb),
            (103, Codec::Amr),
        ],
        octet_aligned: vec![103],
        redundancy: Some(104),
        telephone_event: Some(TelephoneEvent::new(101, 8000)),
        text: Some(TextConfig {
            srtp: srtp.clone(),
            remote_rtcp: Some(SocketAddr::new(peer.ip(), 4001)),
            ..TextConfig::new(peer, 98, Some(100))
        }),
        srtp,
        ..MediaConfig::new(peer, Codec::Pcmu, 0)
    };
    let mut now = Instant::now();
    let mut session = Session::new(0, now, SystemTime::UNIX_EPOCH);
    if session.configure(&config, now).is_err() {
        return Stats::default();
    }
    let channels: Vec<_> = Channel::all().collect();
    while let Some((&[control, length], rest)) = data.split_first_chunk() {
        let (packet, rest) = rest.split_at(rest.len().min(length.into()));
        data = rest;
        session.receive(
            channels.iter().copied().cycle().nth((control & 0x0f).into()).unwrap_or(AUDIO_RTP),
            peer,
            packet,
            now,
        );
        for _ in 0..control >> 4 {
            now += Duration::from_millis(10);
            let mut frame = [0.0; FRAME];
            session.play(&mut frame);
            session.capture(&frame, now);
            session.tick(now);
        }
        session.take_transmits();
        session.take_events();
    }
    session.stats()
}

/// Feeds arbitrary bytes to what reads the URI and the messages of a TURN server, ICE's checks, and DTLS.
///
/// The first byte chooses among them, and our role. Then each packet has two bytes of length, and its content.
pub fn fuzz_transport(data: &[u8]) {
    let Some((&choice, mut data)) = data.split_first() else { return };
    _ = String::from_utf8_lossy(data).parse::<TurnServer>();
    let packets = std::iter::from_fn(|| {
        let (length, rest) = data.split_first_chunk()?;
        let (packet, rest) = rest.split_at(rest.len().min(u16::from_be_bytes(*length).into()));
        data = rest;
        Some(packet)
    });
    let (peer, leads) = (SocketAddr::from(([192, 0, 2, 1], 4000)), choice & 1 == 1);
    let mut config = MediaConfig::new(peer, Codec::Pcmu, 0);
    match choice >> 1 & 3 {
        0 => {
            if let Ok(server) = if leads { "turn:user@host" } else { "turns:user@host" }.parse() {
                fuzz_allocation(&server, packets);
            }
            return;
        }
        1 => {
            let credentials = IceCredentials::new("ufrag", "password");
            let ice = IceConfig::new(credentials.clone(), credentials, leads, peer.ip());
            config.transport.ice = Some(IceConfig { rtp_candidates: vec![(1, peer)], ..ice });
        }
        _ => config.transport.dtls = Some(DtlsConfig::new(leads, vec![vec![0; 32]])),
    }
    let mut now = Instant::now();
    let mut session = Session::new(0, now, SystemTime::UNIX_EPOCH);
    Certificate::generate().into_iter().for_each(|it| session.set_certificate(it));
    _ = session.configure(&config, now);
    for packet in packets {
        session.tick(now);
        session.receive(AUDIO_RTP, peer, packet, now);
        session.take_transmits();
        now += Duration::from_millis(100);
    }
}
