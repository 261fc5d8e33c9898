//! Readers of traces and catalogs, and the numbering of keys that are text.

mod names;
mod options;
mod readers;

use pyo3::prelude::*;

#[pymodule(submodule)]
pub mod files {
    #[pymodule_export]
    use super::{
        names::{Dictionary, Names, Translator},
        options::{Header, Options},
        readers::{Reader, Source, read_annotations, read_items, read_requests, seconds},
    };

    #[pymodule_export]
    const MAX_FIELDS: usize = simcache::files::MAX_FIELDS;
    #[pymodule_export]
    const MAX_DIMENSIONS: usize = simcache::files::MAX_DIMENSIONS;
}
