//! TTL approximations of LRU, LRU(m) and h-LRU, under independent or Markovian arrivals.
//!
//! From Gast and Van Houdt, "Asymptotically Exact TTL-Approximations of the Cache Replacement
//! Algorithms LRU(m) and h-LRU" (ITC 28, 2016). Each list is taken to keep an item for a fixed
//! time, chosen so that the list is full on average. Items are then independent, and the error
//! vanishes as the cache grows. A solution costs a few passes of O(items × lists × phases³).
//!
//! | Here | Paper |
//! |---|---|
//! | `sizes`, `capacity` | m |
//! | `lists` | h |
//! | `characteristic_times` | T₁, ..., T_h |
//! | `list_probabilities` | h₀, ..., h_h of (8) |
//! | `rate` | p_k, or λ_k |
//!
//! ```
//! use simcache::Control;
//! use simcache::model::ListCache;
//! use simcache::workload::MarkovArrivals;
//!
//! let demand = MarkovArrivals::poisson(&[1.0; 100])?;
//! let cache = ListCache::LruM { sizes: vec![10, 20], virtual_lists: 1 };
//! let prediction = cache.predict(&demand, &Control::default())?;
//! assert!((prediction.hit_ratio - 0.2).abs() < 1e-9);
//! # Ok::<(), simcache::Error>(())
//! ```

mod classes;
mod item;
mod newton;
mod stage;
mod steady;
mod transient;

use self::steady::Equations;
use crate::workload::MarkovArrivals;
use crate::{Control, Result};

/// The most lists that the models take.
const MAX_LISTS: usize = 64;

/// A cache made of LRU lists. Either kind is plain LRU when it has one list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ListCache {
    /// LRU(m): an item is in one list at a time, and climbs one list per request.
    LruM {
        /// The number of items in each list, from the one that items enter.
        sizes: Vec<usize>,
        /// How many lists, from the first, hold keys only.
        virtual_lists: usize,
    },
    /// h-LRU: each list admits the items that the one before it holds, and the last holds data.
    HLru {
        /// The number of items in each list.
        capacity: usize,
        /// The number of lists.
        lists: usize,
    },
}

/// The stationary behaviour of a [`ListCache`].
#[derive(Clone, Debug)]
pub struct ListPrediction {
    /// The share of requests that hit.
    pub hit_ratio: f64,
    /// The share of each item's requests that hit.
    pub hit_probability: Vec<f64>,
    /// The share of time for which each item's data is cached.
    pub occupancy: Vec<f64>,
    /// Each list's timer, in the demand's unit of time; infinite if the list never overflows.
    pub characteristic_times: Vec<f64>,
    /// The share of requests that find their item in no list, then in each list. For h-LRU, the
    /// highest list that holds the item counts.
    pub list_probabilities: Vec<f64>,
    /// Whether the residual is within the solver's tolerance.
    pub converged: bool,
    /// The largest relative error in the balance of any list.
    pub residual: f64,
    /// The hit ratio after each step of the solver over all items.
    pub history: Vec<f64>,
}

impl ListPrediction {
    fn all_misses(items: usize, lists: usize) -> Self {
        let mut list_probabilities = vec![0.0; lists + 1];
        list_probabilities[0] = 1.0;
        Self {
            hit_ratio: 0.0,
            hit_probability: vec![0.0; items],
            occupancy: vec![0.0; items],
            characteristic_times: vec![0.0; lists],
            list_probabilities,
            converged: true,
            residual: 0.0,
            history: vec![0.0],
        }
    }
}

impl ListCache {
    /// Solves the TTL fixed point.
    pub fn predict(&self, arrivals: &MarkovArrivals, control: &Control) -> Result<ListPrediction> {
        self.validate()?;
        if self.has_no_room() {
            return Ok(ListPrediction::all_misses(arrivals.rates().len(), self.lists()));
        }
        Equations::new(self, arrivals, &classes::summarize(arrivals, classes::COARSE))
            .predict(control)
    }

    /// The hit ratio of a cache that starts empty, averaged over the `window` requests that follow
    /// each number of requests in `starts`.
    pub fn transient(
        &self,
        arrivals: &MarkovArrivals,
        starts: &[f64],
        window: f64,
        control: &Control,
    ) -> Result<Vec<f64>> {
        self.validate()?;
        ensure!(window.is_finite() && window >= 1.0, "window must be at least 1, got {window}");
        for start in starts {
            ensure!(
                (0.0..=1e18).contains(start),
                "times must be between 0 and 1e18, got {start:?}"
            );
        }
        if self.has_no_room() {
            return Ok(vec![0.0; starts.len()]);
        }
        let classes = classes::summarize(arrivals, classes::COARSE);
        let (_, limit) = Equations::new(self, arrivals, &classes).solve_classes(control)?;
        let horizon = starts.iter().copied().fold(0.0, f64::max) + window;
        let curve = transient::integrate(self, arrivals, &classes, limit, horizon, control)?;
        let mean =
            |&start: &f64| control.check().map(|()| curve.mean(start, start + (window - 1.0)));
        starts.iter().map(mean).collect()
    }

    fn validate(&self) -> Result<()> {
        let lists = self.lists();
        ensure!(
            (1..=MAX_LISTS).contains(&lists),
            "the model takes 1 to {MAX_LISTS} lists, got {lists}"
        );
        if let Self::LruM { sizes, .. } = self {
            ensure!(!sizes.contains(&0), "sizes must all be at least 1, got {sizes:?}");
        }
        let first = self.first_real_list();
        ensure!(
            first < lists,
            "virtual must be less than the number of lists, {lists}, got {first}"
        );
        Ok(())
    }

    fn has_no_room(&self) -> bool {
        matches!(self, Self::HLru { capacity: 0, .. })
    }

    fn lists(&self) -> usize {
        match self {
            Self::LruM { sizes, .. } => sizes.len(),
            Self::HLru { lists, .. } => *lists,
        }
    }

    fn sizes(&self) -> Vec<f64> {
        match self {
            Self::LruM { sizes, .. } => sizes.iter().map(|&size| size as f64).collect(),
            Self::HLru { capacity, lists } => vec![*capacity as f64; *lists],
        }
    }

    /// The index of the first list that holds data.
    fn first_real_list(&self) -> usize {
        match self {
            Self::LruM { virtual_lists, .. } => *virtual_lists,
            Self::HLru { lists, .. } => lists - 1,
        }
    }
}
