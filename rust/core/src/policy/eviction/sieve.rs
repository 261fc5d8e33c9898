//! SIEVE: CLOCK in which an entry that survives keeps its place. O(1) amortised per request.
//!
//! Y. Zhang et al., "SIEVE is simpler than LRU", NSDI 2024. Entries stay in order of admission, and
//! a hit marks its entry. A hand moves from older entries to newer ones, clears the marks that it
//! passes, and evicts the first entry without one.

use super::{Arrival, Eviction, Slot, Victim};
use crate::policy::collections::Links;

/// The SIEVE eviction.
#[derive(Default)]
pub struct Sieve {
    marks: Links<bool>,
    /// The next entry to examine; `None` stands for the oldest.
    hand: Option<Slot>,
}

impl Eviction for Sieve {
    fn reserve(&mut self, slots: usize) {
        self.marks.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: u64) {
        self.marks[slot] = true;
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        loop {
            let slot = self.hand.or_else(|| self.marks.oldest(0))?;
            self.hand = self.marks.newer(slot);
            if !std::mem::take(&mut self.marks[slot]) {
                self.marks.unlink(slot);
                return Some(Victim::Gone(slot));
            }
        }
    }

    #[inline]
    fn insert(&mut self, slot: Slot, _: &Arrival<'_>) {
        self.marks[slot] = false;
        self.marks.push(0, slot);
    }

    fn remove(&mut self, slot: Slot) {
        if self.hand == Some(slot) {
            self.hand = self.marks.newer(slot);
        }
        self.marks.unlink(slot);
    }
}
