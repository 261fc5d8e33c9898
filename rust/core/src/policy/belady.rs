//! Belady's rule: evicts the item whose next request is farthest ahead. O(1) per request.
//!
//! L. A. Belady, "A study of replacement algorithms for a virtual-storage computer", 1966. The
//! requested item is always admitted. With equal sizes no policy that does so has fewer misses.
//!
//! The cache is held as a set of *deadlines*, the positions at which its items are next requested.
//! A request hits if its own position is in the set, and the victim is the set's maximum, so the
//! forward pass never looks an item up. An item that is not requested again gets a deadline past
//! the end of the trace.

use super::room::{Bytes, Room, Slots};
use super::{Cache, Capacity, Outcomes, Policy, Profile, Setting};
use crate::workload::{Batch, Requests};
use crate::{Control, Item, Result, simd};

/// Belady's offline policy.
#[derive(Clone, Copy, Debug)]
pub struct Belady {
    capacity: Capacity,
}

impl Belady {
    /// Belady's rule with the given capacity.
    pub fn new(capacity: Capacity) -> Self {
        Self { capacity }
    }
}

impl Policy for Belady {
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let future = Future::new(&setting.require_future("Belady")?, setting.control)?;
        Ok(match self.capacity {
            Capacity::Items(items) => Box::new(Clairvoyant::new(future, Slots::new(items))),
            Capacity::Bytes(bytes) => Box::new(Clairvoyant::new(future, Bytes::new(bytes))),
        })
    }

    fn profile(&self) -> Profile {
        Profile { offline: true, ..Profile::default() }
    }
}

struct Future {
    /// For each request, the position of the next one for its item, or the trace's length plus the
    /// item if there is none.
    deadlines: Vec<u32>,
    item_count: usize,
}

impl Future {
    fn new(trace: &Requests<'_>, control: &Control) -> Result<Self> {
        const BLOCK: usize = 1 << 20;

        let (length, item_count) = (trace.items.len(), trace.item_count);
        ensure!(
            length + item_count <= u32::MAX as usize,
            "Belady takes at most {} requests and items together",
            u32::MAX
        );
        let mut next: Vec<u32> = (length as u32..(length + item_count) as u32).collect();
        let mut deadlines = vec![0; length];
        let blocks = deadlines.chunks_mut(BLOCK).zip(trace.items.chunks(BLOCK));
        for (block, (deadlines, items)) in blocks.enumerate().rev() {
            for (offset, (deadline, &item)) in deadlines.iter_mut().zip(items).enumerate().rev() {
                simd::prefetch(&next, items[offset.saturating_sub(simd::AHEAD)] as usize);
                let position = (block * BLOCK + offset) as u32;
                *deadline = std::mem::replace(&mut next[item as usize], position);
            }
            control.check()?;
        }
        Ok(Self { deadlines, item_count })
    }
}

struct Clairvoyant<R> {
    future: Future,
    /// Deadlines that have passed are left in: they are below every current one.
    cached: MaxSet,
    /// The item that each current deadline belongs to, where evictions must name it.
    owners: hashbrown::HashMap<u32, Item>,
    served: usize,
    room: R,
}

impl<R: Room> Clairvoyant<R> {
    fn new(future: Future, mut room: R) -> Self {
        room.reserve(future.item_count);
        let cached = MaxSet::new(future.deadlines.len() + future.item_count);
        Self { future, cached, owners: Default::default(), served: 0, room }
    }
}

impl<R: Room> Cache for Clairvoyant<R> {
    fn check(&self, batch: &Batch<'_>, _: u64) -> Result<()> {
        self.room.check(batch)
    }

    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        let Self { future, cached, owners, room, .. } = self;
        let named = R::SIZED || outcomes.wants_changes();
        let deadlines = &future.deadlines[self.served..];
        for (position, (&item, &deadline)) in requests.items.iter().zip(deadlines).enumerate() {
            let now = (self.served + position) as u32;
            if let Some(&later) = deadlines.get(position + simd::AHEAD) {
                simd::prefetch(&cached.levels[0], later as usize / 64);
            }
            if cached.contains(now) {
                outcomes.hit(position, item);
                if named {
                    owners.remove(&now);
                }
            } else if let Some(size) = room.size(requests, position) {
                while !room.has(size) {
                    let farthest = cached.pop_max();
                    let victim =
                        if named { owners.remove(&farthest).unwrap_or(item) } else { item };
                    room.release(victim);
                    outcomes.evicted(position, victim);
                }
                room.take(item, size);
                outcomes.admitted(position, item);
            } else {
                continue;
            }
            cached.insert(deadline);
            if named {
                owners.insert(deadline, item);
            }
        }
        self.served += requests.items.len();
        Ok(())
    }

    /// The contents once the whole trace is served, which is the only time they can be asked for.
    fn contents(&self) -> Vec<Item> {
        let length = self.future.deadlines.len() as u32;
        (0..self.future.item_count as Item)
            .filter(|item| self.cached.contains(length + item))
            .collect()
    }
}

/// A set of integers as a tree of 64-bit words: a bit is set if the word under it is not zero.
struct MaxSet {
    /// The bits themselves first, one word last.
    levels: Vec<Vec<u64>>,
}

impl MaxSet {
    fn new(bound: usize) -> Self {
        let words = |bits: usize| bits.div_ceil(64).max(1);
        let lengths = std::iter::successors(Some(words(bound)), |&n| (n > 1).then(|| words(n)));
        Self { levels: lengths.map(|length| vec![0; length]).collect() }
    }

    #[inline]
    fn contains(&self, value: u32) -> bool {
        self.levels[0][value as usize / 64] >> (value % 64) & 1 == 1
    }

    #[inline]
    fn insert(&mut self, value: u32) {
        let mut bit = value as usize;
        for level in &mut self.levels {
            level[bit / 64] |= 1 << (bit % 64);
            bit /= 64;
        }
    }

    /// Takes the largest value out of a set that is not empty.
    #[inline]
    fn pop_max(&mut self) -> u32 {
        let descend = |word: usize, level: &Vec<u64>| word * 64 + level[word].ilog2() as usize;
        let largest = self.levels.iter().rev().fold(0, descend);
        let (mut bit, mut emptied) = (largest, true);
        for level in &mut self.levels {
            level[bit / 64] &= !(u64::from(emptied) << (bit % 64));
            emptied = level[bit / 64] == 0;
            bit /= 64;
        }
        largest as u32
    }
}
