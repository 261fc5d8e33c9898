//! Cells that stand where a value should be.

/// What pandas, R, databases, spreadsheets and gateways write for no value. Case counts, since a
/// word such as "none" or "na" may well be a label or a query.
pub const MISSING: [&str; 17] = [
    "",
    "NA",
    "N/A",
    "n/a",
    "#N/A",
    "<NA>",
    "NaN",
    "nan",
    "NULL",
    "null",
    "Null",
    "None",
    "\\N",
    "NaT",
    "{}",
    "[]",
    "Cache OFF",
];

/// Whether a cell is one of [`MISSING`].
#[inline]
pub(crate) fn is_missing(cell: &str) -> bool {
    cell.len() < 10 && MISSING.contains(&cell)
}

/// Whether a cell is a program's word for a missing value, a spreadsheet's error, the label of a
/// row of totals, or only punctuation.
pub(crate) fn is_placeholder(cell: &str) -> bool {
    const WORDS: [&str; 10] =
        ["nan", "na", "n/a", "<na>", "null", "none", "nil", "\\n", "inf", "-inf"];
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(cell))
        || is_total(cell.as_bytes())
        || is_spreadsheet_error(cell.as_bytes())
        || !cell.contains(char::is_alphanumeric)
}

/// Whether a cell opens the row in which people add up a table.
pub(crate) fn is_total(cell: &[u8]) -> bool {
    ["total", "sum", "grand total"].iter().any(|word| word.as_bytes().eq_ignore_ascii_case(cell))
}

/// Whether a cell is like `#N/A` or `#DIV/0!`.
pub(crate) fn is_spreadsheet_error(cell: &[u8]) -> bool {
    matches!(cell, b"#N/A" | [b'#', b'A'..=b'Z', .., b'!' | b'?'])
}
