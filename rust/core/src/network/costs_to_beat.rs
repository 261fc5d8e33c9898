//! For each client of one source, the cost that a new server must beat to matter to it.
//!
//! The values sit under a 16-ary tree of maxima, shaped like the tree of bounding boxes, so that a
//! search can pass over a whole box whose clients are all too well served.

use super::simd_lanes::{LANES, Lanes, grouped, reduce};
use crate::simd::max;

/// A cost for each client, by position. It is zero for a client without demand, which no server can
/// improve on.
#[derive(Clone)]
pub(crate) struct CostsToBeat {
    /// Level 0 holds the clients. A lane of a higher level is the maximum of a group below it.
    levels: Vec<Vec<Lanes>>,
}

impl CostsToBeat {
    pub fn new(clients: Vec<Lanes>) -> Self {
        let mut levels = vec![clients];
        while let Some(below) = levels.last().filter(|groups| groups.len() > 1) {
            levels.push(grouped(below.iter().map(|&group| reduce(group, max)), 0.0));
        }
        Self { levels }
    }

    #[inline(always)]
    pub fn level(&self, level: usize) -> &[Lanes] {
        &self.levels[level]
    }

    #[inline(always)]
    pub fn values(&self) -> &[f64] {
        self.levels[0].as_flattened()
    }

    /// Sets the costs of some clients, given in order of position.
    pub fn update(&mut self, changes: &[(u32, f64)]) {
        for run in changes.chunk_by(|a, b| a.0 as usize / LANES == b.0 as usize / LANES) {
            let mut group = run[0].0 as usize / LANES;
            for &(client, to_beat) in run {
                self.levels[0][group][client as usize % LANES] = to_beat;
            }
            for level in 1..self.levels.len() {
                let largest = reduce(self.levels[level - 1][group], max);
                let above = &mut self.levels[level][group / LANES][group % LANES];
                if std::mem::replace(above, largest) == largest {
                    break;
                }
                group /= LANES;
            }
        }
    }
}
