//! List-based and layered caches, and Markovian arrivals.

use pyo3::prelude::*;

#[pymodule(submodule)]
pub mod lists {}
