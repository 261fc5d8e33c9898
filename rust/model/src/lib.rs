//! Analytic predictions of what a cache will do.
//!
//! Requests are independent unless a model says otherwise. Rates sum to one, so time is counted in
//! requests.

#[macro_use]
extern crate simcache_base;

mod adaptive_damping;
mod exponential;
mod prediction;
mod problem;
mod root_finder;
mod sums;

pub mod che;
pub mod exact;
mod exclusion;
mod layered;
mod lists;
mod no_coverage;
mod rnd_ttl;
mod similarity;

pub use layered::layered_lru;
pub use lists::{ListCache, ListPrediction};
pub use no_coverage::coverage_bounds;
pub use prediction::Prediction;
pub use problem::{Eviction, Problem, Schedule};
pub use rnd_ttl::Jacobian;
pub use similarity::Model;

use simcache_base::{Control, Error, Item, Result, parallel, simd, sort_shared};
use simcache_core::{catalog, matrix, workload};
