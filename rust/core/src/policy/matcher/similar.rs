//! The matcher of a similarity cache: the status of each entry, and a way to find the nearest.
//!
//! Such a cache has a catalog, which takes far more memory per item than any eviction does. So each
//! entry has a fixed slot, and a hit saves the lookup of a table.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::{Match, Matcher};
use crate::Item;
use crate::policy::eviction::{FIRST_SLOT, Slot, Victim};
use crate::policy::rule::Visit;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Status {
    #[default]
    Absent,
    Cached,
    Ghost,
}

/// Finds the entry nearest to a request, given the status of every entry.
pub(super) trait Nearest {
    /// As [`Matcher::SPECIALIZED`].
    const SPECIALIZED: bool = true;

    /// The nearest cached entry within the radius and its distance, unless `chance` refuses it.
    fn find(
        &self,
        position: usize,
        entry: Item,
        statuses: &[Status],
        chance: Option<&mut Chance>,
    ) -> Option<(Item, f64)>;

    /// As [`Matcher::visit_near`].
    fn visit_near(&self, _position: usize, _statuses: &[Status], _limit: f64, _visit: Visit<'_>) {
        unreachable!("a cache with a rule uses neither masks nor the stencil")
    }

    /// The nearest ghost within the search's radius, and its distance.
    fn find_ghost(&self, position: usize, entry: Item, statuses: &[Status]) -> Option<(Item, f64)>;

    /// Notes that an entry has entered the cache or left it.
    fn toggle(&mut self, _entry: Item) {}

    /// A hint that `entry` may soon enter or leave.
    fn expect_toggle(&self, _entry: Item) {}
}

/// Accepts matches at random. It draws only for a probability under 1, so all searches draw alike.
pub(in crate::policy) struct Chance(SplitMix64);

impl Chance {
    pub fn new(seed: u64) -> Self {
        Self(SplitMix64::seed_from_u64(seed))
    }

    #[inline]
    pub fn accepts(&mut self, probability: f64) -> bool {
        probability >= 1.0 || self.0.random::<f64>() < probability
    }
}

#[inline(always)]
pub(super) fn slot_of(entry: Item) -> Slot {
    entry + FIRST_SLOT
}

#[inline(always)]
pub(super) fn entry_in(slot: Slot) -> Item {
    slot - FIRST_SLOT
}

pub(super) struct Similar<'a, N> {
    pub statuses: &'a mut [Status],
    pub nearest: N,
    /// The cache's own radius. A rule may have `nearest` look farther, but not for ghosts.
    pub radius: f64,
}

impl<N: Nearest> Matcher for Similar<'_, N> {
    const APPROXIMATE: bool = true;
    const SPECIALIZED: bool = N::SPECIALIZED;

    #[inline(always)]
    fn find(&self, position: usize, entry: Item, chance: Option<&mut Chance>) -> Option<Match> {
        let (entry, distance) = self.nearest.find(position, entry, self.statuses, chance)?;
        Some(Match { entry, slot: slot_of(entry), distance })
    }

    #[inline(always)]
    fn find_ghost(&self, position: usize, entry: Item) -> Option<Slot> {
        let (ghost, distance) = self.nearest.find_ghost(position, entry, self.statuses)?;
        (distance <= self.radius).then_some(slot_of(ghost))
    }

    #[inline(always)]
    fn visit_near(&self, position: usize, limit: f64, visit: Visit<'_>) {
        self.nearest.visit_near(position, self.statuses, limit, visit);
    }

    #[inline(always)]
    fn slot(&self, entry: Item) -> Option<Slot> {
        (self.statuses[entry as usize] == Status::Cached).then_some(slot_of(entry))
    }

    #[inline(always)]
    fn insert(&mut self, entry: Item) -> Slot {
        self.statuses[entry as usize] = Status::Cached;
        self.nearest.toggle(entry);
        slot_of(entry)
    }

    #[inline(always)]
    fn remove(&mut self, victim: Victim) -> Item {
        let entry = entry_in(victim.slot());
        self.statuses[entry as usize] = match victim {
            Victim::Gone(_) => Status::Absent,
            Victim::Ghost(_) => Status::Ghost,
        };
        self.nearest.toggle(entry);
        entry
    }

    #[inline(always)]
    fn forget(&mut self, ghost: Slot) {
        self.statuses[entry_in(ghost) as usize] = Status::Absent;
    }

    #[inline(always)]
    fn expect_removal(&self, slot: Slot) {
        self.nearest.expect_toggle(entry_in(slot));
    }
}
