//! Independent requests drawn from a popularity, by the alias method.

use rand::SeedableRng;
use rand_distr::Distribution;
use rand_distr::weighted::WeightedAliasIndex;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::check_rates;
use crate::{Control, Error, Result, parallel};

/// Requests per random stream. Fixed, so that a trace does not depend on the number of threads and
/// a longer one extends a shorter one.
const STREAM: usize = 1 << 16;

/// Fills `keys` with independent requests for items in proportion to `popularity`.
pub fn generate(popularity: &[f64], seed: u64, keys: &mut [u64], control: &Control) -> Result<()> {
    let largest = check_rates("popularity", popularity)?;
    // Only requested items enter the table, so that no rounding can draw one of popularity zero.
    let (items, weights): (Vec<u64>, Vec<f64>) = (0..)
        .zip(popularity)
        .filter(|entry| *entry.1 > 0.0)
        .map(|(item, p)| (item, p / largest))
        .unzip();
    let every_item = items.len() == popularity.len();
    let table = WeightedAliasIndex::new(weights)
        .map_err(|error| Error::Invalid(format!("popularity cannot be sampled: {error}")))?;

    let mut source = Xoshiro256PlusPlus::seed_from_u64(seed);
    let streams: Vec<_> = (0..keys.len().div_ceil(STREAM))
        .map(|_| Xoshiro256PlusPlus::from_rng(&mut source))
        .collect();
    control.begin(keys.len() as u64);
    parallel::try_for_each(keys.chunks_mut(STREAM).zip(streams), |(keys, mut rng)| {
        keys.fill_with(|| table.sample(&mut rng) as u64);
        if !every_item {
            keys.iter_mut().for_each(|key| *key = items[*key as usize]);
        }
        control.advance(keys.len() as u64)
    })
}
