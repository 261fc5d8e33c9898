//! Online policies for networks of caches.
//!
//! A request enters at the node that the trace gives, or at node 0, and is served as cheaply as the
//! contents allow before it changes them. It is a hit if any cache serves it. Level 0 is the
//! origin, and level `i + 1` is node `i`.

mod local_swap;
mod net_duel;

pub use local_swap::LocalSwap;
pub use net_duel::NetDuel;

use super::{Outcomes, Profile};
use crate::network::Network;
use crate::network::contents::Contents;
use crate::network::router::Route;
use crate::workload::{Batch, Requests};
use crate::{Item, Result};

fn profile(network: &Network) -> Profile {
    Profile { approximate: true, levels: network.nodes() + 1, costs: true, ..Profile::default() }
}

fn check_sources(network: &Network, batch: &Batch<'_>, first: u64) -> Result<()> {
    for (index, &node) in (first..).zip(batch.columns.nodes.unwrap_or_default()) {
        ensure!(
            (node as usize) < network.nodes(),
            "request {index} arrives at node {node}, but the network's nodes are 0 to {}",
            network.nodes() - 1
        );
    }
    Ok(())
}

fn source(requests: &Requests<'_>, position: usize) -> usize {
    requests.columns.nodes.map_or(0, |nodes| nodes[position] as usize)
}

fn report(route: &Route, position: usize, outcomes: &mut Outcomes) {
    outcomes.cost(position, route.cost);
    if let Some(service) = route.service {
        outcomes.hit_at(position, service.item, service.distance);
        outcomes.level(position, service.node as u32 + 1);
    }
}

/// Reports that `item` is about to take `slot`.
fn report_swap(
    contents: &Contents,
    slot: usize,
    item: Item,
    position: usize,
    outcomes: &mut Outcomes,
) {
    if let Some(evicted) = contents.item(slot) {
        outcomes.evicted(position, evicted);
    }
    outcomes.admitted(position, item);
}
