//! What a cache will do, before it is deployed.
//!
//! A *similarity cache* may answer a request with a nearby cached item; an exact cache is the
//! case of radius zero. This crate replays such caches, predicts their hit ratio and decides what
//! to store where.
//!
//! Imports point one way. [`catalog`] and [`workload`] know nothing of the rest, and [`files`] and
//! [`network`] only of those. [`policy`], [`model`], [`placement`] and [`hindsight`] build on them
//! and not on each other; [`replay`] drives [`policy`].
//!
//! Parallel work runs on rayon's current pool. No result depends on the size of that pool, on how
//! a trace is cut into batches, or on the processor's vector instructions.

#[macro_use]
mod error;
mod control;
mod float16;
mod simd;

pub mod catalog;
pub mod workload;

pub mod files;
pub mod network;

pub mod hindsight;
pub mod model;
pub mod placement;
pub mod policy;

pub mod replay;

pub use control::Control;
pub use error::{Error, Result};

/// An item's index in its catalog, or its dense number in a trace of arbitrary keys.
pub type Item = u32;

/// The most items that a catalog or a trace may hold; the last index marks "no item".
pub const MAX_ITEMS: usize = Item::MAX as usize;
