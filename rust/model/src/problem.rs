//! What the models of similarity caches take: demand over neighbour lists, and a rule of eviction.

use std::ops::Range;
use std::sync::Arc;

use crate::catalog::{Acceptance, Neighbors};
use crate::workload::shares;
use crate::{Item, Result};

/// Independent requests for items that may serve one another.
pub struct Problem {
    pub(crate) rates: Vec<f64>,
    pub(crate) lists: Arc<Neighbors>,
    /// The acceptance probability of each list entry, unless all are 1.
    pub(crate) acceptance: Option<Vec<f64>>,
    /// Which items are *fresh*, that is, stand for requests that never repeat. It is empty if none
    /// is.
    fresh: Vec<bool>,
}

impl Problem {
    /// Demand with the given `popularity`, at any scale.
    pub fn new(popularity: &[f64], lists: Arc<Neighbors>, acceptance: &Acceptance) -> Result<Self> {
        ensure!(
            popularity.len() == lists.len(),
            "demand has {} entries, but the catalog has {} items",
            popularity.len(),
            lists.len()
        );
        let acceptance = match acceptance {
            Acceptance::Always => None,
            _ => Some(acceptance.of_lists(&lists)?).filter(|q| q.iter().any(|&q| q < 1.0)),
        };
        Ok(Self { rates: shares(popularity)?, lists, acceptance, fresh: Vec::new() })
    }

    /// Marks the items that stand for requests which never repeat, and so never hit on themselves.
    pub fn with_fresh(self, fresh: Vec<bool>) -> Result<Self> {
        ensure!(
            fresh.len() == self.len(),
            "fresh has {} entries for {} items",
            fresh.len(),
            self.len()
        );
        Ok(Self { fresh, ..self })
    }

    pub(crate) fn len(&self) -> usize {
        self.rates.len()
    }

    pub(crate) fn is_fresh(&self, item: usize) -> bool {
        self.fresh.get(item) == Some(&true)
    }

    /// The entries of `item`'s list, without the first, which is the item itself.
    #[inline]
    pub(crate) fn others(&self, item: usize) -> Range<usize> {
        let span = self.lists.span(item as Item);
        span.start + 1..span.end
    }

    /// The item at `entry` of the lists.
    #[inline]
    pub(crate) fn neighbor(&self, entry: usize) -> usize {
        self.lists.indices()[entry] as usize
    }

    /// The chance that the item at `entry` is accepted when it is the nearest cached one.
    #[inline]
    pub(crate) fn accepted(&self, entry: usize) -> f64 {
        self.acceptance.as_ref().map_or(1.0, |chances| chances[entry])
    }

    /// For each item, the total rate of its list, with each entry counted `weight(entry)` times.
    pub(crate) fn pooled_rates(&self, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let rate = |entry| weight(entry) * self.rates[self.neighbor(entry)];
        (0..self.len()).map(|item| self.lists.span(item as Item).map(rate).sum()).collect()
    }

    /// Whether any item can serve another.
    pub(crate) fn is_coupled(&self) -> bool {
        (0..self.len()).flat_map(|item| self.others(item)).any(|entry| self.accepted(entry) > 0.0)
    }

    /// The number of items that are ever requested.
    pub(crate) fn requested(&self) -> usize {
        self.rates.iter().filter(|&&rate| rate > 0.0).count()
    }

    /// A bound on the items cached at once if nothing is evicted: those requested, where a group
    /// whose members always accept one another, and have no other neighbours, counts as one.
    pub(crate) fn most_cached(&self) -> usize {
        let list = |item: usize| &self.lists.indices()[self.lists.span(item as Item)];
        let leaders: Vec<usize> = (0..self.len())
            .map(|item| list(item).iter().fold(item, |least, &other| least.min(other as usize)))
            .collect();
        let mut members = vec![0; self.len()];
        leaders.iter().for_each(|&leader| members[leader] += 1);

        let (mut closed, mut requested) = (vec![true; self.len()], vec![0; self.len()]);
        for (item, &leader) in leaders.iter().enumerate() {
            let within = |entry| leaders[self.neighbor(entry)] == leader;
            closed[leader] &= list(item).len() == members[leader]
                && self.others(item).all(|entry| within(entry) && self.accepted(entry) == 1.0);
            requested[leader] += usize::from(self.rates[item] > 0.0);
        }
        requested
            .iter()
            .zip(closed)
            .map(|(&count, one)| if one { count.min(1) } else { count })
            .sum()
    }
}

/// When an item leaves the cache.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Eviction {
    /// When it is the least recently used of this many, on average.
    Capacity(f64),
    /// When its timer runs out.
    Timer {
        /// The timer's duration, in requests.
        duration: f64,
        /// Whether serving a request restarts it.
        refresh: bool,
    },
}

impl Eviction {
    /// Whether the cache holds nothing.
    pub(crate) fn is_immediate(self) -> Result<bool> {
        let (name, size) = match self {
            Self::Capacity(capacity) => ("capacity", capacity),
            Self::Timer { duration, .. } => ("ttl", duration),
        };
        ensure!(size >= 0.0, "{name} must be zero or more, got {size}");
        Ok(size == 0.0)
    }

    /// Whether an item stays for ever in a cache that would never hold more than `items`.
    pub(crate) fn spares(self, items: usize) -> bool {
        match self {
            Self::Capacity(capacity) => capacity >= items as f64,
            Self::Timer { duration, .. } => duration.is_infinite(),
        }
    }

    /// Whether serving a request prolongs an item's stay.
    pub(crate) fn refreshes(self) -> bool {
        !matches!(self, Self::Timer { refresh: false, .. })
    }
}

/// How a fixed point is sought.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Schedule {
    /// Exactly this many iterations, or else as many as the tolerance takes.
    pub iterations: Option<usize>,
    /// The share of the old value kept in an update; where damping adapts, its first value.
    pub damping: f64,
}

impl Schedule {
    pub(crate) fn check(self) -> Result<()> {
        let damping = self.damping;
        ensure!((0.0..1.0).contains(&damping), "damping must lie in [0, 1), got {damping}");
        Ok(())
    }
}

impl Default for Schedule {
    fn default() -> Self {
        Self { iterations: None, damping: 0.5 }
    }
}
