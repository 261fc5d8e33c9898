//! The exclusion model of SIM-LRU, RND-LRU and R-TTL, in which neighbours keep each other out.
//!
//! Like RND-TTL it gives each item a timer, and balances its admissions against its evictions.
//! Unlike it, it knows that two items within the radius are seldom or never cached together. It is
//! over ten times closer to simulation, and an iteration costs a few times as much.
//! `docs/models.md` derives it.
//!
//! | Module | Job |
//! |---|---|
//! | `coupling` | How much the items of each list exclude one another |
//! | `nearest_cached` | From occupancies, the chance that a request misses and who serves it otherwise |
//! | `balance` | From those, each item's stay and a better occupancy |
//! | `solver` | The iterations, and the characteristic time |
//!
//! Measuring the couplings takes most of the time, and they change little as the occupancies do.
//! They are therefore measured only three times: at the first guess and at two rough solutions. The
//! equations are then solved in full with the last of those couplings.

mod balance;
mod coupling;
mod nearest_cached;
mod solver;

use solver::Solver;

use super::{Eviction, Prediction, Problem, Schedule};
use crate::{Control, Result};

/// The largest residual that counts as converged. The residual is the occupancy that a Newton step
/// of every item would move, plus the capacity left unfilled, as a share of the items cached.
const TOLERANCE: f64 = 1e-4;
const MAX_ITERATIONS: usize = 5000;

/// A rough solution is one within this residual, or the state after [`ROUGH_ITERATIONS`].
const ROUGH_TOLERANCE: f64 = 1e-2;
const ROUGH_ITERATIONS: usize = 20;
const ROUGH_SOLUTIONS: usize = 2;

/// Solves the model, for a cache that holds something.
pub(super) fn solve(
    problem: &Problem,
    eviction: Eviction,
    Schedule { iterations, damping }: Schedule,
    control: &Control,
) -> Result<Prediction> {
    control.begin(iterations.unwrap_or(0) as u64);
    let mut solver = Solver::new(problem, eviction, damping, control)?;
    let mut iteration = solver.evaluate(control)?;
    let (mut rough_left, mut last_coupled, mut history) = (ROUGH_SOLUTIONS, 0, Vec::new());
    while history.len() < iterations.unwrap_or(MAX_ITERATIONS)
        && (iterations.is_some() || rough_left > 0 || iteration.residual > TOLERANCE)
    {
        if rough_left > 0
            && (iteration.residual <= ROUGH_TOLERANCE
                || history.len() >= last_coupled + ROUGH_ITERATIONS)
        {
            solver.favor_long_stays(control)?;
            solver.couple(control)?;
            (rough_left, last_coupled) = (rough_left - 1, history.len());
        } else {
            solver.advance(&iteration);
        }
        iteration = solver.evaluate(control)?;
        history.push(iteration.hit_ratio);
        control.advance(1)?;
    }
    let prediction = solver.finish().after(history, iteration.residual, TOLERANCE);
    Ok(Prediction { converged: prediction.converged && rough_left == 0, ..prediction })
}
