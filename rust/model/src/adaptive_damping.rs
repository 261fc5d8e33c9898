//! Adaptive damping for a fixed-point iteration, with a separate step size for each unknown.
//!
//! The similarity models have many local instabilities and several solutions. One damping for all
//! items must suit the worst of them, and Anderson acceleration stalls near the unstable solutions.
//! Here each unknown has its own *gain*, the share of its undamped *correction* that it takes. The
//! gain grows while the corrections keep their sign, and shrinks when the sign changes. Momentum is
//! dropped at each change of sign.
//!
//! Some groups of items oscillate around a solution however small their gains are. When progress
//! stalls, each unknown is therefore also pulled towards its own recent average. That pull is zero
//! at a fixed point, so the solutions stay the same. The oscillation would come back if the pull
//! were taken away, so the rules under which a solution was reached are kept.

/// The gain and the recent history of one unknown.
#[derive(Clone, Copy)]
pub(crate) struct Damper {
    gain: f64,
    last_correction: f64,
    last_step: f64,
    /// How far the unknown is from its recent average.
    deviation: f64,
}

impl Damper {
    /// A damper whose first step is `1 - damping` of the correction.
    pub fn new(damping: f64) -> Self {
        Self { gain: 1.0 - damping, last_correction: 0.0, last_step: 0.0, deviation: 0.0 }
    }

    /// The step to take when an undamped one would be `correction`.
    #[inline(always)]
    pub fn step(&mut self, correction: f64, rules: &StepRules) -> f64 {
        let grown = if self.last_correction == 0.0 { self.gain } else { self.gain * rules.grow };
        let gain =
            if correction * self.last_correction < 0.0 { self.gain * rules.shrink } else { grown };
        let gain = gain.max(rules.min_gain).min(rules.max_gain);
        let carried = if correction * self.last_step > 0.0 { self.last_step } else { 0.0 };
        let step =
            gain * correction + rules.momentum * carried - rules.averaging.pull * self.deviation;
        let step = step.max(-rules.max_step).min(rules.max_step);
        let deviation = (self.deviation + step) * rules.averaging.memory;
        *self = Self { gain, last_correction: correction, last_step: step, deviation };
        step
    }
}

/// How a [`Damper`] adapts its gain, and how long a step it may take.
#[derive(Clone, Copy)]
pub(crate) struct StepRules {
    pub grow: f64,
    pub shrink: f64,
    pub min_gain: f64,
    pub max_gain: f64,
    /// The share of the last step that is repeated.
    pub momentum: f64,
    pub max_step: f64,
    pub averaging: Averaging,
}

/// The pull of an unknown towards its recent average.
#[derive(Clone, Copy)]
pub(crate) struct Averaging {
    pull: f64,
    /// The share of the average that survives an iteration.
    memory: f64,
}

impl Averaging {
    pub const NONE: Self = Self { pull: 0.0, memory: 0.0 };
}

/// Watches the residual, and changes the rules whenever it stalls.
pub(crate) struct StallMonitor {
    usual: StepRules,
    pub rules: StepRules,
    /// Below this residual, a lack of progress does not count as a stall. It is a tenth of the
    /// tolerance, since items that still oscillate can dip just within the tolerance itself.
    settled: f64,
    iterations: usize,
    stalls: usize,
    /// The least residual in the present period of iterations, and in the one before.
    least: [f64; 2],
}

impl StallMonitor {
    /// Starts at `rules`, for a solver that has converged when its residual is within `tolerance`.
    pub fn new(rules: StepRules, tolerance: f64) -> Self {
        let settled = tolerance / 10.0;
        Self { usual: rules, rules, settled, iterations: 0, stalls: 0, least: [f64::INFINITY; 2] }
    }

    /// Takes note of an iteration's residual.
    pub fn observe(&mut self, residual: f64) {
        /// A stall is a period of this many iterations in which the residual falls by less than
        /// 30%.
        const PERIOD: usize = 100;

        self.iterations += 1;
        self.least[0] = self.least[0].min(residual);
        if !self.iterations.is_multiple_of(PERIOD) {
            return;
        }
        let [now, before] = self.least;
        self.least = [f64::INFINITY, now];
        if now > 0.7 * before && now > self.settled {
            // The period of the oscillation is unknown, so successive stalls try averages over 8,
            // 24 and 72 iterations, and then no average.
            self.stalls += 1;
            self.least[1] = f64::INFINITY;
            self.rules = self.usual;
            if !self.stalls.is_multiple_of(4) {
                let length = 8.0 * 3f64.powi((self.stalls % 4 - 1) as i32);
                self.rules.averaging = Averaging { pull: 3.0 / length, memory: 1.0 - 1.0 / length };
                self.rules.max_gain = self.usual.max_gain.min(1.0);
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
        let usual = StepRules {
            grow: 1.2,
            shrink: 0.5,
            min_gain: 0.02,
            max_gain: 3.0,
            momentum: 0.5,
            max_step: 1.5,
            averaging: Averaging::NONE,
        };
        let (mut monitor, mut dampers) =
            (StallMonitor::new(usual, TOLERANCE), [Damper::new(0.5); 2]);
        let [mut x, mut y] = [0.5f64, 0.0];
        std::iter::repeat_with(move || {
            let outward = 0.03 * (1.0 - x * x - y * y);
            let corrections = [outward * x - 0.2 * y, outward * y + 0.2 * x];
            let residual = corrections[0].abs() + corrections[1].abs() + floor;
            monitor.observe(residual);
            x += dampers[0].step(corrections[0], &monitor.rules);
            y += dampers[1].step(corrections[1], &monitor.rules);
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
