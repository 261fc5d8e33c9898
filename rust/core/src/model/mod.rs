//! Analytic predictions of what a cache will do.

pub mod root;

pub mod layered;
pub mod lists;
