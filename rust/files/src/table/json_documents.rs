//! Turns JSON that is not one record on each line into JSON Lines.
//!
//! An array of records, or a series of indented objects, is rewritten as it streams past. A file
//! that is a single object has to be read whole, since its columns may lie one after another.

use super::text::Text;
use crate::columns::simplified;
use crate::json_strings::string;
use crate::numbers::numeral;
use crate::{Control, Format, HEAD, MAX_LINE, Result, Role, json, sort_shared};

/// The most bytes of a file that is a single object.
const MAX_DOCUMENT: usize = 1 << 30;

/// The names under which APIs return their records.
const WRAPPERS: [&str; 8] =
    ["data", "rows", "records", "results", "items", "points", "vectors", "hits"];

type Members<'a> = [(String, &'a [u8])];

/// Puts each record on a line of its own, by overwriting white space and separators.
#[derive(Default)]
pub(super) struct Reflow {
    /// Whether the records are the elements of an array, and not a series of values.
    is_array: bool,
    depth: usize,
    in_string: bool,
    is_escaped: bool,
}

impl Reflow {
    pub fn apply(&mut self, text: &mut [u8]) {
        for byte in text {
            match *byte {
                b'\n' if self.depth > 0 || self.is_array => *byte = b' ',
                _ if self.is_escaped => self.is_escaped = false,
                b'\\' if self.in_string => self.is_escaped = true,
                b'"' => self.in_string = !self.in_string,
                _ if self.in_string => {}
                b'[' | b'{' => {
                    *byte = if self.is_array && self.depth == 0 { b' ' } else { *byte };
                    self.depth += 1;
                }
                b']' | b'}' => {
                    self.depth = self.depth.saturating_sub(1);
                    *byte = if self.is_array && self.depth == 0 { b'\n' } else { *byte };
                }
                b',' if self.is_array && self.depth == 1 => *byte = b'\n',
                _ => {}
            }
        }
    }

    /// Whether every bracket so far has been closed.
    pub fn is_closed(&self) -> bool {
        self.depth == 0
    }
}

/// Makes the text JSON Lines. Returns whether it had to be changed, so that its lines are now
/// the records and not those of the file.
pub(super) fn to_lines(text: &mut Text, format: Format, control: &Control) -> Result<bool> {
    let mut wanted = HEAD;
    loop {
        let head = text.ahead(wanted, control)?;
        let (is_whole, start) = (head.len() < wanted, json::skip_space(head, 0));
        let (first, next) = match head.get(start) {
            Some(&first @ (b'[' | b'{')) => (first, head.get(json::skip_space(head, start + 1))),
            _ => return Ok(false),
        };
        let end = json::value_end(head, start);
        let has_more = end.is_some_and(|end| json::skip_space(head, end) < head.len());
        let line = head[start..].split(|&byte| byte == b'\n').next().unwrap_or_default();
        let is_one_line = end.is_some_and(|end| end <= start + line.len());
        // A first line that is cut off leaves a bracket open, though the lines below are whole.
        let second = head.get(start + line.len() + 1..).unwrap_or_default();
        let is_cut = second.starts_with(b"{\"") && first == b'{' && !is_one_line;
        if is_cut || is_one_line && (has_more || !is_whole && wanted > MAX_LINE) {
            return Ok(false);
        }
        if has_more || first == b'[' && (is_whole || wanted > MAX_LINE) {
            if !has_more && format == Format::JsonLines && !matches!(next, Some(b'[' | b'{')) {
                return Ok(false);
            }
            text.reflow(Reflow { is_array: !has_more, ..Reflow::default() })?;
            return Ok(true);
        }
        if is_whole {
            let Some(end) = end else { return Ok(false) };
            match records(&json::parts(&head[start..end]), 0)? {
                Some(lines) => text.replace(lines),
                None if is_one_line => return Ok(false),
                None => text.reflow(Reflow::default())?,
            }
            return Ok(true);
        }
        if wanted > MAX_DOCUMENT {
            refuse!(
                "it is one JSON object of over {} GiB; save it as JSON Lines",
                MAX_DOCUMENT >> 30
            );
        }
        wanted = if wanted < MAX_DOCUMENT { 4 * wanted } else { wanted + 1 };
    }
}

