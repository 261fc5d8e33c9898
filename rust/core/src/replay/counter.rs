//! Counts outcomes, a block at a time, in loops that the compiler vectorises.

use std::num::NonZeroU64;
use std::sync::Arc;

use super::{Options, Record, Run};
use crate::catalog::Catalog;
use crate::policy::{Change, MISS, Outcomes, Profile, Turnover, extend_zeroed};
use crate::workload::{Numbering, Requests};
use crate::{Item, simd};

pub(super) struct Counter {
    run: Run,
    distance: Sum,
    cost: Sum,
    /// The trace's costs, of the hits and of all requests.
    saved: Sum,
    priced: Sum,
    detail: Option<Detail>,
    catalog: Option<Arc<Catalog>>,
    window: Option<NonZeroU64>,
}

impl Counter {
    pub fn new(profile: Profile, options: &Options) -> Self {
        let labels = options.catalog.as_ref().and_then(|catalog| catalog.labels());
        Self {
            run: Run {
                wrong_hits: labels.map(|_| 0),
                total_cost: profile.costs.then_some(0.0),
                turnover: profile.general.then(Turnover::default),
                levels: vec![0; profile.levels],
                level_bytes: vec![0; profile.levels],
                ..Run::default()
            },
            distance: Sum::default(),
            cost: Sum::default(),
            saved: Sum::default(),
            priced: Sum::default(),
            detail: options.record.then(Detail::default),
            catalog: options.catalog.clone(),
            window: options.window,
        }
    }

    /// Follows the contents through a block that is not counted.
    pub fn warm_up(&mut self, block: &Requests<'_>, outcomes: &Outcomes) {
        self.run.bytes = block.columns.sizes.map(|_| (0, 0));
        self.run.costs = block.columns.costs.map(|_| (0.0, 0.0));
        if let (Some(detail), Some(changes)) = (&mut self.detail, &outcomes.events.changes) {
            extend_zeroed(&mut detail.items, block.item_count);
            changes.iter().for_each(|change| detail.count_change(change, 0));
        }
    }

    pub fn count(&mut self, block: &Requests<'_>, outcomes: &Outcomes) {
        let Outcomes { served_by, distances, levels, costs, events, .. } = outcomes;
        let (items, sizes) = (block.items, block.columns.sizes);
        let run = &mut self.run;
        let before = run.requests;
        run.requests += items.len() as u64;
        run.turnover.iter_mut().for_each(|turnover| *turnover += events.turnover);

        simd::lightly_vectorized(
            #[inline(always)]
            || {
                run.hits += count_hits(served_by);
                let exact = items.iter().zip(served_by).map(|(a, b)| u32::from(a == b));
                run.exact_hits += u64::from(exact.sum::<u32>());
                self.distance.add(before, distances);
                count_levels(&mut run.levels, levels);
                if let Some(sizes) = sizes {
                    let (hit, all) = run.bytes.get_or_insert((0, 0));
                    let hit_size =
                        |(&size, &server): (&u64, &Item)| if server == MISS { 0 } else { size };
                    *hit += total(sizes.iter().zip(served_by).map(hit_size));
                    *all += total(sizes.iter().copied());
                }
            },
        );
        self.cost.add(before, costs);
        if let Some(prices) = block.columns.costs {
            let saving =
                |(&price, &server): (&f64, &Item)| if server == MISS { 0.0 } else { price };
            self.saved.add(before, &prices.iter().zip(served_by).map(saving).collect::<Vec<_>>());
            self.priced.add(before, prices);
            run.costs = Some((self.saved.total(), self.priced.total()));
        }
        if !distances.is_empty()
            && let Some(labels) = self.catalog.as_ref().and_then(|catalog| catalog.labels())
        {
            let wrong = |(&item, &server): (&Item, &Item)| {
                labels[item as usize] != labels[if server == MISS { item } else { server } as usize]
            };
            let count = items.iter().zip(served_by).filter(|&pair| wrong(pair)).count();
            *run.wrong_hits.get_or_insert(0) += count as u64;
        }
        if let Some(sizes) = sizes {
            for (&size, &level) in sizes.iter().zip(levels) {
                run.level_bytes[level as usize] += u128::from(size);
            }
        }
        if let Some(window) = self.window {
            count_windows(&mut run.window_hits, window, before, served_by);
        }
        if let (Some(detail), Some(changes)) = (&mut self.detail, &events.changes) {
            extend_zeroed(&mut detail.items, block.item_count);
            detail.count_requests(items, served_by);
            for change in changes {
                detail.count_change(change, before + change.position as u64);
            }
        }
    }

    pub fn run(&self, numbering: &Numbering) -> Run {
        Run {
            total_distance: self.distance.total(),
            total_cost: self.run.total_cost.map(|_| self.cost.total()),
            record: self.detail.as_ref().map(|detail| detail.record(numbering)),
            ..self.run.clone()
        }
    }
}

