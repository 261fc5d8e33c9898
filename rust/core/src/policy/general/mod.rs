//! The general cache: an exact or a similarity cache, with any eviction, whose entries may expire.
//!
//! The three choices are independent. A [matcher](super::matcher) finds the entry that could serve
//! a request, an [eviction](super::eviction) chooses the *victim* that leaves a full cache, and
//! [`timers`] expire entries. [`request_loop`] joins them, and [`named`] holds the combinations
//! that have published names, such as SIM-LRU.

mod evictor;
mod named;
mod request_loop;
mod running;
mod timers;

pub use evictor::Evictor;
pub use named::{Fifo, Lru, RndLru, Rttl, SimLru};

use super::eviction::{self, Eviction};
use super::fast_path::{CountingFifo, TimelineLru};
use super::{Cache, Capacity, Policy, Profile, Rule, SearchSize, Setting};
use crate::Result;
use crate::catalog::{Acceptance, check_radius};
use crate::workload::{Batch, Columns};

/// The parameters of a general cache. The default is exact and keeps everything for ever.
///
/// ```
/// use simcache::policy::{Capacity, Evictor, GeneralCache, Lifetime, eviction::Sieve};
/// use simcache::replay::{Options, simulate};
/// use simcache::{Control, workload::Batch};
///
/// let policy = GeneralCache {
///     capacity: Some(Capacity::Items(2)),
///     eviction: Evictor::new(|_, _| Ok(Sieve::default())),
///     lifetime: Some(Lifetime { ttl: 5.0, refresh: false }),
///     ..GeneralCache::default()
/// };
/// // Item 7 outlasts 8 and 9 because it had a hit, and has expired by the last request.
/// let trace = Batch::new(&[7, 7, 8, 9, 7, 7]);
/// let run = simulate(&policy, &trace, &Options::default(), &Control::default())?;
/// assert_eq!(run.hits, 2);
/// # Ok::<(), simcache::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct GeneralCache {
    /// The name of the policy in error messages.
    pub name: Option<String>,
    /// How much it holds; `None` is unbounded.
    pub capacity: Option<Capacity>,
    /// Which entry leaves when it is full.
    pub eviction: Evictor,
    /// How many more entries a full cache evicts once it has made room for the new one.
    pub extra_victims: usize,
    /// Which other items may serve a request; `None` is an exact cache.
    pub similarity: Option<Similarity>,
    /// When entries expire; `None` is never.
    pub lifetime: Option<Lifetime>,
}

/// The conditions under which the nearest cached item serves a request for a different item.
#[derive(Clone)]
pub struct Similarity {
    /// The largest distance at which an item may serve a request.
    pub radius: f64,
    /// The chance that the nearest item is accepted. A refusal is a miss: the second nearest is not
    /// tried.
    pub acceptance: Acceptance,
    /// A rule that decides in place of `acceptance`, which must then be [`Acceptance::Always`]. It
    /// needs a catalog with labels.
    pub rule: Option<Rule>,
}

impl Similarity {
    /// Whether the matcher may keep, for each item, a bit mask of which neighbours are cached.
    ///
    /// Masks cannot tell scopes apart. Each miss also updates them, and under a rule misses are so
    /// frequent that this costs more than it saves.
    pub(super) fn allows_masks(&self, columns: &Columns<'_>) -> bool {
        columns.scopes.is_none() && self.rule.is_none()
    }

    /// Whether the matcher may use a stencil, the faster form of those masks for a grid. A stencil
    /// cannot find ghosts, the evicted entries that some evictions remember.
    pub(super) fn allows_stencil(&self, columns: &Columns<'_>, keeps_ghosts: bool) -> bool {
        self.allows_masks(columns) && !keeps_ghosts
    }

    /// How far the search must look; `None` if it is for the nearest entry at any distance.
    pub(super) fn search_radius(&self) -> Option<f64> {
        self.rule.map_or(Some(self.radius), |rule| rule.search_radius(self.radius))
    }
}

