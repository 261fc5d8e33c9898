//! A priority queue of slots whose scores only rise. The lowest score leaves first, and of equal
//! scores the one that was set first.
//!
//! Raising a score is one store, because the slot's *record* in the queue is left as it was. A
//! record that reaches the front with an old score is filed again under the current one. New
//! entries often arrive in the order of their scores; their records then wait in a plain queue, and
//! never pay for the heap.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::Slot;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Record<S> {
    score: S,
    stamp: u64,
    slot: Slot,
}

#[derive(Clone, Copy, Default)]
struct Current<S> {
    score: S,
    /// When the score was set.
    stamp: u64,
    /// When the slot was filled, or [`REMOVED`]. An earlier record is that of an entry now gone.
    since: u64,
}

const REMOVED: u64 = u64::MAX;

#[derive(Default)]
pub(in crate::policy) struct Ranking<S: Ord> {
    current: Vec<Current<S>>,
    sorted: VecDeque<Record<S>>,
    heap: BinaryHeap<Reverse<Record<S>>>,
    clock: u64,
}

impl<S: Copy + Default + Ord> Ranking<S> {
    pub fn reserve(&mut self, slots: usize) {
        self.current.resize(slots, Current::default());
        // The records of removed entries would pile up in a cache that seldom evicts. At most one
        // record per slot is live, so this frees at least half of them.
        if self.sorted.len() + self.heap.len() > 2 * slots {
            let is_live = |it: &Record<S>| it.stamp >= self.current[it.slot as usize].since;
            self.sorted.retain(is_live);
            self.heap.retain(|Reverse(record)| is_live(record));
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, slot: Slot, score: S) {
        self.clock += 1;
        let stamp = self.clock;
        self.current[slot as usize] = Current { score, stamp, since: stamp };
        let record = Record { score, stamp, slot };
        if self.sorted.back().is_none_or(|last| last.score <= score) {
            self.sorted.push_back(record);
        } else {
            self.heap.push(Reverse(record));
        }
    }

    /// Replaces a slot's score by one that is no lower.
    #[inline(always)]
    pub fn raise(&mut self, slot: Slot, score: impl FnOnce(S) -> S) {
        self.clock += 1;
        let current = &mut self.current[slot as usize];
        (current.score, current.stamp) = (score(current.score), self.clock);
    }

    #[inline(always)]
    pub fn remove(&mut self, slot: Slot) {
        self.current[slot as usize].since = REMOVED;
    }

    /// Takes out the slot with the lowest score, and returns both.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<(Slot, S)> {
        loop {
            let record = match (self.sorted.front(), self.heap.peek()) {
                (Some(first), top) if top.is_none_or(|Reverse(top)| first < top) => {
                    self.sorted.pop_front()?
                }
                _ => self.heap.pop()?.0,
            };
            let Current { score, stamp, since } = self.current[record.slot as usize];
            if record.stamp < since {
                continue;
            }
            if record.stamp == stamp {
                return Some((record.slot, score));
            }
            self.heap.push(Reverse(Record { score, stamp, slot: record.slot }));
        }
    }
}
