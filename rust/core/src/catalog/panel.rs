//! The filter's inner loop: which pairs of two panels of sketches may be near.
//!
//! A panel holds [`LANES`] sketches side by side, one coordinate per line, so a tile of pairs is
//! accumulated in vector registers as in a matrix product. Each pair ends with a margin, and passes
//! if that is not negative. Few pass, so a whole tile is usually dismissed by one comparison.

use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::ArrayView1;
use pulp::{Simd, WithSimd};

use crate::simd;

/// Sketches per panel.
pub(crate) const LANES: usize = 32;

/// One coordinate of a panel's sketches.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Line([f32; LANES]);

/// Sketches in numbered columns. A panel's first line holds the biases, infinite where a column is
/// empty.
pub(crate) struct Panels {
    lines: Vec<Line>,
    height: usize,
}

impl Panels {
    /// At least `columns` empty columns for sketches of `width` coordinates.
    pub fn new(width: usize, columns: usize) -> Self {
        let mut panels = Self {
            lines: Vec::with_capacity((width + 1) * columns.div_ceil(LANES)),
            height: width + 1,
        };
        panels.reserve(columns);
        panels
    }

    /// Adds empty panels until there are `columns` columns.
    pub fn reserve(&mut self, columns: usize) {
        while self.len() * LANES < columns {
            self.lines.push(Line([f32::INFINITY; LANES]));
            self.lines.extend((1..self.height).map(|_| Line([0.0; LANES])));
        }
    }

    /// The number of panels.
    pub fn len(&self) -> usize {
        self.lines.len() / self.height
    }

    pub fn panel(&self, index: usize) -> &[Line] {
        &self.lines[index * self.height..][..self.height]
    }

    pub fn set(&mut self, column: usize, sketch: impl Iterator<Item = f32>, bias: f32) {
        let lines = &mut self.lines[column / LANES * self.height..][..self.height];
        for (line, value) in lines.iter_mut().zip(std::iter::once(bias).chain(sketch)) {
            line.0[column % LANES] = value;
        }
    }

    pub fn clear(&mut self, column: usize) {
        self.set(column, std::iter::empty(), f32::INFINITY);
    }

    pub fn copy_column(&mut self, column: usize, source: &Self, from: usize) {
        let lines = source.panel(from / LANES);
        let value = |line: &Line| line.0[from % LANES];
        self.set(column, lines[1..].iter().map(value), value(&lines[0]));
    }
}

/// How the gap between two sketches is measured.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kernel {
    /// The squared L2 norm, by way of a dot product.
    Squared,
    /// The L1 norm.
    Absolute,
}

/// Passes a pair whose gap is at most the allowance plus the two items' slacks.
#[derive(Clone, Copy)]
pub(crate) struct Filter {
    pub kernel: Kernel,
    pub allowance: f32,
}

impl Filter {
    pub fn new(kernel: Kernel, allowance: f32) -> Self {
        Self { kernel, allowance }
    }

    /// The part of a pair's margin that depends on one item alone, negated.
    pub fn bias(self, sketch: ArrayView1<'_, f32>, slack: f32) -> f32 {
        match self.kernel {
            Kernel::Squared => (sketch.dot(&sketch) - slack) / 2.0,
            Kernel::Absolute => -slack,
        }
    }

    /// Appends `(column of a, column of b)` for each pair of the two panels that passes.
    pub fn pairs(self, a: &[Line], b: &[Line], passed: &mut Vec<(u8, u8)>) {
        simd::arch().dispatch(Comparison { filter: self, a, b, passed });
    }
}

struct Comparison<'a> {
    filter: Filter,
    a: &'a [Line],
    b: &'a [Line],
    passed: &'a mut Vec<(u8, u8)>,
}

impl WithSimd for Comparison<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // The largest tile that stays in registers. Scalar tiles are wide for the compiler's sake.
        if const { S::F32_LANES == 1 } {
            self.by_kernel::<S, 2, 16>(simd);
        } else if const { S::REGISTER_COUNT >= 32 } {
            self.by_kernel::<S, 8, 2>(simd);
        } else {
            self.by_kernel::<S, 4, 2>(simd);
        }
    }
}

impl Comparison<'_> {
    #[inline(always)]
    fn by_kernel<S: Simd, const ROWS: usize, const VECTORS: usize>(self, simd: S) {
        let allowance = self.filter.allowance;
        match self.filter.kernel {
            Kernel::Squared => self.tiles::<S, ROWS, VECTORS>(
                simd,
                allowance / 2.0,
                #[inline(always)]
                |margin, a, b| simd.mul_add_e_f32s(a, b, margin),
            ),
            Kernel::Absolute => self.tiles::<S, ROWS, VECTORS>(
                simd,
                allowance,
                #[inline(always)]
                |margin, a, b| simd.sub_f32s(margin, simd.abs_f32s(simd.sub_f32s(a, b))),
            ),
        }
    }

    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "an iterator would move the tile out of registers"
    )]
    fn tiles<S: Simd, const ROWS: usize, const VECTORS: usize>(
        self,
        simd: S,
        start: f32,
        step: impl Fn(S::f32s, S::f32s, S::f32s) -> S::f32s,
    ) {
        let Self { a, b, passed, .. } = self;
        let columns = VECTORS * S::F32_LANES;
        let mut spilled = [Line([0.0; LANES]); ROWS];
        for first_row in (0..LANES / ROWS).map(|tile| tile * ROWS) {
            for first_column in (0..LANES / columns).map(|tile| tile * columns) {
                let mut tile = [[simd.splat_f32s(0.0); VECTORS]; ROWS];
                for (a, b) in a[1..].iter().zip(&b[1..]) {
                    let b: &[S::f32s] = cast_slice(&b.0[first_column..][..columns]);
                    for row in 0..ROWS {
                        let a = simd.splat_f32s(a.0[first_row + row]);
                        for vector in 0..VECTORS {
                            tile[row][vector] = step(tile[row][vector], a, b[vector]);
                        }
                    }
                }

                let biases: &[S::f32s] = cast_slice(&b[0].0[first_column..][..columns]);
                let mut best = simd.splat_f32s(-1.0);
                for row in 0..ROWS {
                    let own = simd.splat_f32s(start - a[0].0[first_row + row]);
                    let line: &mut [S::f32s] = cast_slice_mut(&mut spilled[row].0[..columns]);
                    for vector in 0..VECTORS {
                        let margin =
                            simd.add_f32s(tile[row][vector], simd.sub_f32s(own, biases[vector]));
                        best = simd.max_f32s(best, margin);
                        line[vector] = margin;
                    }
                }
                if simd.reduce_max_f32s(best) < 0.0 {
                    continue;
                }
                for (row, line) in (first_row..).zip(&spilled) {
                    let mut mask = 0u32;
                    for (lane, &margin) in line.0[..columns].iter().enumerate() {
                        mask |= u32::from(margin >= 0.0) << lane;
                    }
                    while mask != 0 {
                        passed.push((row as u8, first_column as u8 + mask.trailing_zeros() as u8));
                        mask &= mask - 1;
                    }
                }
            }
        }
    }
}
