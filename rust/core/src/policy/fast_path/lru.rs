//! LRU at one capacity, as a boundary that moves along the [`Timeline`].
//!
//! The cache holds the last `capacity` live positions. Only the 64-bit word in which the oldest of
//! them lies is tracked: an item last requested in a later word hits, and one in an earlier word
//! misses. Counting bits is left for the rare request that falls in the boundary word itself.

use std::hint::{cold_path, select_unpredictable};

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

    /// Returns the number of misses.
    #[inline(always)]
    fn serve_items(&mut self, items: &[Item], served_by: &mut [Item]) -> u64 {
        let Timeline { last, stale, now } = &mut self.timeline;
        let (last, stale) = (last.as_mut_slice(), stale.as_mut_slice());
        let (mut boundary, mut excess) = (self.boundary, self.excess);
        // Positions still to come count as live here, so the boundary cannot pass the present.
        let live = |word: u64| i64::from(word.count_zeros());
        let mut in_boundary = live(stale[boundary]);
        // Most misses are counted by `excess`, so the common path needs no counter of its own.
        let mut other_misses = 0;

        let (first, served_by) = (*now, &mut served_by[..items.len()]);
        for (position, &item) in items.iter().enumerate() {
            simd::prefetch_ahead(last, items, position);
            let previous = std::mem::replace(&mut last[item as usize], first + position as u32);
            while excess >= in_boundary {
                cold_path();
                excess -= in_boundary;
                other_misses += in_boundary;
                boundary += 1;
                in_boundary = live(stale[boundary]);
            }
            let (word, bit) = (previous as usize / 64, 1u64 << (previous % 64));
            served_by[position] = if word != boundary {
                let hit = word > boundary;
                // Words behind the boundary are never read again. A miss marks position 0 instead,
                // whose word is in the processor's cache.
                let (word, bit) = select_unpredictable(hit, (word, bit), (0, 1));
                stale[word] |= bit;
                excess += i64::from(!hit);
                select_unpredictable(hit, item, MISS)
            } else if previous == 0 {
                // A new item, while the cache is still filling and the boundary is in word 0.
                cold_path();
                excess += 1;
                MISS
            } else {
                cold_path();
                let older = i64::from((!stale[word] & (bit - 1)).count_ones());
                stale[word] |= bit;
                in_boundary -= 1;
                other_misses += i64::from(older < excess);
                if older >= excess { item } else { MISS }
            };
        }
        *now += items.len() as u32;
        let misses = excess - self.excess + other_misses;
        (self.boundary, self.excess) = (boundary, excess);
        misses as u64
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
                let misses = self.serve_items(requests.items, &mut outcomes.served_by);
                outcomes.events.turnover.admissions = if self.capacity > 0 { misses } else { 0 };
            },
        );
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        self.timeline.most_recent(self.capacity)
    }
}
