use std::ops::RangeInclusive;
use std::time::Duration;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// The source of every tag, branch, nonce and key. It is cryptographically strong, and repeats
/// exactly when seeded, so a simulation can be run again.
pub struct Random(StdRng);

impl Random {
    /// A source seeded by the operating system.
    pub fn from_os() -> std::io::Result<Self> {
        let mut seed = [0; 32];
        getrandom::fill(&mut seed).map_err(|error| std::io::Error::other(error.to_string()))?;
        Ok(Self(StdRng::from_seed(seed)))
    }

    /// A predictable source, for tests.
    pub fn seeded(seed: u64) -> Self {
        Self(StdRng::seed_from_u64(seed))
    }

    /// Random bytes.
    pub fn bytes<const N: usize>(&mut self) -> [u8; N] {
        std::array::from_fn(|_| self.0.random())
    }

    /// A number in `range`, which must not be empty.
    pub fn number(&mut self, range: RangeInclusive<u32>) -> u32 {
        self.0.random_range(range)
    }

    /// Twelve letters and digits (71 bits), for tags, nonces and Call-IDs.
    pub fn token(&mut self) -> String {
        (0..12).map(|_| char::from(self.0.sample(rand::distr::Alphanumeric))).collect()
    }

    /// A Via branch with the magic cookie of RFC 3261.
    pub fn branch(&mut self) -> String {
        format!("z9hG4bK{}", self.token())
    }

    /// Between `least_percent` and all of `time`.
    pub(crate) fn share(&mut self, time: Duration, least_percent: u32) -> Duration {
        time / 100 * self.number(least_percent..=100)
    }
}

impl std::fmt::Debug for Random {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Random")
    }
}
