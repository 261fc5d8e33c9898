//! RND-LRU: SIM-LRU in which the nearest cached item is accepted only with probability q.
//!
//! Algorithm 1 of Y. Ben Mazziane, S. Alouf, G. Neglia and D. S. Menasche, "TTL model for an
//! LRU-based similarity caching policy", 2024. Unlike the paper's, the cache starts empty. A refused
//! offer is a miss; the second nearest item is not tried.

use super::{Cache, Policy, Profile, Reach, Setting, SimLru};
use crate::Result;
use crate::catalog::Acceptance;
use crate::workload::Batch;

/// The RND-LRU policy.
#[derive(Clone)]
pub struct RndLru {
    list: SimLru,
    acceptance: Acceptance,
}

impl RndLru {
    /// Beyond `radius` nothing is accepted, whatever `acceptance` says.
    pub fn new(capacity: usize, radius: f64, acceptance: Acceptance) -> Result<Self> {
        Ok(Self { list: SimLru::new(capacity, radius, 1)?, acceptance })
    }
}

impl Policy for RndLru {
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        self.list.start_with("RndLRU", self.acceptance.clone(), setting)
    }

    fn profile(&self) -> Profile {
        self.list.profile()
    }

    fn reach(&self, batch: &Batch<'_>) -> Option<Reach> {
        self.list.reach(batch)
    }
}
