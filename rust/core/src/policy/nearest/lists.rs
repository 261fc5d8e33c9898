//! The nearest cached item by way of neighbour lists.
//!
//! Each item has a bit mask of which of its first 64 neighbours are cached, so a hit is one
//! `trailing_zeros`. A miss pays for that: an admission or an eviction flips one bit in the mask of
//! every item that lists it. Neighbours past the 64th are walked, and only if the mask is empty.

use std::sync::Arc;

use super::{Coin, Finder, Rule};
use crate::catalog::index::{Index, Listing, Neighbor, RANKED};
use crate::catalog::{Acceptance, Neighbors};
use crate::policy::Outcomes;
use crate::workload::Requests;
use crate::{Item, Result, simd};

/// Lists of more bytes than this are not expected to stay in the processor's cache.
const CACHED_BYTES: usize = 1 << 18;

pub(super) struct Lists {
    index: Arc<Index>,
    /// The chance of acceptance for each entry of the lists; empty if it is always 1.
    chances: Vec<f64>,
    masks: Vec<u64>,
}

impl Lists {
    pub fn new(neighbors: &Neighbors, acceptance: &Acceptance, cached: &[Item]) -> Result<Self> {
        let index = neighbors.index();
        let entries = &index.lists.entries;
        let chances = match acceptance {
            Acceptance::Always => Vec::new(),
            _ => acceptance
                .of_entries(entries.iter().map(|n| (n.offset != 0).then(|| n.distance())))?,
        };
        let mut masks = vec![0; neighbors.len()];
        for &item in cached {
            flip(&mut masks, item, &index.listed_by.entries[index.listed_by.span(item)]);
        }
        Ok(Self { index, chances, masks })
    }

    pub fn serve(
        &mut self,
        rule: &mut impl Rule,
        coin: &mut Coin,
        requests: &Requests<'_>,
        outcomes: &mut Outcomes,
    ) {
        if size_of_val(&self.index.lists.entries[..]) > CACHED_BYTES {
            self.serve_with::<true>(rule, coin, requests, outcomes);
        } else {
            self.serve_with::<false>(rule, coin, requests, outcomes);
        }
    }

    fn serve_with<const PREFETCH: bool>(
        &mut self,
        rule: &mut impl Rule,
        coin: &mut Coin,
        requests: &Requests<'_>,
        outcomes: &mut Outcomes,
    ) {
        let Self { index, chances, masks } = self;
        let items = requests.items;
        simd::vectorized(
            #[inline(always)]
            || {
                let mut finder = Lookup::<PREFETCH> {
                    spans: &index.lists.spans[..masks.len()],
                    neighbors: &index.lists.entries,
                    listing_spans: &index.listed_by.spans[..masks.len()],
                    listings: &index.listed_by.entries,
                    chances,
                    masks,
                    coin,
                    items,
                };
                rule.serve(&mut finder, requests, 0..items.len(), outcomes);
            },
        );
    }
}

#[inline(always)]
fn flip(masks: &mut [u64], item: Item, listings: &[Listing]) {
    for listing in listings {
        masks[item.wrapping_add(listing.offset) as usize] ^= 1 << (listing.rank % 64);
    }
}

/// The lists while one block is served, as slices that the compiler can keep in registers.
struct Lookup<'a, const PREFETCH: bool> {
    spans: &'a [(u32, u32)],
    neighbors: &'a [Neighbor],
    listing_spans: &'a [(u32, u32)],
    listings: &'a [Listing],
    chances: &'a [f64],
    masks: &'a mut [u64],
    coin: &'a mut Coin,
    items: &'a [Item],
}

impl<const PREFETCH: bool> Lookup<'_, PREFETCH> {
    /// Masks change slowly, so a later request's mask now says which entry it will read.
    #[inline(always)]
    fn prefetch(&self, position: usize) {
        simd::prefetch_ahead(self.masks, self.items, position);
        simd::prefetch_ahead(self.spans, self.items, position);
        if let Some(&item) = self.items.get(position + simd::AHEAD / 2) {
            let rank = self.masks[item as usize].trailing_zeros() % 64;
            simd::prefetch(self.neighbors, (self.spans[item as usize].0 + rank) as usize);
        }
    }

    #[inline(always)]
    fn prefetch_listings(&self, item: Item) {
        let (start, end) = self.listing_spans[item as usize];
        for entry in (start..end).step_by(64 / size_of::<Listing>()) {
            simd::prefetch(self.listings, entry as usize);
        }
    }

    #[inline(always)]
    fn flip(&mut self, item: Item) {
        let (start, end) = self.listing_spans[item as usize];
        flip(self.masks, item, &self.listings[start as usize..end as usize]);
    }
}

impl<const PREFETCH: bool> Finder for Lookup<'_, PREFETCH> {
    #[inline(always)]
    fn find(&mut self, position: usize, item: Item) -> Option<(Item, f64)> {
        if PREFETCH {
            self.prefetch(position);
        }
        let (start, end) = self.spans[item as usize];
        let neighbor = |entry: usize| item.wrapping_add(self.neighbors[entry].offset);
        let entry = match self.masks[item as usize] {
            0 => {
                if PREFETCH {
                    self.prefetch_listings(item);
                }
                // An item is first in its own list, so bit 0 of its mask says whether it is cached.
                let cached = |&entry: &usize| self.masks[neighbor(entry) as usize] & 1 == 1;
                (start as usize + RANKED..end as usize).find(cached)?
            }
            mask => (start + mask.trailing_zeros()) as usize,
        };
        let found = (neighbor(entry), self.neighbors[entry].distance());
        self.chances.get(entry).is_none_or(|&chance| self.coin.accepts(chance)).then_some(found)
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
    fn expect_removal(&self, item: Item) {
        if PREFETCH {
            self.prefetch_listings(item);
        }
    }
}
