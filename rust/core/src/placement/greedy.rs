//! Greedy: fill the caches one slot at a time with the item and node that save the most.
//!
//! The saving is submodular, so the result saves at least half of what the best placement does,
//! and a candidate's last saving is a ceiling on its next. Sites therefore wait in a heap under
//! their ceilings, and only the top is ever refined: first by a quick geometric ceiling, then
//! exactly. The choices are those of the plain algorithm, ties going to the lower item, then node.
//!
//! Garetto, Leonardi and Neglia (2021), Section 4.2 and Algorithm 1.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use crate::network::costs_to_beat::CostsToBeat;
use crate::network::instance::{Candidates, Instance, Site};
use crate::network::simd_lanes::{LANES, ones};
use crate::network::tiles::Precision;
use crate::{Control, Item, Result, parallel};

/// The most sites refined at once. A step starts with one and doubles, so little work is wasted.
const LARGEST_BATCH: usize = 64;

/// No candidate of `site` ranks above (`saving`, `item`).
#[derive(Clone, Copy)]
struct Entry {
    saving: f64,
    item: Item,
    site: Site,
    /// The step in which the quick ceiling was last tried.
    bounded_in: usize,
    /// The step in which `saving` was last computed exactly. In that step, `item` is the candidate
    /// that achieves it.
    exact_in: usize,
}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        let tie = |entry: &Self| Reverse((entry.item, entry.site));
        self.saving.total_cmp(&other.saving).then_with(|| tie(self).cmp(&tie(other)))
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Entry {}

/// Fills every node that sees requests, and returns its items in the order chosen.
pub(super) fn greedy(instance: &Instance, control: &Control) -> Result<Vec<Vec<Item>>> {
    let mut greedy = Greedy {
        instance,
        open: instance.allowed.clone(),
        items: vec![Vec::new(); instance.slots.len()],
        paid: instance.origin_costs(),
    };
    let unknown = |site| Entry { saving: f64::INFINITY, item: 0, site, bounded_in: 0, exact_in: 0 };
    let mut heap: BinaryHeap<Entry> = instance.sites().into_iter().map(unknown).collect();
    control.begin(instance.slots.iter().sum::<usize>() as u64);
    for step in 1.. {
        let Some(best) = greedy.best(&mut heap, step, control)? else { break };
        greedy.add(best.site.node, best.item);
        if greedy.is_full(best.site.node) {
            heap.retain(|entry| entry.site.node != best.site.node);
        } else if greedy.open.lanes(best.site) != 0 {
            heap.push(best);
        }
        control.advance(1)?;
    }
    Ok(greedy.items)
}

struct Greedy<'a> {
    instance: &'a Instance,
    open: Candidates,
    items: Vec<Vec<Item>>,
    /// What each client of each source pays so far.
    paid: Vec<CostsToBeat>,
}

impl Greedy<'_> {
    fn is_full(&self, node: usize) -> bool {
        self.items[node].len() == self.instance.slots[node]
    }

    /// Refines the top of the heap until it is exact, and takes it.
    fn best(
        &self,
        heap: &mut BinaryHeap<Entry>,
        step: usize,
        control: &Control,
    ) -> Result<Option<Entry>> {
        let mut batch = Vec::new();
        let mut size = 1;
        loop {
            while batch.len() < size && heap.peek().is_some_and(|top| top.exact_in != step) {
                batch.extend(heap.pop());
            }
            if batch.is_empty() {
                return Ok(heap.pop());
            }
            parallel::try_for_each(&mut batch, |entry| {
                self.refine(entry, step);
                control.check()
            })?;
            heap.extend(batch.drain(..));
            size = LARGEST_BATCH.min(2 * size);
        }
    }

    fn refine(&self, entry: &mut Entry, step: usize) {
        let site = entry.site;
        if std::mem::replace(&mut entry.bounded_in, step) != step
            && let Some(ceiling) = self.instance.saving_ceiling(site, &self.paid)
            && ceiling < entry.saving
        {
            (entry.saving, entry.item) = (ceiling, 0);
            return;
        }
        let (savings, _) = self.instance.savings(site, &self.paid, Precision::Exact);
        let first_best = |a: usize, b: usize| if savings[b] > savings[a] { b } else { a };
        if let Some(lane) = ones(self.open.lanes(site)).reduce(first_best) {
            (entry.saving, entry.item) = (savings[lane], self.instance.item(site, lane));
        }
        entry.exact_in = step;
    }

    fn add(&mut self, node: usize, item: Item) {
        let tiles = &self.instance.tiles;
        let position = tiles.position(item);
        self.items[node].push(item);
        self.open.remove(node, position);
        for &(source, hops) in &self.instance.feeders[node] {
            let paid = &self.paid[source];
            let mut changes = Vec::new();
            tiles.visit(position / LANES, paid, hops, Precision::Exact, |clients, costs| {
                let offers = clients.iter().zip(costs);
                let offers =
                    offers.map(|(&client, costs)| (client, costs[position % LANES] + hops));
                changes
                    .extend(offers.filter(|&(client, cost)| cost < paid.values()[client as usize]));
            });
            self.paid[source].update(&changes);
        }
    }
}
