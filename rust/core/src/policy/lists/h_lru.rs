//! h-LRU: each of h lists admits only what the one before it holds. O(h) per request.
//!
//! As defined by N. Gast and B. Van Houdt, "Asymptotically Exact TTL-Approximations of the Cache
//! Replacement Algorithms LRU(m) and h-LRU", ITC 28, 2016; `capacity` is their m and `lists` their
//! h. A requested item moves to the front of every list that holds it. It also enters the first
//! list, and each list whose predecessor held it before the request. Only the last list holds data.
//!
//! No list affects those before it, so a block of requests passes through one list at a time.

use crate::policy::collections::SizedLru;
use crate::policy::{Cache, MISS, Outcomes, Policy, Recency, Setting};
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
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let unrecorded = self.lists - usize::from(setting.record);
        Ok(Box::new(HLruCache {
            capacity: self.capacity,
            lists: (0..unrecorded).map(|_| SizedLru::new(self.capacity as u64)).collect(),
            recorded: setting.record.then(Recency::default),
            held: Vec::new(),
        }))
    }
}

struct HLruCache {
    capacity: usize,
    lists: Vec<SizedLru>,
    /// Takes the place of the last list when evictions must be named.
    recorded: Option<Recency>,
    /// For each request of a block, whether the latest list to serve it held its item.
    held: Vec<bool>,
}

impl Cache for HLruCache {
    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        self.held.clear();
        self.held.resize(requests.items.len(), true);
        for list in &mut self.lists {
            list.serve(requests.items, requests.item_count, &mut self.held, |_| 1);
        }
        let passed = requests.items.iter().zip(&self.held);
        let Some(data) = &mut self.recorded else {
            for (served_by, (&item, &held)) in outcomes.served_by.iter_mut().zip(passed) {
                *served_by = if held { item } else { MISS };
            }
            return Ok(());
        };

        data.reserve(requests.item_count);
        for (position, (&item, &admissible)) in passed.enumerate() {
            if data.contains(item) {
                data.touch(item);
                outcomes.hit(position, item);
            } else if admissible {
                data.insert(item);
                outcomes.admitted(position, item);
                if data.len() > self.capacity
                    && let Some(victim) = data.pop_oldest()
                {
                    outcomes.evicted(position, victim);
                }
            }
        }
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        match &self.recorded {
            Some(data) => data.to_vec(),
            None => self.lists[self.lists.len() - 1].held(|_| 1),
        }
    }
}
