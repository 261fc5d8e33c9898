//! The one driver: numbers a trace's keys, hands blocks to caches and counts what they report.
//!
//! [`simulate`] and [`sweep`] take a whole trace. A [`Simulator`] takes it chunk by chunk, in
//! memory that follows the number of distinct items, and gives the same results.

mod counter;
mod gets;
mod lru_pooling;
mod run;
mod runner;
mod simulator;
mod whole_trace;

use std::num::NonZeroU64;
use std::sync::Arc;

pub use run::{Record, Run};
pub use simulator::Simulator;
pub use whole_trace::{simulate, sweep};

use crate::catalog::Catalog;
use crate::policy::{Plan, Policy, Search};
use crate::workload::{Batch, Numbering};
use crate::{Control, Result, can_allocate};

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

/// The searches of `jobs` on requests like those of `batch`, if there is a catalog to search.
fn plan<'a>(
    jobs: &[Job<'_>],
    batch: &Batch<'_>,
    options: &'a Options,
    control: &'a Control,
) -> Option<Plan<'a>> {
    let caches = jobs.iter().filter_map(|job| job.policy.search_size(batch)).collect();
    Some(Plan { catalog: options.catalog.as_ref()?, search: options.search, caches, control })
}
