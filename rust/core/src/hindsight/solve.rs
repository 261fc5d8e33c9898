//! Runs the bound, the plan and the schedule, and shares the effort among them.

use super::plan::Plan;
use super::prices::Prices;
use super::problem::{Kind, Problem};
use super::{bound, schedule};
use crate::{Control, Result};

/// With fewer rounds the prices are too poor to plan by, so these are run whatever the effort.
const LEAST_ROUNDS: u64 = 16;
/// More rounds than this gain little.
const MOST_ROUNDS: u64 = 200;
/// A plan takes four bytes for each pair of a row and an entry, and is narrowed to this many.
const MOST_PAIRS: u64 = 1 << 26;
/// The plan is replayed this often as it matures, and the best replay counts.
const REPLAYS: u64 = 3;

/// The hits of a schedule, and a bound on those of any schedule.
pub(super) fn solve(problem: &Problem<'_>, effort: u64, control: &Control) -> Result<(u64, u64)> {
    if problem.neighbors.values.is_empty() {
        let own = problem.rows.iter().map(|row| (row.kind == Kind::Counted).then_some(row.entry));
        let hits = schedule::replay(problem, &own.collect::<Vec<_>>(), control)?;
        return Ok((hits, hits));
    }

    // A plan for the narrowed problem is valid for the whole one too. Its bound is not, since the
    // whole problem has more servers.
    let narrowed = problem.narrowed(MOST_PAIRS.min(effort / LEAST_ROUNDS), control)?;
    let planned = narrowed.as_ref().unwrap_or(problem);
    let affordable = |problem: &Problem<'_>| (effort / problem.steps()).min(MOST_ROUNDS);
    let price_rounds = affordable(planned).max(LEAST_ROUNDS);
    let bound_rounds = if narrowed.is_some() { affordable(problem) } else { 0 };
    let rounds_per_replay = (price_rounds / (4 * REPLAYS)).max(3);
    let plan_rounds = REPLAYS * rounds_per_replay;
    control.begin(price_rounds + bound_rounds + plan_rounds);

    let mut prices = Prices::new(planned);
    let mut bound = bound::tighten(planned, &mut prices, price_rounds, control)?;
    if narrowed.is_some() {
        bound = bound::tighten(problem, &mut Prices::new(problem), bound_rounds, control)?;
    }

    let (mut plan, mut hits) = (Plan::new(planned, prices, control)?, 0);
    for round in 1..=plan_rounds {
        plan.improve(round as f64 / plan_rounds as f64, control)?;
        if round % rounds_per_replay == 0 {
            hits = hits.max(schedule::replay(problem, &plan.servers(), control)?);
        }
    }
    Ok((hits, bound.min(problem.reachable_hits())))
}
