//! LIRS: keeps the entries whose last two uses were closest together.
//!
//! S. Jiang and X. Zhang, "LIRS: an efficient low inter-reference recency set replacement policy to
//! improve buffer cache performance", SIGMETRICS 2002. Most of the cache holds *hot* entries (the
//! paper's LIR blocks); victims come from a small queue of *cold* ones (resident HIR blocks). A
//! stack lists every entry and ghost used since the least recent hot entry was. One that is used
//! again while it is in the stack becomes hot in that entry's place. O(1) amortised per request.
//!
//! The paper leaves the stack's size open. Here the oldest ghosts go once it is twice the capacity.

use super::{Arrival, Eviction, Slot, Victim, share};
use crate::policy::collections::{Links, Queues};

const HOT: u8 = 0;
const COLD: u8 = 1;
const GHOSTS: u8 = 2;

/// The LIRS eviction.
pub struct Lirs {
    queues: Queues,
    /// Its value says whether a slot is in the stack. Hot entries and ghosts always are.
    stack: Links<bool>,
    stack_size: u64,
    hot_size: u64,
    stack_limit: u64,
    /// Whether the entry being admitted found a ghost.
    is_returning: bool,
}

impl Lirs {
    /// `cold` is the share of the capacity that cold entries get; it is at least one item or byte.
    pub fn new(capacity: u64, cold: f64) -> Self {
        Self {
            queues: Queues::default(),
            stack: Links::default(),
            stack_size: 0,
            hot_size: capacity.saturating_sub(share(capacity, cold).max(1)),
            // The stack passes its limit by up to the capacity, which must not overflow.
            stack_limit: capacity.saturating_mul(2).min(u64::MAX - capacity),
            is_returning: false,
        }
    }

    #[inline]
    fn push(&mut self, slot: Slot) {
        self.stack[slot] = true;
        self.stack.push(0, slot);
        self.stack_size += self.queues.size(slot);
    }

    #[inline]
    fn unstack(&mut self, slot: Slot) {
        if std::mem::take(&mut self.stack[slot]) {
            self.stack.unlink(slot);
            self.stack_size -= self.queues.size(slot);
        }
    }

    /// Makes the least recent hot entry cold. [`Self::prune`] goes by sizes, and so cannot do that
    /// if every hot entry has size zero.
    #[cold]
    fn demote_least_recent(&mut self) -> Option<()> {
        let bottom = self.stack.oldest(0)?;
        self.queues.move_to(COLD, bottom);
        self.unstack(bottom);
        self.prune(self.hot_size);
        Some(())
    }

    /// Cuts the stack from the bottom, until a hot entry is there and the hot entries fit `limit`.
    #[inline]
    fn prune(&mut self, limit: u64) {
        while let Some(bottom) = self.stack.oldest(0) {
            match self.queues.queue(bottom) {
                HOT if self.queues.total(HOT) <= limit => return,
                HOT => self.queues.move_to(COLD, bottom),
                GHOSTS => self.queues.forget(bottom),
                _ => {}
            }
            self.unstack(bottom);
        }
    }
}

impl Eviction for Lirs {
    fn reserve(&mut self, slots: usize) {
        self.queues.reserve(slots);
        self.stack.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: u64) {
        if !self.stack[slot] {
            self.queues.move_to(COLD, slot);
            self.push(slot);
        } else {
            self.stack.move_to(0, slot);
            if self.queues.queue(slot) == COLD {
                self.queues.move_to(HOT, slot);
            }
        }
        self.prune(self.hot_size);
    }

    #[inline]
    fn miss(&mut self, _: &Arrival<'_>, ghost: Option<Slot>) {
        self.is_returning = ghost.is_some();
        if let Some(ghost) = ghost {
            self.unstack(ghost);
            self.queues.remove(ghost);
        }
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        if self.queues.oldest(COLD).is_none() {
            // A large entry or a batch of victims can need more room than the cold entries leave.
            match self.queues.total(HOT).checked_sub(1) {
                Some(limit) => self.prune(limit),
                None => self.demote_least_recent()?,
            }
        }
        let slot = self.queues.oldest(COLD)?;
        if self.stack[slot] {
            self.queues.move_to(GHOSTS, slot);
            return Some(Victim::Ghost(slot));
        }
        self.queues.remove(slot);
        Some(Victim::Gone(slot))
    }

    #[inline]
    fn insert(&mut self, slot: Slot, arrival: &Arrival<'_>) {
        let is_hot = self.is_returning || self.queues.total(HOT) + arrival.size <= self.hot_size;
        self.queues.insert(if is_hot { HOT } else { COLD }, slot, arrival.size);
        self.push(slot);
        self.prune(self.hot_size);
        while self.stack_size > self.stack_limit
            && let Some(ghost) = self.queues.oldest(GHOSTS)
        {
            self.unstack(ghost);
            self.queues.forget(ghost);
        }
    }

    fn remove(&mut self, slot: Slot) {
        self.unstack(slot);
        self.queues.remove(slot);
        self.prune(self.hot_size);
    }

    fn keeps_ghosts() -> bool {
        true
    }

    #[inline]
    fn next_forgotten(&mut self) -> Option<Slot> {
        self.queues.next_forgotten()
    }
}
