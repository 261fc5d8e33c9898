//! LRU: evicts the item that was requested least recently. O(1) per request.

use super::room::{Bytes, Room, Slots};
use super::{Cache, Capacity, Outcomes, Policy, Recency, Setting};
use crate::workload::{Batch, Requests};
use crate::{Item, Result};

/// The least-recently-used policy.
///
/// ```
/// use simcache::policy::{Capacity, Lru};
/// use simcache::replay::{Options, simulate};
/// use simcache::{Control, workload::Batch};
///
/// let (policy, trace) = (Lru::new(Capacity::Items(2)), Batch::new(&[7, 8, 7, 9, 7, 8]));
/// let run = simulate(&policy, &trace, &Options::default(), &Control::default())?;
/// assert_eq!(run.hits, 2);
/// # Ok::<(), simcache::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Lru {
    capacity: Capacity,
}

impl Lru {
    /// LRU with the given capacity.
    pub fn new(capacity: Capacity) -> Self {
        Self { capacity }
    }
}

impl Policy for Lru {
    fn start(&self, _: &Setting<'_>) -> Result<Box<dyn Cache>> {
        Ok(start_queue::<true>(self.capacity))
    }
}

/// A cache that admits at the front and evicts at the back. With `REFRESH`, a hit moves to the front.
pub(super) fn start_queue<const REFRESH: bool>(capacity: Capacity) -> Box<dyn Cache> {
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
