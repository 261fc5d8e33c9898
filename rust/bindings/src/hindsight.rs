//! The cache that knows the future.

use pyo3::prelude::*;
use simcache::hindsight::{Hindsight, Options};

use crate::catalog::Catalog;
use crate::work::Work;
use crate::workload::Chunk;

/// The requests, the hits of a schedule, and the most hits of any. `cache` is a capacity and a radius.
#[pyfunction]
pub fn hindsight(
    py: Python<'_>,
    cache: (Option<u64>, Option<f64>),
    chunk: Chunk<'_>,
    catalog: Option<&Catalog>,
    warmup: u64,
    effort: u64,
    work: &Work,
) -> PyResult<(u64, u64, u64)> {
    let options = Options { capacity: cache.0, radius: cache.1, warmup, effort };
    let (trace, catalog) = (chunk.batch()?, catalog.map(|catalog| &*catalog.0));
    let Hindsight { requests, hits, most_hits } =
        work.run(py, |control| simcache::hindsight::hindsight(&trace, catalog, &options, control))?;
    Ok((requests, hits, most_hits))
}
