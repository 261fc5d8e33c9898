//! The free space of Belady's cache, counted in items or in bytes.

use crate::policy::capacity::check_sizes;
use crate::policy::extend_zeroed;
use crate::workload::{Batch, Requests};
use crate::{Item, Result};

/// Accounts for the room that cached items take. Caches are generic over it, so that counting
/// items pays nothing for the existence of sizes.
pub(super) trait FreeSpace: Send + Sync + 'static {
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

impl FreeSpace for Slots {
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

impl FreeSpace for Bytes {
    fn check(&self, batch: &Batch<'_>) -> Result<()> {
        check_sizes(batch)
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
