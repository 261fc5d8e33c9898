//! A damped quasi-Newton solver for the few coupled equations of a list cache.
//!
//! Evaluations can cost a pass over a million items, so the Jacobian is carried over from earlier
//! work and updated by Broyden's rule. It is measured afresh only when a step reduces the
//! residuals too little.

use crate::Result;
use crate::matrix::{Dynamic, Square, Vector};

/// The finite difference that measures a Jacobian.
const PROBE: f64 = 1e-6;
/// The longest step in any unknown. The unknowns are logarithms.
const LONGEST_STEP: f64 = 2.0;
const MAX_STEPS: usize = 1000;

/// The unknowns, and what is known of the equations around them.
pub(super) struct Newton {
    pub point: Vector<Dynamic>,
    jacobian: Option<Square<Dynamic>>,
}

impl Newton {
    pub fn new(point: Vector<Dynamic>) -> Self {
        Self { point, jacobian: None }
    }

    /// Moves to where no residual exceeds `tolerance`, or as near as it gets.
    ///
    /// `equations` returns the residuals and a by-product. `accept` sees the by-product of each
    /// point on the way; the final residuals and by-product are returned.
    pub fn solve<T>(
        &mut self,
        tolerance: f64,
        equations: impl Fn(&Vector<Dynamic>) -> Result<(Vector<Dynamic>, T)>,
        mut accept: impl FnMut(&T),
    ) -> Result<(Vector<Dynamic>, T)> {
        let mut current = equations(&self.point)?;
        accept(&current.1);
        for _ in 0..MAX_STEPS {
            let residual = &current.0;
            if residual.max_norm() <= tolerance {
                break;
            }
            let inherited = self.jacobian.is_some();
            let mut jacobian = match self.jacobian.take() {
                Some(jacobian) => jacobian,
                None => self.measure(residual, &equations)?,
            };

            // A step from an old Jacobian is tried once, and must cut the residual by 30%. A step
            // from a fresh one is halved until the residual does not grow, which lets it cross the
            // plateaus that gaps in the popularity leave in the residuals.
            let (tries, enough) = if inherited { (1, 0.7) } else { (20, 1.0 + 1e-6) };
            let mut step = direction(&jacobian, residual);
            let mut better = None;
            for _ in 0..tries {
                let trial = equations(&(self.point.clone() + &step))?;
                if norm(&trial.0) <= enough * norm(residual) {
                    better = Some(trial);
                    break;
                }
                step = step / 2.0;
            }

            let Some(trial) = better else {
                if inherited {
                    continue;
                }
                break;
            };
            let secant_error = trial.0.clone() - residual - &(&jacobian * &step);
            jacobian.add_outer(1.0 / step.dot(&step), &secant_error, &step);
            self.jacobian = Some(jacobian);
            self.point += &step;
            current = trial;
            accept(&current.1);
        }
        Ok(current)
    }

    fn measure<T>(
        &self,
        residual: &Vector<Dynamic>,
        equations: impl Fn(&Vector<Dynamic>) -> Result<(Vector<Dynamic>, T)>,
    ) -> Result<Square<Dynamic>> {
        let mut jacobian = Square::zeros(Dynamic(residual.len()));
        for unknown in 0..residual.len() {
            let mut probe = self.point.clone();
            probe[unknown] += PROBE;
            let slopes = (equations(&probe)?.0 - residual) / PROBE;
            (0..slopes.len()).for_each(|row| jacobian[(row, unknown)] = slopes[row]);
        }
        Ok(jacobian)
    }
}

fn norm(vector: &Vector<Dynamic>) -> f64 {
    vector.dot(vector).sqrt()
}

/// Newton's step, shortened if need be by adding to the Jacobian's diagonal.
///
/// Each residual grows with its own unknown, so a large diagonal gives a step that is short and
/// still leads towards the solution, even where the Jacobian is singular.
fn direction(jacobian: &Square<Dynamic>, residual: &Vector<Dynamic>) -> Vector<Dynamic> {
    let heaviest = residual.max_norm() / LONGEST_STEP;
    [1e-3, 1e-2, 0.1, 0.3, 1.0]
        .iter()
        .filter_map(|damping| {
            (Square::diagonal(jacobian.order(), damping * heaviest) + jacobian)
                .solve(residual.clone() * -1.0)
        })
        .find(|step| step.iter().all(|length| length.abs() <= LONGEST_STEP))
        .unwrap_or_else(|| residual.clone() / -heaviest)
}
