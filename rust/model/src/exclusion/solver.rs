//! Solves for all the occupancies and the characteristic time together.
//!
//! An iteration reads only the previous iteration's values, so items are updated in parallel and in
//! no particular order.

use super::balance::{ENDLESS, Group, MAX_STEP, Sums, Traffic};
use super::nearest_cached::{BundledLists, LANES, Presence, hardness};
use super::{TOLERANCE, coupling};
use crate::adaptive_damping::{Averaging, Damper, StallMonitor, StepRules};
use crate::exponential::exp_m1;
use crate::root_finder::solve_time;
use crate::sums::{BLOCK, sum, total};
use crate::{Control, Eviction, Item, Prediction, Problem, Result, che, parallel, simd};

const GROUPS_PER_BLOCK: usize = BLOCK / LANES;

/// A neighbourhood is *jammed* once its items have this tenure (see [`Group::tenure`]), and longer
/// stays are cut short. The equations would otherwise go on packing items closer, which a real
/// cache does only over times that grow exponentially.
const JAM: f64 = 25.0;

const STEP_RULES: StepRules = StepRules {
    grow: 1.2,
    shrink: 0.5,
    min_gain: 0.02,
    max_gain: 3.0,
    momentum: 0.5,
    max_step: MAX_STEP,
    averaging: Averaging::NONE,
};

/// The gain of the time may grow large, since a thin tail of demand can put the solution many
/// orders of magnitude from the first guess.
const TIME_STEP_RULES: StepRules = StepRules {
    grow: 1.2,
    shrink: 0.5,
    min_gain: 0.5,
    max_gain: 30.0,
    momentum: 0.0,
    max_step: 15.0,
    averaging: Averaging::NONE,
};

/// What one iteration found, summed over all items.
pub(super) struct Iteration {
    pub hit_ratio: f64,
    pub residual: f64,
    /// The Newton step in ln(time) that fills the cache once the items have taken theirs.
    time_correction: f64,
}

pub(super) struct Solver<'a> {
    problem: &'a Problem,
    eviction: Eviction,
    bundles: BundledLists<'a>,
    /// The items, followed by at least one dummy item, with which short lists are padded.
    groups: Vec<Group>,
    presence: Vec<[Presence; LANES]>,
    /// The rate at which each item serves the others.
    served: Vec<[f64; LANES]>,
    monitor: StallMonitor,
    time: f64,
    time_damper: Damper,
    /// A time in which even the rarest item is requested many times. It stands for infinity.
    endless_time: f64,
    /// The capacity, if the time is to be found from it.
    capacity: Option<f64>,
}

impl<'a> Solver<'a> {
    pub fn new(
        problem: &'a Problem,
        eviction: Eviction,
        damping: f64,
        control: &Control,
    ) -> Result<Self> {
        let rarest = problem.rates.iter().copied().filter(|&rate| rate > 0.0).fold(1.0, f64::min);
        let endless_time = ENDLESS / rarest;
        let guess = Guess::new(problem);
        let (time, capacity) = match eviction {
            _ if eviction.spares(problem.most_cached()) => (endless_time, None),
            Eviction::Capacity(capacity) => (guess.time(capacity, control)?, Some(capacity)),
            Eviction::Timer { duration, .. } => (duration, None),
        };
        let occupancy = |item| guess.occupancy(item, time);
        let group = |index| Group::new(problem, index * LANES, occupancy, 1.0 / JAM, damping);
        let count = problem.len() / LANES + 1;
        let blocks = parallel::map((0..count).step_by(GROUPS_PER_BLOCK), |first| {
            (first..count.min(first + GROUPS_PER_BLOCK)).map(group).collect::<Vec<_>>()
        });
        let mut groups = Vec::with_capacity(count);
        blocks.into_iter().for_each(|block| groups.extend(block));
        let mut solver = Self {
            problem,
            eviction,
            bundles: BundledLists::new(problem, groups.len() * LANES, control)?,
            presence: groups.iter().map(Group::presence).collect(),
            served: vec![[0.0; LANES]; groups.len()],
            groups,
            monitor: StallMonitor::new(STEP_RULES, TOLERANCE),
            time,
            time_damper: Damper::new(0.0),
            endless_time,
            capacity,
        };
        solver.couple(control)?;
        Ok(solver)
    }

