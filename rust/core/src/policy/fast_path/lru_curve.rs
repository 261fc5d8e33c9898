//! LRU at many capacities in one pass, exactly, by stack distances.
//!
//! R. L. Mattson et al., "Evaluation techniques for storage hierarchies", 1970. A request hits in
//! every cache larger than the number of live positions after its item's last one. Stale positions
//! are counted in a tree whose nodes are one cache line, so that an update is one vector addition
//! per level and a query one load.

use crate::policy::collections::Timeline;
use crate::policy::{Cache, Outcomes, Policy, Profile, Setting};
use crate::workload::Requests;
use crate::{Item, Result, simd};

const FAN_OUT: usize = 16;

/// Reports as each request's level the index of the smallest capacity at which it hits, or the
/// number of capacities if there is none.
#[derive(Clone)]
pub(crate) struct LruCurve {
    /// In ascending order.
    pub capacities: Vec<u64>,
}

impl Policy for LruCurve {
    fn start(&self, _: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let timeline = Timeline::new();
        Ok(Box::new(Stack { curve: self.clone(), levels: tree(timeline.stale.len()), timeline }))
    }

    fn profile(&self) -> Profile {
        Profile { levels: self.capacities.len() + 1, ..Profile::default() }
    }
}

/// For each child, the stale positions under its later siblings.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Node([u32; FAN_OUT]);

/// Empty nodes over `words` words of the timeline, the lowest level first.
fn tree(words: usize) -> Vec<Vec<Node>> {
    let above = |&nodes: &usize| (nodes > 1).then(|| nodes.div_ceil(FAN_OUT));
    let sizes = std::iter::successors(Some(words), above).skip(1);
    sizes.map(|nodes| vec![Node::default(); nodes]).collect()
}

struct Stack {
    curve: LruCurve,
    timeline: Timeline,
    levels: Vec<Vec<Node>>,
}

impl Stack {
    /// Marks a live position stale, and returns how many later ones are.
    #[inline(always)]
    fn retire(&mut self, position: u32) -> u32 {
        let mut child = position as usize / 64;
        let word = &mut self.timeline.stale[child];
        let mut later = (*word >> (position % 64)).count_ones();
        *word |= 1 << (position % 64);
        for level in &mut self.levels {
            let (Node(counts), own) = (&mut level[child / FAN_OUT], child % FAN_OUT);
            later += counts[own];
            *counts = std::array::from_fn(|sibling| {
                counts[sibling] + u32::from((sibling as u32) < own as u32)
            });
            child /= FAN_OUT;
        }
        later
    }

    #[inline(always)]
    fn serve_items(&mut self, items: &[Item], levels: &mut [u32]) {
        // First every previous position, so that the tree's lines can be fetched ahead as well.
        let Timeline { last, now, .. } = &mut self.timeline;
        let first = *now;
        for (position, (&item, previous)) in items.iter().zip(&mut *levels).enumerate() {
            simd::prefetch_ahead(last, items, position);
            *previous = std::mem::replace(&mut last[item as usize], first + position as u32);
        }
        *now += items.len() as u32;

        for position in 0..levels.len() {
            if let (Some(&later), Some(lowest)) =
                (levels.get(position + simd::AHEAD), self.levels.first())
            {
                simd::prefetch(&self.timeline.stale, later as usize / 64);
                simd::prefetch(lowest, later as usize / 64 / FAN_OUT);
            }
            let distance = match levels[position] {
                0 => u64::MAX,
                previous => {
                    u64::from(first + position as u32 - previous - 1 - self.retire(previous))
                }
            };
            levels[position] = self.curve.capacities.partition_point(|&c| c <= distance) as u32;
        }
    }
}

impl Cache for Stack {
    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        simd::vectorized(
            #[inline(always)]
            || {
                if self.timeline.reserve(requests, 0) {
                    self.levels = tree(self.timeline.stale.len());
                }
                self.serve_items(requests.items, &mut outcomes.levels);
            },
        );
        Ok(())
    }

    /// The contents of the largest cache, of which each smaller one's are a prefix.
    fn contents(&self) -> Vec<Item> {
        self.timeline.most_recent(self.curve.capacities.last().copied().unwrap_or(0))
    }
}
