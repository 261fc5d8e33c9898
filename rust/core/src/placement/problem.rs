//! The placement problem of a network: solve it, price a placement, or bound the optimum.
//!
//! Garetto, Leonardi and Neglia (2021), equations (1) to (3).

use std::sync::Arc;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::greedy::greedy;
use super::{bound, local_swap};
use crate::catalog::Catalog;
use crate::network::assignment::Assignment;
use crate::network::contents::Contents;
use crate::network::costs::Costs;
use crate::network::instance::Instance;
use crate::network::router::Router;
use crate::network::{Demand, Network};
use crate::{Control, Item, Result, parallel};

/// A network to fill so that the mean cost of a request is least.
///
/// ```
/// use std::sync::Arc;
///
/// use simcache::Control;
/// use simcache::catalog::{Catalog, Grid, Metric, Space};
/// use simcache::network::{Demand, Network};
/// use simcache::placement::{Method, Problem};
///
/// let problem = Problem {
///     network: &Network::chain(vec![1], vec![100.0])?,
///     demand: &Demand::new(&[1.0; 9], 9)?,
///     catalog: &Arc::new(Catalog::new(Space::Grid(Grid::new(3, Metric::Manhattan, false)?))),
///     gamma: 1.0,
///     allowed: None,
/// };
/// let placement = problem.place(Method::Cascade, 0, &Control::default())?;
/// assert_eq!(placement.items, [[4]]);
/// # Ok::<(), simcache::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    /// The caches.
    pub network: &'a Network,
    /// The requests.
    pub demand: &'a Demand,
    /// The items.
    pub catalog: &'a Arc<Catalog>,
    /// An approximation costs its distance to this power.
    pub gamma: f64,
    /// Which items each node may hold, a row per node. By default, all.
    pub allowed: Option<&'a [bool]>,
}

/// How to search for a placement.
#[derive(Clone, Copy, Debug)]
pub enum Method<'a> {
    /// Greedy, which saves at least half as much as the optimum.
    Greedy,
    /// LocalSwap to a local optimum, from these items per node or else from a random start.
    LocalSwap(Option<&'a [Vec<Item>]>),
    /// Greedy and then LocalSwap, which gives both guarantees.
    Cascade,
}

/// The contents of a network, and how they serve the demand.
#[derive(Clone, Debug, PartialEq)]
pub struct Placement {
    /// Each node's items, ascending.
    pub items: Vec<Vec<Item>>,
    /// The mean cost of a request.
    pub cost: f64,
    /// The share of all requests that each node serves. The origin serves the rest.
    pub node_shares: Vec<f64>,
    /// For each entry of the demand, the node and item that serve it; `None` for the origin.
    pub servers: Vec<Option<(u32, Item)>>,
}

