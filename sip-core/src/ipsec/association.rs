//! The sequence numbers of a pair of security associations: one out, one in.

/// RFC 4303 3.4.3 prefers this size.
const WINDOW: u32 = 64;

/// The two associations between one of our ports and one of the peer's.
#[derive(Debug)]
pub(super) struct Pair {
    pub own_port: u16,
    pub peer_port: u16,
    pub inbound_spi: u32,
    pub outbound_spi: u32,
    sent: u32,
    highest: u32,
    /// Bit `n` is set if `highest - n` has been seen.
    seen: u64,
}

impl Pair {
    /// Each side is a port, with the SPI of the association that ends at that port.
    pub(super) fn new(
        (own_port, inbound_spi): (u16, u32),
        (peer_port, outbound_spi): (u16, u32),
    ) -> Self {
        // Zero is never sent, so it counts as seen.
        Self { own_port, peer_port, inbound_spi, outbound_spi, sent: 0, highest: 0, seen: 1 }
    }

    /// `None` once the numbers have run out, since they must not cycle.
    pub(super) fn next_sequence(&mut self) -> Option<u32> {
        self.sent = self.sent.checked_add(1)?;
        Some(self.sent)
    }

    pub(super) fn is_fresh(&self, sequence: u32) -> bool {
        self.highest
            .checked_sub(sequence)
            .is_none_or(|age| age < WINDOW && self.seen >> age & 1 == 0)
    }

    /// Only for a fresh packet whose ICV is good, or a forger could move the window.
    pub(super) fn note(&mut self, sequence: u32) {
        if let Some(step) = sequence.checked_sub(self.highest) {
            self.seen = self.seen.checked_shl(step).unwrap_or(0);
            self.highest = sequence;
        }
        self.seen |= 1u64.checked_shl(self.highest.saturating_sub(sequence)).unwrap_or(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_number_passes_once_in_any_order_within_the_window() {
        let mut pair = Pair::new((1, 1), (2, 2));
        let arrivals = [0, 2, 1, 2, 100, 36, 37, 37, 99, u32::MAX, 100];
        let passed = arrivals.into_iter().filter(|&sequence| {
            let is_fresh = pair.is_fresh(sequence);
            is_fresh.then(|| pair.note(sequence)).is_some()
        });
        assert_eq!(passed.collect::<Vec<_>>(), [2, 1, 100, 37, 99, u32::MAX]);
    }
}
