//! LRU: the entry that was used least recently leaves. O(1) per request.

use super::{Arrival, Eviction, Slot, Victim};
use crate::policy::collections::Links;

/// The least-recently-used eviction.
#[derive(Default)]
pub struct Lru(Links);

impl Eviction for Lru {
    fn reserve(&mut self, slots: usize) {
        self.0.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: u64) {
        self.0.move_to(0, slot);
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        self.0.pop_oldest(0).map(Victim::Gone)
    }

    #[inline]
    fn insert(&mut self, slot: Slot, _: &Arrival<'_>) {
        self.0.push(0, slot);
    }

    fn remove(&mut self, slot: Slot) {
        self.0.unlink(slot);
    }

    #[inline]
    fn next_victim(&self) -> Option<Slot> {
        self.0.oldest(0)
    }

    fn order(&self) -> Option<Vec<Slot>> {
        Some(self.0.iter(0).collect())
    }
}
