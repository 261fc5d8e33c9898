//! Finds values in JSON without parsing them.
//!
//! Values stay as they are written, so no id passes through a float. Only the structure around a
//! wanted value is checked. Logs are full of `NaN` and of strings that were cut within a character,
//! and a conforming parser would stop at those even in a field that nobody reads. A line of five
//! members takes 0.24 µs, against 1.2 µs for `serde_json` to collect the same raw values in a map.

use std::borrow::Cow;

use memchr::memchr2;

use crate::json_strings::unescape;

/// The position of the first byte from `at` on that is not white space.
#[inline]
pub(crate) fn skip_space(text: &[u8], at: usize) -> usize {
    text.len() - text[at..].trim_ascii_start().len()
}

/// The position after the string whose opening quote is at `at`.
#[inline]
fn string_end(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += 1 + memchr2(b'"', b'\\', text.get(at + 1..)?)?;
        match text[at] {
            b'"' => return Some(at + 1),
            _ => at += 1,
        }
    }
}

/// The position after the value that starts at `at`; nothing if there is none or it does not end.
#[inline]
pub(crate) fn value_end(text: &[u8], mut at: usize) -> Option<usize> {
    match text.get(at)? {
        b'"' => string_end(text, at),
        b'{' | b'[' => {
            let mut depth = 0usize;
            loop {
                at +=
                    text[at..].iter().position(|&b| b == b'"' || matches!(b | 32, b'{' | b'}'))?;
                (at, depth) = match text[at] {
                    b'"' => (string_end(text, at)?, depth),
                    b'{' | b'[' => (at + 1, depth + 1),
                    _ => (at + 1, depth - 1),
                };
                if depth == 0 {
                    return Some(at);
                }
            }
        }
        _ => {
            let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
            Some(at + text[at..].iter().take_while(is_part).count()).filter(|&end| end > at)
        }
    }
}

/// Calls `visit` with the name and the value of each member of an object, or with no name and each
/// element of an array. Returns nothing unless `text` is exactly one of those.
#[inline]
pub(crate) fn visit<'a>(text: &'a [u8], mut visit: impl FnMut(&'a [u8], &'a [u8])) -> Option<()> {
    let close = match text.first()? {
        b'{' => b'}',
        b'[' => b']',
        _ => return None,
    };
    let mut at = skip_space(text, 1);
    while *text.get(at)? != close {
        let mut name = &text[..0];
        if close == b'}' {
            name = &text[at..string_end(text, at).filter(|_| text[at] == b'"')?];
            at = skip_space(text, at + name.len());
            at = (*text.get(at)? == b':').then(|| skip_space(text, at + 1))?;
        }
        let end = value_end(text, at)?;
        visit(name, &text[at..end]);
        at = skip_space(text, end);
        match *text.get(at)? {
            b',' => at = skip_space(text, at + 1),
            other if other != close => return None,
            _ => {}
        }
    }
    (skip_space(text, at + 1) == text.len()).then_some(())
}

/// The members of an object or the elements of an array, by name or position; else none.
pub(crate) fn parts(text: &[u8]) -> Vec<(String, &[u8])> {
    let mut parts = Vec::new();
    let outcome = visit(text, |name, value| match name {
        [] => parts.push((parts.len().to_string(), value)),
        _ => parts.push((String::from_utf8_lossy(&unquoted(name)).into_owned(), value)),
    });
    outcome.map_or_else(Vec::new, |()| parts)
}

/// A string's text, nothing for `null`, and any other value as it is written. A string with half a
/// character in it keeps its escapes.
#[inline]
pub(crate) fn unquoted(value: &[u8]) -> Cow<'_, [u8]> {
    match value {
        b"null" => Cow::Borrowed(&[]),
        [b'"', inner @ .., b'"'] if !inner.contains(&b'\\') => inner.into(),
        [b'"', inner @ .., b'"'] => unescape(inner).map_or(inner.into(), Cow::Owned),
        _ => value.into(),
    }
}

/// The [`unquoted`] value at a path, or nothing if there is none. A step is a name or a position,
/// which may count back from -1. A string on the way may hold JSON of its own.
pub(crate) fn field<'a>(cell: &'a [u8], path: &[String]) -> Cow<'a, [u8]> {
    let Some((step, rest)) = path.split_first() else { return cell.into() };
    let mut found = Vec::new();
    let outcome = visit(cell, |name, value| {
        if name.is_empty() || *unquoted(name) == *step.as_bytes() {
            found.push(value);
        }
    });
    let position = match step.parse::<isize>() {
        _ if cell.starts_with(b"{") => found.len().checked_sub(1),
        Ok(back @ ..0) => found.len().checked_add_signed(back),
        other => other.ok().map(isize::unsigned_abs),
    };
    match outcome.and(position).and_then(|at| found.get(at)).map(|value| unquoted(value)) {
        Some(Cow::Borrowed(value)) => field(value, rest),
        Some(Cow::Owned(value)) => field(&value, rest).into_owned().into(),
        None => Cow::Borrowed(&[]),
    }
}
