use sip_core::Random;

pub(crate) struct Dice(Random);

impl Dice {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Random::seeded(seed))
    }

    pub(crate) fn chance(&mut self, percent: u32) -> bool {
        self.0.number(1..=100) <= percent
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.number(1..=choices.len() as u32) as usize - 1]
    }

    pub(crate) fn maybe<T: Copy>(&mut self, percent: u32, choices: &[T]) -> Option<T> {
        self.chance(percent).then(|| self.pick(choices))
    }
}