impl Problem<'_> {
    /// Fills the nodes that see requests. `seed` decides LocalSwap's start and order of search.
    pub fn place(&self, method: Method<'_>, seed: u64, control: &Control) -> Result<Placement> {
        if let Method::LocalSwap(Some(start)) = method {
            self.check("start", start)?;
        }
        let instance = self.instance(control)?;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let start = match method {
            Method::Greedy => return self.price(&greedy(&instance, control)?, control),
            Method::Cascade => greedy(&instance, control)?,
            Method::LocalSwap(Some(start)) => start.to_vec(),
            Method::LocalSwap(None) => local_swap::random_start(&instance, &mut rng),
        };
        let mut assignment = Assignment::new(instance, &start, control)?;
        local_swap::descend(&mut assignment, &mut rng, control)?;
        self.price(&assignment.contents().items(), control)
    }

    /// Serves the demand from `items`, which has a list for each node.
    pub fn price(&self, items: &[Vec<Item>], control: &Control) -> Result<Placement> {
        self.check("items", items)?;
        let costs = Costs::new(self.catalog.clone(), self.gamma)?;
        let mut contents = Contents::new(&items.iter().map(Vec::len).collect::<Vec<_>>(), &costs)?;
        let mut coordinates = vec![0.0; costs.dimensions()];
        for (node, items) in items.iter().enumerate() {
            for (slot, &item) in contents.slots(node).zip(items) {
                contents.set(slot, costs.locate(item, &mut coordinates));
            }
        }

        let mut placement = Placement {
            items: contents.items(),
            cost: 0.0,
            node_shares: vec![0.0; items.len()],
            servers: Vec::new(),
        };
        control.begin((self.demand.rows().len() * self.demand.items()) as u64);
        for (source, rates) in self.demand.rows().enumerate() {
            let mut routes = vec![(0.0, None); rates.len()];
            parallel::try_runs(&mut routes, 1, |first, routes| {
                let mut router = Router::new(&costs);
                (first as Item..).zip(routes).try_for_each(|(item, found)| {
                    let route = router.route(self.network, &costs, &contents, source, item);
                    *found = (route.cost, route.service.map(|it| (it.node as u32, it.item)));
                    control.check()
                })
            })?;
            for (&rate, (cost, server)) in rates.iter().zip(routes) {
                placement.cost += rate * cost;
                if let Some((node, _)) = server {
                    placement.node_shares[node as usize] += rate;
                }
                placement.servers.push(server);
            }
            control.advance(rates.len() as u64)?;
        }
        placement.cost /= self.demand.total();
        placement.node_shares.iter_mut().for_each(|share| *share /= self.demand.total());
        Ok(placement)
    }

    /// A mean cost that no placement is below.
    ///
    /// The search for it starts from a good placement: `hint`, or else Greedy's.
    pub fn lower_bound(&self, hint: Option<&[Vec<Item>]>, control: &Control) -> Result<f64> {
        hint.map(|items| self.check("hint", items)).transpose()?;
        let instance = self.instance(control)?;
        let items = hint.map_or_else(|| greedy(&instance, control), |items| Ok(items.to_vec()))?;
        let reference = Assignment::new(instance, &items, control)?;
        Ok(bound::lower_bound(&reference, control)? / self.demand.total())
    }

    fn instance(&self, control: &Control) -> Result<Instance> {
        self.check_shapes()?;
        Instance::new(self.network, self.demand, self.catalog, self.gamma, self.allowed, control)
    }

    fn check_shapes(&self) -> Result<()> {
        let (nodes, items) = (self.network.nodes(), self.catalog.len());
        let flags = self.allowed.map_or(nodes * items, <[bool]>::len);
        ensure!(
            flags == nodes * items,
            "allowed must have a flag for each of {nodes} nodes and {items} items, got {flags}"
        );
        self.demand.check_nodes(self.network)?;
        self.demand.check_items(items)
    }

    /// Refuses contents that the network cannot hold.
    fn check(&self, name: &str, contents: &[Vec<Item>]) -> Result<()> {
        self.check_shapes()?;
        let (nodes, count) = (self.network.nodes(), self.catalog.len());
        ensure!(
            contents.len() == nodes,
            "{name} must list the items of each of {nodes} nodes, got {} lists",
            contents.len()
        );
        let mut last_holder = vec![usize::MAX; count];
        for (node, (items, &capacity)) in contents.iter().zip(self.network.capacities()).enumerate()
        {
            ensure!(
                items.len() <= capacity,
                "{name}[{node}] has {} items, but the node's capacity is {capacity}",
                items.len()
            );
            for item in items.iter().map(|&item| item as usize) {
                ensure!(
                    item < count,
                    "{name}[{node}] holds item {item}, outside the catalog of {count} items"
                );
                ensure!(last_holder[item] != node, "{name}[{node}] holds item {item} twice");
                last_holder[item] = node;
                ensure!(
                    self.allowed.is_none_or(|flags| flags[node * count + item]),
                    "{name}[{node}] holds item {item}, which is not allowed there"
                );
            }
        }
        Ok(())
    }
}
