//! LRU at one capacity, as a boundary that moves along the [`Timeline`].
//!
//! The cache holds the last `capacity` live positions. Only the 64-bit word in which the oldest of
//! them lies is tracked: an item last requested in a later word hits, and one in an earlier word
//! misses. Counting bits is left for the rare request that falls in the boundary word itself.

use crate::policy::collections::Timeline;
use crate::policy::{Cache, MISS, Outcomes};
use crate::workload::Requests;
use crate::{Item, Result, simd};

pub(in crate::policy) struct TimelineLru {
    capacity: u64,
    timeline: Timeline,
    /// The word that holds the oldest cached position.
    boundary: usize,
    /// The live positions from that word on, less the capacity. The oldest that many are evicted.
    excess: i64,
}

impl TimelineLru {
    pub fn new(capacity: u64) -> Self {
        let capacity = capacity.min(u32::MAX.into());
        Self { capacity, timeline: Timeline::new(), boundary: 0, excess: -(capacity as i64) }
    }

    #[inline(always)]
    fn serve_items(&mut self, items: &[Item], served_by: &mut [Item]) {
        let Timeline { last, stale, now } = &mut self.timeline;
        let (last, stale) = (last.as_mut_slice(), stale.as_mut_slice());
        let (mut boundary, mut excess) = (self.boundary, self.excess);
        // Positions still to come count as live here, so the boundary cannot pass the present.
        let live = |word: u64| i64::from(word.count_zeros());
        let mut in_boundary = live(stale[boundary]);

        for (position, (&item, served)) in items.iter().zip(served_by).enumerate() {
            simd::prefetch_ahead(last, items, position);
            while excess >= in_boundary {
                excess -= in_boundary;
                boundary += 1;
                in_boundary = live(stale[boundary]);
            }
            let previous = std::mem::replace(&mut last[item as usize], *now + position as u32);
            let (word, bit) = (previous as usize / 64, 1u64 << (previous % 64));
            if word == boundary && previous != 0 {
                let older = i64::from((!stale[word] & (bit - 1)).count_ones());
                *served = if older >= excess { item } else { MISS };
                stale[word] |= bit;
                in_boundary -= 1;
            } else {
                let hit = word > boundary;
                // Words behind the boundary are never read again. A miss marks position 0 instead,
                // whose word is in the processor's cache.
                let (word, bit) = std::hint::select_unpredictable(hit, (word, bit), (0, 1));
                stale[word] |= bit;
                *served = std::hint::select_unpredictable(hit, item, MISS);
                excess += i64::from(!hit);
            }
        }
        *now += items.len() as u32;
        (self.boundary, self.excess) = (boundary, excess);
    }
}

impl Cache for TimelineLru {
    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        simd::lightly_vectorized(
            #[inline(always)]
            || {
                if self.timeline.reserve(requests, self.boundary) {
                    self.boundary = 0;
                }
                self.serve_items(requests.items, &mut outcomes.served_by);
                let misses = outcomes.served_by.iter().map(|&server| u32::from(server == MISS));
                let admissions = if self.capacity > 0 { misses.sum::<u32>() } else { 0 };
                outcomes.events.turnover.admissions = admissions.into();
            },
        );
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        self.timeline.most_recent(self.capacity)
    }
}
