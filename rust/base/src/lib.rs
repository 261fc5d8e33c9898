//! What every simcache crate needs: errors, cancellation, threads and vector instructions.

mod control;
mod error;
pub mod parallel;
pub mod simd;
mod sorting;

pub use control::Control;
pub use error::{Error, Result, can_allocate};
pub use sorting::sort_shared;

/// An item's index in its catalog, or its dense number in a trace of arbitrary keys.
pub type Item = u32;

/// The most items that a catalog or a trace may hold; the last index marks "no item".
pub const MAX_ITEMS: usize = Item::MAX as usize;

/// What a row of a trace does with its item.
pub mod op {
    /// Asks for the item. Only a get counts as a request.
    pub const GET: u8 = 0;
    /// Stores the item.
    pub const SET: u8 = 1;
    /// Removes the item.
    pub const DELETE: u8 = 2;
}
