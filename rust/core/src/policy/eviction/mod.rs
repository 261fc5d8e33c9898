//! Evictions: which entry leaves a full cache. There is one per file, under its published name.
//!
//! An eviction sees [slots](Slot) and sizes. It knows nothing of vectors, timers or counting, so
//! each works unchanged in an exact cache and in a similarity cache. Where capacity counts items,
//! every size is 1.
//!
//! Some evictions remember entries that have left, as *ghosts*, and treat a request that returns to
//! one specially. The cache finds the ghost for them: the requested item's own, or in a similarity
//! cache the nearest within the radius. So ghosts also work on a log in which no query repeats.

mod arc;
mod clock;
mod fifo;
mod gdsf;
mod lfu;
mod lirs;
mod lrfu;
mod lru;
mod random;
mod s3_fifo;
mod sieve;
mod slru;
mod two_q;
mod w_tinylfu;

pub use arc::Arc;
pub use clock::Clock;
pub use fifo::Fifo;
pub use gdsf::Gdsf;
pub use lfu::Lfu;
pub use lirs::Lirs;
pub use lrfu::Lrfu;
pub use lru::Lru;
pub use random::Random;
pub use s3_fifo::S3Fifo;
pub use sieve::Sieve;
pub use slru::Slru;
pub use two_q::TwoQ;
pub use w_tinylfu::WTinyLfu;

pub use super::collections::{FIRST_SLOT, Slot};
use crate::Result;
use crate::workload::Requests;

/// Decides which entry leaves a full cache.
///
/// To admit an entry the cache calls [`miss`](Self::miss), then [`evict`](Self::evict) until the
/// entry fits, then [`insert`](Self::insert).
pub trait Eviction: Send + Sync + 'static {
    /// Allows slots below `slots`. It is called before each block of requests, never with less.
    fn reserve(&mut self, slots: usize);

    /// A cached entry was used. `now` is the number of requests so far.
    fn hit(&mut self, slot: Slot, now: u64);

    /// An entry is about to be admitted. If it found a `ghost`, that ghost must be dropped. This is
    /// called only if the eviction [keeps ghosts](Self::keeps_ghosts).
    fn miss(&mut self, _arrival: &Arrival<'_>, _ghost: Option<Slot>) {}

    /// Chooses an entry and takes it out. The cache is not empty, so `None` means a failure.
    fn evict(&mut self) -> Option<Victim>;

    /// The entry is now cached in `slot`.
    fn insert(&mut self, slot: Slot, arrival: &Arrival<'_>);

    /// A cached entry expired or was deleted. It leaves no ghost.
    fn remove(&mut self, slot: Slot);

    /// Whether it ever keeps a ghost.
    fn keeps_ghosts() -> bool
    where
        Self: Sized,
    {
        false
    }

    /// One of the ghosts that it has dropped on its own and not yet reported.
    fn next_forgotten(&mut self) -> Option<Slot> {
        None
    }

    /// The likely next victim, if that is cheap to tell. It only guides prefetching.
    fn next_victim(&self) -> Option<Slot> {
        None
    }

    /// The cached entries in the order in which they would leave, if it keeps one.
    fn order(&self) -> Option<Vec<Slot>> {
        None
    }

    /// A function that runs each block of requests. An eviction in another language holds its
    /// interpreter's lock there, to avoid taking it for every call.
    fn block_runner(&self) -> fn(&mut dyn FnMut()) {
        |block| block()
    }

    /// Reports a failure during the last block, for an eviction that can fail.
    fn finish_block(&mut self) -> Result<()> {
        Ok(())
    }
}

/// The entry that an eviction chose.
#[derive(Clone, Copy, Debug)]
pub enum Victim {
    /// It is forgotten, and its slot is free.
    Gone(Slot),
    /// It keeps its slot as a ghost.
    Ghost(Slot),
}

impl Victim {
    /// Its slot.
    #[inline(always)]
    pub fn slot(self) -> Slot {
        let (Self::Gone(slot) | Self::Ghost(slot)) = self;
        slot
    }
}

/// An entry that is being admitted.
pub struct Arrival<'a> {
    /// The room that it takes.
    pub size: u64,
    /// The number of requests so far.
    pub now: u64,
    pub(super) requests: &'a Requests<'a>,
    pub(super) position: usize,
}

impl Arrival<'_> {
    /// What it cost to fetch; 1 in a trace without costs.
    #[inline]
    pub fn cost(&self) -> f64 {
        self.requests.columns.costs.map_or(1.0, |costs| costs[self.position])
    }

    /// The key by which the trace names its item.
    pub fn key(&self) -> u64 {
        let numbering = self.requests.numbering;
        numbering.key(numbering.item(self.requests.items[self.position]))
    }

    /// Its scope, in a trace with scopes.
    pub fn scope(&self) -> Option<u64> {
        self.requests.columns.scopes.map(|scopes| scopes[self.position])
    }
}

/// A share of a capacity, rounded down. It never exceeds the capacity.
fn share(capacity: u64, share: f64) -> u64 {
    ((capacity as f64 * share) as u64).min(capacity)
}
