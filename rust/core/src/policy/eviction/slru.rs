//! Segmented LRU: a stack of LRU lists of equal size, in which a hit climbs one list.
//!
//! R. Karedla, J. S. Love and B. G. Wherry, "Caching strategies to improve disk system
//! performance", 1994, which has two segments. A segment that overflows passes its least recent
//! entry to the one below, and victims come from the lowest. A new entry joins the lowest segment
//! that has room, so that an empty cache fills them all. O(segments) per request.

use super::{Arrival, Eviction, FIRST_SLOT, Slot, Victim};
use crate::Result;
use crate::policy::collections::Queues;

/// The SLRU eviction.
pub struct Slru {
    queues: Queues,
    segments: u8,
    segment_size: u64,
}

impl Slru {
    /// There may be up to 8 segments.
    pub fn new(capacity: u64, segments: u32) -> Result<Self> {
        ensure!(
            (1..=FIRST_SLOT).contains(&segments),
            "segments must be between 1 and {FIRST_SLOT}, got {segments}"
        );
        let segment_size = capacity / u64::from(segments);
        Ok(Self { queues: Queues::default(), segments: segments as u8, segment_size })
    }
}

impl Eviction for Slru {
    fn reserve(&mut self, slots: usize) {
        self.queues.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: u64) {
        let mut segment = (self.queues.queue(slot) + 1).min(self.segments - 1);
        self.queues.move_to(segment, slot);
        while segment > 0 && self.queues.total(segment) > self.segment_size {
            self.queues.overflow(segment, self.segment_size, segment - 1);
            segment -= 1;
        }
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        let slot = (0..self.segments).find_map(|segment| self.queues.oldest(segment))?;
        self.queues.remove(slot);
        Some(Victim::Gone(slot))
    }

    #[inline]
    fn insert(&mut self, slot: Slot, arrival: &Arrival<'_>) {
        let has_room =
            |&segment: &u8| self.queues.total(segment) + arrival.size <= self.segment_size;
        let segment = (0..self.segments).find(has_room).unwrap_or(0);
        self.queues.insert(segment, slot, arrival.size);
    }

    #[inline]
    fn next_victim(&self) -> Option<Slot> {
        self.queues.oldest(0)
    }

    fn remove(&mut self, slot: Slot) {
        self.queues.remove(slot);
    }
}
