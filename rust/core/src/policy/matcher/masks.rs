//! The nearest cached item on long neighbour lists.
//!
//! Each item has a bit mask of which of its first 64 neighbours are cached. An admission or an
//! eviction flips one bit in the mask of every item that lists it. That makes a hit one lookup,
//! however many neighbours there are: at a mean of 50, a request takes about 60% of the time of a
//! [walk](super::walk). Neighbours past the 64th are walked, and only if the mask is empty.

use std::hint::{cold_path, select_unpredictable};
use std::sync::Arc;

use super::similar::{Chance, Nearest, Status};
use super::walk::{Candidates, Unscoped, Walk};
use crate::catalog::Neighbors;
use crate::catalog::mask_index::{Index, Listings, Neighbor, RANKED};
use crate::{Control, Item, Result, simd};

/// The mean length of a list from which masks are faster than walking.
const LEAST_DEGREE: usize = 12;

pub(super) struct Masks {
    index: Arc<Index>,
    /// Little-endian, so that a flip touches a single byte.
    masks: Vec<[u8; 8]>,
}

impl Masks {
    /// Whether masks are faster than walking these lists, for so many requests. Their index costs
    /// about as much as two walks for each item, unless they have it already.
    pub fn are_faster(lists: &Neighbors, requests: u64) -> bool {
        let index_pays = lists.has_index() || requests >= 2 * lists.len() as u64;
        index_pays && lists.indices().len() >= LEAST_DEGREE * lists.len()
    }

    /// The masks of a cache that holds `cached`.
    pub fn new(lists: &Neighbors, cached: &[Item]) -> Result<Self> {
        // The driver has built the index of the widest lists, where that could take long.
        let index = lists.index(&Control::default())?;
        let mut masks = Self { index, masks: vec![[0; 8]; lists.len()] };
        let candidates = Candidates::of_lists(lists, &[], &[]);
        cached.iter().for_each(|&item| masks.lookup(candidates).toggle(item));
        Ok(masks)
    }

    /// The search for one block, given its candidates from the same lists.
    #[inline(always)]
    pub fn lookup<'a>(&'a mut self, candidates: Candidates<'a>) -> impl Nearest {
        let (Self { index, masks }, items) = (self, candidates.rows);
        let Index { entries, listings, starts } = &**index;
        let walk = Walk { candidates, scope: Unscoped };
        Lookup { starts: &starts[..=masks.len()], masks, entries, listings, items, walk }
    }
}

/// The lists as slices, which the compiler can keep in registers.
struct Lookup<'a> {
    masks: &'a mut [[u8; 8]],
    starts: &'a [(u32, u32)],
    entries: &'a [Neighbor],
    listings: &'a [Listings],
    items: &'a [Item],
    /// Ghosts have no masks.
    walk: Walk<'a, Unscoped>,
}

impl Lookup<'_> {
    #[inline(always)]
    fn mask(&self, item: Item) -> u64 {
        u64::from_le_bytes(self.masks[item as usize])
    }

    /// Prefetches for later requests. Masks change slowly, so a later request's present mask
    /// predicts whether it will read a list entry (a hit) or its listings (a miss).
    #[inline(always)]
    fn prefetch(&self, position: usize) {
        let Some(later) = self.items.get(position..position + simd::AHEAD + 1) else { return };
        let (near, far) = (later[simd::AHEAD / 2], later[simd::AHEAD]);
        simd::prefetch(self.masks, far as usize);
        simd::prefetch(self.starts, far as usize);
        let (mask, (first_entry, first_listing)) = (self.mask(near), self.starts[near as usize]);
        let entry =
            self.entries.as_ptr().wrapping_add((first_entry + mask.trailing_zeros()) as usize);
        let listing = self.listings.as_ptr().wrapping_add(first_listing as usize);
        simd::prefetch_address(select_unpredictable(mask == 0, listing.cast::<u8>(), entry.cast()));
    }
}

impl Nearest for Lookup<'_> {
    #[inline(always)]
    fn find(
        &self,
        position: usize,
        item: Item,
        statuses: &[Status],
        chance: Option<&mut Chance>,
    ) -> Option<(Item, f64)> {
        // This lets one check of an item's index serve both tables.
        assert!(self.starts.len() > self.masks.len());
        self.prefetch(position);
        let (mask, first) = (self.mask(item), self.starts[item as usize].0 as usize);
        let index = if mask != 0 {
            first + mask.trailing_zeros() as usize
        } else {
            // The hint keeps the registers for the path of a hit, which gains about 6%.
            cold_path();
            self.expect_toggle(item);
            let is_cached =
                |&index: &usize| statuses[self.entries[index].item as usize] == Status::Cached;
            (first + RANKED..self.starts[item as usize + 1].0 as usize).find(is_cached)?
        };
        let Neighbor { item: entry, distance } = self.entries[index];
        let accepted = chance.is_none_or(|it| it.accepts(self.walk.candidates.chances[index]));
        accepted.then_some((entry, distance))
    }

    #[inline(always)]
    fn find_ghost(&self, position: usize, item: Item, statuses: &[Status]) -> Option<(Item, f64)> {
        self.walk.find_ghost(position, item, statuses)
    }

    #[inline(always)]
    fn toggle(&mut self, item: Item) {
        let (first, end) = (self.starts[item as usize].1, self.starts[item as usize + 1].1);
        let bytes = self.masks.as_flattened_mut();
        for four in &self.listings[first as usize..end as usize] {
            for (&byte, &bit) in four.bytes.iter().zip(&four.bits) {
                bytes[byte as usize] ^= bit;
            }
        }
    }

    #[inline(always)]
    fn expect_toggle(&self, item: Item) {
        let first = self.starts[item as usize].1 as usize;
        for line in 0..2 {
            simd::prefetch(self.listings, first + line * 64 / size_of::<Listings>());
        }
    }
}
