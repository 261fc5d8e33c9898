//! RND-TTL, the published model of SIM-LRU and RND-LRU, in which items are cached independently.
//!
//! Sections 4 and 5 of Y. Ben Mazziane, S. Alouf, G. Neglia and D. S. Menasche, "TTL model for an
//! LRU-based similarity caching policy", 2024. Neighbours in fact keep each other out, so the model
//! is low by up to a tenth; the exclusion model is the one to rely on. An iteration is one pass
//! over the lists, where the paper allows the sum of squared degrees.
//!
//! | Paper | Here |
//! |---|---|
//! | λ, o, h | `rates`, `occupancy`, `hit_probability` |
//! | E / λ, R | `miss`, `refresh_rate` |
//! | G(o), t<sub>C</sub> | `image`, `time` |
//! | β | `damping` |

mod jacobian;
mod map;
mod rates;

pub use jacobian::Jacobian;
use map::Map;
use rates::Miss;

use super::adaptive_damping::{Averaging, Damper, StallMonitor, StepRules};
use super::sums::{BLOCK, total};
use super::{Eviction, Prediction, Problem, Schedule, che};
use crate::{Control, Result, parallel};

/// The largest residual that counts as converged. The residual is the sum over items of
/// |G(o) - o|, as a share of the items cached.
const TOLERANCE: f64 = 1e-7;
const MAX_ITERATIONS: usize = 20_000;

/// There is no momentum, since it would carry occupancies to exactly 0 or 1, where G jumps.
const STEP_RULES: StepRules = StepRules {
    grow: 1.2,
    shrink: 0.5,
    min_gain: 1e-3,
    max_gain: 1.0,
    momentum: 0.0,
    max_step: 1.0,
    averaging: Averaging::NONE,
};

/// Solves o = G(o), for a cache that holds something. With a number of iterations this is Algorithm
/// 2 to the letter; without, each item's damping adapts until the residual is within [`TOLERANCE`].
///
/// There is no answer if nothing is ever evicted. G is then a step function, which says nothing of
/// which items got in first.
pub(super) fn solve(
    problem: &Problem,
    eviction: Eviction,
    schedule: Schedule,
    control: &Control,
) -> Result<Option<Prediction>> {
    let most =
        if schedule.iterations.is_some() { problem.requested() } else { problem.most_cached() };
    if eviction.spares(most) {
        return Ok(None);
    }
    control.begin(schedule.iterations.unwrap_or(0) as u64);
    let first = |form| Iterate::first(problem, eviction, form, control);
    match schedule.iterations {
        Some(iterations) => {
            published(first(Miss::Complement)?, iterations, schedule.damping, control).map(Some)
        }
        None => adaptive(first(Miss::Product)?, schedule.damping, control),
    }
}

/// Algorithm 2.
fn published(
    mut iterate: Iterate<'_>,
    iterations: usize,
    damping: f64,
    control: &Control,
) -> Result<Prediction> {
    let mut time = iterate.first_time;
    for _ in 0..iterations {
        for (occupancy, image) in iterate.occupancy.iter_mut().zip(&iterate.map.image) {
            *occupancy = (1.0 - damping) * image + damping * *occupancy;
        }
        time = iterate.map.time;
        iterate.evaluate(control)?;
    }
    Ok(iterate.finish(time))
}

/// The fixed point, or `None` if the cache turns out to cover all demand.
fn adaptive(
    mut iterate: Iterate<'_>,
    damping: f64,
    control: &Control,
) -> Result<Option<Prediction>> {
    /// The cache is taken to cover all demand after this many iterations in a row in which no
    /// finite time fills it,
    const ITERATIONS_WITHOUT_TIME: usize = 100;
    /// or after this many in which it has almost no misses.
    const ITERATIONS_WITHOUT_MISSES: usize = 2000;

    let mut dampers = vec![Damper::new(damping); iterate.occupancy.len()];
    let (mut monitor, mut covered_for) = (StallMonitor::new(STEP_RULES, TOLERANCE), 0);
    while iterate.residual > TOLERANCE && iterate.history.len() < MAX_ITERATIONS {
        monitor.observe(iterate.residual);
        let blocks = iterate.occupancy.chunks_mut(BLOCK).zip(iterate.map.image.chunks(BLOCK));
        parallel::for_each(
            blocks.zip(dampers.chunks_mut(BLOCK)),
            |((occupancy, image), dampers)| {
                for ((occupancy, image), damper) in occupancy.iter_mut().zip(image).zip(dampers) {
                    let step = damper.step(image - *occupancy, &monitor.rules);
                    *occupancy = (*occupancy + step).clamp(0.0, 1.0);
                }
            },
        );
        let misses = 1.0 - iterate.evaluate(control)?;
        let endless = iterate.map.time.is_infinite();
        covered_for = if endless || misses < 1e-9 { covered_for + 1 } else { 0 };
        let enough = if endless { ITERATIONS_WITHOUT_TIME } else { ITERATIONS_WITHOUT_MISSES };
        if covered_for >= enough {
            return Ok(None);
        }
    }
    let time = iterate.map.time;
    Ok(time.is_finite().then(|| iterate.finish(time)))
}

/// Occupancies, with the map evaluated there.
struct Iterate<'a> {
    occupancy: Vec<f64>,
    map: Map<'a>,
    first_time: f64,
    residual: f64,
    history: Vec<f64>,
}

impl<'a> Iterate<'a> {
    /// The occupancies of an exact cache.
    fn first(
        problem: &'a Problem,
        eviction: Eviction,
        form: Miss,
        control: &Control,
    ) -> Result<Self> {
        let first_time = match eviction {
            Eviction::Capacity(size) => che::characteristic_time(&problem.rates, size, control)?,
            Eviction::Timer { duration, .. } => duration,
        };
        let occupancy = che::occupancy(&problem.rates, first_time);
        let mut map = Map::new(problem, eviction, form, first_time);
        map.apply(&occupancy, control)?;
        let residual = assess(&map, &occupancy).1;
        Ok(Self { occupancy, map, first_time, residual, history: Vec::new() })
    }

    /// Completes an iteration after the occupancies have changed, and returns the hit ratio.
    fn evaluate(&mut self, control: &Control) -> Result<f64> {
        self.map.apply(&self.occupancy, control)?;
        let (hit_ratio, residual) = assess(&self.map, &self.occupancy);
        self.residual = residual;
        self.history.push(hit_ratio);
        control.advance(1).map(|()| hit_ratio)
    }

    fn finish(self, time: f64) -> Prediction {
        let Self { occupancy, map, residual, history, .. } = self;
        let hits = occupancy.iter().enumerate().map(|(item, &own)| map.hit_probability(item, own));
        let hits = hits.collect();
        Prediction::direct(&map.problem.rates, hits, occupancy, time)
            .after(history, residual, TOLERANCE)
    }
}

/// The hit ratio and the residual at `occupancy`, to which `map` has been applied.
fn assess(map: &Map<'_>, occupancy: &[f64]) -> (f64, f64) {
    let [hits, change, cached] = total(occupancy.chunks(BLOCK).enumerate(), |(index, block)| {
        (index * BLOCK..).zip(block).fold([0.0; 3], |[hits, change, cached], (item, &o)| {
            let hit_rate = map.problem.rates[item] * map.hit_probability(item, o);
            [hits + hit_rate, change + (map.image[item] - o).abs(), cached + o]
        })
    });
    (hits, change / cached.max(1.0))
}
