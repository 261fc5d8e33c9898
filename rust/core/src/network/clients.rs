//! The best and second-best server of each client of one source, a column per field.

use super::contents::Offer;
use super::costs_to_beat::CostsToBeat;
use super::simd_lanes::{LANES, grouped, mask, ones};
use crate::simd::vectorized;

/// By position, padded to whole groups. A client without demand pays nothing, to the origin.
pub(super) struct Clients {
    pub best: Vec<u32>,
    pub best_cost: Vec<f64>,
    second: Vec<u32>,
    pub second_cost: CostsToBeat,
}

impl Clients {
    pub fn new(ranked: &[[Offer; 2]]) -> Self {
        Self {
            best: ranked.iter().map(|offers| offers[0].slot).collect(),
            best_cost: ranked.iter().map(|offers| offers[0].cost).collect(),
            second: ranked.iter().map(|offers| offers[1].slot).collect(),
            second_cost: CostsToBeat::new(grouped(ranked.iter().map(|offers| offers[1].cost), 0.0)),
        }
    }

    pub fn offers(&self, client: usize) -> [Offer; 2] {
        [
            Offer { slot: self.best[client], cost: self.best_cost[client] },
            Offer { slot: self.second[client], cost: self.second_cost.values()[client] },
        ]
    }

    /// The clients that have `slot` as their best or second-best server.
    pub fn relying_on(&self, slot: u32) -> Vec<u32> {
        let groups =
            self.best.as_chunks::<LANES>().0.iter().zip(self.second.as_chunks::<LANES>().0);
        let mut clients = Vec::new();
        vectorized(
            #[inline(always)]
            || {
                for (group, (best, second)) in groups.enumerate() {
                    let relies = |lane: usize| (best[lane] == slot) | (second[lane] == slot);
                    if (0..LANES).fold(false, |any, lane| any | relies(lane)) {
                        clients
                            .extend(ones(mask(relies)).map(|lane| (group * LANES + lane) as u32));
                    }
                }
            },
        );
        clients
    }

    pub fn update(&mut self, changes: &[(u32, [Offer; 2])]) {
        for &(client, [best, second]) in changes {
            let client = client as usize;
            (self.best[client], self.second[client]) = (best.slot, second.slot);
            self.best_cost[client] = best.cost;
        }
        let to_beat: Vec<_> =
            changes.iter().map(|&(client, [_, second])| (client, second.cost)).collect();
        self.second_cost.update(&to_beat);
    }
}
