//! DTMF: as RFC 4733 events, or as tones for a peer that takes none.

use std::collections::VecDeque;

use rtp_types::RtpPacket;

use crate::dsp::tone::{TonePlayer, key_code, key_of};
use crate::{Error, MS, RATE, TelephoneEvent, Tone};

const PRESS: usize = 100 * MS;
const PAUSE: usize = 100 * MS;
/// The last packet of an event is sent three times (RFC 4733 2.5.1.4).
const END_PACKETS: u8 = 3;
const END: u8 = 0x80;
/// In -dBm0.
const VOLUME: u8 = 10;
const MAX_QUEUED: usize = 256;

pub(super) struct EventPacket {
    pub(super) payload_type: u8,
    pub(super) first: bool,
    pub(super) timestamp: u32,
    pub(super) payload: [u8; 4],
}

#[derive(Default)]
pub(super) struct DtmfSender {
    queue: VecDeque<(char, u8)>,
    press: Option<Press>,
}

struct Press {
    code: u8,
    tone: TonePlayer,
    timestamp: u32,
    elapsed: usize,
    ends_sent: u8,
}

impl DtmfSender {
    pub(super) fn queue(&mut self, key: char) -> Result<(), Error> {
        let code = key_code(key).ok_or(Error::NotAKey(key))?;
        if self.queue.len() >= MAX_QUEUED {
            return Err(Error::Backlog(MAX_QUEUED));
        }
        self.queue.push_back((key, code));
        Ok(())
    }

    /// While a key is down, gives an event to send in place of `audio`, or turns `audio` into the key's tone.
    pub(super) fn next(
        &mut self,
        events: Option<TelephoneEvent>,
        timestamp: u32,
        audio: &mut [f32],
    ) -> Option<EventPacket> {
        self.press.take_if(|press| {
            press.elapsed >= PRESS + PAUSE && (events.is_none() || press.ends_sent == END_PACKETS)
        });
        if self.press.is_none() {
            let (key, code) = self.queue.pop_front()?;
            self.press = Some(Press {
                code,
                tone: TonePlayer::new(Tone::Key(key)),
                timestamp,
                elapsed: 0,
                ends_sent: 0,
            });
        }
        let press = self.press.as_mut()?;
        let first = press.elapsed == 0;
        press.elapsed = press.elapsed.saturating_add(audio.len());
        let Some(events) = events else {
            audio.fill(0.0);
            press.tone.mix_into(audio);
            return None;
        };
        if press.ends_sent == END_PACKETS {
            return None;
        }
        let over = press.elapsed >= PRESS;
        press.ends_sent = press.ends_sent.saturating_add(over.into());
        let ticks = press.elapsed.min(PRESS).saturating_mul(events.clock_rate as usize) / RATE;
        let [high, low] = u16::try_from(ticks).unwrap_or(u16::MAX).to_be_bytes();
        let payload = [press.code, if over { END | VOLUME } else { VOLUME }, high, low];
        Some(EventPacket {
            payload_type: events.payload_type,
            first,
            timestamp: press.timestamp,
            payload,
        })
    }
}

/// All packets of one press share a timestamp. A few are remembered, since packets can be reordered.
#[derive(Default)]
pub(super) struct DtmfReceiver {
    recent: [Option<(u32, u32)>; 4],
}

impl DtmfReceiver {
    /// `None` for a malformed event; else the key, the first time that a press is seen.
    pub(super) fn receive(&mut self, packet: &RtpPacket<'_>, event: &[u8]) -> Option<Option<char>> {
        let [code, ..] = *event.first_chunk::<4>()?;
        let press = Some((packet.ssrc(), packet.timestamp()));
        if self.recent.contains(&press) {
            return Some(None);
        }
        self.recent.rotate_right(1);
        self.recent[0] = press;
        Some(key_of(code))
    }
}