/// When entries expire. Time is the trace's, or the row's index in a trace without times.
#[derive(Clone, Copy, Debug)]
pub struct Lifetime {
    /// An entry is gone this long after its timer started.
    pub ttl: f64,
    /// Whether a hit restarts the timer of the entry that served it.
    pub refresh: bool,
}

impl GeneralCache {
    /// Returns an error if a parameter is out of range, or if two of them conflict.
    pub fn check(&self) -> Result<()> {
        if let Some(Lifetime { ttl, .. }) = self.lifetime {
            ensure!(ttl >= 0.0, "ttl must be zero or more, got {ttl}");
        }
        let Some(Similarity { radius, acceptance, rule }) = &self.similarity else { return Ok(()) };
        if let Some(rule) = rule {
            ensure!(matches!(acceptance, Acceptance::Always), "give a rule or a chance, not both");
            rule.check()?;
        }
        check_radius(*radius)
    }

    fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("this cache")
    }

    /// The lifetime, unless it is infinite.
    fn expiry(&self) -> Option<Lifetime> {
        self.lifetime.filter(|lifetime| lifetime.ttl < f64::INFINITY)
    }

    /// The capacity in items, if this is an exact cache with the eviction `E`, in which nothing
    /// expires and no extra victims are evicted.
    fn items_under<E: Eviction>(&self) -> Option<u64> {
        let is_plain = self.similarity.is_none() && self.expiry().is_none();
        match self.capacity? {
            Capacity::Items(items) if is_plain && self.extra_victims == 0 => {
                self.eviction.is::<E>().then_some(items)
            }
            _ => None,
        }
    }

    /// A faster cache with the same hits, if this is plain LRU or FIFO. It may be used only if the
    /// trace has no sets or deletes and the replay is not recorded.
    fn shortcut(&self) -> Option<Box<dyn Cache>> {
        if let Some(items) = self.items_under::<eviction::Lru>() {
            return Some(Box::new(TimelineLru::new(items)));
        }
        let items =
            self.items_under::<eviction::Fifo>().filter(|&it| it <= CountingFifo::MAX_CAPACITY)?;
        Some(Box::new(CountingFifo::new(items)))
    }
}

impl Policy for GeneralCache {
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        self.check()?;
        Ok(match self.shortcut() {
            Some(cache) if !setting.record && !setting.has_ops => cache,
            _ => Box::new(running::Running::start(self, setting)?),
        })
    }

    fn profile(&self) -> Profile {
        Profile {
            general: true,
            approximate: self.similarity.is_some(),
            has_shortcut: self.shortcut().is_some(),
            lru_items: self.items_under::<eviction::Lru>(),
            ..Profile::default()
        }
    }

    fn search_size(&self, batch: &Batch<'_>) -> Option<SearchSize> {
        let similarity = self.similarity.as_ref()?;
        let radius = similarity.search_radius()?;
        let requests = batch.keys.len() as f64;
        let by_capacity = match (self.capacity, batch.columns.sizes) {
            (Some(Capacity::Items(items)), _) => items as f64,
            (Some(Capacity::Bytes(bytes)), Some(sizes)) => {
                bytes as f64 * requests / sizes.iter().map(|&size| size as f64).sum::<f64>()
            }
            _ => f64::INFINITY,
        };
        let rate = match batch.columns.times {
            Some([first, .., last]) => requests / (last - first),
            _ => 1.0,
        };
        let cached = by_capacity.min(self.expiry().map_or(f64::INFINITY, |it| it.ttl * rate));
        let keeps_ghosts = self.capacity.is_some() && self.eviction.keeps_ghosts();
        // Ghosts are searched like cached entries, and are taken to be about as many.
        let searched = if keeps_ghosts { 2.0 * cached } else { cached };
        let allows_masks = similarity.allows_masks(&batch.columns);
        let allows_stencil = similarity.allows_stencil(&batch.columns, keeps_ghosts);
        Some(SearchSize { radius, capacity: searched as usize, allows_masks, allows_stencil })
    }
}
