//! NumPy arrays that the engine keeps reading after the call that passed them has returned.

use numpy::ndarray::Dimension;
use numpy::{Element, PyReadonlyArray};
use pyo3::prelude::*;
use simcache::catalog::Buffer;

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
