//! The columns that a reader will use, and those that it leaves though they look meaningful.

use super::{Header, Role};
use crate::dates::TimeSpelling;
use crate::numbers::{is_fraction, looks_numeric, numeral};
use crate::{Error, Format, Pick, Result, quoted, verbs};
use simcache_base::op::GET;

/// A column that plays a role.
#[derive(Clone, Debug)]
pub struct Column {
    /// What it says.
    pub role: Role,
    /// Its name or dotted path, or its position if it has no name.
    pub name: String,
    /// The position of the table's column that holds it.
    pub base: usize,
    /// The steps from there, if it is a nested field.
    pub path: Vec<String>,
    /// Its position among the header's columns and fields.
    pub(crate) index: usize,
}

/// How a table is read.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// The format, where the table is a file of text or of records.
    pub format: Option<Format>,
    /// The columns in use. A key, a time or a vector may have several.
    pub columns: Vec<Column>,
    /// The name of each column that looks meaningful and is not used, with the reason.
    pub unused: Vec<(String, String)>,
    /// The roles that the work may do without and that could not be settled, with the reason.
    pub unsettled: Vec<(Role, String)>,
    /// Guesses that the user should check.
    pub warnings: Vec<String>,
    /// How the times are written.
    pub times: TimeSpelling,
}

impl Plan {
    /// The plan for reading requests from a table.
    ///
    /// The item is a [`Role::Item`] of one or more columns, a list of [`Role::Blocks`], or a range
    /// at an [`Role::Offset`]. In a log of vectors without ids it is the row itself, and a
    /// [`Role::Prompt`] may tell which rows repeat an earlier one.
    pub fn requests(header: &Header) -> Result<Self> {
        let mut plan = Self::default();
        plan.add_item(header)?;
        let is_counter = |cell: &str| numeral(cell).is_some_and(|n| u32::try_from(n).is_ok());
        for role in [Role::Time, Role::Size, Role::Version, Role::Node, Role::Count, Role::Cost] {
            // A column called `version` may hold `HTTP/1.1`, and one called `node` a host's name,
            // so the contents must fit the role too.
            let suits = |at| match role {
                Role::Version | Role::Node => header.is_mostly(at, is_counter),
                Role::Cost | Role::Count => header.is_mostly(at, looks_numeric),
                _ => header.rows() == 0 || header.values(at).next().is_some(),
            };
            match header.find_where(role, suits) {
                Ok(_) if role == Role::Time && header.is_chosen(role) => {
                    plan.add(header, role, header.chosen(role)?)
                }
                Ok(found) => plan.add(header, role, found),
                Err(Error::Input(why)) if !header.is_chosen(role) && role != Role::Count => {
                    plan.unsettled.push((role, why))
                }
                Err(error) => return Err(error),
            }
        }
        plan.join_date_and_time(header);
        plan.add_op(header)?;
        let scope = header.find(Role::Scope)?;
        let scopes = header.chosen(Role::Scope)?;
        plan.add(
            header,
            Role::Scope,
            if scopes.is_empty() { Vec::from_iter(scope) } else { scopes },
        );
        use Role::{Cost, Count, Op, Prompt, Scope, Size, Time};
        plan.note_unused(header, &[Prompt, Time, Size, Op, Count, Scope, Cost]);
        Ok(plan)
    }

    fn add_item(&mut self, header: &Header) -> Result<()> {
        let (options, mut chosen) = (&header.options, header.chosen(Role::Item)?);
        if options.has_ranges {
            let offset = match chosen.pop() {
                Some(last) => last,
                None => header.find(Role::Offset)?.map_or_else(|| header.item(), Ok)?,
            };
            self.add(header, Role::Item, chosen);
            self.add(header, Role::Offset, [offset]);
            return Ok(());
        }
        let vector = match options.is_log {
            true => Self::items(header, Role::Vector)?.indices(Role::Vector),
            false if header.is_chosen(Role::Item) => header.logged_vectors().unwrap_or_default(),
            false => header.logged_vectors()?,
        };
        let (role, columns) = if header.is_chosen(Role::Item) {
            let is_id = || header.id_of(&vector).is_ok_and(|id| Vec::from_iter(id) == chosen);
            let is_named_id = |&at: &usize| Role::Id.rank(&header.leaf(at)).is_some();
            let is_prompt = options.is_log && !is_id() && !chosen.iter().all(is_named_id);
            (if is_prompt { Role::Prompt } else { Role::Item }, chosen)
        } else if vector.is_empty() {
            let item = header.item()?;
            self.warnings.extend(header.doubt_about(item));
            (Role::Item, vec![item])
        } else {
            match (header.id_of(&vector)?, header.prompt_of(&vector)) {
                (Some(id), Some(prompt)) if header.is_row_id(id) && !header.is_chosen(Role::Id) => {
                    (Role::Prompt, vec![prompt])
                }
                (Some(id), _) => (Role::Item, vec![id]),
                (None, prompt) => (Role::Prompt, Vec::from_iter(prompt)),
            }
        };
        let is_list = role == Role::Item && matches!(columns[..], [at] if header.is_block_list(at));
        self.add(header, if is_list { Role::Blocks } else { role }, columns);
        // The trace needs to know only which rows lack a vector.
        self.add(header, Role::Vector, vector.first().copied().filter(|_| vector.len() == 1));
        Ok(())
    }

