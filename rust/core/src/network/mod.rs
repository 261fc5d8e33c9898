//! Trees of similarity caches, and the cost of serving a request in one.
//!
//! A request enters at a node and may be served by any item held on the way to the origin, for
//! distance^gamma plus the hop costs up to the serving node. The origin serves it exactly. The
//! cheapest server always wins, which presumes that a node knows what its ancestors hold.
//!
//! This module is what static placement and the online network policies share: the topology, the
//! cost kernels, the search for the requests that an item could serve better, and the gain of a
//! swap.
//!
//! Garetto, Leonardi and Neglia, "Content placement in networks of similarity caches", Computer
//! Networks 201, 2021, Section 3.
//!
//! | Here | Paper |
//! |---|---|
//! | `capacities` | k_i |
//! | `hops` | h(i, j) |
//! | `Costs` | C_a |
//! | a client: an item requested at a source | r = (o, i) |
//! | a slot and its item | approximizer α = (o', j) |

pub(crate) mod assignment;
mod boxes;
mod clients;
pub(crate) mod contents;
pub(crate) mod costs;
pub(crate) mod costs_to_beat;
mod demand;
mod distance_table;
pub(crate) mod instance;
mod proximity_order;
mod quantized;
pub(crate) mod router;
pub(crate) mod simd_lanes;
mod swap_gains;
pub(crate) mod tiles;

pub use demand::Demand;

use crate::Result;

/// Sums of costs this large, and of their squares, stay finite.
const MAX_HOP_COST: f64 = 1e100;

/// A forest of caches, each forwarding to its parent or, from a root, to the origin.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    capacities: Vec<usize>,
    parents: Vec<Option<usize>>,
    hop_costs: Vec<f64>,
}

/// A node on a request's way to the origin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    pub node: usize,
    /// The hop costs from where the request entered.
    pub hops: f64,
}

impl Network {
    /// Node `i` holds `capacities[i]` items and forwards to `parents[i]` (`None`: the origin) for
    /// `hop_costs[i]`.
    ///
    /// # Errors
    ///
    /// If the lengths differ, a parent does not exist, the parents form a cycle, or a hop cost is
    /// negative or above 1e100.
    pub fn new(
        capacities: Vec<usize>,
        parents: Vec<Option<usize>>,
        hop_costs: Vec<f64>,
    ) -> Result<Self> {
        let nodes = capacities.len();
        ensure!(nodes > 0, "capacities is empty: a network needs at least one node");
        for (name, len) in [("parents", parents.len()), ("hop_costs", hop_costs.len())] {
            ensure!(
                len == nodes,
                "{name} has {len} entries but capacities has {nodes}: give one per node"
            );
        }
        for (node, (&parent, &cost)) in parents.iter().zip(&hop_costs).enumerate() {
            if let Some(parent) = parent {
                ensure!(
                    parent < nodes,
                    "parents[{node}] is {parent}, but the nodes are 0 to {}",
                    nodes - 1
                );
            }
            ensure!(
                (0.0..=MAX_HOP_COST).contains(&cost),
                "hop_costs[{node}] must be between 0 and {MAX_HOP_COST:e}, got {cost:?}"
            );
        }
        let network = Self { capacities, parents, hop_costs };
        network.check_acyclic()?;
        Ok(network)
    }

    /// Caches in a line. Node 0 is the leaf, and the last hop reaches the origin.
    ///
    /// # Errors
    ///
    /// As [`Network::new`].
    pub fn chain(capacities: Vec<usize>, hop_costs: Vec<f64>) -> Result<Self> {
        let nodes = capacities.len();
        let parents = (1..=nodes).map(|next| (next < nodes).then_some(next)).collect();
        Self::new(capacities, parents, hop_costs)
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.capacities.len()
    }

    /// How many items each node can hold.
    pub fn capacities(&self) -> &[usize] {
        &self.capacities
    }

    /// Where each node forwards to; `None` is the origin.
    pub fn parents(&self) -> &[Option<usize>] {
        &self.parents
    }

    /// What it costs each node to forward a request.
    pub fn hop_costs(&self) -> &[f64] {
        &self.hop_costs
    }

    /// The nodes from `source` to its root.
    pub(crate) fn path(&self, source: usize) -> impl Iterator<Item = Stop> + '_ {
        std::iter::successors(Some(Stop { node: source, hops: 0.0 }), |stop| {
            let hops = stop.hops + self.hop_costs[stop.node];
            self.parents[stop.node].map(|node| Stop { node, hops })
        })
    }

    /// The cost of a request that enters at `source` and is served by the origin.
    pub(crate) fn origin_cost(&self, source: usize) -> f64 {
        self.path(source).map(|stop| self.hop_costs[stop.node]).sum()
    }

    fn check_acyclic(&self) -> Result<()> {
        // A walk ends at the first node already seen, so each node is stepped on once.
        let mut seen_from = vec![None; self.nodes()];
        for start in 0..self.nodes() {
            for Stop { node, .. } in self.path(start) {
                if let Some(walk) = seen_from[node] {
                    ensure!(
                        walk != start,
                        "parents form a cycle: requests at node {node} come back to it and never \
                         reach the origin"
                    );
                    break;
                }
                seen_from[node] = Some(start);
            }
        }
        Ok(())
    }
}
