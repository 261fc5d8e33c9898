//! One constructor per policy. Python sees the result as an opaque value.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use simcache::Error;
use simcache::catalog::Acceptance;
use simcache::policy::{self, Belady, Capacity, Fifo, Lru, RndLru, Rttl, SimLru};

use crate::errors::OrRaise;

#[pyclass(frozen, module = "simcache._native")]
pub struct Policy(pub Arc<dyn policy::Policy>);

impl Policy {
    pub fn new(policy: impl policy::Policy + 'static) -> Self {
        Self(Arc::new(policy))
    }
}

#[pymethods]
impl Policy {
    fn looks_ahead(&self, for_contents: bool) -> bool {
        self.0.profile().lookahead.is_needed(for_contents)
    }
}

/// The papers' q: a power law's exponent, or a function from one float64 array to another.
#[derive(FromPyObject)]
pub enum Q {
    Exponent(f64),
    Function(Py<PyAny>),
}

pub fn acceptance(q: Option<Q>) -> Acceptance {
    match q {
        None => Acceptance::Always,
        Some(Q::Exponent(exponent)) => Acceptance::PowerLaw(exponent),
        Some(Q::Function(function)) => Acceptance::Custom(Arc::new(move |distances| {
            let call = |py: Python<'_>| -> PyResult<Vec<f64>> {
                let chances = function.bind(py).call1((PyArray1::from_slice(py, distances),))?;
                Ok(chances.extract::<PyReadonlyArray1<'_, f64>>()?.as_array().to_vec())
            };
            Python::attach(call).map_err(|raised| Error::Callback(Box::new(raised)))
        })),
    }
}

fn measured(capacity: u64, in_bytes: bool) -> Capacity {
    if in_bytes { Capacity::Bytes(capacity) } else { Capacity::Items(capacity) }
}

#[pyfunction]
pub fn lru(capacity: u64, in_bytes: bool) -> Policy {
    Policy::new(Lru::new(measured(capacity, in_bytes)))
}

#[pyfunction]
pub fn fifo(capacity: u64, in_bytes: bool) -> Policy {
    Policy::new(Fifo::new(measured(capacity, in_bytes)))
}

#[pyfunction]
pub fn belady(capacity: u64, in_bytes: bool) -> Policy {
    Policy::new(Belady::new(measured(capacity, in_bytes)))
}

#[pyfunction]
pub fn sim_lru(capacity: usize, radius: f64, evict_batch: usize) -> PyResult<Policy> {
    SimLru::new(capacity, radius, evict_batch).map(Policy::new).or_raise()
}

#[pyfunction]
pub fn rnd_lru(capacity: usize, radius: f64, q: Option<Q>) -> PyResult<Policy> {
    RndLru::new(capacity, radius, acceptance(q)).map(Policy::new).or_raise()
}

#[pyfunction]
pub fn rttl(ttl: f64, radius: f64, q: Option<Q>, refresh: bool) -> PyResult<Policy> {
    Rttl::new(ttl, radius, acceptance(q), refresh).map(Policy::new).or_raise()
}
