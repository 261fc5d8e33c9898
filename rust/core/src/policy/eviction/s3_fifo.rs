//! S3-FIFO: a small queue removes new entries quickly unless they are used.
//!
//! J. Yang et al., "FIFO queues are all you need for cache eviction", SOSP 2023. An entry that
//! reaches the end of the small queue with enough hits moves to the main queue, which is a CLOCK
//! with two-bit counters; the others leave ghosts. A miss that finds a ghost is admitted to the
//! main queue, as is what overflows the small queue before the first eviction. O(1) amortised per
//! request.

use super::{Arrival, Eviction, Slot, Victim, share};
use crate::policy::collections::Queues;

const SMALL: u8 = 0;
const MAIN: u8 = 1;
const GHOSTS: u8 = 2;
const MAX_USES: u8 = 3;

/// The S3-FIFO eviction.
pub struct S3Fifo {
    queues: Queues,
    small_size: u64,
    main_size: u64,
    ghost_size: u64,
    threshold: u8,
    has_evicted: bool,
    /// Whether the entry being admitted found a ghost.
    is_returning: bool,
}

impl S3Fifo {
    /// `small` and `ghosts` are the sizes of those queues, as shares of the capacity. An entry
    /// moves to the main queue if it had `threshold` hits, of which up to 3 are counted.
    pub fn new(capacity: u64, small: f64, ghosts: f64, threshold: u8) -> Self {
        let small_size = share(capacity, small);
        Self {
            queues: Queues::default(),
            small_size,
            main_size: capacity - small_size,
            ghost_size: share(capacity, ghosts),
            threshold,
            has_evicted: false,
            is_returning: false,
        }
    }
}

impl Eviction for S3Fifo {
    fn reserve(&mut self, slots: usize) {
        self.queues.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: u64) {
        let uses = self.queues.uses(slot);
        *uses = (*uses + 1).min(MAX_USES);
    }

    #[inline]
    fn miss(&mut self, _: &Arrival<'_>, ghost: Option<Slot>) {
        self.is_returning = ghost.is_some();
        if let Some(ghost) = ghost {
            self.queues.remove(ghost);
        }
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        let queues = &mut self.queues;
        self.has_evicted = true;
        if queues.total(MAIN) <= self.main_size {
            while let Some(slot) = queues.oldest(SMALL) {
                if std::mem::take(queues.uses(slot)) < self.threshold {
                    queues.move_to(GHOSTS, slot);
                    queues.trim_ghosts(GHOSTS, self.ghost_size);
                    return Some(Victim::Ghost(slot));
                }
                queues.move_to(MAIN, slot);
            }
        }
        loop {
            let slot = queues.oldest(MAIN)?;
            if *queues.uses(slot) == 0 {
                queues.remove(slot);
                return Some(Victim::Gone(slot));
            }
            *queues.uses(slot) -= 1;
            queues.move_to(MAIN, slot);
        }
    }

    #[inline]
    fn insert(&mut self, slot: Slot, arrival: &Arrival<'_>) {
        let overflows = !self.has_evicted && self.queues.total(SMALL) >= self.small_size;
        let queue = if self.is_returning || overflows { MAIN } else { SMALL };
        self.queues.insert(queue, slot, arrival.size);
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
