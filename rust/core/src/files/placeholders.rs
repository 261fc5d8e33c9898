//! Cells that stand where a value should be.

/// Whether a cell is what programs write for no value, or people under a column.
pub(super) fn is_placeholder(cell: &str) -> bool {
    const WORDS: [&str; 13] = [
        "nan",
        "na",
        "n/a",
        "<na>",
        "null",
        "none",
        "nil",
        "\\n",
        "inf",
        "-inf",
        "total",
        "sum",
        "grand total",
    ];
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(cell))
        || is_spreadsheet_error(cell.as_bytes())
        || !cell.contains(char::is_alphanumeric)
}

/// Whether a cell is like `#N/A` or `#DIV/0!`.
pub(super) fn is_spreadsheet_error(cell: &[u8]) -> bool {
    matches!(cell, b"#N/A" | [b'#', b'A'..=b'Z', .., b'!' | b'?'])
}
