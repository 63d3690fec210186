//! The media thread: microphone to every stream, and every stream and tone to the speaker.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::device::Backend;
use super::meter::Meters;
use super::microphone::Microphone;
use super::speaker::Speaker;
use super::{Devices, EngineConfig};
use crate::call_media::{SharedCall, WeakCall};
use crate::dsp::tone::TonePlayer;
use crate::dsp::voice::VoiceProcessor;
use crate::dsp::{mix, sanitise};
use crate::pacer::{FRAME_TIME, Pacer};
use crate::session::{AUDIO_RTP, Channel};
use crate::{EngineEvent, FRAME, Processing, Role, Tone, bridge, keep};

/// The speaker stays open this long after its last sound, which lets that sound out and serves the next key at once.
const LINGER: Duration = Duration::from_secs(1);
/// The pause after a panic, so that one which recurs does not spin.
const RESTART_PAUSE: Duration = Duration::from_millis(50);
const RESTART_NOTICE_INTERVAL: Duration = Duration::from_secs(10);
const MAX_TONES: usize = 8;

pub(super) enum Command {
    Add(WeakCall),
    Devices(Devices),
    Processing(Processing),
    Play(Tone),
    StopTone,
    Volume { call: f32, ring: f32 },
    MicrophoneTest(bool),
    Stop,
}

/// What the streams ask for at the moment.
#[derive(Default)]
struct Demand {
    links: Vec<Arc<SharedCall>>,
    in_call: bool,
    sending: bool,
    emergency: bool,
}

pub(super) struct Mixer {
    backend: Option<Backend>,
    config: EngineConfig,
    meters: Arc<Meters>,
    links: Vec<WeakCall>,
    tones: Vec<(Tone, TonePlayer)>,
    microphone_test: bool,
    /// It is asked for with the first call, so that an idle phone needs no connection to the system.
    has_priority: bool,
    call_gain: f32,
    ring_gain: f32,
    clip_position: usize,
    speaker_until: Option<Instant>,
    /// RTCP and text are in no hurry, so their sockets are read once a frame and not at every callback.
    side_channels: Pacer,
    microphone: Option<Microphone>,
    speaker: Option<Speaker>,
    ringer: Option<Speaker>,
    voice: Option<VoiceProcessor>,
    events: Vec<EngineEvent>,
}

impl Mixer {
    pub(super) fn new(backend: Option<Backend>, config: EngineConfig, meters: Arc<Meters>) -> Self {
        Self {
            backend,
            config,
            meters,
            links: Vec::new(),
            tones: Vec::new(),
            call_gain: 1.0,
            ring_gain: 1.0,
            microphone_test: false,
            has_priority: false,
            clip_position: 0,
            speaker_until: None,
            side_channels: Pacer::starting(Instant::now()),
            microphone: None,
            speaker: None,
            ringer: None,
            voice: None,
            events: Vec::new(),
        }
    }

    /// Sleeps until a command, a device's callback or our own clock wakes it. With nothing to do it sleeps for good.
    pub(super) fn run(mut self, inbox: &mpsc::Receiver<Command>, on_event: &dyn Fn(EngineEvent)) {
        let mut last_notice: Option<Instant> = None;
        while inbox.try_iter().all(|command| self.obey(command)) {
            let turn = catch_unwind(AssertUnwindSafe(|| {
                self.turn(Instant::now());
                self.events.drain(..).for_each(on_event);
            }));
            if turn.is_err() {
                self.restart();
                if last_notice.is_none_or(|last| last.elapsed() >= RESTART_NOTICE_INTERVAL) {
                    last_notice = Some(Instant::now());
                    self.events.push(EngineEvent::Restarted);
                }
                thread::sleep(RESTART_PAUSE);
            } else if let Some(deadline) = self.deadline() {
                thread::park_timeout(deadline.saturating_duration_since(Instant::now()));
            } else {
                thread::park();
            }
        }
    }

    /// Tells whether to go on.
    fn obey(&mut self, command: Command) -> bool {
        match command {
            Command::Add(link) => self.links.push(link),
            Command::Devices(devices) => self.change_devices(devices),
            Command::Processing(processing) => self.config.processing = processing,
            Command::Play(tone) => self.play(tone),
            Command::StopTone => self.tones.retain(|(_, player)| !player.repeats()),
            Command::Volume { call, ring } => (self.call_gain, self.ring_gain) = (call, ring),
            Command::MicrophoneTest(on) => self.microphone_test = on,
            Command::Stop => return false,
        }
        true
    }

    fn change_devices(&mut self, devices: Devices) {
        let old = std::mem::replace(&mut self.config.devices, devices);
        self.microphone.take_if(|_| old.microphone != self.config.devices.microphone);
        self.speaker.take_if(|_| old.speaker != self.config.devices.speaker);
        self.ringer.take_if(|_| old.ringer != self.config.devices.ringer);
    }

    fn play(&mut self, tone: Tone) {
        let player = TonePlayer::new(tone);
        if player.repeats() {
            if self.tones.iter().any(|(playing, _)| *playing == tone) {
                return;
            }
            self.tones.retain(|(_, other)| !other.repeats());
        } else if self.tones.len() >= MAX_TONES {
            return;
        }
        self.tones.push((tone, player));
    }

    fn restart(&mut self) {
        (self.microphone, self.speaker, self.ringer, self.voice) = (None, None, None, None);
        self.links
            .iter()
            .filter_map(WeakCall::upgrade)
            .for_each(|link| link.lock().session.restart_audio());
    }

