//! Items and how alike they are.
//!
//! A distance has one value: the float64 distance between the items as given. Faster arithmetic
//! (the modules `sketch` and `codes`) only rules pairs out, and every pair that it lets through is
//! measured again. Ties go to the lower index, and on a grid counter-clockwise from +x.

mod acceptance;
mod all_pairs;
mod axes;
pub(crate) mod byte_filter;
mod byte_products;
mod clusters;
mod codes;
mod coordinate;
mod gaps;
mod grid;
pub(crate) mod mask_index;
mod metric;
mod neighbors;
pub(crate) mod panel;
mod recall;
pub(crate) mod shortlists;
pub(crate) mod sketch;
mod table;
mod top_k;
mod tree;
mod vectors;

use std::cmp::Ordering;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub use acceptance::{Acceptance, AcceptanceFn};
pub use grid::Grid;
pub(crate) use grid::Offset;
pub use metric::Metric;
use neighbors::MAX_PAIRS;
pub use neighbors::Neighbors;
pub(crate) use neighbors::fits as lists_fit;
use shortlists::RequestOrder;
pub use shortlists::Shortlists;
pub use table::Table;
pub use vectors::{Coordinates, Vectors};

use crate::{Control, Item, Result, parallel};

/// Numbers that a catalog reads but need not own, such as a `Vec` or a memory map.
pub type Buffer<T> = Box<dyn AsRef<[T]> + Send + Sync>;

/// Where a catalog's distances come from.
pub enum Space {
    /// Vectors under a metric.
    Vectors(Vectors),
    /// The points of a square lattice.
    Grid(Grid),
    /// Distances given pair by pair.
    Table(Table),
}

/// A set of items, the distances between them and, optionally, their labels.
pub struct Catalog {
    space: Space,
    labels: Option<Vec<u32>>,
    /// Neighbour lists kept for reuse: the widest first, then narrower ones, oldest first.
    kept: Mutex<Vec<Arc<Neighbors>>>,
    /// The latest approximate shortlists, and the latest exact ones.
    shortlists: [Mutex<Option<Arc<Shortlists>>>; 2],
    pub(crate) scanned: Scanned,
}

impl Catalog {
    /// A catalog without labels.
    pub fn new(space: Space) -> Self {
        let (kept, shortlists, scanned) = Default::default();
        Self { space, labels: None, kept, shortlists, scanned }
    }

    /// Gives each item a class. A hit served by an item of another class is a wrong hit.
    pub fn with_labels(mut self, labels: Vec<u32>) -> Result<Self> {
        ensure!(
            labels.len() == self.len(),
            "labels has {} entries, but the catalog has {} items",
            labels.len(),
            self.len()
        );
        self.labels = Some(labels);
        Ok(self)
    }

