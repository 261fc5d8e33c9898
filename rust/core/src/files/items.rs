//! Reads what files say about items: their vectors, ids, labels and texts.
//!
//! Decimal coordinates are read as float64, the nearest there is to the vectors as given.

use super::keys::KeyColumn;
use super::numbers::{Decimal, looks_numeric, numeral};
use super::placeholders::is_placeholder;
use super::table::{Rows, Table, decode};
use super::{Format, MAX_DIMENSIONS, Names, Options, Role, Source, quoted, reserve, within};
use crate::{Control, Result};

/// The rows of a catalog's file. Ids may repeat, as they do in a log of queries.
#[derive(Debug, Default)]
pub struct Items {
    /// The vectors, one after another, if the file has them as text.
    pub doubles: Vec<f64>,
    /// The vectors, one after another, if the file has them in single precision.
    pub singles: Vec<f32>,
    /// The length of each vector.
    pub dimensions: usize,
    /// Each row's id and label.
    pub annotations: Annotations,
}

/// A text for each row of a file, and the item that the row is about.
#[derive(Debug, Default)]
pub struct Annotations {
    /// Each row's id as a key, and what the keys stand for.
    pub ids: Option<(Vec<u64>, Names)>,
    /// Each row's text.
    pub texts: Option<Vec<String>>,
}

impl Items {
    /// Reads a table or an fvecs file.
    pub fn read(mut source: Source, options: &Options, control: &Control) -> Result<Self> {
        let format = Format::of(&mut source, options, control)?;
        let path = source.path().to_owned();
        control.begin(source.length().unwrap_or(0));
        let items = match format {
            Format::Fvecs => read_fvecs(source, control),
            _ => open(source, format, options, control).and_then(|t| read_table(t, control)),
        };
        items.map_err(|error| within(path.display(), error))
    }
}

impl Annotations {
    /// Reads the column that plays `role` in a table, with the ids if it has them.
    /// For [`Role::Id`] it reads the ids alone.
    pub fn read(
        mut source: Source,
        role: Role,
        options: &Options,
        control: &Control,
    ) -> Result<Self> {
        let format = Format::of(&mut source, options, control)?;
        let path = source.path().to_owned();
        let read = || {
            let mut table = open(source, format, options, control)?;
            let column = table.header.require(role)?;
            let mut reader = match role {
                Role::Id => Annotator::new(&table, Some(column), None)?,
                _ => {
                    let id = table.header.find(Role::Id)?.filter(|&id| id != column);
                    Annotator::new(&table, id, Some((column, role)))?
                }
            };
            while let Some(rows) = table.rows(control)? {
                reader.read(&rows)?;
            }
            Ok(reader.finish())
        };
        read().map_err(|error| within(path.display(), error))
    }
}

fn open(source: Source, format: Format, options: &Options, control: &Control) -> Result<Table> {
    match format {
        Format::Text | Format::Csv | Format::Tsv | Format::Keys | Format::JsonLines => {
            Table::open(source, format, options, control)
        }
        _ => refuse!("{} is not a format for the items of a catalog", format.name()),
    }
}

/// Gathers [`Annotations`] block by block.
struct Annotator {
    ids: Option<(KeyColumn, Vec<u64>)>,
    texts: Option<(usize, Role, Vec<String>)>,
}

impl Annotator {
    fn new(table: &Table, id: Option<usize>, text: Option<(usize, Role)>) -> Result<Self> {
        let ids = id.map(|column| KeyColumn::new(table, column)).transpose()?;
        Ok(Self {
            ids: ids.map(|column| (column, Vec::new())),
            texts: text.map(|(column, role)| (column, role, Vec::new())),
        })
    }

    fn read(&mut self, rows: &Rows) -> Result<()> {
        if let Some((column, keys)) = &mut self.ids {
            column.read(rows, keys)?;
        }
        let Some((column, role, texts)) = &mut self.texts else { return Ok(()) };
        let text = |cell: &[u8]| match decode(cell).trim() {
            "" if *role == Role::Label => refuse!("the label is missing"),
            // Text that was copied from a web page has no-break spaces.
            text => Ok(text.replace('\u{a0}', " ")),
        };
        rows.read(*column, texts, text)
    }

    fn finish(self) -> Annotations {
        Annotations {
            ids: self.ids.map(|(column, keys)| (keys, column.names().clone())),
            texts: self.texts.map(|(_, _, texts)| texts),
        }
    }
}

fn read_table(mut table: Table, control: &Control) -> Result<Items> {
    let line = table.top_line;
    let (columns, mut annotator) =
        choose_columns(&table).map_err(|error| within(format_args!("line {line}"), error))?;
    let (mut items, decimal, mut reported) = (Items::default(), table.decimal, 0);
    let is_list = columns.len() == 1 && !table.is_mostly(columns[0], looks_numeric);
    while let Some(rows) = table.rows(control)? {
        annotator.read(&rows)?;
        for row in 0..rows.len() {
            let known = items.doubles.len();
            for &column in &columns {
                push_coordinates(rows.cell(row, column), is_list, decimal, &mut items.doubles)
                    .map_err(|error| rows.locate(row, column, error))?;
            }
            (items.check_dimensions((items.doubles.len() - known) as i64))
                .map_err(|error| rows.locate(row, columns[0], error))?;
        }
        let consumed = table.source().consumed();
        control.advance(consumed - std::mem::replace(&mut reported, consumed))?;
    }
    Ok(Items { annotations: annotator.finish(), ..items })
}

