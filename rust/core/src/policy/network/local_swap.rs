//! LocalSwap, online: a requested item takes the slot on its path that lowers the cost the most.
//!
//! It knows the demand, and so shows how fast an informed policy could converge. The gain of a swap
//! is computed for the requested item and the fifteen others of its tile at once. The results hold
//! until the next swap, so a request costs little more than a look-up once swaps are rare. Unlike
//! in the paper, the caches start empty.
//!
//! Garetto, Leonardi and Neglia (2021), Section 4.3 and Algorithm 2.

use crate::network::assignment::{Assignment, Swap};
use crate::network::costs::check_gamma;
use crate::network::instance::{Instance, Site};
use crate::network::router::Router;
use crate::network::simd_lanes::{LANES, Mask};
use crate::network::{Demand, Network};
use crate::policy::{Cache, Outcomes, Policy, Profile, Setting};
use crate::workload::{Batch, Requests};
use crate::{Control, Item, Result};

/// The online form of LocalSwap, for a known demand.
#[derive(Clone, Debug)]
pub struct LocalSwap {
    network: Network,
    demand: Demand,
    gamma: f64,
}

impl LocalSwap {
    /// Swaps to lower the expected cost under `demand`, at a cost of distance^`gamma`.
    pub fn new(network: Network, demand: Demand, gamma: f64) -> Result<Self> {
        check_gamma(gamma)?;
        demand.check_nodes(&network)?;
        Ok(Self { network, demand, gamma })
    }
}

impl Policy for LocalSwap {
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let (catalog, control) = (setting.require_catalog("LocalSwap")?, setting.control);
        let instance =
            Instance::new(&self.network, &self.demand, catalog, self.gamma, None, control)?;
        Ok(Box::new(LocalSwapCache {
            router: Router::new(instance.tiles.costs()),
            priced: vec![vec![(0, 0); instance.tiles.len()]; self.network.nodes()],
            version: 1,
            assignment: Assignment::new(instance, &[], control)?,
        }))
    }

    fn profile(&self) -> Profile {
        super::profile(&self.network)
    }
}

struct LocalSwapCache {
    assignment: Assignment,
    router: Router,
    /// By node and tile: the version of the contents last priced, and the lanes that improve it.
    priced: Vec<Vec<(u64, Mask)>>,
    version: u64,
}

impl LocalSwapCache {
    /// The best improvement that brings `item` to a node on the path from `source`.
    fn best_swap(&mut self, source: usize, item: Item) -> Option<Swap> {
        let instance = self.assignment.instance();
        let position = instance.tiles.position(item);
        let bit = |position: usize| -> Mask { 1 << (position % LANES) };
        let mut best: Option<Swap> = None;
        for stop in instance.network.path(source) {
            let site = Site { node: stop.node, tile: position / LANES };
            let (version, lanes) = &mut self.priced[site.node][site.tile];
            let cannot_improve = *version == self.version && *lanes & bit(position) == 0;
            if cannot_improve || instance.feeders[site.node].is_empty() {
                continue;
            }
            let swaps = self.assignment.swaps(site, |swap| self.assignment.improves(swap));
            *version = self.version;
            *lanes = swaps.iter().fold(0, |lanes, swap| lanes | bit(swap.position));
            let swap = swaps.into_iter().find(|swap| swap.position == position);
            best = swap.filter(|swap| best.is_none_or(|best| swap.gain > best.gain)).or(best);
        }
        best
    }
}

impl Cache for LocalSwapCache {
    fn check(&self, batch: &Batch<'_>, first: u64) -> Result<()> {
        super::check_sources(&self.assignment.instance().network, batch, first)
    }

    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        for (position, &item) in requests.items.iter().enumerate() {
            let source = super::source(requests, position);
            let Instance { network, tiles, .. } = self.assignment.instance();
            let contents = self.assignment.contents();
            let route = self.router.route(network, tiles.costs(), contents, source, item);
            super::report(&route, position, outcomes);
            if let Some(swap) = self.best_swap(source, item) {
                super::report_swap(self.assignment.contents(), swap.slot, item, position, outcomes);
                self.assignment.apply(swap, &Control::default(), |_| {})?;
                self.version += 1;
            }
        }
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        self.assignment.contents().items().concat()
    }
}
