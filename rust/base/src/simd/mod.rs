//! Picks vector instructions at run time, so that one binary serves every processor.

mod bytes;
mod floats;
#[cfg(not(target_arch = "x86_64"))]
mod non_x86;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::sync::LazyLock;

pub use bytes::byte_positions;
pub use floats::{Floats, Portable};
#[cfg(target_arch = "x86_64")]
pub use x86::{Avx2, Avx512};

use crate::Item;

/// How many requests ahead to prefetch.
pub const AHEAD: usize = 24;

/// An instruction set that this processor has.
#[derive(Clone, Copy)]
pub enum Arch {
    /// What every processor of its kind has, such as SSE2 or NEON.
    Portable,
    /// Registers of 256 bits.
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    /// Registers of 512 bits.
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

#[cfg(target_arch = "x86_64")]
impl Arch {
    /// AVX2, if this set includes it.
    #[inline(always)]
    pub fn avx2(self) -> Option<Avx2> {
        match self {
            Self::Portable => None,
            Self::Avx2(set) => Some(set),
            Self::Avx512(set) => Some(set.into()),
        }
    }
}

/// The widest instruction set available. `SIMCACHE_SIMD=off` or `avx2` forces a narrower one, which
/// gives the same results and is how the tests reach it.
#[inline]
pub fn arch() -> Arch {
    static ARCH: LazyLock<Arch> =
        LazyLock::new(|| match std::env::var("SIMCACHE_SIMD").as_deref() {
            Ok("off") => Arch::Portable,
            #[cfg(target_arch = "x86_64")]
            wanted => match (Avx512::detect(), Avx2::detect()) {
                (Some(set), _) if wanted != Ok("avx2") => Arch::Avx512(set),
                (_, Some(set)) => Arch::Avx2(set),
                _ => Arch::Portable,
            },
            #[cfg(not(target_arch = "x86_64"))]
            _ => Arch::Portable,
        });
    *ARCH
}

/// Runs `work` compiled for [`arch`]. The closure, and what it calls, must be `#[inline(always)]`.
/// The bound makes it `FnOnce`; any other closure is called through a shim that is not inlined.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    vectorized_for(
        #[inline(always)]
        |_| work(),
    )
}

/// The same for `work` that asks which instruction set its copy is compiled for.
#[inline(always)]
pub fn vectorized_for<R>(work: impl FnOnce(Arch) -> R) -> R {
    match arch() {
        Arch::Portable => work(Arch::Portable),
        #[cfg(target_arch = "x86_64")]
        Arch::Avx2(set) => set.run(
            #[inline(always)]
            move || work(Arch::Avx2(set)),
        ),
        #[cfg(target_arch = "x86_64")]
        Arch::Avx512(set) => set.run(
            #[inline(always)]
            move || work(Arch::Avx512(set)),
        ),
    }
}

/// [`vectorized`] without AVX-512, for a short loop between scalar ones. On some processors its
/// instructions slow the clock for longer than such a loop takes.
#[inline(always)]
pub fn lightly_vectorized<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(set) = arch().avx2() {
        return set.run(work);
    }
    Portable.run(work)
}

/// `f64::min` without its handling of NaN, which costs two more instructions.
#[inline(always)]
pub fn min<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// `f64::max` without its handling of NaN.
#[inline(always)]
pub fn max<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// Starts loading `values[index]` into the processor's cache. The index may be out of range.
#[inline(always)]
pub fn prefetch<T>(values: &[T], index: usize) {
    prefetch_address(values.as_ptr().wrapping_add(index).cast());
}

/// Starts loading what lies at any address.
///
/// A replay knows which requests come next. Prefetching for them halves the time of SIM-LRU on
/// lists that do not fit in the second-level cache, and takes a third off LRU's.
#[inline(always)]
#[cfg_attr(target_arch = "x86_64", allow(unsafe_code))]
pub fn prefetch_address(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, and SSE is part of every x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}

/// Prefetches the entry of `state` for the request [`AHEAD`] of the one at `position`.
#[inline(always)]
pub fn prefetch_ahead<T>(state: &[T], items: &[Item], position: usize) {
    if let Some(&item) = items.get(position + AHEAD) {
        prefetch(state, item as usize);
    }
}
