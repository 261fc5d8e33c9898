//! Traces on their way in, and generated ones on their way out.

use numpy::{Element, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use simcache::workload::{self, Batch, Columns};

use crate::work::Work;

/// A trace's columns, borrowed: keys, times, sizes, versions, nodes, ops, scopes and costs.
#[derive(FromPyObject)]
pub struct Chunk<'py>(
    PyReadonlyArray1<'py, u64>,
    Option<PyReadonlyArray1<'py, f64>>,
    Option<PyReadonlyArray1<'py, u64>>,
    Option<PyReadonlyArray1<'py, u32>>,
    Option<PyReadonlyArray1<'py, u32>>,
    Option<PyReadonlyArray1<'py, u8>>,
    Option<PyReadonlyArray1<'py, u64>>,
    Option<PyReadonlyArray1<'py, f64>>,
);

impl Chunk<'_> {
    pub fn batch(&self) -> PyResult<Batch<'_>> {
        fn slice<'a, T: Element>(
            column: &'a Option<PyReadonlyArray1<'_, T>>,
        ) -> PyResult<Option<&'a [T]>> {
            Ok(column.as_ref().map(|column| column.as_slice()).transpose()?)
        }

        let Self(keys, times, sizes, versions, nodes, ops, scopes, costs) = self;
        let columns = Columns {
            times: slice(times)?,
            sizes: slice(sizes)?,
            versions: slice(versions)?,
            nodes: slice(nodes)?,
            ops: slice(ops)?,
            scopes: slice(scopes)?,
            costs: slice(costs)?,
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
