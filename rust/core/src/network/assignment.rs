//! Each client's best and second-best server, which price every swap for a candidate in one pass.
//!
//! Swapping candidate c for the item in slot s changes the cost by
//! `loss[s] - relief[s, c] - saving[c]`: what the clients of s lose by falling back on their second
//! server, less the part of that which c spares them, less what c saves anyone over their best
//! server. Only clients that c serves better than their second server add to the last two terms.
//!
//! This is the decomposition of FasterPAM (Schubert and Rousseeuw, "Fast and eager k-medoids
//! clustering", Information Systems 101, 2021), with weights, hop costs and a search for those
//! clients in place of a pass over all.

use super::clients::Clients;
use super::contents::{Contents, ORIGIN, Offer, Offers};
use super::instance::{Candidates, Instance, Site};
use super::simd_lanes::{Aligned, LANES, Lanes, ones};
use super::swap_gains::SwapGains;
use super::tiles::Precision;
use crate::simd::vectorized;
use crate::{Control, Item, Result, parallel, sort_shared};

/// A swap counts as an improvement if it saves this share of the cost.
const TOLERANCE: f64 = 1e-12;

/// The saving must also exceed this share of the slot's loss. It is a difference of numbers of
/// about that size, so anything smaller may be rounding error.
const CANCELLATION: f64 = 1e-14;

/// The running sums are redone after this many changes per client, before rounding builds up.
const CHANGES_PER_RECOUNT: usize = 4;

/// Putting the item at `position` in `slot`, and what that saves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Swap {
    pub slot: usize,
    pub position: usize,
    pub gain: f64,
}

pub(crate) struct Assignment {
    instance: Instance,
    contents: Contents,
    /// The allowed candidates that their node does not hold.
    open: Candidates,
    clients: Vec<Clients>,
    /// By slot, the rise in cost if it were emptied.
    losses: Vec<f64>,
    /// By node, a vacant slot or else the one of least loss.
    weakest: Vec<usize>,
    cost: f64,
    changes: usize,
}

impl Assignment {
    /// Assigns the clients to `items`, which are distinct, allowed and no more than fit.
    pub fn new(instance: Instance, items: &[Vec<Item>], control: &Control) -> Result<Self> {
        let tiles = &instance.tiles;
        let mut contents = Contents::new(&instance.slots, tiles.costs())?;
        let mut open = instance.allowed.clone();
        for (node, items) in items.iter().enumerate() {
            for (slot, &item) in contents.slots(node).zip(items) {
                contents.set(slot, tiles.point(tiles.position(item)));
                open.remove(node, tiles.position(item));
            }
        }
        let mut assignment = Self {
            losses: vec![0.0; contents.slot_limit()],
            weakest: vec![0; instance.slots.len()],
            instance,
            contents,
            open,
            clients: Vec::new(),
            cost: 0.0,
            changes: 0,
        };
        for source in 0..assignment.instance.sources.len() {
            assignment.clients.push(assignment.assign(source, control)?);
        }
        assignment.recount();
        Ok(assignment)
    }

    pub fn instance(&self) -> &Instance {
        &self.instance
    }

    pub fn contents(&self) -> &Contents {
        &self.contents
    }

    /// The cost of each client's best and second-best server, for one source.
    pub fn costs(&self, source: usize) -> (&[f64], &[f64]) {
        (&self.clients[source].best_cost, self.clients[source].second_cost.values())
    }

    /// The sum over clients of rate times cost.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The best swap of each candidate of `site`, where it raises no cost and is `wanted`.
    pub fn swaps(&self, site: Site, wanted: impl Fn(Swap) -> bool) -> Vec<Swap> {
        if self.instance.tiles.is_quantized() && self.screen(site, &wanted).is_none() {
            return Vec::new();
        }
        self.priced(site, Precision::Exact, wanted)
    }

