//! Analytic models of LRU and of similarity caches.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use simcache::model::{self, Eviction, Model, Prediction, Schedule};
use simcache::{Control, Error};

use crate::catalog::Catalog;
use crate::policy::{Q, acceptance};
use crate::work::Work;

type Values<'py> = PyReadonlyArray1<'py, f64>;
pub type Fields<'py> = PyResult<Bound<'py, PyDict>>;

#[pymodule(submodule)]
pub mod models {
    #[pymodule_export]
    use super::{Jacobian, Problem, lru};
}

/// A capacity, or a timer's duration and whether a hit restarts it.
#[derive(FromPyObject)]
enum Limit {
    Capacity(f64),
    Timer(f64, bool),
}

#[pyfunction]
fn lru<'py>(
    py: Python<'py>,
    name: &str,
    popularity: Values<'_>,
    capacity: usize,
    work: &Work,
) -> Fields<'py> {
    let popularity = popularity.as_slice()?;
    predict(py, work, |control| match name {
        "che" => model::che::che(popularity, capacity as f64, control),
        "fagin" => model::che::fagin(popularity, capacity as f64, control),
        "exact" => model::exact::lru(popularity, capacity, control),
        _ => Err(Error::Invalid(format!("LRU has no model {name:?}"))),
    })
}

#[pyclass(frozen, module = "simcache._native.models")]
struct Problem(std::sync::Arc<model::Problem>);

#[pymethods]
impl Problem {
    #[new]
    fn new(
        py: Python<'_>,
        popularity: Values<'_>,
        catalog: &Catalog,
        radius: f64,
        q: Option<Q>,
        fresh: Option<PyReadonlyArray1<'_, bool>>,
        work: &Work,
    ) -> PyResult<Self> {
        let (popularity, acceptance) = (popularity.as_slice()?, acceptance(q));
        let fresh = fresh.map(|fresh| fresh.as_array().to_vec());
        let problem = work.run(py, |control| {
            let lists = catalog.0.neighbors(radius, control)?;
            let problem = model::Problem::new(popularity, lists, &acceptance)?;
            match fresh {
                Some(fresh) => problem.with_fresh(fresh),
                None => Ok(problem),
            }
        })?;
        Ok(Self(problem.into()))
    }

    fn solve<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        limit: Limit,
        iterations: Option<usize>,
        damping: f64,
        work: &Work,
    ) -> Fields<'py> {
        let schedule = Schedule { iterations, damping };
        let eviction = match limit {
            Limit::Capacity(capacity) => Eviction::Capacity(capacity),
            Limit::Timer(duration, refresh) => Eviction::Timer { duration, refresh },
        };
        predict(py, work, |control| {
            name.parse::<Model>()?.predict(&self.0, eviction, schedule, control)
        })
    }

    fn exact<'py>(
        &self,
        py: Python<'py>,
        capacity: usize,
        evict_batch: usize,
        work: &Work,
    ) -> Fields<'py> {
        predict(py, work, |control| {
            model::exact::similarity(&self.0, capacity, evict_batch, control)
        })
    }

    fn jacobian(
        &self,
        py: Python<'_>,
        capacity: f64,
        occupancy: Values<'_>,
        damping: f64,
        work: &Work,
    ) -> PyResult<Jacobian> {
        let (problem, occupancy) = (self.0.clone(), occupancy.as_slice()?.to_vec());
        work.run(py, |control| model::Jacobian::new(problem, capacity, occupancy, damping, control))
            .map(Jacobian)
    }

    fn coverage_bounds(
        &self,
        py: Python<'_>,
        capacity: usize,
        work: &Work,
    ) -> PyResult<[usize; 2]> {
        work.run(py, |control| model::coverage_bounds(&self.0, capacity, control))
    }
}

#[pyclass(frozen, module = "simcache._native.models")]
struct Jacobian(model::Jacobian);

#[pymethods]
impl Jacobian {
    fn apply<'py>(
        &self,
        py: Python<'py>,
        vector: Values<'_>,
        transposed: bool,
        work: &Work,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let vector = vector.as_slice()?;
        let product = work.run(py, |control| match transposed {
            false => self.0.apply(vector, control),
            true => self.0.apply_transposed(vector, control),
        })?;
        Ok(product.into_pyarray(py))
    }

    fn norms(&self, py: Python<'_>, work: &Work) -> PyResult<(f64, f64)> {
        work.run(py, |control| self.0.norms(control))
    }
}

/// Runs a model and returns the fields of a `Prediction`.
pub fn predict<'py>(
    py: Python<'py>,
    work: &Work,
    model: impl FnOnce(&Control) -> simcache::Result<Prediction> + Send,
) -> Fields<'py> {
    let prediction = work.run(py, model)?;
    let fields = PyDict::new(py);
    fields.set_item("hit_ratio", prediction.hit_ratio)?;
    fields.set_item("hit_probability", prediction.hit_probability.into_pyarray(py))?;
    fields.set_item("occupancy", prediction.occupancy.into_pyarray(py))?;
    fields.set_item("characteristic_time", prediction.characteristic_time)?;
    fields.set_item("converged", prediction.converged)?;
    fields.set_item("iterations", prediction.history.len())?;
    fields.set_item("residual", prediction.residual)?;
    fields.set_item("history", prediction.history.into_pyarray(py))?;
    Ok(fields)
}
