//! The scan's filter for wide vectors: [codes](super::codes) of their leading coordinates.
//!
//! Where no few directions hold most of the variance, a [sketch](super::sketch) needs hundreds of
//! coordinates, and the sketches of a large cache no longer fit in the processor's cache. Codes take
//! a quarter of the memory and are multiplied faster: a scan of 1536 dimensions takes 55% of the
//! time. Leaving out coordinates only shortens a distance, so the codes' bound still holds.

use std::ops::Range;

use super::codes::Codes;
use super::gaps::{Comparison, Packed};
use super::sketch::Sketcher;
use super::{Metric, Vectors};
use crate::{Control, Item, Result, simd};

/// The width from which bytes are used. It is an estimate: the gain was measured on wider sketches.
const LEAST_WIDTH: usize = 256;

/// The codes of one block of requests, and of a cache's entries in numbered columns.
pub(crate) struct ByteFilter {
    /// The radius, as the codes measure it.
    limit: f32,
    requests: Codes,
    packed_requests: Packed,
    held: Packed,
}

impl ByteFilter {
    /// Whether a scan is faster with this filter than with that of `sketcher`.
    pub fn is_faster(vectors: &Vectors, sketcher: &Sketcher) -> bool {
        !sketcher.projects && sketcher.width >= LEAST_WIDTH && vectors.metric() != Metric::Manhattan
    }

    /// The filter of an empty cache, if it [is faster](Self::is_faster).
    pub fn new(vectors: &Vectors, sketcher: &Sketcher, radius: f64) -> Option<Self> {
        let (dimensions, metric) = (vectors.dimensions(), vectors.metric());
        if !Self::is_faster(vectors, sketcher) {
            return None;
        }
        // The rounding errors let a little more through, which a few more coordinates make up for.
        let width = (sketcher.width + sketcher.width / 16).next_multiple_of(32).min(dimensions);
        let requests = Codes::new(0, width, &|_, _| (), &Control::default()).ok()?;
        let limit = (vectors.axes().scale * metric.euclidean_radius(radius, dimensions)) as f32;
        let (packed_requests, held) = Default::default();
        // Finite even when squared, so that an empty column never passes.
        Some(Self { limit: limit.next_up().min(1e10), requests, packed_requests, held })
    }

    /// Takes the next block of requests.
    pub fn set_requests(&mut self, vectors: &Vectors, items: &[Item]) -> Result<()> {
        let axes = vectors.axes();
        let write = |index: usize, row: &mut _| {
            vectors.write_centered(items[index], (&axes.center, axes.scale), row, |value| value)
        };
        let dimensions = self.requests.dimensions();
        self.requests = Codes::new(items.len(), dimensions, &write, &Control::default())?;
        let all: Vec<Item> = (0..items.len() as Item).collect();
        self.packed_requests = Packed::new(&self.requests, &all);
        Ok(())
    }

    /// Puts the code of one of the block's requests in a column, at most one past the last.
    pub fn hold(&mut self, column: usize, request: usize) {
        self.held.set(column, &self.requests, request as Item);
    }

    pub fn clear(&mut self, column: usize) {
        self.held.clear(column);
    }

    /// Calls `visit(request, column)` for the held codes that may be near each of `requests`.
    pub fn held_pairs(&self, requests: Range<usize>, visit: &mut dyn FnMut(usize, usize)) {
        self.pairs(&self.held, requests, |_| self.held.len(), visit);
    }

    /// The same for the earlier requests of the block.
    pub fn request_pairs(&self, requests: Range<usize>, visit: &mut dyn FnMut(usize, usize)) {
        self.pairs(&self.packed_requests, requests, |request| request, visit);
    }

    fn pairs(
        &self,
        others: &Packed,
        requests: Range<usize>,
        length: impl Fn(usize) -> usize,
        visit: &mut dyn FnMut(usize, usize),
    ) {
        let comparison = |at: usize| Comparison { item: at as Item, length: length(at) as u32 };
        let comparisons: Vec<_> = requests.map(comparison).collect();
        let mut check = |index: usize, first: usize, gaps: &[f32]| {
            let request = comparisons[index].item;
            let limit = self.limit + self.requests.scale(request).error;
            let pairs = gaps.iter().zip(&others.errors()[first..]);
            let passing = pairs.map(|(&gap, error)| gap <= (limit + error) * (limit + error));
            let any = simd::vectorized(
                #[inline(always)]
                || passing.clone().fold(false, |any, passes| any | passes),
            );
            if any {
                let columns = (first..).zip(passing).filter(|it| it.1);
                columns.for_each(|(column, _)| visit(request as usize, column));
            }
        };
        let never_cancelled =
            others.compare(&self.requests, &comparisons, &mut check, &Control::default());
        debug_assert!(never_cancelled.is_ok());
    }
}
