//! Replays a sweep's LRU caches in one pass, and hands each its own result.

use super::{Job, Options, Run};
use crate::policy::{LruCurve, Turnover};
use crate::sort_shared;
use crate::workload::Columns;

/// With fewer LRU caches than this, replaying each on a few threads is as quick as the shared pass.
const LEAST_POOLED: usize = 8;

/// Which jobs share the pass. If any do, it runs in the first runner and the other jobs follow.
pub(super) struct Pooling {
    curve: Option<LruCurve>,
    /// For each job that shares the pass, the index of its capacity, which is a level of the pass.
    levels: Vec<Option<usize>>,
}

impl Pooling {
    pub fn new(jobs: &[Job<'_>], options: &Options, columns: &Columns<'_>) -> Self {
        let wanted: Vec<_> = jobs.iter().map(|job| job.policy.profile().lru_items).collect();
        let mut capacities: Vec<u64> = wanted.iter().copied().flatten().collect();
        let needs_detail = options.record || options.window.is_some();
        let has_other_columns = columns.ops.is_some() || columns.costs.is_some();
        if capacities.len() < LEAST_POOLED || needs_detail || has_other_columns {
            return Self { curve: None, levels: vec![None; jobs.len()] };
        }
        sort_shared(&mut capacities, Ord::cmp);
        let level = |capacity: u64| capacities.partition_point(|&other| other < capacity);
        let levels = wanted.iter().map(|capacity| capacity.map(level)).collect();
        Self { curve: Some(LruCurve { capacities }), levels }
    }

    /// The job of each runner.
    pub fn runners<'a>(&'a self, jobs: &[Job<'a>]) -> Vec<Job<'a>> {
        let pooled = self.curve.iter().map(|policy| Job { policy, seed: 0 });
        let alone = jobs.iter().zip(&self.levels).filter(|(_, level)| level.is_none());
        pooled.chain(alone.map(|(job, _)| *job)).collect()
    }

    /// Each job's run, from each runner's.
    pub fn runs(&self, runners: Vec<Run>) -> Vec<Run> {
        self.spread(runners, |pooled, level, capacity| {
            let hits = pooled.levels[..=level].iter().sum();
            let admissions = if capacity > 0 { pooled.requests - hits } else { 0 };
            Run {
                turnover: Some(Turnover { admissions, ..Turnover::default() }),
                requests: pooled.requests,
                hits,
                exact_hits: hits,
                wrong_hits: pooled.wrong_hits,
                bytes: pooled
                    .bytes
                    .map(|(_, all)| (pooled.level_bytes[..=level].iter().sum(), all)),
                ..Run::default()
            }
        })
    }

    /// Each job's contents, from each runner's.
    pub fn contents(&self, runners: Vec<Vec<u64>>) -> Vec<Vec<u64>> {
        self.spread(runners, |keys, _, capacity| {
            keys[..capacity.min(keys.len() as u64) as usize].to_vec()
        })
    }

    /// `share` gets the pooled result, and a job's level and capacity.
    fn spread<T>(&self, runners: Vec<T>, share: impl Fn(&T, usize, u64) -> T) -> Vec<T> {
        let Some(curve) = &self.curve else { return runners };
        let mut runners = runners.into_iter();
        let pooled = runners.next().expect("the pass has the first runner");
        let result = |level: &Option<usize>| match *level {
            Some(level) => share(&pooled, level, curve.capacities[level]),
            None => runners.next().expect("every other job has a runner"),
        };
        self.levels.iter().map(result).collect()
    }
}
