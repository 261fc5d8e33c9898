//! The filter's inner loops: sketching rows, and finding the pairs of two panels that may be near.
//!
//! A panel holds [`LANES`] sketches side by side, one coordinate per line, so a tile of pairs is
//! accumulated in vector registers as in a matrix product. Each pair ends with a margin, and passes
//! if that is not negative. Few pass, so a whole tile is usually dismissed by one comparison.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::simd::{self, Arch, Floats, Portable};

/// Sketches per panel.
pub(crate) const LANES: usize = 32;

/// One coordinate of a panel's sketches.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Line(pub [f32; LANES]);

impl Line {
    const ZERO: Self = Self([0.0; LANES]);
}

impl FromIterator<f32> for Line {
    /// Pads with zeros.
    fn from_iter<I: IntoIterator<Item = f32>>(values: I) -> Self {
        let mut line = Self::ZERO;
        line.0.iter_mut().zip(values).for_each(|(lane, value)| *lane = value);
        line
    }
}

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
            self.lines.extend((1..self.height).map(|_| Line::ZERO));
        }
    }

    /// The number of panels.
    pub fn len(&self) -> usize {
        self.lines.len() / self.height
    }

    pub fn panel(&self, index: usize) -> &[Line] {
        &self.lines[index * self.height..][..self.height]
    }

    pub fn panels_mut(&mut self) -> impl Iterator<Item = &mut [Line]> {
        self.lines.chunks_mut(self.height)
    }

    pub fn clear(&mut self, column: usize) {
        self.lines[column / LANES * self.height].0[column % LANES] = f32::INFINITY;
    }

    pub fn copy_column(&mut self, column: usize, source: &Self, from: usize) {
        let lines = &mut self.lines[column / LANES * self.height..];
        for (line, source) in lines.iter_mut().zip(source.panel(from / LANES)) {
            line.0[column % LANES] = source.0[from % LANES];
        }
    }
}

/// Fills `lines` with the leading coordinates of [`LANES`] rows of `length`.
#[inline]
pub(super) fn transpose(rows: &[f32], length: usize, lines: &mut [Line]) {
    for (lane, row) in (0..LANES).zip(rows.chunks(length)) {
        lines.iter_mut().zip(row).for_each(|(line, &value)| line.0[lane] = value);
    }
}

/// Fills `lines` with the coordinates of [`LANES`] rows along `directions`, which are laid out as
/// panels without biases.
///
/// At this size, a general matrix product would spend half its time repacking the two sides.
pub(super) fn project(rows: &[f32], directions: &[Line], lines: &mut [Line]) {
    for (directions, lines) in directions.chunks(rows.len() / LANES).zip(lines.chunks_mut(LANES)) {
        in_tiles(Projection { rows, directions, lines });
    }
}

/// How the gap between two sketches is measured.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kernel {
    /// The squared L2 norm, by way of a dot product.
    Products,
    /// The same as a sum of squares, which is more work but has no cancellation.
    Squares,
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
    /// Sets each column's bias: the part of a pair's margin that depends on it alone, negated. An
    /// empty column has a slack of minus infinity.
    pub(super) fn set_biases(self, panel: &mut [Line], slacks: [f32; LANES]) {
        panel[0] = Line(match self.kernel {
            Kernel::Products => {
                let add = |sums: [f32; LANES], Line(line): &Line| {
                    std::array::from_fn(|lane| sums[lane] + line[lane] * line[lane])
                };
                let squares = panel[1..].iter().fold([0.0; LANES], add);
                std::array::from_fn(|lane| (squares[lane] - slacks[lane]) / 2.0)
            }
            Kernel::Squares | Kernel::Absolute => slacks.map(|slack| -slack),
        });
    }

    /// Appends `(column of a, column of b)` for each pair of the two panels that passes.
    pub fn pairs(self, a: &[Line], b: &[Line], passed: &mut Vec<(u8, u8)>) {
        in_tiles(Comparison { filter: self, a, b, passed });
    }
}

/// Work that is done in tiles of `ROWS` by `VECTORS` registers.
trait Tiles {
    fn run<S: Floats, const ROWS: usize, const VECTORS: usize>(self, simd: S);
}

/// Does `work` with the largest tile that stays in the processor's registers.
fn in_tiles(work: impl Tiles) {
    match simd::arch() {
        // ARM64 has 32 registers, as AVX-512 does, and the others have 16.
        #[cfg(target_arch = "aarch64")]
        Arch::Portable => work.run::<_, 8, 2>(Portable),
        #[cfg(not(target_arch = "aarch64"))]
        Arch::Portable => work.run::<_, 4, 2>(Portable),
        #[cfg(target_arch = "x86_64")]
        Arch::Avx2(set) => set.run(
            #[inline(always)]
            || work.run::<_, 4, 2>(set),
        ),
        #[cfg(target_arch = "x86_64")]
        Arch::Avx512(set) => set.run(
            #[inline(always)]
            || work.run::<_, 8, 2>(set),
        ),
    }
}

