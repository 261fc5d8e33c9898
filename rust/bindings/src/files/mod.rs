//! Readers of traces and catalogs, and the numbering of keys that are text.

mod cells;
mod names;
mod options;
mod readers;

use pyo3::prelude::*;

#[pymodule(submodule)]
pub mod files {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        cells::{ops, seconds, vectors},
        names::{Dictionary, Distinct, Names, Translator},
        options::{Options, Plan},
        readers::{Reader, Source, read_items},
    };

    #[pymodule_export]
    const MAX_COUNT: u64 = simcache::files::MAX_COUNT;
    #[pymodule_export]
    const MAX_FIELDS: usize = simcache::files::MAX_FIELDS;
    #[pymodule_export]
    const MAX_DIMENSIONS: usize = simcache::files::MAX_DIMENSIONS;
    #[pymodule_export]
    const SAME_ROW: u32 = simcache::files::Faults::SAME_ROW;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module
            .add("ROLES", Vec::from_iter(simcache::files::Role::all().map(|role| role.name())))?;
        module.add("MISSING", simcache::files::MISSING)
    }
}
