//! The models of SIM-LRU, RND-LRU and R-TTL that scale to whole catalogs, under one call.

use std::str::FromStr;

use super::{Eviction, Prediction, Problem, Schedule, che, exclusion, rnd_ttl};
use crate::{Control, Error, Result};

/// An approximation of a similarity cache. `docs/models.md` compares them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// Neighbours keep each other out of the cache. This is the one to rely on.
    #[default]
    Exclusion,
    /// The published model, in which items are cached independently. It is low by up to a tenth.
    RndTtl,
    /// LRU in which each item has the demand of its whole neighbourhood. It takes no iterations.
    LruAgg,
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "exclusion" => Ok(Self::Exclusion),
            "rnd-ttl" => Ok(Self::RndTtl),
            "lru-agg" => Ok(Self::LruAgg),
            _ => Err(Error::Invalid(format!(
                "model must be 'exclusion', 'rnd-ttl' or 'lru-agg', got '{name}'"
            ))),
        }
    }
}

impl Model {
    /// What this model expects of the cache in the long run.
    ///
    /// ```
    /// use simcache::catalog::{Acceptance, Catalog, Grid, Metric, Space};
    /// use simcache::model::{Eviction, Model, Problem, Schedule};
    ///
    /// let control = simcache::Control::default();
    /// let catalog = Catalog::new(Space::Grid(Grid::new(30, Metric::Euclidean, false)?));
    /// let lists = catalog.neighbors(2.0, &control)?;
    /// let problem = Problem::new(&[1.0; 900], lists, &Acceptance::Always)?;
    /// let (eviction, schedule) = (Eviction::Capacity(60.0), Schedule::default());
    /// let guess = Model::Exclusion.predict(&problem, eviction, schedule, &control)?;
    /// assert!(guess.converged && (guess.hit_ratio - 0.66).abs() < 0.01);
    /// # Ok::<(), simcache::Error>(())
    /// ```
    pub fn predict(
        self,
        problem: &Problem,
        eviction: Eviction,
        schedule: Schedule,
        control: &Control,
    ) -> Result<Prediction> {
        schedule.check()?;
        if eviction.is_immediate()? {
            return Ok(Prediction::empty(&problem.rates));
        }
        match (self, eviction) {
            (Self::LruAgg, Eviction::Capacity(size)) => che::lru_agg(problem, size, control),
            (Self::LruAgg, _) => Err(Error::Invalid("the lru-agg model needs a capacity".into())),
            (Self::Exclusion, _) if problem.is_coupled() => {
                exclusion::solve(problem, eviction, schedule, control)
            }
            // With no neighbours both models are Che's approximation, from which RND-TTL starts.
            _ => rnd_ttl::solve(problem, eviction, schedule, control)?
                .map_or_else(|| limit(problem, eviction, control), Ok),
        }
    }
}

/// The cache once it evicts no more, from the model that knows which items got in first.
fn limit(problem: &Problem, eviction: Eviction, control: &Control) -> Result<Prediction> {
    let never = Eviction::Timer { duration: f64::INFINITY, refresh: true };
    let mut prediction = exclusion::solve(problem, never, Schedule::default(), control)?;
    if let Eviction::Capacity(capacity) = eviction {
        let scale = (capacity / prediction.occupancy.iter().sum::<f64>()).min(1.0);
        prediction.occupancy.iter_mut().for_each(|occupancy| *occupancy *= scale);
    }
    Ok(prediction)
}
