//! Damping that each unknown of a fixed point sets for itself.
//!
//! The similarity models have many local instabilities and several solutions. One damping for all
//! items must suit the worst of them, and Anderson acceleration stalls near the unstable solutions.
//! Here an unknown lengthens its stride while it is pushed the same way and halves it when the push
//! reverses, as in resilient backpropagation (M. Riedmiller and H. Braun, 1993), with momentum that
//! is dropped at each reversal.

/// The state of one unknown.
#[derive(Clone, Copy)]
pub(super) struct Stride {
    gain: f64,
    last_push: f64,
    last_step: f64,
}

impl Stride {
    /// A stride whose first step is `1 - damping` of the push.
    pub fn new(damping: f64) -> Self {
        Self { gain: 1.0 - damping, last_push: 0.0, last_step: 0.0 }
    }

    /// The step to take when an undamped one would be `push`.
    #[inline]
    pub fn step(&mut self, push: f64, pace: Pace) -> f64 {
        if push * self.last_push < 0.0 {
            self.gain = (self.gain * pace.shrink).max(pace.min_gain);
        } else if self.last_push != 0.0 {
            self.gain = (self.gain * pace.grow).min(pace.max_gain);
        }
        let carried =
            if push * self.last_step > 0.0 { pace.momentum * self.last_step } else { 0.0 };
        self.last_push = push;
        self.last_step = (self.gain * push + carried).clamp(-pace.max_step, pace.max_step);
        self.last_step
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
}
