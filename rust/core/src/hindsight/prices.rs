//! The reward of each request and the rent of each row: the multipliers of the relaxation.
//!
//! Both move by factors, not by differences, since their right sizes vary by orders of magnitude
//! from one trace to the next. Only basic arithmetic is used, which rounds alike on every
//! processor.

use super::problem::Problem;
use super::stays::HIT;

/// The least price. One that reached zero could never grow again.
const LEAST: f64 = 1.0 / HIT as f64;

pub(super) struct Prices {
    /// In hits, and at most 1.
    rewards: Vec<f64>,
    /// In hits per entry that is cached when the row arrives, and at most 1.
    rents: Vec<f64>,
}

impl Prices {
    /// A first guess. A request with many servers is worth less to each, and the rent of a full
    /// cache is a quarter of a hit per row.
    pub fn new(problem: &Problem<'_>) -> Self {
        let reward = |&row| 1.0 / (2.0 + problem.servers(row).len() as f64).sqrt();
        let is_full = problem.capacity < problem.entries();
        let rent = if is_full { 0.25 / problem.capacity as f64 } else { 0.0 };
        Self {
            rewards: problem.rows.iter().map(reward).collect(),
            rents: vec![rent; problem.rows.len()],
        }
    }

    #[inline]
    pub fn reward(&self, row: usize) -> i64 {
        (self.rewards[row] * HIT as f64) as i64
    }

    /// For each row, the rent of all rows up to and including it.
    pub fn total_rents(&self) -> impl Iterator<Item = i64> {
        self.rents.iter().scan(0, |total, rent| {
            *total += (rent * HIT as f64) as i64;
            Some(*total)
        })
    }

    /// Raises the reward of a request that nothing answers, and lowers it if several stays do.
    #[inline]
    pub fn adjust_reward(&mut self, row: usize, answers: u32, step: f64) {
        scale(&mut self.rewards[row], step * (1.0 - f64::from(answers)));
    }

    /// Raises the rent where the cache overflows, and lowers it where there is room. `changes`
    /// holds the difference in occupancy between each row and the one before.
    pub fn adjust_rents(&mut self, changes: &[i32], capacity: usize, step: f64) {
        let (mut occupancy, capacity) = (0, capacity as f64);
        for (rent, change) in self.rents.iter_mut().zip(changes) {
            occupancy += change;
            scale(rent, (step * (f64::from(occupancy) / capacity - 1.0)).min(1.0));
        }
    }
}

/// Multiplies a price by about exp(`change`).
#[inline]
fn scale(price: &mut f64, change: f64) {
    let factor = 1.0 + change.abs();
    *price = (if change > 0.0 { *price * factor } else { *price / factor }).clamp(LEAST, 1.0);
}
