//! A few weighted items that stand in for all of them.
//!
//! Items are binned by the leading bits of their rate, which needs no sort and no logarithm. If
//! they share their matrices, a bin becomes one item at its mean rate, with an error of second
//! order in the bin's width. Otherwise a bin keeps an evenly spaced sample of its members.

use crate::workload::MarkovArrivals;

/// The number of leading bits that gives the hit ratio to about 1e-5.
pub(super) const COARSE: u32 = 4;
/// The number of leading bits that gives the hit ratio to about 1e-10.
pub(super) const FINE: u32 = 12;
/// About how many items are sampled when each has its own matrices.
const SAMPLE: usize = 4096;

/// `count` items that behave like `item` would at `rate`.
#[derive(Clone, Copy, Default)]
pub(super) struct Class {
    pub item: usize,
    /// The share of all requests that go to one of them.
    pub rate: f64,
    pub count: f64,
}

impl Class {
    /// The item by itself.
    #[inline]
    pub fn single(arrivals: &MarkovArrivals, item: usize) -> Self {
        Self { item, rate: arrivals.rates()[item] / arrivals.total_rate(), count: 1.0 }
    }

    /// Whether it is ever requested. A rarer item would need a timer that overflows.
    #[inline]
    pub fn is_requested(&self) -> bool {
        self.rate > 1e-280
    }
}

/// Classes with the same number of requested items, and the same total rate, as `arrivals`.
///
/// Each doubling of the rate is split into 2^`bits` bins.
pub(super) fn summarize(arrivals: &MarkovArrivals, bits: u32) -> Vec<Class> {
    let items = || {
        (0..arrivals.rates().len())
            .map(|item| Class::single(arrivals, item))
            .filter(Class::is_requested)
    };
    // Until they are returned, classes hold the sum of their members' rates.
    let absorb = |class: &mut Class, member: Class| {
        *class =
            Class { item: member.item, rate: class.rate + member.rate, count: class.count + 1.0 };
    };
    let leading =
        |member: Class| (member.rate.to_bits() >> (f64::MANTISSA_DIGITS - 1 - bits)) as usize;
    let (lowest, highest) = items()
        .map(leading)
        .fold((usize::MAX, 0), |(low, high), bin| (low.min(bin), high.max(bin)));
    let bin = |member: Class| leading(member) - lowest;
    let mut bins = vec![Class::default(); highest - lowest + 1];
    items().for_each(|member| absorb(&mut bins[bin(member)], member));

    let mut classes = Vec::new();
    if !arrivals.is_shared() {
        let quota = bin_quota(&bins);
        let group_sizes: Vec<f64> = bins.iter().map(|bin| (bin.count / quota).ceil()).collect();
        bins.fill(Class::default());
        for member in items() {
            let class = &mut bins[bin(member)];
            let previous = *class;
            absorb(class, member);
            // Each group is represented by a member at a different position in it. Otherwise a
            // periodic mix of processes could be sampled at only one point of its period.
            let chosen =
                (classes.len() as f64 * std::f64::consts::E).fract() * group_sizes[bin(member)];
            if previous.count > chosen {
                class.item = previous.item;
            }
            if class.count == group_sizes[bin(member)] {
                classes.push(std::mem::take(class));
            }
        }
    }
    classes.extend(bins.into_iter().filter(|bin| bin.count > 0.0));
    classes.iter_mut().for_each(|class| class.rate /= class.count);
    classes
}

/// The most classes that one bin may have, for a total near `SAMPLE`.
fn bin_quota(bins: &[Class]) -> f64 {
    let counts: Vec<f64> = bins.iter().map(|bin| bin.count).filter(|&count| count > 0.0).collect();
    let fits =
        |quota: &f64| counts.iter().map(|count| count.min(*quota)).sum::<f64>() <= SAMPLE as f64;
    (0..=SAMPLE.ilog2()).map(|bits| f64::from(1 << bits)).take_while(fits).last().unwrap_or(1.0)
}
