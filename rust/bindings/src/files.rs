//! Readers of traces and catalogs.

use pyo3::prelude::*;

#[pymodule(submodule)]
pub mod files {}
