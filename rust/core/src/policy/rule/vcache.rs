//! vCache: each entry learns from checked requests how similar one must be to share its answer.
//!
//! L. G. Schroeder et al., "vCache: verified semantic prompt caching", arXiv 2502.03771.
//!
//! The nearest entry is offered at any distance. From its observations it fits a logistic law,
//! P(right) = sigmoid(g (s - t)), over the similarity s, where g is the *slope* and t the
//! *threshold*. A cautious estimate `a` of that chance follows from the variance of t. The entry
//! then serves with probability delta / (1 - a), so that at most a share delta of the requests are
//! wrong hits. Otherwise the request is a miss whose fresh answer is compared with the entry's, and
//! is admitted only if the two differ.
//!
//! An entry's observations can often be separated perfectly, and the fit then has no finite
//! optimum. A weak Gaussian prior keeps the slope finite. The usual estimate of the threshold's
//! variance is still far too large there, so it is capped at 1 / 4n, the most that a mean of n
//! similarities between 0 and 1 can have.

use std::sync::LazyLock;

use hashbrown::HashMap;

use super::{Decider, Decision, Query, sigmoid};
use crate::Item;
use crate::catalog::{Catalog, Metric, Space};
use crate::policy::matcher::Chance;

/// What every entry starts with: a wrong answer at similarity 0, and a right one at 1.
const FIRST_OBSERVATIONS: [(f64, bool); 2] = [(0.0, false), (1.0, true)];
/// An entry is always checked until it has this many.
const LEAST_OBSERVATIONS: usize = 6;
/// The precision of the prior on the slope, whose standard deviation is then 100.
const SLOPE_PRECISION: f64 = 1e-4;
/// A fit is repeated once the observations have grown by one part in this many, or at once after a
/// wrong answer. An entry that is nearly always right thus takes linear time.
const REFIT_PART: usize = 16;

pub(super) struct VCache {
    radius: f64,
    delta: f64,
    is_cosine: bool,
    /// For each entry that has been offered since its admission.
    learners: HashMap<Item, Learner>,
    chance: Chance,
}

impl VCache {
    pub fn new(radius: f64, delta: f64, catalog: &Catalog, seed: u64) -> Self {
        let is_cosine =
            matches!(catalog.space(), Space::Vectors(it) if it.metric() == Metric::Cosine);
        Self { radius, delta, is_cosine, learners: HashMap::new(), chance: Chance::new(seed) }
    }
}

impl Decider for VCache {
    fn decide(&mut self, query: &mut Query<'_>) -> Decision {
        let Some((entry, distance)) = query.nearest(self.radius) else { return Decision::Miss };
        let similarity = if self.is_cosine { 1.0 - distance } else { (1.0 + distance).recip() };
        let learner = self.learners.entry(entry).or_default();
        if let Some(right) = learner.cautious_chance(similarity)
            && self.chance.accepts(self.delta / (1.0 - right))
        {
            return Decision::Hit(entry, distance);
        }
        *query.checks += 1;
        let is_right = query.is_right(entry);
        learner.observe(similarity, is_right);
        if is_right { Decision::Bypass } else { Decision::Miss }
    }

    fn admit(&mut self, query: &mut Query<'_>) {
        self.learners.remove(&query.entry);
    }
}

struct Learner {
    /// A similarity, and whether the entry's answer was right at it.
    observations: Vec<(f64, bool)>,
    fit: Fit,
    /// The number of observations at which `fit` is out of date.
    refit_at: usize,
}

impl Default for Learner {
    fn default() -> Self {
        Self { observations: FIRST_OBSERVATIONS.into(), fit: Fit::default(), refit_at: 0 }
    }
}

impl Learner {
    fn observe(&mut self, similarity: f64, is_right: bool) {
        self.observations.push((similarity, is_right));
        if !is_right {
            self.refit_at = 0;
        }
    }

    /// The paper's alpha, which is under 1; `None` while there are too few observations.
    fn cautious_chance(&mut self, similarity: f64) -> Option<f64> {
        let count = self.observations.len();
        if count < LEAST_OBSERVATIONS {
            return None;
        }
        if count >= self.refit_at {
            self.fit.improve(&self.observations);
            self.refit_at = count + count.div_ceil(REFIT_PART);
        }
        let Fit { intercept, slope, deviation } = self.fit;
        if slope <= 0.0 {
            return Some(0.0);
        }
        // With confidence Φ(z), the threshold is at most z deviations above its estimate.
        let bound = |&(z, confidence): &(f64, f64)| {
            confidence * sigmoid(intercept + slope * (similarity - z * deviation))
        };
        Some(NORMAL.iter().map(bound).fold(0.0, f64::max))
    }
}

