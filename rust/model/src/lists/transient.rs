//! The hit ratio against time, from an empty cache: Section IV-B of the paper.
//!
//! The paper's differential equations follow, for every item, the chance that it is in a list and
//! entered after each past time. They are integrated here as fluid that climbs a ladder of
//! [`Stage`]s, with a phase attached, which extends them to Markovian arrivals.
//!
//! LRU(m) is one ladder, and evicted fluid drops one rung. For h-LRU the paper needs 2^(h-1) terms,
//! since in general its lists' ages are not ordered. From an empty cache each list fills after the
//! one before and stays older, so the highest list that holds an item is state enough: list l is
//! the top of a ladder of l rungs, whose lower rungs evict in step with the earlier lists, and
//! evicted fluid drops to the ground.
//!
//! Time is counted in requests.

use super::ListCache;
use super::classes::Class;
use super::stage::{Cut, Dynamics, Fluid, Limit, Stage, Step, add};
use crate::matrix::Order;
use crate::workload::MarkovArrivals;
use crate::workload::phases::with_phases;
use crate::{Control, Result};

/// A step is at most this share of the time so far.
const STEP_OF_TIME: f64 = 1.0 / 64.0;
/// A step is also at most this share of the age of the oldest item in any list.
const STEP_OF_AGE: f64 = 1.0 / 4.0;
const FIRST_STEP: f64 = 1.0 / 1024.0;
/// Integration ends once the hit ratio has stayed this near its limit while the time doubled.
const SETTLED: f64 = 1e-6;

/// A piecewise linear hit ratio, constant after its last point.
pub(super) struct Curve {
    points: Vec<Point>,
}

#[derive(Clone, Copy, Default)]
struct Point {
    time: f64,
    hit_ratio: f64,
    /// The integral of the hit ratio up to here.
    hits: f64,
}

impl Point {
    fn extended(self, time: f64, hit_ratio: f64) -> Self {
        Self {
            time,
            hit_ratio,
            hits: self.hits + 0.5 * (self.hit_ratio + hit_ratio) * (time - self.time),
        }
    }
}

impl Curve {
    /// The mean hit ratio between two times.
    pub fn mean(&self, from: f64, to: f64) -> f64 {
        let (first, last) = (self.at(from), self.at(to));
        // Over so short a span the curve is straight, and its integrals would cancel.
        let is_short = to - from <= 1e-6 * to;
        let mean = if is_short {
            0.5 * (first.hit_ratio + last.hit_ratio)
        } else {
            (last.hits - first.hits) / (to - from)
        };
        mean.clamp(0.0, 1.0)
    }

    fn at(&self, time: f64) -> Point {
        let index = self.points.partition_point(|point| point.time <= time);
        let before = self.points[index - 1];
        let slope = self
            .points
            .get(index)
            .map_or(0.0, |after| (after.hit_ratio - before.hit_ratio) / (after.time - before.time));
        before.extended(time, before.hit_ratio + slope * (time - before.time))
    }
}

/// Integrates up to `horizon`, or until the hit ratio has settled at `limit`.
pub(super) fn integrate(
    cache: &ListCache,
    arrivals: &MarkovArrivals,
    classes: &[Class],
    limit: f64,
    horizon: f64,
    control: &Control,
) -> Result<Curve> {
    with_phases!(arrivals.phases(), |d| {
        let dynamics = classes.iter().map(|&class| {
            control.check().map(|()| Dynamics::new(class, arrivals.process(d, class.item)))
        });
        System::new(cache, dynamics.collect::<Result<_>>()?).run(limit, horizon, control)
    })
}

/// The items in no list, and the rungs above them.
struct Ladder<D: Order> {
    stages: Vec<Stage<D>>,
    /// Per stage, the evictions from above that it has yet to receive.
    owed: Vec<Fluid<D>>,
    /// Per stage, the rate of those evictions in the last step.
    falling: Vec<Fluid<D>>,
}

impl<D: Order> Ladder<D> {
    fn new(rungs: usize, dynamics: &[Dynamics<D>]) -> Self {
        let ground: Fluid<D> = dynamics.iter().map(|class| class.process.stationary()).collect();
        let none: Fluid<D> = ground.iter().map(|phases| phases.clone() * 0.0).collect();
        let mut stages = vec![Stage::new(ground, false)];
        stages.extend((1..=rungs).map(|rung| Stage::new(none.clone(), rung == rungs)));
        Self { stages, owed: vec![none.clone(); rungs + 1], falling: vec![none; rungs + 1] }
    }

