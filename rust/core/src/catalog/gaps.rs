//! The gaps between many [codes](super::codes) and many others, as a matrix product.

use super::byte_products::{self, COLUMNS, Quads, ROWS};
use super::codes::{Codes, OFFSET, Scale, gap};
use crate::{Control, Item, Result, simd};

/// Requests that are multiplied by a panel while it is in the processor's cache.
const BLOCK: usize = 32;
/// Packed codes whose gaps from a block of requests are held at once.
const SLAB: usize = 32 * COLUMNS;

/// Codes laid out as panels, to be compared with many requests.
#[derive(Default)]
pub(super) struct Packed {
    panels: Vec<Quads>,
    steps: Vec<f32>,
    /// Infinite in a column that has been cleared.
    squares: Vec<f32>,
    errors: Vec<f32>,
    /// What the offset of a stored request adds to its product with each code.
    excesses: Vec<i32>,
}

/// A request to compare with the first `length` packed codes.
#[derive(Clone, Copy)]
pub(super) struct Comparison {
    pub item: Item,
    pub length: u32,
}

impl Packed {
    pub fn new(codes: &Codes, items: &[Item]) -> Self {
        let mut packed = Self::default();
        packed.resize(items.len(), codes);
        for (column, &item) in items.iter().enumerate() {
            items.get(column + ROWS).inspect(|&&later| codes.prefetch(later));
            packed.set(column, codes, item);
        }
        packed
    }

    pub fn len(&self) -> usize {
        self.steps.len()
    }

    pub fn errors(&self) -> &[f32] {
        &self.errors
    }

    fn resize(&mut self, columns: usize, codes: &Codes) {
        self.panels.resize(columns.div_ceil(COLUMNS) * codes.width() / 4, Quads([[0; 4]; COLUMNS]));
        self.excesses.resize(columns, 0);
        for values in [&mut self.steps, &mut self.squares, &mut self.errors] {
            values.resize(columns, 0.0);
        }
    }

    /// Puts the code of `item` in a column, at most one past the last.
    pub fn set(&mut self, column: usize, codes: &Codes, item: Item) {
        if column == self.len() {
            self.resize(column + 1, codes);
        }
        let lines = &mut self.panels[column / COLUMNS * codes.width() / 4..];
        for (line, quad) in lines.iter_mut().zip(codes.stored(item).as_chunks().0) {
            line.0[column % COLUMNS] = quad.map(|value| value.wrapping_sub(OFFSET) as i8);
        }
        self.excesses[column] =
            i32::from(OFFSET) * codes.integers(item).map(i32::from).sum::<i32>();
        let Scale { step, square, error } = codes.scale(item);
        (self.steps[column], self.squares[column], self.errors[column]) = (step, square, error);
    }

    /// Puts a column infinitely far from every request.
    pub fn clear(&mut self, column: usize) {
        self.squares[column] = f32::INFINITY;
    }

    /// Calls `visit(index, first, gaps)` with the gaps from the request at `index` to the packed
    /// codes from `first` on, until it has seen them all. The lengths must ascend.
    pub fn compare(
        &self,
        codes: &Codes,
        requests: &[Comparison],
        visit: &mut dyn FnMut(usize, usize, &[f32]),
        control: &Control,
    ) -> Result<()> {
        let (height, stride) = (codes.width() / 4, self.steps.len().min(SLAB).div_ceil(COLUMNS));
        let (mut products, mut gaps) = (vec![[0; COLUMNS]; BLOCK * stride], [0.0; SLAB]);
        for (start, block) in (0..).step_by(BLOCK).zip(requests.chunks(BLOCK)) {
            // The last request also fills the rest of the last tile.
            let request = |offset: usize| block[offset.min(block.len() - 1)];
            let rows: [_; BLOCK] = std::array::from_fn(|offset| codes.stored(request(offset).item));
            let (rows, longest) =
                (&rows[..block.len().next_multiple_of(ROWS)], request(BLOCK).length);
            for first in (0..longest as usize).step_by(SLAB) {
                let columns = (first..(longest as usize).min(first + SLAB)).step_by(COLUMNS);
                for (index, column) in columns.enumerate() {
                    let done = block.partition_point(|request| request.length as usize <= column);
                    let (done, panel) =
                        (done / ROWS * ROWS, &self.panels[column / COLUMNS * height..]);
                    let out = &mut products[done * stride + index..];
                    byte_products::multiply(&rows[done..], &panel[..height], out, stride);
                }
                for (offset, request) in block.iter().enumerate() {
                    requests.get(start + BLOCK + offset).inspect(|next| codes.prefetch(next.item));
                    let gaps =
                        &mut gaps[..(request.length as usize).saturating_sub(first).min(SLAB)];
                    let products = products[offset * stride..].as_flattened();
                    self.write_gaps(codes.scale(request.item), first, products, gaps);
                    visit(start + offset, first, gaps);
                }
                control.check()?;
            }
        }
        Ok(())
    }

    fn write_gaps(&self, own: Scale, first: usize, products: &[i32], gaps: &mut [f32]) {
        let others = self.steps[first..].iter().zip(&self.squares[first..]);
        let products = products.iter().zip(&self.excesses[first..]);
        simd::vectorized(
            #[inline(always)]
            || {
                for (out, ((&step, &square), (product, excess))) in
                    gaps.iter_mut().zip(others.zip(products))
                {
                    *out = gap(own, step, square, product - excess);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::catalog::codes::lower_bound;

    #[test]
    fn bounds_hold_and_both_kernels_give_the_same() {
        let (mut rng, control) = (rand_xoshiro::SplitMix64::seed_from_u64(1), Control::default());
        for width in [1, 7, 100, 3000] {
            let mut rows: Vec<Vec<f64>> = Vec::new();
            for index in 0..70 {
                // Rows of every size, with equal coordinates, a spike, or next to the row before.
                let size = 10f64.powi(-(index % 5) * (index % 7)) / (width as f64).sqrt() / 2.0;
                let mut row: Vec<_> =
                    (0..width).map(|_| size * rng.random_range(-1.0..1.0)).collect();
                match index % 4 {
                    0 => row.iter_mut().for_each(|value| *value = size),
                    1 => row[0] = 0.5,
                    2 => row = rows[index as usize - 1].iter().map(|it| it * 1.0001).collect(),
                    _ => {}
                }
                rows.push(row);
            }
            let write = |index: usize, row: &mut [f64]| row.copy_from_slice(&rows[index]);
            let codes = Codes::new(rows.len(), width, &write, &control).unwrap();
            let items: Vec<Item> = (0..70).collect();
            let requests: Vec<_> =
                items.iter().map(|&item| Comparison { item, length: item }).collect();
            let mut pairs = 0;
            let mut check = |a: usize, _, gaps: &[f32]| {
                codes.bounds(a as Item, &items[..a], &mut Vec::new(), |b, bound| {
                    let squares = rows[a].iter().zip(&rows[b]).map(|(x, y)| (x - y) * (x - y));
                    let distance = squares.sum::<f64>().sqrt();
                    let errors = codes.scale(a as Item).error + codes.scale(b as Item).error;
                    assert_eq!(bound, lower_bound(gaps[b], errors));
                    assert!(
                        (f64::from(bound)..=f64::from(bound + 2.0 * errors)).contains(&distance)
                    );
                    pairs += 1;
                });
            };
            Packed::new(&codes, &items).compare(&codes, &requests, &mut check, &control).unwrap();
            assert_eq!(pairs, 70 * 69 / 2);
        }
    }
}
