//! Readers of traces and catalogs.
