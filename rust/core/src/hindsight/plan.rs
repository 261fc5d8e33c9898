//! Local search for stays that fit together, guided by the prices of the bound.
//!
//! At the bound's prices many entries are equally attractive, and taking them all would answer some
//! requests several times. Here the entries take turns. Each gives up its stays and chooses the
//! best ones again. Its reward for a request is a blend of the request's price and of the *real
//! gain*, which is one hit if no other stay answers the request, and nothing if one does. The real
//! gain's share grows from round to round. The rents keep the plan only roughly within the
//! capacity; [`schedule`](super::schedule) enforces it.

use std::ops::Range;

use super::prices::Prices;
use super::problem::{Entry, Lists, Problem};
use super::stays::{HIT, Outlook};
use crate::{Control, Result};

/// The real gain's share of a reward in the first round. It is enough to break ties between
/// entries.
const FIRST_GAIN_SHARE: f64 = 0.05;
/// The prices are nearly right already, so they follow the plan in small steps.
const REWARD_STEP: f64 = 0.1;
const RENT_STEP: f64 = 0.25;

pub(super) struct Plan<'a> {
    problem: &'a Problem<'a>,
    prices: Prices,
    /// For each entry, its own rows and those that it can serve, from its first own row on.
    relevant_rows: Lists,
    /// For each entry, its stays as positions in its list of `relevant_rows`.
    stays: Vec<Vec<Range<u32>>>,
    /// For each row, the stays that include it.
    answers: Vec<u32>,
}

impl<'a> Plan<'a> {
    /// A plan in which nothing is cached.
    pub fn new(problem: &'a Problem<'a>, prices: Prices, control: &Control) -> Result<Self> {
        let (relevant_rows, stays) =
            (relevant_rows(problem, control)?, vec![Vec::new(); problem.entries()]);
        Ok(Self { problem, prices, relevant_rows, stays, answers: vec![0; problem.rows.len()] })
    }

    /// Gives every entry one turn, when a share `progress` of the rounds is done.
    pub fn improve(&mut self, progress: f64, control: &Control) -> Result<()> {
        let Self { problem, prices, relevant_rows, answers, .. } = self;
        let rents: Vec<i64> = prices.total_rents().collect();
        let gain_share = FIRST_GAIN_SHARE + (1.0 - FIRST_GAIN_SHARE) * progress * progress;
        let bonus = (gain_share * HIT as f64) as i64;
        let mut changes = vec![0; problem.rows.len() + 1];
        let mut admissions = Vec::new();
        for (entry, stays) in (0..).zip(&mut self.stays) {
            control.check()?;
            let rows = relevant_rows.get(entry);
            for stay in stays.drain(..) {
                during(rows, &stay).iter().for_each(|&at| answers[at as usize] -= 1);
            }
            let mut outlook = Outlook::NONE;
            for (position, &at) in rows.iter().enumerate().rev() {
                let (position, at) = (position as u32, at as usize);
                let (row, price) = (problem.rows[at], prices.reward(at));
                let reward = price - price * bonus / HIT + bonus * i64::from(answers[at] == 0);
                if row.entry != entry {
                    outlook.serve(position, rents[at], reward);
                } else if let Some(it) = outlook.own(position, rents[at], reward, row.kind) {
                    admissions.push(position..it.end);
                }
            }
            while let Some(stay) = admissions.pop() {
                if stays.last().is_none_or(|last| last.end <= stay.start) {
                    during(rows, &stay).iter().for_each(|&at| answers[at as usize] += 1);
                    changes[rows[stay.start as usize] as usize + 1] += 1;
                    changes[rows[stay.end as usize - 1] as usize + 1] -= 1;
                    stays.push(stay);
                }
            }
        }
        for (at, &answers) in answers.iter().enumerate() {
            prices.adjust_reward(at, answers, REWARD_STEP);
        }
        prices.adjust_rents(&changes, problem.capacity, RENT_STEP);
        control.advance(1)
    }

    /// The entry that is meant to serve each row, or `None` where there is to be no hit.
    pub fn servers(&self) -> Vec<Option<Entry>> {
        let mut servers = vec![None; self.problem.rows.len()];
        let mut fetches = Vec::new();
        for (entry, stays) in (0..).zip(&self.stays) {
            for stay in stays {
                let rows = during(self.relevant_rows.get(entry), stay);
                fetches.push(rows[0]);
                for &at in &rows[1..] {
                    let (row, server) = (self.problem.rows[at as usize], &mut servers[at as usize]);
                    if row.entry == entry || server.is_none() {
                        *server = Some(entry);
                    }
                }
            }
        }
        fetches.into_iter().for_each(|at| servers[at as usize] = None);
        servers
    }
}

fn during<'r>(rows: &'r [u32], stay: &Range<u32>) -> &'r [u32] {
    &rows[stay.start as usize..stay.end as usize]
}

fn relevant_rows(problem: &Problem<'_>, control: &Control) -> Result<Lists> {
    let for_each_pair = |visit: &mut dyn FnMut(usize, u32)| {
        let mut seen = 0;
        for (at, &row) in (0..).zip(problem.rows) {
            control.check()?;
            seen = seen.max(row.entry + 1);
            visit(row.entry as usize, at);
            let servers = problem.servers(row).iter().filter(|&&server| server < seen);
            servers.for_each(|&server| visit(server as usize, at));
        }
        Result::Ok(())
    };
    let mut starts = vec![0; problem.entries() + 1];
    for_each_pair(&mut |entry, _| starts[entry + 1] += 1)?;
    for entry in 0..problem.entries() {
        starts[entry + 1] += starts[entry];
    }
    let (mut next, mut values) = (starts.clone(), vec![0; starts[problem.entries()]]);
    for_each_pair(&mut |entry, at| {
        values[next[entry]] = at;
        next[entry] += 1;
    })?;
    Ok(Lists { starts, values })
}
