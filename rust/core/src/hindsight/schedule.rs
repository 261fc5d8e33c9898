//! A real cache that follows a plan as far as its capacity allows.
//!
//! The plan names a server for each request. When the cache overflows, it drops the entry, the new
//! one included, that loses the fewest planned hits before it can be admitted again; of those, the
//! one that is needed last. If every request is planned for its own entry, that is Belady's rule
//! with the right to decline an admission, which is optimal for an exact cache.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::problem::{Entry, Kind, Problem};
use crate::{Control, Result};

/// What dropping an entry would lose. The least is dropped first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Loss {
    /// The planned hits up to and including the entry's next own row.
    hits: u32,
    /// The row of the first of them.
    next: Reverse<u32>,
}

/// The hits of a cache that follows `servers`, the entry that is meant to serve each row.
pub(super) fn replay(
    problem: &Problem<'_>,
    servers: &[Option<Entry>],
    control: &Control,
) -> Result<u64> {
    let mut cache = Contents { losses: vec![None; problem.entries()], order: BTreeSet::new() };
    let mut hits = 0;
    for ((&row, &server), loss) in problem.rows.iter().zip(servers).zip(losses(problem, servers)) {
        control.check()?;
        if row.kind == Kind::Delete {
            cache.remove(row.entry);
            continue;
        }
        // The loss is that of the planned server, and a row's own entry is otherwise not needed.
        let own = if server.is_none_or(|it| it == row.entry) { loss } else { Loss::default() };
        if let Some(server) = server.filter(|&it| it != row.entry && cache.holds(it)) {
            cache.set(server, loss);
        }
        if cache.holds(row.entry) {
            hits += u64::from(row.kind == Kind::Counted);
            cache.set(row.entry, own);
            continue;
        }
        let can_hit = problem.servers(row).iter().any(|&server| cache.holds(server));
        let victim = cache.order.first().copied().filter(|_| cache.order.len() == problem.capacity);
        let displaced = victim.map_or(Loss::default(), |(loss, _)| loss);
        if can_hit && own.hits <= displaced.hits + 1 {
            hits += 1;
        } else if own >= displaced {
            victim.into_iter().for_each(|(_, entry)| cache.remove(entry));
            cache.set(row.entry, own);
        }
    }
    Ok(hits)
}

/// For each row, the loss of its planned server just after it, or else that of its own entry.
fn losses(problem: &Problem<'_>, servers: &[Option<Entry>]) -> Vec<Loss> {
    let mut ahead = vec![Loss::default(); problem.entries()];
    let mut losses = vec![Loss::default(); servers.len()];
    for (at, (row, &server)) in problem.rows.iter().zip(servers).enumerate().rev() {
        losses[at] = ahead[server.unwrap_or(row.entry) as usize];
        ahead[row.entry as usize] = Loss::default();
        if let Some(server) = server {
            let loss = &mut ahead[server as usize];
            *loss = Loss { hits: loss.hits + 1, next: Reverse(at as u32) };
        }
    }
    losses
}

struct Contents {
    /// The loss of each entry that is cached.
    losses: Vec<Option<Loss>>,
    order: BTreeSet<(Loss, Entry)>,
}

impl Contents {
    fn holds(&self, entry: Entry) -> bool {
        self.losses[entry as usize].is_some()
    }

    fn set(&mut self, entry: Entry, loss: Loss) {
        self.remove(entry);
        self.losses[entry as usize] = Some(loss);
        self.order.insert((loss, entry));
    }

    fn remove(&mut self, entry: Entry) {
        if let Some(loss) = self.losses[entry as usize].take() {
            self.order.remove(&(loss, entry));
        }
    }
}
