//! Loops whose steps run on the threads of rayon's current pool.
//!
//! Each loop is cut in halves again and again, and an idle thread takes over a waiting half. Rayon's
//! parallel iterators do the same, but compile its scheduler anew for every loop, which made up a
//! tenth of the engine's code. Here all loops share one copy of it, in [`join`].
//!
//! Results come in the order of the inputs. After a step has failed, no further step is started.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::Result;

/// How many runs [`try_runs`] makes for each thread, so that uneven ones even out.
const RUNS_PER_THREAD: usize = 16;

type Half<'a> = &'a mut (dyn FnMut() -> Result<()> + Send);

/// Runs both, side by side if a thread is idle. If both fail, the error is that of `first`.
pub fn join(first: Half<'_>, second: Half<'_>) -> Result<()> {
    let (first, second) = rayon_core::join(first, second);
    first.and(second)
}

/// Calls `work` on every task. A task should take a microsecond or more; for shorter ones there is
/// [`try_runs`].
pub fn try_for_each<T: Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<()> + Sync,
) -> Result<()> {
    let mut waiting = Vec::new();
    for task in tasks {
        waiting.push(Some(task));
    }
    let take = |_, run: &mut [Option<T>]| run[0].take().map_or(Ok(()), &work);
    halve(&mut waiting, 0, 1, &take, &AtomicBool::new(false))
}

/// The result of `work` for every task.
pub fn try_map<T: Send, R: Send>(
    tasks: impl ExactSizeIterator<Item = T>,
    work: impl Fn(T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let mut results = Vec::new();
    results.resize_with(tasks.len(), || None);
    try_for_each(tasks.zip(&mut results), |(task, result)| {
        *result = Some(work(task)?);
        Ok(())
    })?;
    Ok(results.into_iter().map(|result| result.expect("every task has run")).collect())
}

/// [`try_for_each`] for work that cannot fail.
pub fn for_each<T: Send>(tasks: impl IntoIterator<Item = T>, work: impl Fn(T) + Sync) {
    let outcome = try_for_each(tasks, |task| {
        work(task);
        Ok(())
    });
    outcome.expect("no task can fail");
}

/// [`try_map`] for work that cannot fail.
pub fn map<T: Send, R: Send>(
    tasks: impl ExactSizeIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    try_map(tasks, |task| Ok(work(task))).expect("no task can fail")
}

/// Cuts `values` into a few runs for each thread, and calls `work` with the index of each run's
/// first value and the run. A run of at most `short` values is not worth cutting.
///
/// The cuts depend on the number of threads, so no result may depend on them.
pub fn try_runs<T: Send>(
    values: &mut [T],
    short: usize,
    work: impl Fn(usize, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    let longest = match rayon_core::current_num_threads() {
        1 => usize::MAX,
        threads => values.len().div_ceil(RUNS_PER_THREAD * threads).max(short),
    };
    halve(values, 0, longest, &work, &AtomicBool::new(false))
}

/// Sets every value to what `value` returns for its index, in runs as [`try_runs`] makes them.
pub fn try_fill<T: Send>(
    values: &mut [T],
    short: usize,
    value: impl Fn(usize) -> Result<T> + Sync,
) -> Result<()> {
    try_runs(values, short, |first, run| {
        for (index, slot) in (first..).zip(run) {
            *slot = value(index)?;
        }
        Ok(())
    })
}

type Work<'a, T> = &'a (dyn Fn(usize, &mut [T]) -> Result<()> + Sync);

/// Calls `work` on runs of one to `longest` of the values, of which the first has the index `first`.
fn halve<T: Send>(
    values: &mut [T],
    first: usize,
    longest: usize,
    work: Work<'_, T>,
    has_failed: &AtomicBool,
) -> Result<()> {
    if values.is_empty() || has_failed.load(Relaxed) {
        return Ok(());
    }
    if values.len() <= longest {
        return work(first, values).inspect_err(|_| has_failed.store(true, Relaxed));
    }
    let middle = values.len() / 2;
    let (low, high) = values.split_at_mut(middle);
    let mut low = || halve(low, first, longest, work, has_failed);
    let mut high = || halve(high, first + middle, longest, work, has_failed);
    join(&mut low, &mut high)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;

    fn on_threads(threads: usize, test: impl FnOnce() + Send) {
        rayon_core::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(test);
    }

    #[test]
    fn results_come_in_order_on_any_number_of_threads() {
        for (threads, length) in [(1, 0), (1, 100), (3, 0), (3, 1), (3, 2), (3, 1001)] {
            on_threads(threads, || {
                let squares: Vec<_> = (0..length).map(|index| index * index).collect();
                assert_eq!(map(0..length, |index| index * index), squares);
                let mut filled = vec![usize::MAX; length];
                try_fill(&mut filled, 7, |index| Ok(index * index)).unwrap();
                assert_eq!(filled, squares);
            });
        }
    }

    #[test]
    fn a_failure_is_returned_and_stops_the_loop() {
        on_threads(1, || {
            let started = AtomicUsize::new(0);
            let outcome = try_map(0..100, |index| {
                started.fetch_add(1, Relaxed);
                crate::ensure!(index != 40, "task {index} fails");
                Ok(index)
            });
            assert_eq!(outcome.unwrap_err().to_string(), "task 40 fails");
            assert_eq!(started.into_inner(), 41);
        });
    }
}
