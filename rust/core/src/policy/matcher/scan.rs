//! Candidates for a block of requests, by comparison with everything cached.
//!
//! Whatever serves a request was either cached when its block of requests began or was requested
//! earlier in the block, and the same holds for ghosts. So a whole block is compared with those
//! entries at once, as a filtered matrix product, before any of it is served. That leaves each
//! request a short list of offers to [walk](super::walk).
//!
//! The scan is not told of admissions. Before each block it looks at the statuses of the entries
//! that it holds and of those just requested, so its sketches cannot fall out of step with the
//! cache.

use hashbrown::HashSet;

use super::similar::Status;
use super::walk::Candidates;
use crate::catalog::byte_filter::ByteFilter;
use crate::catalog::panel::{LANES, Panels};
use crate::catalog::sketch::Sketcher;
use crate::catalog::{Acceptance, Catalog, Space, within};
use crate::workload::Requests;
use crate::{Control, Item, Result, parallel};

/// The requests that are compared at once. A larger block would share the cost of reading the cache
/// among more requests, but its requests must also be compared with one another, which grows with
/// the square.
pub(super) const BLOCK: usize = 4 * LANES;

pub(super) struct Scan {
    radius: f64,
    /// The entries and ghosts when the latest block began, with gaps where some have left.
    held: Vec<Option<Item>>,
    gaps: Vec<usize>,
    /// The entries that the latest block requested. Every admission since is one of them.
    requested: Vec<Item>,
    /// The positions among them of the first request for each entry that is not in `held`.
    unheld: Vec<usize>,
    filter: Filter,
}

/// What rules out far pairs. It has a column for each of [`Scan::held`] and of [`Scan::requested`].
enum Filter {
    /// Distances that are not between vectors are cheap to take directly.
    None,
    Sketches {
        sketcher: Sketcher,
        held: Panels,
        requested: Panels,
    },
    Bytes(Box<ByteFilter>),
}

impl Filter {
    fn new(catalog: &Catalog, radius: f64) -> Self {
        let Space::Vectors(vectors) = catalog.space() else { return Self::None };
        let sketcher = Sketcher::new(vectors, radius);
        if let Some(filter) = ByteFilter::new(vectors, &sketcher, radius) {
            return Self::Bytes(Box::new(filter));
        }
        let [held, requested] = [0, BLOCK].map(|columns| Panels::new(sketcher.width, columns));
        Self::Sketches { sketcher, held, requested }
    }

    fn set_requests(&mut self, catalog: &Catalog, items: &[Item]) -> Result<()> {
        match (self, catalog.space()) {
            (Self::Sketches { sketcher, requested, .. }, Space::Vectors(vectors)) => {
                sketcher.sketch_all(vectors, items, requested, &Control::default())
            }
            (Self::Bytes(filter), Space::Vectors(vectors)) => filter.set_requests(vectors, items),
            _ => Ok(()),
        }
    }

    /// Copies a request's column to one of the held ones.
    fn hold(&mut self, column: usize, request: usize) {
        match self {
            Self::None => {}
            Self::Sketches { held, requested, .. } => {
                held.reserve(column + 1);
                held.copy_column(column, requested, request);
            }
            Self::Bytes(filter) => filter.hold(column, request),
        }
    }

    fn clear(&mut self, column: usize) {
        match self {
            Self::None => {}
            Self::Sketches { held, .. } => held.clear(column),
            Self::Bytes(filter) => filter.clear(column),
        }
    }
}

/// An item that may be cached when a request within its radius is served.
struct Offer {
    /// The request's position in its block.
    request: usize,
    item: Item,
    distance: f64,
}

/// The offers for one block, as the arrays of [`Candidates`].
#[derive(Default)]
pub(super) struct Offers {
    starts: Vec<usize>,
    items: Vec<Item>,
    distances: Vec<f64>,
    chances: Vec<f64>,
    rows: Vec<u32>,
}

impl Offers {
    /// `offers` are in order of request, and `chances` has an entry for each.
    fn new(requested: &[Item], offers: &[Offer], chances: &[f64]) -> Self {
        let mut rows = Self { starts: vec![0], ..Self::default() };
        let mut offers = offers.iter().zip(chances).peekable();
        for (request, &item) in requested.iter().enumerate() {
            rows.push(item, 0.0, 1.0);
            while let Some((offer, &chance)) = offers.next_if(|it| it.0.request == request) {
                rows.push(offer.item, offer.distance, chance);
            }
            rows.starts.push(rows.items.len());
            rows.rows.push(request as u32);
        }
        rows
    }

    fn push(&mut self, item: Item, distance: f64, chance: f64) {
        self.items.push(item);
        self.distances.push(distance);
        self.chances.push(chance);
    }

