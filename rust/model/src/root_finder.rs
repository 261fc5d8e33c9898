//! The one root finder: the time at which an increasing occupancy reaches the capacity.
//!
//! Newton's method runs inside a bracket that only shrinks. A step that leaves the bracket, or that
//! fails to halve the previous one, is replaced by bisection on a logarithmic scale, so any scale
//! of rates and any starting guess converge.

use crate::{Error, Result};

/// The relative width to which a time is resolved.
const TOLERANCE: f64 = 1e-13;
/// Far more than are needed: bisection alone resolves any float64 in about 70 steps.
const MAX_STEPS: usize = 300;

/// Solves `occupancy(time) = target`, starting from `guess`.
///
/// `occupancy` returns its value and its slope, and must increase from zero at time zero. A slope
/// that is not known may be NaN, and the secant is then used. The result is infinite if the target
/// is never reached; a caller that can tell so beforehand should, as that is quicker and immune to
/// rounding.
pub(crate) fn solve_time(
    target: f64,
    guess: f64,
    mut occupancy: impl FnMut(f64) -> Result<(f64, f64)>,
) -> Result<f64> {
    if target <= 0.0 {
        return Ok(0.0);
    }
    let (mut low, mut high) = (0.0, f64::INFINITY);
    let mut time = if guess > 0.0 && guess.is_finite() { guess } else { 1.0 };
    let (mut previous, mut last_step, mut factor) = ((0.0, 0.0), f64::INFINITY, 2.0f64);
    for _ in 0..MAX_STEPS {
        let (value, slope) = occupancy(time)?;
        ensure!(!value.is_nan(), "the occupancy is undefined at time {time}");
        if (value - target).abs() <= 4.0 * f64::EPSILON * target {
            return Ok(time);
        }
        *(if value < target { &mut low } else { &mut high }) = time;
        if low == f64::MAX {
            return Ok(f64::INFINITY);
        }

        let secant = (value - previous.1) / (time - previous.0);
        previous = (time, value);
        let mut next = time + (target - value) / if slope.is_nan() { secant } else { slope };
        if (next - time).abs() <= TOLERANCE * time {
            return Ok(next);
        }
        if !(low < next && next < high && (next / time).ln().abs() <= last_step / 2.0) {
            next = if high.is_infinite() {
                (low * factor).min(f64::MAX)
            } else if low == 0.0 {
                (high / factor).max(f64::MIN_POSITIVE)
            } else {
                low.sqrt() * high.sqrt()
            };
            factor *= factor;
        }
        if high - low <= TOLERANCE * low || next == time {
            return Ok(next);
        }
        last_step = (next / time).ln().abs();
        time = next;
    }
    Err(Error::Invalid(format!("no time gives an occupancy of {target}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saturating(rate: f64, with_slope: bool) -> impl FnMut(f64) -> Result<(f64, f64)> {
        move |time| {
            let slope = if with_slope { rate * (-rate * time).exp() } else { f64::NAN };
            Ok((-(-rate * time).exp_m1(), slope))
        }
    }

    #[test]
    fn finds_the_root_at_any_scale_from_any_guess() {
        for rate in [1e-200, 1e-9, 1.0, 1e9, 1e200] {
            for guess in [0.0, 1e-100, 1.0, 1e100] {
                for with_slope in [true, false] {
                    let time = solve_time(0.75, guess, saturating(rate, with_slope)).unwrap();
                    assert!((time * rate / 4f64.ln() - 1.0).abs() < 1e-10, "{rate} {guess}");
                }
            }
        }
    }

    #[test]
    fn an_unreachable_target_takes_for_ever() {
        assert_eq!(solve_time(1.5, 1.0, saturating(1.0, true)).unwrap(), f64::INFINITY);
    }
}
