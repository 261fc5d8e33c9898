//! Rules: deciding whether the nearest cached entry serves a request, by more than its distance.
//!
//! A rule sees the cached entries near a request and their answers, for which the catalog's labels
//! stand. It is not asked if the requested entry itself is cached. The nearest entry, which would
//! serve the request, is called the *offer*.

mod judge;
mod learned;
mod margin;
mod vcache;

use crate::catalog::Catalog;
use crate::workload::Numbering;
use crate::{Item, Result};

/// A rule and its parameters.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Rule {
    /// The nearest entry serves unless one with another answer is less than `margin` farther away.
    Margin {
        /// A distance.
        margin: f64,
        /// With `None` the cache knows which answers are the same. Otherwise it finds out, by
        /// comparing each fresh answer with those of at most this many entries.
        checks: Option<usize>,
    },
    /// An entry beyond `sure` serves only if a judge says that its answer is right.
    Judge {
        /// The distance up to which no judge is asked.
        sure: f64,
        /// The chance that the judge accepts a wrong answer.
        false_accept: f64,
        /// The chance that it refuses a right one.
        false_reject: f64,
    },
    /// The cache learns from its misses which offers are wrong.
    Learned {
        /// The largest predicted chance of being wrong at which an offer serves.
        risk: f64,
    },
    /// Each entry learns how near a request must be for its answer to be right.
    VCache {
        /// The share of all requests that may be wrong hits.
        delta: f64,
    },
}

impl Rule {
    pub(super) fn check(self) -> Result<()> {
        let is_chance = |chance: f64| (0.0..=1.0).contains(&chance);
        let is_valid = match self {
            Self::Margin { margin, .. } => margin >= 0.0,
            Self::Judge { sure, false_accept, false_reject } => {
                sure >= 0.0 && is_chance(false_accept) && is_chance(false_reject)
            }
            Self::Learned { risk: chance } | Self::VCache { delta: chance } => is_chance(chance),
        };
        ensure!(is_valid, "distances must be zero or more and chances in [0, 1], got {self:?}");
        Ok(())
    }

    /// How far it looks in a cache of this radius; `None` if it wants the nearest entry alone,
    /// which is usually far away.
    pub(super) fn search_radius(self, radius: f64) -> Option<f64> {
        match self {
            Self::Margin { margin, .. } => Some(radius + margin),
            Self::Judge { .. } | Self::Learned { .. } => Some(radius),
            Self::VCache { .. } => None,
        }
    }

    pub(super) fn start(self, radius: f64, catalog: &Catalog, seed: u64) -> Box<dyn Decider> {
        match self {
            Self::Margin { margin, checks } => {
                Box::new(margin::Margin::new(radius, margin, checks))
            }
            Self::Judge { sure, false_accept, false_reject } => {
                Box::new(judge::Judge::new(radius, sure, [false_accept, false_reject], seed))
            }
            Self::Learned { risk } => Box::new(learned::Learned::new(radius, risk)),
            Self::VCache { delta } => Box::new(vcache::VCache::new(radius, delta, catalog, seed)),
        }
    }
}

/// A rule at work in one cache.
pub(super) trait Decider: Send + Sync {
    /// Allows entries below `entry_count`.
    fn reserve(&mut self, _entry_count: usize) {}

    fn decide(&mut self, query: &mut Query<'_>) -> Decision;

    /// The requested entry is about to be admitted, and nothing has been evicted for it yet.
    fn admit(&mut self, _query: &mut Query<'_>) {}
}

pub(super) enum Decision {
    /// This entry serves, at this distance.
    Hit(Item, f64),
    Miss,
    /// A miss whose answer is not worth caching.
    Bypass,
}

/// Is called with cached entries and their distances, nearest first. It returns the largest
/// distance that is still of interest.
pub(super) type Visit<'a> = &'a mut dyn FnMut(Item, f64) -> f64;

/// A request for an entry that is not cached.
pub(super) struct Query<'a> {
    pub entry: Item,
    /// Visits the cached entries of the request's scope, out to a given distance.
    pub near: &'a dyn Fn(f64, Visit<'_>),
    pub answers: Answers<'a>,
    /// Counts the answers that are compared or judged.
    pub checks: &'a mut u64,
}

impl Query<'_> {
    fn nearest(&self, radius: f64) -> Option<(Item, f64)> {
        let mut nearest = None;
        (self.near)(radius, &mut |entry, distance| {
            nearest = Some((entry, distance));
            STOP
        });
        nearest
    }

    /// Whether the answer of a cached entry is the one that the request should get.
    fn is_right(&self, entry: Item) -> bool {
        self.answers.of(entry) == self.answers.of(self.entry)
    }
}

fn sigmoid(x: f64) -> f64 {
    (1.0 + (-x).exp()).recip()
}

/// What a [`Visit`] returns to see no more entries.
pub(super) const STOP: f64 = f64::NEG_INFINITY;

#[derive(Clone, Copy)]
pub(super) struct Answers<'a> {
    pub labels: &'a [u32],
    pub numbering: &'a Numbering,
}

impl Answers<'_> {
    #[inline]
    fn of(&self, entry: Item) -> u32 {
        self.labels[self.numbering.item(entry) as usize]
    }
}
