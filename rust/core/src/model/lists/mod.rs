//! Models of LRU(m) and h-LRU.
