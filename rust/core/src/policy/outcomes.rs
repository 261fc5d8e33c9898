//! What a cache reports about a block of requests.

use std::ops::Range;

use super::Profile;
use crate::Item;

/// Stands in for the serving item of a miss.
pub const MISS: Item = Item::MAX;

/// An item entering or leaving the cache.
pub(crate) struct Change {
    /// The position of the first request to find the cache changed.
    pub position: usize,
    pub item: Item,
    pub enters: bool,
}

/// One entry per request of a block, addressed by its position in the block.
pub struct Outcomes {
    pub(crate) served_by: Vec<Item>,
    pub(crate) distances: Vec<f64>,
    pub(crate) levels: Vec<u32>,
    pub(crate) costs: Vec<f64>,
    /// Kept only while occupancies are recorded.
    pub(crate) changes: Option<Vec<Change>>,
    profile: Profile,
}

impl Outcomes {
    pub(crate) fn new(profile: Profile, record: bool) -> Self {
        Self {
            served_by: Vec::new(),
            distances: Vec::new(),
            levels: Vec::new(),
            costs: Vec::new(),
            changes: record.then(Vec::new),
            profile,
        }
    }

    /// Starts a block of `requests` misses.
    pub(crate) fn reset(&mut self, requests: usize) {
        fn refill<T: Copy>(column: &mut Vec<T>, used: bool, length: usize, value: T) {
            column.clear();
            column.resize(if used { length } else { 0 }, value);
        }

        refill(&mut self.served_by, true, requests, MISS);
        refill(&mut self.distances, self.profile.approximate, requests, 0.0);
        refill(&mut self.levels, self.profile.levels > 0, requests, 0);
        refill(&mut self.costs, self.profile.costs, requests, 0.0);
        self.changes.iter_mut().for_each(Vec::clear);
    }

    /// The request was served by `item`.
    #[inline]
    pub fn hit(&mut self, position: usize, item: Item) {
        self.served_by[position] = item;
    }

    /// The request was served by `item` at `distance`. For [approximate](Profile::approximate)
    /// policies.
    #[inline]
    pub fn hit_at(&mut self, position: usize, item: Item, distance: f64) {
        self.served_by[position] = item;
        self.distances[position] = distance;
    }

    /// The request ended at `level`, not at level 0. For policies with [levels](Profile::levels).
    #[inline]
    pub fn level(&mut self, position: usize, level: u32) {
        self.levels[position] = level;
    }

    /// The request cost this much. For policies with [costs](Profile::costs).
    #[inline]
    pub fn cost(&mut self, position: usize, cost: f64) {
        self.costs[position] = cost;
    }

    /// Whether admissions and evictions are looked at. A policy may skip work for them if not.
    #[inline]
    pub fn wants_changes(&self) -> bool {
        self.changes.is_some()
    }

    /// The request brought a copy of `item` into the cache.
    #[inline]
    pub fn admitted(&mut self, position: usize, item: Item) {
        Changes(self.changes.as_mut()).admitted(position, item);
    }

    /// The request pushed a copy of `item` out of the cache.
    #[inline]
    pub fn evicted(&mut self, position: usize, item: Item) {
        Changes(self.changes.as_mut()).evicted(position, item);
    }

    /// `item` had left the cache by the time the request arrived.
    #[inline]
    pub fn expired(&mut self, position: usize, item: Item) {
        Changes(self.changes.as_mut()).note(position, item, false);
    }

    /// The serving item and distance of the requests at `positions`, for a loop that cannot afford
    /// to index them.
    #[inline(always)]
    pub(super) fn answers(
        &mut self,
        positions: Range<usize>,
    ) -> (impl Iterator<Item = (&mut Item, &mut f64)>, Changes<'_>) {
        let answers =
            self.served_by[positions.clone()].iter_mut().zip(&mut self.distances[positions]);
        (answers, Changes(self.changes.as_mut()))
    }
}

/// The part of [`Outcomes`] that takes admissions and evictions.
pub(super) struct Changes<'a>(Option<&'a mut Vec<Change>>);

impl Changes<'_> {
    #[inline]
    pub fn admitted(&mut self, position: usize, item: Item) {
        self.note(position + 1, item, true);
    }

    #[inline]
    pub fn evicted(&mut self, position: usize, item: Item) {
        self.note(position + 1, item, false);
    }

    #[inline]
    fn note(&mut self, position: usize, item: Item, enters: bool) {
        if let Some(changes) = &mut self.0 {
            changes.push(Change { position, item, enters });
        }
    }
}
