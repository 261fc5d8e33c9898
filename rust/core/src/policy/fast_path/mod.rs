//! Exact LRU and FIFO over items, for replays in which only the hits matter.
//!
//! These give the results of the [general cache](super::general), which hands a replay to them
//! where it can. They keep no list and have no unpredictable branch, so a replay from a file takes
//! about two thirds of the time. In return they know neither sizes, writes nor which item is
//! evicted.
//!
//! Under LRU, whether a request hits depends only on how many other items were requested since its
//! item last was. [`lru`] decides from that for one capacity, and [`lru_curve`] for any number of
//! capacities in one pass. [`fifo`] counts admissions instead.

mod fifo;
mod lru;
mod lru_curve;

pub(super) use fifo::CountingFifo;
pub(super) use lru::TimelineLru;
pub(crate) use lru_curve::LruCurve;
