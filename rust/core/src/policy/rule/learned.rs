//! A rule that learns from the cache's own misses which offers are wrong.
//!
//! A miss fetches the right answer, and so shows whether the nearest entry would have been wrong. A
//! logistic regression, one for the whole cache, is fitted to those examples. Its inputs are the
//! distances to the nearest entry and to the nearest with another answer, and the logarithms of the
//! votes for and against the offered answer among the entries within the radius. The offer serves
//! if its predicted chance of being wrong is at most `risk`.

use std::collections::VecDeque;

use super::{Decider, Decision, Query, sigmoid};
use crate::matrix::{Fixed, Square, Vector};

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

/// One number for each of the regression's inputs, the first of which is a constant.
type PerInput = Vector<Fixed<5>>;

pub(super) struct Learned {
    radius: f64,
    risk: f64,
    /// `None` until the first fit.
    weights: Option<PerInput>,
    /// The inputs of an offer that was refused, and whether it was wrong.
    examples: VecDeque<(PerInput, bool)>,
    unfitted: usize,
}

impl Learned {
    pub fn new(radius: f64, risk: f64) -> Self {
        Self { radius, risk, weights: None, examples: VecDeque::new(), unfitted: 0 }
    }

    fn learn(&mut self, inputs: PerInput, is_wrong: bool) {
        if self.examples.len() == MOST_EXAMPLES {
            self.examples.pop_front();
        }
        self.examples.push_back((inputs, is_wrong));
        self.unfitted += 1;
        if self.unfitted >= LEAST_EXAMPLES.max(self.examples.len() / REFIT_PART) {
            self.unfitted = 0;
            let start = self.weights.take().unwrap_or(Vector::zeros(Fixed));
            self.weights = Some(self.fit(start));
        }
    }

    /// Newton's method from `weights`. A step is halved until it lowers the loss.
    fn fit(&self, mut weights: PerInput) -> PerInput {
        let mut loss = self.loss(&weights);
        for _ in 0..NEWTON_STEPS {
            let (mut gradient, mut curvature) =
                (weights.clone() * RIDGE, Square::diagonal(Fixed, RIDGE));
            for (inputs, is_wrong) in &self.examples {
                let chance = sigmoid(weights.dot(inputs));
                gradient.add_scaled(chance - f64::from(*is_wrong), inputs);
                curvature.add_outer(chance * (1.0 - chance), inputs, inputs);
            }
            let Some(step) = curvature.solve(gradient) else { break };
            let trials = (0..10)
                .map(|halvings| weights.clone() - &(step.clone() / f64::from(1 << halvings)));
            match trials.map(|trial| (self.loss(&trial), trial)).find(|trial| trial.0 < loss) {
                Some(better) => (loss, weights) = better,
                None => break,
            }
        }
        weights
    }

    /// The negative logarithm of the posterior.
    fn loss(&self, weights: &PerInput) -> f64 {
        let surprise = |(inputs, is_wrong): &(PerInput, bool)| {
            -sigmoid(if *is_wrong { 1.0 } else { -1.0 } * weights.dot(inputs)).ln()
        };
        self.examples.iter().map(surprise).sum::<f64>() + RIDGE * weights.dot(weights) / 2.0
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
        let inputs = [1.0, 3.0 * scaled(distance), 3.0 * rival, votes[0].ln(), votes[1].ln()];
        let inputs = Vector::from_fn(Fixed, |index| inputs[index]);
        if self.weights.as_ref().is_some_and(|weights| sigmoid(weights.dot(&inputs)) <= self.risk) {
            return Decision::Hit(entry, distance);
        }
        self.learn(inputs, !query.is_right(entry));
        Decision::Miss
    }
}
