//! h-LRU: each of h lists admits only what the one before it holds. O(h) per request.
//!
//! As defined by N. Gast and B. Van Houdt, "Asymptotically Exact TTL-Approximations of the Cache
//! Replacement Algorithms LRU(m) and h-LRU", ITC 28, 2016; `capacity` is their m and `lists` their
//! h. A requested item moves to the front of every list that holds it. It also enters the first
//! list, and each list whose predecessor held it before the request. Only the last list holds data.

use super::{Cache, Outcomes, Policy, Recency, Setting};
use crate::workload::Requests;
use crate::{Item, Result};

/// The h-LRU policy.
///
/// ```
/// use simcache::policy::HLru;
/// use simcache::replay::{Options, simulate};
/// use simcache::{Control, workload::Batch};
///
/// let (policy, trace) = (HLru::new(1, 2)?, Batch::new(&[7, 7, 8, 9, 7]));
/// let run = simulate(&policy, &trace, &Options::default(), &Control::default())?;
/// assert_eq!(run.hits, 1);
/// # Ok::<(), simcache::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct HLru {
    capacity: usize,
    lists: usize,
}

impl HLru {
    /// h-LRU with `lists` lists of `capacity` items each.
    pub fn new(capacity: usize, lists: usize) -> Result<Self> {
        let most = u8::MAX.into();
        ensure!((1..=most).contains(&lists), "lists must be between 1 and {most}, got {lists}");
        Ok(Self { capacity, lists })
    }
}

impl Policy for HLru {
    fn start(&self, _: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let filters = (1..self.lists).map(|_| Recency::default()).collect();
        Ok(Box::new(Cascade { capacity: self.capacity, filters, data: Recency::default() }))
    }
}

struct Cascade {
    capacity: usize,
    /// The lists of keys.
    filters: Vec<Recency>,
    data: Recency,
}

impl Cache for Cascade {
    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        let (capacity, filters, data) = (self.capacity, &mut self.filters[..], &mut self.data);
        filters.iter_mut().for_each(|list| list.reserve(requests.item_count));
        data.reserve(requests.item_count);
        for (position, &item) in requests.items.iter().enumerate() {
            let mut admissible = true;
            for list in filters.iter_mut() {
                let held = list.contains(item);
                if held {
                    list.touch(item);
                } else if admissible {
                    admit(list, item, capacity);
                }
                admissible = held;
            }
            if data.contains(item) {
                data.touch(item);
                outcomes.hit(position, item);
            } else if admissible {
                outcomes.admitted(position, item);
                if let Some(victim) = admit(data, item, capacity) {
                    outcomes.evicted(position, victim);
                }
            }
        }
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        self.data.to_vec()
    }
}

/// Puts `item` at the front of `list`, and returns the item that this pushes out.
#[inline(always)]
fn admit(list: &mut Recency, item: Item, capacity: usize) -> Option<Item> {
    list.insert(item);
    if list.len() > capacity { list.pop_oldest() } else { None }
}
