//! Queues of entries with sizes, for evictions that move entries from one queue to another.

use super::{FIRST_SLOT, Links, Slot};

#[derive(Clone, Copy, Default)]
struct Member {
    size: u64,
    queue: u8,
    uses: u8,
}

/// Up to [`FIRST_SLOT`] queues, numbered from 0, that each know the sum of their entries' sizes.
#[derive(Default)]
pub(in crate::policy) struct Queues {
    links: Links<Member>,
    totals: [u64; FIRST_SLOT as usize],
    /// Ghosts that have been dropped, until the cache asks for them.
    forgotten: Vec<Slot>,
}

impl Queues {
    pub fn reserve(&mut self, slots: usize) {
        self.links.reserve(slots);
    }

    /// Makes a new entry the newest of `queue`, with no uses.
    #[inline(always)]
    pub fn insert(&mut self, queue: u8, slot: Slot, size: u64) {
        self.links[slot] = Member { size, queue, uses: 0 };
        self.links.push(queue, slot);
        *self.total_mut(queue) += size;
    }

    #[inline(always)]
    pub fn remove(&mut self, slot: Slot) {
        let Member { size, queue, .. } = self.links[slot];
        self.links.unlink(slot);
        *self.total_mut(queue) -= size;
    }

    /// Makes an entry the newest of `queue`.
    #[inline(always)]
    pub fn move_to(&mut self, queue: u8, slot: Slot) {
        let member = &mut self.links[slot];
        let (size, from) = (member.size, std::mem::replace(&mut member.queue, queue));
        self.links.move_to(queue, slot);
        *self.total_mut(from) -= size;
        *self.total_mut(queue) += size;
    }

    /// Moves the oldest entries of `from` to `to`, until the rest add up to `limit` at most.
    #[inline(always)]
    pub fn overflow(&mut self, from: u8, limit: u64, to: u8) {
        while let Some(slot) = self.excess(from, limit) {
            self.move_to(to, slot);
        }
    }

    /// Drops the oldest ghosts of `queue`, until the rest add up to `limit` at most.
    #[inline(always)]
    pub fn trim_ghosts(&mut self, queue: u8, limit: u64) {
        while let Some(ghost) = self.excess(queue, limit) {
            self.forget(ghost);
        }
    }

    /// Drops a ghost, which [`next_forgotten`](Self::next_forgotten) will then report.
    #[inline(always)]
    pub fn forget(&mut self, ghost: Slot) {
        self.remove(ghost);
        self.forgotten.push(ghost);
    }

    #[inline(always)]
    pub fn next_forgotten(&mut self) -> Option<Slot> {
        self.forgotten.pop()
    }

    #[inline(always)]
    pub fn oldest(&self, queue: u8) -> Option<Slot> {
        self.links.oldest(queue)
    }

    /// The entries of a queue, oldest first.
    pub fn iter(&self, queue: u8) -> impl Iterator<Item = Slot> {
        self.links.iter(queue)
    }

    /// The sum of the sizes in a queue.
    #[inline(always)]
    pub fn total(&self, queue: u8) -> u64 {
        self.totals[usize::from(queue) % FIRST_SLOT as usize]
    }

    #[inline(always)]
    pub fn queue(&self, slot: Slot) -> u8 {
        self.links[slot].queue
    }

    #[inline(always)]
    pub fn size(&self, slot: Slot) -> u64 {
        self.links[slot].size
    }

    /// A small counter that the eviction may keep with each entry.
    #[inline(always)]
    pub fn uses(&mut self, slot: Slot) -> &mut u8 {
        &mut self.links[slot].uses
    }

    /// The oldest entry of a queue whose sizes add up to more than `limit`.
    #[inline(always)]
    fn excess(&self, queue: u8, limit: u64) -> Option<Slot> {
        if self.total(queue) > limit { self.oldest(queue) } else { None }
    }

    #[inline(always)]
    fn total_mut(&mut self, queue: u8) -> &mut u64 {
        &mut self.totals[usize::from(queue) % FIRST_SLOT as usize]
    }
}
