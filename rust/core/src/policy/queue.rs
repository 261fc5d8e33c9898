//! A cache that admits at the front of a list and evicts at the back: FIFO, and LRU in full.

use super::room::{Bytes, Room, Slots};
use super::{Cache, Capacity, Outcomes, Recency};
use crate::workload::{Batch, Requests};
use crate::{Item, Result};

/// An empty cache. With `REFRESH`, a hit moves its item to the front.
pub(super) fn start<const REFRESH: bool>(capacity: Capacity) -> Box<dyn Cache> {
    let order = Recency::default();
    match capacity {
        Capacity::Items(items) => Box::new(Queue::<_, REFRESH> { order, room: Slots::new(items) }),
        Capacity::Bytes(bytes) => Box::new(Queue::<_, REFRESH> { order, room: Bytes::new(bytes) }),
    }
}

struct Queue<R, const REFRESH: bool> {
    order: Recency,
    room: R,
}

impl<R: Room, const REFRESH: bool> Cache for Queue<R, REFRESH> {
    fn check(&self, batch: &Batch<'_>, _: u64) -> Result<()> {
        self.room.check(batch)
    }

    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        let Self { order, room } = self;
        order.reserve(requests.item_count);
        room.reserve(requests.item_count);
        for (position, &item) in requests.items.iter().enumerate() {
            order.prefetch(requests.items, position);
            if order.contains(item) {
                outcomes.hit(position, item);
                if REFRESH {
                    order.touch(item);
                }
            } else if let Some(size) = room.size(requests, position) {
                while !room.has(size)
                    && let Some(victim) = order.pop_oldest()
                {
                    room.release(victim);
                    outcomes.evicted(position, victim);
                }
                room.take(item, size);
                order.insert(item);
                outcomes.admitted(position, item);
            }
        }
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        self.order.to_vec()
    }
}
