//! Whether building neighbour lists, or finding shortlists, costs less than scanning.
//!
//! The estimates are rough times in nanoseconds. Only their ratio matters, and only where it is far
//! from 1; no result depends on them.

use super::scan::BLOCK;
use super::stencil::Stencil;
use crate::catalog::byte_filter::ByteFilter;
use crate::catalog::panel::LANES;
use crate::catalog::sketch::Sketcher;
use crate::catalog::{Catalog, Metric, Space, lists_fit};
use crate::policy::SearchSize;

/// One multiply-add of the filter.
const FILTER_STEP: f64 = 0.02;
/// What is left of that in a scan that filters by bytes.
const BYTE_SHARE: f64 = 0.55;
/// One distance on a grid or in a table.
const LOOKUP: f64 = 6.0;
/// Storing, sorting and indexing one entry of the lists.
const LIST_ENTRY: f64 = 30.0;
/// What a scanned request costs besides its comparisons.
const SCANNED_REQUEST: f64 = 100.0;
/// Wider lists are built at once if they take at most twice the time and add at most this many
/// entries per item.
const SPARE_ENTRIES: f64 = 64.0;
/// What a request costs on shortlists, and what an item's shortlist costs besides its comparisons.
const SHORTLISTED_REQUEST: f64 = 1000.0;
const SHORTLIST: f64 = 20_000.0;
/// In fewer dimensions neighbours are too close together for one byte a coordinate to tell apart.
const LEAST_DIMENSIONS: usize = 17;
/// Where shortlists could stand in, lists may have this many entries, and so many more per request.
const MODEST_LISTS: (f64, f64) = (16e6, 16.0);

/// How caches will search if they get no neighbour lists.
#[derive(Clone, Copy)]
pub(super) enum Fallback {
    Scan,
    /// By a scan, or by shortlists that have yet to be found.
    ScanOrShortlists,
    /// By shortlists that the catalog has already.
    KeptShortlists,
}

/// The radius of the lists to build, if lists for `radius` are cheaper than scanning `requests`
/// requests in each of `caches`.
///
/// Scanning that the catalog has been through before counts too. So a stream of unknown length, or a
/// loop of short replays, spends no more on scanning than the lists would have cost. A search for a
/// radius comes back to where it has been, so the lists reach that far if it costs little more.
pub(super) fn lists_to_build(
    catalog: &Catalog,
    radius: f64,
    caches: &[SearchSize],
    requests: u64,
    fallback: Fallback,
) -> Option<f64> {
    let mut at_radius = caches.iter().filter(|cache| cache.radius == radius);
    if at_radius.all(|cache| cache.allows_stencil) && Stencil::fits(catalog, radius) {
        return None;
    }
    if catalog.keeps_neighbors(radius) {
        return Some(radius);
    }
    let costs = Costs::new(catalog, radius);
    let scanning = |cache: &SearchSize| match fallback {
        Fallback::KeptShortlists => requests as f64 * SHORTLISTED_REQUEST,
        _ => requests as f64 * costs.per_scanned_request(cache.capacity, requests),
    };
    let most_pairs = match fallback {
        Fallback::Scan => f64::INFINITY,
        _ => MODEST_LISTS.0 + MODEST_LISTS.1 * requests as f64,
    };
    let spared = caches.iter().filter(|cache| !catalog.keeps_neighbors(cache.radius)).map(scanning);
    let (spent, widest) = catalog.scanned.get();
    if costs.building >= spent + spared.sum::<f64>() || !costs.lists_fit(most_pairs) {
        let more: f64 = caches.iter().filter(|cache| cache.radius == radius).map(scanning).sum();
        catalog.scanned.set(spent + more, widest.max(radius));
        return None;
    }
    catalog.scanned.set(0.0, 0.0);
    let is_cheap = |wider: Costs| {
        wider.building <= 2.0 * costs.building
            && wider.pairs <= costs.pairs + SPARE_ENTRIES * costs.items
            && wider.lists_fit(most_pairs)
    };
    Some(if widest > radius && is_cheap(Costs::new(catalog, widest)) { widest } else { radius })
}

