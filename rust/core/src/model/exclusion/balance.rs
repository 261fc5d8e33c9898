//! The balance between an item's admissions and evictions, and the step that restores it.

use super::walk::Outcome;
use crate::model::exponential::exp_m1;
use crate::model::stride::Stride;

/// The stay of an item that serves exp(this) requests is as good as endless.
pub(super) const ENDLESS: f64 = 64.0;

/// What is known of one item's traffic.
#[derive(Clone, Copy)]
pub(super) struct Traffic {
    /// Its own request rate.
    pub rate: f64,
    /// The rate at which it serves requests while cached.
    pub refresh_rate: f64,
    pub outcome: Outcome,
    pub fresh: bool,
}

/// One item's unknown, and what the last sweep made of it.
#[derive(Clone, Copy)]
pub(super) struct Unknown {
    /// The odds of being cached, with stays cut short where the neighbourhood is jammed.
    pub odds: f64,
    /// How much longer its stays may last than those of the items around it.
    pub advantage: f64,
    pub stride: Stride,
    /// The next step in ln(odds), at a fixed time.
    pub step: f64,
    pub balance: Balance,
}

/// An item's results at its present odds.
#[derive(Clone, Copy, Default)]
pub(super) struct Balance {
    pub occupancy: f64,
    pub hit_probability: f64,
    /// The requests served in a stay, scaled by the chance that a refusal lets a neighbour in.
    pub tenure: f64,
    /// The Newton step in ln(odds), supposing that the neighbours take the same.
    pub push: f64,
    /// What a unit step in ln(time) adds to `push`.
    pub push_by_time: f64,
    /// What a unit step in ln(time) adds to `occupancy` directly.
    pub occupancy_by_time: f64,
}

impl Unknown {
    /// The balance when a timer lasts for `time`, and is restarted by a hit if it `refreshes`.
    #[inline]
    pub fn balance(&self, traffic: Traffic, time: f64, refreshes: bool, jam: f64) -> Balance {
        let Traffic { rate, refresh_rate, outcome, fresh } = traffic;
        let [miss, open, stiffness] =
            [outcome.miss, outcome.open, outcome.stiffness].map(f64::from);
        let absent = 1.0 / (1.0 + self.odds);
        let cached = self.odds * absent;

        // The requests served in a stay, and their slope in time, in logarithms.
        let (served, growth) = if refreshes {
            let exponent = (refresh_rate * time).clamp(f64::MIN_POSITIVE, ENDLESS);
            let served = exp_m1(exponent);
            (served, exponent + exponent / served)
        } else {
            ((refresh_rate * time).min(exp_m1(ENDLESS)), 1.0)
        };
        let tenure = served * miss / open;
        let excess = tenure / (jam * self.advantage);
        let unjammed = 1.0 / (1.0 + excess * excess);
        let kept = unjammed.sqrt();
        // The vacancies that cutting stays short opens are not real; the other states share them.
        let real = 1.0 - open + open * kept;
        let scale = 1.0 / (cached + absent * real);
        let occupancy = cached * scale;
        let hit_probability = 1.0 - miss * kept * if fresh { 1.0 / real } else { absent * scale };
        if rate == 0.0 {
            return Balance { hit_probability, tenure, ..Balance::default() };
        }

        // A fresh request never finds its own item, so it is admitted at the same rate throughout.
        let (held, own_slope) = if fresh { (cached, absent) } else { (self.odds, 1.0) };
        let own_share = rate / refresh_rate;
        let imbalance = (own_share * served * kept * miss / held).min(1e30);
        // Neighbours that become cached also take traffic away, which shortens the stay.
        let stolen = 0.3 * (1.0 - own_share).max(0.0) * (1.0 - miss) * growth * unjammed;
        let stiffness = stiffness + stolen;
        let damped = 1.0 / (own_slope + stiffness);
        let push = if imbalance > 1.0 {
            (imbalance - 1.0) / (own_slope + imbalance * stiffness)
        } else {
            2.0 * (imbalance - 1.0) / (imbalance + 1.0) * damped
        };
        Balance {
            occupancy,
            hit_probability,
            tenure,
            push: push.clamp(-2.0, 2.0),
            push_by_time: growth * unjammed * damped.min(4.0),
            occupancy_by_time: occupancy * scale * absent * open * kept * (1.0 - unjammed) * growth,
        }
    }
}
