//! Arithmetic on registers of float32, for kernels that must say what stays in which register.

use bytemuck::Pod;

/// An instruction set. Its operations work lane by lane.
pub trait Floats: Copy {
    /// A register.
    type Vector: Pod;
    /// The numbers in a register.
    const LANES: usize = size_of::<Self::Vector>() / size_of::<f32>();

    /// Runs `work` compiled for this set, as [`vectorized`](super::vectorized) does.
    fn run<R>(self, work: impl FnOnce() -> R) -> R;
    /// `value` in every lane.
    fn splat(self, value: f32) -> Self::Vector;
    /// a + b.
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// a - b.
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The greater of the two, or `b` if either is NaN.
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The absolute value.
    fn abs(self, a: Self::Vector) -> Self::Vector;
    /// c + a b. Whether the product is rounded depends on the set.
    fn add_product(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    /// c - a b. Whether the product is rounded depends on the set.
    fn sub_product(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
}

/// Plain arithmetic, one number at a time, which the compiler vectorises where it can.
#[derive(Clone, Copy)]
pub struct Portable;

impl Floats for Portable {
    type Vector = f32;

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(self, value: f32) -> f32 {
        value
    }

    #[inline(always)]
    fn add(self, a: f32, b: f32) -> f32 {
        a + b
    }

    #[inline(always)]
    fn sub(self, a: f32, b: f32) -> f32 {
        a - b
    }

    #[inline(always)]
    fn max(self, a: f32, b: f32) -> f32 {
        super::max(a, b)
    }

    #[inline(always)]
    fn abs(self, a: f32) -> f32 {
        a.abs()
    }

    #[inline(always)]
    fn add_product(self, a: f32, b: f32, c: f32) -> f32 {
        // Every ARM64 processor has a fused instruction. Elsewhere `mul_add` may call a library.
        if cfg!(target_arch = "aarch64") { a.mul_add(b, c) } else { c + a * b }
    }

    #[inline(always)]
    fn sub_product(self, a: f32, b: f32, c: f32) -> f32 {
        self.add_product(-a, b, c)
    }
}