    /// Puts a column of dates before one that has only the time of day, and learns their spelling.
    fn join_date_and_time(&mut self, header: &Header) {
        let is_clock = |cell: &str| matches!(cell.find(':'), Some(1 | 2));
        let is_date = |&at: &usize| header.leaf(at) == "date" && header.is_free(at);
        if let [time] = self.indices(Role::Time)[..]
            && header.is_mostly(time, is_clock)
            && let Some(date) = (0..header.width()).find(is_date)
        {
            self.columns.retain(|column| column.role != Role::Time);
            self.add(header, Role::Time, [date, time]);
        }
        if let Some(&column) = self.indices(Role::Time).first() {
            let (name, cells) = (header.leaf(column), header.values(column));
            self.times = TimeSpelling::detect(&name, cells, header.options.day_first);
        }
    }

    /// A column of operations is used unasked only if every verb in its sample is known.
    fn add_op(&mut self, header: &Header) -> Result<()> {
        if header.is_chosen(Role::Op) {
            self.add(header, Role::Op, header.find(Role::Op)?);
            return Ok(());
        }
        let verbs = |at| header.values(at).map(|cell| verbs::op(cell.as_bytes(), false));
        let is_known = |at| verbs(at).next().is_some() && verbs(at).all(|op| op.is_some());
        self.add(header, Role::Op, header.find_where(Role::Op, is_known)?);
        for column in (0..header.width()).filter(|&at| header.rank(Role::Op, at).is_some()) {
            let unknown = header.values(column).zip(verbs(column)).find(|(_, op)| op.is_none());
            let Some((verb, _)) = unknown else { continue };
            let is_io =
                header.values(column).all(|cell| verbs::op(cell.as_bytes(), true).is_some());
            let why = match is_io {
                true => format!("reads and writes are all requests without {}", Role::Op.option()),
                false => format!("{} is no known operation", quoted(verb)),
            };
            if !is_io && verbs(column).flatten().any(|op| op != GET) {
                self.warnings.push(format!(
                    "the column {} is not used, since {why}, so its sets and deletes count as \
                     requests; to use it without such rows, set {} and {}",
                    header.describe(column),
                    Role::Op.option(),
                    crate::option("skip_invalid")
                ));
            }
            if header.distinct(column) > 1 {
                self.unused.push((header.name(column), why));
            }
        }
        Ok(())
    }

    /// The plan for reading each row's [`Role::Vector`] or [`Role::Weight`], with its id and label.
    pub fn items(header: &Header, role: Role) -> Result<Self> {
        if header.rows() == 0 {
            refuse!("there are no rows of {}s", role.name());
        }
        let mut plan = Self::default();
        let mut columns = match role {
            Role::Vector => header.vectors()?,
            _ => Vec::from_iter(header.find(role)?),
        };
        let id = header.id_of(if role == Role::Vector { &columns } else { &[] })?;
        if columns.is_empty() {
            columns = header.spare_numbers(id);
            if role == Role::Vector && !header.are_axes(&columns) {
                plan.check_coordinates(header, &columns)?;
            }
            for column in header.unreadable_numbers(&columns) {
                plan.warnings.push(format!(
                    "the column {} is not used, since its numbers have other symbols around them",
                    header.describe(column)
                ));
            }
            for column in header.empty_axes().filter(|_| role == Role::Vector) {
                plan.warnings.push(format!(
                    "the column {} is not used, since it is empty in the first rows; if it is a \
                     coordinate, set {}",
                    header.describe(column),
                    role.option()
                ));
            }
        }
        if columns.is_empty() {
            refuse!("no column is known to hold {}s; set {}", role.name(), role.option());
        }
        if role == Role::Weight && columns.len() > 1 {
            refuse!("it has {} numbers for each item; set {}", columns.len(), role.option());
        }
        plan.add(header, role, columns);
        plan.add(header, Role::Id, id);
        if role == Role::Vector {
            let is_filled = |column| header.values(column).next().is_some();
            plan.add(header, Role::Label, header.find_where(Role::Label, is_filled)?);
            plan.note_unused(header, &[Role::Label]);
        }
        Ok(plan)
    }

