//! Damping that each unknown of a fixed point sets for itself.
//!
//! The similarity models have many local instabilities and several solutions. One damping for all
//! items must suit the worst of them, and Anderson acceleration stalls near the unstable solutions.
//! Here an unknown lengthens its stride while it is pushed the same way and shortens it when the push
//! reverses, with momentum that is dropped at each reversal.
//!
//! No stride is short enough for a group of items that chase one another in a circle. When progress
//! stalls, each unknown is therefore also pulled towards its own recent average. That pull vanishes
//! at rest, so the solutions stay the same. Such a solution repels the iteration as soon as the pull
//! is taken away, so the pace that has reached a solution is kept.

/// The state of one unknown.
#[derive(Clone, Copy)]
pub(super) struct Stride {
    gain: f64,
    last_push: f64,
    last_step: f64,
    /// How far the unknown is from its recent average.
    lead: f64,
}

impl Stride {
    /// A stride whose first step is `1 - damping` of the push.
    pub fn new(damping: f64) -> Self {
        Self { gain: 1.0 - damping, last_push: 0.0, last_step: 0.0, lead: 0.0 }
    }

    /// The step to take when an undamped one would be `push`.
    #[inline(always)]
    pub fn step(&mut self, push: f64, pace: &Pace) -> f64 {
        let grown = if self.last_push == 0.0 { self.gain } else { self.gain * pace.grow };
        let gain = if push * self.last_push < 0.0 { self.gain * pace.shrink } else { grown };
        let gain = gain.max(pace.min_gain).min(pace.max_gain);
        let carried = if push * self.last_step > 0.0 { self.last_step } else { 0.0 };
        let step = gain * push + pace.momentum * carried - pace.tether.pull * self.lead;
        let step = step.max(-pace.max_step).min(pace.max_step);
        let lead = (self.lead + step) * pace.tether.memory;
        *self = Self { gain, last_push: push, last_step: step, lead };
        step
    }
}

/// How strides adapt.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub grow: f64,
    pub shrink: f64,
    pub min_gain: f64,
    pub max_gain: f64,
    /// The share of the last step that is repeated.
    pub momentum: f64,
    pub max_step: f64,
    pub tether: Tether,
}

/// The pull of an unknown towards its recent average.
#[derive(Clone, Copy)]
pub(super) struct Tether {
    pull: f64,
    /// The share of the average that survives an iteration.
    memory: f64,
}

impl Tether {
    pub const NONE: Self = Self { pull: 0.0, memory: 0.0 };
}

/// Watches the residual, and changes the pace whenever it stalls.
pub(super) struct Pacer {
    usual: Pace,
    pub pace: Pace,
    /// Below this residual, slow progress or none is no stall. It is a tenth of the tolerance, since
    /// items that still circle can dip just within the tolerance itself.
    settled: f64,
    iterations: usize,
    stalls: usize,
    /// The least residual in the present window of iterations, and in the one before.
    least: [f64; 2],
}

impl Pacer {
    /// Starts at `pace`, for a solver that has converged when its residual is within `tolerance`.
    pub fn new(pace: Pace, tolerance: f64) -> Self {
        let settled = tolerance / 10.0;
        Self { usual: pace, pace, settled, iterations: 0, stalls: 0, least: [f64::INFINITY; 2] }
    }

    /// Takes note of an iteration's residual.
    pub fn observe(&mut self, residual: f64) {
        /// A stall is a window of this many iterations in which the residual falls by less than 30%.
        const WINDOW: usize = 100;

        self.iterations += 1;
        self.least[0] = self.least[0].min(residual);
        if !self.iterations.is_multiple_of(WINDOW) {
            return;
        }
        let [now, before] = self.least;
        self.least = [f64::INFINITY, now];
        if now > 0.7 * before && now > self.settled {
            // The period of a circle is unknown, so averages of three lengths, and none, take turns.
            self.stalls += 1;
            self.least[1] = f64::INFINITY;
            self.pace = self.usual;
            if !self.stalls.is_multiple_of(4) {
                let length = 8.0 * 3f64.powi((self.stalls % 4 - 1) as i32);
                self.pace.tether = Tether { pull: 3.0 / length, memory: 1.0 - 1.0 / length };
                self.pace.max_gain = self.usual.max_gain.min(1.0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOLERANCE: f64 = 1e-6;

    /// The residuals of an iteration whose solution repels in a spiral. They never fall below
    /// `floor`, which stands for rounding errors or for other unknowns that settle slowly.
    fn spiral(floor: f64) -> impl Iterator<Item = f64> {
        let usual = Pace {
            grow: 1.2,
            shrink: 0.5,
            min_gain: 0.02,
            max_gain: 3.0,
            momentum: 0.5,
            max_step: 1.5,
            tether: Tether::NONE,
        };
        let (mut pacer, mut strides) = (Pacer::new(usual, TOLERANCE), [Stride::new(0.5); 2]);
        let [mut x, mut y] = [0.5f64, 0.0];
        std::iter::repeat_with(move || {
            let outward = 0.03 * (1.0 - x * x - y * y);
            let pushes = [outward * x - 0.2 * y, outward * y + 0.2 * x];
            let residual = pushes[0].abs() + pushes[1].abs() + floor;
            pacer.observe(residual);
            x += strides[0].step(pushes[0], &pacer.pace);
            y += strides[1].step(pushes[1], &pacer.pace);
            residual
        })
    }

    #[test]
    fn a_solution_that_repels_in_a_spiral_is_reached() {
        assert!(spiral(0.0).take(2000).any(|residual| residual < TOLERANCE));
    }

    #[test]
    fn a_solution_is_not_left_when_the_residual_stops_falling() {
        let mut later = spiral(TOLERANCE / 20.0).skip(2000).take(20_000);
        assert!(later.all(|residual| residual < TOLERANCE));
    }
}