/// Folds `step` over the `lines`, from `first_column` on, and each row's `value(line, row)`.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "an iterator would move the tile out of registers")]
fn accumulate<S: Floats, const ROWS: usize, const VECTORS: usize>(
    simd: S,
    lines: &[Line],
    first_column: usize,
    value: impl Fn(usize, usize) -> f32,
    step: impl Fn(S::Vector, S::Vector, S::Vector) -> S::Vector,
) -> [[S::Vector; VECTORS]; ROWS] {
    let mut tile = [[simd.splat(0.0); VECTORS]; ROWS];
    for line in 0..lines.len() {
        let columns = &lines[line].0[first_column..][..VECTORS * S::LANES];
        for row in 0..ROWS {
            let own = simd.splat(value(line, row));
            for vector in 0..VECTORS {
                tile[row][vector] = step(tile[row][vector], own, simd.load(columns, vector));
            }
        }
    }
    tile
}

struct Projection<'a> {
    rows: &'a [f32],
    directions: &'a [Line],
    lines: &'a mut [Line],
}

impl Tiles for Projection<'_> {
    #[inline(always)]
    fn run<S: Floats, const ROWS: usize, const VECTORS: usize>(self, simd: S) {
        let Self { rows, directions, lines } = self;
        let (length, columns) = (directions.len(), VECTORS * S::LANES);
        for first_row in (0..LANES / ROWS).map(|tile| tile * ROWS) {
            let mut own = [rows; ROWS];
            for (row, own) in own.iter_mut().enumerate() {
                *own = &rows[(first_row + row) * length..][..length];
            }
            for (index, lines) in lines.chunks_mut(columns).enumerate() {
                let tile = accumulate::<S, ROWS, VECTORS>(
                    simd,
                    directions,
                    index * columns,
                    #[inline(always)]
                    |line, row| own[row][line],
                    #[inline(always)]
                    |sum, a, b| simd.add_product(a, b, sum),
                );
                let mut spilled = [Line::ZERO; ROWS];
                for (line, sums) in spilled.iter_mut().zip(tile) {
                    cast_slice_mut(&mut line.0[..columns]).copy_from_slice(&sums);
                }
                for (column, line) in (0..LANES).zip(lines) {
                    for (row, sums) in spilled.iter().enumerate() {
                        line.0[first_row + row] = sums.0[column];
                    }
                }
            }
        }
    }
}

struct Comparison<'a> {
    filter: Filter,
    a: &'a [Line],
    b: &'a [Line],
    passed: &'a mut Vec<(u8, u8)>,
}

impl Tiles for Comparison<'_> {
    #[inline(always)]
    fn run<S: Floats, const ROWS: usize, const VECTORS: usize>(self, simd: S) {
        let allowance = self.filter.allowance;
        match self.filter.kernel {
            Kernel::Products => self.compare::<S, ROWS, VECTORS>(
                simd,
                allowance / 2.0,
                #[inline(always)]
                |margin, a, b| simd.add_product(a, b, margin),
            ),
            Kernel::Squares => self.compare::<S, ROWS, VECTORS>(
                simd,
                allowance,
                #[inline(always)]
                |margin, a, b| {
                    let gap = simd.sub(a, b);
                    simd.sub_product(gap, gap, margin)
                },
            ),
            Kernel::Absolute => self.compare::<S, ROWS, VECTORS>(
                simd,
                allowance,
                #[inline(always)]
                |margin, a, b| simd.sub(margin, simd.abs(simd.sub(a, b))),
            ),
        }
    }
}

impl Comparison<'_> {
    #[inline(always)]
    fn compare<S: Floats, const ROWS: usize, const VECTORS: usize>(
        self,
        simd: S,
        start: f32,
        step: impl Fn(S::Vector, S::Vector, S::Vector) -> S::Vector + Copy,
    ) {
        let Self { a, b, passed, .. } = self;
        let (own, columns) = (&a[1..b.len()], VECTORS * S::LANES);
        let mut spilled = [Line::ZERO; ROWS];
        for first_row in (0..LANES / ROWS).map(|tile| tile * ROWS) {
            for first_column in (0..LANES / columns).map(|tile| tile * columns) {
                let tile = accumulate::<S, ROWS, VECTORS>(
                    simd,
                    &b[1..],
                    first_column,
                    #[inline(always)]
                    |line, row| own[line].0[first_row + row],
                    step,
                );
                let biases = &b[0].0[first_column..][..columns];
                let mut best = simd.splat(-1.0);
                for row in 0..ROWS {
                    let own = simd.splat(start - a[0].0[first_row + row]);
                    let line: &mut [S::Vector] = cast_slice_mut(&mut spilled[row].0[..columns]);
                    for vector in 0..VECTORS {
                        let bias = simd.load(biases, vector);
                        let margin = simd.add(tile[row][vector], simd.sub(own, bias));
                        best = simd.max(best, margin);
                        line[vector] = margin;
                    }
                }
                if cast_slice(&[best]).iter().fold(true, |all, &lane: &f32| all & (lane < 0.0)) {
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
