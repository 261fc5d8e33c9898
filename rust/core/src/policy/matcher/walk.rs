//! The nearest cached entry by a walk along the request's candidates, nearest first.
//!
//! The walk keeps no state, so an admission costs it nothing, and it finds ghosts and the entries
//! of one scope in the same way. A request takes time in proportion to the candidates that it
//! passes.

use std::ops::Range;

use super::similar::{Chance, Nearest, Status};
use crate::catalog::Neighbors;
use crate::policy::rule::Visit;
use crate::workload::Numbering;
use crate::{Item, simd};

/// Candidates between two checks of whether a rule has seen enough.
const CHECK_EVERY: usize = 32;

/// For each request of a block, the items within the radius that may be cached, as compressed
/// sparse rows. A row starts with the requested item, and goes on with the nearest other.
#[derive(Clone, Copy)]
pub(super) struct Candidates<'a> {
    pub starts: &'a [usize],
    pub items: &'a [Item],
    pub distances: &'a [f64],
    /// The probability of acceptance for each of `items`. It is not read if that is always 1.
    pub chances: &'a [f64],
    /// The row of each request, from the one at position `first`.
    pub rows: &'a [u32],
    pub first: usize,
}

impl<'a> Candidates<'a> {
    /// The catalog's lists, for requests that ask for `requested`.
    pub fn of_lists(lists: &'a Neighbors, chances: &'a [f64], requested: &'a [Item]) -> Self {
        let (starts, items, distances) = (lists.indptr(), lists.indices(), lists.distances());
        Self { starts, items, distances, chances, rows: requested, first: 0 }
    }

    /// Where a request's candidates lie, without the requested item.
    #[inline(always)]
    fn others(&self, position: usize) -> Range<usize> {
        let row = self.rows[position - self.first] as usize;
        self.starts[row] + 1..self.starts[row + 1]
    }

    /// Starts loading the first `LINES` cache lines of a later request's candidates.
    #[inline(always)]
    fn prefetch<const LINES: usize>(&self, position: usize) {
        if let Some(&row) = self.rows.get(position - self.first + simd::AHEAD / 3) {
            let start = self.starts[row as usize] + 1;
            for offset in (0..LINES).map(|line| 64 * line) {
                simd::prefetch(self.items, start + offset / size_of::<Item>());
                simd::prefetch(self.distances, start + offset / size_of::<f64>());
            }
        }
    }
}

/// Says which entry an item is for a given request.
pub(super) trait Scope {
    const SPECIALIZED: bool;

    /// `None` if no such entry has been requested.
    fn entry(&self, position: usize, item: Item) -> Option<Item>;
}

/// In a trace without scopes, an item is its own entry.
pub(super) struct Unscoped;

impl Scope for Unscoped {
    const SPECIALIZED: bool = true;

    #[inline(always)]
    fn entry(&self, _: usize, item: Item) -> Option<Item> {
        Some(item)
    }
}

pub(super) struct InScope<'a> {
    pub scopes: &'a [u64],
    pub numbering: &'a Numbering,
}

impl Scope for InScope<'_> {
    const SPECIALIZED: bool = false;

    #[inline]
    fn entry(&self, position: usize, item: Item) -> Option<Item> {
        self.numbering.entry(self.scopes[position], item)
    }
}

pub(super) struct Walk<'a, S> {
    pub candidates: Candidates<'a>,
    pub scope: S,
}

impl<S: Scope> Walk<'_, S> {
    /// The index and the entry of the first other candidate that has the `wanted` status.
    #[inline(always)]
    fn first(&self, position: usize, statuses: &[Status], wanted: Status) -> Option<(usize, Item)> {
        let others = self.candidates.others(position);
        self.candidates.items[others.clone()].iter().zip(others).find_map(|(&item, index)| {
            let entry = self.scope.entry(position, item)?;
            (statuses[entry as usize] == wanted).then_some((index, entry))
        })
    }
}

impl<S: Scope> Nearest for Walk<'_, S> {
    const SPECIALIZED: bool = S::SPECIALIZED;

    #[inline(always)]
    fn find(
        &self,
        position: usize,
        entry: Item,
        statuses: &[Status],
        chance: Option<&mut Chance>,
    ) -> Option<(Item, f64)> {
        self.candidates.prefetch::<1>(position);
        if statuses[entry as usize] == Status::Cached {
            return Some((entry, 0.0));
        }
        let (index, entry) = self.first(position, statuses, Status::Cached)?;
        let accepted = chance.is_none_or(|it| it.accepts(self.candidates.chances[index]));
        accepted.then(|| (entry, self.candidates.distances[index]))
    }

    #[inline(always)]
    fn find_ghost(&self, position: usize, entry: Item, statuses: &[Status]) -> Option<(Item, f64)> {
        if statuses[entry as usize] == Status::Ghost {
            return Some((entry, 0.0));
        }
        let (index, ghost) = self.first(position, statuses, Status::Ghost)?;
        Some((ghost, self.candidates.distances[index]))
    }

    #[inline(always)]
    fn visit_near(&self, position: usize, statuses: &[Status], mut limit: f64, visit: Visit<'_>) {
        self.candidates.prefetch::<3>(position);
        let Candidates { items, distances, .. } = self.candidates;
        let others = self.candidates.others(position);
        // Distances take twice the memory of items, so most are never read.
        for first in others.clone().step_by(CHECK_EVERY) {
            if first > others.start && distances[first] > limit {
                return;
            }
            for (index, &item) in (first..).zip(&items[first..others.end.min(first + CHECK_EVERY)])
            {
                if let Some(entry) = self.scope.entry(position, item)
                    && statuses[entry as usize] == Status::Cached
                {
                    if distances[index] <= limit {
                        limit = visit(entry, distances[index]);
                    }
                    if distances[index] > limit {
                        return;
                    }
                }
            }
        }
    }
}
