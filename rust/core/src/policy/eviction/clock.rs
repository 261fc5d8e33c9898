//! CLOCK: FIFO in which an entry that was used goes round again. O(1) amortised per request.
//!
//! F. J. Corbató, "A paging experiment with the Multics system", 1968. A hit only raises the
//! entry's counter. The oldest entry leaves if its counter is zero; otherwise the counter is
//! lowered and the entry becomes the newest.

use super::{Arrival, Eviction, Slot, Victim};
use crate::policy::collections::Links;

/// The CLOCK eviction.
pub struct Clock {
    counters: Links<u8>,
    largest: u8,
}

impl Clock {
    /// Each counter has `bits` bits, of which at most 8 are used. The published policy has one.
    pub fn new(bits: u32) -> Self {
        Self { counters: Links::default(), largest: ((1u32 << bits.min(8)) - 1) as u8 }
    }
}

impl Eviction for Clock {
    fn reserve(&mut self, slots: usize) {
        self.counters.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: u64) {
        self.counters[slot] = self.counters[slot].saturating_add(1).min(self.largest);
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        loop {
            let slot = self.counters.pop_oldest(0)?;
            if self.counters[slot] == 0 {
                return Some(Victim::Gone(slot));
            }
            self.counters[slot] -= 1;
            self.counters.push(0, slot);
        }
    }

    #[inline]
    fn insert(&mut self, slot: Slot, _: &Arrival<'_>) {
        self.counters[slot] = 0;
        self.counters.push(0, slot);
    }

    #[inline]
    fn next_victim(&self) -> Option<Slot> {
        self.counters.oldest(0)
    }

    fn remove(&mut self, slot: Slot) {
        self.counters.unlink(slot);
    }
}
