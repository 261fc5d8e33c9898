//! Arrays of sixteen numbers, which the compiler turns into SIMD vectors.
//!
//! The kernels give each candidate item a lane and never add across lanes in an order that the
//! hardware picks, so every vector width computes the same bits.

pub(crate) const LANES: usize = 16;

pub(crate) type Lanes = [f64; LANES];

/// Starts a cache line, so that no vector access straddles two.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Aligned<T>(pub T);

/// One bit per lane.
pub(crate) type Mask = u16;

/// Combines the lanes pairwise, in a tree of fixed shape.
#[inline(always)]
pub(crate) fn reduce(values: Lanes, combine: impl Fn(f64, f64) -> f64) -> f64 {
    // The steps are written out, because a loop over the widths is not reliably unrolled.
    let (mut eight, mut four) = ([0.0; 8], [0.0; 4]);
    for lane in 0..8 {
        eight[lane] = combine(values[lane], values[lane + 8]);
    }
    for lane in 0..4 {
        four[lane] = combine(eight[lane], eight[lane + 4]);
    }
    combine(combine(four[0], four[2]), combine(four[1], four[3]))
}

/// The lanes that pass `test`.
#[inline(always)]
pub(crate) fn mask(test: impl Fn(usize) -> bool) -> Mask {
    // The bits are added up as floats. With integers, compilers turn the choice into shifts and
    // handle one lane at a time.
    let mut bits = [0.0; LANES];
    for (lane, bit) in bits.iter_mut().enumerate() {
        *bit = if test(lane) { f64::from(1 << lane) } else { 0.0 };
    }
    reduce(bits, |a, b| a + b) as Mask
}

/// The lanes set in `mask`, lowest first.
#[inline(always)]
pub(crate) fn ones(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// Cuts `values` into groups of lanes, filling the last with `padding`.
pub(crate) fn grouped(values: impl ExactSizeIterator<Item = f64>, padding: f64) -> Vec<Lanes> {
    let mut groups = vec![[padding; LANES]; values.len().div_ceil(LANES)];
    for (slot, value) in groups.as_flattened_mut().iter_mut().zip(values) {
        *slot = value;
    }
    groups
}
