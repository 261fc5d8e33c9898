//! Catalogs and workloads, and the caches that are run on them. Use it through the crate `simcache`.
//!
//! Imports point one way. [`catalog`] and [`workload`] know nothing of the rest, and [`network`]
//! only of those. [`policy`], [`placement`] and [`hindsight`] build on them and not on each other;
//! [`replay`] drives [`policy`].

#[macro_use]
extern crate simcache_base;

pub mod matrix;

pub mod catalog;
pub mod workload;

pub mod network;

pub mod hindsight;
pub mod placement;
pub mod policy;

pub mod replay;

use simcache_base::{
    Control, Error, Item, MAX_ITEMS, Result, can_allocate, parallel, simd, sort_shared,
};
