//! A vector in one cell: a list as JSON, Python, NumPy or PostgreSQL print one, or base64.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::numbers::Decimal;
use super::{quoted, reserve};
use crate::Result;

/// No embedding has a coordinate this large, while bytes of another type nearly always give one.
const LARGEST_ENCODED: f32 = 1e6;

/// The number of coordinates in a cell, if it is a vector.
pub(crate) fn length(cell: &str) -> Option<usize> {
    let mut coordinates = Vec::new();
    push_list(cell.as_bytes(), &mut coordinates).ok()?;
    Some(coordinates.len()).filter(|&length| length > 0)
}

/// Appends the coordinates in a cell. After an error, some of them may have been appended.
pub fn push_list(cell: &[u8], to: &mut Vec<f64>) -> Result<()> {
    if let Some(bytes) = decoded(cell) {
        let values = bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
        if !bytes.len().is_multiple_of(4) || !values.clone().all(|x| x.abs() < LARGEST_ENCODED) {
            refuse!("{} is no list, nor 32-bit floats in base64", quoted(cell));
        }
        reserve(to, values.len())?;
        to.extend(values.map(f64::from));
        return Ok(());
    }
    let inner = unwrapped(cell);
    if memchr::memmem::find(inner, b"...").is_some() {
        refuse!("{} was shortened when it was printed; save the vector as a list", quoted(cell));
    }
    let mut push = |number: &[u8]| {
        let number = match number.trim_ascii() {
            // NumPy 2 prints a list of its numbers as `[np.float32(0.5)]`.
            [b'n', b'p', b'.', call @ .., b')'] => {
                call.rsplit(|&b| b == b'(').next().unwrap_or(call)
            }
            plain => plain,
        };
        reserve(to, 1)?;
        to.push(Decimal::Unknown.real(number)?);
        Ok(())
    };
    match inner.contains(&b',') {
        true => inner.split(|&byte| byte == b',').try_for_each(push),
        false => (inner.split(u8::is_ascii_whitespace).filter(|number| !number.is_empty()))
            .try_for_each(&mut push),
    }
}

/// The bytes of a cell in base64. A long number is valid base64 too, and is left alone.
fn decoded(cell: &[u8]) -> Option<Vec<u8>> {
    let is_encoded = cell.len() >= 8
        && (cell[0].is_ascii_alphanumeric() || b"+/".contains(&cell[0]))
        && fast_float2::parse::<f64, _>(cell).is_err();
    is_encoded.then(|| STANDARD.decode(cell).ok())?
}

/// A list without its brackets, of which a batch of one has two pairs, or `array(...)` around it.
fn unwrapped(cell: &[u8]) -> &[u8] {
    let mut inner = cell;
    if cell.starts_with(b"array([") || cell.starts_with(b"tensor([") {
        let start = cell.iter().position(|&byte| byte == b'[').unwrap_or(0);
        inner = cell.iter().rposition(|&byte| byte == b']').map_or(cell, |end| &cell[start..=end]);
    }
    while let [b'[', rest @ .., b']'] | [b'(', rest @ .., b')'] | [b'{', rest @ .., b'}'] = inner {
        inner = rest.trim_ascii();
    }
    inner
}
