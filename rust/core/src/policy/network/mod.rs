//! Online policies for networks of caches.
