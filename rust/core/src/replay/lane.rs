//! One cache together with its counts.

use std::time::{Duration, Instant};

use super::tally::Tally;
use super::{Job, Options, Run};
use crate::policy::{Cache, Outcomes, Setting};
use crate::workload::{Numbering, Requests};
use crate::{Control, Result};

/// Block lengths. The longest keeps a block and its outcomes in the first-level cache.
const BLOCKS: std::ops::RangeInclusive<usize> = 32..=1024;
/// Blocks that take longer than this are shortened, so that cancellation is noticed.
const PATIENCE: Duration = Duration::from_millis(50);

pub(super) struct Lane {
    pub cache: Box<dyn Cache>,
    outcomes: Outcomes,
    tally: Tally,
    block: usize,
}

impl Lane {
    pub fn start(
        job: &Job<'_>,
        options: &Options,
        future: Option<Requests<'_>>,
        control: &Control,
    ) -> Result<Self> {
        let catalog = options.catalog.as_ref();
        let Options { search, record, .. } = *options;
        let setting = Setting { catalog, seed: job.seed, search, record, future, control };
        let profile = job.policy.profile();
        Ok(Self {
            cache: job.policy.start(&setting)?,
            outcomes: Outcomes::new(profile, record),
            tally: Tally::new(profile, options),
            block: *BLOCKS.start(),
        })
    }

    pub fn serve(&mut self, requests: &Requests<'_>, control: &Control) -> Result<()> {
        let (mut first, mut clock) = (0, Instant::now());
        while first < requests.items.len() {
            let block = requests.slice(first..requests.items.len().min(first + self.block));
            self.outcomes.reset(block.items.len());
            self.cache.serve(&block, &mut self.outcomes)?;
            self.tally.count(&block, &self.outcomes);
            first += block.items.len();
            control.check()?;

            let started = std::mem::replace(&mut clock, Instant::now());
            let wanted = if clock - started < PATIENCE { self.block * 2 } else { self.block / 2 };
            self.block = wanted.clamp(*BLOCKS.start(), *BLOCKS.end());
        }
        Ok(())
    }

    pub fn run(&self, numbering: &Numbering) -> Run {
        self.tally.run(numbering)
    }
}
