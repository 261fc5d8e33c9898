//! Exact LRU over items, faster than the [general cache](super::general) where only hits matter.
//!
//! Whether a request hits depends only on how many other items were requested since its item last
//! was. [`single`] and [`curve`] decide from that alone, without a list and without an unpredictable
//! branch. With the first, a replay from a file takes about two thirds of the general cache's time.
//! The second serves any number of capacities in one pass. Neither knows sizes, writes or the
//! names of victims.

mod curve;
mod single;

pub(crate) use curve::LruCurve;
pub(super) use single::Single;
