//! Static allocation of layered items.
