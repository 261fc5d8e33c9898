//! Matchers: knowing which entries are cached, and which of them could serve a request.
//!
//! An entry is an item, or in a trace with scopes a scope and an item; the driver numbers both
//! alike. An [`exact`] cache looks up the requested entry. A [`similar`] one wants the nearest
//! within its radius, and [`search`] picks the way to find it.

mod cost;
mod exact;
mod masks;
mod planning;
mod scan;
mod search;
mod shortlist;
mod similar;
mod stencil;
mod unbounded;
mod walk;

pub(super) use exact::SlotTable;
pub(crate) use planning::Plan;
pub use search::Search;
pub(super) use search::{Client, NearestSearch};
pub(super) use similar::Chance;

use super::eviction::{Slot, Victim};
use super::rule::Visit;
use crate::Item;

/// A cached entry that serves a request.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub entry: Item,
    pub slot: Slot,
    pub distance: f64,
}

/// A cache's entries and ghosts during one block. `position` is that of a request in the block, and
/// `entry` is what it asks for.
pub(super) trait Matcher {
    /// Whether a match can be another entry than the one requested.
    const APPROXIMATE: bool;
    /// Whether it is used often enough to be worth copies of the loop for simple caches.
    const SPECIALIZED: bool;

    /// The nearest cached entry within the radius, unless `chance` refuses it.
    fn find(&self, position: usize, entry: Item, chance: Option<&mut Chance>) -> Option<Match>;

    /// Visits the other cached entries, nearest first, out to `limit` and then to wherever `visit`
    /// says. The search's own radius bounds both.
    fn visit_near(&self, _position: usize, _limit: f64, _visit: Visit<'_>) {}

    /// The slot of the nearest ghost within the radius.
    fn find_ghost(&self, position: usize, entry: Item) -> Option<Slot>;

    /// The slot of an entry, if that very entry is cached.
    fn slot(&self, entry: Item) -> Option<Slot>;

    /// Caches an entry that is neither cached nor a ghost, and returns its slot.
    fn insert(&mut self, entry: Item) -> Slot;

    /// Takes a cached entry out, and returns it.
    fn remove(&mut self, victim: Victim) -> Item;

    /// Drops a ghost.
    fn forget(&mut self, ghost: Slot);

    /// A hint that the entry in `slot` may be the next to leave.
    fn expect_removal(&self, _slot: Slot) {}
}
