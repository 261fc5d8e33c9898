//! LRFU: LFU in which a use loses half of its weight every `half_life` requests.
//!
//! D. Lee et al., "LRFU: a spectrum of policies that subsumes the least recently used and least
//! frequently used policies", IEEE Transactions on Computers, 2001. O(log n) per eviction at worst.
//!
//! All weights decay alike, so the order is the same if old weights stay and new ones grow instead.
//! They would soon overflow a float. A score is therefore held as a float's bits with a wider
//! exponent, and such numbers compare as integers do.

use super::{Arrival, Eviction, Slot, Victim};
use crate::policy::collections::Ranking;

/// When the weight of a use reaches this, the factor moves from the float into the wider exponent.
const RESCALE: f64 = f64::from_bits((1023 + RESCALE_EXPONENT) << 52);
const RESCALE_EXPONENT: u64 = 256;

/// The least-recently/frequently-used eviction.
pub struct Lrfu {
    ranking: Ranking<u128>,
    /// The factor by which the weight of a use grows with each request.
    growth: f64,
    /// The weight of a use at time `now`, from 1 up to [`RESCALE`], without the factors in `scale`.
    weight: f64,
    now: u64,
    /// What is added to a float's bits to multiply it by every factor taken out of `weight`.
    scale: u128,
}

impl Lrfu {
    /// `half_life` is in requests.
    pub fn new(half_life: f64) -> Self {
        // With faster growth, a use would outweigh all earlier ones just the same.
        let growth = half_life.recip().exp2().min(RESCALE);
        Self { ranking: Ranking::default(), growth, weight: 1.0, now: 0, scale: 0 }
    }

    /// A function that adds a use at time `now` to a score.
    #[inline]
    fn add_use(&mut self, now: u64) -> impl FnOnce(u128) -> u128 + use<> {
        while self.now < now {
            (self.now, self.weight) = (self.now + 1, self.weight * self.growth);
            if self.weight >= RESCALE {
                std::hint::cold_path();
                self.weight /= RESCALE;
                self.scale += u128::from(RESCALE_EXPONENT << 52);
            }
        }
        let (weight, scale) = (self.weight, self.scale);
        move |score| {
            // A score too old to be a float at this scale becomes zero. It would be lost in
            // rounding beside the new weight anyway.
            let earlier = f64::from_bits(score.saturating_sub(scale) as u64);
            u128::from((earlier + weight).to_bits()) + scale
        }
    }
}

impl Eviction for Lrfu {
    fn reserve(&mut self, slots: usize) {
        self.ranking.reserve(slots);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, now: u64) {
        let add_use = self.add_use(now);
        self.ranking.raise(slot, add_use);
    }

    #[inline]
    fn evict(&mut self) -> Option<Victim> {
        self.ranking.pop().map(|(slot, _)| Victim::Gone(slot))
    }

    #[inline]
    fn insert(&mut self, slot: Slot, arrival: &Arrival<'_>) {
        let score = self.add_use(arrival.now)(0);
        self.ranking.insert(slot, score);
    }

    fn remove(&mut self, slot: Slot) {
        self.ranking.remove(slot);
    }
}