    /// The source of the distances.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// Each item's class, if the catalog has labels.
    pub fn labels(&self) -> Option<&[u32]> {
        self.labels.as_deref()
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        match &self.space {
            Space::Vectors(vectors) => vectors.len(),
            Space::Grid(grid) => grid.len(),
            Space::Table(table) => table.len(),
        }
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The distance at which `item` serves `request`. Only a [`Table`] can make it asymmetric or
    /// infinite.
    ///
    /// # Panics
    /// May panic if either index is outside the catalog.
    #[inline]
    pub fn distance(&self, request: Item, item: Item) -> f64 {
        if request == item {
            return 0.0;
        }
        match &self.space {
            Space::Vectors(vectors) => vectors.distance(request, item),
            Space::Grid(grid) => grid.distance(request, item),
            Space::Table(table) => table.distance(request, item),
        }
    }

    /// The [`distance`](Self::distance) of each pair of `requests` and `items`, which are checked.
    pub fn distances(
        &self,
        requests: &[u64],
        items: &[u64],
        control: &Control,
    ) -> Result<Vec<f64>> {
        let count = self.len();
        ensure!(
            requests.len() == items.len(),
            "{} requests for {} items",
            requests.len(),
            items.len()
        );
        for &item in requests.iter().chain(items) {
            ensure!(
                item < count as u64,
                "item {} is outside the catalog of {count} items",
                item as i64
            );
        }
        let mut distances = vec![0.0; items.len()];
        parallel::try_fill(&mut distances, 2048, |pair| {
            control.check().map(|()| self.distance(requests[pair] as Item, items[pair] as Item))
        })?;
        Ok(distances)
    }

    /// Orders two items at the same distance from `request` as its neighbour list does.
    pub(crate) fn break_tie(&self, request: Item, a: Item, b: Item) -> Ordering {
        match &self.space {
            Space::Grid(grid) => grid.break_tie(request, a, b),
            _ => a.cmp(&b),
        }
    }

    /// Every item's neighbours within `radius`, inclusive.
    ///
    /// The lists are kept, and a smaller radius is later cut from them without a new search.
    pub fn neighbors(&self, radius: f64, control: &Control) -> Result<Arc<Neighbors>> {
        check_radius(radius)?;
        if let Some(lists) = self.kept_neighbors(radius) {
            return Ok(lists);
        }
        neighbors::check_size(self.sample_pairs(radius).at_least, radius)?;
        let lists = match &self.space {
            Space::Vectors(vectors) => all_pairs::search(vectors, radius, control)?,
            Space::Grid(grid) => grid.neighbors(radius, control)?,
            Space::Table(table) => table.neighbors(radius, control)?,
        };
        Ok(self.keep(lists))
    }

    /// The lists for `radius`, if they can be had without a search.
    pub(crate) fn kept_neighbors(&self, radius: f64) -> Option<Arc<Neighbors>> {
        let source = self
            .lock_kept()
            .iter()
            .filter(|lists| lists.radius() >= radius)
            .min_by(|a, b| a.radius().total_cmp(&b.radius()))
            .cloned()?;
        if source.radius() == radius {
            return Some(source);
        }
        Some(self.keep(source.narrowed(radius)))
    }

    /// Whether lists for `radius` can be had without a search.
    pub(crate) fn keeps_neighbors(&self, radius: f64) -> bool {
        let kept = self.lock_kept();
        kept.first().is_some_and(|lists| lists.radius() >= radius)
    }

    fn keep(&self, lists: Neighbors) -> Arc<Neighbors> {
        /// Narrower lists may together hold as many entries as the widest, plus this many.
        const SPARE_ENTRIES: usize = 1 << 22;
        const MAX_KEPT: usize = 64;

        let lists = Arc::new(lists);
        let mut kept = self.lock_kept();
        let widest = kept.first().is_none_or(|old| old.radius() < lists.radius());
        let position = if widest { 0 } else { kept.len() };
        kept.insert(position, lists.clone());
        let entries = |all: &[Arc<Neighbors>]| all.iter().map(|l| l.indices().len()).sum::<usize>();
        while kept.len() > MAX_KEPT || entries(&kept[1..]) > entries(&kept[..1]) + SPARE_ENTRIES {
            kept.remove(1);
        }
        lists
    }

    fn lock_kept(&self) -> MutexGuard<'_, Vec<Arc<Neighbors>>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The shortlists for requests in this order, if the catalog is of vectors. They are kept.
    pub(crate) fn shortlists(
        &self,
        order: RequestOrder,
        is_exact: bool,
        control: &Control,
    ) -> Result<Option<Arc<Shortlists>>> {
        let Space::Vectors(vectors) = &self.space else { return Ok(None) };
        if let Some(kept) = self.kept_shortlists(is_exact).filter(|kept| kept.is_for(&order)) {
            return Ok(Some(kept));
        }
        // The former ones are taken out, so that their memory is free before the search.
        let former = self.lock_shortlists(is_exact).take();
        let found = Some(Arc::new(Shortlists::new(vectors, order, is_exact, former, control)?));
        self.lock_shortlists(is_exact).clone_from(&found);
        Ok(found)
    }

    pub(crate) fn kept_shortlists(&self, is_exact: bool) -> Option<Arc<Shortlists>> {
        self.lock_shortlists(is_exact).clone()
    }

    fn lock_shortlists(&self, is_exact: bool) -> MutexGuard<'_, Option<Arc<Shortlists>>> {
        self.shortlists[usize::from(is_exact)].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Estimates the number of ordered pairs within `radius` from a fixed sample.
    pub(crate) fn sample_pairs(&self, radius: f64) -> PairEstimate {
        let items = self.len();
        let all = items.saturating_mul(items);
        // Enough draws to see some sixty pairs when the lists are at their size limit.
        let draws = (all / (MAX_PAIRS / 64)).clamp(1 << 10, 1 << 16).min(all);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut item = || rng.random_range(0..items as Item);
        let near =
            (0..draws).filter(|_| within(self.distance(item(), item()), radius)).count() as f64;
        let scale = all as f64 / draws.max(1) as f64;
        PairEstimate {
            expected: (near * scale) as usize,
            at_least: ((near - 4.0 * near.sqrt()) * scale) as usize,
        }
    }
}

/// The searching that caches have done on this catalog for lack of neighbour lists: roughly its
/// nanoseconds, and its widest radius. It is used to decide when lists become worth building. That
/// changes no result, so an update may be lost between threads.
#[derive(Default)]
pub(crate) struct Scanned([AtomicU64; 2]);

impl Scanned {
    pub fn get(&self) -> (f64, f64) {
        self.0.each_ref().map(|bits| f64::from_bits(bits.load(Relaxed))).into()
    }

    pub fn set(&self, nanoseconds: f64, radius: f64) {
        self.0[0].store(nanoseconds.to_bits(), Relaxed);
        self.0[1].store(radius.to_bits(), Relaxed);
    }
}

/// What a sample says about the size of a catalog's neighbour lists.
pub(crate) struct PairEstimate {
    pub expected: usize,
    /// Four standard deviations under the estimate. If even this is too many, the lists can be
    /// refused without a search.
    pub at_least: usize,
}

/// Whether an item at `distance` is a neighbour. An infinite distance is beyond every radius.
#[inline]
pub(crate) fn within(distance: f64, radius: f64) -> bool {
    distance <= radius.min(f64::MAX)
}

pub(crate) fn check_radius(radius: f64) -> Result<()> {
    ensure!(radius >= 0.0, "radius must be zero or more, got {radius}");
    Ok(())
}
