//! Layered items: version v of an item consists of its layers 0 to v.
//!
//! Sizes are real numbers to the user and whole units inside, so that a cache's contents are summed
//! exactly and what fits never depends on the order of past admissions and evictions. The unit is
//! about 2⁻⁵⁶ of the capacity, which leaves headroom for sums.

use ndarray::ArrayView2;

use crate::workload::Batch;
use crate::{Error, Item, Result};

/// The most layers of an item.
const MAX_LAYERS: usize = 255;

/// The capacity of a layered cache and the sizes of the layers that compete for it.
#[derive(Clone, Debug)]
pub struct Layers {
    capacity: u64,
    layers: usize,
    /// The number of items, unless all share one row of sizes.
    items: Option<usize>,
    /// How far apart the rows of `sizes` are: zero if there is only one.
    stride: usize,
    /// A row holds the size of an item's first 0, 1, 2, ... layers together.
    sizes: Vec<u64>,
}

impl Layers {
    /// Layers whose sizes are the same for every item.
    pub fn shared(capacity: f64, sizes: &[f64]) -> Result<Self> {
        Self::new(capacity, ndarray::aview1(sizes).insert_axis(ndarray::Axis(0)), None)
    }

    /// Layers with one row of sizes per item.
    pub fn per_item(capacity: f64, sizes: ArrayView2<f64>) -> Result<Self> {
        ensure!(sizes.nrows() > 0, "layer_sizes must have a row for each item, got none");
        Self::new(capacity, sizes, Some(sizes.nrows()))
    }

    fn new(capacity: f64, sizes: ArrayView2<f64>, items: Option<usize>) -> Result<Self> {
        ensure!(
            capacity.is_finite() && capacity >= 0.0,
            "capacity must be finite and zero or more, got {capacity:?}"
        );
        let layers = sizes.ncols();
        ensure!(
            (1..=MAX_LAYERS).contains(&layers),
            "layer_sizes must have 1 to {MAX_LAYERS} layers, got {layers}"
        );
        if let Some(((item, layer), size)) =
            sizes.indexed_iter().find(|(_, size)| !(size.is_finite() && **size > 0.0))
        {
            let index =
                if items.is_some() { format!("{item}, {layer}") } else { layer.to_string() };
            return Err(Error::Invalid(format!(
                "layer_sizes[{index}] must be positive and finite, got {size:?}"
            )));
        }

        // A power of two, so that whole and binary sizes convert exactly.
        let per_unit = (56.0 - capacity.log2().floor()).min(1023.0).exp2();
        // The margin is a few roundings wide: ten layers of 0.1 fit in a capacity of 1.
        let capacity = (capacity * per_unit) as u64;
        let capacity = capacity + (capacity >> 51);
        let mut units = Vec::with_capacity(sizes.len() + sizes.nrows());
        for row in sizes.rows() {
            units.push(0);
            units.extend(row.iter().scan(0u64, |total, size| {
                *total = total.saturating_add(((size * per_unit) as u64).max(1));
                Some(*total)
            }));
        }
        Ok(Self { capacity, layers, items, stride: items.map_or(0, |_| layers + 1), sizes: units })
    }

    /// The number of layers of every item, which is also its number of versions.
    pub fn count(&self) -> usize {
        self.layers
    }

    /// The number of items, if each has its own sizes.
    pub(crate) fn items(&self) -> Option<usize> {
        self.items
    }

    /// The capacity, in the whole units into which sizes are converted.
    pub fn capacity(&self) -> u64 {
        self.capacity
    }

    /// The size, in units, of the first `layers` layers of `item`, if they fit in the cache.
    #[inline]
    pub(crate) fn size(&self, item: Item, layers: usize) -> Option<u64> {
        Some(self.cached_size(item, layers)).filter(|&size| size <= self.capacity)
    }

    /// The same for layers that are known to fit.
    #[inline]
    pub(crate) fn cached_size(&self, item: Item, layers: usize) -> u64 {
        self.sizes[item as usize * self.stride + layers]
    }

    /// The size, in units, of one layer whose version fits in the cache.
    #[inline]
    pub(crate) fn layer_size(&self, item: Item, layer: usize) -> u64 {
        self.cached_size(item, layer + 1) - self.cached_size(item, layer)
    }

    /// The size, in units, of each layer of `item` whose version fits in the cache.
    #[inline]
    pub fn fitting(&self, item: usize) -> impl Iterator<Item = u64> {
        let totals = self.sizes[item * self.stride..][..=self.layers].windows(2);
        totals.take_while(|pair| pair[1] <= self.capacity).map(|pair| pair[1] - pair[0])
    }

    /// Checks that every version has a size. `first` is the index in the trace of the first.
    pub(crate) fn check_requests(&self, batch: &Batch<'_>, first: u64) -> Result<()> {
        let layers = self.layers;
        ensure!(
            batch.columns.versions.is_some() || layers == 1 || batch.keys.is_empty(),
            "items of {layers} layers need a trace with versions"
        );
        let versions = batch.columns.versions.unwrap_or_default();
        // The maximum is taken in a vectorised pass; the culprit is only looked for if there is
        // one.
        if versions.iter().copied().fold(0, u32::max) as usize >= layers {
            for (request, &version) in (first..).zip(versions) {
                ensure!(
                    (version as usize) < layers,
                    "request {request} asks for version {version}, but layer_sizes has only versions 0 to {}",
                    layers - 1
                );
            }
        }
        Ok(())
    }

    /// Checks demand of shape (items, versions) against the layers, and scales it to sum to one.
    pub fn shares(&self, demand: ArrayView2<f64>) -> Result<Vec<f64>> {
        let (items, versions) = demand.dim();
        ensure!(
            versions == self.layers,
            "demand must have a column for each of the {} versions in layer_sizes, got {versions}",
            self.layers
        );
        let sized = self.items.unwrap_or(items);
        ensure!(items == sized, "demand has {items} items but layer_sizes has {sized}");
        super::shares(demand)
    }
}
