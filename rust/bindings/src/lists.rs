//! List-based and layered caches, and Markovian arrivals.

use numpy::{
    IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, PyReadwriteArray1,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use simcache::model::ListCache;
use simcache::policy::{HLru, LayeredBelady, LayeredLfu, LayeredLru, LruM};
use simcache::workload::{self, MarkovArrivals};
use simcache::{model, placement};

use crate::errors::OrRaise;
use crate::models::{Fields, predict};
use crate::policy::Policy;
use crate::work::Work;

#[pymodule(submodule)]
pub mod lists {
    #[pymodule_export]
    use super::{Arrivals, Layers, ListModel, h_lru, lru_m};
}

type Floats<'py> = Bound<'py, PyArray1<f64>>;

#[pyfunction]
fn lru_m(sizes: Vec<usize>, virtual_lists: usize) -> PyResult<Policy> {
    LruM::new(sizes, virtual_lists).map(Policy::new).or_raise()
}

#[pyfunction]
fn h_lru(capacity: usize, lists: usize) -> PyResult<Policy> {
    HLru::new(capacity, lists).map(Policy::new).or_raise()
}

#[pyclass(frozen, module = "simcache._native.lists")]
struct Arrivals(MarkovArrivals);

#[pymethods]
impl Arrivals {
    /// `d0` and `d1` have shape (1 or items, phases, phases).
    #[new]
    fn new(
        py: Python<'_>,
        popularity: PyReadonlyArray1<'_, f64>,
        d0: PyReadonlyArray3<'_, f64>,
        d1: PyReadonlyArray3<'_, f64>,
        work: &Work,
    ) -> PyResult<Self> {
        let phases = d0.as_array().dim().2;
        let (popularity, d0, d1) = (popularity.as_slice()?, d0.as_slice()?, d1.as_slice()?);
        work.run(py, |control| MarkovArrivals::new(popularity, phases, d0, d1, control).map(Self))
    }

    #[staticmethod]
    fn poisson(rates: PyReadonlyArray1<'_, f64>) -> PyResult<Self> {
        MarkovArrivals::poisson(rates.as_slice()?).map(Self).or_raise()
    }

    fn rates<'py>(&self, py: Python<'py>) -> Floats<'py> {
        PyArray1::from_slice(py, self.0.rates())
    }

    fn burstiness<'py>(
        &self,
        py: Python<'py>,
        work: &Work,
    ) -> PyResult<(Floats<'py>, Floats<'py>)> {
        let pairs = work.run(py, |control| self.0.burstiness(control))?;
        let (scv, correlation): (Vec<f64>, Vec<f64>) = pairs.into_iter().unzip();
        Ok((scv.into_pyarray(py), correlation.into_pyarray(py)))
    }

    fn generate(
        &self,
        py: Python<'_>,
        seed: u64,
        mut keys: PyReadwriteArray1<'_, u64>,
        mut times: PyReadwriteArray1<'_, f64>,
        work: &Work,
    ) -> PyResult<()> {
        let (keys, times) = (keys.as_slice_mut()?, times.as_slice_mut()?);
        work.run(py, |control| self.0.generate(seed, keys, times, control))
    }
}

#[pyclass(frozen, module = "simcache._native.lists")]
struct ListModel(ListCache);

#[pymethods]
impl ListModel {
    #[staticmethod]
    fn lru_m(sizes: Vec<usize>, virtual_lists: usize) -> Self {
        Self(ListCache::LruM { sizes, virtual_lists })
    }

    #[staticmethod]
    fn h_lru(capacity: usize, lists: usize) -> Self {
        Self(ListCache::HLru { capacity, lists })
    }

    fn predict<'py>(&self, py: Python<'py>, arrivals: &Arrivals, work: &Work) -> Fields<'py> {
        let prediction = work.run(py, |control| self.0.predict(&arrivals.0, control))?;
        let fields = PyDict::new(py);
        fields.set_item("hit_ratio", prediction.hit_ratio)?;
        fields.set_item("hit_probability", prediction.hit_probability.into_pyarray(py))?;
        fields.set_item("occupancy", prediction.occupancy.into_pyarray(py))?;
        fields.set_item("characteristic_time", prediction.characteristic_times.into_pyarray(py))?;
        fields.set_item("list_probabilities", prediction.list_probabilities.into_pyarray(py))?;
        fields.set_item("converged", prediction.converged)?;
        fields.set_item("residual", prediction.residual)?;
        fields.set_item("iterations", prediction.history.len())?;
        fields.set_item("history", prediction.history.into_pyarray(py))?;
        Ok(fields)
    }

    fn transient<'py>(
        &self,
        py: Python<'py>,
        arrivals: &Arrivals,
        starts: PyReadonlyArray1<'_, f64>,
        window: f64,
        work: &Work,
    ) -> PyResult<Floats<'py>> {
        let starts = starts.as_slice()?;
        let curve =
            work.run(py, |control| self.0.transient(&arrivals.0, starts, window, control))?;
        Ok(curve.into_pyarray(py))
    }
}

#[derive(FromPyObject)]
enum LayerSizes<'py> {
    Shared(PyReadonlyArray1<'py, f64>),
    PerItem(PyReadonlyArray2<'py, f64>),
}

#[pyclass(frozen, module = "simcache._native.lists")]
struct Layers(workload::Layers);

#[pymethods]
impl Layers {
    #[new]
    fn new(capacity: f64, sizes: LayerSizes<'_>) -> PyResult<Self> {
        let layers = match sizes {
            LayerSizes::Shared(sizes) => workload::Layers::shared(capacity, sizes.as_slice()?),
            LayerSizes::PerItem(sizes) => workload::Layers::per_item(capacity, sizes.as_array()),
        };
        layers.map(Self).or_raise()
    }

    fn lru(&self) -> Policy {
        Policy::new(LayeredLru::new(self.0.clone()))
    }

    fn lfu(&self) -> Policy {
        Policy::new(LayeredLfu::new(self.0.clone()))
    }

    fn belady(&self) -> Policy {
        Policy::new(LayeredBelady::new(self.0.clone()))
    }

    fn predict_lru<'py>(
        &self,
        py: Python<'py>,
        demand: PyReadonlyArray2<'_, f64>,
        work: &Work,
    ) -> Fields<'py> {
        let demand = demand.as_array();
        predict(py, work, |control| model::layered_lru(&self.0, demand, control))
    }

    /// The layers kept of each item, the hit ratio and its upper bound.
    fn allocate<'py>(
        &self,
        py: Python<'py>,
        demand: PyReadonlyArray2<'_, f64>,
        work: &Work,
    ) -> PyResult<(Bound<'py, PyArray1<u32>>, f64, f64)> {
        let demand = demand.as_array();
        let best = work.run(py, |control| placement::allocate_layers(&self.0, demand, control))?;
        Ok((best.layers.into_pyarray(py), best.hit_ratio, best.upper_bound))
    }
}
