//! The one driver: numbers a trace's keys, hands blocks to caches and counts what they report.
//!
//! [`simulate`] and [`sweep`] take a whole trace. A [`Simulator`] takes it chunk by chunk, in memory
//! that follows the number of distinct items, and gives the same results.

mod gets;
mod lane;
mod pooling;
mod run;
mod simulator;
mod tally;
mod whole;

use std::num::NonZeroU64;
use std::sync::Arc;

pub use run::{Record, Run};
pub use simulator::Simulator;
pub use whole::{simulate, sweep};

use crate::catalog::Catalog;
use crate::error::can_allocate;
use crate::policy::{Policy, Reach, Search, build_lists, lists_to_build};
use crate::workload::{Batch, Numbering};
use crate::{Control, Result};

/// About what a cache keeps for each item, cached or not.
const STATE_BYTES: usize = 32;

/// What is common to all the caches of one replay.
#[derive(Clone, Default)]
pub struct Options {
    /// The items. With a catalog, keys are indices into it.
    pub catalog: Option<Arc<Catalog>>,
    /// The number of leading requests that are served but left out of every count.
    pub warmup: u64,
    /// Whether to keep a [`Record`] per request and per item.
    pub record: bool,
    /// Also counts hits in consecutive windows of this many requests.
    pub window: Option<NonZeroU64>,
    /// How similarity policies find the nearest cached item.
    pub search: Search,
}

/// One cache to replay.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// Its policy.
    pub policy: &'a dyn Policy,
    /// The seed of its random choices.
    pub seed: u64,
}

/// Keys are indices if the catalog or a policy says how many items there are.
fn numbering(jobs: &[Job<'_>], options: &Options) -> Result<Numbering> {
    let mut limit = options.catalog.as_ref().map(|catalog| catalog.len());
    for items in jobs.iter().filter_map(|job| job.policy.profile().items) {
        let expected = *limit.get_or_insert(items);
        ensure!(items == expected, "a policy is given for {items} items, but there are {expected}");
    }
    if let Some(items) = limit {
        ensure!(
            can_allocate(items * STATE_BYTES),
            "replay keeps state for every item, and {items} items do not fit in memory"
        );
    }
    Ok(Numbering::new(limit))
}

/// Has the catalog build neighbour lists, which the caches then pick up, for the widest radius at
/// which they cost less than scanning `requests` requests like those of `batch`.
fn prepare_search<'a>(
    policies: impl Iterator<Item = &'a dyn Policy>,
    batch: &Batch<'_>,
    requests: u64,
    options: &Options,
    control: &Control,
) -> Result<()> {
    let Some(catalog) = &options.catalog else { return Ok(()) };
    if options.search == Search::Scan || requests == 0 {
        return Ok(());
    }
    let mut caches: Vec<Reach> = policies.filter_map(|policy| policy.reach(batch)).collect();
    caches.sort_by(|a, b| a.radius.total_cmp(&b.radius));
    while let Some(&Reach { radius, .. }) = caches.last() {
        let wanted = match options.search {
            Search::Lists => Some(radius),
            _ => lists_to_build(catalog, radius, &caches, requests),
        };
        if let Some(wanted) = wanted {
            return build_lists(catalog, (wanted, radius), &caches, requests, control);
        }
        caches.retain(|cache| cache.radius < radius);
        control.check()?;
    }
    Ok(())
}
