//! The exclusion model of SIM-LRU, RND-LRU and R-TTL, in which neighbours keep each other out.

mod balance;
mod coupling;
mod solver;
mod walk;

use solver::Solver;

use super::{Eviction, Prediction, Problem, Schedule};
use crate::{Control, Result};

/// The largest residual that counts as converged.
pub const TOLERANCE: f64 = 1e-4;

/// Predicts the cache.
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
    let mut solver = Solver::new(problem, eviction, schedule.damping, control)?;
    let (mut stage, mut stage_start, mut history) = (1, 0, Vec::new());
    let (stages, rough, cap, tol) = (3, 1e-2, 20, TOLERANCE);
    let last = schedule.iterations.unwrap_or(5000);
    control.begin(schedule.iterations.unwrap_or(0) as u64);
    let mut sweep = solver.sweep(control)?;
    while history.len() < last
        && (stage < stages || sweep.residual > tol || schedule.iterations.is_some())
    {
        if stage < stages && (sweep.residual <= rough || history.len() >= stage_start + cap) {
            solver.recouple(stage == 1, control)?;
            (stage, stage_start) = (stage + 1, history.len());
        } else {
            solver.advance(&sweep);
        }
        sweep = solver.sweep(control)?;
        history.push(sweep.hit_ratio);
        control.advance(1)?;
    }
    let mut prediction = solver.finish().after(history, sweep.residual, tol);
    prediction.converged &= stage == stages;
    Ok(prediction)
}
