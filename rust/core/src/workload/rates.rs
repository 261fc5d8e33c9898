//! Request rates, which users give at any scale.

use crate::Result;

/// Checks that the argument `name` is finite, nowhere negative and somewhere positive. Returns its
/// largest entry, by which it can be divided and then summed without overflow.
pub(crate) fn check_rates<'a>(name: &str, rates: impl IntoIterator<Item = &'a f64>) -> Result<f64> {
    let mut largest = 0.0;
    for (index, &rate) in rates.into_iter().enumerate() {
        ensure!(
            rate >= 0.0 && rate.is_finite(),
            "{name} must be finite and zero or more, got {rate} at index {index}"
        );
        largest = rate.max(largest);
    }
    ensure!(largest > 0.0, "{name} must be positive for at least one item");
    Ok(largest)
}

/// A checked demand, scaled to sum to one.
pub fn shares<'a>(demand: impl IntoIterator<Item = &'a f64> + Copy) -> Result<Vec<f64>> {
    let largest = check_rates("demand", demand)?;
    let total: f64 = demand.into_iter().map(|rate| rate / largest).sum();
    // A share under 1e-290 counts as zero, since the time needed to see such an item would overflow
    // in the models.
    let share = |rate: &f64| Some(rate / largest / total).filter(|&share| share >= 1e-290);
    Ok(demand.into_iter().map(|rate| share(rate).unwrap_or(0.0)).collect())
}
