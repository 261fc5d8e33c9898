//! NetDuel: requested items challenge cached ones, and the one that saves more keeps the slot.
//!
//! It learns the demand from the requests, so it follows a demand that moves, but converges more
//! slowly than LocalSwap. A request costs two scans of the slots on its path. With one node this is
//! DUEL (Neglia, Garetto and Leonardi, "Similarity caching: theory and algorithms", 2021).
//!
//! Garetto, Leonardi and Neglia (2021), Section 6, give no pseudocode. The rules here:
//!
//! - A node could *improve* on a request if its hop costs are below what the request paid. The
//!   first such node with a free slot admits the item.
//! - Otherwise the item challenges an incumbent of one such node, drawn at random: the nearest
//!   with probability `beta`, else any. It does not if that incumbent is in a duel, or if a running
//!   challenger would have served the request better, since the two duels would then count the
//!   same savings.
//! - A challenger's *lead* sums, over later requests, the cost paid less the cost had it held the
//!   slot. It wins at a lead of `delta`, and is dropped at `-delta` or once `tau` requests have
//!   passed through its node.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::network::contents::{Contents, Offer, Offers};
use crate::network::costs::{Costs, check_gamma};
use crate::network::router::Router;
use crate::network::{Network, Stop};
use crate::policy::{Cache, Outcomes, Policy, Profile, Setting};
use crate::workload::{Batch, Requests};
use crate::{Item, Result};

/// The default `delta`, in standard deviations of the duel's own lead. It thus scales with the
/// costs where the duel is fought, which differ widely between hot and cold regions.
const DEVIATIONS: f64 = 2.5;

/// The default `tau`, per slot of the node. A longer duel tells closer rivals apart, but leaves
/// slots tied up in duels that few requests bear on.
const DURATION_PER_SLOT: u64 = 100;

/// The NetDuel policy.
#[derive(Clone, Debug)]
pub struct NetDuel {
    network: Network,
    gamma: f64,
    beta: f64,
    delta: Option<f64>,
    tau: Option<u64>,
}

impl NetDuel {
    /// NetDuel at a cost of distance^`gamma`. Left out, `delta` scales with the costs and `tau`
    /// with the capacities.
    pub fn new(
        network: Network,
        gamma: f64,
        beta: f64,
        delta: Option<f64>,
        tau: Option<u64>,
    ) -> Result<Self> {
        check_gamma(gamma)?;
        ensure!((0.0..=1.0).contains(&beta), "beta must be between 0 and 1, got {beta}");
        if let Some(delta) = delta {
            ensure!(delta > 0.0, "delta must be positive, got {delta}");
        }
        ensure!(tau != Some(0), "tau must be at least 1, got 0");
        Ok(Self { network, gamma, beta, delta, tau })
    }
}

impl Policy for NetDuel {
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let catalog = setting.require_catalog("NetDuel")?;
        let costs = Costs::new(catalog.clone(), self.gamma)?;
        let capacities = self.network.capacities().iter();
        let slots: Vec<usize> = capacities.map(|&capacity| capacity.min(catalog.len())).collect();
        let node = |&slots: &usize| Node {
            free: slots,
            duel_duration: self.tau.unwrap_or(DURATION_PER_SLOT * slots as u64),
            clock: 0,
            next_deadline: u64::MAX,
        };
        let incumbents = Contents::new(&slots, &costs)?;
        Ok(Box::new(NetDuelCache {
            policy: self.clone(),
            nodes: slots.iter().map(node).collect(),
            duels: vec![None; incumbents.slot_limit()],
            incumbents,
            challengers: Contents::new(&slots, &costs)?,
            router: Router::new(&costs),
            challenges: Offers::default(),
            scored: Vec::new(),
            costs,
            rng: Xoshiro256PlusPlus::seed_from_u64(setting.seed),
        }))
    }

    fn profile(&self) -> Profile {
        super::profile(&self.network)
    }
}

struct Node {
    free: usize,
    duel_duration: u64,
    /// Requests that have passed through the node.
    clock: u64,
    /// No duel here runs out before this.
    next_deadline: u64,
}

#[derive(Clone, Copy)]
struct Duel {
    challenger: Item,
    lead: f64,
    /// The sum of the squares of the lead's steps.
    variance: f64,
    deadline: u64,
}

struct NetDuelCache {
    policy: NetDuel,
    costs: Costs,
    nodes: Vec<Node>,
    incumbents: Contents,
    /// A challenger sits in the slot that it contends for.
    challengers: Contents,
    duels: Vec<Option<Duel>>,
    router: Router,
    /// What the challengers would charge the current request.
    challenges: Offers,
    /// The duels that the current request bears on, and the step that it adds to each lead.
    scored: Vec<(usize, f64)>,
    rng: Xoshiro256PlusPlus,
}

