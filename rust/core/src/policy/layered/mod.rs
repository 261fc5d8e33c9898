//! Caches of layered items, in which version v of an item needs its layers 0 to v.
//!
//! The idea is from Bari, de Veciana and Kesidis, "Fundamentals of Caching Layered Data objects"
//! (arXiv 2504.01104); the definitions are this project's own. A request hits if every layer that
//! it needs is cached. Otherwise the missing layers are admitted, and others are evicted until the
//! contents fit. A request for a version larger than the cache changes nothing.
//!
//! The policies differ only in the [`LayerOrder`] in which layers leave. A layer is needed whenever
//! the one above it is, so each policy evicts an item's top layer first, and an item's state is
//! just its number of layers.

mod belady;
mod lfu;
mod lru;

use std::sync::Arc;

pub use belady::LayeredBelady;
pub use lfu::LayeredLfu;
pub use lru::LayeredLru;

use super::{Cache, Outcomes, extend_zeroed};
use crate::workload::{Batch, Layers, Requests};
use crate::{Item, Result, simd};

/// A request for a version that fits in the cache. It *needs* that version's layers.
#[derive(Clone, Copy)]
struct Need {
    /// The request's index in the trace.
    now: u64,
    item: Item,
    /// The number of layers that it needs.
    wanted: usize,
    /// The number of the item's layers that it found cached.
    held: usize,
}

impl Need {
    #[inline]
    fn includes(self, item: Item, layer: usize) -> bool {
        item == self.item && layer < self.wanted
    }
}

/// The order in which cached layers leave.
trait LayerOrder: Send + Sync + 'static {
    /// Allows items below `item_count`.
    fn reserve(&mut self, item_count: usize) -> Result<()>;

    /// Gets ready for a request for `item` that is some way ahead.
    fn prefetch(&self, _item: Item) {}

    /// Notes a request, before anything is evicted for it.
    fn before(&mut self, _need: Need) {}

    /// Forgets the layer to evict, which the request does not need, and returns its item.
    fn evict(&mut self, need: Need) -> Option<Item>;

    /// Notes a request, once there is room for its layers.
    fn after(&mut self, _need: Need) {}

    /// The items with a layer cached, given how many each has.
    fn contents(&self, held: &[u8]) -> Vec<Item> {
        (0..).zip(held).filter(|(_, held)| **held > 0).map(|(item, _)| item).collect()
    }
}

struct LayeredCache<R> {
    layers: Arc<Layers>,
    ranking: R,
    /// The number of cached layers of each item.
    held: Vec<u8>,
    used: u64,
}

fn start(layers: &Arc<Layers>, ranking: impl LayerOrder) -> Box<dyn Cache> {
    Box::new(LayeredCache { layers: layers.clone(), ranking, held: Vec::new(), used: 0 })
}

/// The version asked for at `position`. A trace for items of one layer need not say.
#[inline]
fn version(requests: &Requests<'_>, position: usize) -> usize {
    requests.columns.versions.map_or(0, |versions| versions[position] as usize)
}

impl<R: LayerOrder> Cache for LayeredCache<R> {
    fn check(&self, batch: &Batch<'_>, first: u64) -> Result<()> {
        self.layers.check_requests(batch, first)
    }

    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        self.ranking.reserve(requests.item_count)?;
        extend_zeroed(&mut self.held, requests.item_count);
        let (layers, ranking, held) = (&*self.layers, &mut self.ranking, &mut self.held[..]);
        for (position, &item) in requests.items.iter().enumerate() {
            if let Some(&later) = requests.items.get(position + simd::AHEAD) {
                simd::prefetch(held, later as usize);
                ranking.prefetch(later);
            }
            let (now, wanted) = (requests.first + position as u64, version(requests, position) + 1);
            let need = Need { now, item, wanted, held: held[item as usize].into() };
            let Some(size) = layers.size(item, wanted) else { continue };
            ranking.before(need);
            if wanted <= need.held {
                outcomes.hit(position, item);
            } else {
                self.used += size - layers.cached_size(item, need.held);
                held[item as usize] = wanted as u8;
                if outcomes.wants_changes() && need.held == 0 {
                    outcomes.admitted(position, item);
                }
                while self.used > layers.capacity()
                    && let Some(victim) = ranking.evict(need)
                {
                    let left = usize::from(held[victim as usize] - 1);
                    held[victim as usize] = left as u8;
                    self.used -= layers.layer_size(victim, left);
                    if outcomes.wants_changes() && left == 0 {
                        outcomes.evicted(position, victim);
                    }
                }
            }
            ranking.after(need);
        }
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        self.ranking.contents(&self.held)
    }
}
