//! The nearest cached item by comparison with everything cached.
//!
//! Whatever serves a request was either cached when its block of requests began or was requested
//! earlier in the block. So a whole block is compared with those items at once, as a filtered matrix
//! product, before any of it is served. That leaves each request a short list of offers, of which it
//! takes the first that is cached when its turn comes.

use hashbrown::HashMap;
use rayon::prelude::*;

use super::{Coin, Finder};
use crate::catalog::panel::{LANES, Panels};
use crate::catalog::sketch::Sketcher;
use crate::catalog::{Acceptance, Catalog, Space, within};
use crate::policy::MISS;
use crate::{Control, Item, Result};

/// Requests compared at once. More would amortise better but be compared with each other in vain.
pub(super) const BLOCK: usize = 4 * LANES;

pub(super) struct Scan {
    radius: f64,
    /// The item in each slot, or [`MISS`] if it is free.
    slots: Vec<Item>,
    free: Vec<usize>,
    slot_of: HashMap<Item, usize>,
    /// For a catalog of vectors. Other distances are cheap to take directly.
    sketches: Option<Sketches>,
}

struct Sketches {
    sketcher: Sketcher,
    /// By slot.
    cached: Panels,
    /// By request of the current block.
    block: Panels,
}

/// A cached item, or one that may be by then, within the radius of a request.
struct Offer {
    /// The request's position in its block.
    request: usize,
    item: Item,
    distance: f64,
}

impl Scan {
    pub fn new(catalog: &Catalog, radius: f64) -> Self {
        let sketches = match catalog.space() {
            Space::Vectors(vectors) => {
                let sketcher = Sketcher::new(vectors, radius);
                let [cached, block] =
                    [0, BLOCK].map(|columns| Panels::new(sketcher.width, columns));
                Some(Sketches { sketcher, cached, block })
            }
            _ => None,
        };
        Self { radius, slots: Vec::new(), free: Vec::new(), slot_of: HashMap::new(), sketches }
    }

    /// Finds the offers for `items`, the requests from position `first` on.
    pub fn prepare<'a>(
        &'a mut self,
        catalog: &Catalog,
        items: &[Item],
        first: usize,
        acceptance: &Acceptance,
    ) -> Result<impl Finder + use<'a>> {
        if let (Space::Vectors(vectors), Some(sketches)) = (catalog.space(), &mut self.sketches) {
            sketches.sketcher.sketch_all(
                vectors,
                items,
                &mut sketches.block,
                &Control::default(),
            )?;
        }
        let offers_for = |panel: usize| {
            let mut offers = Vec::new();
            self.candidates(items, panel, |request, item| {
                if item != items[request] {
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
            offers
        };
        let panels: Vec<_> =
            (0..items.len().div_ceil(LANES)).into_par_iter().map(offers_for).collect();
        let offers: Vec<Offer> = panels.into_iter().flatten().collect();
        let distances: Vec<f64> = offers.iter().map(|offer| offer.distance).collect();
        let chances = acceptance.of_distances(&distances)?;
        Ok(Prepared { scan: self, offers, chances, first, request: 0, cursor: 0 })
    }

    /// Calls `visit(request, item)` for every item that may serve one of a panel's requests.
    fn candidates(&self, items: &[Item], panel: usize, mut visit: impl FnMut(usize, Item)) {
        let first = panel * LANES;
        let Some(Sketches { sketcher, cached, block }) = &self.sketches else {
            for request in first..items.len().min(first + LANES) {
                let earlier =
                    self.slots.iter().filter(|&&item| item != MISS).chain(&items[..request]);
                earlier.for_each(|&item| visit(request, item));
            }
            return;
        };
        let mut passed = Vec::new();
        for (others, owners, count) in
            [(cached, &self.slots[..], cached.len()), (block, items, panel + 1)]
        {
            for other in 0..count {
                sketcher.filter.pairs(block.panel(panel), others.panel(other), &mut passed);
                for (row, column) in passed.drain(..) {
                    let (request, column) = (first + row as usize, other * LANES + column as usize);
                    if !std::ptr::eq(others, block) || column < request {
                        visit(request, owners[column]);
                    }
                }
            }
        }
    }
}

/// A scan whose offers for one block are known.
struct Prepared<'a> {
    scan: &'a mut Scan,
    /// By request, then nearest first.
    offers: Vec<Offer>,
    chances: Vec<f64>,
    first: usize,
    /// The request being served, and the first offer for it or a later one.
    request: usize,
    cursor: usize,
}

impl Finder for Prepared<'_> {
    fn find(
        &mut self,
        position: usize,
        item: Item,
        coin: Option<&mut Coin>,
    ) -> Option<(Item, f64)> {
        self.request = position - self.first;
        let cached = |item: &Item| self.scan.slot_of.contains_key(item);
        if cached(&item) {
            return Some((item, 0.0));
        }
        self.cursor +=
            self.offers[self.cursor..].iter().take_while(|o| o.request < self.request).count();
        let offers = self.offers[self.cursor..].iter().zip(&self.chances[self.cursor..]);
        let (offer, &chance) = offers
            .take_while(|(offer, _)| offer.request == self.request)
            .find(|(offer, _)| cached(&offer.item))?;
        coin.is_none_or(|coin| coin.accepts(chance)).then_some((offer.item, offer.distance))
    }

    fn insert(&mut self, item: Item) {
        let Scan { slots, free, slot_of, sketches, .. } = &mut *self.scan;
        let slot = free.pop().unwrap_or(slots.len());
        slots.resize(slots.len().max(slot + 1), MISS);
        slots[slot] = item;
        slot_of.insert(item, slot);
        if let Some(Sketches { cached, block, .. }) = sketches {
            cached.reserve(slots.len());
            cached.copy_column(slot, block, self.request);
        }
    }

    fn remove(&mut self, item: Item) {
        let Scan { slots, free, slot_of, sketches, .. } = &mut *self.scan;
        let Some(slot) = slot_of.remove(&item) else { return };
        slots[slot] = MISS;
        free.push(slot);
        if let Some(Sketches { cached, .. }) = sketches {
            cached.clear(slot);
        }
    }
}
