//! FIFO as a count of admissions.
//!
//! An item is cached as long as fewer than `capacity` items have been admitted after it. So a count
//! of admissions replaces the queue, and no branch depends on whether a request hits.

use std::hint::select_unpredictable;

use crate::policy::{Cache, MISS, Outcomes, extend_zeroed};
use crate::workload::Requests;
use crate::{Item, Result, simd};

pub(in crate::policy) struct CountingFifo {
    capacity: u32,
    /// The number of each item's last admission, or 0.
    admitted: Vec<u32>,
    /// The number of the latest admission to have left. The latest of all is `capacity` higher.
    evicted: u32,
}

impl CountingFifo {
    /// Larger caches would leave too little of the 32-bit count between two restarts of it.
    pub const MAX_CAPACITY: u64 = 1 << 30;

    pub fn new(capacity: u64) -> Self {
        Self { capacity: capacity.min(Self::MAX_CAPACITY) as u32, admitted: Vec::new(), evicted: 0 }
    }
}

impl Cache for CountingFifo {
    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        extend_zeroed(&mut self.admitted, requests.item_count);
        if self.evicted > u32::MAX / 2 {
            self.admitted.iter_mut().for_each(|it| *it = it.saturating_sub(self.evicted));
            self.evicted = 0;
        }
        let (admitted, capacity, mut evicted) =
            (&mut self.admitted[..], self.capacity, self.evicted);
        for (position, (&item, server)) in
            requests.items.iter().zip(&mut outcomes.served_by).enumerate()
        {
            simd::prefetch_ahead(admitted, requests.items, position);
            let number = &mut admitted[item as usize];
            let hit = *number > evicted;
            evicted += u32::from(!hit);
            *number = select_unpredictable(hit, *number, evicted + capacity);
            *server = select_unpredictable(hit, item, MISS);
        }
        let misses = evicted - std::mem::replace(&mut self.evicted, evicted);
        outcomes.events.turnover.admissions = if capacity > 0 { misses.into() } else { 0 };
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        let number = |item: &Item| self.admitted[*item as usize];
        let all = 0..self.admitted.len() as Item;
        let mut items: Vec<Item> = all.filter(|item| number(item) > self.evicted).collect();
        items.sort_unstable_by_key(|item| std::cmp::Reverse(number(item)));
        items
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::Profile;
    use crate::workload::{Batch, Numbering};

    #[test]
    fn restarting_the_count_changes_nothing() {
        let (numbering, batch) = (Numbering::new(Some(9)), Batch::new(&[]));
        let mut outcomes = Outcomes::new(Profile::default(), false);
        let mut cache = CountingFifo { evicted: u32::MAX / 2 - 1, ..CountingFifo::new(2) };
        for (items, served_by) in [([1, 2, 1], [MISS, MISS, 1]), ([2, 3, 1], [2, MISS, MISS])] {
            outcomes.reset(items.len());
            cache.serve(&numbering.requests(&batch, 0, &items), &mut outcomes).unwrap();
            assert_eq!(outcomes.served_by, served_by);
        }
        assert_eq!((cache.evicted, cache.contents()), (2, vec![1, 3]));
    }
}
