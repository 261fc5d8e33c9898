//! Dates as seconds since 1970.
//!
//! Every spelling is turned into that of RFC 3339 and then left to its parser. A time with no zone
//! is UTC, so that no result depends on the machine. A date such as 01/02/2024 is read only if the
//! user or another date of the same column says whether the day comes first.

use chrono::DateTime;

use super::{option, quoted};
use crate::Result;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// How a column of times is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TimeSpelling {
    /// Whether the times are dates rather than numbers.
    pub are_dates: bool,
    /// Whether digits such as 20240301 are a date.
    pub are_compact: bool,
    /// Whether the day comes before the month, if that is known.
    pub day_first: Option<bool>,
    /// Whether a date has come that could not be read without knowing that.
    pub met_ambiguity: bool,
}

impl TimeSpelling {
    /// Learns the spelling from a column's simplified name and its first cells.
    pub(crate) fn detect<'a>(
        name: &str,
        cells: impl Iterator<Item = &'a str> + Clone,
        day_first: Option<bool>,
    ) -> Self {
        // A counter of eight digits could pass for a date by accident, so the column's name must
        // suggest one. With fourteen digits, an accident is too unlikely.
        let is_compact = |cell: &str| {
            (name.contains("date") || name.contains("day") || cell.len() >= 14)
                && expanded(cell).and_then(|date| iso(&date)).is_some()
        };
        let is_most = |test: &dyn Fn(&str) -> bool| {
            10 * cells.clone().filter(|cell| test(cell)).count() > 8 * cells.clone().count()
        };
        let are_compact = is_most(&is_compact);
        let are_dates = are_compact || cells.clone().any(looks_like_date);
        let day_first = day_first.or_else(|| cells.clone().find_map(|c| Written::of(c)?.order()));
        Self { are_dates, are_compact, day_first, met_ambiguity: false }
    }

    /// Whether a cell is to be read by [`seconds`](Self::seconds), and not as a number.
    #[inline]
    pub fn takes(&self, cell: &[u8]) -> bool {
        self.are_compact
            || starts_with_year(cell)
            || cell.iter().any(|byte| b":/ ".contains(byte))
            || self.are_dates && str::from_utf8(cell).is_ok_and(looks_like_date)
    }

    /// The seconds since 1970. A date with one reading settles the order of day and month.
    pub fn seconds(&mut self, cell: &[u8]) -> Result<f64> {
        let text = str::from_utf8(cell).unwrap_or_default();
        let mut seconds = starts_with_year(cell).then(|| iso(text)).flatten();
        if seconds.is_none()
            && let Some(date) = Written::of(text)
        {
            self.day_first = self.day_first.or(date.order());
            let read = |day_first| iso(&date.respelled(day_first)?);
            seconds = read(self.day_first.unwrap_or(true));
            if self.day_first.is_none() && seconds != read(false) {
                self.met_ambiguity = true;
                refuse!(
                    "{} may have the day or the month first; set {} to dmy or mdy",
                    quoted(cell),
                    option("date_order")
                );
            }
        }
        match seconds.or_else(|| iso(&expanded(text).filter(|_| self.are_compact)?)) {
            Some(seconds) => Ok(seconds),
            None => {
                refuse!("{} is no number, nor a date such as 2024-03-01T10:00:00Z", quoted(cell))
            }
        }
    }
}

/// Whether the text starts with a date, as no number does.
pub(crate) fn looks_like_date(text: &str) -> bool {
    starts_with_year(text.as_bytes()) || Written::of(text).is_some()
}

fn starts_with_year(text: &[u8]) -> bool {
    matches!(text, [b'0'..=b'9', _, _, b'0'..=b'9', b'-' | b'/', _, _, b'-' | b'/', ..])
}

/// A date in three parts, in any order, and what follows it.
struct Written<'a> {
    parts: [&'a str; 3],
    has_points: bool,
    clock: &'a str,
}

