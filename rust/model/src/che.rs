//! Models in which each item has a timer of its own, untouched by the rest of the cache.
//!
//! Equations (1) to (5) and (60) of Y. Ben Mazziane, S. Alouf, G. Neglia and D. S. Menasche, "TTL
//! model for an LRU-based similarity caching policy", 2024, after R. Fagin (1977) and H. Che, Y.
//! Tung and Z. Wang (2002). An item whose timer restarts at rate a is cached with probability 1 -
//! exp(-aT), and the characteristic time T makes these sum to the capacity. The three models differ
//! only in a. Each costs a few passes over the items.

use super::exponential::{MAX_EXPONENT, exp_m1};
use super::root_finder::solve_time;
use super::sums::{BLOCK, total};
use super::{Eviction, Prediction, Problem};
use crate::workload::shares;
use crate::{Control, Result};

/// Che's approximation of LRU: a is the item's request rate.
///
/// ```
/// let guess = simcache::model::che::che(&[1.0; 10], 4.0, &Default::default())?;
/// assert!((guess.hit_ratio - 0.4).abs() < 1e-12);
/// # Ok::<(), simcache::Error>(())
/// ```
pub fn che(popularity: &[f64], capacity: f64, control: &Control) -> Result<Prediction> {
    let rates = shares(popularity)?;
    predict(&rates, &rates, capacity, control)
}

/// Fagin's approximation of LRU, in discrete time: exp(-a) is 1 minus the item's probability.
pub fn fagin(popularity: &[f64], capacity: f64, control: &Control) -> Result<Prediction> {
    let rates = shares(popularity)?;
    let restarts: Vec<_> = rates.iter().map(|rate| (-(-rate).ln_1p()).min(MAX_EXPONENT)).collect();
    predict(&rates, &restarts, capacity, control)
}

/// LRU-agg, the naive model of a similarity cache: a is the rate of the item's whole neighbourhood.
pub(crate) fn lru_agg(problem: &Problem, capacity: f64, control: &Control) -> Result<Prediction> {
    let restarts = problem.pooled_rates(|entry| f64::from(problem.accepted(entry) > 0.0));
    predict(&problem.rates, &restarts, capacity, control)
}

fn predict(
    rates: &[f64],
    restarts: &[f64],
    capacity: f64,
    control: &Control,
) -> Result<Prediction> {
    if Eviction::Capacity(capacity).is_immediate()? {
        return Ok(Prediction::empty(rates));
    }
    let time = characteristic_time(restarts, capacity, control)?;
    let occupancy = occupancy(restarts, time);
    Ok(Prediction::direct(rates, occupancy.clone(), occupancy, time))
}

/// The time at which timers restarted at `rates` hold `capacity` items; infinite if they never do.
pub(crate) fn characteristic_time(rates: &[f64], capacity: f64, control: &Control) -> Result<f64> {
    if capacity >= rates.iter().filter(|&&rate| rate > 0.0).count() as f64 {
        return Ok(f64::INFINITY);
    }
    solve_time(capacity, capacity, |time| filled(rates, |&rate| (rate, 1.0), time, control))
}

/// The total size that `items` occupy on average under timers of length `time`, and its slope in
/// that time.
pub(crate) fn filled<T: Sync>(
    items: &[T],
    rate_and_size: impl Fn(&T) -> (f64, f64) + Sync,
    time: f64,
    control: &Control,
) -> Result<(f64, f64)> {
    control.check()?;
    let add = |[cached, slope]: [f64; 2], (rate, size): (f64, f64)| {
        let occupancy = running(rate, time);
        [cached + size * occupancy, slope + size * rate * (1.0 - occupancy)]
    };
    let sum = |block: &[T]| block.iter().map(&rate_and_size).fold([0.0; 2], add);
    Ok(total(items.chunks(BLOCK), sum).into())
}

/// The chance that a timer of length `time`, restarted at `rate`, is running.
#[inline]
pub(crate) fn running(rate: f64, time: f64) -> f64 {
    if rate > 0.0 { -exp_m1(-rate * time) } else { 0.0 }
}

/// The same for each of `rates`.
pub(crate) fn occupancy(rates: &[f64], time: f64) -> Vec<f64> {
    rates.iter().map(|&rate| running(rate, time)).collect()
}
