//! Layered LFU: evicts the layer needed least often so far, whether or not it was cached then.
//!
//! Ties go to the higher layer, and then to the one needed least recently. Layers with small counts
//! are many, often tie, and make up nearly all evictions, so they are kept in O(1) [`Buckets`].
//! Layers with larger counts mostly get hits, so they are kept in a [`LazyHeap`], which a hit does
//! not have to reorder.

mod buckets;
mod heap;

use std::sync::Arc;

use self::buckets::Buckets;
use self::heap::LazyHeap;
use super::{LayerOrder, Need};
use crate::policy::{Cache, Policy, Profile, Setting};
use crate::workload::Layers;
use crate::{Item, Result};

/// The layered least-frequently-used policy.
#[derive(Clone, Debug)]
pub struct LayeredLfu(Arc<Layers>);

impl LayeredLfu {
    /// Layered LFU with the given capacity and sizes.
    pub fn new(layers: Layers) -> Self {
        Self(Arc::new(layers))
    }
}

impl Policy for LayeredLfu {
    fn start(&self, _: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let layers = self.0.count();
        Ok(super::start(
            &self.0,
            ByCount { rare: Buckets::new(layers), frequent: LazyHeap::new(layers) },
        ))
    }

    fn profile(&self) -> Profile {
        Profile { items: self.0.items(), ..Profile::default() }
    }
}

struct ByCount {
    rare: Buckets,
    frequent: LazyHeap,
}

impl LayerOrder for ByCount {
    fn reserve(&mut self, item_count: usize) -> Result<()> {
        self.rare.reserve(item_count);
        self.frequent.reserve(item_count);
        Ok(())
    }

    #[inline(always)]
    fn prefetch(&self, item: Item) {
        self.rare.prefetch(item);
    }

    #[inline(always)]
    fn evict(&mut self, need: Need) -> Option<Item> {
        self.rare.evict(need).or_else(|| self.frequent.evict(need))
    }

    #[inline(always)]
    fn after(&mut self, need: Need) {
        for layer in 0..need.wanted {
            if !self.rare.count(need.item, layer) {
                self.frequent.count(need, layer);
            }
        }
    }
}
