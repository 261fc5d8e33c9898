//! Arrays that NumPy and the engine share for longer than one call.

use std::sync::Arc;

use numpy::ndarray::{Dimension, aview1};
use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray};
use pyo3::prelude::*;
use simcache::catalog::{Buffer, Neighbors};

/// An array's memory, and a reference that keeps it there.
struct Held<T: 'static> {
    values: &'static [T],
    _array: Py<PyAny>,
}

impl<T> AsRef<[T]> for Held<T> {
    fn as_ref(&self) -> &[T] {
        self.values
    }
}

/// Lends a C-contiguous array to the engine without a copy. A copy would double the memory of a
/// catalog and defeat memory mapping.
#[allow(unsafe_code)]
pub fn hold<T: Element + 'static, D: Dimension>(
    array: &PyReadonlyArray<'_, T, D>,
) -> PyResult<Buffer<T>> {
    let values = array.as_slice()?;
    // SAFETY: `Held` owns a reference to the array and lends the slice for no longer than it lives.
    // NumPy neither frees nor moves the memory of an array that is referenced. That the caller does
    // not write to it meanwhile is the documented condition of passing an array to a catalog.
    let values = unsafe { std::slice::from_raw_parts(values.as_ptr(), values.len()) };
    Ok(Box::new(Held { values, _array: array.as_any().clone().unbind() }))
}

/// The base of an array that is part of some neighbour lists.
#[pyclass(frozen, module = "simcache._native")]
struct Lender(Arc<Neighbors>);

/// The lists' distances as a read-only array. A copy would take 8 more bytes for each pair,
/// beyond the 20 that are already needed.
#[allow(unsafe_code)]
pub fn lend_distances(py: Python<'_>, lists: Arc<Neighbors>) -> PyResult<Bound<'_, PyArray1<f64>>> {
    let lender = Bound::new(py, Lender(lists))?;
    let distances = aview1(lender.get().0.distances());
    // SAFETY: the array keeps its base alive, and lists never change once they are built. NumPy
    // does not make an array writable again if its base lends no writable buffer.
    let array = unsafe { PyArray1::borrow_from_array(&distances, lender.clone().into_any()) };
    array.readwrite().make_nonwriteable();
    Ok(array)
}