impl<'a> Written<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let weekday =
            text.split_once(", ").filter(|(word, _)| word.chars().all(char::is_alphabetic));
        let mut rest = weekday.map_or(text, |(_, date)| date);
        let (mut parts, mut marks) = ([""; 3], [""; 3]);
        for (part, mark) in parts.iter_mut().zip(&mut marks) {
            let is_number = rest.starts_with(|c: char| c.is_ascii_digit());
            let is_part =
                |c: char| if is_number { c.is_ascii_digit() } else { c.is_ascii_alphabetic() };
            (*part, rest) = rest.split_at(rest.find(|c| !is_part(c)).unwrap_or(rest.len()));
            (*mark, rest) = rest
                .split_at(rest.len() - rest.trim_start_matches(['/', '-', '.', ',', ' ']).len());
        }
        let has_name = parts[..2].iter().any(|part| month(part).is_some());
        let is_separated = has_name || marks[0] == marks[1] && matches!(marks[0], "/" | "-" | ".");
        let clock = rest.trim_start_matches(['T', ':']).trim_start_matches("at ");
        let date = Self { parts, has_points: marks[0] == ".", clock };
        let is_day = |day_first| date.day(day_first).is_some();
        let has_clock = clock.is_empty() || matches!(clock.find(':'), Some(1 | 2));
        (is_separated && has_clock && (is_day(true) || is_day(false))).then_some(date)
    }

    /// Whether the day comes first, if this date shows it. A date with points, such as 01.02.2024,
    /// is taken to start with the day, as it does wherever that form is used.
    fn order(&self) -> Option<bool> {
        match (self.day(true), self.day(false)) {
            (Some(_), None) => Some(true),
            (None, Some(_)) => Some(false),
            (one, other) => (one != other && self.has_points).then_some(true),
        }
    }

    /// The year, month and day.
    fn day(&self, day_first: bool) -> Option<(u32, u32, u32)> {
        let [first, second, third] = self.parts;
        let number = |part: &str| part.parse::<u32>().ok().filter(|_| part.len() <= 2);
        let (year, month_part, day) = match (month(first), month(second)) {
            _ if first.len() == 4 && first.parse::<u32>().is_ok() => (first, second, third),
            (Some(_), _) => (third, first, second),
            (_, Some(_)) => (third, second, first),
            _ if day_first => (third, second, first),
            _ => (third, first, second),
        };
        // 13/03/24 could start with its year, and 1.2.30 may be a version.
        let year = match year.len() {
            4 => year.parse().ok()?,
            2 if !self.has_points && (first.len() != 2 || second.len() != 2) => {
                1969 + (number(year)? + 31) % 100
            }
            _ => return None,
        };
        let (month, day) = (month(month_part).or_else(|| number(month_part))?, number(day)?);
        ((1..=12).contains(&month) && (1..=31).contains(&day)).then_some((year, month, day))
    }

    fn respelled(&self, day_first: bool) -> Option<String> {
        let (year, month, day) = self.day(day_first)?;
        let (hour, rest) = self.clock.split_once(':').unwrap_or(("0", "00"));
        let (mut hour, mut rest) = (hour.parse::<u32>().ok()?, rest.to_uppercase());
        for (half, first_hour) in [("AM", 0), ("PM", 12)] {
            if let Some((before, zone)) = rest.split_once(half).filter(|_| hour <= 12) {
                (hour, rest) = (hour % 12 + first_hour, [before.trim_end(), zone].concat());
            }
        }
        Some(format!("{year:04}-{month:02}-{day:02}T{hour:02}:{rest}"))
    }
}

/// The number of a month that is written in English, in full or with at least three letters.
fn month(name: &str) -> Option<u32> {
    let is_it = |full: &&str| full.get(..name.len()).is_some_and(|s| s.eq_ignore_ascii_case(name));
    (name.len() >= 3).then(|| MONTHS.iter().position(is_it))?.map(|index| index as u32 + 1)
}

/// A date such as `20240301`, `202403011015` or `20240301T101500Z`, with its punctuation.
fn expanded(text: &str) -> Option<String> {
    let (date, rest) = text.split_at_checked(8).filter(|(date, _)| date.is_ascii())?;
    let rest = rest.trim_start_matches(['T', ' ']);
    let (clock, zone) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    let clock = match clock.len() {
        0 if zone.is_empty() => "00:00".to_owned(),
        2 => clock.to_owned(),
        4 => format!("{}:{}", &clock[..2], &clock[2..]),
        6 => format!("{}:{}:{}", &clock[..2], &clock[2..4], &clock[4..]),
        _ => return None,
    };
    let minutes = if clock.len() == 2 && zone.is_empty() { ":00" } else { "" };
    let is_recent = date.starts_with("19") || date.starts_with("20");
    is_recent
        .then(|| format!("{}-{}-{}T{clock}{minutes}{zone}", &date[..4], &date[4..6], &date[6..]))
}

/// The seconds since 1970, if the text is an ISO date with or without a time of day.
fn iso(text: &str) -> Option<f64> {
    // Most dates that are not RFC 3339 only lack a zone. For those a `Z` is appended in a buffer on
    // the stack, which saves an allocation.
    let mut zoned = [b'Z'; 32];
    let is_local = text.len() < zoned.len() && !text.get(10..)?.contains(['Z', '+', '-']);
    let mended = match is_local {
        true => {
            zoned[..text.len()].copy_from_slice(text.as_bytes());
            str::from_utf8(&zoned[..=text.len()]).ok()?
        }
        false => text,
    };
    let instant = match DateTime::parse_from_rfc3339(mended) {
        Ok(instant) => instant,
        Err(_) => DateTime::parse_from_rfc3339(&respelled(text)?).ok()?,
    };
    Some(instant.timestamp() as f64 + f64::from(instant.timestamp_subsec_nanos()) / 1e9)
}

fn respelled(text: &str) -> Option<String> {
    let (date, rest) = text.split_at_checked(10)?;
    let rest = if rest.is_empty() { "00:00" } else { rest.strip_prefix(['T', 't', ' '])? };
    let in_clock = |c: char| c.is_ascii_digit() || matches!(c, ':' | '.' | ',');
    let (clock, zone) = rest.split_at(rest.find(|c| !in_clock(c)).unwrap_or(rest.len()));
    let seconds = if clock.len() == "hh:mm".len() { ":00" } else { "" };
    let (hours, minutes) = match zone.trim_start() {
        "" | "Z" | "z" | "UTC" | "GMT" => ("+00", ""),
        offset => offset.split_at_checked("+hh".len())?,
    };
    let minutes = if minutes.is_empty() { "00" } else { minutes.trim_start_matches(':') };
    let (date, clock) = (date.replace('/', "-"), clock.replace(',', "."));
    Some([&date, "T", &clock, seconds, hours, ":", minutes].concat())
}
