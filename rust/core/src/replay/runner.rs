//! One cache together with its counts.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::counter::Counter;
use super::gets::Gets;
use super::{Job, Options, Run};
use crate::catalog::Shortlists;
use crate::policy::{Cache, Outcomes, Profile, Setting};
use crate::workload::{Batch, Columns, Numbering, Requests};
use crate::{Control, Result};

/// Block lengths. The longest keeps a block and its outcomes in the first-level cache.
const BLOCKS: std::ops::RangeInclusive<usize> = 32..=1024;
/// Blocks that take longer than this are shortened, so that cancellation is noticed.
const MAX_BLOCK_TIME: Duration = Duration::from_millis(50);

pub(super) struct Runner {
    pub cache: Box<dyn Cache>,
    profile: Profile,
    outcomes: Outcomes,
    gets: Gets,
    counter: Counter,
    /// The requests that are still to be left out of the counts.
    warmup: u64,
    block: usize,
    recall: Option<f64>,
}

impl Runner {
    /// `columns` are those of the trace, or of a part of it.
    pub fn start(
        job: &Job<'_>,
        options: &Options,
        columns: &Columns<'_>,
        future: Option<Requests<'_>>,
        shortlists: Option<&Arc<Shortlists>>,
        control: &Control,
    ) -> Result<Self> {
        let (catalog, has_ops) = (options.catalog.as_ref(), columns.ops.is_some());
        let Options { search, record, warmup, .. } = *options;
        let seed = job.seed;
        let setting =
            Setting { catalog, seed, search, shortlists, record, has_ops, future, control };
        let (profile, size) = (job.policy.profile(), job.policy.search_size(&Batch::new(&[])));
        Ok(Self {
            cache: job.policy.start(&setting)?,
            profile,
            outcomes: Outcomes::new(profile, record),
            gets: Gets::default(),
            counter: Counter::new(profile, options),
            warmup,
            block: *BLOCKS.start(),
            recall: shortlists.zip(size).and_then(|(lists, size)| lists.recall(size.radius)),
        })
    }

    /// Refuses a batch that could not be served. `first` is its position in the trace.
    pub fn check(&self, batch: &Batch<'_>, first: u64) -> Result<()> {
        let Columns { ops, scopes, .. } = batch.columns;
        ensure!(ops.is_none() || self.profile.general, "this policy knows no sets or deletes");
        ensure!(scopes.is_none() || self.profile.honors_scopes(), "this policy knows no scopes");
        self.cache.check(batch, first)
    }

    pub fn serve(&mut self, requests: &Requests<'_>, control: &Control) -> Result<()> {
        let (mut first, mut clock) = (0, Instant::now());
        while first < requests.items.len() {
            // A block is either all warm-up or all counted.
            let is_counted = self.warmup == 0;
            let rows =
                if is_counted { self.block } else { self.warmup.min(self.block as u64) as usize };
            let block = requests.slice(first..requests.items.len().min(first + rows));
            self.outcomes.reset(block.items.len());
            self.cache.serve(&block, &mut self.outcomes)?;
            let gets = self.gets.of(&block, &mut self.outcomes);
            if is_counted {
                self.counter.count(&gets, &self.outcomes);
            } else {
                self.counter.warm_up(&gets, &self.outcomes);
                self.warmup -= gets.items.len() as u64;
            }
            first += block.items.len();
            control.check()?;

            let started = std::mem::replace(&mut clock, Instant::now());
            let wanted =
                if clock - started < MAX_BLOCK_TIME { self.block * 2 } else { self.block / 2 };
            self.block = wanted.clamp(*BLOCKS.start(), *BLOCKS.end());
        }
        Ok(())
    }

    pub fn run(&self, numbering: &Numbering) -> Run {
        Run { recall: self.recall, ..self.counter.run(numbering) }
    }
}
