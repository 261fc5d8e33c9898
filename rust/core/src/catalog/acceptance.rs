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
    pub fn of_distances(&self, distances: &[f64]) -> Result<Vec<f64>> {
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
        self.of_entries((0..lists.len() as Item).flat_map(|item| {
            let others = &lists.distances()[lists.span(item)][1..];
            std::iter::once(None).chain(others.iter().copied().map(Some))
        }))
    }

    /// The probability for each entry that has a distance, and 1 for an exact match, which has none.
    /// A custom function is not shown those, since it may be undefined at zero.
    pub(crate) fn of_entries(
        &self,
        mut entries: impl Iterator<Item = Option<f64>>,
    ) -> Result<Vec<f64>> {
        /// Entries per call of a custom function, which bounds the temporary copies.
        const BATCH: usize = 1 << 16;

        let mut chances = Vec::new();
        loop {
            let batch: Vec<_> = entries.by_ref().take(BATCH).collect();
            if batch.is_empty() {
                return Ok(chances);
            }
            let distances: Vec<f64> = batch.iter().copied().flatten().collect();
            let mut values = self.of_distances(&distances)?.into_iter();
            chances
                .extend(batch.iter().map(|entry| entry.and_then(|_| values.next()).unwrap_or(1.0)));
        }
    }
}
