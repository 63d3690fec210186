//! What a screen reader says of calls by itself. Warnings speak for themselves where they are shown.

use std::time::{Duration, Instant};

use sip_core::ua::End;

use crate::words;
use mayday_model::language::tr;
use mayday_model::phone::{Call, CallId, Phase, State, Warning};

/// Letters come one at a time. They are read out at the end of a line, or after this pause.
const PAUSE: Duration = Duration::from_millis(900);

#[derive(Default)]
pub(super) struct Announcer {
    /// Each is spoken once, when it appears. The number tells a repeat from what was said before.
    standing: Vec<(u64, String)>,
    text: Text,
}

#[derive(Default)]
struct Text {
    call: CallId,
    received: String,
    changed: Option<Instant>,
    /// What was received when it was last read out, and what was said then.
    read: String,
    said: Option<(u64, String)>,
}

impl Announcer {
    pub(super) fn standing(&self) -> &[(u64, String)] {
        &self.standing
    }

    pub(super) fn follow(&mut self, state: &State, now: Instant) {
        if let Some(call) = state.foremost() {
            self.text.follow(call, now);
        }
        let calls = state.calls.iter().chain(&state.ended);
        let progress = calls.map(|call| (call.id, progress(call, state)));
        let text = self.text.said.clone().filter(|_| !state.calls.is_empty());
        let message = state.last_message.as_deref().map(|message| {
            let from = tr!("message-from", name = words::sender(message));
            (
                message.token.cast_unsigned(),
                format!("{from}: {}", words::foreign(&message.text, 500)),
            )
        });
        self.standing = progress.chain(text).chain(message).collect();
    }
}

fn progress(call: &Call, state: &State) -> String {
    let warnings = state.warnings(call);
    let number = || words::foreign(state.number_to_advise(call), 16);
    let status = match &call.phase {
        Phase::Connected if !(call.held || call.held_by_remote || call.transferring) => {
            tr!("account-connected")
        }
        _ if warnings.contains(&Warning::TransferFailed) => {
            let advice = tr!("emergency-redial", number = number());
            format!("{}. {advice}", tr!("emergency-transfer-failed"))
        }
        _ if warnings.contains(&Warning::CutShort) => {
            tr!("emergency-cut-short-advice", number = number())
        }
        Phase::Ended(End::Failed(_) | End::Dropped) if call.policy().is_vital => {
            format!("{}. {}", words::call_status(call), tr!("emergency-redial", number = number()))
        }
        _ => words::call_status(call),
    };
    match call.in_conference {
        true => format!("{}, {}: {status}", words::title(call), words::party(call)),
        false => format!("{}: {status}", words::title(call)),
    }
}

impl Text {
    fn follow(&mut self, call: &Call, now: Instant) {
        if self.call != call.id {
            *self = Self { call: call.id, ..Self::default() };
        }
        if self.received != call.transcript.received {
            self.received.clone_from(&call.transcript.received);
            self.changed = Some(now);
        }
        let is_due = |since: &mut Instant| self.received.ends_with('\n') || now >= *since + PAUSE;
        if self.changed.take_if(is_due).is_none() {
            return;
        }
        // A word that was cut by a pause, or corrected, is read whole.
        let same = self
            .received
            .char_indices()
            .zip(self.read.chars())
            .take_while(|(new, old)| new.1 == *old);
        let start =
            same.filter(|(new, _)| new.1.is_whitespace()).last().map_or(0, |(new, _)| new.0);
        let mut new = &self.received[start..];
        if self
            .received
            .strip_prefix(&self.read)
            .is_some_and(|rest| rest.starts_with(char::is_whitespace))
        {
            new = &self.received[self.read.len()..];
        }
        let new = words::foreign(new, 500);
        self.read.clone_from(&self.received);
        if !new.is_empty() {
            let serial = self.said.as_ref().map_or(0, |said| said.0 + 1);
            self.said = Some((serial, format!("{}: {new}", tr!("text-theirs"))));
        }
    }
}
