//! The nearest cached item by way of neighbour lists.
//!
//! Each item has a bit mask of which of its first 64 neighbours are cached, so a hit is one
//! `trailing_zeros`. A miss pays for that: an admission or an eviction flips one bit in the mask of
//! every item that lists it. Neighbours past the 64th are walked, and only if the mask is empty.

use std::sync::Arc;

use super::{Coin, Finder};
use crate::catalog::index::{Index, Listings, Neighbor, RANKED};
use crate::catalog::{Acceptance, Neighbors};
use crate::{Control, Item, Result, simd};

pub(super) struct Lists {
    index: Arc<Index>,
    /// The chance of acceptance for each entry of the lists; empty if it is always 1.
    chances: Vec<f64>,
    /// One per item, and one more that ends the last item's ranges and absorbs unused flips.
    heads: Vec<Head>,
}

/// What a request reads first about its item.
#[derive(Clone, Copy)]
struct Head {
    mask: u64,
    first_entry: u32,
    first_listing: u32,
}

impl Lists {
    pub fn new(neighbors: &Neighbors, acceptance: &Acceptance, cached: &[Item]) -> Result<Self> {
        // The driver has built the index of the widest lists, where that could take long.
        let index = neighbors.index(&Control::default())?;
        let chances = match acceptance {
            Acceptance::Always => Vec::new(),
            _ => acceptance.of_lists(neighbors)?,
        };
        let head = |&(first_entry, first_listing)| Head { mask: 0, first_entry, first_listing };
        let mut lists = Self { heads: index.starts.iter().map(head).collect(), index, chances };
        cached.iter().for_each(|&item| lists.finder(&[]).insert(item));
        Ok(lists)
    }

    /// A finder for the given requests.
    #[inline(always)]
    pub fn finder<'a>(&'a mut self, items: &'a [Item]) -> impl Finder {
        let Self { index, chances, heads } = self;
        Lookup { heads, entries: &index.entries, listings: &index.listings, chances, items }
    }
}

/// The lists as slices, which the compiler can keep in registers.
struct Lookup<'a> {
    heads: &'a mut [Head],
    entries: &'a [Neighbor],
    listings: &'a [Listings],
    chances: &'a [f64],
    items: &'a [Item],
}

impl Lookup<'_> {
    /// Masks change slowly, so a later request's mask says already what it will read.
    #[inline(always)]
    fn prefetch(&self, position: usize) {
        let Some(&[near, .., far]) =
            self.items.get(position + simd::AHEAD / 2..position + simd::AHEAD)
        else {
            return;
        };
        simd::prefetch(self.heads, far as usize);
        let head = self.heads[near as usize];
        let entry = self
            .entries
            .as_ptr()
            .wrapping_add((head.first_entry + head.mask.trailing_zeros()) as usize);
        let listing = self.listings.as_ptr().wrapping_add(head.first_listing as usize);
        simd::prefetch_address(std::hint::select_unpredictable(
            head.mask == 0,
            listing.cast::<u8>(),
            entry.cast(),
        ));
    }

    #[inline(always)]
    fn flip(&mut self, item: Item) {
        let bounds = &self.heads[item as usize..][..2];
        for four in
            &self.listings[bounds[0].first_listing as usize..bounds[1].first_listing as usize]
        {
            for (&owner, &rank) in four.owners.iter().zip(&four.ranks) {
                self.heads[owner as usize].mask ^= 1 << (rank % 64);
            }
        }
    }
}

impl Finder for Lookup<'_> {
    #[inline(always)]
    fn find(&mut self, position: usize, item: Item, coin: &mut Coin) -> Option<(Item, f64)> {
        self.prefetch(position);
        let head = self.heads[item as usize];
        let entry = if head.mask != 0 {
            (head.first_entry + head.mask.trailing_zeros()) as usize
        } else {
            self.expect_change(item);
            let end = self.heads[item as usize + 1].first_entry as usize;
            // An item is first in its own list, so bit 0 of its mask says whether it is cached.
            let cached =
                |&entry: &usize| self.heads[self.entries[entry].item as usize].mask & 1 == 1;
            (head.first_entry as usize + RANKED..end).find(cached)?
        };
        let Neighbor { item, distance } = self.entries[entry];
        self.chances
            .get(entry)
            .is_none_or(|&chance| coin.accepts(chance))
            .then_some((item, distance))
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
        let first = self.heads[item as usize].first_listing as usize;
        for line in 0..4 {
            simd::prefetch(self.listings, first + line * 64 / size_of::<Listings>());
        }
    }
}
