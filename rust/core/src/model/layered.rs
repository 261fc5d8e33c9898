//! Che's approximation for Layered LRU.
//!
//! A layer is refreshed by every request for a version that needs it, and is taken to stay for a
//! fixed time T after the last. With p its rate, it is cached a share 1 - exp(-p T) of the time, and
//! T makes the cached sizes add up to the capacity. A version hits when its top layer is cached,
//! since the layers below were needed at least as recently. Each step towards T costs one pass over
//! the layers.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::root::solve_time;
use crate::workload::layers::Layers;
use crate::{Control, Result};

/// Layers per parallel task. Fixed, so that sums do not depend on the number of threads.
const BLOCK: usize = 1 << 13;

/// The stationary behaviour of a Layered LRU cache.
#[derive(Clone, Debug)]
pub struct LayeredPrediction {
    /// The share of requests that hit.
    pub hit_ratio: f64,
    /// By item and layer, the share of time for which the layer is cached. It is also the chance that
    /// the version of the same number hits.
    pub occupancy: Array2<f64>,
    /// How many requests a layer outlasts its last need; infinite if everything fits.
    pub characteristic_time: f64,
    /// The relative error in the cached size.
    pub residual: f64,
}

/// A layer's share of all requests and of the capacity. Both are zero if it is never cached.
#[derive(Clone, Copy, Default)]
struct Layer {
    rate: f64,
    size: f64,
}

impl Layer {
    #[inline]
    fn occupancy(self, time: f64) -> f64 {
        if self.rate > 0.0 { -(-self.rate * time).exp_m1() } else { 0.0 }
    }
}

/// Predicts Layered LRU under independent requests, with `demand` of shape (items, versions).
pub fn layered_lru(
    layers: &Layers,
    demand: ArrayView2<f64>,
    control: &Control,
) -> Result<LayeredPrediction> {
    let shares = layers.shares(demand)?;
    let mut table = vec![Layer::default(); shares.len()];
    let mut wanted = 0u128;
    for (item, (row, shares)) in
        table.chunks_mut(layers.count()).zip(shares.chunks(layers.count())).enumerate()
    {
        control.check()?;
        // Requests for a version that is larger than the cache refresh nothing.
        let mut rate = 0.0;
        for layer in (0..layers.fitting(item).count()).rev() {
            rate += shares[layer];
            row[layer].rate = rate;
        }
        for (layer, size) in
            row.iter_mut().zip(layers.fitting(item)).filter(|(layer, _)| layer.rate > 0.0)
        {
            layer.size = size as f64 / layers.room() as f64;
            wanted += u128::from(size);
        }
    }

    let (mut time, mut residual) = (f64::INFINITY, 0.0);
    if wanted > layers.room().into() {
        let inflow = cached_share(&table, 0.0, control)?.1;
        time = solve_time(1.0, 1.0 / inflow, |time| cached_share(&table, time, control))?;
        residual = (cached_share(&table, time, control)?.0 - 1.0).abs();
    }
    let columns = layers.count();
    let occupancy = Array2::from_shape_fn(demand.dim(), |(item, layer)| {
        table[item * columns + layer].occupancy(time)
    });
    let hit_ratio =
        shares.iter().zip(&occupancy).map(|(share, cached)| share * cached).sum::<f64>().min(1.0);
    Ok(LayeredPrediction { hit_ratio, occupancy, characteristic_time: time, residual })
}

/// The share of the capacity in use with a timer of `time`, and its slope.
fn cached_share(table: &[Layer], time: f64, control: &Control) -> Result<(f64, f64)> {
    let add = |sum: (f64, f64), term: (f64, f64)| (sum.0 + term.0, sum.1 + term.1);
    let term = |layer: &Layer| {
        let occupancy = layer.occupancy(time);
        (layer.size * occupancy, layer.size * layer.rate * (1.0 - occupancy))
    };
    let blocks = table
        .par_chunks(BLOCK)
        .map(|block| control.check().map(|()| block.iter().map(term).fold((0.0, 0.0), add)));
    Ok(blocks.collect::<Result<Vec<_>>>()?.into_iter().fold((0.0, 0.0), add))
}
