//! The logs of servers: Apache's and nginx's access logs, and the output of Redis's MONITOR.
//!
//! Both have lines that do not concern a cache, such as a POST or a PING. Those are left out and
//! counted by their verb.

use std::collections::BTreeMap;

use super::lines::LineParser;
use super::rows::Cells;
use crate::{Format, Result, quoted};

/// The most verbs that are counted apart.
const MAX_VERBS: usize = 20;

/// Redis's commands on keys: their names, what they do, and the step from one key to the next
/// among the arguments, or 0 if only the first is a key.
const COMMANDS: [(&str, &str, usize); 6] = [
    ("get getex hget hmget hgetall getrange json.get smembers lrange zrange", "get", 0),
    ("mget", "get", 1),
    ("set setex psetex setnx getset hset hmset json.set append incr incrby decr decrby", "set", 0),
    ("mset msetnx", "set", 2),
    ("del unlink", "delete", 1),
    ("json.del", "delete", 0),
];

pub(super) struct ServerLog {
    format: Format,
    /// The number of lines that were left out, by their verb.
    left_out: BTreeMap<String, u64>,
}

/// The format of which most of the first lines are, if it is a server's log.
pub(crate) fn server_format(head: &[u8]) -> Option<Format> {
    let lines = || head.split(|&byte| byte == b'\n').filter(|line| line.len() > 3).take(20);
    [Format::AccessLog, Format::RedisMonitor].into_iter().find(|&format| {
        let parse =
            |line: &[u8]| ServerLog::new(format).parse(line.trim_ascii(), &mut Cells::default());
        2 * lines().filter(|line| parse(line).is_ok()).count() > lines().count()
    })
}

impl ServerLog {
    pub fn new(format: Format) -> Self {
        Self { format, left_out: BTreeMap::new() }
    }

    fn leave_out(&mut self, verb: &[u8]) {
        let mut verb = String::from_utf8_lossy(verb).to_uppercase();
        let is_word =
            (1..=20).contains(&verb.len()) && verb.bytes().all(|b| b.is_ascii_alphabetic());
        if !is_word || self.left_out.len() >= MAX_VERBS && !self.left_out.contains_key(&verb) {
            verb = "other".to_owned();
        }
        *self.left_out.entry(verb).or_default() += 1;
    }

    /// `[host] client ident user [time] "method target version" status bytes`, and anything after.
    fn access(&mut self, line: &[u8], cells: &mut Cells) -> Option<()> {
        let (who, rest) = split_at(line, b" [")?;
        let (time, rest) = split_at(rest, b"] ")?;
        let (request, rest) = take_quoted(rest)?;
        let (mut after, who) = (words(rest), words(who).collect::<Vec<_>>());
        let (status, size) = (after.next()?, after.next()?);
        if status.len() != 3 || !status.iter().all(u8::is_ascii_digit) || who.len() < 3 {
            return None;
        }
        let (method, target) = split_at(request, b" ").unwrap_or((b"", b""));
        if method != b"GET" && method != b"HEAD" {
            self.leave_out(method);
            return Some(());
        }
        let version = memchr::memmem::rfind(target, b" HTTP/").unwrap_or(target.len());
        // A log of several sites has the site first, with its port.
        let host = if who.len() == 4 && who[0].contains(&b':') { who[0] } else { b"" };
        let size = if size == b"-" { b"0" } else { size };
        let client = who[usize::from(!host.is_empty())];
        for cell in [time, &[host, &target[..version]].concat(), size, status, client] {
            cells.push(cell);
        }
        Some(())
    }

    /// `time [database client] "command" "argument" ...`
    fn monitor(&mut self, line: &[u8], cells: &mut Cells) -> Option<()> {
        let line = line.strip_prefix(b"+").unwrap_or(line);
        if line == b"OK" {
            return Some(());
        }
        let (time, rest) = split_at(line, b" [")?;
        let (source, rest) =
            split_at(rest, b"] \"").map(|(who, _)| (who, &rest[who.len() + 2..]))?;
        let (database, client) = split_at(source, b" ")?;
        if fast_float2::parse::<f64, _>(time).is_err() || !database.iter().all(u8::is_ascii_digit) {
            return None;
        }
        let (command, mut rest) = take_quoted(rest)?;
        let mut arguments = Vec::new();
        while !rest.is_empty() {
            let (argument, after) = take_quoted(rest)?;
            arguments.push(argument);
            rest = after;
        }
        let is_it =
            |names: &str| names.split(' ').any(|n| n.as_bytes().eq_ignore_ascii_case(command));
        let mut push = |op: &str, key: &[u8]| {
            // Each database has keys of its own.
            let key = if database == b"0" { key } else { &[b"db", database, b" ", key].concat() };
            [time, op.as_bytes(), key, client].into_iter().for_each(|cell| cells.push(cell));
        };
        match COMMANDS.iter().find(|(names, ..)| is_it(names)) {
            Some(&(_, op, 0)) => push(op, arguments.first()?),
            Some(&(_, op, step)) => arguments.iter().step_by(step).for_each(|key| push(op, key)),
            None if is_it("getdel") => {
                let key = arguments.first()?;
                ["get", "delete"].into_iter().for_each(|op| push(op, key));
            }
            None => self.leave_out(command),
        }
        Some(())
    }
}

impl LineParser for ServerLog {
    fn names(&self) -> Vec<String> {
        let names = match self.format {
            Format::AccessLog => "time url size status client",
            _ => "time op key client",
        };
        names.split(' ').map(str::to_owned).collect()
    }

    fn parse(&mut self, line: &[u8], cells: &mut Cells) -> Result<()> {
        let (outcome, kind) = match self.format {
            Format::AccessLog => (self.access(line, cells), "an access log"),
            _ => (self.monitor(line, cells), "Redis's MONITOR"),
        };
        match outcome {
            Some(()) => Ok(()),
            None => refuse!("{} is not a whole line of {kind}", quoted(line)),
        }
    }

    fn unused(&self) -> Vec<(String, String)> {
        let counted = |(verb, &count): (&String, &u64)| {
            (verb.clone(), format!("{count} line{} left out", if count == 1 { "" } else { "s" }))
        };
        self.left_out.iter().map(counted).collect()
    }
}

fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| byte == b' ').filter(|word| !word.is_empty())
}

fn split_at<'a>(text: &'a [u8], mark: &[u8]) -> Option<(&'a [u8], &'a [u8])> {
    let at = memchr::memchr_iter(mark[0], text).find(|&at| text[at..].starts_with(mark))?;
    Some((&text[..at], &text[at + mark.len()..]))
}

/// The text within the quotes that come first, with its escapes as they are, and what follows.
fn take_quoted(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let text = text.trim_ascii_start();
    let end = crate::json::value_end(text, 0).filter(|_| text[0] == b'"')?;
    Some((&text[1..end - 1], &text[end..]))
}
