//! A trace reduced to what decides its hits: which entries can serve each row.

use std::cmp::Reverse;

use crate::{Control, Result};

/// A pair of a scope and an item, numbered in order of first appearance.
pub(super) type Entry = u32;

/// What a row means to a cache that knows the future.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// A request that counts. The cache may serve it, or fetch its entry and perhaps admit it.
    Counted,
    /// A set, or a request of the warm-up. Its entry can be admitted without losing a hit.
    Free,
    /// A delete, after which the entry is not cached.
    Delete,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub entry: Entry,
    pub kind: Kind,
}

/// Lists of numbers, stored one after another.
pub(super) struct Lists {
    pub starts: Vec<usize>,
    pub values: Vec<u32>,
}

impl Lists {
    pub fn new() -> Self {
        Self { starts: vec![0], values: Vec::new() }
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        self.values.extend(list);
        self.starts.push(self.values.len());
    }

    #[inline]
    pub fn get(&self, index: u32) -> &[u32] {
        &self.values[self.starts[index as usize]..self.starts[index as usize + 1]]
    }
}

pub(super) struct Problem<'a> {
    pub rows: &'a [Row],
    /// For each entry, the other entries that can serve it.
    pub neighbors: Lists,
    /// At least 1, and at most the number of entries.
    pub capacity: usize,
}

impl Problem<'_> {
    pub fn entries(&self) -> usize {
        self.neighbors.starts.len() - 1
    }

    /// The entries other than its own that can make `row` a hit.
    #[inline]
    pub fn servers(&self, row: Row) -> &[Entry] {
        if row.kind == Kind::Counted { self.neighbors.get(row.entry) } else { &[] }
    }

    /// The pairs of a row and an entry that it concerns, if each row had at most `width` servers.
    fn pairs(&self, width: usize) -> u64 {
        self.rows.iter().map(|&row| 1 + self.servers(row).len().min(width) as u64).sum()
    }

    /// The time that one pass over the problem takes, in units of the time for one pair.
    pub fn steps(&self) -> u64 {
        const STEPS_PER_ROW: u64 = 16;

        self.pairs(usize::MAX) + STEPS_PER_ROW * self.rows.len() as u64
    }

    /// The problem with as many servers per row as fit in `pairs`; `None` if all do. The most
    /// requested ones are kept, since they can be admitted most often.
    pub fn narrowed(&self, pairs: u64, control: &Control) -> Result<Option<Self>> {
        /// Fewer servers than this would save little beside the work that each row takes anyway.
        const LEAST_WIDTH: usize = 16;

        let pairs = pairs.max((1 + LEAST_WIDTH as u64) * self.rows.len() as u64);
        if self.pairs(usize::MAX) <= pairs {
            return Ok(None);
        }
        let mut width = LEAST_WIDTH;
        while self.pairs(2 * width) <= pairs {
            control.check()?;
            width *= 2;
        }
        let mut requests = vec![0_u32; self.entries()];
        self.rows.iter().for_each(|row| requests[row.entry as usize] += 1);
        let mut neighbors = Lists::new();
        for entry in 0..self.entries() as Entry {
            control.check()?;
            let mut list = self.neighbors.get(entry).to_vec();
            if list.len() > width {
                list.select_nth_unstable_by_key(width, |&it| (Reverse(requests[it as usize]), it));
                list.truncate(width);
                list.sort_unstable();
            }
            neighbors.push(list);
        }
        Ok(Some(Self { neighbors, ..*self }))
    }

    /// The requests that come after a row of their own entry or of a neighbour. No other can hit.
    pub fn reachable_hits(&self) -> u64 {
        // Entries are numbered as they appear, so the lowest-numbered server is the first to do so.
        let lowest = |entry| self.neighbors.get(entry).iter().copied().fold(entry, Entry::min);
        let lowest: Vec<Entry> = (0..self.entries() as Entry).map(lowest).collect();
        let (mut seen, mut hits) = (0, 0);
        for row in self.rows {
            hits += u64::from(row.kind == Kind::Counted && lowest[row.entry as usize] < seen);
            seen = seen.max(row.entry + 1);
        }
        hits
    }
}
