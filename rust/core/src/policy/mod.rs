//! Caching policies.
//!
//! A [`Policy`] holds parameters and starts a [`Cache`]. A cache is handed requests a block at a
//! time and reports what happened to each in [`Outcomes`]; it keeps no statistics.
//!
//! Most caches are a [`GeneralCache`]. Its request loop is in `general`, and joins an [`eviction`],
//! a `matcher`, a `rule` and a lifetime; `fast_path` has quicker forms of its two commonest cases.
//! The other policies have loops of their own: `belady` looks ahead, and `lists`, `layered` and
//! `network` hold what their names say. `collections` has the data structures that they are built
//! from.

mod capacity;
mod collections;
pub mod eviction;
mod matcher;
mod outcomes;
mod rule;

mod belady;
mod fast_path;
mod general;
mod layered;
mod lists;
mod network;

use std::sync::Arc;

pub use capacity::Capacity;
use collections::Recency;
pub(crate) use collections::extend_zeroed;
pub(crate) use matcher::Plan;
pub use matcher::Search;
pub(crate) use outcomes::Change;
pub use outcomes::{MISS, Outcomes, Turnover};

pub use belady::Belady;
pub(crate) use fast_path::LruCurve;
pub use general::{Evictor, Fifo, GeneralCache, Lifetime, Lru, RndLru, Rttl, SimLru, Similarity};
pub use layered::{LayeredBelady, LayeredLfu, LayeredLru};
pub use lists::{HLru, LruM};
pub use network::{LocalSwap, NetDuel};
pub use rule::Rule;

use crate::catalog::{Catalog, Shortlists};
use crate::workload::{Batch, Requests};
use crate::{Item, Result};

/// The parameters of a kind of cache.
pub trait Policy: Send + Sync {
    /// Starts an empty cache, or says why this policy cannot run in `setting`.
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>>;

    /// What the policy needs from the driver and reports to it.
    fn profile(&self) -> Profile {
        Profile::default()
    }

    /// How the policy would search for the nearest cached item on such requests, if it does.
    fn search_size(&self, _batch: &Batch<'_>) -> Option<SearchSize> {
        None
    }
}

/// A running cache.
pub trait Cache: Send + Sync {
    /// Refuses a batch that [`serve`](Self::serve) could not finish, before any of it is served.
    /// `first` is the index in the trace of its first request.
    fn check(&self, _batch: &Batch<'_>, _first: u64) -> Result<()> {
        Ok(())
    }

    /// Serves a block of requests. Each counts as a miss unless `outcomes` is told otherwise.
    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()>;

    /// The cached items; where the policy ranks them, the last to leave comes first. A policy
    /// that [looks ahead](Lookahead) is never asked.
    fn contents(&self) -> Vec<Item> {
        Vec::new()
    }
}

/// What a cache is started with.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    /// The items, if the caller described them.
    pub catalog: Option<&'a Arc<Catalog>>,
    /// Seeds the policy's random choices.
    pub seed: u64,
    /// How similarity policies find the nearest cached item.
    pub search: Search,
    /// The shortlists of the trace, if the driver has had them found.
    pub shortlists: Option<&'a Arc<Shortlists>>,
    /// Whether admissions and evictions will be looked at.
    pub record: bool,
    /// Whether the trace has sets and deletes as well as gets.
    pub has_ops: bool,
    /// The whole trace, if it is known beforehand and the policy [needs it](Lookahead).
    pub future: Option<Requests<'a>>,
    /// Lets a slow start be cancelled.
    pub control: &'a crate::Control,
}

impl<'a> Setting<'a> {
    /// The catalog, for a policy that cannot do without.
    pub fn require_catalog(&self, policy: &str) -> Result<&'a Arc<Catalog>> {
        self.catalog.ok_or_else(|| {
            crate::Error::Invalid(format!("{policy} needs a catalog, to know how alike items are"))
        })
    }

    /// The whole trace, for a policy that cannot do without.
    pub fn require_future(&self, policy: &str) -> Result<Requests<'a>> {
        self.future.ok_or_else(|| {
            crate::Error::Invalid(format!(
                "{policy} looks ahead, so it cannot be fed in chunks; simulate the whole trace"
            ))
        })
    }
}

/// What a policy needs and reports beyond hits and misses.
#[derive(Clone, Copy, Debug, Default)]
pub struct Profile {
    /// It is a [`GeneralCache`], and so honours sets and deletes and reports its [`Turnover`].
    pub general: bool,
    /// What it needs the whole trace for.
    pub lookahead: Lookahead,
    /// Its parameters are given for this many items, so keys are indices even without a catalog.
    pub items: Option<usize>,
    /// It may serve a request with another item, and reports the distance.
    pub approximate: bool,
    /// It reports for each request one of this many levels, such as lists or nodes.
    pub levels: usize,
    /// It reports a cost for each request.
    pub costs: bool,
    /// It has a faster special case that a trace with other columns rules out.
    pub has_shortcut: bool,
    /// It is LRU over this many items, and so can share one pass with other capacities.
    pub lru_items: Option<u64>,
}

impl Profile {
    /// Whether it keeps scopes apart. To an exact cache that knows nothing about particular items,
    /// an item in another scope is simply another item.
    pub fn honors_scopes(&self) -> bool {
        self.general || (!self.approximate && self.items.is_none())
    }
}

/// What a policy cannot tell before it has seen the whole trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Lookahead {
    /// Nothing: it is an online policy.
    #[default]
    Never,
    /// Which items are cached. Hits can be counted in a stream.
    ForContents,
    /// Even whether a request hits.
    Always,
}

impl Lookahead {
    /// Whether a replay needs the whole trace, given whether it looks at what is cached.
    pub fn is_needed(self, for_contents: bool) -> bool {
        self == Self::Always || (self == Self::ForContents && for_contents)
    }
}

/// The size of a similarity policy's search, from which the driver picks a way to do it.
#[derive(Clone, Copy, Debug)]
pub struct SearchSize {
    /// The policy's radius.
    pub radius: f64,
    /// About how many items are cached or remembered at most.
    pub capacity: usize,
    /// Whether it can search by bit masks, as it can without scopes and without a rule.
    pub allows_masks: bool,
    /// Whether it can also search by a stencil, as it can if it has no ghosts either.
    pub allows_stencil: bool,
}
