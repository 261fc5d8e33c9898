//! The data structures from which policies keep their entries in order.
//!
//! An [eviction](super::eviction) is built from [`Links`], [`Queues`] or [`Ranking`], which are
//! indexed by slot. The other three are indexed by item, and serve policies that have a loop of
//! their own. [`Timeline`] and [`SizedLru`] say whether a request hits without an unpredictable
//! branch, but cannot say which item is evicted. [`Recency`] can.

mod links;
mod queues;
mod ranking;
mod recency;
mod sized_lru;
mod timeline;

pub(super) use links::Links;
pub(super) use queues::Queues;
pub(super) use ranking::Ranking;
pub(super) use recency::Recency;
pub(super) use sized_lru::SizedLru;
pub(super) use timeline::Timeline;

/// The number of an entry that a cache holds or remembers. Numbers start at [`FIRST_SLOT`], and one
/// that is free may be given to another entry.
pub type Slot = u32;

/// The lowest slot. The numbers below it mark the ends of linked lists.
pub const FIRST_SLOT: Slot = 8;

/// Lengthens per-item state to `length`. The first allocation comes zeroed from the system, so
/// items that are never requested cost no memory.
pub(crate) fn extend_zeroed<T: Clone + Default>(state: &mut Vec<T>, length: usize) {
    if state.is_empty() {
        *state = vec![T::default(); length];
    } else if state.len() < length {
        state.resize(length, T::default());
    }
}
