//! Networks of caches.
