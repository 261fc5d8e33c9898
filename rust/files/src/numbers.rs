//! Numbers as files spell them: with exponents, decimal commas, thousands separators, and minus
//! signs that are typographic or come last.
//!
//! A spelling with two meanings is refused, unless the rest of the file or the user settles it.

use std::borrow::Cow;

use super::table::decode;
use super::{option, quoted};
use crate::Result;

/// Beyond this a float64 no longer holds every integer.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

/// The integer that prints as exactly this text, if it fits in 64 bits, signed or not.
pub(crate) fn numeral(text: &str) -> Option<i128> {
    match text.as_bytes() {
        b"0" => Some(0),
        [b'1'..=b'9', ..] => text.parse::<u64>().ok().map(i128::from),
        [b'-', b'1'..=b'9', ..] => text.parse::<i64>().ok().map(i128::from),
        _ => None,
    }
}

/// The text with an ASCII minus sign in front, in place of the typographic one that word processors
/// write or the trailing one of accounting programs.
fn with_plain_sign(text: &str) -> Cow<'_, str> {
    const MINUS_SIGNS: [char; 8] = [
        '\u{2212}', '\u{2010}', '\u{2011}', '\u{2012}', '\u{2013}', '\u{2014}', '\u{fe63}',
        '\u{ff0d}',
    ];
    let text: Cow<'_, str> =
        if text.is_ascii() { text.into() } else { text.replace(MINUS_SIGNS, "-").into() };
    match text.strip_suffix('-') {
        Some(number) if number.ends_with(|c: char| c.is_ascii_digit()) => {
            format!("-{number}").into()
        }
        _ => text,
    }
}

/// Whether a cell is a number in any spelling. This serves detection, not reading.
pub(crate) fn looks_numeric(cell: &str) -> bool {
    let cell = &*with_plain_sign(cell);
    let is_part = |c: char| c.is_ascii_digit() || ".,+-".contains(c);
    let is_grouped = cell.contains(|c: char| c.is_ascii_digit()) && cell.chars().all(is_part);
    fast_float2::parse::<f64, _>(cell).is_ok() || is_grouped && cell.contains(',')
}

/// The number within a cell such as `(0.5)`, `$3` or `12%`, which no reader takes as it stands.
pub(crate) fn number_among_symbols(cell: &str) -> Option<&str> {
    let number = cell.trim_matches(|c: char| !c.is_alphanumeric());
    Some(number).filter(|number| looks_numeric(number) && !cell.starts_with(['[', '{']))
}

/// Whether a cell is a number that is not whole.
pub(crate) fn is_fraction(cell: &str) -> bool {
    let value = || fast_float2::parse::<f64, _>(with_plain_sign(cell).replace(',', "."));
    cell.contains(['.', ',', 'e']) && value().is_ok_and(|value| value.fract() != 0.0)
}

/// What is known of a file's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimal {
    /// Nothing: a point is one, and so is a comma that cannot be separating thousands.
    Unknown,
    /// The file has decimal commas: a point is a mark only if it cannot be separating thousands.
    Comma,
    /// The user has said that it is this one.
    Given(u8),
}

