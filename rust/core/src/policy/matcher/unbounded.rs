//! The nearest cached entry at any distance.
//!
//! With no radius to rule pairs out, a [scan](super::scan) would measure every pair in float64.
//! Under cosine, this search multiplies a block of requests by everything that may be cached during
//! it, in float32. It then measures only the entries whose product is within rounding of the best.

use hashbrown::HashSet;
use ndarray::{Array2, ArrayView2};

use super::similar::{Chance, Nearest, Status};
use crate::Item;
use crate::catalog::{Catalog, Metric, Space, Vectors, within};
use crate::policy::rule::Visit;
use crate::workload::Requests;

#[derive(Default)]
pub(super) struct Unbounded {
    /// The entries and ghosts when the latest block began, and the entries that it requests.
    held: Vec<Item>,
    /// Under cosine, a unit vector for each of those. Other catalogs have no columns here.
    rows: Vec<f32>,
}

impl Unbounded {
    /// The search for the next block, which starts at position `first`.
    pub fn lookup<'a>(
        &'a mut self,
        catalog: &'a Catalog,
        block: &Requests<'a>,
        first: usize,
        statuses: &[Status],
    ) -> impl Nearest + use<'a> {
        let vectors = match catalog.space() {
            Space::Vectors(vectors) if vectors.metric() == Metric::Cosine => Some(vectors),
            _ => None,
        };
        let width = vectors.map_or(0, Vectors::dimensions);
        let is_absent = |entry: Item| statuses[entry as usize] == Status::Absent;
        for index in (0..self.held.len()).rev() {
            if is_absent(self.held[index]) {
                self.held.swap_remove(index);
                self.rows.copy_within(self.held.len() * width.., index * width);
                self.rows.truncate(self.held.len() * width);
            }
        }
        let (mut seen, mut requested, mut row) = (HashSet::new(), Vec::new(), vec![0.0; width]);
        for &entry in block.items {
            vectors.inspect(|vectors| vectors.write_row(block.numbering.item(entry), &mut row));
            requested.extend(row.iter().map(|&value| value as f32));
            if is_absent(entry) && seen.insert(entry) {
                self.held.push(entry);
                self.rows.extend(&requested[requested.len() - width..]);
            }
        }
        let [requested, held] = [(block.items.len(), &requested), (self.held.len(), &self.rows)]
            .map(|(count, rows)| ArrayView2::from_shape((count, width), rows).expect("whole rows"));
        let mut products = Array2::zeros((requested.nrows(), held.nrows()));
        ndarray::linalg::general_mat_mul(1.0, &requested, &held.t(), 0.0, &mut products);
        // A product of unit vectors is off by at most half of this, in any order of summation.
        let slack = 2.0 * (width as f32 + 8.0) * f32::EPSILON;
        Lookup { catalog, block: *block, first, held: &self.held, products, slack }
    }
}

struct Lookup<'a> {
    catalog: &'a Catalog,
    block: Requests<'a>,
    first: usize,
    held: &'a [Item],
    /// By request and held entry; all zero if the catalog is not of cosines.
    products: Array2<f32>,
    slack: f32,
}

impl Lookup<'_> {
    /// The nearest of the entries of the request's scope that are `wanted`.
    fn nearest(&self, position: usize, wanted: impl Fn(Item) -> bool) -> Option<(Item, f64)> {
        let (numbering, own) = (self.block.numbering, self.block.items[position - self.first]);
        let (mut least, mut close) = (f32::NEG_INFINITY, Vec::new());
        for (&product, &entry) in self.products.row(position - self.first).iter().zip(self.held) {
            if product >= least && wanted(entry) && numbering.scope(entry) == numbering.scope(own) {
                least = least.max(product - self.slack);
                close.push((product, entry));
            }
        }
        let item = |entry| numbering.item(entry);
        let measure = |(_, entry)| (entry, self.catalog.distance(item(own), item(entry)));
        let nearest = close.into_iter().filter(|it| it.0 >= least).map(measure).min_by(|a, b| {
            a.1.total_cmp(&b.1)
                .then_with(|| self.catalog.break_tie(item(own), item(a.0), item(b.0)))
        });
        nearest.filter(|&(_, distance)| within(distance, f64::INFINITY))
    }
}

impl Nearest for Lookup<'_> {
    const SPECIALIZED: bool = false;

    fn find(&self, _: usize, _: Item, _: &[Status], _: Option<&mut Chance>) -> Option<(Item, f64)> {
        unreachable!("only a cache with a rule searches without a radius")
    }

    /// Visits the nearest alone.
    fn visit_near(&self, position: usize, statuses: &[Status], limit: f64, visit: Visit<'_>) {
        let nearest = self.nearest(position, |entry| statuses[entry as usize] == Status::Cached);
        if let Some((entry, distance)) = nearest.filter(|it| it.1 <= limit) {
            visit(entry, distance);
        }
    }

    /// Without a radius every ghost would match, so one counts only if no cached entry is nearer.
    fn find_ghost(&self, position: usize, entry: Item, statuses: &[Status]) -> Option<(Item, f64)> {
        let status = |entry: Item| statuses[entry as usize];
        if status(entry) == Status::Ghost {
            return Some((entry, 0.0));
        }
        let nearest = self.nearest(position, |entry| status(entry) != Status::Absent);
        nearest.filter(|it| status(it.0) == Status::Ghost)
    }
}
