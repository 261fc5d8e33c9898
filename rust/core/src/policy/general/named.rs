//! The general caches that have published names.

use super::{Evictor, GeneralCache, Lifetime, Similarity};
use crate::Result;
use crate::catalog::Acceptance;
use crate::policy::{Cache, Capacity, Policy, Profile, SearchSize, Setting};
use crate::workload::Batch;

/// The exact cache that evicts the item requested least recently.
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
pub struct Lru(Capacity);

impl Lru {
    /// LRU with the given capacity.
    pub fn new(capacity: Capacity) -> Self {
        Self(capacity)
    }

    fn general(&self) -> GeneralCache {
        GeneralCache { capacity: Some(self.0), ..GeneralCache::default() }
    }
}

/// The exact cache that evicts the item admitted first.
#[derive(Clone, Copy, Debug)]
pub struct Fifo(Capacity);

impl Fifo {
    /// FIFO with the given capacity.
    pub fn new(capacity: Capacity) -> Self {
        Self(capacity)
    }

    fn general(&self) -> GeneralCache {
        GeneralCache { eviction: Evictor::fifo(), ..Lru(self.0).general() }
    }
}

/// SIM-LRU: LRU in which the nearest cached item within the radius serves the request.
///
/// S. Pandey et al., "Nearest-neighbor caching for content-match applications", WWW 2009.
///
/// ```
/// use std::sync::Arc;
/// use simcache::catalog::{Catalog, Grid, Metric, Space};
/// use simcache::replay::{Options, simulate};
/// use simcache::{Control, policy::SimLru, workload::Batch};
///
/// let catalog = Catalog::new(Space::Grid(Grid::new(10, Metric::Euclidean, false)?));
/// let options = Options { catalog: Some(Arc::new(catalog)), ..Options::default() };
/// // Item 1 is served by item 0 and so is not cached; item 2 is then too far from 0.
/// let trace = Batch::new(&[0, 1, 2, 0]);
/// let run = simulate(&SimLru::new(2, 1.0, 1)?, &trace, &options, &Control::default())?;
/// assert_eq!((run.hits, run.exact_hits), (2, 1));
/// # Ok::<(), simcache::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct SimLru {
    capacity: usize,
    radius: f64,
    evict_batch: usize,
}

impl SimLru {
    /// An insertion into a full cache first evicts the `evict_batch` least recently used items.
    pub fn new(capacity: usize, radius: f64, evict_batch: usize) -> Result<Self> {
        ensure!(evict_batch > 0, "evict_batch must be at least 1, got 0");
        let policy = Self { capacity, radius, evict_batch };
        policy.general().check().map(|()| policy)
    }

    fn general(&self) -> GeneralCache {
        GeneralCache {
            similarity: Some(Similarity {
                radius: self.radius,
                acceptance: Acceptance::Always,
                rule: None,
            }),
            extra_victims: self.evict_batch - 1,
            ..Lru(Capacity::Items(self.capacity as u64)).general()
        }
    }
}

/// RND-LRU: SIM-LRU in which the nearest cached item is accepted only with a probability that
/// depends on its distance, which the paper calls q.
///
/// Algorithm 1 of Y. Ben Mazziane, S. Alouf, G. Neglia and D. S. Menasche, "TTL model for an
/// LRU-based similarity caching policy", 2024. Unlike the paper's, the cache starts empty.
#[derive(Clone)]
pub struct RndLru(GeneralCache);

impl RndLru {
    /// Beyond `radius` nothing is accepted, whatever `acceptance` says.
    pub fn new(capacity: usize, radius: f64, acceptance: Acceptance) -> Result<Self> {
        let similarity = Some(Similarity { radius, acceptance, rule: None });
        Ok(Self(GeneralCache { similarity, ..SimLru::new(capacity, radius, 1)?.general() }))
    }

    fn general(&self) -> &GeneralCache {
        &self.0
    }
}

/// R-TTL: a similarity cache without a capacity, whose items leave when their timers run out.
///
/// Algorithm 3 of the paper that [`RndLru`] cites, with one lifetime for all items.
#[derive(Clone)]
pub struct Rttl(GeneralCache);

impl Rttl {
    /// An item is gone `ttl` after its admission or, with `refresh`, after it last served.
    pub fn new(ttl: f64, radius: f64, acceptance: Acceptance, refresh: bool) -> Result<Self> {
        let policy = GeneralCache {
            similarity: Some(Similarity { radius, acceptance, rule: None }),
            lifetime: Some(Lifetime { ttl, refresh }),
            ..GeneralCache::default()
        };
        policy.check().map(|()| Self(policy))
    }

    fn general(&self) -> &GeneralCache {
        &self.0
    }
}

/// Implements [`Policy`] for each type, by passing every call to the [`GeneralCache`] that its
/// `general` method returns.
macro_rules! general_policies {
    ($($name:ty),*) => {$(
        impl Policy for $name {
            fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
                self.general().start(setting)
            }

            fn profile(&self) -> Profile {
                self.general().profile()
            }

            fn search_size(&self, batch: &Batch<'_>) -> Option<SearchSize> {
                self.general().search_size(batch)
            }
        }
    )*};
}

general_policies!(Lru, Fifo, SimLru, RndLru, Rttl);
