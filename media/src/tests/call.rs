//! Two sessions joined by a seeded network, in virtual time. Alice talks and Bob listens.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant, SystemTime};

use super::AUDIO_RTP;
use super::sound::sine;
use crate::session::{Channel, Session, Transmit};
use crate::{Codec, FRAME, MediaConfig, SrtpConfig, SrtpSuite, StreamEvent};

pub(super) const ALICE: SocketAddr = address(1);
pub(super) const BOB: SocketAddr = address(2);
/// What Alice says unless told otherwise.
pub(super) const HERTZ: usize = 440;

pub(super) const fn address(host: u8) -> SocketAddr {
    SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, host)), 4000)
}

pub(super) fn keys(suite: SrtpSuite, local: u8, remote: u8) -> Option<SrtpConfig> {
    Some(
        SrtpConfig::new(suite, &vec![local; suite.key_len()], &vec![remote; suite.key_len()])
            .unwrap(),
    )
}

pub(super) struct Call {
    pub(super) alice: Session,
    pub(super) bob: Session,
    pub(super) now: Instant,
    /// Where Alice's packets seem to come from.
    pub(super) source: SocketAddr,
    pub(super) loss: f32,
    pub(super) delay_ms: u64,
    pub(super) jitter_ms: u64,
    /// Nothing arrives before this.
    pub(super) stalled_until: Instant,
    /// Sees each of Alice's packets, and may change it or return false to lose it.
    pub(super) tamper: Box<dyn FnMut(&mut Transmit) -> bool>,
    pub(super) voice: Box<dyn Fn(usize) -> f32>,
    /// What each side sent and what Bob reported, in the last `run`.
    pub(super) from_alice: Vec<Transmit>,
    pub(super) from_bob: Vec<Transmit>,
    pub(super) events: Vec<StreamEvent>,
    in_flight: Vec<(Instant, Transmit)>,
    spoken: usize,
    rng: fastrand::Rng,
}

impl Call {
    pub(super) fn new(codec: Codec) -> Self {
        let now = Instant::now();
        let mut call = Self {
            alice: Session::new(1, now, SystemTime::UNIX_EPOCH),
            bob: Session::new(2, now, SystemTime::UNIX_EPOCH),
            now,
            source: ALICE,
            loss: 0.0,
            delay_ms: 0,
            jitter_ms: 0,
            stalled_until: now,
            tamper: Box::new(|_| true),
            voice: Box::new(|at| sine(HERTZ, at)),
            from_alice: Vec::new(),
            from_bob: Vec::new(),
            events: Vec::new(),
            in_flight: Vec::new(),
            spoken: 0,
            rng: fastrand::Rng::with_seed(3),
        };
        call.alice.configure(&MediaConfig::new(BOB, codec, 96), now).unwrap();
        call.bob.configure(&MediaConfig::new(ALICE, codec, 96), now).unwrap();
        call
    }

    /// Changes Alice's and Bob's configuration.
    pub(super) fn negotiate(&mut self, change: impl FnOnce(&mut MediaConfig, &mut MediaConfig)) {
        let (mut alice, mut bob) =
            (self.alice.config().unwrap().clone(), self.bob.config().unwrap().clone());
        change(&mut alice, &mut bob);
        self.alice.configure(&alice, self.now).unwrap();
        self.bob.configure(&bob, self.now).unwrap();
    }

    /// Gives what Bob hears in the next `ms`.
    pub(super) fn run(&mut self, ms: usize) -> Vec<f32> {
        self.from_alice.clear();
        self.from_bob.clear();
        let heard = (0..ms / 10).flat_map(|_| self.step()).collect();
        self.events = self.bob.take_events();
        heard
    }

    fn step(&mut self) -> [f32; FRAME] {
        self.now += Duration::from_millis(10);
        let now = self.now;
        self.alice.capture(&std::array::from_fn(|i| (self.voice)(self.spoken + i)), now);
        self.spoken += FRAME;
        self.alice.tick(now);
        for mut transmit in self.alice.take_transmits() {
            self.from_alice.push(transmit.clone());
            if (self.tamper)(&mut transmit) && self.rng.f32() >= self.loss {
                let delay = Duration::from_millis(self.delay_ms + self.rng.u64(..=self.jitter_ms));
                self.in_flight.push(((now + delay).max(self.stalled_until), transmit));
            }
        }
        for (_, transmit) in self.in_flight.extract_if(.., |(due, _)| *due <= now) {
            self.bob.receive(transmit.channel, self.source, &transmit.packet, now);
        }
        let mut heard = [0.0; FRAME];
        self.bob.play(&mut heard);
        self.bob.capture(&[0.0; FRAME], now);
        self.bob.tick(now);
        for transmit in self.bob.take_transmits() {
            if transmit.channel != AUDIO_RTP {
                self.alice.receive(transmit.channel, BOB, &transmit.packet, now);
            }
            self.from_bob.push(transmit);
        }
        heard
    }

    pub(super) fn playout_ms(&self) -> u128 {
        self.bob.stats().playout_delay.as_millis()
    }
}

pub(super) fn on(channel: Channel, transmits: &[Transmit]) -> Vec<&Transmit> {
    transmits.iter().filter(|transmit| transmit.channel == channel).collect()
}
