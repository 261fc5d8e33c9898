//! The chance, called q in the papers, that the nearest cached item is accepted as an answer.

use std::sync::Arc;

use super::Neighbors;
use crate::{Item, Result};

/// Maps many distances to as many probabilities.
pub type AcceptanceFn = dyn Fn(&[f64]) -> Result<Vec<f64>> + Send + Sync;

/// How acceptance falls with distance. An exact match is accepted whatever this says.
#[derive(Clone)]
pub enum Acceptance {
    /// Anything within the radius is accepted.
    Always,
    /// min(1, distance<sup>-exponent</sup>).
    PowerLaw(f64),
    /// Any function of distance.
    Custom(Arc<AcceptanceFn>),
}

impl Acceptance {
    /// The probability for each of `distances`, checked to lie in [0, 1].
    pub(crate) fn of_distances(&self, distances: &[f64]) -> Result<Vec<f64>> {
        let chances = match self {
            Self::Always => return Ok(vec![1.0; distances.len()]),
            Self::PowerLaw(exponent) => {
                ensure!(*exponent >= 0.0, "exponent must be zero or more, got {exponent}");
                distances.iter().map(|d| d.max(1.0).powf(-exponent)).collect()
            }
            Self::Custom(_) if distances.is_empty() => Vec::new(),
            Self::Custom(function) => function(distances)?,
        };
        ensure!(
            chances.len() == distances.len(),
            "q must return one probability per distance, got {} for {}",
            chances.len(),
            distances.len()
        );
        for (chance, distance) in chances.iter().zip(distances) {
            ensure!(
                (0.0..=1.0).contains(chance),
                "q must lie in [0, 1], got {chance} at distance {distance}"
            );
        }
        Ok(chances)
    }

    /// The probability for each entry of `lists`; 1 for an item's entry in its own list.
    pub fn of_lists(&self, lists: &Neighbors) -> Result<Vec<f64>> {
        /// Items per call of a custom function, which bounds the temporary copies.
        const ITEMS: usize = 1 << 14;

        // An item's own entry is not shown to the function, which may be undefined at zero.
        let others = |item: usize| &lists.distances()[lists.span(item as Item)][1..];
        let mut chances = Vec::with_capacity(lists.indices().len());
        for first in (0..lists.len()).step_by(ITEMS) {
            let items = first..lists.len().min(first + ITEMS);
            let distances: Vec<f64> = items.clone().flat_map(others).copied().collect();
            let mut values = self.of_distances(&distances)?.into_iter();
            for item in items {
                chances.push(1.0);
                chances.extend(values.by_ref().take(others(item).len()));
            }
        }
        Ok(chances)
    }
}
