//! Passes the voices of a conference to each other, and both sides of a call to its recording.
//!
//! A voice is played out by the speaker's clock and sent on by the microphone's, so it waits in a
//! short queue between the two.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use crate::call_media::SharedCall;
use crate::dsp::{mix, power, sanitise};
use crate::{FRAME, MS, Recording};

type Frame = [f32; FRAME];

const SILENCE: Frame = [0.0; FRAME];
const MAX_QUEUE: usize = 500 * MS;
/// A queue that has had a frame to spare for this many frames is longer than it need be.
const SPARE_FOR: u32 = 100;
/// The mean square below which a frame can be left out unnoticed: 50 dB under full scale.
const QUIET: f32 = 1e-5;

/// One call's port on the conference bridge.
#[derive(Default)]
pub(crate) struct BridgePort {
    /// The far end does not hear our microphone.
    pub(crate) muted: bool,
    /// Nobody hears the far end.
    pub(crate) silenced: bool,
    pub(crate) in_conference: bool,
    pub(crate) recording: Option<Recording>,
    queue: VecDeque<f32>,
    spare_for: u32,
    /// The far end's part of the frame that is being sent, and whether the conference has it.
    taken: Option<(Frame, bool)>,
}

impl BridgePort {
    /// Takes what the far end says, on its way to the speaker.
    pub(crate) fn hear(&mut self, voice: &mut [f32]) {
        if self.silenced {
            voice.fill(0.0);
        }
        if self.is_tapped() {
            self.queue.extend(&*voice);
            self.queue.drain(..self.queue.len().saturating_sub(MAX_QUEUE));
        } else {
            self.queue.clear();
        }
    }

    fn is_tapped(&self) -> bool {
        self.in_conference || self.recording.is_some()
    }

    /// A queue that runs short is left to fill, so it grows to just what the two devices need.
    fn next_frame(&mut self) -> Frame {
        let Some(frame) = self.pop() else { return SILENCE };
        self.spare_for =
            if self.queue.len() >= FRAME { self.spare_for.saturating_add(1) } else { 0 };
        if self.spare_for >= SPARE_FOR && power(&frame) < QUIET {
            self.spare_for = 0;
            return self.pop().unwrap_or(frame);
        }
        frame
    }

    fn pop(&mut self) -> Option<Frame> {
        (self.queue.len() >= FRAME)
            .then(|| std::array::from_fn(|_| self.queue.pop_front().unwrap_or_default()))
    }
}

/// Sends one frame to each far end: the microphone, and in a conference every voice but its own.
pub(crate) fn send(links: &[Arc<SharedCall>], microphone: &Frame, now: Instant) {
    let mut conference = SILENCE;
    for link in links {
        let state = &mut *link.lock();
        let emergency = state.session.config().is_some_and(|config| config.emergency);
        let bridge_port = &mut state.bridge_port;
        let joined = bridge_port.in_conference && !emergency;
        bridge_port.taken = bridge_port.is_tapped().then(|| (bridge_port.next_frame(), joined));
        if let Some((voice, true)) = &bridge_port.taken {
            mix(&mut conference, voice);
        }
    }
    for link in links {
        let state = &mut *link.lock();
        let mut frame = if state.bridge_port.muted { SILENCE } else { *microphone };
        let taken = state.bridge_port.taken.take();
        if let Some((own, true)) = &taken {
            for ((sample, all), own) in frame.iter_mut().zip(conference).zip(own) {
                *sample = sanitise(*sample + all - own);
            }
        }
        state.session.capture(&frame, now);
        if let Some(((own, _), recording)) = taken.zip(state.bridge_port.recording.as_mut()) {
            mix(&mut frame, &own);
            recording.append(&frame);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn delay_that_built_up_is_given_back_in_pauses_and_never_in_speech() {
        for (level, left) in [(0.1, 30 * FRAME), (0.0, 0)] {
            let mut bridge_port = BridgePort { in_conference: true, ..BridgePort::default() };
            bridge_port.hear(&mut [level; 30 * FRAME]);
            for _ in 0..4000 {
                bridge_port.hear(&mut [level; FRAME]);
                assert_eq!(bridge_port.next_frame(), [level; FRAME]);
            }
            assert_eq!(bridge_port.queue.len(), left);
        }
    }
}