/// The records in an object, as lines; nothing if the object is itself one record.
fn records(members: &Members, depth: usize) -> Result<Option<Vec<u8>>> {
    let has_role = |name: &str, roles: &[Role]| {
        roles.iter().any(|role| role.rank(&simplified(name)).is_some())
    };
    let is_known = |name: &str| Role::all().any(|role| has_role(name, &[role]));
    let member = |wanted: &str| members.iter().find(|(name, _)| name == wanted).map(|m| m.1);
    let inner = |value: &[u8]| value.get(json::skip_space(value, 1)).copied();
    let kind = |mark: u8| members.iter().filter(move |(_, value)| value[0] == mark);
    let has_objects = |(_, value): &&(String, &[u8])| inner(value) == Some(b'{');
    let mut lines = Vec::new();

    // pandas calls this orientation "split".
    if let (Some(names), Some(rows)) = (member("columns"), member("data")) {
        let names: Vec<_> = json::parts(names).iter().map(|(_, name)| text_of(name)).collect();
        let index = json::parts(member("index").unwrap_or_default());
        for (row, (_, cells)) in json::parts(rows).iter().enumerate() {
            let cells = names.iter().map(String::as_str).zip(json::parts(cells));
            let index = index.get(row).map(|&(_, value)| ("index", value));
            push_record(cells.map(|(name, (_, value))| (name, value)).chain(index), &mut lines);
        }
        return Ok(Some(lines));
    }
    let is_record = members.iter().any(|(name, value)| match value[0] {
        b'[' if inner(value) == Some(b'{') => has_role(name, &[Role::Prompt]),
        b'[' => inner(value) != Some(b'[') && has_role(name, &[Role::Vector, Role::Blocks]),
        b'{' => false,
        _ => has_role(name, &[Role::Item, Role::Prompt, Role::Time]),
    });
    let lists: Vec<_> = kind(b'[').collect();
    let wrapper = match lists.iter().copied().filter(has_objects).collect::<Vec<_>>()[..] {
        [only] if !is_record && lists.len() == 1 => Some(only),
        ref all => all.iter().copied().find(|(name, _)| WRAPPERS.contains(&&**name)),
    };
    if let Some((_, list)) = wrapper {
        json::visit(list, |_, record| push_line(record, &mut lines));
        return Ok(Some(lines));
    }
    if is_record {
        return Ok(None);
    }
    if !lists.is_empty() {
        let is_vector = |(name, value): &&(String, &[u8])| {
            !is_known(name) && value.contains(&b'.') && !matches!(inner(value), Some(b'"' | b'['))
        };
        if lists.len() > 1 && lists.iter().all(is_vector) {
            for (id, vector) in lists {
                push_record([("id", &*string(id)), ("vector", vector)], &mut lines);
            }
            return Ok(Some(lines));
        }
        let columns: Vec<_> = lists.iter().map(|(name, list)| (name, json::parts(list))).collect();
        let rows = columns.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
        let (columns, short): (Vec<_>, Vec<_>) = columns.iter().partition(|c| c.1.len() == rows);
        if let Some((name, cells)) = short.iter().find(|c| is_known(c.0) && !c.1.is_empty()) {
            refuse!("its column {name:?} has {} values, and another has {rows}", cells.len());
        }
        for row in 0..rows {
            push_record(columns.iter().map(|(name, cells)| (&***name, cells[row].1)), &mut lines);
        }
        return Ok(Some(lines));
    }
    let objects: Vec<_> = kind(b'{').map(|(name, value)| (name, json::parts(value))).collect();
    let Some((_, first)) = objects.first() else { return Ok(None) };
    let is_numbered = first.iter().all(|(name, _)| numeral(name).is_some());
    let has_same_keys = |other: &Members| other.iter().map(|m| &m.0).eq(first.iter().map(|m| &m.0));
    let is_table = objects.len() == members.len() && objects.iter().all(|o| has_same_keys(&o.1));
    let has_known_keys = first.iter().any(|(name, _)| is_known(name));
    if is_table && (is_numbered || !has_known_keys && objects.iter().any(|o| is_known(o.0))) {
        // pandas' default: each column maps the index to its values.
        let mut rows: Vec<_> = (0..first.len()).collect();
        // A program that sorts names has put row 10 before row 2.
        if first.is_sorted_by_key(|(index, _)| index) {
            sort_shared(&mut rows, |&a, &b| numeral(&first[a].0).cmp(&numeral(&first[b].0)));
        }
        for row in rows {
            let (index, cells) = (string(&first[row].0), objects.iter());
            let cells = cells.map(|(name, cells)| (&***name, cells[row].1));
            push_record([("index", &*index)].into_iter().chain(cells), &mut lines);
        }
    } else if is_table && objects.len() > 1 {
        for (key, cells) in &objects {
            let (name, key) = (if numeral(key).is_some() { "index" } else { "id" }, string(key));
            let cells = cells.iter().map(|(name, value)| (&**name, *value));
            push_record([(name, &*key)].into_iter().chain(cells), &mut lines);
        }
    } else {
        let is_wrapper = |name: &str| WRAPPERS.contains(&name) || name == "result";
        let wrapped = objects.iter().find(|(name, _)| is_wrapper(name) && depth < 2);
        return wrapped.map_or(Ok(None), |(_, members)| records(members, depth + 1));
    }
    Ok(Some(lines))
}

fn text_of(value: &[u8]) -> String {
    String::from_utf8_lossy(&json::unquoted(value)).into_owned()
}

fn push_record<'a>(members: impl IntoIterator<Item = (&'a str, &'a [u8])>, lines: &mut Vec<u8>) {
    let members =
        members.into_iter().map(|(name, value)| [&string(name), &b":"[..], value].concat());
    push_line(&[&b"{"[..], &members.collect::<Vec<_>>().join(&b','), b"}"].concat(), lines);
}

fn push_line(record: &[u8], lines: &mut Vec<u8>) {
    lines.extend(record.iter().map(|&byte| if byte == b'\n' { b' ' } else { byte }));
    lines.push(b'\n');
}
