//! The order in which items were last used, as a position for each item and a bit for each
//! position. A position is *live* until its bit is set, which *retires* it.
//!
//! Under LRU, requests take consecutive positions and each retires its item's last, so the live
//! positions are the list in order. When positions run out, the live ones are renumbered from 1 and
//! each item gets the last of them up to its own, which keeps memory in proportion to the items.

use crate::Item;
use crate::policy::extend_zeroed;
use crate::workload::Requests;

/// The timeline has this many positions per item. A renumbering visits every item, so this makes it
/// rare.
const SPAN: usize = 16;

pub(in crate::policy) struct Timeline {
    /// Each item's position; 0 if it has none.
    pub last: Vec<u32>,
    /// One bit per position, set once it is no longer live. Position 0 never was.
    pub stale: Vec<u64>,
    /// The next position to be taken.
    pub now: u32,
}

impl Timeline {
    pub fn new() -> Self {
        Self { last: Vec::new(), stale: vec![1], now: 1 }
    }

    /// Makes room for `requests`, and returns whether positions had to be renumbered for that. A
    /// renumbering forgets the items whose positions lie in words before `first_word`, so the
    /// caller need not keep the bits of those words up to date.
    #[inline(always)]
    pub fn reserve(&mut self, requests: &Requests<'_>, first_word: usize) -> bool {
        let known = self.last.len();
        extend_zeroed(&mut self.last, requests.item_count);
        if self.now as usize + requests.items.len() < self.stale.len() * 64 {
            return false;
        }

        self.stale[..first_word].fill(u64::MAX);
        let mut live = 0;
        let words = &self.stale[..=self.now as usize / 64];
        let count = |word: &u64| {
            live += word.count_zeros();
            live - word.count_zeros()
        };
        let live_before: Vec<u32> = words.iter().map(count).collect();
        let live_through = |position: u32| {
            let word = position as usize / 64;
            live_before[word] + (!words[word] << (63 - position % 64)).count_ones()
        };
        // Skipping zeros leaves untouched the pages of items that were never requested.
        for position in self.last[..known].iter_mut().filter(|position| **position != 0) {
            *position = live_through(*position);
        }
        self.now = live_through(self.now);

        let positions = (SPAN * requests.item_count + requests.items.len()).min(u32::MAX as usize);
        self.stale = vec![0; (positions / 64).max(1 << 10)];
        self.stale[0] = 1;
        true
    }

    /// The `count` most recent items, the most recent first.
    pub fn most_recent(&self, count: u64) -> Vec<Item> {
        let last = |item: &Item| self.last[*item as usize];
        let mut items: Vec<Item> =
            (0..self.last.len() as Item).filter(|item| last(item) != 0).collect();
        items.sort_unstable_by_key(|item| std::cmp::Reverse(last(item)));
        items.truncate(count.try_into().unwrap_or(usize::MAX));
        items
    }
}
