//! Greedy-Dual-Size-Frequency: keeps the entries that save the most cost for their size.
//!
//! L. Cherkasova, "Improving WWW proxies performance with Greedy-Dual-Size-Frequency caching
//! policy", 1998. A use sets an entry's priority to `inflation + uses * cost / size`, where the
//! inflation is the priority of the last victim. The lowest priority leaves, and of equal ones the
//! least recently used. Cost and size are those at admission. Unlike the paper's cache, this one
//! admits an entry even if its priority is the lowest. O(log n) per eviction.

use super::{Arrival, Eviction, Slot, Victim};
use crate::policy::collections::Ranking;

#[derive(Clone, Copy, Default)]
struct Worth {
    uses: f64,
    cost_per_size: f64,
}

/// The GDSF eviction.
#[derive(Default)]
pub struct Gdsf {
    /// Priorities are not negative, so their bits have the same order as their values.
    ranking: Ranking<u64>,
    worth: Vec<Worth>,
    inflation: f64,
}

impl Eviction for Gdsf {
    fn reserve(&mut self, slots: usize) {
        self.ranking.reserve(slots);
        self.worth.resize(slots, Worth::default());
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: u64) {
        let worth = &mut self.worth[slot as usize];
        worth.uses += 1.0;
        let priority = self.inflation + worth.uses * worth.cost_per_size;
        self.ranking.raise(slot, |_| priority.to_bits());
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        let (slot, priority) = self.ranking.pop()?;
        self.inflation = f64::from_bits(priority);
        Some(Victim::Gone(slot))
    }

    #[inline]
    fn insert(&mut self, slot: Slot, arrival: &Arrival<'_>) {
        let cost_per_size = arrival.cost() / arrival.size.max(1) as f64;
        self.worth[slot as usize] = Worth { uses: 1.0, cost_per_size };
        self.ranking.insert(slot, (self.inflation + cost_per_size).to_bits());
    }

    fn remove(&mut self, slot: Slot) {
        self.ranking.remove(slot);
    }
}
