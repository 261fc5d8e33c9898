//! The replay driver.

use std::num::NonZeroU64;

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use simcache::replay::{self, Job, Run};

use crate::catalog::Catalog;
use crate::errors::OrRaise;
use crate::policy::Policy;
use crate::work::Work;
use crate::workload::Chunk;

/// Policies with their seeds.
type Jobs = Vec<(Py<Policy>, u64)>;

#[pyclass(frozen, module = "simcache._native")]
pub struct Options(replay::Options);

#[pymethods]
impl Options {
    #[new]
    fn new(
        catalog: Option<&Catalog>,
        warmup: u64,
        record: bool,
        window: Option<NonZeroU64>,
        search: &str,
    ) -> PyResult<Self> {
        let (catalog, search) =
            (catalog.map(|catalog| catalog.0.clone()), search.parse().or_raise()?);
        Ok(Self(replay::Options { catalog, warmup, record, window, search }))
    }
}

#[pyfunction]
pub fn sweep<'py>(
    py: Python<'py>,
    jobs: Jobs,
    chunk: Chunk<'_>,
    options: &Options,
    work: &Work,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let jobs: Vec<_> =
        jobs.iter().map(|(policy, seed)| Job { policy: &*policy.get().0, seed: *seed }).collect();
    let trace = chunk.batch()?;
    let runs = work.run(py, |control| replay::sweep(&jobs, &trace, &options.0, control))?;
    runs.into_iter().map(|run| counts(py, run)).collect()
}

#[pyclass(module = "simcache._native")]
pub struct Simulator(replay::Simulator);

#[pymethods]
impl Simulator {
    #[new]
    fn new(py: Python<'_>, jobs: Jobs, options: &Options, work: &Work) -> PyResult<Self> {
        let caches = jobs.iter().map(|(policy, seed)| (policy.get().0.clone(), *seed)).collect();
        work.run(py, |control| replay::Simulator::new(caches, options.0.clone(), control)).map(Self)
    }

    fn feed(&mut self, py: Python<'_>, chunk: Chunk<'_>, work: &Work) -> PyResult<()> {
        let batch = chunk.batch()?;
        work.run(py, |control| self.0.feed(&batch, control))
    }

    fn runs<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        py.detach(|| self.0.runs()).into_iter().map(|run| counts(py, run)).collect()
    }

    fn contents<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyArray1<u64>>>> {
        let contents = py.detach(|| self.0.contents()).or_raise()?;
        Ok(contents.into_iter().map(|keys| keys.into_pyarray(py)).collect())
    }
}

fn counts(py: Python<'_>, run: Run) -> PyResult<Bound<'_, PyDict>> {
    let counts = PyDict::new(py);
    counts.set_item("requests", run.requests)?;
    counts.set_item("hits", run.hits)?;
    counts.set_item("exact_hits", run.exact_hits)?;
    counts.set_item("wrong_hits", run.wrong_hits)?;
    counts.set_item("total_distance", run.total_distance)?;
    counts.set_item("total_cost", run.total_cost)?;
    counts.set_item("recall", run.recall)?;
    counts.set_item("bytes", run.bytes)?;
    counts.set_item("costs", run.costs)?;
    let turnover = run.turnover.map(|it| (it.admissions, it.expirations, it.checks));
    counts.set_item("turnover", turnover)?;
    counts.set_item("levels", run.levels.into_pyarray(py))?;
    counts.set_item("window_hits", run.window_hits.into_pyarray(py))?;
    let record = run.record.map(|record| {
        (
            record.served_by.into_pyarray(py),
            record.hit.into_pyarray(py),
            record.keys.into_pyarray(py),
            record.hit_probability.into_pyarray(py),
            record.occupancy.into_pyarray(py),
        )
    });
    counts.set_item("record", record)?;
    Ok(counts)
}
