//! A placement problem laid out for search: the network, the demand by position, and the tiles.

use std::sync::Arc;

use super::costs::Costs;
use super::costs_to_beat::CostsToBeat;
use super::simd_lanes::{LANES, Lanes, Mask, grouped, ones};
use super::tiles::{Precision, Tiles};
use super::{Demand, Network};
use crate::catalog::Catalog;
use crate::simd::{max, vectorized};
use crate::{Control, Item, Result};

/// The origin's cost is capped at this many times the highest cost of a cached item. That changes
/// the cost of no client with a cache on its path. Without the cap, a hop cost such as 1e18 would
/// make every difference between candidates vanish in rounding.
const ORIGIN_CAP: f64 = 1e3;

/// The number of tiles per slot from which a node [is coarse](Instance::is_coarse).
const TILES_PER_SLOT: usize = 16;

/// A node where requests enter.
pub(crate) struct Source {
    pub node: usize,
    /// By position.
    pub rates: Vec<Lanes>,
    pub origin_cost: f64,
}

/// The candidates that are priced together: the items of one tile, for one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Site {
    pub node: usize,
    pub tile: usize,
}

/// A set of (node, position) pairs.
#[derive(Clone)]
pub(crate) struct Candidates(Vec<Vec<Mask>>);

impl Candidates {
    pub fn lanes(&self, site: Site) -> Mask {
        self.0[site.node][site.tile]
    }

    pub fn insert(&mut self, node: usize, position: usize) {
        self.0[node][position / LANES] |= 1 << (position % LANES);
    }

    pub fn remove(&mut self, node: usize, position: usize) {
        self.0[node][position / LANES] &= !(1 << (position % LANES));
    }

    pub fn positions(&self, node: usize) -> impl Iterator<Item = usize> + '_ {
        let tiles = self.0[node].iter().enumerate();
        tiles.flat_map(|(tile, &lanes)| ones(lanes).map(move |lane| tile * LANES + lane))
    }
}

pub(crate) struct Instance {
    pub network: Network,
    pub tiles: Tiles,
    pub sources: Vec<Source>,
    /// For each node, the sources whose requests pass it, with the hop costs from there.
    pub feeders: Vec<Vec<(usize, f64)>>,
    /// What each node may hold.
    pub allowed: Candidates,
    /// Each node's capacity, or the number of items that it may hold if that is less.
    pub slots: Vec<usize>,
}

impl Instance {
    /// `allowed` has a row of flags per node, and `demand` no more rows than there are nodes.
    pub fn new(
        network: &Network,
        demand: &Demand,
        catalog: &Arc<Catalog>,
        gamma: f64,
        allowed: Option<&[bool]>,
        control: &Control,
    ) -> Result<Self> {
        let (nodes, items) = (network.nodes(), catalog.len());
        demand.check_items(items)?;
        let tiles = Tiles::new(Costs::new(Arc::clone(catalog), gamma)?, control)?;

        let mut candidates = Candidates(vec![vec![0; tiles.len()]; nodes]);
        let mut slots = Vec::with_capacity(nodes);
        for (node, &capacity) in network.capacities().iter().enumerate() {
            control.check()?;
            for (position, &item) in tiles.items().iter().enumerate() {
                if allowed.is_none_or(|flags| flags[node * items + item as usize]) {
                    candidates.insert(node, position);
                }
            }
            slots.push(candidates.positions(node).take(capacity).count());
        }

        let ceiling =
            Some(tiles.cost_ceiling(control)?).filter(|&cost| cost > 0.0).unwrap_or(f64::INFINITY);
        let mut sources = Vec::new();
        let mut feeders = vec![Vec::new(); nodes];
        for (node, rates) in demand.sources() {
            control.check()?;
            let mut cap = f64::INFINITY;
            for stop in network.path(node).filter(|stop| slots[stop.node] > 0) {
                feeders[stop.node].push((sources.len(), stop.hops));
                cap = cap.min(ORIGIN_CAP * (ceiling + stop.hops));
            }
            let rates = grouped(tiles.items().iter().map(|&item| rates[item as usize]), 0.0);
            sources.push(Source { node, rates, origin_cost: network.origin_cost(node).min(cap) });
        }
        Ok(Self { network: network.clone(), tiles, sources, feeders, allowed: candidates, slots })
    }

