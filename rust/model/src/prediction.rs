//! What a model returns.

use super::sums::dot;

/// A model's answer, and how well its equations were solved.
#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    /// The share of requests that hit.
    pub hit_ratio: f64,
    /// For each item, the chance that a request for it hits.
    pub hit_probability: Vec<f64>,
    /// For each item, the share of time for which it is cached.
    pub occupancy: Vec<f64>,
    /// How long an item stays without serving. Infinite if nothing is evicted, and NaN in a model
    /// that has no such time.
    pub characteristic_time: f64,
    /// Whether the residual is within the model's tolerance.
    pub converged: bool,
    /// How far the answer is from a solution, as the model defines it.
    pub residual: f64,
    /// The hit ratio after each iteration.
    pub history: Vec<f64>,
}

impl Prediction {
    /// An answer that took no iterations.
    pub(crate) fn direct(
        rates: &[f64],
        hit_probability: Vec<f64>,
        occupancy: Vec<f64>,
        characteristic_time: f64,
    ) -> Self {
        Self {
            hit_ratio: hit_ratio(rates, &hit_probability),
            hit_probability,
            occupancy,
            characteristic_time,
            converged: true,
            residual: 0.0,
            history: Vec::new(),
        }
    }

    /// The answer for a cache that holds nothing.
    pub(crate) fn empty(rates: &[f64]) -> Self {
        Self::direct(rates, vec![0.0; rates.len()], vec![0.0; rates.len()], 0.0)
    }

    /// Records the iterations that led here.
    pub(crate) fn after(self, mut history: Vec<f64>, residual: f64, tolerance: f64) -> Self {
        if let Some(last) = history.last_mut() {
            *last = self.hit_ratio;
        }
        Self { converged: residual <= tolerance, residual, history, ..self }
    }
}

/// The mean of `hit_probability` over requests: exactly 1 if every request hits.
fn hit_ratio(rates: &[f64], hit_probability: &[f64]) -> f64 {
    dot(rates, hit_probability) / dot(rates, &vec![1.0; rates.len()])
}
