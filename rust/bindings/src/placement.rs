//! Static placement, and policies for networks.

use pyo3::prelude::*;

#[pymodule(submodule)]
pub mod placement {}