    /// Goes upwards, so that a popular item can climb the whole ladder in one step.
    ///
    /// Evictions flow the other way. A stage receives them at the last step's rate, and the
    /// difference from the true amount a step later, so no fluid is in transit at a fixed point.
    fn advance(&mut self, step: &Step<D>, cache: &ListCache, sizes: &[f64], cuts: &mut [Vec<Cut>]) {
        let top = self.stages.len() - 1;
        let mut flow = self.owed[top].clone();
        for (rung, stage) in self.stages.iter_mut().enumerate() {
            add(&mut flow, 1.0, &self.owed[rung]);
            add(&mut flow, step.length, &self.falling[rung]);
            for (owed, falling) in self.owed[rung].iter_mut().zip(&mut self.falling[rung]) {
                *owed = falling.clone() * -step.length;
                falling.fill(0.0);
            }
            let Some(list) = rung.checked_sub(1) else {
                stage.advance(step, &mut flow, None);
                continue;
            };
            let (limit, lands_on) = match cache {
                ListCache::LruM { .. } => (Limit::Size(sizes[list], &mut cuts[list]), rung - 1),
                ListCache::HLru { .. } if rung == top => {
                    (Limit::Size(sizes[list], &mut cuts[list]), 0)
                }
                ListCache::HLru { .. } => (Limit::Follow(&cuts[list]), 0),
            };
            stage.advance(step, &mut flow, Some(limit));
            add(&mut self.owed[lands_on], 1.0, &stage.evicted);
            add(&mut self.falling[lands_on], 1.0 / step.length, &stage.evicted);
        }
    }
}

struct System<'a, D: Order> {
    cache: &'a ListCache,
    dynamics: Vec<Dynamics<D>>,
    /// In order of height. The last has a rung for every list.
    ladders: Vec<Ladder<D>>,
}

impl<'a, D: Order> System<'a, D> {
    fn new(cache: &'a ListCache, dynamics: Vec<Dynamics<D>>) -> Self {
        let lowest = match cache {
            ListCache::LruM { .. } => cache.lists(),
            ListCache::HLru { .. } => 1,
        };
        let ladders = (lowest..=cache.lists()).map(|rungs| Ladder::new(rungs, &dynamics)).collect();
        Self { cache, dynamics, ladders }
    }

    fn run(mut self, limit: f64, horizon: f64, control: &Control) -> Result<Curve> {
        let sizes = self.cache.sizes();
        let mut cuts = vec![Vec::new(); sizes.len()];
        let mut points = vec![Point::default()];
        let (mut now, mut length, mut last_unsettled) = (Point::default(), 0.0, 1.0);
        control.begin(horizon as u64);
        while now.time < horizon && now.time < 2.0 * last_unsettled {
            // Powers of two change seldom, and add up without rounding.
            let longest = self.longest_step(now.time).log2().floor().exp2();
            if longest != length {
                length = longest;
                for class in &mut self.dynamics {
                    control.check()?;
                    class.set_step(length);
                }
            }
            let step = Step { start: now.time, length, dynamics: &self.dynamics };
            for ladder in &mut self.ladders {
                control.check()?;
                ladder.advance(&step, self.cache, &sizes, &mut cuts);
            }
            now = now.extended(now.time + length, self.hit_ratio());
            control.advance(now.time.min(horizon) as u64 - step.start as u64)?;

            if (now.hit_ratio - limit).abs() > SETTLED {
                last_unsettled = now.time.max(1.0);
            }
            // Long runs change slowly, so a point per 0.1% of the time describes them.
            if now.time >= horizon || points.last().is_some_and(|last| now.time > 1.001 * last.time)
            {
                points.push(now);
            }
        }
        Ok(Curve { points })
    }

    fn lists(&self) -> &[Stage<D>] {
        &self.ladders[self.ladders.len() - 1].stages[1..]
    }

    fn longest_step(&self, time: f64) -> f64 {
        let least_age = self.lists().iter().map(|stage| time - stage.oldest).fold(time, f64::min);
        (STEP_OF_TIME * time).min(STEP_OF_AGE * least_age).max(FIRST_STEP)
    }

    fn hit_ratio(&self) -> f64 {
        let real = &self.lists()[self.cache.first_real_list()..];
        let held = real.iter().flat_map(|stage| self.dynamics.iter().zip(&stage.contents));
        held.map(|(class, phases)| {
            class.class.count * class.class.rate * phases.dot(&class.process.rate)
        })
        .sum()
    }
}
