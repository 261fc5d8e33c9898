//! Analytic predictions of what a cache will do.
//!
//! Requests are independent unless a model says otherwise. Rates sum to one, so time is counted in
//! requests.

mod blocks;
mod exponential;
mod prediction;
mod problem;
pub mod root;
mod stride;

pub mod che;
pub mod exact;
pub mod exclusion;
pub mod no_coverage;
pub mod rnd_ttl;

pub mod layered;
pub mod lists;

pub use prediction::Prediction;
pub use problem::{Eviction, Problem, Schedule};
