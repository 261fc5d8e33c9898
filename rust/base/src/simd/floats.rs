//! Arithmetic on registers of float32, for kernels that must say what stays in which register.

use bytemuck::{Pod, cast_slice, pod_read_unaligned};

/// An instruction set. Its operations work lane by lane.
pub trait Floats: Copy {
    /// A register.
    type Vector: Pod;
    /// The numbers in a register.
    const LANES: usize = size_of::<Self::Vector>() / size_of::<f32>();

    /// Runs `work` compiled for this set, as [`vectorized`](super::vectorized) does.
    fn run<R>(self, work: impl FnOnce() -> R) -> R;
    /// Register number `index` of those that `values` would fill. Unlike a cast of the slice, this
    /// needs no check of alignment, which the compiler may leave in an inner loop.
    #[inline(always)]
    fn load(self, values: &[f32], index: usize) -> Self::Vector {
        pod_read_unaligned(cast_slice(&values[index * Self::LANES..][..Self::LANES]))
    }
    /// `value` in every lane.
    fn splat(self, value: f32) -> Self::Vector;
    /// a + b.
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// a - b.
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The greater of the two. The result for a NaN depends on the set.
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The absolute value.
    fn abs(self, a: Self::Vector) -> Self::Vector;
    /// c + a b. Whether the product is rounded depends on the set.
    fn add_product(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    /// c - a b. Whether the product is rounded depends on the set.
    fn sub_product(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
}

/// The registers of four numbers that every processor of its kind has, such as SSE2's or NEON's.
#[derive(Clone, Copy)]
pub struct Portable;
