//! The paper's map G, from occupancies to rates and back, in one pass over the lists.

use super::rates::{Miss, Partition};
use crate::exponential::exp_m1;
use crate::root_finder::solve_time;
use crate::sums::{BLOCK, sum, total};
use crate::{Control, Eviction, Problem, Result, parallel, simd};

/// The rates that follow from some occupancies, and the occupancies that follow from the rates.
pub(super) struct Map<'a> {
    pub problem: &'a Problem,
    eviction: Eviction,
    form: Miss,
    /// The chance that a request misses, given that its item is not cached: E over λ.
    pub miss: Vec<f64>,
    /// R.
    pub refresh_rate: Vec<f64>,
    /// E over R.
    insertions_per_refresh: Vec<f64>,
    partitions: Vec<Partition>,
    partition_length: usize,
    /// t<sub>C</sub>.
    pub time: f64,
    /// G.
    pub image: Vec<f64>,
}

impl<'a> Map<'a> {
    /// `time` is the timer's duration, or a guess at the characteristic time.
    pub fn new(problem: &'a Problem, eviction: Eviction, form: Miss, time: f64) -> Self {
        let zeros = || vec![0.0; problem.len()];
        // The partitions are few enough that adding up their rates costs much less than the pass
        // itself.
        let partitions =
            1 << (problem.lists.indices().len() / (3 * problem.len())).clamp(1, 32).ilog2();
        let length = problem.len().div_ceil(partitions);
        let partition =
            |first: usize| Partition::new(problem, first..problem.len().min(first + length));
        Self {
            problem,
            eviction,
            form,
            miss: zeros(),
            refresh_rate: zeros(),
            insertions_per_refresh: zeros(),
            partitions: (0..problem.len()).step_by(length).map(partition).collect(),
            partition_length: length,
            time,
            image: zeros(),
        }
    }

    /// Evaluates everything at `occupancy`.
    pub fn apply(&mut self, occupancy: &[f64], control: &Control) -> Result<()> {
        self.find_rates(occupancy, control)?;
        let mut evaluated_at = f64::NAN;
        if let Eviction::Capacity(capacity) = self.eviction {
            let admitted = self.insertions_per_refresh.iter().filter(|&&ratio| ratio > 0.0).count();
            self.time = if capacity >= admitted as f64 {
                f64::INFINITY
            } else {
                solve_time(capacity, self.time, |time| {
                    evaluated_at = time;
                    control.check().map(|()| self.fill(time))
                })?
            };
        }
        if evaluated_at != self.time {
            self.fill(self.time);
        }
        Ok(())
    }

    /// The hit probability (28) of `item`, at the occupancy last applied.
    #[inline]
    pub fn hit_probability(&self, item: usize, occupancy: f64) -> f64 {
        let absent = if self.problem.is_fresh(item) { 1.0 } else { 1.0 - occupancy };
        (1.0 - absent * self.miss[item]).max(0.0)
    }

    /// Equations (25) and (26).
    fn find_rates(&mut self, occupancy: &[f64], control: &Control) -> Result<()> {
        let (problem, form) = (self.problem, self.form);
        let partitions = self.miss.chunks_mut(self.partition_length).zip(&mut self.partitions);
        parallel::try_for_each(partitions, |(miss, partition)| {
            partition.walk(problem, form, occupancy, miss, control)
        })?;

        let blocks = self.refresh_rate.chunks_mut(BLOCK);
        let blocks = blocks.zip(self.insertions_per_refresh.chunks_mut(BLOCK)).enumerate();
        parallel::for_each(blocks, |(index, (refresh_rate, ratios))| {
            let items = index * BLOCK..index * BLOCK + ratios.len();
            let rates = &problem.rates[items.clone()];
            refresh_rate.copy_from_slice(rates);
            for partition in &self.partitions {
                refresh_rate
                    .iter_mut()
                    .zip(&partition.refresh_rate[items.clone()])
                    .for_each(|(sum, part)| *sum += part);
            }
            let insertion_rates =
                rates.iter().zip(&self.miss[items]).map(|(rate, miss)| rate * miss);
            for ((ratio, insertion), refresh) in
                ratios.iter_mut().zip(insertion_rates).zip(refresh_rate)
            {
                *refresh = refresh.max(f64::MIN_POSITIVE);
                *ratio = insertion / *refresh;
            }
        });
        Ok(())
    }

    /// Sets the image to g (29) at `time`, and returns its sum and that sum's slope in time.
    fn fill(&mut self, time: f64) -> (f64, f64) {
        let refreshes = self.eviction.refreshes();
        let rates = self.refresh_rate.chunks(BLOCK);
        let blocks = rates.zip(self.insertions_per_refresh.chunks(BLOCK));
        let sums = total(blocks.zip(self.image.chunks_mut(BLOCK)), |((rates, ratios), image)| {
            if time.is_infinite() {
                image.iter_mut().zip(ratios).for_each(|(g, &ratio)| *g = f64::from(ratio > 0.0));
                return [sum(image), 0.0];
            }
            simd::vectorized(
                #[inline(always)]
                || {
                    let mut slopes = [0.0; BLOCK];
                    let outputs = image.iter_mut().zip(&mut slopes);
                    for ((g, slope), (rate, ratio)) in outputs.zip(rates.iter().zip(ratios)) {
                        let served = if refreshes { exp_m1(rate * time) } else { rate * time };
                        let odds = ratio * served;
                        let absent = 1.0 / (1.0 + odds);
                        *g = if odds > 1.0 { 1.0 - absent } else { odds * absent };
                        *slope = rate * (odds + ratio) * absent * absent;
                    }
                    [sum(image), sum(&slopes)]
                },
            )
        });
        sums.into()
    }
}
