//! What the store keeps of calls: the history, and the time of the last emergency call.

use std::time::{Duration, Instant};

use sip_core::ua::{CALLBACK_WINDOW, End};

use super::worker::Worker;
use super::{Call, Notice, Reach};
use crate::store::{CallRecord, Direction, Outcome};

impl Worker {
    pub(super) fn record(&mut self, call: &Call, end: &End, seconds: f64) {
        let outcome = match end {
            _ if call.connected.is_some() => Outcome::Answered,
            End::AnsweredElsewhere => Outcome::Answered,
            End::Local if call.incoming => Outcome::Declined,
            End::Local => Outcome::Cancelled,
            End::Forwarded => Outcome::Forwarded,
            _ if call.incoming => Outcome::Missed,
            _ => Outcome::Failed,
        };
        let record = CallRecord {
            id: None,
            started: call.started,
            direction: if call.incoming { Direction::Incoming } else { Direction::Outgoing },
            outcome,
            remote: call.remote.clone(),
            name: call.name.clone(),
            account: Some(call.account.clone()).filter(|name| !name.is_empty()),
            seconds: seconds as u32,
            emergency: call.is_emergency(),
        };
        if self.keeps_records() {
            let then = self.then();
            self.store.in_background(move |store| {
                let saved = store.database().record_call(&record);
                then(move |worker: &mut Self| match saved {
                    Ok(_) => worker.state.history_revision += 1,
                    Err(error) => {
                        worker.notify(Notice::Problem(format!("The call was not saved: {error}")))
                    }
                });
            });
        }
    }

    /// A lab call must not appear in the user's real history. The demo has one of its own.
    pub(super) fn keeps_records(&self) -> bool {
        self.reach != Reach::Lab || self.store.folders().is_none()
    }

    /// At its start too, so that a callback is expected even after a crash.
    pub(super) fn note_emergency_call(&self) {
        if self.reach != Reach::Lab {
            self.store.set_last_emergency_call(jiff::Timestamp::now());
        }
    }

    pub(super) fn restore_callback_window(&mut self) {
        let last = self.store.last_emergency_call().filter(|_| self.reach != Reach::Lab);
        // A clock that was set back makes it seem to lie ahead, and then all of the window is left.
        let age = last.map(|time| {
            Duration::try_from(jiff::Timestamp::now().duration_since(time)).unwrap_or_default()
        });
        if let Some(left) = age.and_then(|age| CALLBACK_WINDOW.checked_sub(age)) {
            self.agent.expect_callback(Instant::now() + left);
        }
    }
}
