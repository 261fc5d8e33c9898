//! The continuous limit: placement when items are points of a plane under the Manhattan distance.
//!
//! The plane is cut into regions of unit area and constant demand. A node that gives `k` slots to a
//! region tiles it with diamonds, and serves it at a mean cost of `ζ k^(-γ/2)`. What remains is a
//! convex choice of who serves which region. It needs no catalog and its time does not grow with
//! the capacities, but it is an approximation, not a bound, and covers only some topologies.
//!
//! Garetto, Leonardi and Neglia (2021), Section 5.
//!
//! | Here | Paper |
//! |---|---|
//! | `rate` | λ_i |
//! | `size`: a region's claim on slots | λ_i^(2/(γ+2)) |
//! | `power` | (γ+2)/2 |
//! | `shares` | w_{i,j} |
//! | `slots` | k_{i,j} |

mod chain;
mod regions;
mod tandem;

use self::regions::{Regions, Service};
use crate::network::costs::check_gamma;
use crate::network::{Demand, Network};
use crate::{Control, Error, Result, sort_shared};

/// Rows of demand count as proportional if they differ by no more than rounding to float32 does.
const PROPORTIONAL: f64 = 1e-6;

/// The optimum of the continuous model. Tables have a row per node and a column per region.
#[derive(Clone, Debug, PartialEq)]
pub struct ContinuousPlacement {
    /// The mean cost of a request.
    pub cost: f64,
    /// The part of a region that a node serves, of the requests that come from a leaf below it.
    /// The origin serves what the nodes on a path leave.
    pub shares: Vec<f64>,
    /// How many items a node holds in a region.
    pub slots: Vec<f64>,
}

/// One cache on a path.
#[derive(Clone, Copy, PartialEq)]
struct Level {
    capacity: f64,
    hop_cost: f64,
}

/// Solves the continuous model for each tree of `network`.
///
/// With `shifted`, a tandem of equal caches with uniform demand at both is priced by the shifted
/// tessellation, which is exact geometry, rather than by equation (22).
///
/// # Errors
///
/// If a tree is not a chain, an equi-depth tree or a tandem with arrivals at both nodes.
pub fn continuous_placement(
    network: &Network,
    demand: &Demand,
    gamma: f64,
    shifted: bool,
    control: &Control,
) -> Result<ContinuousPlacement> {
    check_gamma(gamma)?;
    demand.check_nodes(network)?;
    let count = demand.items();
    let table = vec![0.0; network.nodes() * count];
    let mut placement = ContinuousPlacement { cost: 0.0, shares: table.clone(), slots: table };

    let mut sources: Vec<Source<'_>> =
        demand.sources().map(|(node, rates)| Source::new(network, node, rates)).collect();
    sort_shared(&mut sources, |a, b| a.root().cmp(&b.root()).then(b.path.len().cmp(&a.path.len())));
    for tree in sources.chunk_by(|a, b| a.root() == b.root()) {
        let leaf = &tree[0];
        tree.iter().try_for_each(|source| source.check_proportional(leaf))?;
        let regions = Regions::new(leaf.rates, leaf.total, gamma);
        let (cost, services, leaves) = match tree {
            [_, parent] if leaf.path.len() == 2 && parent.path.len() == 1 => {
                let levels = [leaf.levels[0], leaf.levels[1]];
                let local = parent.total / leaf.total;
                let (cost, services) = tandem::solve(&regions, levels, local, shifted, control)?;
                (cost, services, &tree[..1])
            }
            _ => {
                tree.iter().try_for_each(|source| source.check_alike(leaf))?;
                let (cost, services) = chain::solve(&regions, &leaf.levels, control)?;
                (cost, services, tree)
            }
        };
        placement.cost +=
            cost * tree.iter().map(|source| source.total).sum::<f64>() / demand.total();
        for (&node, service) in leaves.iter().flat_map(|leaf| leaf.path.iter().zip(&services)) {
            control.check()?;
            let Service { shares, slots } = service;
            regions.spread(shares, &mut placement.shares[node * count..][..count]);
            regions.spread(slots, &mut placement.slots[node * count..][..count]);
        }
    }
    ensure!(placement.cost.is_finite(), "gamma is {gamma}, so large that the cost overflows");
    Ok(placement)
}

/// A node with demand, and its way to the origin.
struct Source<'a> {
    rates: &'a [f64],
    total: f64,
    path: Vec<usize>,
    levels: Vec<Level>,
}

impl<'a> Source<'a> {
    fn new(network: &Network, node: usize, rates: &'a [f64]) -> Self {
        let path: Vec<usize> = network.path(node).map(|stop| stop.node).collect();
        let level = |&node: &usize| Level {
            capacity: network.capacities()[node] as f64,
            hop_cost: network.hop_costs()[node],
        };
        Self { rates, total: rates.iter().sum(), levels: path.iter().map(level).collect(), path }
    }

    fn root(&self) -> usize {
        self.path[self.path.len() - 1]
    }

    fn check_proportional(&self, other: &Self) -> Result<()> {
        let agree = self.rates.iter().zip(other.rates).all(|(a, b)| {
            let (a, b) = (a / self.total, b / other.total);
            (a - b).abs() <= PROPORTIONAL * a.max(b) + f64::from(f32::MIN_POSITIVE)
        });
        self.require(agree, other, "have demands that are not proportional")
    }

    fn check_alike(&self, other: &Self) -> Result<()> {
        self.require(
            self.path.len() == other.path.len(),
            other,
            "have demand at different depths",
        )?;
        let fault = "have different capacities or hop costs on their way to the origin";
        self.require(self.levels == other.levels, other, fault)
    }

    fn require(&self, holds: bool, other: &Self, fault: &str) -> Result<()> {
        if holds {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "the continuous model does not cover this network: nodes {} and {} {fault}. It covers \
             chains and equi-depth trees with demand at the leaves, and a tandem with demand at \
             both nodes; `place` takes any network",
            other.path[0], self.path[0]
        )))
    }
}