    /// A ceiling on the gain of the [`swaps`](Self::swaps) of `site`, or `None` if it has none.
    pub fn screen(&self, site: Site, wanted: impl Fn(Swap) -> bool) -> Option<f64> {
        let swaps = self.priced(site, Precision::Optimistic, wanted);
        swaps.iter().map(|swap| swap.gain).reduce(f64::max)
    }

    /// Whether an item that cost each client its floor would be worth swapping in.
    fn is_promising(&self, site: Site) -> bool {
        let tiles = &self.instance.tiles;
        let Some(boxes) = tiles.boxes().filter(|_| self.instance.is_coarse(site.node)) else {
            return true;
        };
        let mut gains = SwapGains::new(self.contents.slots(site.node));
        for &(source, hops) in &self.instance.feeders[site.node] {
            let (state, rates) = (&self.clients[source], &self.instance.sources[source].rates);
            boxes.visit_floors(
                tiles.costs(),
                site.tile,
                &state.second_cost,
                hops,
                |groups, floors| {
                    vectorized(
                        #[inline(always)]
                        || gains.add_floors(groups, floors, state, rates, hops),
                    );
                },
            );
        }
        let sum = |lanes: &Lanes| lanes.iter().sum::<f64>();
        let net_losses =
            gains.reliefs.iter().map(|(slot, reliefs)| self.losses[*slot] - sum(&reliefs.0));
        sum(&gains.savings) > net_losses.fold(self.losses[self.weakest[site.node]], f64::min)
    }

    fn priced(&self, site: Site, precision: Precision, wanted: impl Fn(Swap) -> bool) -> Vec<Swap> {
        if !self.is_promising(site) {
            return Vec::new();
        }
        let mut gains = SwapGains::new(self.contents.slots(site.node));
        for &(source, hops) in &self.instance.feeders[site.node] {
            let rates = self.instance.sources[source].rates.as_flattened();
            let (state, tiles) = (&self.clients[source], &self.instance.tiles);
            tiles.visit(site.tile, &state.second_cost, hops, precision, |clients, costs| {
                vectorized(
                    #[inline(always)]
                    || gains.add_costs(clients, costs, state, rates, hops),
                );
            });
        }

        let mut evicted = [self.weakest[site.node]; LANES];
        let mut net_losses = [self.losses[evicted[0]]; LANES];
        let full = self.contents.item(evicted[0]).is_some();
        for &(slot, Aligned(reliefs)) in gains.reliefs.iter().filter(|_| full) {
            for lane in 0..LANES {
                let net_loss = self.losses[slot] - reliefs[lane];
                if net_loss < net_losses[lane] {
                    (net_losses[lane], evicted[lane]) = (net_loss, slot);
                }
            }
        }
        let swaps = ones(self.open.lanes(site)).map(|lane| Swap {
            slot: evicted[lane],
            position: site.tile * LANES + lane,
            gain: gains.savings[lane] - net_losses[lane].max(0.0),
        });
        swaps.filter(|swap| swap.gain >= 0.0 && wanted(*swap)).collect()
    }

    /// Whether `swap` lowers the cost by more than rounding could account for.
    pub fn improves(&self, swap: Swap) -> bool {
        swap.gain > TOLERANCE * self.cost.abs() + CANCELLATION * self.losses[swap.slot].abs()
    }

    /// Makes a swap, and calls `touched` with each client whose two best servers changed.
    pub fn apply(
        &mut self,
        swap: Swap,
        control: &Control,
        mut touched: impl FnMut(usize),
    ) -> Result<()> {
        let (node, tiles) = (self.contents.node(swap.slot), &self.instance.tiles);
        if let Some(evicted) = self.contents.item(swap.slot) {
            self.open.insert(node, tiles.position(evicted));
        }
        self.open.remove(node, swap.position);
        self.contents.set(swap.slot, tiles.point(swap.position));

        let mut nodes = Vec::new();
        for (source, hops) in self.instance.feeders[node].clone() {
            let changes = self.changes(source, hops, swap, control)?;
            for &(client, offers) in &changes {
                let rate = self.instance.sources[source].rates.as_flattened()[client as usize];
                self.count(-rate, self.clients[source].offers(client as usize));
                self.count(rate, offers);
                touched(client as usize);
            }
            self.clients[source].update(&changes);
            self.changes += changes.len();
            let path = self.instance.network.path(self.instance.sources[source].node);
            nodes.extend(path.map(|stop| stop.node));
        }
        // Clients may have moved between the nodes of any path through this one.
        sort_shared(&mut nodes, Ord::cmp);
        nodes.dedup();
        for node in nodes {
            self.find_weakest(node);
        }
        if self.changes > CHANGES_PER_RECOUNT * self.clients.len() * self.clients[0].best.len() {
            self.recount();
        }
        Ok(())
    }

