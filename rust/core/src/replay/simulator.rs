//! Replay of a trace that arrives in chunks. All the caches are alive at once and each chunk is
//! read once for all of them.

use std::sync::Arc;

use super::lru_pooling::Pooling;
use super::runner::Runner;
use super::{Job, Options, Run, numbering, plan};
use crate::policy::Policy;
use crate::workload::{Batch, Columns, Numbering};
use crate::{Control, Item, Result, parallel};

/// Caches that can be fed requests at any time.
pub struct Simulator {
    caches: Vec<(Arc<dyn Policy>, u64)>,
    pooling: Pooling,
    runners: Vec<Runner>,
    options: Options,
    numbering: Numbering,
    served: u64,
    /// The length that the trace had when the search method was last planned.
    reviewed: u64,
    /// Which optional columns the trace has, once a request has been seen.
    columns: Option<[bool; 7]>,
    /// Set while a batch is partly served, and left set if that fails.
    broken: bool,
}

impl Simulator {
    /// Starts an empty cache for each pair of policy and seed.
    pub fn new(
        caches: Vec<(Arc<dyn Policy>, u64)>,
        options: Options,
        control: &Control,
    ) -> Result<Self> {
        let (pooling, runners) = start(&caches, &options, &Columns::default(), control)?;
        Ok(Self {
            numbering: numbering(&jobs(&caches), &options)?,
            pooling,
            runners,
            caches,
            options,
            served: 0,
            reviewed: 0,
            columns: None,
            broken: false,
        })
    }

    /// Serves the next requests of the trace.
    ///
    /// A batch that is refused as invalid changes nothing. If serving stops midway, through
    /// cancellation or a failing callback, the counts so far can be read but no more can be fed.
    pub fn feed(&mut self, batch: &Batch<'_>, control: &Control) -> Result<()> {
        ensure!(
            !self.broken,
            "this simulator was stopped in the middle of a chunk; start a new one"
        );
        batch.check()?;
        if batch.keys.is_empty() {
            return Ok(());
        }
        let columns = batch.columns.lengths();
        for ((name, length), expected) in columns.iter().zip(self.columns.iter().flatten()) {
            ensure!(length.is_some() == *expected, "either every chunk has {name} or none has");
        }
        self.numbering.check(batch.keys, self.served)?;
        if self.served == 0 && self.caches.iter().any(|it| it.0.profile().has_shortcut) {
            // Whether those special cases apply depends on columns that were not known until now.
            (self.pooling, self.runners) =
                start(&self.caches, &self.options, &batch.columns, control)?;
        }
        self.runners.iter().try_for_each(|runner| runner.check(batch, self.served))?;

        let total = self.served + batch.keys.len() as u64;
        if total > self.reviewed + self.reviewed / 2 {
            let plan = plan(&jobs(&self.caches), batch, &self.options, control);
            plan.map(|plan| plan.for_chunk(total - self.reviewed)).transpose()?;
            self.reviewed = total;
        }

        self.broken = true;
        serve_batch(&mut self.runners, &mut self.numbering, batch, self.served, control)?;
        self.broken = false;
        self.served = total;
        self.columns = Some(columns.map(|(_, length)| length.is_some()));
        Ok(())
    }

    /// Each cache's counts so far.
    pub fn runs(&self) -> Vec<Run> {
        self.pooling.runs(self.runners.iter().map(|runner| runner.run(&self.numbering)).collect())
    }

    /// The keys in each cache; where the policy ranks them, the last to leave comes first.
    pub fn contents(&self) -> Result<Vec<Vec<u64>>> {
        ensure!(
            !self.caches.iter().any(|(policy, _)| policy.profile().lookahead.is_needed(true)),
            "the contents of a cache that looks ahead depend on requests still to come"
        );
        let key = |entry| self.numbering.key(self.numbering.item(entry));
        let keys = |entries: Vec<Item>| entries.into_iter().map(key).collect();
        Ok(self
            .pooling
            .contents(self.runners.iter().map(|runner| keys(runner.cache.contents())).collect()))
    }
}

fn jobs(caches: &[(Arc<dyn Policy>, u64)]) -> Vec<Job<'_>> {
    caches.iter().map(|(policy, seed)| Job { policy: &**policy, seed: *seed }).collect()
}

/// Starts the caches, empty, for a trace with these columns.
fn start(
    caches: &[(Arc<dyn Policy>, u64)],
    options: &Options,
    columns: &Columns<'_>,
    control: &Control,
) -> Result<(Pooling, Vec<Runner>)> {
    let jobs = jobs(caches);
    let pooling = Pooling::new(&jobs, options, columns);
    let shortlists = match plan(&jobs, &Batch::new(&[]), options, control) {
        Some(plan) => plan.for_stream()?,
        None => None,
    };
    let start = |job| Runner::start(job, options, columns, None, shortlists.as_ref(), control);
    let runners = pooling.runners(&jobs).iter().map(start).collect::<Result<_>>()?;
    Ok((pooling, runners))
}

/// Numbers a batch piece by piece and has every runner serve each piece.
pub(super) fn serve_batch(
    runners: &mut [Runner],
    numbering: &mut Numbering,
    batch: &Batch<'_>,
    first: u64,
    control: &Control,
) -> Result<()> {
    // One cache takes pieces that stay in the processor's cache. Several take long ones, since each
    // piece ends with the threads waiting for one another.
    let piece = if runners.len() > 1 { 1 << 20 } else { 1 << 13 };
    let mut items = vec![0; piece.min(batch.keys.len())];
    control.begin((batch.keys.len() * runners.len()) as u64);
    for start in (0..batch.keys.len()).step_by(piece) {
        let part = batch.slice(start..batch.keys.len().min(start + piece));
        let (items, first) = (&mut items[..part.keys.len()], first + start as u64);
        numbering.number(&part, first, items)?;
        let requests = numbering.requests(&part, first, items);
        parallel::try_for_each(&mut *runners, |runner| {
            runner.serve(&requests, control)?;
            control.advance(part.keys.len() as u64)
        })?;
    }
    Ok(())
}
