//! What a similarity cache could reach if it knew the future: a schedule, and a bound on all
//! others.
//!
//! The caches in question start empty and hold at most `capacity` entries. On each request such a
//! cache either serves any entry within the radius, or fetches the requested item, even if it could
//! have served. It admits only what it has just fetched or been given by a set, may decline to, and
//! may drop any entry at any time. Every eviction, rule and lifetime is a special case.
//!
//! For an exact cache, Belady's rule gives the best schedule. With a radius the problem is NP-hard,
//! so the optimum is enclosed instead:
//!
//! 1. `bound` prices requests and room, and proves an upper bound from those prices.
//! 2. `plan` uses the same prices to choose when each entry should be cached.
//! 3. `schedule` replays a cache that follows the plan, and counts its hits.
//!
//! The work is sequential, apart from the search for neighbours.

mod bound;
mod plan;
mod prices;
mod problem;
mod schedule;
mod solve;
mod stays;

use problem::{Entry, Kind, Lists, Problem, Row};

use crate::catalog::{Catalog, Neighbors, lists_fit};
use crate::workload::{Batch, Numbering, op};
use crate::{Control, Item, Result, can_allocate};

/// The most rows of a trace. Sums of prices over more could overflow.
const MAX_ROWS: usize = i32::MAX as usize;
/// The memory for each row, with the plan at its narrowest.
const BYTES_PER_ROW: usize = 160;

/// The caches to consider, and how hard to try.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The most entries that are cached at once; `None` for no limit.
    pub capacity: Option<u64>,
    /// `None` if only the requested item can serve a request.
    pub radius: Option<f64>,
    /// Leading requests that do not count.
    pub warmup: u64,
    /// Roughly the most pairs of a request and a neighbour to consider, over all rounds of the
    /// bound. Less effort widens the gap. A few rounds with a few neighbours are always run.
    pub effort: u64,
}

/// Limits on the most hits that a cache can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hindsight {
    /// The requests after the warm-up.
    pub requests: u64,
    /// The hits of the best schedule found.
    pub hits: u64,
    /// No schedule has more hits than this.
    pub most_hits: u64,
}

/// Encloses the most hits that a cache can have on `trace`, with its sets, deletes and scopes.
pub fn hindsight(
    trace: &Batch<'_>,
    catalog: Option<&Catalog>,
    options: &Options,
    control: &Control,
) -> Result<Hindsight> {
    trace.check()?;
    let length = trace.keys.len();
    ensure!(
        length <= MAX_ROWS && can_allocate(length * BYTES_PER_ROW),
        "a trace of {length} rows is too long for hindsight; use a part of it"
    );
    ensure!(options.radius.is_none() || catalog.is_some(), "a radius needs a catalog");

    let entries = Entries::new(trace, catalog, options.warmup, control)?;
    let requests = entries.rows.iter().filter(|row| row.kind == Kind::Counted).count() as u64;
    let capacity = options.capacity.unwrap_or(u64::MAX).min(entries.originals.len() as u64);
    if capacity == 0 || requests == 0 {
        return Ok(Hindsight { requests, hits: 0, most_hits: 0 });
    }
    let neighbors = match catalog.zip(options.radius) {
        Some((catalog, radius)) => entries.lists(&*catalog.neighbors(radius, control)?, control)?,
        None => Lists { starts: vec![0; entries.originals.len() + 1], values: Vec::new() },
    };
    let problem = Problem { rows: &entries.rows, neighbors, capacity: capacity as usize };
    let (hits, most_hits) = solve::solve(&problem, options.effort, control)?;
    Ok(Hindsight { requests, hits, most_hits })
}

/// A trace whose entries are numbered again, in order of first appearance.
struct Entries {
    rows: Vec<Row>,
    numbering: Numbering,
    /// Each entry's number in `numbering`.
    originals: Vec<Item>,
    /// The inverse of `originals`.
    renumbered: Vec<Option<Entry>>,
}

impl Entries {
    fn new(
        trace: &Batch<'_>,
        catalog: Option<&Catalog>,
        warmup: u64,
        control: &Control,
    ) -> Result<Self> {
        /// Rows numbered between two checks for an interrupt.
        const BLOCK: usize = 1 << 16;

        let mut numbering = Numbering::new(catalog.map(Catalog::len));
        let mut numbers = vec![0; trace.keys.len()];
        for (first, block) in (0..).step_by(BLOCK).zip(numbers.chunks_mut(BLOCK)) {
            numbering.number(&trace.slice(first..first + block.len()), first as u64, block)?;
            control.check()?;
        }
        let mut renumbered = vec![None; numbering.requests(trace, 0, &numbers).item_count];
        let (mut originals, mut rows, mut gets) = (vec![], Vec::with_capacity(numbers.len()), 0);
        for (at, &number) in numbers.iter().enumerate() {
            control.check()?;
            let entry = *renumbered[number as usize].get_or_insert_with(|| {
                originals.push(number);
                (originals.len() - 1) as Entry
            });
            let op = trace.columns.ops.map_or(op::GET, |ops| ops[at]);
            gets += u64::from(op == op::GET);
            let kind = match op {
                op::GET if gets > warmup => Kind::Counted,
                op::DELETE => Kind::Delete,
                _ => Kind::Free,
            };
            rows.push(Row { entry, kind });
        }
        Ok(Self { rows, numbering, originals, renumbered })
    }

    /// For each entry, the others of its scope whose items are neighbours of its item.
    fn lists(&self, neighbors: &Neighbors, control: &Control) -> Result<Lists> {
        let mut lists = Lists::new();
        for &original in &self.originals {
            control.check()?;
            let scope = self.numbering.scope(original);
            let items = &neighbors.indices()[neighbors.span(self.numbering.item(original))][1..];
            // Scopes can multiply the pairs beyond those of the catalog's own lists.
            let pairs = lists.values.len() + items.len();
            ensure!(
                scope.is_none() || pairs <= lists.values.capacity() || lists_fit(pairs),
                "radius {} gives too many neighbour pairs over all scopes; \
                 use a smaller radius or a part of the trace",
                neighbors.radius()
            );
            lists.push(items.iter().filter_map(|&item| {
                let number = scope.map_or(Some(item), |scope| self.numbering.entry(scope, item))?;
                self.renumbered[number as usize]
            }));
        }
        Ok(lists)
    }
}
