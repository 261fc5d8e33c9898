//! Layered Belady: evicts the layer that is next needed farthest ahead, the higher on a tie.
//!
//! Each cached layer waits in a heap under its *deadline*, the index of the next request to need
//! it. That request enters it again under a new deadline. The old entry is then in the past, below
//! every current one, and stays until the heap is purged. Amortised O(layers × log capacity) per
//! request.

use std::collections::BinaryHeap;
use std::sync::Arc;

use super::{LayerOrder, Need, version};
use crate::policy::{Cache, Lookahead, Policy, Profile, Setting};
use crate::workload::{Layers, Requests};
use crate::{Control, Item, Result};

/// The deadline of a layer that is not needed again.
const NEVER: u32 = u32::MAX;

/// The layered form of Belady's offline policy. It is a heuristic once layers differ in size or a
/// request needs several.
#[derive(Clone, Debug)]
pub struct LayeredBelady(Arc<Layers>);

impl LayeredBelady {
    /// Layered Belady with the given capacity and sizes.
    pub fn new(layers: Layers) -> Self {
        Self(Arc::new(layers))
    }
}

impl Policy for LayeredBelady {
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let future = setting.require_future("LayeredBelady")?;
        let successors = successors(&self.0, &future, setting.control)?;
        Ok(super::start(&self.0, ByDeadline { successors, heap: BinaryHeap::new(), purge_at: 0 }))
    }

    fn profile(&self) -> Profile {
        Profile { lookahead: Lookahead::Always, items: self.0.items(), ..Profile::default() }
    }
}

/// The next request for the same item, and how many layers it needs.
#[derive(Clone, Copy)]
struct Successor {
    index: u32,
    wanted: u8,
}

/// Links each request to its successor, past the requests that the cache will ignore or refuse.
fn successors(layers: &Layers, trace: &Requests<'_>, control: &Control) -> Result<Vec<Successor>> {
    let length = trace.items.len();
    ensure!(
        length < NEVER as usize,
        "LayeredBelady takes fewer than {NEVER} requests, got {length}"
    );
    let last = Successor { index: NEVER, wanted: u8::MAX };
    let (mut next, mut successors) = (vec![last; trace.item_count], vec![last; length]);
    for (index, &item) in trace.items.iter().enumerate().rev() {
        control.check()?;
        let wanted = version(trace, index) + 1;
        if wanted <= layers.count() && layers.size(item, wanted).is_some() {
            let this = Successor { index: index as u32, wanted: wanted as u8 };
            successors[index] = std::mem::replace(&mut next[item as usize], this);
        }
    }
    Ok(successors)
}

struct ByDeadline {
    successors: Vec<Successor>,
    /// Deadline, layer and item.
    heap: BinaryHeap<(u32, u8, Item)>,
    /// The length at which the heap is next rid of past deadlines.
    purge_at: usize,
}

impl LayerOrder for ByDeadline {
    fn reserve(&mut self, _: usize) -> Result<()> {
        Ok(())
    }

    fn evict(&mut self, _: Need) -> Option<Item> {
        self.heap.pop().map(|(_, _, item)| item)
    }

    fn after(&mut self, need: Need) {
        // A request is skipped once per layer at most, as the search for a layer starts where the
        // last one for it ended.
        let mut next = self.successors[need.now as usize];
        for layer in 0..need.wanted as u8 {
            while next.wanted <= layer {
                next = self.successors[next.index as usize];
            }
            self.heap.push((next.index, layer, need.item));
        }
        if self.heap.len() >= self.purge_at {
            self.heap.retain(|&(deadline, ..)| u64::from(deadline) > need.now);
            self.purge_at = 2 * self.heap.len() + 64;
        }
    }
}
