//! The long-run distribution of a finite Markov chain that starts in its first state.
//!
//! A small chain is solved by eliminating states (W. Grassmann, M. Taksar and D. Heyman, 1985),
//! which never subtracts and so is accurate however rare some moves are. A large one is run until
//! it settles. Neither needs the chain to be irreducible.

use crate::{Control, Result};

/// The largest residual that counts as converged. Elimination leaves none. Otherwise it is the
/// probability moved by the last step, over the rate of the rarest request.
pub(super) const TOLERANCE: f64 = 1e-8;

/// Elimination is cubic in the states.
const MAX_ELIMINATED: usize = 1200;
/// The moves that running a chain may take in all.
const MAX_WORK: usize = 10_000_000_000;

/// For each state, the states that it moves to and the probability of each move.
#[derive(Default)]
pub(super) struct Chain {
    moves: Vec<Vec<(usize, f64)>>,
}

impl Chain {
    pub fn len(&self) -> usize {
        self.moves.len()
    }

    /// Adds a state.
    pub fn push(&mut self, moves: Vec<(usize, f64)>) {
        self.moves.push(moves);
    }

    /// The share of time spent in each state, and the residual. `slowest` is the rarest request's
    /// rate.
    pub fn long_run(&self, slowest: f64, control: &Control) -> Result<(Vec<f64>, f64)> {
        if self.len() <= MAX_ELIMINATED {
            return Ok((self.eliminate(control)?, 0.0));
        }
        self.run(slowest, control)
    }

    fn eliminate(&self, control: &Control) -> Result<Vec<f64>> {
        let states = self.len();
        let mut chances = vec![vec![0.0; states]; states];
        for (row, moves) in chances.iter_mut().zip(&self.moves) {
            moves.iter().for_each(|&(to, chance)| row[to] += chance);
        }
        // The chance that the chain is first seen in each state, among those not yet eliminated.
        let mut entered = vec![0.0; states];
        entered[0] = 1.0;

        // A state with no way out to the remaining ones is the last of a closed class, and stays.
        let mut exit = vec![0.0; states];
        for state in (0..states).rev() {
            let (earlier, rest) = chances.split_at_mut(state);
            let remains = |to: usize| to != state && exit[to] == 0.0;
            let mut onward: Vec<_> =
                (0..states).map(|to| if remains(to) { rest[0][to] } else { 0.0 }).collect();
            exit[state] = onward.iter().sum();
            if exit[state] > 0.0 {
                onward.iter_mut().for_each(|chance| *chance /= exit[state]);
                for row in earlier.iter_mut().chain([&mut entered]).filter(|row| row[state] > 0.0) {
                    let arriving = row[state];
                    row.iter_mut().zip(&onward).for_each(|(sum, chance)| *sum += arriving * chance);
                }
            }
            control.check()?;
        }

        let mut shares = vec![0.0; states];
        for last in (0..states).filter(|&state| exit[state] == 0.0) {
            let mut class = vec![(last, 1.0)];
            for state in (last + 1..states).filter(|&state| exit[state] > 0.0) {
                let arriving: f64 =
                    class.iter().map(|&(from, share)| share * chances[from][state]).sum();
                if arriving > 0.0 {
                    // Rescaling at each step keeps very unequal shares from overflowing.
                    let whole = arriving + exit[state];
                    class.iter_mut().for_each(|(_, share)| *share *= exit[state] / whole);
                    class.push((state, arriving / whole));
                }
            }
            class.iter().for_each(|&(state, share)| shares[state] = share * entered[last]);
        }
        Ok(shares)
    }

    fn run(&self, slowest: f64, control: &Control) -> Result<(Vec<f64>, f64)> {
        /// Below this, a step's change is rounding.
        const SETTLED: f64 = 1e-15;

        let (mut shares, mut next) = (vec![0.0; self.len()], vec![0.0; self.len()]);
        shares[0] = 1.0;
        let mut change = 1.0;
        for _ in 0..MAX_WORK / self.moves.iter().map(Vec::len).sum::<usize>() {
            for (moves, share) in
                self.moves.iter().zip(&shares).filter(|(_, share)| **share > 1e-200)
            {
                moves.iter().for_each(|&(to, chance)| next[to] += share * chance);
            }
            let total: f64 = next.iter().sum();
            change = 0.0;
            for (share, next) in shares.iter_mut().zip(&mut next) {
                let new = std::mem::take(next) / total;
                change += (new - std::mem::replace(share, new)).abs();
            }
            if change <= SETTLED.max(1e-4 * TOLERANCE * slowest) {
                break;
            }
            control.check()?;
        }
        Ok((shares, change / slowest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_methods_weigh_closed_classes_by_the_chance_of_ending_there() {
        let moves = vec![
            vec![(1, 0.25), (2, 0.75)],
            vec![(1, 1.0)],
            vec![(0, 0.5), (4, 0.5)],
            vec![(3, 0.5), (4, 0.5)],
            vec![(3, 0.25), (4, 0.75)],
        ];
        let (chain, control) = (Chain { moves }, Control::default());
        for shares in [chain.eliminate(&control).unwrap(), chain.run(0.25, &control).unwrap().0] {
            for (share, expected) in shares.iter().zip([0.0, 0.4, 0.0, 0.2, 0.4]) {
                assert!((share - expected).abs() < 1e-11, "{shares:?}");
            }
        }
    }
}
