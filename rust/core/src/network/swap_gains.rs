//! The inner loops of swap pricing: savings by candidate, and reliefs by candidate and slot.
//!
//! The terms are defined in [`super::assignment`]. The clients of one site use few of the node's
//! slots, so reliefs are kept only for those.

use std::ops::Range;

use super::clients::Clients;
use super::simd_lanes::{Aligned, LANES, Lanes, Mask, mask};
use crate::simd::max;

/// The savings and reliefs of one site.
pub(super) struct SwapGains {
    pub savings: Lanes,
    first_slot: u32,
    /// For each slot of the node, one more than its index in `reliefs`, or zero.
    rows: Vec<u32>,
    pub reliefs: Vec<(usize, Aligned<Lanes>)>,
}

impl SwapGains {
    pub fn new(slots: Range<usize>) -> Self {
        Self {
            savings: [0.0; LANES],
            first_slot: slots.start as u32,
            rows: vec![0; slots.len()],
            reliefs: Vec::with_capacity(24),
        }
    }

    /// `None` for the origin and for the slots of other nodes, which the swap cannot evict.
    #[inline(always)]
    fn reliefs(&mut self, slot: u32) -> Option<&mut Lanes> {
        let row = self.rows.get_mut(slot.wrapping_sub(self.first_slot) as usize)?;
        if *row == 0 {
            self.reliefs.push((slot as usize, Aligned([0.0; LANES])));
            *row = self.reliefs.len() as u32;
        }
        Some(&mut self.reliefs[*row as usize - 1].1.0)
    }

    /// Adds clients one by one, with a candidate in each lane.
    #[inline(always)]
    pub fn add_costs(
        &mut self,
        clients: &[u32],
        costs: &[Lanes],
        state: &Clients,
        rates: &[f64],
        hops: f64,
    ) {
        let mut savings = self.savings;
        let count = rates.len();
        let (best_costs, second_costs) =
            (&state.best_cost[..count], &state.second_cost.values()[..count]);
        let slots = &state.best[..count];
        for (&client, costs) in clients.iter().zip(costs) {
            let client = client as usize;
            let (rate, best, second) = (rates[client], best_costs[client], second_costs[client]);
            let mut costs = *costs;
            for lane in 0..LANES {
                costs[lane] += hops;
                savings[lane] += rate * max(best - costs[lane], 0.0);
            }
            if let Some(reliefs) = self.reliefs(slots[client]) {
                for lane in 0..LANES {
                    reliefs[lane] += rate * max(second - max(costs[lane], best), 0.0);
                }
            }
        }
        self.savings = savings;
    }

    /// Adds groups of clients, one in each lane, for a candidate that costs each its floor.
    #[inline(always)]
    pub fn add_floors(
        &mut self,
        groups: &[u32],
        floors: &[Lanes],
        state: &Clients,
        rates: &[Lanes],
        hops: f64,
    ) {
        let mut savings = self.savings;
        for (&group, floors) in groups.iter().zip(floors) {
            let group = group as usize;
            let (rates, second) = (&rates[group], &state.second_cost.level(0)[group]);
            let best = &state.best_cost.as_chunks::<LANES>().0[group];
            let slots = state.best.as_chunks::<LANES>().0[group];
            let mut spared = [0.0; LANES];
            for lane in 0..LANES {
                let cost = floors[lane] + hops;
                savings[lane] += rates[lane] * max(best[lane] - cost, 0.0);
                spared[lane] = rates[lane] * max(second[lane] - max(cost, best[lane]), 0.0);
            }
            let mut left = Mask::MAX;
            while left != 0 {
                let slot = slots[left.trailing_zeros() as usize];
                left &= !mask(|lane| slots[lane] == slot);
                if let Some(reliefs) = self.reliefs(slot) {
                    for lane in 0..LANES {
                        reliefs[lane] += if slots[lane] == slot { spared[lane] } else { 0.0 };
                    }
                }
            }
        }
        self.savings = savings;
    }
}
