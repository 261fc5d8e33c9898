//! Keys that are text.

use std::borrow::Cow;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString};
use simcache::files;

use crate::errors::OrRaise;
use crate::work::Work;

/// The chunks of a trace share their names, which grow while other threads may be reading them.
#[pyclass(frozen, module = "simcache._native.files")]
pub struct Names(RwLock<files::Names>);

impl From<files::Names> for Names {
    fn from(names: files::Names) -> Self {
        Self(RwLock::new(names))
    }
}

impl Names {
    fn read(&self) -> RwLockReadGuard<'_, files::Names> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn extend(&self, later: &files::Names) -> simcache::Result<()> {
        self.0.write().unwrap_or_else(PoisonError::into_inner).extend(later)
    }
}

#[pymethods]
impl Names {
    /// `signed` is `None` unless keys may also be integers.
    #[new]
    fn new(names: Vec<String>, signed: Option<bool>) -> PyResult<Self> {
        let mut all = signed.map(files::Names::integers).unwrap_or_default();
        names.iter().try_for_each(|name| all.push(name)).or_raise()?;
        Ok(all.into())
    }

    #[getter]
    fn signed(&self) -> Option<bool> {
        let names = self.read();
        names.among_integers().then_some(names.signed())
    }

    fn listed(&self) -> Vec<String> {
        self.read().iter().map(str::to_owned).collect()
    }

    /// The text of each key.
    fn of(&self, keys: PyReadonlyArray1<'_, u64>) -> Vec<String> {
        let names = self.read();
        keys.as_array().iter().map(|&key| names.name(key).into_owned()).collect()
    }

    /// The keys of the names that programs write for no value.
    fn blanks(&self) -> Vec<u64> {
        self.read().blanks()
    }

    fn __len__(&self) -> usize {
        self.read().len()
    }
}

#[pyclass(module = "simcache._native.files")]
pub struct Dictionary {
    dictionary: files::Dictionary,
    #[pyo3(get)]
    names: Py<Names>,
}

#[pymethods]
impl Dictionary {
    #[new]
    fn new(py: Python<'_>) -> PyResult<Self> {
        let names = Py::new(py, Names::from(files::Names::default()))?;
        Ok(Self { dictionary: files::Dictionary::default(), names })
    }

    /// The keys of the values, up to the first that is not text, bytes or an integer.
    fn number<'py>(&mut self, values: &Bound<'py, PyList>) -> PyResult<Bound<'py, PyArray1<u64>>> {
        let (known, mut keys) = (self.dictionary.names().len(), Vec::with_capacity(values.len()));
        for value in values {
            let Some(name) = name(&value) else { break };
            keys.push(self.dictionary.key(&name).or_raise()?);
        }
        let new = self.dictionary.names().after(known);
        new.and_then(|new| self.names.get().extend(&new)).or_raise()?;
        Ok(keys.into_pyarray(values.py()))
    }
}

fn name<'a>(value: &'a Bound<'_, PyAny>) -> Option<Cow<'a, str>> {
    if let Ok(text) = value.cast::<PyString>() {
        return text.to_str().ok().map(Cow::Borrowed);
    }
    if let Ok(bytes) = value.cast::<PyBytes>() {
        // Bytes that are not text, such as a digest, are named as Python prints them.
        let printed = || format!("b'{}'", bytes.as_bytes().escape_ascii()).into();
        return Some(str::from_utf8(bytes.as_bytes()).map_or_else(|_| printed(), Cow::Borrowed));
    }
    Some(value.call_method0("__index__").ok()?.to_string().into())
}

#[pyclass(module = "simcache._native.files")]
pub struct Distinct(files::Distinct);

#[pymethods]
impl Distinct {
    #[new]
    fn new() -> Self {
        Self(files::Distinct::default())
    }

    fn add(&mut self, keys: PyReadonlyArray1<'_, u64>) -> PyResult<()> {
        self.0.add(keys.as_slice()?);
        Ok(())
    }

    /// The number of distinct keys, and whether it is exact.
    fn count(&self) -> (u64, bool) {
        self.0.count()
    }
}

#[pyclass(module = "simcache._native.files")]
pub struct Translator {
    translator: files::Translator,
    /// The names of the last keys that had any.
    source: Option<Py<Names>>,
}

#[pymethods]
impl Translator {
    #[new]
    fn new(target: &Names, closed: bool) -> PyResult<Self> {
        let start = if closed { files::Translator::closed } else { files::Translator::open };
        Ok(Self { translator: start(&target.read()).or_raise()?, source: None })
    }

    fn translate<'py>(
        &mut self,
        keys: PyReadonlyArray1<'py, u64>,
        names: Py<Names>,
        first: u64,
        work: &Work,
    ) -> PyResult<Bound<'py, PyArray1<u64>>> {
        let (py, keys, translator) = (keys.py(), keys.as_slice()?, &mut self.translator);
        if !self.source.as_ref().is_some_and(|source| source.is(&names)) {
            translator.change_source();
        }
        let names = self.source.insert(names).get();
        let keys =
            work.run(py, |control| translator.translate(keys, &names.read(), first, control));
        Ok(keys?.into_pyarray(py))
    }

    /// A copy of what the translated keys stand for.
    fn names(&self) -> Names {
        self.translator.names().clone().into()
    }
}
