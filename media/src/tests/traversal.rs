//! NATs, relays, ICE and DTLS between two sessions, in virtual time.

use std::net::SocketAddr;
use std::time::{Duration, Instant, SystemTime};

use super::AUDIO_RTP;
use super::call::{ALICE, BOB, HERTZ, address, keys};
use super::sound::sine;
use crate::certificate::Certificate;
use crate::session::{Route, Session, Transmit};
use crate::*;

/// Where the descriptions say that each side is. Nothing sent there arrives.
const NOWHERE: SocketAddr = address(99);
const RELAY: SocketAddr = address(50);

struct Side {
    session: Session,
    config: MediaConfig,
    certificate: Certificate,
    /// Where its NAT shows it, and takes packets for it.
    address: SocketAddr,
    sent: Vec<Transmit>,
    events: Vec<StreamEvent>,
}

/// Sees each packet with the number of its sender, and may change it or return false to lose it.
type Network = Box<dyn FnMut(usize, &mut Transmit) -> bool>;

struct Pair {
    sides: [Side; 2],
    now: Instant,
    network: Network,
}

impl Pair {
    fn new() -> Self {
        let now = Instant::now();
        let side = |seed, address, remote| {
            let certificate = Certificate::generate().unwrap();
            let mut session = Session::new(seed, now, SystemTime::UNIX_EPOCH);
            session.set_certificate(certificate.clone());
            let mut config = MediaConfig::new(remote, Codec::Pcma, 8);
            config.remote_rtcp = remote;
            Side { session, config, certificate, address, sent: Vec::new(), events: Vec::new() }
        };
        Self {
            sides: [side(1, ALICE, BOB), side(2, BOB, ALICE)],
            now,
            network: Box::new(|_, _| true),
        }
    }

    fn with_ice(mut self, generation: &str) -> Self {
        let credentials = ["a", "b"]
            .map(|side| IceCredentials::new(&format!("{side}{generation}"), &side.repeat(22)));
        let addresses = [self.sides[0].address, self.sides[1].address];
        for (us, side) in self.sides.iter_mut().enumerate() {
            let (local, remote) = (credentials[us].clone(), credentials[1 - us].clone());
            let mut ice = IceConfig::new(local, remote, us == 0, side.address.ip());
            ice.rtp_candidates = vec![(2000, address(98)), (1000, addresses[1 - us])];
            side.config.transport.ice = Some(ice);
        }
        self
    }

    fn with_dtls(mut self) -> Self {
        for us in 0..2 {
            let theirs = self.sides[1 - us].certificate.fingerprint.unwrap().to_vec();
            self.sides[us].config.transport.dtls = Some(DtlsConfig::new(us == 1, vec![theirs]));
        }
        self
    }

    fn misdirected(mut self) -> Self {
        for side in &mut self.sides {
            (side.config.remote, side.config.remote_rtcp) = (NOWHERE, NOWHERE);
        }
        self
    }

    fn negotiated(mut self) -> Self {
        for side in &mut self.sides {
            side.session.configure(&side.config, self.now).unwrap();
        }
        self
    }

    /// Tells whether each side was hearing the other at the end.
    fn run(&mut self, ms: usize) -> [bool; 2] {
        let mut heard = [[0.0; FRAME]; 2];
        self.sides.iter_mut().for_each(|side| side.sent.clear());
        for frame in 0..ms / 10 {
            self.now += Duration::from_millis(10);
            for (us, heard) in heard.iter_mut().enumerate() {
                let side = &mut self.sides[us];
                side.session.play(heard);
                side.session
                    .capture(&std::array::from_fn(|i| sine(HERTZ, frame * FRAME + i)), self.now);
                side.session.tick(self.now);
                side.events.extend(side.session.take_events());
                side.session.take_transmits().into_iter().for_each(|it| self.carry(us, it));
            }
        }
        heard.map(|frame| frame.iter().any(|sample| sample.abs() > 0.05))
    }

    /// Only Alice has a relay.
    fn carry(&mut self, sender: usize, mut transmit: Transmit) {
        self.sides[sender].sent.push(transmit.clone());
        let from = if transmit.relayed { RELAY } else { self.sides[sender].address };
        let (receiver, relayed) = (&mut self.sides[1 - sender], transmit.to == RELAY);
        if (self.network)(sender, &mut transmit) && (transmit.to == receiver.address || relayed) {
            let from = Route { address: from, relayed };
            receiver.session.receive(transmit.channel, from, &transmit.packet, self.now);
        }
    }

