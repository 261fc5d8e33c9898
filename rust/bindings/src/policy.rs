//! One constructor per policy. Python sees the result as an opaque value.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use simcache::Error;
use simcache::catalog::Acceptance;
use simcache::policy::{self, Belady, Capacity, GeneralCache, Lifetime, Rule, Similarity};

use crate::errors::OrRaise;
use crate::eviction::EvictionChoice;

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

    /// The columns of a trace that it cannot honour.
    fn unsupported_columns(&self) -> Vec<&'static str> {
        let profile = self.0.profile();
        let columns = [("ops", profile.general), ("scopes", profile.honors_scopes())];
        columns.into_iter().filter(|(_, is_honored)| !is_honored).map(|(name, _)| name).collect()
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

/// A value of `simcache.rules`, recognised by its attributes.
#[derive(FromPyObject)]
pub enum RuleChoice {
    Margin { margin: f64, checks: Option<usize> },
    Judge { sure: f64, false_accept: f64, false_reject: f64 },
    Learned { risk: f64 },
    VCache { delta: f64 },
}

impl From<RuleChoice> for Rule {
    fn from(choice: RuleChoice) -> Self {
        match choice {
            RuleChoice::Margin { margin, checks } => Self::Margin { margin, checks },
            RuleChoice::Judge { sure, false_accept, false_reject } => {
                Self::Judge { sure, false_accept, false_reject }
            }
            RuleChoice::Learned { risk } => Self::Learned { risk },
            RuleChoice::VCache { delta } => Self::VCache { delta },
        }
    }
}

fn measured(capacity: u64, in_bytes: bool) -> Capacity {
    if in_bytes { Capacity::Bytes(capacity) } else { Capacity::Items(capacity) }
}

#[pyfunction]
pub fn belady(capacity: u64, in_bytes: bool) -> Policy {
    Policy::new(Belady::new(measured(capacity, in_bytes)))
}

/// `capacity` comes with whether it counts bytes, `similarity` is a radius with q and a rule, and
/// `lifetime` is a ttl and whether hits refresh it.
#[pyfunction]
pub fn cache(
    name: String,
    capacity: Option<(u64, bool)>,
    eviction: EvictionChoice,
    extra_victims: usize,
    similarity: Option<(f64, Option<Q>, Option<RuleChoice>)>,
    lifetime: Option<(f64, bool)>,
) -> PyResult<Policy> {
    let policy = GeneralCache {
        name: Some(name),
        capacity: capacity.map(|(capacity, in_bytes)| measured(capacity, in_bytes)),
        eviction: eviction.evictor().or_raise()?,
        extra_victims,
        similarity: similarity.map(|(radius, q, rule)| Similarity {
            radius,
            acceptance: acceptance(q),
            rule: rule.map(Rule::from),
        }),
        lifetime: lifetime.map(|(ttl, refresh)| Lifetime { ttl, refresh }),
    };
    policy.check().map(|()| Policy::new(policy)).or_raise()
}
