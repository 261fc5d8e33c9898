//! Safe forms of the SSE2, AVX2 and AVX-512 instructions that the kernels name.
//!
//! A value of [`Avx2`] or [`Avx512`] proves that the processor has that set, since only `detect`
//! makes one. SSE2 is part of every x86-64. No instruction here touches memory, so none needs more.
//!
//! The crates `pulp` and `wide` offer the same for thousands of instructions, at the same speed.
//! With their dependencies they take 32 s of processor time to build, and this module under one.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{Floats, Portable};

/// Defines methods that each are one instruction of the set that `Self` proves.
macro_rules! instructions {
    ($($(#[$doc:meta])* $vis:vis fn $name:ident($($arg:ident: $type:ty),*) -> $out:ty = $call:expr;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        $vis fn $name(self, $($arg: $type),*) -> $out {
            // SAFETY: `self` proves that the processor has the instruction.
            unsafe { $call }
        }
    )*};
}

/// Defines an instruction set: its detection, and its registers of floats, from its intrinsics.
macro_rules! instruction_set {
    (
        $(#[$doc:meta])* $set:ident: $vector:ty, [$($feature:tt),*],
        $splat:ident $add:ident $sub:ident $max:ident $andnot:ident $fmadd:ident $fnmadd:ident
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $set(());

        impl $set {
            /// The proof, if the processor has this set.
            pub fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&*).then_some(Self(()))
            }
        }

        impl Floats for $set {
            type Vector = $vector;

            #[inline(always)]
            fn run<R>(self, work: impl FnOnce() -> R) -> R {
                #[inline]
                $(#[target_feature(enable = $feature)])*
                fn with_features<R>(work: impl FnOnce() -> R) -> R {
                    work()
                }
                // SAFETY: `detect` has found these very features.
                unsafe { with_features(work) }
            }

            instructions! {
                fn splat(value: f32) -> $vector = $splat(value);
                fn add(a: $vector, b: $vector) -> $vector = $add(a, b);
                fn sub(a: $vector, b: $vector) -> $vector = $sub(a, b);
                fn max(a: $vector, b: $vector) -> $vector = $max(a, b);
                fn abs(a: $vector) -> $vector = $andnot($splat(-0.0), a);
                fn add_product(a: $vector, b: $vector, c: $vector) -> $vector = $fmadd(a, b, c);
                fn sub_product(a: $vector, b: $vector, c: $vector) -> $vector = $fnmadd(a, b, c);
            }
        }
    };
}

instruction_set! {
    /// AVX2, with the other instructions of level x86-64-v3.
    Avx2: __m256, ["avx2", "bmi1", "bmi2", "f16c", "fma", "lzcnt", "popcnt"],
    _mm256_set1_ps _mm256_add_ps _mm256_sub_ps _mm256_max_ps _mm256_andnot_ps
    _mm256_fmadd_ps _mm256_fnmadd_ps
}

instruction_set! {
    /// AVX-512, as in level x86-64-v4. It includes every feature of [`Avx2`].
    Avx512: __m512,
    [
        "avx2", "bmi1", "bmi2", "f16c", "fma", "lzcnt", "popcnt",
        "avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"
    ],
    _mm512_set1_ps _mm512_add_ps _mm512_sub_ps _mm512_max_ps _mm512_andnot_ps
    _mm512_fmadd_ps _mm512_fnmadd_ps
}

impl Floats for Portable {
    type Vector = __m128;

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    instructions! {
        fn splat(value: f32) -> __m128 = _mm_set1_ps(value);
        fn add(a: __m128, b: __m128) -> __m128 = _mm_add_ps(a, b);
        fn sub(a: __m128, b: __m128) -> __m128 = _mm_sub_ps(a, b);
        fn max(a: __m128, b: __m128) -> __m128 = _mm_max_ps(a, b);
        fn abs(a: __m128) -> __m128 = _mm_andnot_ps(_mm_set1_ps(-0.0), a);
        fn add_product(a: __m128, b: __m128, c: __m128) -> __m128 = _mm_add_ps(c, _mm_mul_ps(a, b));
        fn sub_product(a: __m128, b: __m128, c: __m128) -> __m128 = _mm_sub_ps(c, _mm_mul_ps(a, b));
    }
}

impl From<Avx512> for Avx2 {
    #[inline(always)]
    fn from(_: Avx512) -> Self {
        Self(())
    }
}

impl Avx2 {
    instructions! {
        /// Multiplies unsigned by signed bytes, and adds adjacent products into 16 bits.
        pub fn byte_products(a: __m256i, b: __m256i) -> __m256i = _mm256_maddubs_epi16(a, b);
        /// Adds 16-bit lanes.
        pub fn add_i16(a: __m256i, b: __m256i) -> __m256i = _mm256_add_epi16(a, b);
        /// Adds adjacent 16-bit lanes of `a` to the 32-bit lanes of `sums`.
        pub fn add_pairs(sums: __m256i, a: __m256i) -> __m256i =
            _mm256_add_epi32(sums, _mm256_madd_epi16(a, _mm256_set1_epi16(1)));
        /// Converts float16 to float32.
        pub fn widen(halves: __m128i) -> __m256 = _mm256_cvtph_ps(halves);
    }
}

impl Avx512 {
    instructions! {
        /// Multiplies unsigned by signed bytes, and adds adjacent products into 16 bits.
        pub fn byte_products(a: __m512i, b: __m512i) -> __m512i = _mm512_maddubs_epi16(a, b);
        /// Adds 16-bit lanes.
        pub fn add_i16(a: __m512i, b: __m512i) -> __m512i = _mm512_add_epi16(a, b);
        /// Adds adjacent 16-bit lanes of `a` to the 32-bit lanes of `sums`.
        pub fn add_pairs(sums: __m512i, a: __m512i) -> __m512i =
            _mm512_add_epi32(sums, _mm512_madd_epi16(a, _mm512_set1_epi16(1)));
    }
}

/// A bit for each of the bytes that equals `byte`.
#[inline(always)]
pub(super) fn equal_bytes(bytes: [u8; 16], byte: u8) -> u16 {
    let bytes = bytemuck::cast(bytes);
    // SAFETY: SSE2 is part of every x86-64.
    unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte as i8))) as u16 }
}
