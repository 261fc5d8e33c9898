//! Belady's hits, decided as each request arrives and with no knowledge of later ones.
//!
//! Think of the cache as `capacity` slots, of which one always holds the item just requested. A
//! request for an earlier item is a hit if one of the other slots has been idle since that item was
//! last requested, because that slot could have kept the item. Of those slots it takes the one that
//! has been idle for the shortest time. This is the greedy schedule of intervals on machines, which
//! is optimal for every prefix of the trace. So is Belady's rule, and the two therefore hit on the
//! same requests.
//!
//! Each slot is represented by a live position of the [`Timeline`]: the moment since which it has
//! been idle. Only requests that may hit take a position. An item's position is the last one that
//! had been taken when the request after its own was served, since that is when it left the first
//! slot.

use std::hint::select_unpredictable;

use crate::policy::collections::Timeline;
use crate::policy::{Cache, MISS, Outcomes};
use crate::workload::Requests;
use crate::{Item, Result, simd};

/// The position of the slots that have never been used.
const UNUSED: u32 = 1;

/// An empty cache of two or more items.
pub(super) fn start(capacity: u64) -> Box<dyn Cache> {
    let mut timeline = Timeline::new();
    timeline.now = UNUSED + 1;
    Box::new(StreamingCache {
        timeline,
        exhausted: vec![0],
        spare: capacity - 2,
        floor: UNUSED,
        latest: None,
        claims: Vec::new(),
    })
}

struct StreamingCache {
    timeline: Timeline,
    /// One bit per word of the timeline, set once it has no live position.
    exhausted: Vec<u64>,
    /// The number of slots at [`UNUSED`], less one. That position stays live until the last of them
    /// is taken.
    spare: u64,
    /// No live position is before this.
    floor: u32,
    /// The item just requested.
    latest: Option<Item>,
    /// The requests of a block that may hit: the index of each, and its item's position.
    claims: Vec<(u32, u32)>,
}

impl StreamingCache {
    /// Serves the requests that need no slot, lists the others in `claims` and returns how many
    /// those are. It has no unpredictable branch.
    #[inline(always)]
    fn list_claims(&mut self, items: &[Item], served_by: &mut [Item]) -> usize {
        let Some(mut latest) = self.latest.or(items.first().copied()) else { return 0 };
        let (last, claims) = (self.timeline.last.as_mut_slice(), self.claims.as_mut_slice());
        let (floor, taken, mut count) = (self.floor, self.timeline.now - 1, 0);
        for (index, (&item, served)) in items.iter().zip(&mut *served_by).enumerate() {
            simd::prefetch_ahead(last, items, index);
            let position = last[item as usize];
            let (repeats, is_recent) = (item == latest, position >= floor);
            *served = select_unpredictable(repeats | is_recent, item, MISS);
            claims[count] = (index as u32, position);
            count += usize::from(!repeats & is_recent);
            last[latest as usize] = taken + count as u32;
            latest = item;
        }
        if self.latest.replace(latest).is_none() {
            served_by[0] = MISS;
        }
        count
    }

    /// The last live position up to `position`; 0 if there is none.
    #[inline(always)]
    fn idle_since(&self, position: u32) -> u32 {
        let (stale, word) = (&self.timeline.stale, position as usize / 64);
        match !stale[word] << (63 - position % 64) {
            0 => self.last_live_before(word).unwrap_or(0),
            live => position - live.leading_zeros(),
        }
    }

    #[inline(always)]
    fn last_live_before(&self, word: usize) -> Option<u32> {
        let mut group = word / 64;
        let mut words = !self.exhausted[group] & ((1 << (word % 64)) - 1);
        while words == 0 {
            group = group.checked_sub(1).filter(|_| group > self.floor as usize / 64 / 64)?;
            words = !self.exhausted[group];
        }
        let word = 64 * group + words.ilog2() as usize;
        Some(64 * word as u32 + (!self.timeline.stale[word]).ilog2())
    }

    #[inline(always)]
    fn retire(&mut self, position: u32) {
        let word = position as usize / 64;
        self.timeline.stale[word] |= 1 << (position % 64);
        if self.timeline.stale[word] == u64::MAX {
            self.exhausted[word / 64] |= 1 << (word % 64);
        }
    }

    #[inline(always)]
    fn serve_items(&mut self, items: &[Item], served_by: &mut [Item]) {
        for claim in 0..self.list_claims(items, served_by) {
            let (index, position) = self.claims[claim];
            match self.idle_since(position) {
                0 => {
                    served_by[index as usize] = MISS;
                    self.floor = self.floor.max(position + 1);
                    self.retire(self.timeline.now);
                }
                UNUSED if self.spare > 0 => self.spare -= 1,
                slot => self.retire(slot),
            }
            self.timeline.now += 1;
        }
    }
}

impl Cache for StreamingCache {
    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        self.claims.resize(requests.items.len(), (0, 0));
        simd::lightly_vectorized(
            #[inline(always)]
            || {
                if self.timeline.reserve(requests, 0) {
                    self.exhausted = vec![0; self.timeline.stale.len().div_ceil(64)];
                    self.floor = 1;
                }
                self.serve_items(requests.items, &mut outcomes.served_by);
            },
        );
        Ok(())
    }
}
