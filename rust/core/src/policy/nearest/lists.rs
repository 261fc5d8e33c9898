//! The nearest cached item by way of neighbour lists.
//!
//! Each item has a bit mask of which of its first 64 neighbours are cached, so a hit is one
//! `trailing_zeros`. A miss pays for that: an admission or an eviction flips one bit in the mask of
//! every item that lists it. Neighbours past the 64th are walked, and only if the mask is empty.

use std::hint::select_unpredictable;
use std::sync::Arc;

use super::{Coin, Finder};
use crate::catalog::index::{Index, Listings, Neighbor, RANKED};
use crate::catalog::{Acceptance, Neighbors};
use crate::{Control, Item, Result, simd};

pub(super) struct Lists {
    index: Arc<Index>,
    /// The chance of acceptance for each entry of the lists; empty if it is always 1.
    chances: Vec<f64>,
    /// Little-endian, so that a flip touches a single byte.
    masks: Vec<[u8; 8]>,
}

impl Lists {
    pub fn new(neighbors: &Neighbors, acceptance: &Acceptance, cached: &[Item]) -> Result<Self> {
        // The driver has built the index of the widest lists, where that could take long.
        let index = neighbors.index(&Control::default())?;
        let chances = match acceptance {
            Acceptance::Always => Vec::new(),
            _ => acceptance.of_lists(neighbors)?,
        };
        let mut lists = Self { index, chances, masks: vec![[0; 8]; neighbors.len()] };
        cached.iter().for_each(|&item| lists.finder(&[]).insert(item));
        Ok(lists)
    }

    /// A finder for the given requests.
    #[inline(always)]
    pub fn finder<'a>(&'a mut self, items: &'a [Item]) -> impl Finder {
        let Self { index, chances, masks } = self;
        let Index { entries, listings, starts } = &**index;
        Lookup { starts: &starts[..=masks.len()], masks, entries, listings, chances, items }
    }
}

/// The lists as slices, which the compiler can keep in registers.
struct Lookup<'a> {
    masks: &'a mut [[u8; 8]],
    starts: &'a [(u32, u32)],
    entries: &'a [Neighbor],
    listings: &'a [Listings],
    chances: &'a [f64],
    items: &'a [Item],
}

impl Lookup<'_> {
    #[inline(always)]
    fn mask(&self, item: Item) -> u64 {
        u64::from_le_bytes(self.masks[item as usize])
    }

    /// Masks change slowly, so a later request's mask says already what it will read.
    #[inline(always)]
    fn prefetch(&self, position: usize) {
        let Some(&far) = self.items.get(position + simd::AHEAD) else { return };
        simd::prefetch(self.masks, far as usize);
        simd::prefetch(self.starts, far as usize);
        let near = self.items[position + simd::AHEAD / 2];
        let (mask, (first_entry, first_listing)) = (self.mask(near), self.starts[near as usize]);
        let entry =
            self.entries.as_ptr().wrapping_add((first_entry + mask.trailing_zeros()) as usize);
        let listing = self.listings.as_ptr().wrapping_add(first_listing as usize);
        simd::prefetch_address(select_unpredictable(mask == 0, listing.cast::<u8>(), entry.cast()));
    }

    #[inline(always)]
    fn flip(&mut self, item: Item) {
        let (first, end) = (self.starts[item as usize].1, self.starts[item as usize + 1].1);
        let bytes = self.masks.as_flattened_mut();
        for four in &self.listings[first as usize..end as usize] {
            for (&byte, &bit) in four.bytes.iter().zip(&four.bits) {
                bytes[byte as usize] ^= bit;
            }
        }
    }
}

impl Finder for Lookup<'_> {
    #[inline(always)]
    fn find(
        &mut self,
        position: usize,
        item: Item,
        coin: Option<&mut Coin>,
    ) -> Option<(Item, f64)> {
        self.prefetch(position);
        let (mask, first) = (self.mask(item), self.starts[item as usize].0 as usize);
        let entry = if mask != 0 {
            first + mask.trailing_zeros() as usize
        } else {
            self.expect_change(item);
            // An item is first in its own list, so bit 0 of its mask says whether it is cached.
            let cached = |&entry: &usize| self.mask(self.entries[entry].item) & 1 == 1;
            (first + RANKED..self.starts[item as usize + 1].0 as usize).find(cached)?
        };
        let Neighbor { item, distance } = self.entries[entry];
        coin.is_none_or(|coin| coin.accepts(self.chances[entry])).then_some((item, distance))
    }

    #[inline(always)]
    fn insert(&mut self, item: Item) {
        self.flip(item);
    }

    #[inline(always)]
    fn remove(&mut self, item: Item) {
        self.flip(item);
    }

    #[inline(always)]
    fn expect_change(&self, item: Item) {
        let first = self.starts[item as usize].1 as usize;
        for line in 0..2 {
            simd::prefetch(self.listings, first + line * 64 / size_of::<Listings>());
        }
    }
}
