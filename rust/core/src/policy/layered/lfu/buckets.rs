//! Layers with small counts, in one queue per count and layer.
//!
//! Every need appends the layer to the queue of its new count, so each queue is in order of last
//! need. The entry in the queue before goes stale, and is dropped when it is next looked at.

use std::collections::VecDeque;

use crate::policy::extend_zeroed;
use crate::policy::layered::Need;
use crate::{Item, simd};

/// The most queues, in words of the mask that tracks them.
const WORDS: usize = 8;
/// The count of a layer that has left the buckets for good.
const OUTGROWN: u8 = u8::MAX;

struct Bucket {
    count: u8,
    layer: usize,
    items: VecDeque<Item>,
}

pub(super) struct Buckets {
    layers: usize,
    /// The largest count that has buckets.
    limit: u8,
    /// Row-major, by item and layer.
    counts: Vec<u8>,
    /// In order of eviction.
    buckets: Vec<Bucket>,
    /// A bit for each bucket that has entries.
    occupied: [u64; WORDS],
}

impl Buckets {
    pub fn new(layers: usize) -> Self {
        let limit = (64 * WORDS / layers).min(usize::from(OUTGROWN - 1)) as u8;
        let of_count = |count| {
            (0..layers).rev().map(move |layer| Bucket { count, layer, items: VecDeque::new() })
        };
        let buckets = (1..=limit).flat_map(of_count).collect();
        Self { layers, limit, counts: Vec::new(), buckets, occupied: [0; WORDS] }
    }

    pub fn reserve(&mut self, item_count: usize) {
        extend_zeroed(&mut self.counts, item_count * self.layers);
    }

    #[inline(always)]
    pub fn prefetch(&self, item: Item) {
        simd::prefetch(&self.counts, item as usize * self.layers);
    }

    /// Counts a need for a layer that is now cached. False if the layer has outgrown the buckets.
    #[inline(always)]
    pub fn count(&mut self, item: Item, layer: usize) -> bool {
        let count = &mut self.counts[item as usize * self.layers + layer];
        if *count >= self.limit {
            *count = OUTGROWN;
            return false;
        }
        *count += 1;
        let index = usize::from(*count) * self.layers - 1 - layer;
        let bucket = &mut self.buckets[index];
        if bucket.items.len() == bucket.items.capacity() {
            bucket.make_room(&self.counts, self.layers);
        }
        bucket.items.push_back(item);
        self.occupied[index / 64] |= 1 << (index % 64);
        true
    }

    /// Takes out the first layer that `need` does not include, and returns its item. Those that it
    /// includes are dropped on the way, as they are about to be counted and entered again.
    #[inline(always)]
    pub fn evict(&mut self, need: Need) -> Option<Item> {
        for (word, occupied) in self.occupied.iter_mut().enumerate() {
            while *occupied != 0 {
                let bit = occupied.trailing_zeros() as usize;
                let bucket = &mut self.buckets[64 * word + bit];
                let item = bucket.items.pop_front()?;
                *occupied ^= u64::from(bucket.items.is_empty()) << bit;
                let count = self.counts[item as usize * self.layers + bucket.layer];
                if count == bucket.count && !need.includes(item, bucket.layer) {
                    return Some(item);
                }
            }
        }
        None
    }
}

impl Bucket {
    /// Drops the stale entries, so that memory follows the number of cached layers.
    #[cold]
    fn make_room(&mut self, counts: &[u8], layers: usize) {
        self.items.retain(|&item| counts[item as usize * layers + self.layer] == self.count);
        self.items.reserve(self.items.len() + 64);
    }
}
