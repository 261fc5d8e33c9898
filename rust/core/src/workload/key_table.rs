//! Numbers arbitrary 64-bit keys in order of appearance.
//!
//! With many keys, a look-up is a miss in the processor's cache, and a general hash map has two
//! such misses per key. Here a key has one *home* slot. A first pass over a batch prefetches those
//! slots, a second reads them with no branch on what it finds, and a third probes linearly for the
//! keys that were not in their home slots. Popular keys tend to be inserted early, so most of them
//! are.
//!
//! On five million requests of skewed popularity, a request takes 10 ns against hashbrown's 12 ns
//! if there are ten thousand distinct keys, and 43 ns against 59 ns if there are 800,000. Inserting
//! is slower here: with 2.3 million keys, so that nearly half the requests are new, it is 133 ns
//! against 94 ns.

use std::hash::BuildHasher;
use std::hint::select_unpredictable;

use hashbrown::DefaultHashBuilder;

use crate::{Error, Item, Result, simd};

/// Keys per pass: few enough for their slots to stay in the first-level cache until the last.
const BATCH: usize = 256;

const NO_ITEM: Item = Item::MAX;

#[derive(Clone, Copy, Debug)]
struct Slot {
    key: u64,
    item: Item,
}

#[derive(Debug, Default)]
pub(super) struct KeyTable {
    /// A power of two of them, at most half full.
    slots: Vec<Slot>,
    keys: Vec<u64>,
    hasher: DefaultHashBuilder,
}

impl KeyTable {
    /// The keys, in order of appearance.
    pub fn keys(&self) -> &[u64] {
        &self.keys
    }

    /// Writes each key's number to `items`. A key under `small` is its own number, and the others
    /// are numbered from `small` on, which must be the same in every call.
    pub fn number(&mut self, keys: &[u64], small: Item, items: &mut [Item]) -> Result<()> {
        for (keys, items) in keys.chunks(BATCH).zip(items.chunks_mut(BATCH)) {
            if 2 * (self.keys.len() + BATCH) > self.slots.len() {
                self.grow(small)?;
            }
            let homes = self.homes(keys);
            let (mut absent, mut count) = ([0u8; BATCH], 0);
            for (at, ((&key, item), &home)) in keys.iter().zip(&mut *items).zip(&homes).enumerate()
            {
                // An empty slot has the key 0, and `NO_ITEM` to go with it.
                let slot = self.slots[home];
                let found = select_unpredictable(slot.key == key, slot.item, NO_ITEM);
                *item = select_unpredictable(key < small.into(), key as Item, found);
                absent[count % BATCH] = at as u8;
                count += usize::from(*item == NO_ITEM);
            }
            for at in absent[..count].iter().map(|&at| usize::from(at)) {
                let next = small + self.keys.len() as Item;
                items[at] = self.find_or_insert(keys[at], homes[at], next);
                if items[at] == next {
                    self.keys.push(keys[at]);
                }
            }
        }
        Ok(())
    }

    /// The home slots of up to a batch of keys, which start to load.
    #[inline]
    fn homes(&self, keys: &[u64]) -> [usize; BATCH] {
        let mut homes = [0; BATCH];
        for (home, key) in homes.iter_mut().zip(keys) {
            *home = self.hasher.hash_one(key) as usize & (self.slots.len() - 1);
            simd::prefetch(&self.slots, *home);
        }
        homes
    }

    #[inline]
    fn find_or_insert(&mut self, key: u64, home: usize, item: Item) -> Item {
        let (mut at, last) = (home, self.slots.len() - 1);
        loop {
            let slot = &mut self.slots[at];
            if slot.item == NO_ITEM {
                *slot = Slot { key, item };
            }
            if slot.key == key {
                return slot.item;
            }
            at = (at + 1) & last;
        }
    }

    /// Rebuilds the slots from the keys, so that the old and the new are never held together.
    fn grow(&mut self, small: Item) -> Result<()> {
        let length = (2 * (self.keys.len() + BATCH)).next_power_of_two();
        let known = self.keys.len();
        self.slots = Vec::new();
        (self.slots.try_reserve_exact(length))
            .and_then(|()| self.keys.try_reserve_exact(length / 2 - known))
            .map_err(|_| Error::Invalid(format!("memory ran out at {known} distinct items")))?;
        self.slots.resize(length, Slot { key: 0, item: NO_ITEM });
        for first in (0..known).step_by(BATCH) {
            for (index, home) in (first..known).zip(self.homes(&self.keys[first..])) {
                self.find_or_insert(self.keys[index], home, small + index as Item);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn keys_are_numbered_as_by_a_plain_map() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        for (small, stride) in [(0, 1), (100, 1), (7, 1 << 40), (0, u64::MAX)] {
            let (mut table, mut map) = (KeyTable::default(), HashMap::new());
            for length in 0..400 {
                let key = |_| random.random_range(0..20_000u64).wrapping_mul(stride);
                let keys: Vec<_> = (0..length).map(key).collect();
                let mut items = vec![0; length];
                table.number(&keys, small, &mut items).unwrap();
                for (key, item) in keys.into_iter().zip(items) {
                    let next = small + map.len() as Item;
                    let is_small = key < small.into();
                    assert_eq!(
                        item,
                        if is_small { key as Item } else { *map.entry(key).or_insert(next) }
                    );
                    assert!(is_small || table.keys()[(item - small) as usize] == key);
                }
            }
        }
    }
}
