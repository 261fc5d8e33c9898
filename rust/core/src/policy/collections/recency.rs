//! A list of items in order of last use, with O(1) amortised operations.
//!
//! A linked list makes every hit follow and rewrite four links. Here a hit is two independent
//! stores: the item is appended to a log, and its *stamp* is set to that entry's number. The item's
//! older entries no longer match its stamp, and are called *stale*. The least recent item is the
//! first entry that is not stale. Such entries are copied to a short list of eviction candidates a
//! batch at a time, without a branch per entry.

use crate::Item;

/// The log entries that are examined each time the candidates run out.
const BATCH: usize = 64;
/// The stamp of an item that is not in the list.
const ABSENT: u32 = 0;

pub(crate) struct Recency {
    stamps: Vec<u32>,
    /// A ring whose length is a power of two; entry `n` is at `n % len`.
    log: Vec<Item>,
    /// The next entry to write.
    head: u32,
    /// The next entry to examine for a candidate.
    tail: u32,
    /// The value of `head` at which the ring may be full.
    limit: u32,
    /// The entries before `tail` that were not stale when they were examined are in
    /// `candidates[next..end]`, oldest first.
    candidates: [(Item, u32); BATCH],
    next: usize,
    end: usize,
    len: usize,
}

impl Default for Recency {
    fn default() -> Self {
        Self {
            stamps: Vec::new(),
            log: Vec::new(),
            head: 1,
            tail: 1,
            limit: 1,
            candidates: [(0, ABSENT); BATCH],
            next: 0,
            end: 0,
            len: 0,
        }
    }
}

impl Recency {
    /// Allows items below `item_count`.
    pub fn reserve(&mut self, item_count: usize) {
        crate::policy::extend_zeroed(&mut self.stamps, item_count);
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn contains(&self, item: Item) -> bool {
        self.stamps[item as usize] != ABSENT
    }

    /// Puts an absent item at the front.
    #[inline(always)]
    pub fn insert(&mut self, item: Item) {
        self.touch(item);
        self.len += 1;
    }

    /// Moves a present item to the front.
    #[inline(always)]
    pub fn touch(&mut self, item: Item) {
        if self.head == self.limit {
            self.make_room();
        }
        let (head, mask) = (self.head, self.log.len() - 1);
        self.log[head as usize & mask] = item;
        self.stamps[item as usize] = head;
        self.head = head + 1;
    }

    /// Takes a present item out.
    #[inline]
    pub fn remove(&mut self, item: Item) {
        self.stamps[item as usize] = ABSENT;
        self.len -= 1;
    }

    /// The least recent item.
    #[inline(always)]
    pub fn oldest(&mut self) -> Option<Item> {
        loop {
            if self.next == self.end {
                if self.len == 0 {
                    return None;
                }
                self.refill_candidates();
                continue;
            }
            let (item, stamp) = self.candidates[self.next % BATCH];
            if self.stamps[item as usize] == stamp {
                return Some(item);
            }
            self.next += 1;
        }
    }

    /// Takes the least recent item out.
    #[inline(always)]
    pub fn pop_oldest(&mut self) -> Option<Item> {
        let item = self.oldest()?;
        self.next += 1;
        self.remove(item);
        Some(item)
    }

    /// The items, most recent first.
    pub fn to_vec(&self) -> Vec<Item> {
        self.current().rev().collect()
    }

    /// The items, least recent first.
    fn current(&self) -> impl DoubleEndedIterator<Item = Item> {
        let logged =
            (self.tail..self.head).map(|n| (self.log[n as usize & (self.log.len() - 1)], n));
        let entries = self.candidates[self.next..self.end].iter().copied().chain(logged);
        entries.filter(|&(item, stamp)| self.stamps[item as usize] == stamp).map(|entry| entry.0)
    }

    fn refill_candidates(&mut self) {
        let (mask, mut end) = (self.log.len() - 1, 0);
        let stop = self.tail + (self.head - self.tail).min(BATCH as u32);
        for stamp in self.tail..stop {
            let item = self.log[stamp as usize & mask];
            self.candidates[end % BATCH] = (item, stamp);
            end += usize::from(self.stamps[item as usize] == stamp);
        }
        (self.tail, self.next, self.end) = (stop, 0, end);
    }

    /// Moves `limit` on. If the ring is nearly full or the stamps run out, rewrites the log without
    /// its stale entries, into a ring at most a quarter full.
    #[cold]
    fn make_room(&mut self) {
        const MIN_RING: usize = 1 << 12;

        let used = (self.head - self.tail) as usize;
        if used >= self.log.len() / 4 * 3 || self.head == u32::MAX {
            let length = (4 * self.len).next_power_of_two().max(MIN_RING);
            let mut log = Vec::with_capacity(length);
            log.push(0);
            log.extend(self.current());
            for (stamp, &item) in (1..).zip(&log[1..]) {
                self.stamps[item as usize] = stamp;
            }
            (self.tail, self.head, self.next, self.end) = (1, log.len() as u32, 0, 0);
            log.resize(length, 0);
            self.log = log;
        }
        self.limit = u32::try_from(self.tail as usize + self.log.len()).unwrap_or(u32::MAX);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn agrees_with_a_plain_list_through_rewrites_and_stamp_overflow() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (first_stamp, evict_every) in [(1, 3), (1, 5000), (u32::MAX - 9000, 3)] {
            let (mut fast, mut plain) = (Recency::default(), Vec::<Item>::new());
            fast.reserve(50);
            fast.make_room();
            (fast.head, fast.tail, fast.limit) = (first_stamp, first_stamp, first_stamp);
            for _ in 0..30_000 {
                let item = rng.random_range(0..50);
                let present = plain.contains(&item);
                assert_eq!(fast.contains(item), present);
                plain.retain(|&other| other != item);
                if present && rng.random_ratio(1, 10) {
                    fast.remove(item);
                } else {
                    if present {
                        fast.touch(item)
                    } else {
                        fast.insert(item)
                    }
                    plain.insert(0, item);
                }
                if rng.random_ratio(1, evict_every) {
                    assert_eq!(fast.pop_oldest(), plain.pop());
                }
                assert_eq!(fast.len(), plain.len());
            }
            assert_eq!(fast.to_vec(), plain);
        }
    }
}
