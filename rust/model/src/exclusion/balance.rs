//! The balance between each item's admissions and evictions, and the step that restores it.
//!
//! Items are kept in groups of [`LANES`] and the arithmetic has no branches, so that it vectorises.

use super::nearest_cached::{LANES, Outcome, Presence};
use crate::Problem;
use crate::adaptive_damping::{Damper, StepRules};
use crate::exponential::exp_m1;

/// An item whose timer is restarted exp(this) times in a stay is treated as staying for ever.
pub(super) const ENDLESS: f64 = 64.0;
/// The longest step in ln(odds).
pub(super) const MAX_STEP: f64 = 1.5;
/// Higher odds would overflow the walk's single precision.
const MAX_ODDS: f64 = 1e9;

type Lanes = [f64; LANES];

/// The unknowns of consecutive items, and what the last iteration made of them.
#[derive(Clone)]
pub(super) struct Group {
    rate: Lanes,
    /// 1 for a fresh item, which stands for a request that never repeats, and otherwise 0.
    fresh: Lanes,
    /// The odds of being cached, with stays cut short where the neighbourhood is jammed.
    odds: Lanes,
    /// 1 over the tenure at which a stay is cut short.
    pub cutoff: Lanes,
    dampers: [Damper; LANES],
    /// The next step in ln(odds), and what a unit step in ln(time) adds to it.
    step: Lanes,
    step_by_time: Lanes,
    /// The requests served in a stay, times the chance of a miss when nothing stands in the way.
    pub tenure: Lanes,
    /// By how much ln(stay) falls if the item loses all the requests that it serves for others.
    pub dependence: Lanes,
    pub occupancy: Lanes,
    pub hit_probability: Lanes,
}

/// What the walk found for a group.
pub(super) struct Traffic<'a> {
    pub presence: &'a [Presence; LANES],
    pub outcomes: &'a [Outcome; LANES],
    /// The rate at which each item serves the others, over all time.
    pub served: &'a Lanes,
}

/// Five sums over items: the hit ratio, the occupancy, the occupancy that full Newton steps would
/// move, the occupancy that the damped steps add, and the slope of the occupancy in ln(time).
pub(super) type Sums = [Lanes; 5];

impl Group {
    /// The items from `first` on. Those past the end of the catalog are never requested.
    pub fn new(
        problem: &Problem,
        first: usize,
        occupancy: impl Fn(usize) -> f64,
        cutoff: f64,
        damping: f64,
    ) -> Self {
        let each = |value: &dyn Fn(usize) -> f64| {
            std::array::from_fn(|lane| {
                if first + lane < problem.len() { value(first + lane) } else { 0.0 }
            })
        };
        let zeros = [0.0; LANES];
        Self {
            rate: each(&|item| problem.rates[item]),
            fresh: each(&|item| f64::from(problem.is_fresh(item))),
            odds: each(&occupancy).map(|occupancy| occupancy / (1.0 - occupancy)),
            cutoff: [cutoff; LANES],
            dampers: [Damper::new(damping); LANES],
            step: zeros,
            step_by_time: zeros,
            tenure: zeros,
            dependence: zeros,
            occupancy: zeros,
            hit_probability: zeros,
        }
    }

