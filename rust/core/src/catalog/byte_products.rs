//! Exact dot products of unsigned bytes below 128 with signed bytes of less than 64 in size.
//!
//! On x86 one instruction multiplies such bytes and adds them in pairs, and two of its results can
//! be added without leaving 16 bits. A tile of pairs is then multiplied 1.5 to 2 times as fast as in
//! float32. Compilers do not find that instruction, so it is named here. Other processors get plain
//! loops with the same results.

use crate::simd::{self, Arch};

/// The length of a row must be a multiple of this.
pub(super) const PADDING: usize = 32;
/// Signed rows per panel.
pub(super) const COLUMNS: usize = 32;
/// Unsigned rows that are multiplied by a panel at once.
pub(super) const ROWS: usize = 4;

/// Four consecutive coordinates of each of a panel's rows.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Quads(pub [[i8; 4]; COLUMNS]);

/// Writes the products of each of `rows` with the rows of `panel` to every `stride`th entry of
/// `out`. The number of rows must be a multiple of [`ROWS`].
pub(super) fn multiply(rows: &[&[u8]], panel: &[Quads], out: &mut [[i32; COLUMNS]], stride: usize) {
    match simd::arch() {
        #[cfg(target_arch = "x86_64")]
        Arch::Avx512(set) => x86::multiply_512(set, rows, panel, out, stride),
        #[cfg(target_arch = "x86_64")]
        Arch::Avx2(set) => x86::multiply_256(set, rows, panel, out, stride),
        _ => (0..).zip(rows).for_each(|(at, row)| out[at * stride] = plain_products(row, panel)),
    }
}

/// The product of two rows, for use within [`simd::lightly_vectorized`].
#[inline(always)]
pub(super) fn dot(arch: Arch, unsigned: &[u8], signed: &[i8]) -> i32 {
    match arch {
        #[cfg(target_arch = "x86_64")]
        Arch::Avx512(set) => x86::dot(set.into(), unsigned, signed),
        #[cfg(target_arch = "x86_64")]
        Arch::Avx2(set) => x86::dot(set, unsigned, signed),
        _ => unsigned.iter().zip(signed).map(|(&a, &b)| i32::from(a) * i32::from(b)).sum(),
    }
}

fn plain_products(row: &[u8], panel: &[Quads]) -> [i32; COLUMNS] {
    let mut sums = [[0; 4]; COLUMNS];
    // Four products fit in 16 bits, where vector instructions do twice as many at once.
    for (own, lines) in row.as_chunks::<4>().0.chunks(4).zip(panel.chunks(4)) {
        let mut short = [[0i16; 4]; COLUMNS];
        for (own, line) in own.iter().zip(lines) {
            for (short, other) in short.iter_mut().zip(&line.0) {
                (0..4).for_each(|at| short[at] += i16::from(own[at]) * i16::from(other[at]));
            }
        }
        let pairs = sums.as_flattened_mut().iter_mut().zip(short.as_flattened());
        pairs.for_each(|(sum, &short)| *sum += i32::from(short));
    }
    sums.map(|parts| parts.iter().sum())
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256i, __m512i};

    use bytemuck::{cast, cast_slice, pod_read_unaligned};

    use super::{COLUMNS, Quads, ROWS};
    use crate::simd::{Avx2, Avx512, Floats};

    /// Defines [`super::multiply`] for registers of `$lanes` sums.
    macro_rules! define_multiply {
        ($name:ident, $set:ty, $register:ty, $lanes:literal) => {
            pub fn $name(
                set: $set,
                rows: &[&[u8]],
                panel: &[Quads],
                out: &mut [[i32; COLUMNS]],
                stride: usize,
            ) {
                /// The products of `rows` with two registers' worth of columns, from `first` on.
                #[inline(always)]
                fn tile(
                    set: $set,
                    rows: &[&[u8]; ROWS],
                    panel: &[Quads],
                    first: usize,
                ) -> [[$register; 2]; ROWS] {
                    let lines = panel.as_chunks::<2>().0;
                    let mut own: [&[[[u8; 4]; 2]]; ROWS] = [&[]; ROWS];
                    for row in 0..ROWS {
                        own[row] = &rows[row].as_chunks().0.as_chunks().0[..lines.len()];
                    }
                    let mut tile = [[cast([0i32; $lanes]); 2]; ROWS];
                    for (at, pair) in lines.iter().enumerate() {
                        for half in 0..2 {
                            let columns = first + half * $lanes..first + (half + 1) * $lanes;
                            let a = pod_read_unaligned(cast_slice(&pair[0].0[columns.clone()]));
                            let b = pod_read_unaligned(cast_slice(&pair[1].0[columns]));
                            for row in 0..ROWS {
                                let (x, y): (u32, u32) =
                                    (cast(own[row][at][0]), cast(own[row][at][1]));
                                let xa = set.byte_products(cast([x; $lanes]), a);
                                let yb = set.byte_products(cast([y; $lanes]), b);
                                let products = set.add_i16(xa, yb);
                                tile[row][half] = set.add_pairs(tile[row][half], products);
                            }
                        }
                    }
                    tile
                }

                set.run(
                    #[inline(always)]
                    || {
                        for (index, rows) in rows.as_chunks::<ROWS>().0.iter().enumerate() {
                            for first in (0..COLUMNS).step_by(2 * $lanes) {
                                for (row, sums) in tile(set, rows, panel, first).iter().enumerate()
                                {
                                    let out = &mut out[(index * ROWS + row) * stride][first..];
                                    out[..2 * $lanes].copy_from_slice(cast_slice(sums));
                                }
                            }
                        }
                    },
                );
            }
        };
    }

    define_multiply!(multiply_512, Avx512, __m512i, 16);
    define_multiply!(multiply_256, Avx2, __m256i, 8);

    #[inline(always)]
    pub fn dot(set: Avx2, unsigned: &[u8], signed: &[i8]) -> i32 {
        let mut sums = cast([0i32; 8]);
        for (&a, &b) in unsigned.as_chunks::<32>().0.iter().zip(signed.as_chunks::<32>().0) {
            sums = set.add_pairs(sums, set.byte_products(cast(a), cast(b)));
        }
        cast::<_, [i32; 8]>(sums).iter().sum()
    }

    #[test]
    fn every_instruction_set_agrees_at_the_extremes() {
        let row: Vec<u8> = (0..64).map(|at| if at < 40 { 127 } else { at }).collect();
        let value = |line: usize, column: usize| [63, -63, (line + column) as i8][column % 3];
        let quads = |line| Quads(std::array::from_fn(|column| [value(line, column); 4]));
        let panel: Vec<Quads> = (0..16).map(quads).collect();
        let column = |column| -> Vec<i8> { panel.iter().flat_map(|it| it.0[column]).collect() };
        let plain = |at| super::dot(super::Arch::Portable, &row, &column(at));
        let expected = [std::array::from_fn(plain); ROWS];

        assert_eq!(super::plain_products(&row, &panel), expected[0]);
        if let Some(set) = Avx2::detect() {
            let mut out = [[0; COLUMNS]; ROWS];
            multiply_256(set, &[&row[..]; ROWS], &panel, &mut out, 1);
            assert_eq!(out, expected);
            assert_eq!(std::array::from_fn(|at| dot(set, &row, &column(at))), expected[0]);
        }
        if let Some(set) = Avx512::detect() {
            let mut out = [[0; COLUMNS]; ROWS];
            multiply_512(set, &[&row[..]; ROWS], &panel, &mut out, 1);
            assert_eq!(out, expected);
        }
    }
}
