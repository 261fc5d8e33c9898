//! Analytic models of LRU and of similarity caches.

use pyo3::prelude::*;

#[pymodule(submodule)]
pub mod models {}
