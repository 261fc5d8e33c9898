//! Replays a sweep's LRU caches in one pass, and hands each its own result.

use super::{Job, Options, Run};
use crate::policy::{LruCurve, Turnover};
use crate::workload::Columns;

/// The pass costs about as much as this many caches take on a few threads.
const LEAST_POOLED: usize = 8;

/// Which jobs share the pass. If any do, it runs in the first lane and the other jobs follow.
pub(super) struct Pooling {
    curve: Option<LruCurve>,
    /// For each job that shares the pass, the index of its capacity.
    seats: Vec<Option<usize>>,
}

impl Pooling {
    pub fn new(jobs: &[Job<'_>], options: &Options, columns: &Columns<'_>) -> Self {
        let wanted: Vec<_> = jobs.iter().map(|job| job.policy.profile().lru_items).collect();
        let mut capacities: Vec<u64> = wanted.iter().copied().flatten().collect();
        let needs_detail = options.record || options.window.is_some();
        let has_other_columns = columns.ops.is_some() || columns.costs.is_some();
        if capacities.len() < LEAST_POOLED || needs_detail || has_other_columns {
            return Self { curve: None, seats: vec![None; jobs.len()] };
        }
        capacities.sort_unstable();
        let seat = |capacity: u64| capacities.partition_point(|&other| other < capacity);
        let seats = wanted.iter().map(|capacity| capacity.map(seat)).collect();
        Self { curve: Some(LruCurve { capacities }), seats }
    }

    /// The job of each lane.
    pub fn lanes<'a>(&'a self, jobs: &[Job<'a>]) -> Vec<Job<'a>> {
        let pooled = self.curve.iter().map(|policy| Job { policy, seed: 0 });
        let alone = jobs.iter().zip(&self.seats).filter(|(_, seat)| seat.is_none());
        pooled.chain(alone.map(|(job, _)| *job)).collect()
    }

    /// Each job's run, from each lane's.
    pub fn runs(&self, lanes: Vec<Run>) -> Vec<Run> {
        self.spread(lanes, |pooled, seat, capacity| {
            let hits = pooled.levels[..=seat].iter().sum();
            let admissions = if capacity > 0 { pooled.requests - hits } else { 0 };
            Run {
                turnover: Some(Turnover { admissions, ..Turnover::default() }),
                requests: pooled.requests,
                hits,
                exact_hits: hits,
                wrong_hits: pooled.wrong_hits,
                bytes: pooled.bytes.map(|(_, all)| (pooled.level_bytes[..=seat].iter().sum(), all)),
                ..Run::default()
            }
        })
    }

    /// Each job's contents, from each lane's.
    pub fn contents(&self, lanes: Vec<Vec<u64>>) -> Vec<Vec<u64>> {
        self.spread(lanes, |keys, _, capacity| {
            keys[..capacity.min(keys.len() as u64) as usize].to_vec()
        })
    }

    /// `share` gets the pooled result, and a job's seat and capacity.
    fn spread<T>(&self, lanes: Vec<T>, share: impl Fn(&T, usize, u64) -> T) -> Vec<T> {
        let Some(curve) = &self.curve else { return lanes };
        let mut lanes = lanes.into_iter();
        let pooled = lanes.next().expect("the pass has the first lane");
        let result = |seat: &Option<usize>| match *seat {
            Some(seat) => share(&pooled, seat, curve.capacities[seat]),
            None => lanes.next().expect("every other job has a lane"),
        };
        self.seats.iter().map(result).collect()
    }
}
