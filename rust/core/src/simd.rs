//! Picks vector instructions at run time, so that one binary serves every processor.

use std::sync::LazyLock;

use pulp::Arch;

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

/// Runs `work`, which must be marked `#[inline(always)]`, compiled for that instruction set. The
/// bound matters: a closure that only borrows would otherwise be called through a portable shim.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    arch().dispatch(work)
}
