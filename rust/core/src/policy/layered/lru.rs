//! Layered LRU (LLRU): one list of layers, in order of last need. O(layers) per request.
//!
//! Unless evictions are recorded, the list is a [`SizedLru`], which never has to name them.

use std::hint::select_unpredictable;
use std::sync::Arc;

use super::{LayerOrder, Need, version};
use crate::policy::collections::SizedLru;
use crate::policy::{Cache, MISS, Outcomes, Policy, Profile, Recency, Setting};
use crate::workload::{Batch, Layers, Requests};
use crate::{Item, MAX_ITEMS, Result};

/// A request moves its layers to the front of the list, the highest first.
///
/// ```
/// use simcache::policy::LayeredLru;
/// use simcache::replay::{Options, simulate};
/// use simcache::{Control, workload::{Batch, Layers}};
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
    fn start(&self, setting: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let coding = Coding { layer_bits: self.0.count().next_power_of_two().ilog2() };
        if setting.record {
            return Ok(super::start(&self.0, ByRecency { order: Recency::default(), coding }));
        }
        Ok(Box::new(Unrecorded {
            layers: self.0.clone(),
            coding,
            sizes: Sizes::new(&self.0, coding)?,
            list: SizedLru::new(self.0.capacity()),
            entries: Vec::new(),
            held: Vec::new(),
            starts: Vec::new(),
        }))
    }

    fn profile(&self) -> Profile {
        Profile { items: self.0.items(), ..Profile::default() }
    }
}

/// Packs an item and one of its layers into an entry of the list.
#[derive(Clone, Copy)]
struct Coding {
    layer_bits: u32,
}

impl Coding {
    fn entry_count(self, item_count: usize) -> Result<usize> {
        let most = MAX_ITEMS >> self.layer_bits;
        ensure!(
            item_count <= most,
            "with this many layers, LayeredLRU takes at most {most} items, got {item_count}"
        );
        Ok(item_count << self.layer_bits)
    }

    #[inline(always)]
    fn entry(self, item: Item, layer: usize) -> u32 {
        item << self.layer_bits | layer as u32
    }

    #[inline(always)]
    fn item_and_layer(self, entry: u32) -> (Item, usize) {
        (entry >> self.layer_bits, (entry & ((1 << self.layer_bits) - 1)) as usize)
    }

    /// The items whose layer 0 is among `entries`.
    fn items(self, entries: Vec<u32>) -> Vec<Item> {
        let pairs = entries.into_iter().map(|entry| self.item_and_layer(entry));
        pairs.filter(|&(_, layer)| layer == 0).map(|(item, _)| item).collect()
    }
}

/// The size of each entry, in a flat table so that a look-up is a single load.
struct Sizes {
    table: Vec<u64>,
    /// Keeps only the layer of an entry if all items have the same sizes.
    mask: u32,
}

impl Sizes {
    fn new(layers: &Layers, coding: Coding) -> Result<Self> {
        let mut table = vec![0; coding.entry_count(layers.items().unwrap_or(1))?];
        for (item, row) in table.chunks_mut(1 << coding.layer_bits).enumerate() {
            row.iter_mut().zip(layers.fitting(item)).for_each(|(cell, size)| *cell = size);
        }
        let mask = layers.items().map_or(table.len() as u32 - 1, |_| u32::MAX);
        Ok(Self { table, mask })
    }

    #[inline(always)]
    fn lookup(&self) -> impl Fn(u32) -> u64 {
        let (table, mask) = (&self.table[..], self.mask);
        move |entry| table[(entry & mask) as usize]
    }
}

struct Unrecorded {
    layers: Arc<Layers>,
    coding: Coding,
    sizes: Sizes,
    list: SizedLru,
    /// The layers that a block of requests needs, in order, and whether each was held.
    entries: Vec<u32>,
    held: Vec<bool>,
    /// Where each request's entries start, and where the last one's end.
    starts: Vec<u32>,
}

impl Cache for Unrecorded {
    fn check(&self, batch: &Batch<'_>, first: u64) -> Result<()> {
        self.layers.check_requests(batch, first)
    }

    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        /// Entries are written this many at a time, and the excess is overwritten, so that the
        /// number of a request's layers seldom decides a branch.
        const GROUP: usize = 4;

        let (layers, coding, items) = (&*self.layers, self.coding, requests.items);
        let entry_count = coding.entry_count(requests.item_count)?;
        self.entries.resize(items.len() * layers.count() + GROUP, 0);
        self.starts.resize(items.len() + 1, 0);
        let (entries, mut end) = (&mut self.entries[..], 0);
        for (position, (&item, start)) in items.iter().zip(&mut self.starts[1..]).enumerate() {
            let top = version(requests, position);
            let mut write_group = |first: usize| {
                let entry = coding.entry(item, top - first);
                let group: [u32; GROUP] = std::array::from_fn(|i| entry.wrapping_sub(i as u32));
                entries[end + first..end + first + GROUP].copy_from_slice(&group);
            };
            write_group(0);
            if top >= GROUP {
                (GROUP..=top).step_by(GROUP).for_each(write_group);
            }
            end += layers.size(item, top + 1).map_or(0, |_| top + 1);
            *start = end as u32;
        }

        self.held.clear();
        self.held.resize(end + 1, true);
        self.list.serve(&self.entries[..end], entry_count, &mut self.held, self.sizes.lookup());
        for ((served_by, &item), span) in
            outcomes.served_by.iter_mut().zip(items).zip(self.starts.windows(2))
        {
            let hit = (span[0] < span[1]) & self.held[span[0] as usize];
            *served_by = select_unpredictable(hit, item, MISS);
        }
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        self.coding.items(self.list.held(self.sizes.lookup()))
    }
}

struct ByRecency {
    order: Recency,
    coding: Coding,
}

impl LayerOrder for ByRecency {
    fn reserve(&mut self, item_count: usize) -> Result<()> {
        self.order.reserve(self.coding.entry_count(item_count)?);
        Ok(())
    }

    #[inline]
    fn before(&mut self, need: Need) {
        for layer in (0..need.wanted).rev() {
            let entry = self.coding.entry(need.item, layer);
            if layer < need.held { self.order.touch(entry) } else { self.order.insert(entry) }
        }
    }

    #[inline]
    fn evict(&mut self, _: Need) -> Option<Item> {
        self.order.pop_oldest().map(|entry| self.coding.item_and_layer(entry).0)
    }

    fn contents(&self, _: &[u8]) -> Vec<Item> {
        self.coding.items(self.order.to_vec())
    }
}
