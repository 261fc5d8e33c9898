//! The verbs of caches and stores, as gets, sets and deletes.

use simcache_base::op::{DELETE, GET, SET};

/// The verbs of memcached, CacheLib, Redis and object stores.
const VERBS: [(&[&str], u8); 3] = [
    (&["get", "gets", "get_lease", "gat", "gats", "mget", "head"], GET),
    (&["set", "set_lease", "add", "replace", "cas", "put", "setex", "mset"], SET),
    (&["delete", "del", "remove", "unlink"], DELETE),
];

/// These change a value, which makes them a use of its entry and no request.
const UPDATES: [&str; 5] = ["append", "prepend", "incr", "decr", "touch"];

/// Traces of disks count both of these as requests, so they are verbs only if the user says so.
const TRANSFERS: [(&[&str], u8); 2] = [(&["read", "r"], GET), (&["write", "w"], SET)];

/// The code of a verb in any case: 0 for a get, 1 for a set and 2 for a delete. Reads and writes
/// are known only if the column `is_asked` for.
#[inline]
pub fn op(verb: &[u8], is_asked: bool) -> Option<u8> {
    let transfers = &TRANSFERS[..if is_asked { TRANSFERS.len() } else { 0 }];
    let mut all = VERBS.iter().chain(transfers).chain(&[(&UPDATES as &[_], SET)]);
    let has_verb = |names: &[&str]| names.iter().any(|n| n.as_bytes().eq_ignore_ascii_case(verb));
    all.find(|(names, _)| has_verb(names)).map(|&(_, op)| op)
}