impl NetDuelCache {
    /// Fills `scored`, and tells whether a challenger would have served the request better.
    fn score(&mut self, source: usize, [best, second]: [Offer; 2]) -> bool {
        let (network, request) = (&self.policy.network, self.router.request());
        self.challengers.quote(network, &self.costs, source, request, &mut self.challenges);
        let (challenges, scored, serving) =
            (&self.challenges, &mut self.scored, best.slot as usize);
        scored.clear();
        let mut contested = false;
        challenges.for_each_below(best.cost, |slot, hops| {
            contested = true;
            if slot != serving {
                scored.push((slot, best.cost - (challenges.approximation(slot) + hops)));
            }
        });
        if let Some(Some(_)) = self.duels.get(serving) {
            let instead = challenges.approximation(serving) + challenges.hops(serving);
            scored.push((serving, best.cost - instead.min(second.cost)));
        }
        contested
    }

    /// Adds the scores to the leads, and ends the duels that they decide.
    fn judge(&mut self, position: usize, outcomes: &mut Outcomes) {
        for &(slot, step) in &self.scored {
            let Some(duel) = &mut self.duels[slot] else { continue };
            duel.lead += step;
            duel.variance += step * step;
            let delta = self.policy.delta.unwrap_or_else(|| DEVIATIONS * duel.variance.sqrt());
            if duel.lead == 0.0 || duel.lead.abs() < delta {
                continue;
            }
            if duel.lead > 0.0 {
                super::report_swap(&self.incumbents, slot, duel.challenger, position, outcomes);
                let mut coordinates = vec![0.0; self.costs.dimensions()];
                self.incumbents.set(slot, self.costs.locate(duel.challenger, &mut coordinates));
            }
            self.duels[slot] = None;
            self.challengers.vacate(slot);
        }
    }

    /// Counts the request at each node on its path, and drops the challengers whose time is up.
    fn tick(&mut self, source: usize) {
        for stop in self.policy.network.path(source) {
            let node = &mut self.nodes[stop.node];
            node.clock += 1;
            if node.clock < node.next_deadline {
                continue;
            }
            node.next_deadline = u64::MAX;
            for slot in self.incumbents.slots(stop.node) {
                if self.duels[slot].take_if(|duel| duel.deadline <= node.clock).is_some() {
                    self.challengers.vacate(slot);
                } else if let Some(duel) = &self.duels[slot] {
                    node.next_deadline = node.next_deadline.min(duel.deadline);
                }
            }
        }
    }

    /// The nodes that could improve on a request that paid `paid`.
    fn improvers(&self, source: usize, paid: f64) -> impl Iterator<Item = usize> {
        let near = self.policy.network.path(source).take_while(move |stop| stop.hops < paid);
        near.map(|Stop { node, .. }| node).filter(|&node| !self.incumbents.slots(node).is_empty())
    }

    fn challenge(&mut self, source: usize, paid: f64) {
        let choices = self.improvers(source, paid).count() as u32;
        let choice = self.rng.random_range(0..choices.max(1)) as usize;
        let Some(node) = self.improvers(source, paid).nth(choice) else { return };
        let slots = self.incumbents.slots(node);
        let nearest = self.rng.random_bool(self.policy.beta);
        let slot = (nearest.then(|| self.router.offers().nearest(slots.clone())).flatten())
            .unwrap_or_else(|| {
                self.rng.random_range(slots.start as u32..slots.end as u32) as usize
            });
        if self.duels[slot].is_none() {
            let (node, request) = (&mut self.nodes[node], self.router.request());
            let deadline = node.clock.saturating_add(node.duel_duration);
            node.next_deadline = node.next_deadline.min(deadline);
            let duel = Duel { challenger: request.item, lead: 0.0, variance: 0.0, deadline };
            self.duels[slot] = Some(duel);
            self.challengers.set(slot, request);
        }
    }
}

impl Cache for NetDuelCache {
    fn check(&self, batch: &Batch<'_>, first: u64) -> Result<()> {
        super::check_sources(&self.policy.network, batch, first)
    }

    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        for (position, &item) in requests.items.iter().enumerate() {
            let (source, network) = (super::source(requests, position), &self.policy.network);
            let route = self.router.route(network, &self.costs, &self.incumbents, source, item);
            super::report(&route, position, outcomes);
            let contested = self.score(source, route.ranked);
            self.judge(position, outcomes);
            self.tick(source);

            let paid = route.ranked[0].cost;
            let with_free_slot =
                self.improvers(source, paid).find(|&node| self.nodes[node].free > 0);
            if let Some(node) = with_free_slot {
                let slot = self.incumbents.slots(node).end - self.nodes[node].free;
                self.nodes[node].free -= 1;
                self.incumbents.set(slot, self.router.request());
                outcomes.admitted(position, item);
            } else if !contested {
                self.challenge(source, paid);
            }
        }
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        self.incumbents.items().concat()
    }
}