    /// `first` is the position of the block's first request.
    pub fn candidates(&self, first: usize) -> Candidates<'_> {
        let Self { starts, items, distances, chances, rows } = self;
        Candidates { starts, items, distances, chances, rows, first }
    }
}

impl Scan {
    /// The scan of an empty cache.
    pub fn new(catalog: &Catalog, radius: f64) -> Self {
        let (held, gaps, requested, unheld) = Default::default();
        Self { radius, held, gaps, requested, unheld, filter: Filter::new(catalog, radius) }
    }

    /// Finds the offers for the next block, of at most [`BLOCK`] requests.
    pub fn offers(
        &mut self,
        catalog: &Catalog,
        block: &Requests<'_>,
        statuses: &[Status],
        acceptance: &Acceptance,
    ) -> Result<Offers> {
        self.catch_up(statuses);
        self.requested = block.items.to_vec();
        let mut seen = HashSet::with_capacity(BLOCK);
        let mut is_new =
            |entry: Item| statuses[entry as usize] == Status::Absent && seen.insert(entry);
        self.unheld = (0..block.items.len()).filter(|&at| is_new(block.items[at])).collect();
        let (items, numbering) = (block.catalog_items(), block.numbering);
        self.filter.set_requests(catalog, &items)?;
        let offers_for = |panel: usize| {
            let mut offers = Vec::new();
            self.candidates(panel, |request, entry| {
                let own = block.items[request];
                if entry != own && numbering.scope(entry) == numbering.scope(own) {
                    let item = numbering.item(entry);
                    let distance = catalog.distance(items[request], item);
                    if within(distance, self.radius) {
                        offers.push(Offer { request, item, distance });
                    }
                }
            });
            offers.sort_unstable_by(|a, b| {
                let nearer = a.request.cmp(&b.request).then(a.distance.total_cmp(&b.distance));
                nearer.then_with(|| catalog.break_tie(items[a.request], a.item, b.item))
            });
            offers.dedup_by_key(|offer| (offer.request, offer.item));
            offers
        };
        let panels = parallel::map(0..items.len().div_ceil(LANES), offers_for);
        let offers: Vec<Offer> = panels.into_iter().flatten().collect();
        let distances: Vec<f64> = offers.iter().map(|offer| offer.distance).collect();
        Ok(Offers::new(&items, &offers, &acceptance.of_distances(&distances)?))
    }

    /// Follows the changes that the latest block made to the cache.
    fn catch_up(&mut self, statuses: &[Status]) {
        let is_absent = |entry: Item| statuses[entry as usize] == Status::Absent;
        for (column, entry) in self.held.iter_mut().enumerate() {
            if entry.take_if(|entry| is_absent(*entry)).is_some() {
                self.gaps.push(column);
                self.filter.clear(column);
            }
        }
        for &request in self.unheld.iter().filter(|&&at| !is_absent(self.requested[at])) {
            let column = self.gaps.pop().unwrap_or(self.held.len());
            self.held.resize(self.held.len().max(column + 1), None);
            self.held[column] = Some(self.requested[request]);
            self.filter.hold(column, request);
        }
    }

    /// Calls `visit(request, entry)` for every entry that may serve one of a panel's requests.
    fn candidates(&self, panel: usize, mut visit: impl FnMut(usize, Item)) {
        let requests = panel * LANES..self.requested.len().min((panel + 1) * LANES);
        let mut visit_held = |request: usize, column: usize| {
            self.held[column].into_iter().for_each(|entry| visit(request, entry));
        };
        let mut earlier = Vec::new();
        let mut note_earlier = |request: usize, other: usize| earlier.push((request, other));
        match &self.filter {
            Filter::None => {
                for request in requests {
                    let earlier = self.held.iter().flatten().chain(&self.requested[..request]);
                    earlier.for_each(|&entry| visit(request, entry));
                }
            }
            Filter::Sketches { sketcher, held, requested } => {
                let mut passed = Vec::new();
                let mut pairs = |others: &Panels, count, each: &mut dyn FnMut(usize, usize)| {
                    for other in 0..count {
                        sketcher.filter.pairs(
                            requested.panel(panel),
                            others.panel(other),
                            &mut passed,
                        );
                        for (row, column) in passed.drain(..) {
                            each(requests.start + row as usize, other * LANES + column as usize);
                        }
                    }
                };
                pairs(held, held.len(), &mut visit_held);
                pairs(requested, panel + 1, &mut note_earlier);
            }
            Filter::Bytes(filter) => {
                filter.held_pairs(requests.clone(), &mut visit_held);
                filter.request_pairs(requests, &mut note_earlier);
            }
        }
        for (request, other) in earlier.into_iter().filter(|(request, other)| other < request) {
            visit(request, self.requested[other]);
        }
    }
}
