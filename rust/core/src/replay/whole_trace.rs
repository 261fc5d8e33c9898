//! Replay of a trace that is all in memory. Each cache runs to the end and is dropped, so a long
//! sweep holds only as many caches as there are threads.

use super::lru_pooling::Pooling;
use super::runner::Runner;
use super::simulator::serve_batch;
use super::{Job, Options, Run, numbering, plan};
use crate::policy::Policy;
use crate::workload::{Batch, Requests};
use crate::{Control, Result, parallel};

/// Requests between reports of progress.
const PROGRESS_STEP: usize = 1 << 16;

/// Replays `trace` through one cache, from empty and with seed 0.
pub fn simulate(
    policy: &dyn Policy,
    trace: &Batch<'_>,
    options: &Options,
    control: &Control,
) -> Result<Run> {
    Ok(sweep(&[Job { policy, seed: 0 }], trace, options, control)?.remove(0))
}

/// Replays `trace` through each job's cache, in parallel. The runs are in the jobs' order.
pub fn sweep(
    jobs: &[Job<'_>],
    trace: &Batch<'_>,
    options: &Options,
    control: &Control,
) -> Result<Vec<Run>> {
    trace.check()?;
    let pooling = Pooling::new(jobs, options, &trace.columns);
    Ok(pooling.runs(run_each(&pooling.runners(jobs), trace, options, control)?))
}

fn run_each(
    jobs: &[Job<'_>],
    trace: &Batch<'_>,
    options: &Options,
    control: &Control,
) -> Result<Vec<Run>> {
    let mut numbering = numbering(jobs, options)?;
    let length = trace.keys.len();
    let mut shortlists = None;
    if let Some(plan) = plan(jobs, trace, options, control).filter(|plan| !plan.caches.is_empty()) {
        shortlists = plan.for_trace(trace.keys, &numbering)?;
    }
    let start = |job: &Job<'_>, future: Option<Requests<'_>>| {
        let runner =
            Runner::start(job, options, &trace.columns, future, shortlists.as_ref(), control)?;
        runner.check(trace, 0).map(|()| runner)
    };

    // One cache that need not look ahead needs no numbered copy of the trace.
    if let [job] = jobs
        && !job.policy.profile().lookahead.is_needed(options.record)
    {
        let mut runners = [start(job, None)?];
        serve_batch(&mut runners, &mut numbering, trace, 0, control)?;
        return Ok(vec![runners[0].run(&numbering)]);
    }

    let mut items = vec![0; length];
    for (first, items) in (0..).step_by(PROGRESS_STEP).zip(items.chunks_mut(PROGRESS_STEP)) {
        numbering.number(&trace.slice(first..first + items.len()), first as u64, items)?;
        control.check()?;
    }
    let requests = numbering.requests(trace, 0, &items);
    control.begin((length * jobs.len()) as u64);
    let replay = |job: &Job<'_>| {
        let mut runner = start(job, Some(requests))?;
        for first in (0..length).step_by(PROGRESS_STEP) {
            let part = requests.slice(first..length.min(first + PROGRESS_STEP));
            runner.serve(&part, control)?;
            control.advance(part.items.len() as u64)?;
        }
        Ok(runner.run(&numbering))
    };
    parallel::try_map(jobs.iter(), replay)
}
