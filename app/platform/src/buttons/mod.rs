//! A headset's buttons and the desktop's media keys. They are listened to only while there is a
//! call, so an idle phone has no thread for them, and leaves them to other programs.

mod descriptor;
#[cfg_attr(target_os = "linux", path = "hid_linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "hid_native.rs")]
mod hid;
#[cfg(target_os = "linux")]
mod mpris;
mod telephony;

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use mayday_model::buttons::{Button, Lights};
use mayday_model::settings::Calls;
pub use telephony::Telephony;

use mayday_task::detach;

const POLL: Duration = Duration::from_millis(30);
/// How soon a headset is found that was plugged in during a call.
const SEARCH_INTERVAL: Duration = Duration::from_secs(3);
const MAX_REPORT_BYTES: usize = 256;
/// So that a device which never falls silent cannot keep its lights from being set.
const MAX_REPORTS_A_POLL: usize = 64;

pub enum Event {
    Pressed(Button),
    /// A headset is there, but cannot be opened. The text names it and the cause.
    Unusable(String),
}

type Report = Arc<dyn Fn(Event) + Send + Sync>;

pub struct Buttons {
    report: Report,
    /// Each thread ends when its sender is dropped.
    headsets: Option<mpsc::Sender<Lights>>,
    media_keys: Option<mpsc::Sender<()>>,
}

impl Buttons {
    pub fn new(report: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self { report: Arc::new(report), headsets: None, media_keys: None }
    }

    /// It never blocks.
    pub fn follow(&mut self, lights: Lights, settings: &Calls) {
        let has_call = lights.ringing || lights.off_hook;
        self.headsets = (has_call && settings.headset_buttons).then(|| {
            let sender =
                self.headsets.take().unwrap_or_else(|| self.start("headset", serve_headsets));
            _ = sender.send(lights);
            sender
        });
        self.media_keys = (has_call && settings.media_keys).then(|| {
            self.media_keys.take().unwrap_or_else(|| self.start("media-keys", serve_keys))
        });
    }

    fn start<T: Send + 'static>(
        &self,
        name: &'static str,
        serve: fn(&mpsc::Receiver<T>, Report),
    ) -> mpsc::Sender<T> {
        let (report, (sender, receiver)) = (self.report.clone(), mpsc::channel());
        detach(name, move || serve(&receiver, report));
        sender
    }
}

#[cfg(target_os = "linux")]
use mpris::serve as serve_keys;

/// Elsewhere only the window hears them, while it has the keyboard.
#[cfg(not(target_os = "linux"))]
fn serve_keys(_: &mpsc::Receiver<()>, _: Report) {}

struct Headset {
    name: String,
    device: hid::Device,
    telephony: Telephony,
}

impl Headset {
    /// Fails once it has been unplugged.
    fn exchange(&mut self, lights: Lights, report: &Report) -> std::io::Result<()> {
        for output in self.telephony.show(lights) {
            // Its buttons may work even so.
            if let Err(error) = self.device.write(&output) {
                tracing::info!(%error, "a headset's lights were not set");
            }
        }
        let mut buffer = [0; MAX_REPORT_BYTES];
        for _ in 0..MAX_REPORTS_A_POLL {
            let length = self.device.read(&mut buffer)?;
            let Some(input @ [_, ..]) = buffer.get(..length) else { break };
            self.telephony
                .read(input)
                .into_iter()
                .for_each(|button| report(Event::Pressed(button)));
        }
        Ok(())
    }
}

fn serve_headsets(changes: &mpsc::Receiver<Lights>, report: Report) {
    let (mut headsets, mut refused) = (Vec::<Headset>::new(), Vec::new());
    let (mut lights, mut searched) = (Lights::default(), None::<Instant>);
    loop {
        match changes.recv_timeout(POLL) {
            Ok(new) => lights = new,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if searched.is_none_or(|time| time.elapsed() > SEARCH_INTERVAL) {
            searched = Some(Instant::now());
            let is_new = |name: &String| {
                headsets.iter().all(|each| each.name != *name) && !refused.contains(name)
            };
            for (name, opened) in hid::open_headsets(is_new) {
                match opened {
                    Ok((device, telephony)) => headsets.push(Headset { name, device, telephony }),
                    Err(error) => {
                        report(Event::Unusable(format!("{name}: {error}")));
                        refused.push(name);
                    }
                }
            }
        }
        headsets.retain_mut(|headset| headset.exchange(lights, &report).is_ok());
    }
    for mut headset in headsets {
        // What it says to this must not touch the next call.
        _ = headset.exchange(Lights::default(), &(Arc::new(drop::<Event>) as Report));
    }
}
