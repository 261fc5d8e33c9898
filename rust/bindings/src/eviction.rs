//! The choice of an eviction, and the adapter for one that is written in Python.

use std::collections::HashMap;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use simcache::Error;
use simcache::policy::Evictor;
use simcache::policy::eviction::{Arrival, Eviction, Slot, Victim};

#[derive(FromPyObject)]
pub enum EvictionChoice {
    /// A built-in eviction's name and parameters.
    Named(String, HashMap<String, f64>),
    /// A function from the capacity to the methods of a new eviction.
    Python(Py<PyAny>),
}

impl EvictionChoice {
    pub fn evictor(self) -> simcache::Result<Evictor> {
        match self {
            Self::Named(name, parameters) => Evictor::named(&name, &parameters),
            Self::Python(start) => Ok(Evictor::new(move |capacity, _| {
                let methods = Python::attach(|py| start.call1(py, (capacity,))?.extract(py));
                Ok(PythonEviction {
                    methods: methods.map_err(|raised: PyErr| Error::Callback(Box::new(raised)))?,
                    items: Vec::new(),
                    slots: hashbrown::HashMap::new(),
                    raised: None,
                })
            })),
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Methods {
    insert: Py<PyAny>,
    hit: Py<PyAny>,
    evict: Py<PyAny>,
    remove: Py<PyAny>,
}

/// An entry as Python knows it: its key, or with scopes the pair of its scope and its key.
#[derive(Clone, Copy, PartialEq, Eq, Hash, FromPyObject, IntoPyObject)]
enum Name {
    Key(i64),
    Scoped(i64, i64),
}

struct PythonEviction {
    methods: Methods,
    /// The name of each slot's entry, also as an object, so that a hit need not make one.
    items: Vec<Option<(Name, Py<PyAny>)>>,
    slots: hashbrown::HashMap<Name, Slot>,
    /// The first exception of the block. After it, Python is not called again.
    raised: Option<PyErr>,
}

impl PythonEviction {
    fn call<T>(&mut self, call: impl FnOnce(&mut Self, Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.raised.is_some() {
            return None;
        }
        Python::attach(|py| call(self, py)).map_err(|raised| self.raised = Some(raised)).ok()
    }

    fn item(&self, slot: Slot) -> &(Name, Py<PyAny>) {
        self.items[slot as usize].as_ref().expect("the cache names only slots that it has filled")
    }
}

impl Eviction for PythonEviction {
    fn reserve(&mut self, slots: usize) {
        self.items.resize_with(slots, || None);
    }

    fn hit(&mut self, slot: Slot, _: u64) {
        self.call(|it, py| it.methods.hit.bind(py).call1((&it.item(slot).1,)).map(drop));
    }

    fn evict(&mut self) -> Option<Victim> {
        self.call(|it, py| {
            let victim = it.methods.evict.bind(py).call0()?;
            match victim.extract().ok().and_then(|name: Name| it.slots.remove(&name)) {
                Some(slot) => Ok(Victim::Gone(slot)),
                None => Err(PyValueError::new_err(format!(
                    "evict() must return one of the items that the eviction was given and that is \
                     still cached, but {} is not cached",
                    victim.repr()?
                ))),
            }
        })
    }

    fn insert(&mut self, slot: Slot, arrival: &Arrival<'_>) {
        let key = arrival.key() as i64;
        let name = arrival.scope().map_or(Name::Key(key), |scope| Name::Scoped(scope as i64, key));
        self.call(|it, py| {
            let item = name.into_pyobject(py)?;
            it.methods.insert.bind(py).call1((&item,))?;
            it.items[slot as usize] = Some((name, item.unbind()));
            it.slots.insert(name, slot);
            Ok(())
        });
    }

    fn remove(&mut self, slot: Slot) {
        self.call(|it, py| {
            let name = it.item(slot).0;
            it.slots.remove(&name);
            it.methods.remove.bind(py).call1((&it.item(slot).1,)).map(drop)
        });
    }

    fn block_runner(&self) -> fn(&mut dyn FnMut()) {
        |block| Python::attach(|_| block())
    }

    fn finish_block(&mut self) -> simcache::Result<()> {
        self.raised.take().map_or(Ok(()), |raised| Err(Error::Callback(Box::new(raised))))
    }
}
