//! The capacity of a cache, in items or in bytes.
//!
//! An item keeps the size with which it was admitted until it leaves, whatever later requests say.
//! An item of size zero is cached like any other and takes no room. One larger than the cache is a
//! miss that changes nothing.

use crate::Result;
use crate::workload::Batch;

/// How much a cache holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capacity {
    /// This many items, whatever their sizes.
    Items(u64),
    /// Items whose sizes add up to this at most.
    Bytes(u64),
}

/// Refuses requests that a capacity in bytes cannot be applied to.
pub(super) fn check_sizes(batch: &Batch<'_>) -> Result<()> {
    ensure!(
        batch.columns.sizes.is_some() || batch.keys.is_empty(),
        "a capacity in bytes needs a trace with sizes"
    );
    Ok(())
}
