//! 2Q: an entry is kept for long only if it is requested again after it has left.
//!
//! The full version in T. Johnson and D. Shasha, "2Q: a low overhead high performance buffer
//! management replacement algorithm", VLDB 1994. New entries pass through a FIFO queue (the paper's
//! A1in) and leave ghosts (A1out). A miss that finds a ghost is admitted to the main LRU list (Am).
//! O(1) per request.

use super::{Arrival, Eviction, Slot, Victim, share};
use crate::policy::collections::Queues;

const RECENT: u8 = 0;
const MAIN: u8 = 1;
const GHOSTS: u8 = 2;

/// The 2Q eviction.
pub struct TwoQ {
    queues: Queues,
    recent_size: u64,
    ghost_size: u64,
    /// The queue that the entry being admitted will join.
    destination: u8,
}

impl TwoQ {
    /// `recent` and `ghosts` are the sizes of those queues, as shares of the capacity.
    pub fn new(capacity: u64, recent: f64, ghosts: f64) -> Self {
        let (recent_size, ghost_size) = (share(capacity, recent), share(capacity, ghosts));
        Self { queues: Queues::default(), recent_size, ghost_size, destination: RECENT }
    }
}

impl Eviction for TwoQ {
    fn reserve(&mut self, slots: usize) {
        self.queues.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: u64) {
        if self.queues.queue(slot) == MAIN {
            self.queues.move_to(MAIN, slot);
        }
    }

    #[inline]
    fn miss(&mut self, _: &Arrival<'_>, ghost: Option<Slot>) {
        self.destination = RECENT;
        if let Some(ghost) = ghost {
            self.queues.remove(ghost);
            self.destination = MAIN;
        }
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        if self.queues.total(RECENT) <= self.recent_size
            && let Some(slot) = self.queues.oldest(MAIN)
        {
            self.queues.remove(slot);
            return Some(Victim::Gone(slot));
        }
        let slot = self.queues.oldest(RECENT)?;
        self.queues.move_to(GHOSTS, slot);
        self.queues.trim_ghosts(GHOSTS, self.ghost_size);
        Some(Victim::Ghost(slot))
    }

    #[inline]
    fn insert(&mut self, slot: Slot, arrival: &Arrival<'_>) {
        self.queues.insert(self.destination, slot, arrival.size);
    }

    fn remove(&mut self, slot: Slot) {
        self.queues.remove(slot);
    }

    fn keeps_ghosts() -> bool {
        true
    }

    #[inline]
    fn next_forgotten(&mut self) -> Option<Slot> {
        self.queues.next_forgotten()
    }
}