    /// Measures the couplings at the present occupancies.
    pub fn couple(&mut self, control: &Control) -> Result<()> {
        let capacity = self.capacity.map_or(f64::INFINITY, |capacity| capacity.max(1.0));
        let (groups, presence) = (&self.groups, self.presence.as_flattened());
        let dependence = |item: usize| groups[item / LANES].dependence[item % LANES];
        coupling::measure(self.problem, presence, dependence, capacity, &mut self.bundles, control)
    }

    /// Raises the limit on the stay of an item whose stays are longer than its neighbours', and
    /// lowers it for the others. The limit matters only in a jammed neighbourhood.
    ///
    /// A real cache comes to favour the items that serve the most, but no run is long enough for
    /// their whole advantage to take effect. The limit is therefore scaled by the 3/8th power of
    /// the ratio between the item's tenure and that of its neighbourhood.
    pub fn favor_long_stays(&mut self, control: &Control) -> Result<()> {
        let (problem, presence) = (self.problem, self.presence.as_flattened());
        let tenures = self.groups.iter().flat_map(|group| group.tenure);
        let turnover: Vec<_> = tenures.map(|tenure| 1.0 / tenure.max(1e-3) + 1e-9).collect();
        let blocks = self.groups.chunks_mut(GROUPS_PER_BLOCK).enumerate();
        parallel::try_for_each(blocks, |(block, groups)| {
            let cutoffs = groups.iter_mut().flat_map(|group| &mut group.cutoff);
            for (item, cutoff) in (block * GROUPS_PER_BLOCK * LANES..problem.len()).zip(cutoffs) {
                let (mut around, mut weights) = (0.0, 0.0);
                for entry in problem.lists.span(item as Item) {
                    let neighbor = problem.neighbor(entry);
                    let weight =
                        presence[neighbor].cached * hardness(problem.accepted(entry) as f32);
                    around += f64::from(weight) * turnover[neighbor];
                    weights += f64::from(weight);
                }
                let fourth_root = (turnover[item] * weights / around).sqrt().sqrt();
                *cutoff = fourth_root * fourth_root.sqrt() / JAM;
            }
            control.check()
        })
    }

    /// Finds every item's balance and next step.
    pub fn evaluate(&mut self, control: &Control) -> Result<Iteration> {
        let (rates, presence) = (&self.problem.rates, self.presence.as_flattened());
        self.bundles.run(presence, control)?;
        self.served.fill([0.0; LANES]);
        let demand = |item: usize| rates[item] * f64::from(presence[item].absent);
        self.bundles.spread(demand, self.served.as_flattened_mut());

        let (time, rules) = (self.time, self.monitor.rules);
        let refreshes = self.eviction.refreshes() || time == self.endless_time;
        let outcomes = self.bundles.outcomes.as_chunks().0;
        let blocks = self.groups.chunks_mut(GROUPS_PER_BLOCK).enumerate();
        let [hit_ratio, cached, moving, added, slope] = total(blocks, |(block, groups)| {
            simd::vectorized(
                #[inline(always)]
                || {
                    let mut sums = Sums::default();
                    for (index, group) in (block * GROUPS_PER_BLOCK..).zip(groups) {
                        let (presence, served) = (&self.presence[index], &self.served[index]);
                        let traffic = Traffic { presence, outcomes: &outcomes[index], served };
                        group.balance(traffic, time, refreshes, &rules, &mut sums);
                    }
                    sums.map(|lanes| sum(&lanes))
                },
            )
        });

        // A cache that is not full after `endless_time` never will be.
        let to_fill =
            self.capacity.filter(|&capacity| time < self.endless_time || cached > capacity);
        let unfilled = to_fill.map_or(0.0, |capacity| capacity - cached);
        let time_correction =
            to_fill.map_or(0.0, |_| (unfilled - added) / slope.max(f64::MIN_POSITIVE));
        let residual = (moving + unfilled.abs()) / cached.max(f64::MIN_POSITIVE);
        Ok(Iteration { hit_ratio, residual, time_correction })
    }

