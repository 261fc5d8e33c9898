//! The result of replaying one cache.

use crate::policy::Turnover;

/// What a cache did with the requests that followed the warm-up.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The number of requests counted.
    pub requests: u64,
    /// Requests served from the cache.
    pub hits: u64,
    /// Hits served by the requested item itself.
    pub exact_hits: u64,
    /// Hits served by an item with another label, if the catalog has labels.
    pub wrong_hits: Option<u64>,
    /// The sum, over hits, of the distance to the serving item.
    pub total_distance: f64,
    /// The sum of the requests' costs, for a policy that reports them.
    pub total_cost: Option<f64>,
    /// The bytes that hit and the bytes requested, if the trace has sizes.
    pub bytes: Option<(u128, u128)>,
    /// The cost of the requests that hit and of all requests, if the trace has costs.
    pub costs: Option<(f64, f64)>,
    /// Admissions, expirations and checks, for a general cache.
    pub turnover: Option<Turnover>,
    /// The requests that ended at each of the policy's levels.
    pub levels: Vec<u64>,
    /// The bytes of those requests, if the trace has sizes.
    pub(super) level_bytes: Vec<u128>,
    /// The hits in each window; the last window may be short.
    pub window_hits: Vec<u64>,
    /// If the search was approximate, the share of the neighbours within the radius that it finds,
    /// as measured on a sample of the catalog.
    pub recall: Option<f64>,
    /// The detail, if it was asked for.
    pub record: Option<Record>,
}

impl Run {
    /// The share of requests that hit; zero if there were none.
    pub fn hit_ratio(&self) -> f64 {
        self.hits as f64 / self.requests.max(1) as f64
    }
}

/// A run request by request and item by item.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// For each counted request, the key that served it, or `u64::MAX` for a miss.
    pub served_by: Vec<u64>,
    /// For each counted request, whether it hit.
    pub hit: Vec<bool>,
    /// The keys that the next two fields describe, in ascending order. With a catalog, or with
    /// small keys, this is 0, 1, 2 and so on; otherwise it is the keys that were requested or
    /// cached.
    pub keys: Vec<u64>,
    /// The share of each item's requests that hit; zero for an item that was not requested.
    pub hit_probability: Vec<f64>,
    /// The share of all requests that found the item cached.
    pub occupancy: Vec<f64>,
}