    /// Columns that nothing marks as coordinates are refused in a log, and shown anywhere else.
    fn check_coordinates(&mut self, header: &Header, columns: &[usize]) -> Result<()> {
        let (listed, option) = (header.listed(columns.iter().copied()), Role::Vector.option());
        if header.are_measurements(columns) {
            refuse!(
                "it has no vectors: the numbers in {listed} describe requests, so the embeddings \
                 must come from a catalog of their own, unless {option} names them"
            );
        }
        if columns.len() <= crate::MAX_FIELDS {
            self.warnings.push(format!(
                "the columns {listed} are taken for the coordinates of a vector; if they are, set \
                 {option} to them"
            ));
        }
        Ok(())
    }

    /// The plan for reading a [`Role::Label`], [`Role::Text`] or [`Role::Id`] for each item, with
    /// the columns that may say which item that is.
    pub fn annotations(header: &Header, role: Role) -> Result<Self> {
        const MOST_ORDERS: usize = 4;
        let is_order = |&at: &usize| {
            header.sample(at).all(|cell| numeral(cell).is_some())
                && header.distinct(at) == header.rows()
        };
        let mut spare = header.spare();
        if spare.len() > 1 {
            spare.retain(|column| !is_order(column));
        }
        let is_id = |at| role != Role::Id && header.rank(Role::Id, at).is_some();
        let column = match (header.find(role)?, &spare[..]) {
            (Some(column), _) | (None, &[column]) => column,
            (None, []) if (0..header.width()).all(|at| is_id(at) || header.is_index(at)) => {
                refuse!("it has no {}s, only {}", role.name(), header.listed(0..header.width()))
            }
            _ if header.width() == 1 => 0,
            _ => return Err(header.unclear(role)),
        };
        if role == Role::Label && !header.is_chosen(role) && header.is_mostly(column, is_fraction) {
            refuse!("it has no labels: the column {} holds fractions", header.describe(column));
        }
        let mut plan = Self::default();
        plan.add(header, role, [column]);
        if role != Role::Id {
            let id = header.find_where(Role::Id, |at| at != column)?;
            let orders = (0..header.width()).filter(|at| *at != column && is_order(at));
            plan.add(header, Role::Id, id);
            plan.add(header, Role::Order, orders.take(MOST_ORDERS * usize::from(id.is_none())));
        }
        Ok(plan)
    }

    /// A plan for records whose fields are fixed.
    pub(crate) fn fixed(format: Format, fields: &[(Role, &str)]) -> Self {
        let column = |(index, &(role, name)): (usize, &(Role, &str))| Column {
            role,
            name: name.to_owned(),
            base: index,
            path: Vec::new(),
            index,
        };
        let columns = fields.iter().enumerate().map(column).collect();
        Self { format: Some(format), columns, ..Self::default() }
    }

    fn add(&mut self, header: &Header, role: Role, columns: impl IntoIterator<Item = usize>) {
        self.columns.extend(columns.into_iter().map(|index| {
            let (base, path) = header.path(index);
            Column { role, name: header.name(index), base, path: path.to_vec(), index }
        }));
    }

    /// The header's columns that play a role.
    pub(crate) fn indices(&self, role: Role) -> Vec<usize> {
        self.columns.iter().filter(|column| column.role == role).map(|c| c.index).collect()
    }

    /// Lists the columns that vary and whose names suggest a role that no column plays.
    fn note_unused(&mut self, header: &Header, roles: &[Role]) {
        let is_open = |role: &&Role| {
            self.indices(**role).is_empty() && *header.options.pick(**role) != Pick::Ignore
        };
        let open: Vec<_> = roles.iter().filter(is_open).copied().collect();
        let used: hashbrown::HashSet<_> = self.columns.iter().map(|column| column.index).collect();
        let items = [self.indices(Role::Item), self.indices(Role::Prompt)].concat();
        for column in (0..header.len()).filter(|column| header.is_named() && !used.contains(column))
        {
            let (name, leaf) = (header.name(column), header.leaf(column));
            let is_related =
                |&item: &usize| header.is_within(item, column) || header.is_within(column, item);
            let suggests = |role: &&Role| match role {
                Role::Prompt => {
                    header.rank(Role::Prompt, column) == Some(0)
                        && !header.is_mostly(column, looks_numeric)
                }
                Role::Op => role.is_hinted_by(&leaf),
                Role::Label | Role::Scope => role.is_hinted_by(&leaf) || role.rank(&leaf).is_some(),
                _ => {
                    column < header.width()
                        && (role.is_hinted_by(&leaf) || role.rank(&leaf).is_some())
                }
            };
            if let Some(role) = open.iter().find(suggests)
                && header.distinct(column) > 1
                && !items.iter().any(is_related)
            {
                self.unused.push((name, format!("see {}", role.option())));
            }
        }
    }
}
