//! A rule that learns from the cache's own misses which offers are wrong.
//!
//! A miss fetches the right answer, and so shows whether the nearest entry would have been wrong. A
//! logistic regression, one for the whole cache, is fitted to those examples. Its inputs are the
//! distances to the nearest entry and to the nearest with another answer, and the logarithms of the
//! votes for and against the offered answer among the entries within the radius. The offer serves
//! if its predicted chance of being wrong is at most `risk`.

use std::collections::VecDeque;

use nalgebra::{Matrix5, Vector5};

use super::{Decider, Decision, Query, sigmoid};

/// Every offer is refused until there are this many examples.
const LEAST_EXAMPLES: usize = 100;
/// Older examples are dropped, which bounds memory and follows a drift.
const MOST_EXAMPLES: usize = 1 << 14;
/// The model is fitted again once one example in this many is new.
const REFIT_PART: usize = 8;
const NEWTON_STEPS: usize = 4;
/// The precision of a Gaussian prior on each weight, which keeps the weights finite.
const RIDGE: f64 = 0.1;
/// An entry's vote falls by a factor of e with each such share of the radius beyond the nearest.
const BANDWIDTH: f64 = 0.1;
/// Stands in for the votes against, if there are none.
const LEAST_VOTES: f64 = 1e-4;

pub(super) struct Learned {
    radius: f64,
    risk: f64,
    /// `None` until the first fit.
    weights: Option<Vector5<f64>>,
    /// The inputs of an offer that was refused, and whether it was wrong.
    examples: VecDeque<(Vector5<f64>, bool)>,
    unfitted: usize,
}

impl Learned {
    pub fn new(radius: f64, risk: f64) -> Self {
        Self { radius, risk, weights: None, examples: VecDeque::new(), unfitted: 0 }
    }

    fn learn(&mut self, inputs: Vector5<f64>, is_wrong: bool) {
        if self.examples.len() == MOST_EXAMPLES {
            self.examples.pop_front();
        }
        self.examples.push_back((inputs, is_wrong));
        self.unfitted += 1;
        if self.unfitted >= LEAST_EXAMPLES.max(self.examples.len() / REFIT_PART) {
            self.unfitted = 0;
            self.weights = Some(self.fit(self.weights.unwrap_or_default()));
        }
    }

    /// Newton's method from `weights`. A step is halved until it lowers the loss.
    fn fit(&self, mut weights: Vector5<f64>) -> Vector5<f64> {
        let mut loss = self.loss(&weights);
        for _ in 0..NEWTON_STEPS {
            let (mut gradient, mut curvature) = (RIDGE * weights, RIDGE * Matrix5::identity());
            for (inputs, is_wrong) in &self.examples {
                let chance = sigmoid(weights.dot(inputs));
                gradient += (chance - f64::from(*is_wrong)) * inputs;
                curvature += chance * (1.0 - chance) * inputs * inputs.transpose();
            }
            let Some(step) = curvature.cholesky().map(|it| it.solve(&gradient)) else { break };
            let trials = (0..10).map(|halvings| weights - step / f64::from(1 << halvings));
            match trials.map(|trial| (trial, self.loss(&trial))).find(|trial| trial.1 < loss) {
                Some(better) => (weights, loss) = better,
                None => break,
            }
        }
        weights
    }

    /// The negative logarithm of the posterior.
    fn loss(&self, weights: &Vector5<f64>) -> f64 {
        let surprise = |(inputs, is_wrong): &(Vector5<f64>, bool)| {
            -sigmoid(if *is_wrong { 1.0 } else { -1.0 } * weights.dot(inputs)).ln()
        };
        self.examples.iter().map(surprise).sum::<f64>() + RIDGE * weights.norm_squared() / 2.0
    }
}

impl Decider for Learned {
    fn decide(&mut self, query: &mut Query<'_>) -> Decision {
        // Distances are taken as shares of the radius, so that their scale does not matter.
        let scaled = |distance: f64| distance / self.radius.max(f64::MIN_POSITIVE);
        let (mut offer, mut rival, mut votes) = (None, 1.0f64, [LEAST_VOTES, 0.0]);
        (query.near)(self.radius, &mut |entry, distance| {
            let (offered, nearest) = *offer.get_or_insert((entry, distance));
            let agrees = query.answers.of(entry) == query.answers.of(offered);
            votes[usize::from(agrees)] += (scaled(nearest - distance) / BANDWIDTH).exp();
            if !agrees {
                rival = rival.min(scaled(distance));
            }
            self.radius
        });
        let Some((entry, distance)) = offer else { return Decision::Miss };
        // The factor brings the distances to about the range of the logarithms.
        let inputs =
            Vector5::new(1.0, 3.0 * scaled(distance), 3.0 * rival, votes[0].ln(), votes[1].ln());
        if self.weights.is_some_and(|weights| sigmoid(weights.dot(&inputs)) <= self.risk) {
            return Decision::Hit(entry, distance);
        }
        self.learn(inputs, !query.is_right(entry));
        Decision::Miss
    }
}
