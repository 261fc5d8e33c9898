//! Che's approximation for Layered LRU.
//!
//! A layer is refreshed by every request for a version that needs it, and is taken to stay for a
//! fixed time T after the last. With p its rate, it is cached a share 1 - exp(-p T) of the time,
//! and T makes the cached sizes add up to the capacity. A version hits when its top layer is
//! cached, since the layers below were needed at least as recently. Each step towards T costs one
//! pass over the layers.

use ndarray::ArrayView2;

use super::root_finder::solve_time;
use super::{Prediction, che};
use crate::workload::Layers;
use crate::{Control, Result};

/// The largest residual that counts as converged. The residual is the relative error in the cached
/// size.
const TOLERANCE: f64 = 1e-9;

/// A layer's share of all requests and of the capacity. Both are zero if it is never cached.
#[derive(Clone, Copy, Default)]
struct Layer {
    rate: f64,
    size: f64,
}

/// Predicts Layered LRU under independent requests, with `demand` of shape (items, versions).
///
/// Occupancies are by item and then by layer, and hit probabilities likewise by version.
pub fn layered_lru(
    layers: &Layers,
    demand: ArrayView2<f64>,
    control: &Control,
) -> Result<Prediction> {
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
            layer.size = size as f64 / layers.capacity() as f64;
            wanted += u128::from(size);
        }
    }

    let (mut time, mut residual) = (f64::INFINITY, 0.0);
    if wanted > layers.capacity().into() {
        let filled = |time| che::filled(&table, |layer| (layer.rate, layer.size), time, control);
        let inflow = filled(0.0)?.1;
        time = solve_time(1.0, 1.0 / inflow, filled)?;
        residual = (filled(time)?.0 - 1.0).abs();
    }
    let occupancy: Vec<f64> = table.iter().map(|layer| che::running(layer.rate, time)).collect();
    let prediction = Prediction::direct(&shares, occupancy.clone(), occupancy, time);
    let history = vec![prediction.hit_ratio];
    Ok(prediction.after(history, residual, TOLERANCE))
}
