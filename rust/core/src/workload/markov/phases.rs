//! Matrix arithmetic on the phases of one Markovian arrival process.
//!
//! A popular item almost never outlasts a timer and a rare one almost always does, so the
//! matrices that the models invert are singular to working precision at both ends. Everything here
//! therefore avoids subtraction, as in Grassmann, Taksar and Heyman's elimination: a diagonal is
//! recovered from the rest of its row and the row's known leak. General-purpose LU and Padé
//! routines lose those digits.
//!
//! The code is generic over the number of phases, so that small processes stay in registers.
//!
//! | Here | Gast and Van Houdt (2016) |
//! |---|---|
//! | `hidden`, `arrival` | D0, D1 |
//! | `next` | (-D0)⁻¹ D1 |
//! | `Timer::expired` | exp(D0 T) |
//! | `Timer::time` | N |

use crate::matrix::{Order, Square, Vector};

/// Evaluates `$body` with `$d` bound to the fastest [`Order`] for `$phases` phases.
#[macro_export]
macro_rules! with_phases {
    ($phases:expr, |$d:ident| $body:expr) => {
        $crate::with_phases!($phases, $d, $body, [1 2 3])
    };
    ($phases:expr, $d:ident, $body:expr, [$($fixed:literal)*]) => {
        match $phases {
            $($fixed => {
                let $d = $crate::matrix::Fixed::<$fixed>;
                $body
            })*
            phases => {
                let $d = $crate::matrix::Dynamic(phases);
                $body
            }
        }
    };
}
pub use with_phases;

/// The least leak of any state: too small to show in a result, and it keeps every inverse finite.
const LEAST_LEAK: f64 = 1e-100;

/// The expected visits to (or time in) each state of a chain before it leaks away.
///
/// `moves` holds the probabilities (or rates) between states; its diagonal is ignored. This is
/// (I - P)⁻¹ for a substochastic P and (-Q)⁻¹ for a subgenerator Q, accurate in every entry.
#[inline]
pub fn visits<D: Order>(mut moves: Square<D>, mut leak: Vector<D>) -> Square<D> {
    let order = moves.order().get();
    leak.iter_mut().for_each(|leak| *leak = leak.max(LEAST_LEAK));
    let mut visits = Square::diagonal(moves.order(), 1.0);
    for pivot in 0..order {
        let later = pivot + 1..order;
        let stay = 1.0 / later.clone().fold(leak[pivot], |sum, j| sum + moves[(pivot, j)]);
        leak[pivot] *= stay;
        later.clone().for_each(|j| moves[(pivot, j)] *= stay);
        (0..=pivot).for_each(|j| visits[(pivot, j)] *= stay);
        for row in (0..order).filter(|&row| row != pivot) {
            let via = moves[(row, pivot)];
            leak[row] += via * leak[pivot];
            moves.add_row(row, via, pivot, later.clone());
            visits.add_row(row, via, pivot, 0..pivot + 1);
        }
    }
    visits
}

/// The stationary distribution of a chain with one closed class; the diagonal is ignored.
#[inline]
pub fn stationary<D: Order>(moves: Square<D>) -> Vector<D> {
    let d = moves.order();
    let visits = visits(moves, Vector::zeros(d));
    let from_first = Vector::from_fn(d, |j| visits[(0, j)]);
    let total = from_first.sum();
    from_first / total
}

/// One arrival process.
pub struct Process<D: Order> {
    /// Rates of the transitions without a request.
    pub hidden: Square<D>,
    /// Rates of the transitions with a request.
    pub arrival: Square<D>,
    /// The request rate in each phase.
    pub rate: Vector<D>,
    /// The mean time in each phase before the next request.
    pub time: Square<D>,
    /// The distribution of the phase just after the next request.
    pub next: Square<D>,
}

/// What happens between the start of a timer and the first of its expiry or a request.
pub struct Timer<D: Order> {
    /// The chance that it expires, by the phases at its start and its end.
    pub expired: Square<D>,
    /// The mean time spent in each phase.
    pub time: Square<D>,
}

impl<D: Order> Process<D> {
    /// Reads D0 and D1 in row-major order.
    pub fn new(d: D, d0: &[f64], d1: &[f64]) -> Self {
        let (hidden, arrival) = (Square::from_rows(d, d0), Square::from_rows(d, d1));
        let rate = arrival.row_sums();
        let time = visits(hidden.clone(), rate.clone());
        let next = &time * &arrival;
        Self { hidden, arrival, rate, time, next }
    }

    /// The identity matrix over the phases.
    #[inline]
    pub fn identity(&self) -> Square<D> {
        Square::diagonal(self.hidden.order(), 1.0)
    }

    /// The distribution of the phase at a random time.
    pub fn stationary(&self) -> Vector<D> {
        stationary(self.hidden.clone() + &self.arrival)
    }

    /// Runs a timer of the given length.
    #[inline]
    pub fn timer(&self, length: f64) -> Timer<D> {
        // Far past any expiry that a float can register, and safe to multiply by a rate.
        let length = length.min(1e100);
        let d = self.hidden.order();
        match d.get() {
            1 => {
                let (expired, time) = decay(self.rate[0], length);
                Timer { expired: Square::diagonal(d, expired), time: Square::diagonal(d, time) }
            }
            2 => self.two_phase_timer(length),
            _ => self.doubled_timer(length),
        }
    }

