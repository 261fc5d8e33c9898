//! `simcache._native`: converts arguments, releases the GIL and translates errors. Nothing else.
//!
//! The Python package checks types and makes arrays contiguous before it calls in.

#[cfg(target_os = "linux")]
mod allocator;
mod arrays;
mod errors;
mod work;

mod catalog;
mod eviction;
mod files;
mod hindsight;
mod lists;
mod models;
mod placement;
mod policy;
mod replay;
mod workload;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use super::*;

    #[pymodule_export]
    use crate::{
        catalog::Catalog,
        errors::InputError,
        hindsight::hindsight,
        policy::{Policy, belady, cache},
        replay::{Options, Simulator, sweep},
        work::Work,
        workload::generate,
    };

    #[pymodule_export]
    use crate::{files::files, lists::lists, models::models, placement::placement};

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))?;
        // Python finds the submodules of an extension only if they are registered.
        let modules = module.py().import("sys")?.getattr("modules")?;
        for name in ["files", "lists", "models", "placement"] {
            modules.set_item(format!("simcache._native.{name}"), module.getattr(name)?)?;
        }
        Ok(())
    }
}
