//! The model of Layered LRU.
