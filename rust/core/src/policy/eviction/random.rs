//! Random eviction: every cached entry is equally likely to leave. O(1) per request.

use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::{Arrival, Eviction, Slot, Victim};

/// The random eviction.
pub struct Random {
    cached: Vec<Slot>,
    /// Where each slot stands in `cached`.
    positions: Vec<u32>,
    random: SplitMix64,
}

impl Random {
    /// An eviction whose choices follow from `seed`.
    pub fn new(seed: u64) -> Self {
        // Acceptance draws from the seed itself, and the two must not share their numbers.
        let random = SplitMix64::seed_from_u64(!seed);
        Self { cached: Vec::new(), positions: Vec::new(), random }
    }

    #[inline]
    fn take(&mut self, position: usize) -> Option<Slot> {
        self.positions[*self.cached.last()? as usize] = position as u32;
        Some(self.cached.swap_remove(position))
    }
}

impl Eviction for Random {
    fn reserve(&mut self, slots: usize) {
        self.positions.resize(slots, 0);
    }

    #[inline]
    fn hit(&mut self, _: Slot, _: u64) {}

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        let position = (u128::from(self.random.next_u64()) * self.cached.len() as u128) >> 64;
        self.take(position as usize).map(Victim::Gone)
    }

    #[inline]
    fn insert(&mut self, slot: Slot, _: &Arrival<'_>) {
        self.positions[slot as usize] = self.cached.len() as u32;
        self.cached.push(slot);
    }

    fn remove(&mut self, slot: Slot) {
        self.take(self.positions[slot as usize] as usize);
    }
}