/// P(right) = sigmoid(intercept + slope s), so that the threshold is -intercept / slope.
#[derive(Clone, Copy, Default)]
struct Fit {
    intercept: f64,
    slope: f64,
    /// The standard deviation of the threshold.
    deviation: f64,
}

impl Fit {
    /// Newton's method from the present values, with steps short enough not to overshoot.
    fn improve(&mut self, observations: &[(f64, bool)]) {
        const MAX_STEPS: usize = 100;
        const LONGEST_STEP: f64 = 4.0;
        const TOLERANCE: f64 = 1e-3;

        for _ in 0..MAX_STEPS {
            // The gradient of the log-posterior, and the information matrix [[a, b], [b, c]].
            let mut gradient = [0.0, -SLOPE_PRECISION * self.slope];
            let (mut a, mut b, mut c) = (1e-9, 0.0, SLOPE_PRECISION);
            for &(s, is_right) in observations {
                let chance = sigmoid(self.intercept + self.slope * s);
                let (error, weight) = (f64::from(is_right) - chance, chance * (1.0 - chance));
                gradient = [gradient[0] + error, gradient[1] + error * s];
                (a, b, c) = (a + weight, b + weight * s, c + weight * s * s);
            }
            let determinant = a * c - b * b;
            let t = -self.intercept / self.slope;
            let variance = (c - 2.0 * b * t + a * t * t) / (determinant * self.slope * self.slope);
            self.deviation = variance.min(0.25 / observations.len() as f64).sqrt();

            let intercept_step = (c * gradient[0] - b * gradient[1]) / determinant;
            let slope_step = (a * gradient[1] - b * gradient[0]) / determinant;
            // The largest change in the log-odds at a similarity between 0 and 1.
            let length = intercept_step.abs().max((intercept_step + slope_step).abs());
            if length < TOLERANCE {
                return;
            }
            let share = (LONGEST_STEP / length).min(1.0);
            self.intercept += share * intercept_step;
            self.slope += share * slope_step;
        }
        // Without a fit, nothing is assumed: a slope of 0 makes the cautious chance 0.
        *self = Self::default();
    }
}

/// Points z from -2 to 5 with the normal distribution function Φ(z), which is summed from its
/// series.
static NORMAL: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    let with_probability = |z: f64| {
        let terms = (1..100)
            .scan(z, |term, n| Some(std::mem::replace(term, *term * z * z / f64::from(2 * n + 1))));
        (z, 0.5 + terms.sum::<f64>() * (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt())
    };
    (-16..=40).map(|eighths| with_probability(f64::from(eighths) / 8.0)).collect()
});

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::SplitMix64;

    use super::*;

    #[test]
    fn the_normal_table_has_the_known_values() {
        for (z, expected) in [(-1.0, 0.158_655_254), (0.0, 0.5), (5.0, 0.999_999_713)] {
            let found = NORMAL.iter().find(|point| point.0 == z).unwrap().1;
            assert!((found - expected).abs() < 1e-8, "{found} at {z}");
        }
    }

    #[test]
    fn the_fit_recovers_a_logistic_law_and_stays_below_it() {
        let (mut random, mut learner) = (SplitMix64::seed_from_u64(1), Learner::default());
        let law = |similarity: f64| sigmoid(20.0 * (similarity - 0.7));
        for _ in 0..3000 {
            let similarity = random.random_range(0.4..1.0);
            learner.observe(similarity, random.random_bool(law(similarity)));
            learner.cautious_chance(similarity);
        }
        let Fit { intercept, slope, deviation } = learner.fit;
        assert!((slope - 20.0).abs() < 2.0 && (-intercept / slope - 0.7).abs() < 3.0 * deviation);
        let cautious = learner.cautious_chance(0.8).unwrap();
        assert!(cautious < law(0.8) && cautious > law(0.8) - 0.08, "{cautious}");
    }
}
