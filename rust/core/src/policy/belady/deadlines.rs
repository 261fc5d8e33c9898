//! Belady's rule as stated, for when victims must be named or sizes count.
//!
//! The cache is held as a set of *deadlines*, the positions at which its items are next requested.
//! A request hits if its own position is in the set, and the victim is the set's maximum. An item
//! that is not requested again gets a deadline past the end of the trace.

use hashbrown::HashMap;

use super::free_space::{Bytes, FreeSpace, Slots};
use crate::policy::{Cache, Capacity, Outcomes};
use crate::workload::{Batch, Requests};
use crate::{Control, Item, Result, simd};

/// An empty cache for `trace`.
pub(super) fn start(
    capacity: Capacity,
    trace: &Requests<'_>,
    control: &Control,
) -> Result<Box<dyn Cache>> {
    let future = Future::new(trace, control)?;
    Ok(match capacity {
        Capacity::Items(items) => Box::new(DeadlineCache::new(future, Slots::new(items))),
        Capacity::Bytes(bytes) => Box::new(DeadlineCache::new(future, Bytes::new(bytes))),
    })
}

struct Future {
    /// For each request, the position of the next one for its item, or the trace's length plus the
    /// item if there is none.
    deadlines: Vec<u32>,
    item_count: usize,
}

impl Future {
    fn new(trace: &Requests<'_>, control: &Control) -> Result<Self> {
        const BLOCK: usize = 1 << 20;

        let (length, item_count) = (trace.items.len(), trace.item_count);
        ensure!(
            length + item_count <= u32::MAX as usize,
            "Belady takes at most {} requests and items together",
            u32::MAX
        );
        let mut next: Vec<u32> = (length as u32..(length + item_count) as u32).collect();
        let mut deadlines = vec![0; length];
        let blocks = deadlines.chunks_mut(BLOCK).zip(trace.items.chunks(BLOCK));
        for (block, (deadlines, items)) in blocks.enumerate().rev() {
            for (offset, (deadline, &item)) in deadlines.iter_mut().zip(items).enumerate().rev() {
                simd::prefetch(&next, items[offset.saturating_sub(simd::AHEAD)] as usize);
                let position = (block * BLOCK + offset) as u32;
                *deadline = std::mem::replace(&mut next[item as usize], position);
            }
            control.check()?;
        }
        Ok(Self { deadlines, item_count })
    }
}

struct DeadlineCache<R> {
    future: Future,
    /// Deadlines that have passed are left in: they are below every current one.
    cached: MaxSet,
    /// The item that each current deadline belongs to.
    owners: HashMap<u32, Item>,
    space: R,
}

impl<R: FreeSpace> DeadlineCache<R> {
    fn new(future: Future, mut space: R) -> Self {
        space.reserve(future.item_count);
        let cached = MaxSet::new(future.deadlines.len() + future.item_count);
        Self { future, cached, owners: HashMap::new(), space }
    }
}

impl<R: FreeSpace> Cache for DeadlineCache<R> {
    fn check(&self, batch: &Batch<'_>, _: u64) -> Result<()> {
        self.space.check(batch)
    }

    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        let Self { future, cached, owners, space } = self;
        let deadlines = &future.deadlines[requests.first as usize..];
        for (position, (&item, &deadline)) in requests.items.iter().zip(deadlines).enumerate() {
            if let Some(&later) = deadlines.get(position + simd::AHEAD) {
                simd::prefetch(&cached.levels[0], later as usize / 64);
            }
            let now = requests.first as u32 + position as u32;
            if cached.contains(now) {
                outcomes.hit(position, item);
                owners.remove(&now);
            } else if let Some(size) = space.size(requests, position) {
                while !space.has(size)
                    && let Some(victim) = owners.remove(&cached.pop_max())
                {
                    space.release(victim);
                    outcomes.evicted(position, victim);
                }
                space.take(item, size);
                outcomes.admitted(position, item);
            } else {
                continue;
            }
            cached.insert(deadline);
            owners.insert(deadline, item);
        }
        Ok(())
    }
}

/// A set of integers as a forest of 64-bit words: a bit is set if the word under it is not zero.
/// The depth is fixed so that the loops unroll; one tree spans 2^24 integers.
struct MaxSet {
    /// The bits themselves first, the roots last.
    levels: [Vec<u64>; 4],
}

impl MaxSet {
    fn new(bound: usize) -> Self {
        Self { levels: std::array::from_fn(|level| vec![0; (bound >> (6 * level + 6)) + 1]) }
    }

    #[inline(always)]
    fn contains(&self, value: u32) -> bool {
        self.levels[0][value as usize / 64] >> (value % 64) & 1 == 1
    }

    #[inline(always)]
    fn insert(&mut self, value: u32) {
        let mut bit = value as usize;
        for level in &mut self.levels {
            level[bit / 64] |= 1 << (bit % 64);
            bit /= 64;
        }
    }

    /// Takes the largest value out of a set that is not empty.
    #[inline(always)]
    fn pop_max(&mut self) -> u32 {
        let [bits, low, high, roots] = &mut self.levels;
        let mut largest = roots.iter().rposition(|&root| root != 0).unwrap_or(0);
        let path = [roots, high, low, bits].map(|level| {
            let word = &mut level[largest];
            let bit = (*word | 1).ilog2();
            largest = largest * 64 + bit as usize;
            (word, bit)
        });
        let mut emptied = true;
        for (word, bit) in path.into_iter().rev() {
            *word ^= u64::from(emptied) << bit;
            emptied = *word == 0;
        }
        largest as u32
    }
}
