//! What each node holds, and the cheapest servers for a request.
//!
//! A request is compared with every item on its path, sixteen at a time. That is linear in the
//! capacity, but needs no index to maintain while items come and go.

use std::ops::Range;

use super::Network;
use super::costs::{Costs, Panel, Point, VACANT};
use super::simd_lanes::{LANES, Lanes, mask, ones, reduce};
use crate::simd::{max, min, vectorized};
use crate::{Item, Result};

/// Stands for the origin where a slot is expected.
pub(crate) const ORIGIN: u32 = u32::MAX;

/// Keeps the state per slot within a few gigabytes.
const MAX_SLOTS: usize = 1 << 27;

/// The slots of all nodes, numbered so that each node's are consecutive and start a panel.
pub(crate) struct Contents {
    dimensions: usize,
    slots: Vec<Range<usize>>,
    /// By node. They are added as slots fill, so unused capacity costs no time.
    panels: Vec<Vec<Panel>>,
    /// The node of each panel.
    owners: Vec<usize>,
}

/// A server, or [`ORIGIN`], and what it charges a request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Offer {
    pub slot: u32,
    pub cost: f64,
}

/// What every slot on the path of one request charges it.
#[derive(Default)]
pub(crate) struct Offers {
    /// Approximation costs by panel; only those on the path are current.
    costs: Vec<Lanes>,
    /// The panels of each node on the path, and the hop costs to it.
    stops: Vec<(Range<usize>, f64)>,
}

impl Contents {
    /// Empty caches with `slots[node]` slots each.
    pub fn new(slots: &[usize], costs: &Costs) -> Result<Self> {
        let total = slots.iter().map(|count| count.next_multiple_of(LANES)).sum::<usize>();
        ensure!(
            total <= MAX_SLOTS,
            "the capacities add up to {total} items; the most is {MAX_SLOTS}"
        );
        let mut owners = Vec::new();
        let ranges = slots.iter().enumerate().map(|(node, &count)| {
            let first = owners.len() * LANES;
            owners.resize(owners.len() + count.div_ceil(LANES), node);
            first..first + count
        });
        let (slots, panels) = (ranges.collect(), vec![Vec::new(); slots.len()]);
        Ok(Self { dimensions: costs.dimensions(), slots, panels, owners })
    }

    /// Every slot number is below this.
    pub fn slot_limit(&self) -> usize {
        self.owners.len() * LANES
    }

    pub fn slots(&self, node: usize) -> Range<usize> {
        self.slots[node].clone()
    }

    pub fn node(&self, slot: usize) -> usize {
        self.owners[slot / LANES]
    }

    pub fn item(&self, slot: usize) -> Option<Item> {
        let node = self.node(slot);
        let panel = self.panels[node].get((slot - self.slots[node].start) / LANES)?;
        Some(panel.items[slot % LANES]).filter(|&item| item != VACANT)
    }

    /// The items of each node, ascending.
    pub fn items(&self) -> Vec<Vec<Item>> {
        let items = |slots: &Range<usize>| {
            let mut items: Vec<Item> = slots.clone().filter_map(|slot| self.item(slot)).collect();
            items.sort_unstable();
            items
        };
        self.slots.iter().map(items).collect()
    }

    pub fn set(&mut self, slot: usize, point: Point<'_>) {
        self.panel(slot).set(slot % LANES, point);
    }

    pub fn vacate(&mut self, slot: usize) {
        self.panel(slot).vacate(slot % LANES);
    }

    fn panel(&mut self, slot: usize) -> &mut Panel {
        let node = self.node(slot);
        let (panels, index) = (&mut self.panels[node], (slot - self.slots[node].start) / LANES);
        if panels.len() <= index {
            panels.resize(index + 1, Panel::vacant(self.dimensions));
        }
        &mut panels[index]
    }

