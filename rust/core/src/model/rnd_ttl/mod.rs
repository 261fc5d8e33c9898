//! RND-TTL, the published model of SIM-LRU and RND-LRU, in which items are cached independently.
//!
//! Sections 4 and 5 of Y. Ben Mazziane, S. Alouf, G. Neglia and D. S. Menasche, "TTL model for an
//! LRU-based similarity caching policy", 2024. Neighbours in fact keep each other out, so the model
//! is low by up to a tenth; [`exclusion`] is the one to rely on. An iteration is one pass over the
//! lists, where the paper allows the sum of squared degrees.
//!
//! | Paper | Here |
//! |---|---|
//! | λ, o, h | `rates`, `occupancy`, `hit_probability` |
//! | E / λ, R | `miss`, `refresh_rate` |
//! | G(o), t<sub>C</sub> | `image`, `time` |
//! | β | `damping` |

mod jacobian;
mod map;

pub use jacobian::Jacobian;
use map::Map;
use rayon::prelude::*;

use super::blocks::{BLOCK, total};
use super::stride::{Pace, Stride};
use super::{Eviction, Prediction, Problem, Schedule, che, exclusion};
use crate::{Control, Result};

/// The largest residual that counts as converged. The residual is the sum over items of
/// |G(o) - o|, as a share of the items cached.
pub const TOLERANCE: f64 = 1e-7;
const MAX_ITERATIONS: usize = 20_000;

/// Solves o = G(o). With a number of iterations this is Algorithm 2 to the letter; without, each
/// item's damping adapts until the residual is within [`TOLERANCE`].
pub fn predict(
    problem: &Problem,
    eviction: Eviction,
    schedule: Schedule,
    control: &Control,
) -> Result<Prediction> {
    schedule.check()?;
    if eviction.is_immediate()? {
        return Ok(Prediction::empty(&problem.rates));
    }
    let fixed = schedule.iterations.is_some();
    if eviction.spares(if fixed { problem.requested() } else { problem.most_cached() }) {
        // G is a step function at an infinite time, and says nothing of which items got in first.
        return exclusion::predict(problem, eviction, Schedule::default(), control);
    }
    let pace = Pace {
        grow: 1.2,
        shrink: 0.5,
        min_gain: 1e-3,
        max_gain: 1.0,
        momentum: 0.5,
        max_step: 1.0,
    };

    let mut time = match eviction {
        Eviction::Capacity(capacity) => {
            che::characteristic_time(&problem.rates, capacity, control)?
        }
        Eviction::Timer { duration, .. } => duration,
    };
    let mut occupancy = che::occupancy(&problem.rates, time);
    let mut strides = vec![Stride::new(schedule.damping); if fixed { 0 } else { problem.len() }];
    let mut map = Map::new(problem, eviction, time);
    map.apply(&occupancy, control)?;
    let mut residual = assess(&map, &occupancy).1;
    let mut history = Vec::new();

    control.begin(schedule.iterations.unwrap_or(0) as u64);
    while history.len() < schedule.iterations.unwrap_or(MAX_ITERATIONS)
        && (fixed || residual > TOLERANCE)
    {
        let pairs = occupancy.iter_mut().zip(&map.image);
        if fixed {
            pairs.for_each(|(o, g)| *o = (1.0 - schedule.damping) * g + schedule.damping * *o);
        } else {
            for ((o, g), stride) in pairs.zip(&mut strides) {
                *o = (*o + stride.step(g - *o, pace)).clamp(0.0, 1.0);
            }
        }
        time = map.time;
        map.apply(&occupancy, control)?;
        let hit_ratio;
        (hit_ratio, residual) = assess(&map, &occupancy);
        history.push(hit_ratio);
        control.advance(1)?;
    }

    let hits =
        occupancy.iter().enumerate().map(|(item, &o)| map.hit_probability(item, o)).collect();
    let time = if fixed { time } else { map.time };
    Ok(Prediction::direct(&problem.rates, hits, occupancy, time)
        .after(history, residual, TOLERANCE))
}

/// The hit ratio and the residual at `occupancy`, to which `map` has been applied.
fn assess(map: &Map<'_>, occupancy: &[f64]) -> (f64, f64) {
    let [hits, change, cached] =
        total(occupancy.par_chunks(BLOCK).enumerate().map(|(index, block)| {
            (index * BLOCK..).zip(block).fold([0.0; 3], |[hits, change, cached], (item, &o)| {
                let hit_rate = map.problem.rates[item] * map.hit_probability(item, o);
                [hits + hit_rate, change + (map.image[item] - o).abs(), cached + o]
            })
        }));
    (hits, change / cached.max(1.0))
}
