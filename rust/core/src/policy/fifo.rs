//! FIFO: evicts the item that was admitted first. O(1) per request.

use super::{Cache, Capacity, Policy, Setting, queue};
use crate::Result;

/// The first-in, first-out policy: [`Lru`](super::Lru), except that a hit changes nothing.
#[derive(Clone, Copy, Debug)]
pub struct Fifo {
    capacity: Capacity,
}

impl Fifo {
    /// FIFO with the given capacity.
    pub fn new(capacity: Capacity) -> Self {
        Self { capacity }
    }
}

impl Policy for Fifo {
    fn start(&self, _: &Setting<'_>) -> Result<Box<dyn Cache>> {
        Ok(queue::start::<false>(self.capacity))
    }
}
