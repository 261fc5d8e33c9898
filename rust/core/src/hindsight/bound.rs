//! An upper bound on the hits, by Lagrangian relaxation.
//!
//! Two constraints tie the entries together: a request is answered at most once, by a hit or by a
//! fetch, and at most `capacity` entries are cached at each row. Give the first the multiplier
//! 1 - reward and the second the multiplier rent. Each entry can then choose its
//! [stays](super::stays) alone, and for any rewards up to 1 and any rents of zero or more,
//!
//! ```text
//! hits <= sum of (1 - reward) + capacity * sum of rents + sum of the entries' best profits.
//! ```
//!
//! Each round evaluates the right side exactly and takes a subgradient step, so stopping early only
//! loosens the bound. A round follows the rows and keeps one [`Outlook`] per entry, and therefore
//! needs no memory per pair of a request and a server.

use super::prices::Prices;
use super::problem::{Kind, Problem};
use super::stays::{HIT, Outlook};
use crate::{Control, Result};

/// The least bound of `rounds` rounds, which also improve the prices. With none it is `u64::MAX`.
pub(super) fn tighten(
    problem: &Problem<'_>,
    prices: &mut Prices,
    rounds: u64,
    control: &Control,
) -> Result<u64> {
    let mut least = u64::MAX;
    let mut ends = vec![0; problem.rows.len()];
    for round in 0..rounds {
        least = least.min(evaluate(problem, prices, &mut ends, control)?);
        let left = 1.0 - round as f64 / rounds as f64;
        adjust(problem, prices, &ends, left * left, control)?;
    }
    Ok(least)
}

/// The bound at these prices. Sets `ends` to the end of the stay that would best begin at each
/// row, or to zero where none would pay.
fn evaluate(
    problem: &Problem<'_>,
    prices: &Prices,
    ends: &mut [u32],
    control: &Control,
) -> Result<u64> {
    let rents: Vec<i64> = prices.total_rents().collect();
    let mut total = problem.capacity as i128 * i128::from(rents.last().copied().unwrap_or(0));
    let mut outlooks = vec![Outlook::NONE; problem.entries()];
    for (at, &row) in problem.rows.iter().enumerate().rev() {
        control.check()?;
        let (rent, reward) = (rents[at], prices.reward(at));
        for &server in problem.servers(row) {
            outlooks[server as usize].serve(at as u32, rent, reward);
        }
        let admission = outlooks[row.entry as usize].own(at as u32, rent, reward, row.kind);
        ends[at] = admission.map_or(0, |it| it.end);
        total += i128::from(admission.map_or(0, |it| it.profit));
        total += i128::from(if row.kind == Kind::Counted { HIT - reward } else { 0 });
    }
    control.advance(1)?;
    // Hits are whole, so the bound may be rounded down.
    Ok(u64::try_from(total / i128::from(HIT)).unwrap_or(u64::MAX))
}

/// Lets every entry take its best stays, and moves the prices against the broken constraints.
fn adjust(
    problem: &Problem<'_>,
    prices: &mut Prices,
    ends: &[u32],
    step: f64,
    control: &Control,
) -> Result<()> {
    let mut cached_until = vec![0; problem.entries()];
    let mut changes = vec![0; problem.rows.len() + 1];
    for (at, (&row, &end)) in problem.rows.iter().zip(ends).enumerate() {
        control.check()?;
        let own = &mut cached_until[row.entry as usize];
        if *own <= at as u32 && end > 0 {
            *own = end;
            changes[at + 1] += 1;
            changes[end as usize] -= 1;
        }
        let answers = |&entry: &u32| u32::from(cached_until[entry as usize] > at as u32);
        let answers = answers(&row.entry) + problem.servers(row).iter().map(answers).sum::<u32>();
        prices.adjust_reward(at, answers, step);
    }
    // Entries that are alike all enter or leave the cache at the same rent, so rents take half the
    // step of rewards.
    prices.adjust_rents(&changes, problem.capacity, step / 2.0);
    Ok(())
}
