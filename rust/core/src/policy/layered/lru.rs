//! Layered LRU (LLRU): one list of layers, in order of last need. O(layers) per request.

use std::sync::Arc;

use super::{Need, Ranking};
use crate::policy::{Cache, Policy, Profile, Recency, Setting};
use crate::workload::layers::Layers;
use crate::{Item, MAX_ITEMS, Result};

/// A request moves its layers to the front of the list, the highest first.
///
/// ```
/// use simcache::policy::LayeredLru;
/// use simcache::replay::{Options, simulate};
/// use simcache::{Control, workload::Batch, workload::layers::Layers};
///
/// let policy = LayeredLru::new(Layers::shared(2.0, &[1.0, 1.0])?);
/// let mut trace = Batch::new(&[7, 8, 7, 7]);
/// trace.columns.versions = Some(&[1, 0, 0, 1]);
/// let run = simulate(&policy, &trace, &Options::default(), &Control::default())?;
/// assert_eq!(run.hits, 1);
/// # Ok::<(), simcache::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LayeredLru(Arc<Layers>);

impl LayeredLru {
    /// Layered LRU with the given capacity and sizes.
    pub fn new(layers: Layers) -> Self {
        Self(Arc::new(layers))
    }
}

impl Policy for LayeredLru {
    fn start(&self, _: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let layer_bits = self.0.count().next_power_of_two().ilog2();
        Ok(super::start(&self.0, ByRecency { order: Recency::default(), layer_bits }))
    }

    fn profile(&self) -> Profile {
        Profile { items: self.0.items(), ..Profile::default() }
    }
}

struct ByRecency {
    /// An entry is an item, shifted left by `layer_bits`, plus a layer.
    order: Recency,
    layer_bits: u32,
}

impl Ranking for ByRecency {
    fn reserve(&mut self, item_count: usize) -> Result<()> {
        let most = MAX_ITEMS >> self.layer_bits;
        ensure!(
            item_count <= most,
            "with this many layers, LayeredLRU takes at most {most} items, got {item_count}"
        );
        self.order.reserve(item_count << self.layer_bits);
        Ok(())
    }

    #[inline]
    fn before(&mut self, need: Need) {
        for layer in (0..need.wanted).rev() {
            let entry = need.item << self.layer_bits | layer as Item;
            if layer < need.held { self.order.touch(entry) } else { self.order.insert(entry) }
        }
    }

    #[inline]
    fn evict(&mut self, _: Need) -> Option<Item> {
        self.order.pop_oldest().map(|entry| entry >> self.layer_bits)
    }

    fn contents(&self, _: &[u8]) -> Vec<Item> {
        let bases = self
            .order
            .to_vec()
            .into_iter()
            .filter(|entry| entry.trailing_zeros() >= self.layer_bits);
        bases.map(|entry| entry >> self.layer_bits).collect()
    }
}
