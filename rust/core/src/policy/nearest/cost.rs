//! Whether building neighbour lists costs less than scanning.
//!
//! The estimates are rough times in nanoseconds. Only their ratio matters, and only where it is far
//! from 1; no result depends on them.

use std::sync::atomic::Ordering::Relaxed;

use super::scan::BLOCK;
use super::stencil::Stencil;
use crate::catalog::panel::LANES;
use crate::catalog::sketch::Sketcher;
use crate::catalog::{Catalog, Space, lists_fit};
use crate::policy::Reach;

/// One multiply-add of the filter.
const FILTER_STEP: f64 = 0.02;
/// One distance on a grid or in a table.
const LOOKUP: f64 = 6.0;
/// Storing, sorting and indexing one entry of the lists.
const LIST_ENTRY: f64 = 30.0;
/// What a scanned request costs besides its comparisons.
const SCANNED_REQUEST: f64 = 100.0;

/// Whether lists for `radius` are cheaper than scanning `requests` requests in each of `caches`.
///
/// Scanning that the catalog has been through before counts too. So a stream of unknown length, or a
/// loop of short replays, spends no more on scanning than the lists would have cost.
pub(crate) fn lists_pay(catalog: &Catalog, radius: f64, caches: &[Reach], requests: u64) -> bool {
    if Stencil::fits(catalog, radius) {
        return false;
    }
    if catalog.keeps_neighbors(radius) {
        return true;
    }
    let pairs = catalog.sample_pairs(radius).expected;
    let (items, requests) = (catalog.len() as f64, requests as f64);
    let (sketch, comparison, search) = match catalog.space() {
        Space::Vectors(vectors) => {
            let Sketcher { width, projects, .. } = Sketcher::new(vectors, radius);
            let dimensions = vectors.dimensions();
            let projection = dimensions as f64 * (0.5 + width as f64 * FILTER_STEP);
            let sketch = width as f64 + if projects { projection } else { 0.0 };
            let comparison = (width + 4) as f64 * FILTER_STEP;
            // A leaf of the tree meets the leaves around it: three to the side in each dimension.
            let met = (LANES as f64 * 3f64.powf(width as f64)).min(items);
            let rechecks = pairs as f64 * dimensions as f64 / 4.0;
            (
                sketch,
                comparison,
                items * (sketch + SCANNED_REQUEST + met * comparison / 2.0) + rechecks,
            )
        }
        Space::Grid(_) => (0.0, LOOKUP, 0.0),
        Space::Table(table) => (0.0, LOOKUP, table.entries() as f64),
    };

    // Cached items keep their distance from one another, which bounds their number.
    let packed = 8.0 * items * items / (pairs as f64).max(items);
    let scanning = |cache: &Reach| {
        let cached = (cache.capacity as f64).min(packed).min(items);
        requests * (SCANNED_REQUEST + sketch + (cached + BLOCK as f64 / 2.0) * comparison)
    };
    let spent = catalog.scanned.load(Relaxed) as f64;
    let building = search + (pairs as f64 + items) * LIST_ENTRY;
    if building < spent + caches.iter().map(scanning).sum::<f64>() && lists_fit(pairs + pairs / 2) {
        catalog.scanned.store(0, Relaxed);
        return true;
    }
    let widest = caches.iter().filter(|cache| cache.radius == radius);
    catalog.scanned.store((spent + widest.map(scanning).sum::<f64>()) as u64, Relaxed);
    false
}
