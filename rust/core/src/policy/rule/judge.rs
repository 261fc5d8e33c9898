//! The judge: a second model, such as a cross-encoder, checks the offers that are not clearly
//! right.

use super::{Decider, Decision, Query};
use crate::policy::matcher::Chance;

pub(super) struct Judge {
    radius: f64,
    sure: f64,
    /// The chance of a false verdict on a wrong answer, and on a right one.
    errors: [f64; 2],
    chance: Chance,
}

impl Judge {
    pub fn new(radius: f64, sure: f64, errors: [f64; 2], seed: u64) -> Self {
        Self { radius, sure, errors, chance: Chance::new(seed) }
    }
}

impl Decider for Judge {
    fn decide(&mut self, query: &mut Query<'_>) -> Decision {
        let Some((entry, distance)) = query.nearest(self.radius) else { return Decision::Miss };
        if distance > self.sure {
            *query.checks += 1;
            let is_right = query.is_right(entry);
            let is_mistaken = self.chance.accepts(self.errors[usize::from(is_right)]);
            if is_right == is_mistaken {
                return Decision::Miss;
            }
        }
        Decision::Hit(entry, distance)
    }
}
