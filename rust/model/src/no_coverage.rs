//! The no-coverage condition, under which RND-TTL always has a characteristic time.
//!
//! Condition (36) of Y. Ben Mazziane, S. Alouf, G. Neglia and D. S. Menasche, "TTL model for an
//! LRU-based similarity caching policy", 2024: no C items have N - C or more neighbours between
//! them. That is maximum coverage, which is NP-hard. A greedy choice may refute the condition, its
//! submodular bound may prove it, and between the two a small search may settle it or give up.

use std::collections::BinaryHeap;

use super::Problem;
use crate::{Control, Result, sort_shared};

/// The list entries that the exhaustive search may visit.
const SEARCH_BUDGET: usize = 30_000_000;
/// The search recurses once per cached item, and is hopeless long before this depth.
const MAX_DEPTH: usize = 64;

/// Bounds on the most neighbours that `capacity` items have between them. They are tightened only
/// until both lie on one side of N - C, so bounds on either side of it mean "undecided".
pub fn coverage_bounds(
    problem: &Problem,
    capacity: usize,
    control: &Control,
) -> Result<[usize; 2]> {
    let mut cover = Cover { problem, times: vec![0; problem.len()], covered: 0, work: 0 };
    let goal = problem.len().saturating_sub(capacity);
    let [mut lower, mut upper] = cover.greedy(capacity.min(problem.len()), control)?;
    if lower < goal && goal <= upper && capacity <= MAX_DEPTH {
        cover = Cover { problem, times: vec![0; problem.len()], covered: 0, work: 0 };
        let mut candidates: Vec<_> =
            (0..problem.len()).map(|item| (cover.gain(item), item)).collect();
        sort_shared(&mut candidates, |a, b| b.cmp(a));
        match cover.search(&candidates, capacity, goal) {
            Some(true) => lower = goal,
            Some(false) => upper = goal - 1,
            None => {}
        }
    }
    Ok([lower, upper])
}

struct Cover<'a> {
    problem: &'a Problem,
    /// How many chosen items have each item as a neighbour.
    times: Vec<u32>,
    covered: usize,
    work: usize,
}

impl<'a> Cover<'a> {
    fn neighbors(&self, item: usize) -> impl Iterator<Item = usize> + use<'a> {
        let problem = self.problem;
        problem.others(item).filter(|&e| problem.accepted(e) > 0.0).map(|e| problem.neighbor(e))
    }

    fn gain(&self, item: usize) -> usize {
        self.neighbors(item).filter(|&neighbor| self.times[neighbor] == 0).count()
    }

    fn choose(&mut self, item: usize) {
        self.covered += self.gain(item);
        self.neighbors(item).for_each(|neighbor| self.times[neighbor] += 1);
        self.work += 1 + self.problem.others(item).len();
    }

    fn undo(&mut self, item: usize) {
        self.neighbors(item).for_each(|neighbor| self.times[neighbor] -= 1);
        self.covered -= self.gain(item);
    }

    /// What lazy greedy covers, and a bound: at any step, that plus the largest remaining gains.
    fn greedy(&mut self, capacity: usize, control: &Control) -> Result<[usize; 2]> {
        /// The bound costs a pass over the lists, so it is taken at only this many steps.
        const BOUNDS: usize = 16;

        let items = self.problem.len();
        let (mut queue, mut upper) = (BinaryHeap::new(), items);
        for step in 0..capacity {
            if step % capacity.div_ceil(BOUNDS) == 0 {
                let gains =
                    (0..items).map(|item| control.check().map(|()| (self.gain(item), item)));
                let mut gains = gains.collect::<Result<Vec<_>>>()?;
                let (largest, last, _) =
                    gains.select_nth_unstable_by(capacity - 1, |a, b| b.cmp(a));
                let most_gained: usize = largest.iter().map(|gain| gain.0).sum();
                upper = upper.min(self.covered + most_gained + last.0);
                queue = gains.into();
            }
            while let Some((stale, item)) = queue.pop() {
                control.check()?;
                match self.gain(item) {
                    gain if gain < stale => queue.push((gain, item)),
                    _ => {
                        self.choose(item);
                        break;
                    }
                }
            }
        }
        Ok([self.covered, if capacity == 0 { 0 } else { upper }])
    }

    /// Whether `count` more of `candidates`, which are sorted by falling degree, can reach `goal`;
    /// `None` if the budget runs out.
    fn search(&mut self, candidates: &[(usize, usize)], count: usize, goal: usize) -> Option<bool> {
        if self.covered >= goal {
            return Some(true);
        }
        for (index, &(degree, item)) in candidates.iter().enumerate() {
            if self.covered + count * degree < goal {
                break;
            }
            self.choose(item);
            if self.work > SEARCH_BUDGET {
                return None;
            }
            if self.search(&candidates[index + 1..], count - 1, goal)? {
                return Some(true);
            }
            self.undo(item);
        }
        Some(false)
    }
}
