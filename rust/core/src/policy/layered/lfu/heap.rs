//! Layers with large counts, in a priority queue whose ranks may be out of date.
//!
//! A hit only raises the layer's rank in a table. Queued ranks are thus never too high, and each is
//! corrected when it comes to the top. Most layers that LFU admits are the next to leave, so the
//! lowest few ranks are kept in a short sorted list and never enter the heap.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Item;
use crate::policy::extend_zeroed;
use crate::policy::layered::Need;

/// The length of the list in front of the heap.
const FRONT: usize = 8;

/// A cached layer. The least leaves first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// The count, the complement of the layer and the last need, in 56, 8 and 64 bits.
    rank: u128,
    item: Item,
}

impl Entry {
    #[inline]
    fn layer(self) -> usize {
        usize::from(!((self.rank >> 64) as u8))
    }
}

#[derive(Default)]
pub(super) struct LazyHeap {
    layers: usize,
    /// By item and layer: the needs counted here, and the index of the last.
    usage: Vec<[u64; 2]>,
    /// In descending order.
    front: Vec<Entry>,
    heap: BinaryHeap<Reverse<Entry>>,
}

impl LazyHeap {
    pub fn new(layers: usize) -> Self {
        Self { layers, ..Self::default() }
    }

    pub fn reserve(&mut self, item_count: usize) {
        extend_zeroed(&mut self.usage, item_count * self.layers);
    }

    /// Counts a need for a layer that is now cached.
    #[inline]
    pub fn count(&mut self, need: Need, layer: usize) {
        let [count, last] = &mut self.usage[need.item as usize * self.layers + layer];
        (*count, *last) = (*count + 1, need.now);
        if layer >= need.held || *count == 1 {
            self.push(self.entry(need.item, layer));
        }
    }

    /// Takes out the first layer that `need` does not include, and returns its item.
    #[inline]
    pub fn evict(&mut self, need: Need) -> Option<Item> {
        let mut spared = Vec::new();
        loop {
            let queued = self.pop()?;
            let current = self.entry(queued.item, queued.layer());
            if need.includes(queued.item, queued.layer()) {
                spared.push(current);
            } else if current != queued {
                self.push(current);
            } else {
                spared.into_iter().for_each(|entry| self.push(entry));
                return Some(queued.item);
            }
        }
    }

    #[inline]
    fn entry(&self, item: Item, layer: usize) -> Entry {
        let [count, last] = self.usage[item as usize * self.layers + layer];
        Entry {
            rank: u128::from(count << 8 | u64::from(!(layer as u8))) << 64 | u128::from(last),
            item,
        }
    }

    #[inline]
    fn push(&mut self, entry: Entry) {
        let mut place = self.front.len();
        self.front.push(entry);
        while place > 0 && self.front[place - 1].rank < entry.rank {
            self.front.swap(place - 1, place);
            place -= 1;
        }
        if self.front.len() > FRONT {
            self.heap.push(Reverse(self.front.remove(0)));
        }
    }

    #[inline]
    fn pop(&mut self) -> Option<Entry> {
        match (self.front.last(), self.heap.peek()) {
            (Some(front), Some(Reverse(top))) if front.rank < top.rank => self.front.pop(),
            (_, Some(_)) => self.heap.pop().map(|Reverse(top)| top),
            (_, None) => self.front.pop(),
        }
    }
}
