//! FIFO: the entry that was admitted first leaves. O(1) per request.

use super::{Arrival, Eviction, Lru, Slot, Victim};

/// The first-in, first-out eviction: [`Lru`], except that a hit changes nothing.
#[derive(Default)]
pub struct Fifo(Lru);

impl Eviction for Fifo {
    fn reserve(&mut self, slots: usize) {
        self.0.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, _: Slot, _: u64) {}

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        self.0.evict()
    }

    #[inline]
    fn insert(&mut self, slot: Slot, arrival: &Arrival<'_>) {
        self.0.insert(slot, arrival);
    }

    #[inline]
    fn next_victim(&self) -> Option<Slot> {
        self.0.next_victim()
    }

    fn remove(&mut self, slot: Slot) {
        self.0.remove(slot);
    }

    fn order(&self) -> Option<Vec<Slot>> {
        self.0.order()
    }
}
