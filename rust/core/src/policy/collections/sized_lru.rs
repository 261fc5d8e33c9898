//! An LRU list of entries with sizes that answers "is it held?" without an unpredictable branch.
//!
//! An entry is held as long as it fits in the capacity together with the entries used since, so no
//! eviction has to be carried out. Uses take consecutive *positions* in a log, and a position is
//! *live* until its entry is used again. The list tracks only the live size of each block of
//! positions, and the *boundary* block in which the capacity runs out. An entry last used in a
//! later block is held and one in an earlier block is not; only the boundary block itself is ever
//! searched.

use std::hint::select_unpredictable;

use crate::policy::extend_zeroed;
use crate::simd;

/// Positions per block.
const BLOCK: usize = 32;

pub(in crate::policy) struct SizedLru {
    capacity: u64,
    /// The position of each entry's last use. Block 0 stands for "never".
    last: Vec<u32>,
    /// Rings, whose lengths are powers of two: the entry at each position, and each block's live
    /// size.
    log: Vec<u32>,
    sums: Vec<u64>,
    now: usize,
    boundary: usize,
    /// The live size from the boundary block on.
    total: u64,
}

impl SizedLru {
    /// An empty list. The capacity and the sizes of `BLOCK + 1` entries must add up within 64 bits.
    pub fn new(capacity: u64) -> Self {
        let (log, sums) = (vec![0; BLOCK], vec![0]);
        Self { capacity, last: Vec::new(), log, sums, now: BLOCK, boundary: 1, total: 0 }
    }

    /// Uses `entries`, which are below `entry_count`, in turn. An entry that is not held is
    /// admitted if its flag is set. Each flag is replaced by whether the entry was held.
    #[inline(always)]
    pub fn serve(
        &mut self,
        entries: &[u32],
        entry_count: usize,
        flags: &mut [bool],
        size: impl Fn(u32) -> u64,
    ) {
        extend_zeroed(&mut self.last, entry_count);
        let end = self.now + entries.len() + BLOCK;
        if end - self.boundary * BLOCK > self.log.len() || end > u32::MAX as usize {
            self.compact(entries.len(), &size);
        }

        simd::lightly_vectorized(
            #[inline(always)]
            || self.serve_reserved(entries, flags, size),
        );
    }

    #[inline(always)]
    fn serve_reserved(&mut self, entries: &[u32], flags: &mut [bool], size: impl Fn(u32) -> u64) {
        let (last, log, sums) = (&mut self.last[..], &mut self.log[..], &mut self.sums[..]);
        let (positions, blocks) = (log.len() - 1, sums.len() - 1);
        // Slices of these lengths let the compiler drop the bounds checks on masked indices.
        let (log, sums) = (&mut log[..=positions], &mut sums[..=blocks]);
        let (capacity, mut now, mut boundary, mut total) =
            (self.capacity, self.now, self.boundary, self.total);
        for (index, (&entry, flag)) in entries.iter().zip(flags).enumerate() {
            simd::prefetch_ahead(last, entries, index);
            while total - sums[boundary & blocks] > capacity {
                total -= std::mem::take(&mut sums[boundary & blocks]);
                boundary += 1;
            }
            let previous = last[entry as usize] as usize;
            let block = previous / BLOCK;
            let mut held = block > boundary;
            if block == boundary {
                held = total - live_before(previous, last, log, &size) <= capacity;
            }

            let moves = held | std::mem::replace(flag, held);
            let added = select_unpredictable(moves, size(entry), 0);
            let removed = select_unpredictable(block >= boundary, added, 0);
            sums[block & blocks] -= removed;
            sums[(now / BLOCK) & blocks] += added;
            total += added - removed;
            log[now & positions] = entry;
            last[entry as usize] = select_unpredictable(moves, now, previous) as u32;
            now += usize::from(moves);
        }
        (self.now, self.boundary, self.total) = (now, boundary, total);
    }

    /// The entries held, the most recent first.
    pub fn held(&self, size: impl Fn(u32) -> u64) -> Vec<u32> {
        let log = (self.boundary * BLOCK..self.now)
            .rev()
            .map(|at| (at, self.log[at & (self.log.len() - 1)]));
        let live = log.filter(|&(at, entry)| self.last[entry as usize] as usize == at);
        let fitting = live.scan(self.capacity, |free, (_, entry)| {
            *free = free.checked_sub(size(entry))?;
            Some(entry)
        });
        fitting.collect()
    }

    /// Writes the entries held again, past every old position, into a ring with plenty to spare.
    #[cold]
    fn compact(&mut self, coming: usize, size: &dyn Fn(u32) -> u64) {
        let held = self.held(size);
        let length = (8 * (held.len() + coming + BLOCK)).next_power_of_two();
        self.boundary = self.now / BLOCK + 1;
        if self.boundary * BLOCK + length > u32::MAX as usize {
            self.last.fill(0);
            self.boundary = 1;
        }
        (self.log, self.sums) = (vec![0; length], vec![0; length / BLOCK]);
        (self.now, self.total) = (self.boundary * BLOCK, 0);
        for &entry in held.iter().rev() {
            self.log[self.now % length] = entry;
            self.sums[self.now % length / BLOCK] += size(entry);
            self.last[entry as usize] = self.now as u32;
            (self.now, self.total) = (self.now + 1, self.total + size(entry));
        }
    }
}

/// The live size of the positions before `position` in its block.
#[cold]
fn live_before(position: usize, last: &[u32], log: &[u32], size: &impl Fn(u32) -> u64) -> u64 {
    let older = (position / BLOCK * BLOCK..position).map(|at| (at, log[at & (log.len() - 1)]));
    older.map(|(at, entry)| u64::from(last[entry as usize] as usize == at) * size(entry)).sum()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn agrees_with_a_plain_list_through_compactions_and_position_overflow() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let size = |entry: u32| u64::from(1 + entry % 5);
        for (capacity, first_block) in [(5, 1), (70, 1), (290, 1), (999, 1), (70, (1 << 27) - 200)]
        {
            let (mut fast, mut plain) = (SizedLru::new(capacity), Vec::new());
            (fast.boundary, fast.now) = (first_block, first_block * BLOCK);
            for _ in 0..2000 {
                let entries: Vec<u32> = (0..9).map(|_| rng.random_range(0..100)).collect();
                let admissible: Vec<bool> = (0..9).map(|_| rng.random()).collect();
                let mut held = admissible.clone();
                fast.serve(&entries, 100, &mut held, size);
                for ((entry, held), admissible) in entries.into_iter().zip(held).zip(admissible) {
                    assert_eq!(held, plain.contains(&entry));
                    if held || admissible {
                        plain.retain(|&other| other != entry);
                        plain.insert(0, entry);
                    }
                    while plain.iter().copied().map(size).sum::<u64>() > capacity {
                        plain.pop();
                    }
                }
                assert_eq!(fast.held(size), plain);
            }
        }
    }
}
