//! What to store where, for a known demand.
//!
//! [`max_coverage`] fills one cache that has a radius. A [`Problem`] fills a network of caches that
//! trades distance against hops, and [`continuous_placement`] approximates its optimum for large
//! catalogs. The discrete problems are NP-hard, so each answer comes with a certified bound.

mod bound;
mod continuous;
mod coverage;
mod greedy;
mod layered;
mod local_swap;
mod problem;

pub use continuous::{ContinuousPlacement, continuous_placement};
pub use coverage::{Coverage, max_coverage};
pub use layered::{LayerAllocation, allocate_layers};
pub use problem::{Method, Placement, Problem};
