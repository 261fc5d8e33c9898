//! What a cache will do, before it is deployed.
//!
//! A *similarity cache* may answer a request with a nearby cached item; an exact cache is the
//! case of radius zero. This crate replays such caches, predicts their hit ratio and decides what
//! to store where.
//!
//! A [`catalog`] holds items and their distances, and a [`workload`] requests for them; [`files`]
//! reads both. [`replay`] runs a [`policy`] on a trace, [`model`] predicts the result, and
//! [`hindsight`] bounds it. [`placement`] chooses the contents of a [`network`] of caches.
//!
//! Parallel work runs on rayon's current pool. No result depends on the size of that pool, on how
//! a trace is cut into batches, or on the processor's vector instructions.
//!
//! The code is in four crates that compile side by side. This one names what of them is public.

pub use simcache_base::{Control, Error, Item, MAX_ITEMS, Result};
pub use simcache_core::{catalog, hindsight, network, placement, policy, replay, workload};
#[doc(inline)]
pub use {simcache_files as files, simcache_model as model};
