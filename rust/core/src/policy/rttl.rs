//! R-TTL: a similarity cache without a capacity, whose items leave when their timers run out.
//!
//! Algorithm 3 of Y. Ben Mazziane, S. Alouf, G. Neglia and D. S. Menasche, "TTL model for an
//! LRU-based similarity caching policy", 2024, with one duration for all items. Timers then expire
//! in the order in which they were set, so a recency list replaces the paper's pass over all items.

use std::ops::Range;

use super::nearest::{self, Coin, Finder, Rule};
use super::{Cache, Outcomes, Policy, Profile, Reach, Recency, Setting, extend_zeroed};
use crate::catalog::{Acceptance, check_radius};
use crate::workload::{Batch, Requests};
use crate::{Item, Result};

/// The R-TTL policy. Time is the trace's, or the request's index in a trace without times.
#[derive(Clone)]
pub struct Rttl {
    ttl: f64,
    radius: f64,
    acceptance: Acceptance,
    refresh: bool,
}

impl Rttl {
    /// An item is gone `ttl` after its admission or, with `refresh`, after it last served.
    pub fn new(ttl: f64, radius: f64, acceptance: Acceptance, refresh: bool) -> Result<Self> {
        ensure!(ttl >= 0.0, "ttl must be zero or more, got {ttl}");
        check_radius(radius)?;
        Ok(Self { ttl, radius, acceptance, refresh })
    }
}

impl Policy for Rttl {
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let timers = Timers {
            ttl: self.ttl,
            refresh: self.refresh,
            order: Recency::default(),
            started: Vec::new(),
            now: f64::NEG_INFINITY,
        };
        nearest::start("RTTL", timers, self.radius, self.acceptance.clone(), setting)
    }

    fn profile(&self) -> Profile {
        Profile { approximate: true, ..Profile::default() }
    }

    fn reach(&self, batch: &Batch<'_>) -> Option<Reach> {
        let rate = match batch.columns.times {
            Some([first, .., last]) => batch.keys.len() as f64 / (last - first),
            _ => 1.0,
        };
        Some(Reach { radius: self.radius, capacity: (self.ttl * rate) as usize })
    }
}

struct Timers {
    ttl: f64,
    refresh: bool,
    order: Recency,
    /// When each cached item's timer was last set.
    started: Vec<f64>,
    now: f64,
}

impl Rule for Timers {
    fn check(&self, batch: &Batch<'_>, first: u64) -> Result<()> {
        let mut previous = self.now;
        for (index, &time) in (first..).zip(batch.columns.times.unwrap_or_default()) {
            ensure!(
                time >= previous && time.is_finite(),
                "RTTL needs times in order, but request {index} is at {time}, after {previous}"
            );
            previous = time;
        }
        Ok(())
    }

    fn serve(
        &mut self,
        finder: &mut impl Finder,
        mut coin: Option<&mut Coin>,
        requests: &Requests<'_>,
        positions: Range<usize>,
        outcomes: &mut Outcomes,
    ) {
        let Self { order, started, now, .. } = self;
        order.reserve(requests.item_count);
        extend_zeroed(started, requests.item_count);
        for position in positions {
            *now = match requests.columns.times {
                Some(times) => times[position],
                None => (requests.first + position as u64) as f64,
            };
            while let Some(item) = order.oldest()
                && *now - started[item as usize] >= self.ttl
            {
                order.remove(item);
                finder.remove(item);
                outcomes.expired(position, item);
            }

            let item = requests.items[position];
            if let Some((server, distance)) = finder.find(position, item, coin.as_deref_mut()) {
                outcomes.hit_at(position, server, distance);
                if self.refresh {
                    order.touch(server);
                    started[server as usize] = *now;
                }
            } else if self.ttl > 0.0 {
                order.insert(item);
                started[item as usize] = *now;
                finder.insert(item);
                outcomes.admitted(position, item);
            }
        }
    }

    fn contents(&self) -> Vec<Item> {
        self.order.to_vec()
    }
}
