//! The nearest cached item by way of neighbour lists.
//!
//! Each item has a bit mask of which of its first 64 neighbours are cached, so a hit is one
//! `trailing_zeros`. A miss pays for that: an admission or an eviction flips one bit in the mask of
//! every item that lists it. Neighbours past the 64th are walked, and only if the mask is empty.

use std::sync::Arc;

use super::{Coin, Finder, Rule};
use crate::catalog::{Acceptance, Neighbors};
use crate::policy::Outcomes;
use crate::workload::Requests;
use crate::{Item, Result};

const MASKED: usize = u64::BITS as usize;

pub(super) struct Lists {
    neighbors: Arc<Neighbors>,
    /// The chance of acceptance for each entry of the lists; empty if it is always 1.
    chances: Vec<f64>,
    masks: Vec<u64>,
    /// For each item, the masks that it appears in and its bit there, in compressed sparse rows.
    watchers: Vec<(Item, u8)>,
    bounds: Vec<usize>,
}

impl Lists {
    pub fn new(
        neighbors: Arc<Neighbors>,
        acceptance: &Acceptance,
        cached: &[Item],
    ) -> Result<Self> {
        let items = neighbors.len();
        let masked =
            |item: usize| neighbors.indices()[neighbors.span(item as Item)].iter().take(MASKED);
        let mut bounds = vec![0; items + 2];
        for &neighbor in (0..items).flat_map(masked) {
            bounds[neighbor as usize + 2] += 1;
        }
        for item in 0..items {
            bounds[item + 2] += bounds[item + 1];
        }
        let mut watchers = vec![(0, 0); bounds[items + 1]];
        for item in 0..items {
            for (rank, &neighbor) in masked(item).enumerate() {
                watchers[bounds[neighbor as usize + 1]] = (item as Item, rank as u8);
                bounds[neighbor as usize + 1] += 1;
            }
        }
        let chances = match acceptance {
            Acceptance::Always => Vec::new(),
            _ => acceptance.of_lists(&neighbors)?,
        };
        let mut lists = Self { neighbors, chances, masks: vec![0; items], watchers, bounds };
        cached.iter().for_each(|&item| lists.flip(item));
        Ok(lists)
    }

    pub fn serve(
        &mut self,
        rule: &mut impl Rule,
        coin: &mut Coin,
        requests: &Requests<'_>,
        outcomes: &mut Outcomes,
    ) {
        rule.serve(&mut Lookup { lists: self, coin }, requests, 0..requests.items.len(), outcomes);
    }

    #[inline]
    fn flip(&mut self, item: Item) {
        let span = self.bounds[item as usize]..self.bounds[item as usize + 1];
        for &(watcher, rank) in &self.watchers[span] {
            self.masks[watcher as usize] ^= 1 << rank;
        }
    }
}

struct Lookup<'a> {
    lists: &'a mut Lists,
    coin: &'a mut Coin,
}

impl Finder for Lookup<'_> {
    #[inline]
    fn find(&mut self, _: usize, item: Item) -> Option<(Item, f64)> {
        let Lists { neighbors, chances, masks, .. } = &*self.lists;
        let span = neighbors.span(item);
        let entry = match masks[item as usize] {
            // An item is first in its own list, so bit 0 of its mask says whether it is cached.
            0 => (span.start + MASKED..span.end)
                .find(|&entry| masks[neighbors.indices()[entry] as usize] & 1 == 1)?,
            mask => span.start + mask.trailing_zeros() as usize,
        };
        let accepted = chances.get(entry).is_none_or(|&chance| self.coin.accepts(chance));
        accepted.then(|| (neighbors.indices()[entry], neighbors.distances()[entry]))
    }

    #[inline]
    fn insert(&mut self, item: Item) {
        self.lists.flip(item);
    }

    #[inline]
    fn remove(&mut self, item: Item) {
        self.lists.flip(item);
    }
}
