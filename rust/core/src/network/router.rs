//! Sends one request to its cheapest server.
//!
//! The kernels shortlist the slots within rounding of the cheapest, and the catalog's own distance
//! decides among them. Ties go to a cache before the origin, then to the node nearer the source,
//! then as in a neighbour list.

use super::Network;
use super::contents::{Contents, ORIGIN, Offer, Offers};
use super::costs::{Costs, Point};
use crate::Item;

/// How a request is served from a cache.
#[derive(Clone, Copy)]
pub(crate) struct Service {
    pub node: usize,
    pub item: Item,
    pub distance: f64,
}

/// What becomes of a request.
pub(crate) struct Route {
    /// `None` if the origin serves it.
    pub service: Option<Service>,
    pub cost: f64,
    /// Its two cheapest servers, as the kernels see them.
    pub ranked: [Offer; 2],
}

/// Holds the last request routed and the offers that it got.
pub(crate) struct Router {
    request: Item,
    coordinates: Vec<f64>,
    offers: Offers,
}

impl Router {
    pub fn new(costs: &Costs) -> Self {
        Self { request: 0, coordinates: vec![0.0; costs.dimensions()], offers: Offers::default() }
    }

    pub fn request(&self) -> Point<'_> {
        Point { item: self.request, coordinates: &self.coordinates }
    }

    pub fn offers(&self) -> &Offers {
        &self.offers
    }

    pub fn route(
        &mut self,
        network: &Network,
        costs: &Costs,
        contents: &Contents,
        source: usize,
        request: Item,
    ) -> Route {
        self.request = request;
        let point = costs.locate(request, &mut self.coordinates);
        contents.quote(network, costs, source, point, &mut self.offers);
        let origin_cost = network.origin_cost(source);
        let ranked @ [best, second] = self.offers.best_two(origin_cost);

        let catalog = costs.catalog();
        let mut route = Route { service: None, cost: origin_cost, ranked };
        let mut consider = |slot: usize, hops: f64| {
            let (node, Some(item)) = (contents.node(slot), contents.item(slot)) else { return };
            let distance = catalog.distance(request, item);
            let cost = costs.of_distance(distance) + hops;
            let precedes = |other: Service| {
                node == other.node
                    && other.item != request
                    && (item == request || catalog.break_tie(request, item, other.item).is_lt())
            };
            if cost < route.cost || (cost == route.cost && route.service.is_none_or(precedes)) {
                (route.service, route.cost) = (Some(Service { node, item, distance }), cost);
            }
        };
        let limit = (best.cost * (1.0 + 1e-9)).next_up();
        if best.slot == ORIGIN || second.cost < limit {
            self.offers.for_each_below(limit, consider);
        } else {
            consider(best.slot as usize, self.offers.hops(best.slot as usize));
        }
        route
    }
}