#[inline(always)]
fn count_hits(served_by: &[Item]) -> u64 {
    served_by.iter().map(|&server| u32::from(server != MISS)).sum::<u32>().into()
}

#[inline(always)]
fn count_levels(counts: &mut [u64], levels: &[u32]) {
    // With few levels, consecutive increments often go to the same counter and must wait for one
    // another. One vectorised pass per level is then quicker.
    if counts.len() > 8 {
        return levels.iter().for_each(|&level| counts[level as usize] += 1);
    }
    for (wanted, count) in (0..).zip(counts) {
        *count += u64::from(levels.iter().map(|&level| u32::from(level == wanted)).sum::<u32>());
    }
}

/// The sum of one block's sizes. The upper and lower 32 bits are summed apart, so that the loop
/// needs no 128-bit arithmetic and cannot overflow.
#[inline(always)]
fn total(sizes: impl Iterator<Item = u64>) -> u128 {
    let (high, low) =
        sizes.fold((0, 0), |(high, low), size| (high + (size >> 32), low + size % (1 << 32)));
    (u128::from(high) << 32) + u128::from(low)
}

/// Adds the hits of the counted requests from number `first` on to their windows.
fn count_windows(
    windows: &mut Vec<u64>,
    window: NonZeroU64,
    mut first: u64,
    mut served_by: &[Item],
) {
    while !served_by.is_empty() {
        let left = window.get() - first % window;
        let (part, rest) = served_by.split_at(left.min(served_by.len() as u64) as usize);
        windows.resize((first / window) as usize + 1, 0);
        windows[(first / window) as usize] += count_hits(part);
        (first, served_by) = (first + part.len() as u64, rest);
    }
}

/// A sum in which a term's lane depends on its index alone, so that chunking changes no rounding.
#[derive(Default)]
struct Sum([f64; Sum::LANES]);

impl Sum {
    const LANES: usize = 16;

    #[inline(always)]
    fn add(&mut self, first: u64, terms: &[f64]) {
        let shift = first as usize % Self::LANES;
        let mut lanes = self.0;
        lanes.rotate_left(shift);
        let (blocks, rest) = terms.as_chunks::<{ Self::LANES }>();
        for block in blocks {
            lanes = std::array::from_fn(|lane| lanes[lane] + block[lane]);
        }
        self.0 = lanes;
        self.0.iter_mut().zip(rest).for_each(|(lane, term)| *lane += term);
        self.0.rotate_right(shift);
    }

    fn total(&self) -> f64 {
        self.0.iter().sum()
    }
}

#[derive(Default)]
struct Detail {
    served_by: Vec<Item>,
    items: Vec<ItemCounts>,
}

#[derive(Clone, Default)]
struct ItemCounts {
    requests: u64,
    hits: u64,
    /// Counted requests that found the item cached, in stays that have ended.
    cached_for: u64,
    /// The first counted request of the current stay.
    since: u64,
    /// More than one only in a network.
    copies: u32,
}

impl Detail {
    fn count_requests(&mut self, items: &[Item], served_by: &[Item]) {
        self.served_by.extend(served_by);
        for (&item, &server) in items.iter().zip(served_by) {
            self.items[item as usize].requests += 1;
            self.items[item as usize].hits += u64::from(server != MISS);
        }
    }

    /// Notes a change that is first seen by counted request number `now`.
    fn count_change(&mut self, change: &Change, now: u64) {
        let counts = &mut self.items[change.item as usize];
        if counts.copies > 0 {
            counts.cached_for += now - counts.since;
        }
        counts.since = now;
        counts.copies = if change.enters { counts.copies + 1 } else { counts.copies - 1 };
    }

    fn record(&self, numbering: &Numbering) -> Record {
        let (requests, unseen) = (self.served_by.len() as u64, ItemCounts::default());
        let share = |part: u64, whole: u64| part as f64 / whole.max(1) as f64;
        let mut rows: Vec<(u64, f64, f64)> = (0..numbering.item_count())
            .filter_map(|item| {
                let counts = self.items.get(item).unwrap_or(&unseen);
                let cached_for =
                    counts.cached_for + u64::from(counts.copies > 0) * (requests - counts.since);
                (numbering.is_identity() || counts.requests + cached_for > 0).then(|| {
                    let key = numbering.key(item as Item);
                    (key, share(counts.hits, counts.requests), share(cached_for, requests))
                })
            })
            .collect();
        rows.sort_unstable_by_key(|row| row.0);
        let key = |&server: &Item| if server == MISS { u64::MAX } else { numbering.key(server) };
        Record {
            served_by: self.served_by.iter().map(key).collect(),
            hit: self.served_by.iter().map(|&server| server != MISS).collect(),
            keys: rows.iter().map(|row| row.0).collect(),
            hit_probability: rows.iter().map(|row| row.1).collect(),
            occupancy: rows.iter().map(|row| row.2).collect(),
        }
    }
}