    /// Sums the cost and the losses afresh.
    pub fn recount(&mut self) {
        self.losses.fill(0.0);
        (self.cost, self.changes) = (0.0, 0);
        for source in 0..self.clients.len() {
            for client in 0..self.clients[source].best.len() {
                let rate = self.instance.sources[source].rates.as_flattened()[client];
                self.count(rate, self.clients[source].offers(client));
            }
        }
        for node in 0..self.weakest.len() {
            self.find_weakest(node);
        }
    }

    fn count(&mut self, rate: f64, [best, second]: [Offer; 2]) {
        self.cost += rate * best.cost;
        if best.slot != ORIGIN {
            self.losses[best.slot as usize] += rate * (second.cost - best.cost);
        }
    }

    fn find_weakest(&mut self, node: usize) {
        let loss = |slot: usize| self.contents.item(slot).map_or(f64::MIN, |_| self.losses[slot]);
        let slots = self.contents.slots(node);
        self.weakest[node] = slots.min_by(|&a, &b| loss(a).total_cmp(&loss(b))).unwrap_or(0);
    }

    /// Finds a client's two best servers among everything on its path.
    fn rank(&self, source: usize, client: usize, offers: &mut Offers) -> [Offer; 2] {
        let Instance { network, tiles, sources, .. } = &self.instance;
        let source = &sources[source];
        self.contents.quote(network, tiles.costs(), source.node, tiles.point(client), offers);
        offers.best_two(source.origin_cost)
    }

    fn assign(&self, source: usize, control: &Control) -> Result<Clients> {
        let rates = self.instance.sources[source].rates.as_flattened();
        let mut ranked = vec![[Offer { slot: ORIGIN, cost: 0.0 }; 2]; rates.len()];
        parallel::try_runs(&mut ranked, 1, |first, ranked| {
            let mut offers = Offers::default();
            for (client, best) in (first..).zip(ranked).filter(|(client, _)| rates[*client] > 0.0) {
                control.check()?;
                *best = self.rank(source, client, &mut offers);
            }
            Ok(())
        })?;
        Ok(Clients::new(&ranked))
    }

    /// The new servers of the clients that prefer the slot's new item or relied on its old one.
    fn changes(
        &self,
        source: usize,
        hops: f64,
        swap: Swap,
        control: &Control,
    ) -> Result<Vec<(u32, [Offer; 2])>> {
        let (state, slot) = (&self.clients[source], swap.slot as u32);
        let mut changes = Vec::new();
        let (tile, lane) = (swap.position / LANES, swap.position % LANES);
        let tiles = &self.instance.tiles;
        tiles.visit(tile, &state.second_cost, hops, Precision::Exact, |clients, costs| {
            for (&client, costs) in clients.iter().zip(costs) {
                let offer = Offer { slot, cost: costs[lane] + hops };
                let [best, second] = state.offers(client as usize);
                if offer.cost < second.cost && best.slot != slot && second.slot != slot {
                    let ranked = if offer.cost < best.cost { [offer, best] } else { [best, offer] };
                    changes.push((client, ranked));
                }
            }
        });
        let mut offers = Offers::default();
        for client in state.relying_on(slot) {
            control.check()?;
            changes.push((client, self.rank(source, client as usize, &mut offers)));
        }
        Ok(changes)
    }
}
