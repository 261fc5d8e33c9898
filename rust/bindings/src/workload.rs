//! Traces on their way in, and generated ones on their way out.

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use simcache::workload::{self, Batch, Columns};

use crate::work::Work;

/// A trace's columns, borrowed: keys, times, sizes, versions and nodes.
#[derive(FromPyObject)]
pub struct Chunk<'py>(
    PyReadonlyArray1<'py, u64>,
    Option<PyReadonlyArray1<'py, f64>>,
    Option<PyReadonlyArray1<'py, u64>>,
    Option<PyReadonlyArray1<'py, u32>>,
    Option<PyReadonlyArray1<'py, u32>>,
);

impl Chunk<'_> {
    pub fn batch(&self) -> PyResult<Batch<'_>> {
        let Self(keys, times, sizes, versions, nodes) = self;
        let columns = Columns {
            times: times.as_ref().map(|column| column.as_slice()).transpose()?,
            sizes: sizes.as_ref().map(|column| column.as_slice()).transpose()?,
            versions: versions.as_ref().map(|column| column.as_slice()).transpose()?,
            nodes: nodes.as_ref().map(|column| column.as_slice()).transpose()?,
        };
        Ok(Batch { keys: keys.as_slice()?, columns })
    }
}

#[pyfunction]
pub fn generate(
    py: Python<'_>,
    popularity: PyReadonlyArray1<'_, f64>,
    seed: u64,
    mut keys: PyReadwriteArray1<'_, u64>,
    work: &Work,
) -> PyResult<()> {
    let (popularity, keys) = (popularity.as_slice()?, keys.as_slice_mut()?);
    work.run(py, |control| workload::generate(popularity, seed, keys, control))
}
