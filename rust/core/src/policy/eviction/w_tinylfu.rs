//! W-TinyLFU: an entry gets into the main cache only if it is more frequent than the one it ousts.
//!
//! G. Einziger, R. Friedman and B. Manes, "TinyLFU: a highly efficient cache admission policy"
//! (2017).
//!
//! New entries wait in a small LRU *window*. The main cache is a segmented LRU, in which a hit
//! moves an entry from *probation* to a *protected* list. Frequencies stop at 15 and are halved
//! regularly. O(1) amortised per request.
//!
//! The paper estimates frequencies with a sketch of hashed keys, which cannot tell that two queries
//! are near each other. Here they are exact: an entry that leaves keeps its frequency as a ghost,
//! until halving brings that to zero, and a miss takes over the frequency of the ghost it finds.

use super::{Arrival, Eviction, Slot, Victim, share};
use crate::policy::collections::Queues;

const WINDOW: u8 = 0;
const PROBATION: u8 = 1;
const PROTECTED: u8 = 2;
const GHOSTS: u8 = 3;

const MAX_FREQUENCY: u8 = 15;
const PROTECTED_SHARE: f64 = 0.8;

/// The Window-TinyLFU eviction.
pub struct WTinyLfu {
    queues: Queues,
    window_size: u64,
    protected_size: u64,
    sample: u64,
    /// The uses that the frequencies stand for; it is halved with them.
    uses: u64,
    cached: u64,
    /// The size and the earlier frequency of the entry being admitted.
    arriving: (u64, u8),
}

impl WTinyLfu {
    /// `window` is a share of the capacity, of at least one item or byte. A full cache halves the
    /// frequencies when they stand for `sample` uses per cached entry.
    pub fn new(capacity: u64, window: f64, sample: u64) -> Self {
        let window_size = share(capacity, window).max(1);
        Self {
            queues: Queues::default(),
            window_size,
            protected_size: share(capacity.saturating_sub(window_size), PROTECTED_SHARE),
            sample,
            uses: 0,
            cached: 0,
            arriving: (0, 0),
        }
    }

    #[inline]
    fn count_use(&mut self, slot: Slot, earlier: u8) {
        *self.queues.uses(slot) = (earlier + 1).min(MAX_FREQUENCY);
        self.uses += 1;
    }

    #[cold]
    fn halve_frequencies(&mut self) {
        let slots: Vec<Slot> = (WINDOW..=GHOSTS).flat_map(|it| self.queues.iter(it)).collect();
        for slot in slots {
            *self.queues.uses(slot) /= 2;
            if *self.queues.uses(slot) == 0 && self.queues.queue(slot) == GHOSTS {
                self.queues.forget(slot);
            }
        }
    }
}

impl Eviction for WTinyLfu {
    fn reserve(&mut self, slots: usize) {
        self.queues.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: u64) {
        let frequency = *self.queues.uses(slot);
        self.count_use(slot, frequency);
        let queue = if self.queues.queue(slot) == WINDOW { WINDOW } else { PROTECTED };
        self.queues.move_to(queue, slot);
        self.queues.overflow(PROTECTED, self.protected_size, PROBATION);
    }

    #[inline]
    fn miss(&mut self, arrival: &Arrival<'_>, ghost: Option<Slot>) {
        self.arriving = (arrival.size, 0);
        if let Some(ghost) = ghost {
            self.arriving.1 = *self.queues.uses(ghost);
            self.queues.remove(ghost);
        }
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        let period = self.sample.saturating_mul(self.cached);
        if self.uses >= period {
            self.halve_frequencies();
            (self.uses, self.arriving.1) = (period / 2, self.arriving.1 / 2);
        }
        let queues = &mut self.queues;
        let overflows = queues.total(WINDOW) + self.arriving.0 > self.window_size;
        let main = queues.oldest(PROBATION).or_else(|| queues.oldest(PROTECTED));
        let slot = match (queues.oldest(WINDOW), main) {
            (Some(candidate), Some(victim)) if overflows => {
                if *queues.uses(candidate) > *queues.uses(victim) {
                    queues.move_to(PROBATION, candidate);
                    victim
                } else {
                    candidate
                }
            }
            (candidate, victim) => victim.or(candidate)?,
        };
        self.cached -= 1;
        queues.move_to(GHOSTS, slot);
        if *queues.uses(slot) == 0 {
            queues.forget(slot);
        }
        Some(Victim::Ghost(slot))
    }

    #[inline]
    fn insert(&mut self, slot: Slot, arrival: &Arrival<'_>) {
        self.queues.overflow(WINDOW, self.window_size.saturating_sub(arrival.size), PROBATION);
        self.queues.insert(WINDOW, slot, arrival.size);
        self.count_use(slot, self.arriving.1);
        self.cached += 1;
    }

    fn remove(&mut self, slot: Slot) {
        self.queues.remove(slot);
        self.cached -= 1;
    }

    fn keeps_ghosts() -> bool {
        true
    }

    #[inline]
    fn next_forgotten(&mut self) -> Option<Slot> {
        self.queues.next_forgotten()
    }
}
