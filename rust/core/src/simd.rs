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
