//! The static contents of one similarity cache that cover the most requests, by lazy greedy.
//!
//! Maximum coverage is NP-hard. Greedy comes within 1 - 1/e of the best (Nemhauser, Wolsey and
//! Fisher, Mathematical Programming 14, 1978) and usually much closer, which the upper bound
//! certifies: by submodularity no contents cover more than what greedy has covered at any step plus
//! the `capacity` largest gains left at that step.
//!
//! Popularities are turned into integers, so that gains can be kept up to date by subtraction
//! without drift, in one pass over the neighbour lists altogether.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::catalog::{Catalog, Neighbors, Space};
use crate::network::Demand;
use crate::{Control, Item, Result};

/// The weight of all requests together, give or take rounding.
const WHOLE: f64 = (1_u64 << 62) as f64;

/// The bound takes a pass over the gains. It is tried at every step while that reads no more than
/// this many, and beyond that at evenly spaced steps, at least [`FEWEST_BOUNDS`] of them.
const BOUND_WORK: usize = 1 << 26;
const FEWEST_BOUNDS: usize = 32;

/// Contents for one cache, and how good they are.
#[derive(Clone, Debug, PartialEq)]
pub struct Coverage {
    /// In the order chosen; fewer than the capacity if they already cover every request.
    pub items: Vec<Item>,
    /// The share of requests within the radius of one of them.
    pub hit_ratio: f64,
    /// No contents of this capacity have a higher hit ratio.
    pub upper_bound: f64,
}

/// Chooses up to `capacity` items to cover `popularity`. Ties go to the lower index.
pub fn max_coverage(
    catalog: &Catalog,
    popularity: &[f64],
    capacity: usize,
    radius: f64,
    control: &Control,
) -> Result<Coverage> {
    let demand = Demand::new(popularity, popularity.len())?;
    demand.check_items(catalog.len())?;
    let weight = |rate: &f64| (rate / demand.total() * WHOLE).ceil() as u64;
    let mut uncovered: Vec<u64> = demand.rows().flatten().map(weight).collect();
    let total: u64 = uncovered.iter().sum();

    let lists = catalog.neighbors(radius, control)?;
    let servers = |request: Item| &lists.indices()[lists.span(request)];
    // Only given distances can be asymmetric.
    let transposed = match catalog.space() {
        Space::Table(_) => Some(transpose(&lists, control)?),
        _ => None,
    };
    let served = |item: Item| transposed.as_ref().map_or(servers(item), |all| &all[item as usize]);
    let gain = |item| {
        control.check()?;
        Ok(served(item).iter().map(|&request| uncovered[request as usize]).sum())
    };
    let mut gains: Vec<u64> = (0..catalog.len() as Item).map(gain).collect::<Result<_>>()?;
    let mut heap: BinaryHeap<_> = gains.iter().copied().zip((0..).map(Reverse::<Item>)).collect();

    let capacity = capacity.min(catalog.len());
    let stride = capacity.div_ceil((BOUND_WORK / catalog.len()).max(FEWEST_BOUNDS));
    let (mut items, mut covered) = (Vec::new(), 0);
    let mut bound = largest(&gains, capacity).min(total);
    control.begin(capacity as u64);
    while items.len() < capacity && covered < total {
        let Some((stale, Reverse(item))) = heap.pop() else { break };
        if gains[item as usize] < stale {
            heap.push((gains[item as usize], Reverse(item)));
            control.check()?;
            continue;
        }
        items.push(item);
        covered += stale;
        for &request in served(item) {
            let weight = std::mem::take(&mut uncovered[request as usize]);
            if weight > 0 {
                servers(request).iter().for_each(|&server| gains[server as usize] -= weight);
                control.check()?;
            }
        }
        if bound > covered && (items.len().is_multiple_of(stride) || items.len() == capacity) {
            bound = bound.min(covered.saturating_add(largest(&gains, capacity)));
        }
        control.advance(1)?;
    }
    let share = |weight: u64| weight as f64 / total as f64;
    Ok(Coverage { items, hit_ratio: share(covered), upper_bound: share(bound) })
}

/// The sum of the `count` largest gains.
fn largest(gains: &[u64], count: usize) -> u64 {
    let mut gains = gains.to_vec();
    if count < gains.len() {
        gains.select_nth_unstable_by_key(count, |&gain| Reverse(gain));
    }
    gains[..count].iter().fold(0, |sum: u64, &gain| sum.saturating_add(gain))
}

/// For each item, the requests that list it.
fn transpose(lists: &Neighbors, control: &Control) -> Result<Vec<Vec<Item>>> {
    let mut served = vec![Vec::new(); lists.len()];
    for request in 0..lists.len() as Item {
        for &item in &lists.indices()[lists.span(request)] {
            served[item as usize].push(request);
        }
        control.check()?;
    }
    Ok(served)
}
