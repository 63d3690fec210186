//! TCP reassembly. A stream is dropped as soon as it shows that it does not carry SIP.

use std::collections::HashMap;
use std::net::SocketAddr;

use etherparse::TcpSlice;
use sip_core::message::{Frame, Framer};

use super::sink::{Sink, holds_sip, starts_message};
use crate::check::message::{Seen, Wire};
use crate::check::unread::Obstacle;

const MAX_STREAMS: usize = 4096;
/// A gap that this many later segments have not filled is taken for a loss.
const MAX_EARLY: usize = 32;

struct Stream {
    wire: Wire,
    /// The packet that last belonged to it.
    heard: u64,
    next: u32,
    early: Vec<(u32, Vec<u8>)>,
    /// The first bytes, until they show whether this is SIP.
    opening: Option<Vec<u8>>,
    framer: Framer,
    /// How many bytes the framer holds.
    unread: usize,
}

#[derive(Default)]
pub(super) struct Streams {
    streams: HashMap<(SocketAddr, SocketAddr), Stream>,
}

impl Streams {
    pub(super) fn feed(
        &mut self,
        number: u64,
        wire: Wire,
        tcp: &TcpSlice<'_>,
        sink: &mut dyn Sink,
    ) {
        let (key, payload) = ((wire.from, wire.to), tcp.payload());
        let sequence = tcp.sequence_number().wrapping_add(tcp.syn().into());
        if tcp.syn()
            || (starts_message(payload.trim_ascii_start()) && !self.streams.contains_key(&key))
        {
            self.make_room();
            let (opening, framer) = (Some(Vec::new()), Framer::default());
            self.streams.insert(
                key,
                Stream {
                    wire,
                    heard: number,
                    next: sequence,
                    early: Vec::new(),
                    opening,
                    framer,
                    unread: 0,
                },
            );
        }
        let Some(stream) = self.streams.get_mut(&key).filter(|_| !payload.is_empty()) else {
            if holds_sip(payload) {
                sink.unread(Obstacle::UnknownWrapping, number);
            }
            return;
        };
        stream.wire = wire;
        stream.heard = number;
        stream.early.push((sequence, payload.to_vec()));
        let mut alive = stream.deliver(number, sink);
        if alive && stream.early.len() > MAX_EARLY {
            alive = stream.skip_gap(sink) && stream.deliver(number, sink);
        }
        if !alive {
            stream.give_up(sink);
            self.streams.remove(&key);
        }
    }

    /// Reads on past each gap.
    pub(super) fn finish(mut self, number: u64, sink: &mut dyn Sink) {
        for stream in self.streams.values_mut() {
            while !stream.early.is_empty() {
                if !(stream.skip_gap(sink) && stream.deliver(number, sink)) {
                    break;
                }
            }
            stream.give_up(sink);
        }
    }

    fn make_room(&mut self) {
        if self.streams.len() >= MAX_STREAMS {
            let mut ranks: Vec<_> = self.streams.values().map(Stream::rank).collect();
            let median = *ranks.select_nth_unstable(MAX_STREAMS / 2).1;
            self.streams.retain(|_, stream| stream.rank() > median);
        }
    }
}

impl Stream {
    fn rank(&self) -> (bool, u64) {
        (self.opening.is_none(), self.heard)
    }

    fn give_up(&self, sink: &mut dyn Sink) {
        if self.opening.is_none() && self.unread > 0 {
            sink.unread(Obstacle::SipSegment, self.heard);
        }
    }

    /// Passes on what is now in order. False means that the stream is not SIP.
    fn deliver(&mut self, number: u64, sink: &mut dyn Sink) -> bool {
        let reached = |next: u32, start: u32| next.wrapping_sub(start).cast_signed() >= 0;
        while let Some(index) = self.early.iter().position(|each| reached(self.next, each.0)) {
            let (start, bytes) = self.early.swap_remove(index);
            let fresh = bytes.get(self.next.wrapping_sub(start) as usize..).unwrap_or_default();
            self.next = self.next.wrapping_add(fresh.len() as u32);
            self.framer.push(fresh);
            self.unread = self.unread.saturating_add(fresh.len());
            if let Some(opening) = &mut self.opening {
                opening.extend(fresh);
            }
        }
        if let Some(opening) = &self.opening {
            let line = opening.trim_ascii_start();
            if !line.contains(&b'\n') {
                return opening.len() < 4096 && line.is_ascii();
            } else if !starts_message(line) {
                return false;
            }
            self.opening = None;
        }
        loop {
            match self.framer.pop() {
                Ok(Some(Frame::Message(bytes))) => {
                    self.unread = self.unread.saturating_sub(bytes.len());
                    sink.message(&Seen { number, wire: Some(self.wire), bytes: &bytes });
                }
                Ok(Some(Frame::Crlf)) => self.unread = self.unread.saturating_sub(2),
                result => return result.is_ok(),
            }
        }
    }

    /// Resumes at the next segment that starts a message, if there is one.
    fn skip_gap(&mut self, sink: &mut dyn Sink) -> bool {
        if self.opening.is_none() {
            sink.unread(Obstacle::SipSegment, self.heard);
        }
        self.unread = 0;
        let starts = self.early.iter().filter(|each| starts_message(&each.1)).map(|each| each.0);
        let Some(start) = starts.min_by_key(|start| start.wrapping_sub(self.next)) else {
            return false;
        };
        self.next = start;
        self.opening = None;
        self.framer = Framer::default();
        true
    }
}
