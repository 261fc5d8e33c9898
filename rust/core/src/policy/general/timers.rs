//! The timers of a cache whose entries expire.
//!
//! All entries have the same lifetime, so timers run out in the order in which they were started,
//! and one list replaces a priority queue.

use super::Lifetime;
use crate::Result;
use crate::policy::collections::{Links, Slot};
use crate::workload::{Batch, Requests};

pub(super) struct Timers {
    lifetime: Lifetime,
    /// When the timer of each cached entry started, in one linked list from the oldest.
    started: Links<f64>,
    now: f64,
    /// The policy's name, for error messages.
    name: String,
}

impl Timers {
    pub fn new(lifetime: Lifetime, name: &str) -> Self {
        Self { lifetime, started: Links::default(), now: f64::NEG_INFINITY, name: name.into() }
    }

    /// Refuses times that run backwards or are not finite. `first` is the index in the whole trace
    /// of the batch's first row, for the error message.
    pub fn check(&self, batch: &Batch<'_>, first: u64) -> Result<()> {
        let mut previous = self.now;
        for (index, &time) in (first..).zip(batch.columns.times.unwrap_or_default()) {
            ensure!(
                time >= previous && time.is_finite(),
                "{} needs times in order, but request {index} is at {time}, after {previous}",
                self.name
            );
            previous = time;
        }
        Ok(())
    }

    pub fn reserve(&mut self, slots: usize) {
        self.started.reserve(slots);
    }

    /// Moves the clock to the request at `position`.
    #[inline]
    pub fn advance(&mut self, requests: &Requests<'_>, position: usize) {
        self.now = match requests.columns.times {
            Some(times) => times[position],
            None => (requests.first + position as u64) as f64,
        };
    }

    /// The entry with the oldest timer, if that timer has run out.
    #[inline]
    pub fn expired(&self) -> Option<Slot> {
        self.started.oldest(0).filter(|&slot| self.now - self.started[slot] >= self.lifetime.ttl)
    }

    #[inline]
    pub fn start(&mut self, slot: Slot) {
        self.started[slot] = self.now;
        self.started.push(0, slot);
    }

    #[inline]
    pub fn cancel(&mut self, slot: Slot) {
        self.started.unlink(slot);
    }

    #[inline]
    pub fn restart(&mut self, slot: Slot) {
        self.cancel(slot);
        self.start(slot);
    }

    /// Restarts the timer of an entry that has served a request, if hits refresh timers.
    #[inline]
    pub fn hit(&mut self, slot: Slot) {
        if self.lifetime.refresh {
            self.restart(slot);
        }
    }
}
