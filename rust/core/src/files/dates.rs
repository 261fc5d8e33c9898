//! ISO 8601 dates as seconds since 1970.
//!
//! The usual departures from RFC 3339 are respelled and then left to its parser. A time with no
//! zone is UTC, so that no result depends on the machine. Day-first and month-first dates cannot be
//! told apart and are not read.

use chrono::DateTime;

/// Whether the text starts with a year and a month, as no number does.
pub(super) fn looks_like_date(text: &[u8]) -> bool {
    matches!(text, [b'0'..=b'9', _, _, b'0'..=b'9', b'-' | b'/', _, _, b'-' | b'/', ..])
}

/// The seconds since 1970, if the text is an ISO date with or without a time of day.
pub fn seconds(text: &[u8]) -> Option<f64> {
    let text = str::from_utf8(text).ok()?;
    // The commonest departure is the lack of a zone, which is worth mending without allocation.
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