impl Decimal {
    /// Looks for a comma that can only be a decimal mark. Files are delimited by semicolons where
    /// the comma is the decimal mark, so in such a file any comma in a number counts, unless some
    /// number has a point.
    pub fn detect<'a>(cells: impl Iterator<Item = &'a str> + Clone, semicolons: bool) -> Self {
        let mut numbers = cells.filter(|cell| looks_numeric(cell));
        let is_usual = semicolons && !numbers.clone().any(|number| number.contains('.'));
        let is_mark = |number: &str| {
            number.matches(',').count() == 1
                && (is_usual || !has_thousands(with_plain_sign(number).as_bytes(), b','))
        };
        if numbers.any(is_mark) { Self::Comma } else { Self::Unknown }
    }

    /// A finite number.
    #[inline]
    pub fn real(self, cell: &[u8]) -> Result<f64> {
        let value = match fast_float2::parse::<f64, _>(cell) {
            Ok(value) if matches!(self, Self::Unknown | Self::Given(b'.')) => Ok(value),
            _ if cell.is_ascii() && !cell.ends_with(b"-") => {
                fast_float2::parse(self.with_point(cell)?)
            }
            _ => fast_float2::parse(self.with_point(with_plain_sign(&decode(cell)).as_bytes())?),
        };
        match value {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(_) => refuse!("{} is not a finite number", quoted(cell)),
            Err(_) if cell.is_empty() => refuse!("the value is missing"),
            Err(_) => refuse!("{} is not a number", quoted(cell)),
        }
    }

    /// A whole number from 0 to `most`, which may be written as `12.0` or `1.2e1`.
    pub fn whole(self, cell: &[u8], most: u64) -> Result<u64> {
        let is_grouped = || has_thousands(cell, b'.') || has_thousands(cell, b',');
        let value = match str::from_utf8(cell).ok().and_then(|text| text.parse().ok()) {
            Some(value) => Some(value),
            None if !matches!(self, Self::Given(_)) && is_grouped() => return ambiguous(cell),
            None => {
                let value = self.real(cell)?;
                let is_whole = value.fract() == 0.0 && (0.0..EXACT_INTEGERS).contains(&value);
                is_whole.then_some(value as u64)
            }
        };
        match value {
            Some(value) if value <= most => Ok(value),
            _ => refuse!("{} is not a whole number from 0 to {most}", quoted(cell)),
        }
    }

    /// The number with a decimal point and nothing between its thousands.
    fn with_point(self, cell: &[u8]) -> Result<Cow<'_, [u8]>> {
        let separator = match self {
            Self::Unknown | Self::Given(b'.') => b',',
            Self::Comma | Self::Given(_) => b'.',
        };
        let is_grouped = has_thousands(cell, separator);
        match self {
            Self::Unknown | Self::Comma if is_grouped => return ambiguous(cell),
            Self::Given(_) if !is_grouped && cell.contains(&separator) => {
                refuse!("{} is not a number under this {}", quoted(cell), option("decimal"))
            }
            _ if !is_grouped && !cell.contains(&b',') => return Ok(cell.into()),
            _ => {}
        }
        let kept = cell.iter().filter(|&&byte| !is_grouped || byte != separator);
        Ok(kept.map(|&byte| if byte == b',' { b'.' } else { byte }).collect())
    }
}

fn ambiguous<T>(cell: &[u8]) -> Result<T> {
    refuse!(
        "{} may have a decimal mark or a thousands separator; set {} to \".\" or \",\"",
        quoted(cell),
        option("decimal")
    )
}

/// Whether `separator` could be separating the thousands of this number.
fn has_thousands(cell: &[u8], separator: u8) -> bool {
    let mark = if separator == b',' { b'.' } else { b',' };
    let unsigned = cell.strip_prefix(b"-").unwrap_or(cell);
    let whole = unsigned.split(|&byte| byte == mark).next().unwrap_or_default();
    let mut groups = whole.split(|&byte| byte == separator);
    whole.contains(&separator)
        && whole.iter().all(|&byte| byte.is_ascii_digit() || byte == separator)
        && groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && first[0] != b'0')
        && groups.all(|group| group.len() == 3)
}

/// The integer that was meant by a float such as `17.0` or `1.7e+01`, as pandas and NumPy write
/// ids. It is an error if digits may have been lost, since two ids could then have become one.
pub(crate) fn integer_as_float(text: &str) -> Result<Option<i128>> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, ""));
    // `1e5` may be hexadecimal and `12.000` may be twelve thousand: both stay text.
    let is_float = (mantissa.contains(['.', ',']) || exponent.starts_with('+'))
        && !has_thousands(text.as_bytes(), b'.')
        && !has_thousands(text.as_bytes(), b',');
    let parse = || fast_float2::parse::<f64, _>(text.replace(',', ".")).ok();
    let Some(value) = is_float.then(parse).flatten().filter(|value| value.fract() == 0.0) else {
        return Ok(None);
    };
    // Spreadsheets write integers in full up to eleven digits, and round longer ones.
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count().clamp(11, 16);
    if value.abs() >= EXACT_INTEGERS.min(10f64.powi(digits as i32)) {
        refuse!(
            "{} is an id that was rounded as a float; export the column as text or integers",
            quoted(text)
        );
    }
    Ok(Some(value as i128))
}
