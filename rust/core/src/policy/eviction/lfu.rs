//! LFU: the entry with the fewest uses since its admission leaves, and of those the least recently
//! used. O(log n) per eviction at worst, and O(1) while the victims are entries that had no hit.

use super::{Arrival, Eviction, Slot, Victim};
use crate::policy::collections::Ranking;

/// The least-frequently-used eviction.
#[derive(Default)]
pub struct Lfu(Ranking<u64>);

impl Eviction for Lfu {
    fn reserve(&mut self, slots: usize) {
        self.0.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: u64) {
        self.0.raise(slot, |uses| uses + 1);
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        self.0.pop().map(|(slot, _)| Victim::Gone(slot))
    }

    #[inline]
    fn insert(&mut self, slot: Slot, _: &Arrival<'_>) {
        self.0.insert(slot, 1);
    }

    fn remove(&mut self, slot: Slot) {
        self.0.remove(slot);
    }
}
