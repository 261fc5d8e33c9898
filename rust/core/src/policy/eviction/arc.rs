//! ARC: divides the cache between entries used once and entries used again, and adapts the split.
//!
//! N. Megiddo and D. S. Modha, "ARC: a self-tuning, low overhead replacement cache", FAST 2003.
//! There are four LRU lists: the cached entries used once (the paper's T1) and more often (T2), and
//! the ghosts of each (B1 and B2). A miss that finds a ghost shows that its side was too small, and
//! moves the target size of the first side (p) in that side's favour. O(1) per request.
//!
//! The paper drops a ghost before it evicts. Trimming the ghosts after the insertion gives the same
//! lists, and also keeps them bounded when entries have sizes or expire.

use super::{Arrival, Eviction, Slot, Victim};
use crate::policy::collections::Queues;

const ONCE: u8 = 0;
const AGAIN: u8 = 1;
const ONCE_GHOSTS: u8 = 2;
const AGAIN_GHOSTS: u8 = 3;

/// The adaptive replacement eviction.
pub struct Arc {
    lists: Queues,
    capacity: u64,
    /// The size that the list of entries used once should have.
    target: f64,
    /// The list of the ghost that the entry being admitted found.
    found_in: Option<u8>,
}

impl Arc {
    /// ARC for a cache of this capacity.
    pub fn new(capacity: u64) -> Self {
        Self { lists: Queues::default(), capacity, target: 0.0, found_in: None }
    }
}

impl Eviction for Arc {
    fn reserve(&mut self, slots: usize) {
        self.lists.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: u64) {
        self.lists.move_to(AGAIN, slot);
    }

    #[inline]
    fn miss(&mut self, _: &Arrival<'_>, ghost: Option<Slot>) {
        self.found_in = ghost.map(|ghost| self.lists.queue(ghost));
        let Some(ghost) = ghost else { return };
        let [once, again] =
            [ONCE_GHOSTS, AGAIN_GHOSTS].map(|it| self.lists.total(it).max(1) as f64);
        let size = self.lists.size(ghost) as f64;
        self.target = match self.found_in {
            Some(ONCE_GHOSTS) => {
                (self.target + size * (again / once).max(1.0)).min(self.capacity as f64)
            }
            _ => (self.target - size * (once / again).max(1.0)).max(0.0),
        };
        self.lists.remove(ghost);
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        let size = self.lists.total(ONCE) as f64;
        let is_over =
            size > self.target || (size == self.target && self.found_in == Some(AGAIN_GHOSTS));
        let (slot, ghosts) = match (self.lists.oldest(ONCE), self.lists.oldest(AGAIN)) {
            (Some(slot), other) if is_over || other.is_none() => (slot, ONCE_GHOSTS),
            (_, slot) => (slot?, AGAIN_GHOSTS),
        };
        self.lists.move_to(ghosts, slot);
        Some(Victim::Ghost(slot))
    }

    #[inline]
    fn insert(&mut self, slot: Slot, arrival: &Arrival<'_>) {
        let lists = &mut self.lists;
        lists.insert(if self.found_in.is_some() { AGAIN } else { ONCE }, slot, arrival.size);
        lists.trim_ghosts(ONCE_GHOSTS, self.capacity - lists.total(ONCE));
        let others = lists.total(ONCE) + lists.total(ONCE_GHOSTS) + lists.total(AGAIN);
        lists.trim_ghosts(AGAIN_GHOSTS, self.capacity.saturating_mul(2) - others);
    }

    fn remove(&mut self, slot: Slot) {
        self.lists.remove(slot);
    }

    fn keeps_ghosts() -> bool {
        true
    }

    #[inline]
    fn next_forgotten(&mut self) -> Option<Slot> {
        self.lists.next_forgotten()
    }
}
