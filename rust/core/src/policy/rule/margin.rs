//! The margin rule: a request that lies between two answers is a miss.
//!
//! Wrong hits happen where answers meet, and the cache's own contents show those places. The
//! nearest entry, at distance d, serves unless an entry with another answer is nearer than d +
//! margin.
//!
//! A cache that cannot tell whether two answers are the same sorts its entries into *groups*. It
//! compares each fresh answer with those of the nearest entries and joins the first that agrees, or
//! else starts a group. Two groups may then have the same answer, which only costs hits.

use super::{Decider, Decision, Query, STOP};
use crate::policy::extend_zeroed;

pub(super) struct Margin {
    radius: f64,
    margin: f64,
    checks: Option<usize>,
    /// The group of each cached entry, if there are checks.
    groups: Vec<u64>,
    group_count: u64,
}

impl Margin {
    pub fn new(radius: f64, margin: f64, checks: Option<usize>) -> Self {
        Self { radius, margin, checks, groups: Vec::new(), group_count: 0 }
    }
}

impl Decider for Margin {
    fn reserve(&mut self, entry_count: usize) {
        if self.checks.is_some() {
            extend_zeroed(&mut self.groups, entry_count);
        }
    }

    fn decide(&mut self, query: &mut Query<'_>) -> Decision {
        let (mut decision, mut first) = (Decision::Miss, None);
        (query.near)(self.radius, &mut |entry, distance| {
            let answer = match self.checks {
                Some(_) => self.groups[entry as usize],
                None => query.answers.of(entry).into(),
            };
            let (offered, limit) = *first.get_or_insert_with(|| {
                decision = Decision::Hit(entry, distance);
                (answer, (distance + self.margin).next_down())
            });
            if answer != offered {
                decision = Decision::Miss;
                return STOP;
            }
            limit
        });
        decision
    }

    fn admit(&mut self, query: &mut Query<'_>) {
        let Some(most) = self.checks else { return };
        let (outer_radius, mut compared, mut group) = (self.radius + self.margin, 0, None);
        (query.near)(if most > 0 { outer_radius } else { STOP }, &mut |entry, _| {
            compared += 1;
            group = query.is_right(entry).then(|| self.groups[entry as usize]);
            if group.is_some() || compared == most { STOP } else { outer_radius }
        });
        *query.checks += compared as u64;
        self.group_count += 1;
        self.groups[query.entry as usize] = group.unwrap_or(self.group_count);
    }
}