    /// Fills `offers` for a request that enters at `source`.
    pub fn quote(
        &self,
        network: &Network,
        costs: &Costs,
        source: usize,
        request: Point<'_>,
        offers: &mut Offers,
    ) {
        offers.costs.resize(self.owners.len(), [0.0; LANES]);
        offers.stops.clear();
        for stop in network.path(source) {
            let (panels, first) = (&self.panels[stop.node], self.slots[stop.node].start / LANES);
            let span = first..first + panels.len();
            costs
                .fill(panels.iter().map(|panel| (request, panel)), &mut offers.costs[span.clone()]);
            offers.stops.push((span, stop.hops));
        }
    }
}

impl Offers {
    /// The two cheapest offers. The origin makes both unless slots are strictly cheaper.
    pub fn best_two(&self, origin_cost: f64) -> [Offer; 2] {
        vectorized(
            #[inline(always)]
            || {
                // Each lane keeps its own two best; panel numbers are floats to share the masks.
                let (mut first, mut second) = ([origin_cost; LANES], [origin_cost; LANES]);
                let (mut first_at, mut second_at) = ([0.0; LANES], [0.0; LANES]);
                for (span, hops) in &self.stops {
                    for (panel, costs) in span.clone().zip(&self.costs[span.clone()]) {
                        let panel = f64::from(panel as u32);
                        for lane in 0..LANES {
                            let (cost, held, at) =
                                (costs[lane] + hops, first[lane], first_at[lane]);
                            let loser = max(cost, held);
                            let loser_at = if cost < held { at } else { panel };
                            first_at[lane] = if cost < held { panel } else { at };
                            first[lane] = min(cost, held);
                            let (held, at) = (second[lane], second_at[lane]);
                            second_at[lane] = if loser < held { loser_at } else { at };
                            second[lane] = min(loser, held);
                        }
                    }
                }
                let mut best = [Offer { slot: ORIGIN, cost: origin_cost }; 2];
                for offer in &mut best {
                    let cost = reduce(first, min);
                    if cost < origin_cost {
                        let lane = mask(|lane| first[lane] == cost).trailing_zeros() as usize;
                        let slot = first_at[lane] as u32 * LANES as u32 + lane as u32;
                        *offer = Offer { slot, cost };
                        (first[lane], first_at[lane]) = (second[lane], second_at[lane]);
                    }
                }
                best
            },
        )
    }

    /// Calls `visit(slot, hops)` for each slot that charges less than `limit`, source first.
    pub fn for_each_below(&self, limit: f64, mut visit: impl FnMut(usize, f64)) {
        vectorized(
            #[inline(always)]
            || {
                for (span, hops) in self.stops.iter().take_while(|stop| stop.1 < limit) {
                    for (panel, costs) in span.clone().zip(&self.costs[span.clone()]) {
                        let below = |lane: usize| costs[lane] + hops < limit;
                        if (0..LANES).fold(false, |any, lane| any | below(lane)) {
                            for lane in ones(mask(below)) {
                                visit(panel * LANES + lane, *hops);
                            }
                        }
                    }
                }
            },
        );
    }

    /// The approximation cost of a filled slot on the path.
    pub fn approximation(&self, slot: usize) -> f64 {
        self.costs.as_flattened()[slot]
    }

    /// The hop costs to a slot; infinite if it is not on the path.
    pub fn hops(&self, slot: usize) -> f64 {
        let stop = self.stops.iter().find(|(panels, _)| panels.contains(&(slot / LANES)));
        stop.map_or(f64::INFINITY, |stop| stop.1)
    }

    /// The first of a full node's `slots` to have the least approximation cost, if that is finite.
    pub fn nearest(&self, slots: Range<usize>) -> Option<usize> {
        let panels = &self.costs[slots.start / LANES..slots.end.div_ceil(LANES)];
        let mut least = [f64::INFINITY; LANES];
        for costs in panels {
            for lane in 0..LANES {
                least[lane] = min(least[lane], costs[lane]);
            }
        }
        let least = Some(reduce(least, min)).filter(|cost| cost.is_finite())?;
        Some(slots.start + panels.as_flattened().iter().position(|&cost| cost == least)?)
    }
}
