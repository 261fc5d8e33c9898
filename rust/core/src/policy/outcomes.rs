//! What a cache reports about a block of requests.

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
    pub(crate) events: Events,
    profile: Profile,
}

impl Outcomes {
    pub(crate) fn new(profile: Profile, record: bool) -> Self {
        Self {
            served_by: Vec::new(),
            distances: Vec::new(),
            levels: Vec::new(),
            costs: Vec::new(),
            events: Events { changes: record.then(Vec::new), ..Events::default() },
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
        self.events.changes.iter_mut().for_each(Vec::clear);
        self.events.turnover = Turnover::default();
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
        self.events.changes.is_some()
    }

    /// The request brought a copy of `item` into the cache.
    #[inline]
    pub fn admitted(&mut self, position: usize, item: Item) {
        self.events.admitted(position, item);
    }

    /// The request pushed a copy of `item` out of the cache.
    #[inline]
    pub fn evicted(&mut self, position: usize, item: Item) {
        self.events.evicted(position, item);
    }

    /// `item` had left the cache by the time the request arrived.
    #[inline]
    pub fn expired(&mut self, position: usize, item: Item) {
        self.events.expired(position, item);
    }
}

/// How often a [general](Profile::general) cache did something other than hit or miss.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Turnover {
    /// Entries that it admitted, on a miss or a set.
    pub admissions: u64,
    /// Entries that left because their timers ran out.
    pub expirations: u64,
    /// Answers that it compared or had judged.
    pub checks: u64,
}

impl std::ops::AddAssign for Turnover {
    fn add_assign(&mut self, other: Self) {
        self.admissions += other.admissions;
        self.expirations += other.expirations;
        self.checks += other.checks;
    }
}

/// What happened to the contents of the cache during a block.
#[derive(Default)]
pub(crate) struct Events {
    /// In order of position. Kept only while occupancies are recorded.
    pub changes: Option<Vec<Change>>,
    pub turnover: Turnover,
}

impl Events {
    #[inline]
    pub fn admitted(&mut self, position: usize, item: Item) {
        self.note(position + 1, item, true);
    }

    #[inline]
    pub fn evicted(&mut self, position: usize, item: Item) {
        self.note(position + 1, item, false);
    }

    #[inline]
    pub fn expired(&mut self, position: usize, item: Item) {
        self.turnover.expirations += 1;
        self.note(position, item, false);
    }

    #[inline]
    fn note(&mut self, position: usize, item: Item, enters: bool) {
        if let Some(changes) = &mut self.changes {
            changes.push(Change { position, item, enters });
        }
    }
}