    /// Finds the results and the next steps, for a timer that lasts for `time` and that a hit
    /// restarts if it `refreshes`.
    #[inline(always)]
    pub fn balance(
        &mut self,
        traffic: Traffic<'_>,
        time: f64,
        refreshes: bool,
        rules: &StepRules,
        sums: &mut Sums,
    ) {
        let Traffic { presence, outcomes, served } = traffic;
        let [mut cached, mut misses, mut opens, mut stiffnesses] = [[0.0; LANES]; 4];
        for lane in 0..LANES {
            cached[lane] = f64::from(presence[lane].cached);
            misses[lane] = f64::from(outcomes[lane].miss);
            opens[lane] = f64::from(outcomes[lane].open);
            stiffnesses[lane] = f64::from(outcomes[lane].stiffness);
        }
        let [mut corrections, mut by_odds] = [[0.0; LANES]; 2];
        for lane in 0..LANES {
            let (rate, odds, fresh) = (self.rate[lane], self.odds[lane], self.fresh[lane]);
            let (miss, open) = (misses[lane], opens[lane]);
            let refresh_rate = (rate + served[lane] / cached[lane]).max(1e-300);

            // The requests served in a stay, and the logarithmic slope of that in time.
            let exponent = (refresh_rate * time).clamp(1e-300, ENDLESS);
            let refreshed = exp_m1(exponent);
            let per_stay = if refreshes { refreshed } else { (refresh_rate * time).min(1e28) };
            let growth = if refreshes { exponent + exponent / refreshed } else { 1.0 };

            let tenure = per_stay * miss / open;
            let excess = tenure * self.cutoff[lane];
            let kept = 1.0 / (1.0 + excess * excess).sqrt();
            // Cutting stays short leaves vacancies that a real cache does not have. Their
            // probability is shared out among the other states, whose total is `real`.
            let real = 1.0 - open + open * kept;
            let scale = 1.0 / (odds + real);
            let missed = miss * kept * scale;
            // A fresh request cannot come twice, so it is cached more than its rate suggests: with
            // no neighbours, x instead of 1 - exp(-x). The cubic stands for 1 - (1 - x) exp(x).
            let once = fresh * (rate * time).min(1.0);
            let occupancy = odds * scale + missed * once * once * (3.0 + once * (2.0 + once)) / 6.0;
            let hit_probability = 1.0 - if fresh > 0.0 { miss * kept / real } else { missed };

            // The Newton step in ln(odds), supposing that the neighbours take the same one. As they
            // do they also draw traffic away, which shortens the stay.
            let own_share = rate / refresh_rate;
            let imbalance = (own_share * per_stay * kept * miss / odds.max(1e-300)).min(1e30);
            let kept_growth = growth * kept * kept;
            let drawn = 0.3 * (1.0 - own_share) * (1.0 - miss) * kept_growth;
            let stiffness = stiffnesses[lane] + drawn;
            let rising = 1.0 + imbalance * stiffness;
            let falling = (1.0 + stiffness) * (imbalance + 1.0) / 2.0;
            let correction = (imbalance - 1.0) / if imbalance > 1.0 { rising } else { falling };

            corrections[lane] = if rate > 0.0 { correction.min(2.0) } else { 0.0 };
            by_odds[lane] = odds * scale * real * scale;
            self.step_by_time[lane] = kept_growth / (1.0 + stiffness);
            self.tenure[lane] = tenure;
            self.dependence[lane] = (1.0 - own_share) * (growth - 1.0) * kept * kept;
            self.occupancy[lane] = occupancy.min(1.0);
            self.hit_probability[lane] = hit_probability;
            let by_time = odds * scale * scale * open * kept * (growth - kept_growth);
            sums[0][lane] += rate * hit_probability;
            sums[1][lane] += self.occupancy[lane];
            sums[2][lane] += by_odds[lane] * corrections[lane].abs();
            sums[4][lane] += by_odds[lane] * self.step_by_time[lane] + by_time;
        }
        for lane in 0..LANES {
            self.step[lane] = self.dampers[lane].step(corrections[lane], rules);
            sums[3][lane] += by_odds[lane] * self.step[lane];
        }
    }

    /// Takes the steps that were found, while ln(time) moves by `time_step`.
    #[inline(always)]
    pub fn advance(&mut self, time_step: f64) {
        for lane in 0..LANES {
            let step =
                (self.step[lane] + self.step_by_time[lane] * time_step).clamp(-MAX_STEP, MAX_STEP);
            // (2 + x) / (2 - x) is close enough to exp(x) for the length of a step, and is cheaper.
            self.odds[lane] = (self.odds[lane] * (2.0 + step) / (2.0 - step)).min(MAX_ODDS);
        }
    }

    /// The odds as the walk reads them.
    #[inline(always)]
    pub fn presence(&self) -> [Presence; LANES] {
        let mut presence = [Presence::from_odds(0.0); LANES];
        for (presence, &odds) in presence.iter_mut().zip(&self.odds) {
            *presence = Presence::from_odds(odds);
        }
        presence
    }
}
