//! Picks vector instructions at run time, so that one binary serves every processor.

use std::sync::LazyLock;

use pulp::Arch;

use crate::Item;

/// How many requests ahead to prefetch.
pub(crate) const AHEAD: usize = 24;

/// The widest instruction set available. `SIMCACHE_SIMD=off` forces the portable path, which
/// gives the same results and is how the tests reach it.
#[inline]
pub(crate) fn arch() -> Arch {
    static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("SIMCACHE_SIMD") {
        Ok(value) if value == "off" => Arch::Scalar,
        _ => Arch::new(),
    });
    *ARCH
}

/// Runs `work` compiled for [`arch`]. The closure, and what it calls, must be `#[inline(always)]`.
/// The bound makes it `FnOnce`; any other closure is called through a shim that is not inlined.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    arch().dispatch(work)
}

/// The same without AVX-512, for a short loop between scalar ones. On some processors its
/// instructions slow the clock for longer than such a loop takes.
#[inline(always)]
pub(crate) fn lightly_vectorized<R>(work: impl FnOnce() -> R) -> R {
    match arch() {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V4(wide) => Arch::V3(*wide).dispatch(work),
        arch => arch.dispatch(work),
    }
}

/// `f64::min` without its handling of NaN, which costs two more instructions.
#[inline(always)]
pub(crate) fn min<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// `f64::max` without its handling of NaN.
#[inline(always)]
pub(crate) fn max<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// Starts loading `values[index]` into the processor's cache. The index may be out of range.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T], index: usize) {
    prefetch_address(values.as_ptr().wrapping_add(index).cast());
}

/// Starts loading what lies at any address.
///
/// A replay knows which requests come next. Prefetching for them halves the time of SIM-LRU on
/// lists that do not fit in the second-level cache, and takes a third off LRU's.
#[inline(always)]
#[cfg_attr(target_arch = "x86_64", allow(unsafe_code))]
pub(crate) fn prefetch_address(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, and SSE is part of every x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}

/// Prefetches the entry of `state` for the request [`AHEAD`] of the one at `position`.
#[inline(always)]
pub(crate) fn prefetch_ahead<T>(state: &[T], items: &[Item], position: usize) {
    if let Some(&item) = items.get(position + AHEAD) {
        prefetch(state, item as usize);
    }
}
