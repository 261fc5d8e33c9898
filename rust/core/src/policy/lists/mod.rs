//! Caches that consist of several LRU lists, through which an item advances as it is requested.

mod h_lru;
mod lru_m;

pub use h_lru::HLru;
pub use lru_m::LruM;