    fn give_alice_a_relay(&mut self) {
        let relayed = PublicAddresses { audio: Some(RELAY), ..PublicAddresses::default() };
        self.sides[0].session.set_relays(&relayed);
    }

    /// The RTP packets that one side sent in the last run.
    fn rtp(&self, side: usize) -> Vec<&Transmit> {
        let is_rtp = |it: &&Transmit| it.packet[0] >> 6 == 2 && !(192..224).contains(&it.packet[1]);
        self.sides[side].sent.iter().filter(is_rtp).collect()
    }
}

fn relay_alone(_: usize, transmit: &mut Transmit) -> bool {
    transmit.relayed || transmit.to == RELAY
}

#[test]
fn a_stream_that_goes_on_from_a_new_port_is_followed() {
    let mut pair = Pair::new().negotiated();
    assert_eq!(pair.run(1000), [true; 2]);
    pair.sides[0].address.set_port(5555);
    assert_eq!(pair.run(1000), [true; 2]);
    assert_eq!(pair.rtp(1).last().unwrap().to, pair.sides[0].address);
}

#[test]
fn a_stranger_takes_neither_a_live_stream_nor_a_silent_one_that_it_has_not_seen() {
    let mut pair = Pair::new().negotiated();
    pair.run(1000);
    let mut forged = pair.rtp(0).last().unwrap().packet.clone();
    forged[2] += 1;
    pair.sides[1].session.receive(AUDIO_RTP, address(66), &forged, pair.now);
    pair.network = Box::new(|sender, _| sender == 1);
    pair.run(2000);
    forged[8] ^= 1;
    pair.sides[1].session.receive(AUDIO_RTP, address(66), &forged, pair.now);
    pair.run(100);
    assert_eq!(pair.sides[1].session.stats().packets_dropped, 2);
    assert!(pair.rtp(1).iter().all(|sent| sent.to == ALICE));
}

#[test]
fn a_stream_that_only_receives_opens_its_nat_and_keeps_it_open() {
    let mut pair = Pair::new();
    pair.sides[0].config.send = false;
    (pair.sides[1].config.remote, pair.sides[1].config.receive) = (NOWHERE, false);
    let mut pair = pair.negotiated();
    assert_eq!(pair.run(1000), [true, false]);
    pair.run(46_000);
    let lengths: Vec<_> = pair.rtp(0).iter().map(|sent| sent.packet.len()).collect();
    assert_eq!(lengths, [12; 3], "an empty packet every 15 s");
}

#[test]
fn packets_with_a_key_identifier_are_heard_and_those_with_another_are_not() {
    for (suite, tag) in
        [(SrtpSuite::AesCm128Sha80, 10), (SrtpSuite::AesCm128Sha32, 4), (SrtpSuite::AesGcm128, 0)]
    {
        for sent in [[0, 1], [0, 2]] {
            let mut pair = Pair::new();
            pair.sides[0].config.srtp = keys(suite, 1, 2);
            pair.sides[1].config.srtp = keys(suite, 2, 1).map(|keys| keys.with_remote_mki(&[0, 1]));
            pair.network = Box::new(move |sender, transmit| {
                let at = transmit.packet.len() - tag;
                transmit.packet.splice(at..at, sent.into_iter().filter(|_| sender == 0));
                true
            });
            assert_eq!(pair.negotiated().run(500), [true, sent == [0, 1]], "{suite:?}");
        }
    }
}

#[test]
fn ice_finds_the_way_where_the_negotiated_addresses_lead_nowhere() {
    assert_eq!(Pair::new().misdirected().negotiated().run(1000), [false; 2]);
    let mut pair = Pair::new().misdirected().with_ice("1").negotiated();
    assert_eq!(pair.run(500), [true; 2]);
    assert_eq!(pair.run(60_000), [true; 2]);
    assert!(pair.sides.iter().all(|side| side.session.stats().ice && side.events.is_empty()));
}

