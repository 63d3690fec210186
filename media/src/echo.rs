//! Media with no device, for a test PSAP that plays the caller back.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crate::call_media::{SharedCall, WeakCall};
use crate::dsp::tone::TonePlayer;
use crate::pacer::Pacer;
use crate::session::Channel;
use crate::{CallMedia, Clip, Error, FRAME, Ports, StreamEvent};

const GREETING_HERTZ: usize = 1000;
const IDLE_POLL: Duration = Duration::from_secs(1);

/// What [`CallMedia::echo`] says.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct EchoConfig {
    /// How long a 1 kHz tone is played first.
    pub tone: Duration,
    /// Played once after the tone, in place of the echo.
    pub play: Option<Clip>,
}

impl CallMedia {
    /// A stream on a thread of its own that plays a tone and then sends back what it hears.
    ///
    /// `on_event` runs on that thread and must not block.
    pub fn echo(
        ports: Ports,
        config: EchoConfig,
        on_event: impl Fn(StreamEvent) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let link = SharedCall::new(ports, on_event);
        let tone = TonePlayer::steady(
            GREETING_HERTZ,
            config.tone.as_millis().try_into().unwrap_or(usize::MAX),
        );
        let echo = Echo { tone, clip: config.play, position: 0 };
        let weak = Arc::downgrade(&link);
        let thread = thread::Builder::new().name("echo".into()).spawn(move || echo.run(&weak));
        Ok(Self::new(link, thread.map_err(Error::Thread)?.thread().clone()))
    }
}

struct Echo {
    tone: TonePlayer,
    clip: Option<Clip>,
    position: usize,
}

impl Echo {
    fn run(mut self, link: &WeakCall) {
        while link.upgrade().is_some_and(|link| link.lock().session.config().is_none()) {
            thread::park_timeout(IDLE_POLL);
        }
        let mut pacer = Pacer::starting(Instant::now());
        while let Some(link) = link.upgrade() {
            if catch_unwind(AssertUnwindSafe(|| self.turn(&link, &mut pacer))).is_err() {
                link.lock().session.restart_audio();
            }
            drop(link);
            thread::sleep(pacer.deadline().saturating_duration_since(Instant::now()));
        }
    }

    fn turn(&mut self, link: &SharedCall, pacer: &mut Pacer) {
        let now = Instant::now();
        link.receive(Channel::all(), now);
        while pacer.take(now) {
            let session = &mut link.lock().session;
            let mut frame = [0.0; FRAME];
            session.play(&mut frame);
            if !self.tone.is_over() {
                frame.fill(0.0);
                self.tone.mix_into(&mut frame);
            } else if let Some(clip) = &self.clip {
                clip.read(&mut self.position, &mut frame);
            }
            session.capture(&frame, now);
        }
        link.transmit(now);
    }
}