    /// Every site with a candidate, at a node that has room and sees requests.
    pub fn sites(&self) -> Vec<Site> {
        (0..self.network.nodes())
            .filter(|&node| !self.feeders[node].is_empty())
            .flat_map(|node| (0..self.tiles.len()).map(move |tile| Site { node, tile }))
            .filter(|&site| self.allowed.lanes(site) != 0)
            .collect()
    }

    /// Whether a slot of `node` serves so many tiles that floors from boxes, which ignore the width
    /// of a tile, rule out most sites.
    pub fn is_coarse(&self, node: usize) -> bool {
        self.tiles.boxes().is_some() && self.tiles.len() >= TILES_PER_SLOT * self.slots[node]
    }

    pub fn item(&self, site: Site, lane: usize) -> Item {
        self.tiles.items()[site.tile * LANES + lane]
    }

    /// What each client pays while the caches are empty, by source.
    pub fn origin_costs(&self) -> Vec<CostsToBeat> {
        let to_beat = |source: &Source| {
            let pay = |rate: f64| if rate > 0.0 { source.origin_cost } else { 0.0 };
            CostsToBeat::new(source.rates.iter().map(|rates| rates.map(pay)).collect())
        };
        self.sources.iter().map(to_beat).collect()
    }

    /// What each candidate of `site` saves clients who pay `paid`, and the work that took.
    pub fn savings(
        &self,
        site: Site,
        paid: &[CostsToBeat],
        precision: Precision,
    ) -> (Lanes, usize) {
        let mut savings = [0.0; LANES];
        let mut work = 0;
        for &(source, hops) in &self.feeders[site.node] {
            let (rates, paid) = (self.sources[source].rates.as_flattened(), &paid[source]);
            work += self.tiles.visit(site.tile, paid, hops, precision, |clients, costs| {
                savings = vectorized(
                    #[inline(always)]
                    || add_savings(savings, clients, costs, rates, paid.values(), hops),
                );
            });
        }
        (savings, work)
    }

    /// A ceiling on [`Instance::savings`] that is much quicker to compute, where there is one.
    pub fn saving_ceiling(&self, site: Site, paid: &[CostsToBeat]) -> Option<f64> {
        if self.tiles.is_quantized() {
            let (savings, _) = self.savings(site, paid, Precision::Optimistic);
            return ones(self.allowed.lanes(site)).map(|lane| savings[lane]).reduce(max);
        }
        let boxes = self.tiles.boxes()?;
        let mut savings = [0.0; LANES];
        for &(source, hops) in &self.feeders[site.node] {
            let (rates, paid) = (&self.sources[source].rates, &paid[source]);
            boxes.visit_floors(self.tiles.costs(), site.tile, paid, hops, |groups, floors| {
                savings = vectorized(
                    #[inline(always)]
                    || add_ceilings(savings, groups, floors, rates, paid.level(0), hops),
                );
            });
        }
        // The terms are summed in another order than the savings, so allow for rounding.
        Some(savings.iter().sum::<f64>() * (1.0 + 1e-9))
    }
}

#[inline(always)]
fn add_ceilings(
    mut savings: Lanes,
    groups: &[u32],
    floors: &[Lanes],
    rates: &[Lanes],
    paid: &[Lanes],
    hops: f64,
) -> Lanes {
    for (&group, floors) in groups.iter().zip(floors) {
        let (rates, paid) = (&rates[group as usize], &paid[group as usize]);
        for lane in 0..LANES {
            savings[lane] += rates[lane] * max(paid[lane] - (floors[lane] + hops), 0.0);
        }
    }
    savings
}

#[inline(always)]
fn add_savings(
    mut savings: Lanes,
    clients: &[u32],
    costs: &[Lanes],
    rates: &[f64],
    paid: &[f64],
    hops: f64,
) -> Lanes {
    for (&client, costs) in clients.iter().zip(costs) {
        let (rate, paid) = (rates[client as usize], paid[client as usize]);
        for lane in 0..LANES {
            savings[lane] += rate * max(paid - (costs[lane] + hops), 0.0);
        }
    }
    savings
}