#[test]
fn a_restart_finds_a_new_address_and_leaves_no_gap_on_an_old_one() {
    let mut pair = Pair::new().misdirected().with_ice("1").negotiated();
    pair.run(1000);
    let mut pair = pair.with_ice("2").negotiated();
    pair.run(1000);
    assert!(pair.rtp(0).len() == 50 && pair.rtp(0).iter().all(|sent| sent.to == BOB));
    pair.sides[1].address = address(7);
    assert_eq!(pair.with_ice("3").negotiated().run(1000), [true; 2]);
}

#[test]
fn a_call_goes_on_at_the_negotiated_address_when_no_check_gets_through() {
    let mut pair = Pair::new().with_ice("1").with_dtls().negotiated();
    pair.network = Box::new(|_, transmit| transmit.packet[0] > 3);
    assert_eq!(pair.run(2000), [true; 2]);
    assert_eq!(pair.run(60_000), [true; 2]);
    assert!(!pair.sides[0].session.stats().ice);
}

#[test]
fn lost_consent_stops_an_ordinary_call_but_not_an_emergency_call_and_comes_back() {
    let mut pair = Pair::new().misdirected().with_ice("1");
    pair.sides[0].config.emergency = true;
    let mut pair = pair.negotiated();
    pair.run(1000);
    pair.network = Box::new(|_, _| false);
    pair.run(31_000);
    pair.run(1000);
    assert!(pair.rtp(0).len() == 50 && pair.rtp(0).iter().all(|sent| sent.to == NOWHERE));
    assert!(pair.rtp(1).is_empty());
    pair.network = Box::new(|_, _| true);
    assert_eq!(pair.run(5000), [true; 2]);
}

#[test]
fn a_relay_that_comes_after_the_offer_is_used_by_ice() {
    let mut pair = Pair::new().with_ice("1").negotiated();
    pair.network = Box::new(relay_alone);
    assert_eq!(pair.run(1000), [false; 2]);
    pair.give_alice_a_relay();
    assert_eq!(pair.run(1000), [true; 2]);
    assert!(pair.sides[0].session.stats().relayed);
}

#[test]
fn without_ice_the_way_that_works_is_found_whichever_was_negotiated() {
    for through_relay in [true, false] {
        let mut pair = Pair::new();
        pair.give_alice_a_relay();
        pair.sides[0].config.transport.relayed = !through_relay;
        pair.sides[1].config.remote = NOWHERE;
        pair.network = Box::new(move |sender, it| relay_alone(sender, it) == through_relay);
        let mut pair = pair.negotiated();
        assert_eq!(pair.run(2000), [true; 2]);
        pair.run(100);
        assert!(pair.rtp(0).iter().all(|sent| sent.relayed == through_relay));
    }
}

#[test]
fn dtls_makes_keys_through_loss_and_nothing_leaves_in_clear_meanwhile() {
    let mut pair = Pair::new().with_dtls().negotiated();
    let mut rng = fastrand::Rng::with_seed(4);
    pair.network = Box::new(move |_, it| it.packet[0] > 63 || rng.f32() > 0.3);
    assert_eq!(pair.run(6000), [true; 2]);
    let (header, sound, tag) = (12, 160, 10);
    assert!(
        (0..2).flat_map(|side| pair.rtp(side)).all(|it| it.packet.len() == header + sound + tag)
    );
    let mut pair = pair.negotiated();
    pair.run(1000);
    assert!(
        pair.sides[1].sent.iter().all(|it| it.packet[0] > 63),
        "a re-INVITE is no new handshake"
    );
}

#[test]
fn a_dtls_server_behind_a_nat_shows_the_client_the_way() {
    let mut pair = Pair::new().with_dtls();
    pair.sides[1].config.remote = NOWHERE;
    assert_eq!(pair.negotiated().run(1000), [true; 2]);
}

#[test]
fn a_wrong_fingerprint_gives_no_keys_and_is_reported_in_either_role() {
    for checker in 0..2 {
        let mut pair = Pair::new().with_dtls();
        pair.sides[checker].config.transport.dtls.as_mut().unwrap().fingerprints[0][0] ^= 1;
        let mut pair = pair.negotiated();
        assert_eq!(pair.run(2000), [false; 2]);
        assert!(pair.rtp(checker).is_empty());
        assert_eq!(pair.sides[checker].events, [StreamEvent::Failed(Fault::WrongFingerprint)]);
    }
}

