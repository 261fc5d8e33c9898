//! A damped quasi-Newton solver for the few coupled equations of a list cache.
//!
//! Evaluations can cost a pass over a million items, so the Jacobian is carried over from earlier
//! work and updated by Broyden's rule. It is measured afresh only when a step reduces the
//! residuals too little.

use nalgebra::{DMatrix, DVector};

use crate::Result;

/// The finite difference that measures a Jacobian.
const PROBE: f64 = 1e-6;
/// The longest step in any unknown. The unknowns are logarithms.
const LONGEST_STEP: f64 = 2.0;
const MAX_STEPS: usize = 1000;

/// The unknowns, and what is known of the equations around them.
pub(super) struct Newton {
    pub point: DVector<f64>,
    jacobian: Option<DMatrix<f64>>,
}

impl Newton {
    pub fn new(point: DVector<f64>) -> Self {
        Self { point, jacobian: None }
    }

    /// Moves to where no residual exceeds `tolerance`, or as near as it gets.
    ///
    /// `equations` returns the residuals and a by-product. `accept` sees the by-product of each
    /// point on the way; the final residuals and by-product are returned.
    pub fn solve<T>(
        &mut self,
        tolerance: f64,
        equations: impl Fn(&DVector<f64>) -> Result<(DVector<f64>, T)>,
        mut accept: impl FnMut(&T),
    ) -> Result<(DVector<f64>, T)> {
        let mut current = equations(&self.point)?;
        accept(&current.1);
        for _ in 0..MAX_STEPS {
            let residual = &current.0;
            if residual.amax() <= tolerance {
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
                let trial = equations(&(&self.point + &step))?;
                if trial.0.norm() <= enough * residual.norm() {
                    better = Some(trial);
                    break;
                }
                step /= 2.0;
            }

            let Some(trial) = better else {
                if inherited {
                    continue;
                }
                break;
            };
            let secant_error = &trial.0 - residual - &jacobian * &step;
            jacobian.ger(1.0 / step.norm_squared(), &secant_error, &step, 1.0);
            self.jacobian = Some(jacobian);
            self.point += step;
            current = trial;
            accept(&current.1);
        }
        Ok(current)
    }

    fn measure<T>(
        &self,
        residual: &DVector<f64>,
        equations: impl Fn(&DVector<f64>) -> Result<(DVector<f64>, T)>,
    ) -> Result<DMatrix<f64>> {
        let mut jacobian = DMatrix::zeros(residual.len(), residual.len());
        for (unknown, mut column) in jacobian.column_iter_mut().enumerate() {
            let mut probe = self.point.clone();
            probe[unknown] += PROBE;
            column.copy_from(&((equations(&probe)?.0 - residual) / PROBE));
        }
        Ok(jacobian)
    }
}

/// Newton's step, shortened if need be by adding to the Jacobian's diagonal.
///
/// Each residual grows with its own unknown, so a large diagonal gives a step that is short and
/// still leads towards the solution, even where the Jacobian is singular.
fn direction(jacobian: &DMatrix<f64>, residual: &DVector<f64>) -> DVector<f64> {
    let identity = DMatrix::identity(residual.len(), residual.len());
    let heaviest = residual.amax() / LONGEST_STEP;
    [1e-3, 1e-2, 0.1, 0.3, 1.0]
        .iter()
        .filter_map(|damping| (jacobian + &identity * (damping * heaviest)).lu().solve(&-residual))
        .find(|step| step.iter().all(|length| length.abs() <= LONGEST_STEP))
        .unwrap_or_else(|| residual / -heaviest)
}