    fn deadline(&self) -> Option<Instant> {
        let speakers =
            [&self.speaker, &self.ringer].into_iter().flatten().map(|speaker| &speaker.pacer);
        let pacers = speakers.chain(self.microphone.as_ref().map(|microphone| &microphone.pacer));
        pacers
            .map(Pacer::deadline)
            .min()
            .map(|deadline| deadline.min(Instant::now() + 2 * FRAME_TIME))
    }

    fn turn(&mut self, now: Instant) {
        let demand = self.demand();
        self.open_what_is_needed(&demand, now);
        let mut reads_all = false;
        while self.side_channels.take(now) {
            reads_all = true;
        }
        let channels = || Channel::all().filter(|channel| reads_all || *channel == AUDIO_RTP);
        // Sending comes first: it is the one step here that the far end is waiting for.
        self.capture(&demand, now);
        demand.links.iter().for_each(|link| link.transmit(now));
        demand.links.iter().for_each(|link| link.receive(channels(), now));
        self.render(&demand, now);
    }

    fn demand(&mut self) -> Demand {
        self.links.retain(|link| link.strong_count() > 0);
        let mut demand = Demand::default();
        for link in self.links.iter().filter_map(WeakCall::upgrade) {
            let state = link.lock();
            let config = state.session.config();
            demand.in_call |= config.is_some();
            demand.sending |= config.is_some_and(|config| config.send);
            demand.emergency |= config.is_some_and(|config| config.emergency);
            if state.warm || config.is_some() {
                demand.links.push(Arc::clone(&link));
            }
        }
        demand
    }

    fn open_what_is_needed(&mut self, demand: &Demand, now: Instant) {
        self.tones.retain(|(_, player)| !player.is_over());
        let (devices, backend) = (&self.config.devices, &self.backend);
        let streams = !demand.links.is_empty();
        let own_ringer = devices.ringer != devices.speaker
            && self.tones.iter().any(|(tone, _)| *tone == Tone::Ring);
        if streams || self.tones.len() > usize::from(own_ringer) {
            self.speaker_until = Some(now + LINGER);
        }
        if streams && backend.is_some() && !std::mem::replace(&mut self.has_priority, true) {
            super::priority::raise();
        }
        let live = self.config.play.is_none();
        keep(&mut self.microphone, streams || self.microphone_test, || {
            Microphone::new(devices.microphone.clone(), backend.clone().filter(|_| live), now)
        });
        keep(&mut self.speaker, self.speaker_until.is_some_and(|until| now < until), || {
            Speaker::new(Role::Speaker, devices.speaker.clone(), backend.clone(), now)
        });
        keep(&mut self.ringer, own_ringer, || {
            Speaker::new(Role::Ringer, devices.ringer.clone(), backend.clone(), now)
        });

        let mut processing = self.config.processing;
        processing.noise_suppression &= !demand.emergency;
        keep(&mut self.voice, streams && live && backend.is_some(), VoiceProcessor::default);
        self.voice.iter_mut().for_each(|voice| voice.set(processing));

        if self.microphone.is_none() {
            self.meters.microphone.clear();
            self.clip_position = 0;
        }
        if self.speaker.is_none() {
            self.meters.speaker.clear();
            self.config.record.iter_mut().for_each(|recording| recording.flush());
        }
    }

    fn capture(&mut self, demand: &Demand, now: Instant) {
        let Some(microphone) = &mut self.microphone else { return };
        microphone.gather(now, &mut self.events);
        while let Some(mut frame) = microphone.next_frame() {
            if let Some(clip) = self.config.play.as_ref().filter(|_| demand.sending) {
                clip.read(&mut self.clip_position, &mut frame);
            }
            self.meters.microphone.measure(&frame);
            let frame = self.voice.as_mut().map_or(frame, |voice| voice.clean(&frame));
            bridge::send(&demand.links, &frame, now);
        }
    }

    fn render(&mut self, demand: &Demand, now: Instant) {
        let own_ringer = self.ringer.is_some();
        let (tones, ring_gain) = (&mut self.tones, self.ring_gain);
        let mut mix_tones = |out: &mut [f32], on_ringer: bool| {
            let here = tones
                .iter_mut()
                .filter(|(tone, _)| (own_ringer && *tone == Tone::Ring) == on_ringer);
            for (tone, player) in here {
                let gain = if *tone == Tone::Ring { ring_gain } else { 1.0 };
                let sound = &mut [0.0; FRAME][..out.len()];
                player.mix_into(sound);
                out.iter_mut().zip(sound).for_each(|(out, sample)| *out += gain * *sample);
            }
        };
        if let Some(ringer) = &mut self.ringer {
            ringer.feed(now, &mut self.events, |out| mix_tones(out, true));
        }
        let Some(speaker) = &mut self.speaker else { return };
        if let Some(voice) = &mut self.voice {
            speaker.report_gaps(voice, now, &mut self.events);
        }
        speaker.feed(now, &mut self.events, |out| {
            let voice = &mut [0.0; FRAME][..out.len()];
            for link in &demand.links {
                let mut state = link.lock();
                state.session.play(voice);
                state.bridge_port.hear(voice);
                mix(out, voice);
            }
            out.iter_mut().for_each(|sample| *sample *= self.call_gain);
            mix_tones(out, false);
            out.iter_mut().for_each(|sample| *sample = sanitise(*sample));
            self.meters.speaker.measure(out);
            self.voice.iter_mut().for_each(|voice| voice.played(out));
            self.config
                .record
                .iter_mut()
                .filter(|_| demand.in_call)
                .for_each(|recording| recording.append(out));
        });
    }
}
