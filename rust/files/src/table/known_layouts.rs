//! Published tables that have no header, and so are known by the shape of their columns.

use crate::numbers::{looks_numeric, numeral};
use crate::{Format, Header, Result, verbs};

/// What a column must hold for a layout to be recognised.
#[derive(Clone, Copy)]
enum Kind {
    Any,
    Integer,
    /// Numbers in order.
    Rising,
    Verb,
}

use Kind::{Any, Integer, Rising, Verb};

/// Each layout's format, delimiter and columns.
type Layout = (Format, u8, &'static [(&'static str, Kind)]);

const LAYOUTS: [Layout; 2] = [
    (Format::Webcachesim, b' ', &[("time", Rising), ("id", Any), ("size", Integer)]),
    (
        Format::Twemcache,
        b',',
        &[
            ("time", Integer),
            ("key", Any),
            ("key_size", Integer),
            ("size", Integer),
            ("client", Any),
            ("op", Verb),
            ("ttl", Integer),
        ],
    ),
];

/// The format and the names of a table without a header, if its layout is given or recognised.
pub(super) fn recognise(
    header: &Header,
    format: Format,
    delimiter: u8,
) -> Result<Option<(Format, Vec<String>)>> {
    let holds = |(column, (_, kind)): (usize, &(&str, Kind))| match kind {
        Any => true,
        Integer => header.is_mostly(column, |cell| numeral(cell).is_some()),
        Verb => header.is_mostly(column, |cell| verbs::op(cell.as_bytes(), false).is_some()),
        Rising => {
            let times = header.sample(column).map(|cell| cell.parse().unwrap_or(f64::NAN));
            header.is_mostly(column, looks_numeric) && times.is_sorted()
        }
    };
    let is_open =
        matches!(format, Format::Text | Format::Csv) && !header.is_chosen(crate::Role::Item);
    let fits = |(known, mark, columns): &&Layout| {
        *known == format
            || is_open
                && (*mark, columns.len()) == (delimiter, header.width())
                && (format == Format::Text || *mark == b',')
                && columns.iter().enumerate().all(holds)
    };
    let found = LAYOUTS.iter().find(fits).filter(|_| !header.is_named() && header.rows() > 0);
    let Some(&(format, _, columns)) = found else { return Ok(None) };
    let mut names: Vec<_> = columns.iter().map(|&(name, _)| name.to_owned()).collect();
    if header.width() < names.len() {
        refuse!("a {} trace has the columns {}", format.name(), names.join(", "));
    }
    names.resize(header.width(), String::new());
    Ok(Some((format, names)))
}