    /// Newton's interpolation on the two eigenvalues, `-slow` and `-fast`, which are real.
    #[inline]
    fn two_phase_timer(&self, length: f64) -> Timer<D> {
        let (forth, back) = (self.hidden[(0, 1)], self.hidden[(1, 0)]);
        let (first, second) = (self.rate[0] + forth, self.rate[1] + back);
        let skew = 0.5 * (first - second);
        let half_gap = (skew * skew + forth * back).sqrt();
        let fast = 0.5 * (first + second) + half_gap;
        let slow = (self.rate[0] * second + forth * self.rate[1]) / fast;

        let (slow_expired, slow_time) = decay(slow, length);
        let (gap_expired, gap_time) = decay(2.0 * half_gap, length);
        let fast_expired = slow_expired * gap_expired;
        let fast_time = (slow * slow_time + slow_expired * 2.0 * half_gap * gap_time) / fast;
        let expired_slope = slow_expired * gap_time;
        let time_slope = (slow_time - expired_slope).max(0.0) / fast;

        // D0 + fast I, whose diagonal entries multiply to forth * back.
        let large = half_gap + skew.abs();
        let small = if large > 0.0 { forth * back / large } else { 0.0 };
        let mut shifted = self.hidden.clone();
        (shifted[(0, 0)], shifted[(1, 1)]) =
            if skew > 0.0 { (small, large) } else { (large, small) };
        let (mut expired, mut time) = (shifted.clone() * expired_slope, shifted * time_slope);
        expired.add_to_diagonal(fast_expired);
        time.add_to_diagonal(fast_time);
        Timer { expired, time }
    }

    /// A Taylor series over a short timer, which is then doubled up to `length`.
    fn doubled_timer(&self, length: f64) -> Timer<D> {
        let order = self.hidden.order().get();
        let fastest = (0..order).fold(0.0, |most: f64, i| most.max(-self.hidden[(i, i)]));
        let doublings = (16.0 * fastest * length).log2().ceil().max(0.0);
        let short = length * (-doublings).exp2();

        // Horner's rule. The norm of the argument is at most 1/8, so ten terms reach rounding.
        let mut time = self.identity() * short;
        let mut product = time.clone();
        for term in (2..=10).rev() {
            product.set_product(&self.hidden, &time);
            (time, product) = (product * (short / f64::from(term)), time);
            time.add_to_diagonal(short);
        }
        let mut expired = &self.hidden * &time;
        expired.add_to_diagonal(1.0);

        for _ in 0..doublings as u32 {
            product.set_product(&expired, &time);
            time += &product;
            product.set_product(&expired, &expired);
            std::mem::swap(&mut expired, &mut product);
            // Squaring doubles the error in a row's sum, which would swamp the leak of a slow phase.
            let mut outlasts = false;
            for i in 0..order {
                let total = expired.row(i).iter().sum::<f64>();
                if total > 0.5 {
                    let requested: f64 = (0..order).map(|j| time[(i, j)] * self.rate[j]).sum();
                    let factor = (1.0 - requested) / total;
                    expired.row_mut(i).iter_mut().for_each(|entry| *entry *= factor);
                }
                outlasts |= total > LEAST_LEAK;
            }
            if !outlasts {
                break;
            }
        }
        Timer { expired, time }
    }
}

/// exp(-rate t) at t = `length`, and its integral up to there, each to full relative precision.
#[inline]
fn decay(rate: f64, length: f64) -> (f64, f64) {
    let exponent = rate * length;
    if exponent < 1e-17 {
        (1.0, length)
    } else if exponent < 0.5 {
        let gone = -(-exponent).exp_m1();
        (1.0 - gone, gone / rate)
    } else {
        let left = (-exponent).exp();
        (left, (1.0 - left) / rate)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::matrix::Dynamic;

    fn general(matrix: &Square<Dynamic>) -> DMatrix<f64> {
        let order = matrix.order().get();
        DMatrix::from_fn(order, order, |i, j| matrix[(i, j)])
    }

    /// Rates are kept from zero, where the subtractions of the general routines lose their digits.
    fn random_process(order: usize, rng: &mut Xoshiro256PlusPlus) -> Process<Dynamic> {
        let mut draw = || DMatrix::from_fn(order, order, |_, _| 1e-3 + rng.random::<f64>().powi(4));
        let (mut d0, d1) = (draw(), draw());
        for i in 0..order {
            d0[(i, i)] -= d0.row(i).sum() + d1.row(i).sum();
        }
        Process::new(Dynamic(order), d0.transpose().as_slice(), d1.transpose().as_slice())
    }

    #[test]
    fn agrees_with_general_linear_algebra() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        for case in 0..200 {
            let process = random_process(1 + case % 5, &mut rng);
            let length = 10f64.powf(rng.random_range(-3.0..2.0));
            let hidden = general(&process.hidden);
            let inverse = (-&hidden).try_inverse().unwrap();
            let expired = (hidden * length).exp();
            let time = (general(&process.identity()) - &expired) * &inverse;

            let timer = process.timer(length);
            assert!((general(&process.time) - &inverse).amax() < 1e-9 * inverse.amax());
            assert!((general(&timer.expired) - expired).amax() < 1e-11);
            assert!((general(&timer.time) - time).amax() < 1e-11 * inverse.amax());
            let drift = &process.stationary() * &(process.hidden + &process.arrival);
            assert!(drift.max_norm() < 1e-13);
        }
    }

    #[test]
    fn a_slow_phase_keeps_its_digits_beside_a_fast_one() {
        let d0 = [-1e9, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0, 0.0, -1e-9];
        let d1 = [0.0, 1e9, 0.0, 0.0, 0.0, 1.0, 1e-9, 0.0, 0.0];
        let timer = Process::new(Dynamic(3), &d0, &d1).timer(1e9);
        assert!((timer.expired[(2, 2)] - (-1f64).exp()).abs() < 1e-13);
    }
}