/// Whether the bounds that shortlists give on this catalog are tight enough to be of use.
pub(super) fn suits_shortlists(catalog: &Catalog) -> bool {
    matches!(catalog.space(), Space::Vectors(vectors)
        if vectors.metric() != Metric::Manhattan && vectors.dimensions() >= LEAST_DIMENSIONS)
}

/// Whether exact shortlists, which compare so many `pairs`, are cheaper than scanning `requests`
/// requests in each of `caches`. As with lists, earlier scanning counts too.
pub(super) fn shortlists_pay(
    catalog: &Catalog,
    pairs: f64,
    caches: &[SearchSize],
    requests: u64,
) -> bool {
    let Space::Vectors(vectors) = catalog.space() else { return false };
    let finding =
        pairs * vectors.dimensions() as f64 * FILTER_STEP + catalog.len() as f64 * SHORTLIST;
    let following = requests as f64 * SHORTLISTED_REQUEST * caches.len() as f64;
    // `lists_to_build` has added the scans of these caches, unless it has since built other lists.
    let mut scanning = catalog.scanned.get().0;
    if let Some(first) = caches.first().filter(|_| scanning == 0.0) {
        let costs = Costs::new(catalog, first.radius);
        let each = caches.iter().map(|cache| costs.per_scanned_request(cache.capacity, requests));
        scanning = requests as f64 * each.sum::<f64>();
    }
    finding + following < scanning
}

/// The costs of lists and of scanning on one catalog, at one radius.
struct Costs {
    items: f64,
    pairs: f64,
    /// Of one request's sketch, and of comparing it with one item.
    sketch: f64,
    comparison: f64,
    building: f64,
}

impl Costs {
    fn new(catalog: &Catalog, radius: f64) -> Self {
        let (items, pairs) = (catalog.len() as f64, catalog.sample_pairs(radius).expected as f64);
        let (sketch, comparison, search) = match catalog.space() {
            Space::Vectors(vectors) => {
                let sketcher = Sketcher::new(vectors, radius);
                let (width, dimensions) = (sketcher.width as f64, vectors.dimensions() as f64);
                let projection = dimensions * (0.5 + width * FILTER_STEP);
                let sketch = width + if sketcher.projects { projection } else { 0.0 };
                let comparison = (width + 4.0) * FILTER_STEP;
                // A leaf of the tree meets the leaves around it: three to the side in each dimension.
                let met = (LANES as f64 * 3f64.powf(width)).min(items);
                let per_item = sketch + SCANNED_REQUEST + met * comparison / 2.0;
                let share =
                    if ByteFilter::is_faster(vectors, &sketcher) { BYTE_SHARE } else { 1.0 };
                (sketch, share * comparison, items * per_item + pairs * dimensions / 4.0)
            }
            Space::Grid(_) => (0.0, LOOKUP, 0.0),
            Space::Table(table) => (0.0, LOOKUP, table.entries() as f64),
        };
        Self { items, pairs, sketch, comparison, building: search + (pairs + items) * LIST_ENTRY }
    }

    fn per_scanned_request(&self, capacity: usize, requests: u64) -> f64 {
        // Cached items keep their distance from one another, which bounds their number.
        let packed = 8.0 * self.items * self.items / self.pairs.max(self.items);
        let full = (capacity as f64).min(packed).min(self.items).min(requests as f64);
        // A cache takes at least that many requests to fill.
        let cached = full * (1.0 - full / (2.0 * requests.max(1) as f64));
        SCANNED_REQUEST + self.sketch + (cached + BLOCK as f64 / 2.0) * self.comparison
    }

    /// With a margin, since the number of pairs is an estimate.
    fn lists_fit(&self, most_pairs: f64) -> bool {
        self.pairs <= most_pairs && lists_fit((1.5 * self.pairs) as usize)
    }
}