#[test]
fn a_peer_that_never_shakes_hands_is_reported_and_a_late_one_is_served() {
    let mut pair = Pair::new().with_dtls().negotiated();
    pair.network = Box::new(|_, _| false);
    pair.run(9000);
    assert!(
        pair.sides.iter().all(|it| it.events.contains(&StreamEvent::Failed(Fault::NoHandshake)))
    );
    pair.network = Box::new(|_, _| true);
    assert_eq!(pair.run(1500), [true; 2]);
}

#[test]
fn a_host_name_is_looked_up_once_and_its_failure_is_reported() {
    for found in [vec!["2001:db8::1".parse().unwrap(), BOB.ip()], Vec::new()] {
        let mut pair = Pair::new();
        pair.sides[0].config.remote.set_ip([0, 0, 0, 0].into());
        pair.sides[0].config.transport.remote_host = Some("media.test".into());
        pair.sides[1].config.remote = NOWHERE;
        let mut pair = pair.negotiated().negotiated();
        assert_eq!(pair.sides[0].session.take_lookups(), ["media.test"]);
        pair.sides[0].session.resolved("media.test", found.clone(), pair.now);
        assert_eq!(pair.run(4000), [!found.is_empty(); 2]);
        assert_eq!(
            pair.sides[0].events.contains(&StreamEvent::Failed(Fault::UnknownHost)),
            found.is_empty()
        );
    }
}

#[test]
fn text_keeps_to_the_peers_rate() {
    let mut pair = Pair::new();
    for (side, remote) in pair.sides.iter_mut().zip([BOB, ALICE]) {
        side.config.text = Some(TextConfig { cps: 2, ..TextConfig::new(remote, 98, None) });
    }
    let mut pair = pair.negotiated();
    pair.sides[0].session.send_text(&"x".repeat(30)).unwrap();
    let mut shown_after = |ms| {
        pair.run(ms);
        let lengths = pair.sides[1].events.iter().map(|event| match event {
            StreamEvent::Text(text) => text.len(),
            _ => 0,
        });
        lengths.sum::<usize>()
    };
    assert_eq!(shown_after(9000), 19, "twenty in ten seconds, of which one is the byte order mark");
    assert_eq!(shown_after(2000), 30);
}

#[test]
fn a_turn_uri_is_read_or_refused_with_its_fault() {
    let cases = [
        ("turn:me@example.com", Ok("example.com:3478 over Udp")),
        ("TURN:me@pbx.test@192.0.2.1:80?transport=TCP", Ok("192.0.2.1:80 over Tcp")),
        ("turns:1700000000:me@[2001:db8::1]", Ok("2001:db8::1:5349 over Tls")),
        ("turn:me:secret@example.com", Err(TurnUriError::Password)),
        ("turns:me@example.com?transport=udp", Err(TurnUriError::Transport)),
        ("turn:example.com", Err(TurnUriError::Malformed)),
        ("turn:me@example.com:0", Err(TurnUriError::Malformed)),
        ("stun:me@example.com", Err(TurnUriError::Malformed)),
    ];
    for (uri, expected) in cases {
        let read = uri.parse::<TurnServer>().map(|it| format!("{:?}", it.with_password("secret")));
        assert_eq!(read, expected.map(|it| format!("TurnServer({it})")), "{uri}");
    }
}

#[test]
fn damaged_checks_and_handshakes_break_nothing_and_the_call_comes_up_after_them() {
    for seed in 0..30 {
        let mut pair = Pair::new().with_ice("1").with_dtls().negotiated();
        let mut rng = fastrand::Rng::with_seed(seed);
        pair.network = Box::new(move |_, Transmit { packet, .. }| {
            match rng.u8(..8) {
                0 => packet.truncate(rng.usize(1..=packet.len())),
                1..3 => {
                    let at = rng.usize(..packet.len());
                    packet[at] = rng.u8(..);
                }
                _ => {}
            }
            true
        });
        pair.run(3000);
        pair.network = Box::new(|_, _| true);
        assert_eq!(pair.run(6000), [true; 2], "{seed}");
    }
}
