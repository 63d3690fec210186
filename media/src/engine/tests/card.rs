//! A sound card of threads that misbehaves on request.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crate::Role;
use crate::engine::callback::Callback;
use crate::engine::device::{Backend, Guard, Opened};
use crate::pacer::Pacer;

const CARD_RATE: usize = 44_100;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Fault {
    #[default]
    None,
    /// The device named "headset" does these.
    Unplugged,
    StopsCallingBack,
    ErrorsWithoutEnd,
    /// Every device does these.
    Absent,
    Hangs,
    Zeros,
}

/// Its microphones give white noise.
#[derive(Default)]
pub(super) struct Card {
    pub(super) fault: Mutex<Fault>,
    pub(super) open: AtomicUsize,
    /// Set once the headset has made its last callback under [`Fault::StopsCallingBack`].
    pub(super) has_stopped: AtomicBool,
    /// The devices that have played sound.
    pub(super) sounded: Mutex<Vec<String>>,
}

impl Card {
    pub(super) fn backend(self: &Arc<Self>) -> Backend {
        let card = Arc::clone(self);
        Arc::new(move |role, name, media_thread| {
            card.start(role, name.unwrap_or("built-in"), media_thread)
        })
    }

    pub(super) fn set(&self, fault: Fault) {
        *self.fault.lock().unwrap() = fault;
    }

    fn fault(&self) -> Fault {
        *self.fault.lock().unwrap()
    }

    fn start(
        self: &Arc<Self>,
        role: Role,
        name: &str,
        media_thread: &Thread,
    ) -> Result<(Opened, Guard), String> {
        while self.fault() == Fault::Hangs {
            thread::park();
        }
        if self.fault() == Fault::Absent {
            return Err("none was found".into());
        }
        let (callback, ring) =
            Callback::new(role == Role::Microphone, CARD_RATE, 2, media_thread.clone());
        let opened = Opened::new(name.into(), CARD_RATE, ring, Arc::clone(&callback.health))?;
        let (guard, closed) = mpsc::channel::<()>();
        let (card, name) = (Arc::clone(self), name.to_owned());
        thread::spawn(move || {
            card.open.fetch_add(1, SeqCst);
            card.run(role, &name, callback, &closed);
            card.open.fetch_sub(1, SeqCst);
        });
        Ok((opened, Box::new(guard)))
    }

    fn run(&self, role: Role, name: &str, mut callback: Callback, closed: &mpsc::Receiver<()>) {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut pacer = Pacer::starting(Instant::now());
        while closed.recv_timeout(Duration::from_millis(5)) == Err(mpsc::RecvTimeoutError::Timeout)
        {
            while pacer.take(Instant::now()) {
                let mut data = [0i16; 2 * CARD_RATE / 100];
                match (self.fault(), name) {
                    (Fault::Unplugged, "headset") => {
                        callback.health.note_error(cpal::ErrorKind::DeviceNotAvailable)
                    }
                    (Fault::ErrorsWithoutEnd, "headset") => {
                        (0..1000).for_each(|_| {
                            callback.health.note_error(cpal::ErrorKind::BackendError)
                        });
                        callback.capture(&data);
                        callback.play(&mut data);
                    }
                    (Fault::StopsCallingBack, "headset") => self.has_stopped.store(true, SeqCst),
                    (fault, _) if role == Role::Microphone => {
                        data.fill_with(|| {
                            if fault == Fault::Zeros { 0 } else { rng.i16(-2000..2000) }
                        });
                        callback.capture(&data);
                    }
                    _ => {
                        callback.play(&mut data);
                        let mut sounded = self.sounded.lock().unwrap();
                        if data.iter().any(|sample| *sample > 1000)
                            && !sounded.iter().any(|other| other == name)
                        {
                            sounded.push(name.into());
                        }
                    }
                }
            }
        }
    }
}