    /// Takes the steps that `iteration` found.
    pub fn advance(&mut self, iteration: &Iteration) {
        self.monitor.observe(iteration.residual);
        let time_step =
            self.time_damper.step(iteration.time_correction.clamp(-0.5, 0.5), &TIME_STEP_RULES);
        if time_step != 0.0 {
            self.time = (self.time * (1.0 + exp_m1(time_step))).min(self.endless_time);
        }
        let blocks = self.groups.chunks_mut(GROUPS_PER_BLOCK);
        let blocks = blocks.zip(self.presence.chunks_mut(GROUPS_PER_BLOCK));
        parallel::for_each(blocks, |(groups, presence)| {
            simd::vectorized(
                #[inline(always)]
                || {
                    for (group, presence) in groups.iter_mut().zip(presence) {
                        group.advance(time_step);
                        *presence = group.presence();
                    }
                },
            );
        });
    }

    /// The results of the last iteration.
    pub fn finish(self) -> Prediction {
        let problem = self.problem;
        let occupancy = self.groups.iter().flat_map(|group| group.occupancy);
        let mut occupancy: Vec<_> = occupancy.take(problem.len()).collect();
        let time = match self.eviction {
            Eviction::Timer { duration, .. } => duration,
            Eviction::Capacity(_) if self.time == self.endless_time => f64::INFINITY,
            Eviction::Capacity(capacity) => {
                top_up(&mut occupancy, capacity);
                self.time
            }
        };
        let hits = self.groups.iter().flat_map(|group| group.hit_probability);
        let hits = hits.zip(&occupancy).enumerate();
        let hits =
            hits.map(|(item, (hit, &own))| hit.max(if problem.is_fresh(item) { 0.0 } else { own }));
        Prediction::direct(&problem.rates, hits.collect(), occupancy, time)
    }
}

/// The first guess, which takes each neighbourhood for a group that holds one item at a time.
struct Guess {
    /// The rate of each item's neighbourhood, and the item's share of that.
    pools: Vec<(f64, f64)>,
}

impl Guess {
    fn new(problem: &Problem) -> Self {
        let pooled = problem.pooled_rates(|entry| problem.accepted(entry));
        let pool = |(pooled, &rate)| (pooled, if rate > 0.0 { rate / pooled } else { 0.0 });
        Self { pools: pooled.into_iter().zip(&problem.rates).map(pool).collect() }
    }

    /// The time at which the groups fill `capacity`, or at which nine tenths of them hold an item
    /// if that is sooner.
    fn time(&self, capacity: f64, control: &Control) -> Result<f64> {
        let most: f64 = self.pools.iter().map(|&(_, share)| share).sum();
        solve_time(capacity.min(0.9 * most), capacity, |time| {
            che::filled(&self.pools, |&pool| pool, time, control)
        })
    }

    /// A busy group starts at most 80% occupied, since the iteration recovers more slowly from
    /// occupancies that are too high than from ones that are too low.
    fn occupancy(&self, item: usize, time: f64) -> f64 {
        let (rate, share) = self.pools[item];
        let busy = che::running(rate, time);
        share * busy * (1.0 - 0.2 * busy)
    }
}

/// Makes `occupancy` sum to `capacity` exactly. The solver leaves a difference within its
/// tolerance, which is shared out in proportion to o (1 - o).
fn top_up(occupancy: &mut [f64], capacity: f64) {
    let slack: f64 = occupancy.iter().map(|o| o * (1.0 - o)).sum();
    let shift = (capacity - occupancy.iter().sum::<f64>()) / slack.max(f64::MIN_POSITIVE);
    occupancy.iter_mut().for_each(|o| *o += shift.clamp(-1.0, 1.0) * *o * (1.0 - *o));
}
