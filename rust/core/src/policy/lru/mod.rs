//! LRU: evicts the item that was requested least recently. O(1) per request.
//!
//! Whether a request hits depends only on how many other items were requested since its item last
//! was. Where sizes and the names of victims do not matter, [`single`] and [`curve`] decide from that
//! alone, without a list and without an unpredictable branch.

mod curve;
mod single;

pub(crate) use curve::LruCurve;

use super::{Cache, Capacity, Policy, Profile, Setting, queue};
use crate::Result;

/// The least-recently-used policy.
///
/// ```
/// use simcache::policy::{Capacity, Lru};
/// use simcache::replay::{Options, simulate};
/// use simcache::{Control, workload::Batch};
///
/// let (policy, trace) = (Lru::new(Capacity::Items(2)), Batch::new(&[7, 8, 7, 9, 7, 8]));
/// let run = simulate(&policy, &trace, &Options::default(), &Control::default())?;
/// assert_eq!(run.hits, 2);
/// # Ok::<(), simcache::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Lru {
    capacity: Capacity,
}

impl Lru {
    /// LRU with the given capacity.
    pub fn new(capacity: Capacity) -> Self {
        Self { capacity }
    }
}

impl Policy for Lru {
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        Ok(match self.capacity {
            Capacity::Items(items) if !setting.record => Box::new(single::Single::new(items)),
            capacity => queue::start::<true>(capacity),
        })
    }

    fn profile(&self) -> Profile {
        match self.capacity {
            Capacity::Items(items) => Profile { lru_items: Some(items), ..Profile::default() },
            Capacity::Bytes(_) => Profile::default(),
        }
    }
}
