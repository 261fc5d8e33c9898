//! The capacity of an exact cache, in items or in bytes.
//!
//! An item keeps the size with which it was admitted until it leaves, whatever later requests say.
//! An item of size zero is cached like any other and takes no room. One larger than the cache is a
//! miss that changes nothing.

use crate::workload::{Batch, Requests};
use crate::{Item, Result};

/// How much a cache holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capacity {
    /// This many items, whatever their sizes.
    Items(u64),
    /// Items whose sizes add up to this at most.
    Bytes(u64),
}

/// Accounts for the room that cached items take. Caches are generic over it, so that counting
/// items pays nothing for the existence of sizes.
pub(super) trait Room: Send + Sync + 'static {
    fn check(&self, batch: &Batch<'_>) -> Result<()>;
    fn reserve(&mut self, item_count: usize);
    /// The room that a request's item would take, unless it exceeds the whole capacity.
    fn size(&self, requests: &Requests<'_>, position: usize) -> Option<u64>;
    fn has(&self, size: u64) -> bool;
    fn take(&mut self, item: Item, size: u64);
    fn release(&mut self, item: Item);
}

pub(super) struct Slots {
    capacity: u64,
    free: u64,
}

impl Slots {
    pub fn new(capacity: u64) -> Self {
        Self { capacity, free: capacity }
    }
}

impl Room for Slots {
    fn check(&self, _: &Batch<'_>) -> Result<()> {
        Ok(())
    }

    fn reserve(&mut self, _: usize) {}

    #[inline]
    fn size(&self, _: &Requests<'_>, _: usize) -> Option<u64> {
        (self.capacity > 0).then_some(1)
    }

    #[inline]
    fn has(&self, _: u64) -> bool {
        self.free > 0
    }

    #[inline]
    fn take(&mut self, _: Item, _: u64) {
        self.free -= 1;
    }

    #[inline]
    fn release(&mut self, _: Item) {
        self.free += 1;
    }
}

pub(super) struct Bytes {
    capacity: u64,
    free: u64,
    sizes: Vec<u64>,
}

impl Bytes {
    pub fn new(capacity: u64) -> Self {
        Self { capacity, free: capacity, sizes: Vec::new() }
    }
}

impl Room for Bytes {
    fn check(&self, batch: &Batch<'_>) -> Result<()> {
        ensure!(
            batch.columns.sizes.is_some() || batch.keys.is_empty(),
            "a capacity in bytes needs a trace with sizes"
        );
        Ok(())
    }

    fn reserve(&mut self, item_count: usize) {
        extend_zeroed(&mut self.sizes, item_count);
    }

    #[inline]
    fn size(&self, requests: &Requests<'_>, position: usize) -> Option<u64> {
        Some(requests.columns.sizes?[position]).filter(|&size| size <= self.capacity)
    }

    #[inline]
    fn has(&self, size: u64) -> bool {
        size <= self.free
    }

    #[inline]
    fn take(&mut self, item: Item, size: u64) {
        self.sizes[item as usize] = size;
        self.free -= size;
    }

    #[inline]
    fn release(&mut self, item: Item) {
        self.free += self.sizes[item as usize];
    }
}

/// Lengthens per-item state to `length`. The first allocation comes zeroed from the system, so
/// items that are never requested cost no memory.
pub(crate) fn extend_zeroed<T: Clone + Default>(state: &mut Vec<T>, length: usize) {
    if state.is_empty() {
        *state = vec![T::default(); length];
    } else if state.len() < length {
        state.resize(length, T::default());
    }
}
