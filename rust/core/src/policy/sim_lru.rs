//! SIM-LRU: LRU in which the nearest cached item within the radius serves the request.
//!
//! S. Pandey et al., "Nearest-neighbor caching for content-match applications", WWW 2009. A hit
//! moves the serving item to the front; a miss inserts the requested item there.

use std::ops::Range;

use super::nearest::{self, Coin, Finder, Rule};
use super::ring::Ring;
use super::{Cache, Outcomes, Policy, Profile, Reach, Setting};
use crate::catalog::{Acceptance, check_radius};
use crate::workload::{Batch, Requests};
use crate::{Item, Result};

/// The SIM-LRU policy.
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
    /// An insertion into a full cache first drops the `evict_batch` least recent items.
    pub fn new(capacity: usize, radius: f64, evict_batch: usize) -> Result<Self> {
        check_radius(radius)?;
        ensure!(evict_batch > 0, "evict_batch must be at least 1, got 0");
        Ok(Self { capacity, radius, evict_batch })
    }

    /// Starts a cache in which the nearest item is only offered, and taken with some probability.
    pub(super) fn start_with(
        &self,
        name: &str,
        acceptance: Acceptance,
        setting: &Setting<'_>,
    ) -> Result<Box<dyn Cache>> {
        let rule = Order { policy: *self, order: Ring::default(), len: 0 };
        nearest::start(name, rule, self.radius, acceptance, setting)
    }
}

impl Policy for SimLru {
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        self.start_with("SimLRU", Acceptance::Always, setting)
    }

    fn profile(&self) -> Profile {
        Profile { approximate: true, ..Profile::default() }
    }

    fn reach(&self, _: &Batch<'_>) -> Option<Reach> {
        Some(Reach { radius: self.radius, capacity: self.capacity })
    }
}

struct Order {
    policy: SimLru,
    order: Ring,
    len: usize,
}

impl Rule for Order {
    fn serve(
        &mut self,
        finder: &mut impl Finder,
        coin: Option<&mut Coin>,
        requests: &Requests<'_>,
        positions: Range<usize>,
        outcomes: &mut Outcomes,
    ) {
        if coin.is_none() && self.policy.evict_batch == 1 && !outcomes.wants_changes() {
            self.serve_as::<true>(finder, None, requests, positions, outcomes);
        } else {
            self.serve_as::<false>(finder, coin, requests, positions, outcomes);
        }
    }

    fn contents(&self) -> Vec<Item> {
        self.order.to_vec()
    }
}

impl Order {
    /// A `PLAIN` cache tosses no coin, evicts singly and reports no changes, which leaves its loop
    /// enough registers. It is not inlined, so that the compiler knows that no arguments overlap.
    #[inline(never)]
    fn serve_as<const PLAIN: bool>(
        &mut self,
        finder: &mut impl Finder,
        coin: Option<&mut Coin>,
        requests: &Requests<'_>,
        positions: Range<usize>,
        outcomes: &mut Outcomes,
    ) {
        let (SimLru { capacity, evict_batch, .. }, mut len) = (self.policy, self.len);
        if capacity == 0 {
            return;
        }
        let (mut coin, victims) = if PLAIN { (None, 1) } else { (coin, evict_batch.min(capacity)) };
        let mut order = self.order.open(requests.item_count);
        let (answers, mut changes) = outcomes.answers(positions.clone());
        let items = &requests.items[positions.clone()];
        for ((position, &item), (served_by, distance)) in positions.zip(items).zip(answers) {
            if let Some(found) = finder.find(position, item, coin.as_deref_mut()) {
                (*served_by, *distance) = found;
                order.unlink(found.0);
                order.push_front(found.0);
                continue;
            }
            if len == capacity {
                for _ in 0..victims {
                    let victim = order.pop_back();
                    finder.remove(victim);
                    if !PLAIN {
                        changes.evicted(position, victim);
                    }
                }
                len -= victims;
                finder.expect_change(order.back());
            }
            len += 1;
            order.push_front(item);
            finder.insert(item);
            if !PLAIN {
                changes.admitted(position, item);
            }
        }
        self.len = len;
    }
}
