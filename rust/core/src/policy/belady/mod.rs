//! Belady's rule: evicts the item whose next request is farthest ahead. O(1) per request.
//!
//! L. A. Belady, "A study of replacement algorithms for a virtual-storage computer", 1966. The
//! requested item is always admitted. With equal sizes no policy that does so has fewer misses.
//!
//! Which item is evicted depends on future requests, and [`deadlines`] follows the rule as stated.
//! Whether a request hits turns out to depend on earlier requests only. So where there are no sizes
//! and the victims need not be named, [`streaming`] counts the hits in one pass over a stream.

mod deadlines;
mod free_space;
mod streaming;

use super::{Cache, Capacity, Lookahead, Lru, Policy, Profile, Setting};
use crate::Result;

/// Belady's offline policy.
#[derive(Clone, Copy, Debug)]
pub struct Belady {
    capacity: Capacity,
}

impl Belady {
    /// Belady's rule with the given capacity.
    pub fn new(capacity: Capacity) -> Self {
        Self { capacity }
    }
}

impl Policy for Belady {
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        match self.capacity {
            // There is no choice of victim.
            Capacity::Items(0 | 1) => Lru::new(self.capacity).start(setting),
            Capacity::Items(items) if !setting.record => Ok(streaming::start(items)),
            capacity => {
                deadlines::start(capacity, &setting.require_future("Belady")?, setting.control)
            }
        }
    }

    fn profile(&self) -> Profile {
        let lookahead = match self.capacity {
            Capacity::Items(_) => Lookahead::ForContents,
            Capacity::Bytes(_) => Lookahead::Always,
        };
        Profile { lookahead, ..Profile::default() }
    }
}