/// The columns of the vectors, and a reader for those of the ids and labels.
fn choose_columns(table: &Table) -> Result<(Vec<usize>, Annotator)> {
    let header = &table.header;
    if table.sample(0).next().is_none() {
        refuse!("there are no rows of vectors");
    }
    let (mut id, label) = (header.find(Role::Id)?, header.find(Role::Label)?);
    let mut columns = table.vector_columns()?;
    if columns.is_empty() {
        columns = header.spare();
        if !header.is_named() && !header.is_chosen(Role::Id) && columns.len() > 1 {
            id = leading_id(table, columns[0], &columns[1..])?;
        }
        // Without a header nothing says that a column is not a coordinate, so each must be one.
        let is_coordinate = |at| {
            !header.is_named()
                || table.sample(at).any(looks_numeric)
                    && table.is_mostly(at, |cell| looks_numeric(cell) || is_placeholder(cell))
        };
        columns.retain(|&column| Some(column) != id && is_coordinate(column));
    }
    if columns.is_empty() {
        refuse!("no column is known to hold vectors; set {}", Role::Vector.option());
    }
    Ok((columns, Annotator::new(table, id, label.map(|column| (column, Role::Label)))?))
}

/// Whether the first of some columns with no names holds ids, as it does in GloVe's files.
fn leading_id(table: &Table, first: usize, others: &[usize]) -> Result<Option<usize>> {
    if !table.is_mostly(first, looks_numeric) {
        return Ok(Some(first));
    }
    let integers = |column| table.sample(column).map(numeral).collect::<Option<Vec<_>>>();
    let is_rising = |ids: Vec<i128>| ids.len() > 2 && ids.is_sorted_by(|a, b| a < b);
    if integers(first).is_some_and(is_rising) && others.iter().all(|&at| integers(at).is_none()) {
        refuse!(
            "column {first} may hold ids or coordinates; set {} to {first} or to false",
            Role::Id.option()
        );
    }
    Ok(None)
}

/// Appends a number, or a list of them as JSON, NumPy or PostgreSQL print one.
fn push_coordinates(cell: &[u8], is_list: bool, decimal: Decimal, to: &mut Vec<f64>) -> Result<()> {
    if !is_list {
        reserve(to, 1)?;
        to.push(decimal.real(cell)?);
        return Ok(());
    }
    let inner = match cell {
        [b'[', inner @ .., b']'] | [b'(', inner @ .., b')'] | [b'{', inner @ .., b'}'] => inner,
        bare => bare,
    };
    if memchr::memmem::find(inner, b"...").is_some() {
        refuse!("{} was shortened when it was printed; save the vector as a list", quoted(cell));
    }
    let mut push = |number: &[u8]| {
        reserve(to, 1)?;
        to.push(Decimal::Unknown.real(number.trim_ascii())?);
        Ok(())
    };
    match inner.contains(&b',') {
        true => inner.split(|&byte| byte == b',').try_for_each(push),
        false => (inner.split(u8::is_ascii_whitespace).filter(|number| !number.is_empty()))
            .try_for_each(&mut push),
    }
}

impl Items {
    /// Fails unless a vector's length is within the limit and that of the vectors before.
    fn check_dimensions(&mut self, length: i64) -> Result<()> {
        if !(1..=MAX_DIMENSIONS as i64).contains(&length) {
            refuse!("the vector has {length} coordinates, not 1 to {MAX_DIMENSIONS}");
        }
        if self.dimensions != 0 && self.dimensions as i64 != length {
            refuse!("the vector has {length} coordinates, the first has {}", self.dimensions);
        }
        self.dimensions = length as usize;
        Ok(())
    }
}

fn read_fvecs(mut source: Source, control: &Control) -> Result<Items> {
    let mut items = Items::default();
    for row in 0u64.. {
        let length = match source.peek(4, control)? {
            [] => break,
            &[a, b, c, d, ..] => i32::from_le_bytes([a, b, c, d]),
            _ => refuse!("it is cut off in row {row}"),
        };
        (items.check_dimensions(length.into()))
            .map_err(|error| within(format_args!("row {row}"), error))?;
        let bytes = 4 + 4 * items.dimensions;
        let Some(record) = source.peek(bytes, control)?.get(4..bytes) else {
            refuse!("it is cut off in row {row}");
        };
        reserve(&mut items.singles, items.dimensions)?;
        items.singles.extend(record.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)));
        source.consume(bytes);
        control.advance(bytes as u64)?;
    }
    Ok(items)
}
