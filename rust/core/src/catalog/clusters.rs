//! Clusters of a catalog's vectors, which say which pairs a search compares.
//!
//! Each item is *listed* in some clusters and *probes* some, as in an inverted file index (Jégou,
//! Douze and Schmid, 2011). A request is compared with the items listed in the clusters that it
//! probes. An exact search probes them all. An approximate one probes the nearest few, and misses
//! the neighbours that are listed elsewhere.
//!
//! A short text can lie far from every centroid, and then its nearest one is a matter of chance. So
//! an approximate search lists each item several times. On dictionary definitions that misses a
//! third as many neighbours as more probes do for the same number of comparisons.
//!
//! The clusters depend on the catalog alone. They are found from [codes](super::codes), and so are
//! the same on every processor.

use super::Vectors;
use super::codes::{Codes, spread_sample};
use super::gaps::{Comparison, Packed};
use super::metric::dot;
use super::top_k::{Ranked, keep_least};
use crate::{Control, Item, Result, parallel};

/// The most clusters of an exact search. They only narrow down where a cache must look.
const EXACT_CLUSTERS: usize = 64;
/// An approximate search has this many clusters, times the root of the number of items. Finding the
/// nearest clusters then takes about as long as searching them.
const CLUSTERS_PER_ROOT: usize = 5;
const LISTINGS: usize = 4;
const PROBES: usize = 12;
/// The items per centroid, and the rounds, of k-means. More of either hardly raises the recall.
const TRAINING_ITEMS: usize = 8;
const TRAINING_ROUNDS: usize = 2;
/// Items that one thread assigns at a time.
const TASK: usize = 512;

pub(crate) struct Clusters {
    pub codes: Codes,
    /// The factor by which the codes' distances are scaled.
    pub(super) factor: f64,
    pub count: usize,
    pub is_exact: bool,
    /// Each item's nearest clusters, `stride` of them, the nearest first.
    nearest: Vec<u32>,
    stride: usize,
    /// The number of items that a cluster lists if they are all equally large.
    pub(super) even_size: usize,
}

impl Clusters {
    pub(super) fn new(vectors: &Vectors, is_exact: bool, control: &Control) -> Result<Self> {
        let (codes, factor) = Codes::of_vectors(vectors, control)?;
        let (items, root) = (codes.len(), codes.len().isqrt());
        let wanted = if is_exact { root.min(EXACT_CLUSTERS) } else { CLUSTERS_PER_ROOT * root };
        let centroids = train(&codes, wanted.min(items), control)?;
        let stride = if is_exact { 1 } else { PROBES.min(centroids.len()) };
        control.begin(items as u64);
        let all: Vec<Item> = (0..items as Item).collect();
        let nearest = assign(&codes, &all, &centroids, stride, control)?;
        let even_size = (items * stride.min(LISTINGS)).div_ceil(wanted.max(1));
        Ok(Self { codes, factor, count: centroids.len(), is_exact, nearest, stride, even_size })
    }

    /// The clusters that list `item`; at most eight.
    #[inline]
    pub fn listings(&self, item: Item) -> &[u32] {
        &self.nearest[item as usize * self.stride..][..self.stride.min(LISTINGS)]
    }

    /// The number of clusters that a request probes.
    pub(super) fn probe_count(&self) -> usize {
        if self.is_exact { self.count } else { self.stride }
    }

    pub(super) fn probes(&self, item: Item) -> impl Iterator<Item = u32> {
        let probe = move |at: usize| match self.is_exact {
            true => at as u32,
            false => self.nearest[item as usize * self.stride + at],
        };
        (0..self.probe_count()).map(probe)
    }

    /// Whether the search compares `request` with `item`.
    pub(super) fn sees(&self, request: Item, item: Item) -> bool {
        self.probes(request).any(|cluster| self.listings(item).contains(&cluster))
    }
}

/// Lloyd's k-means on a sample, for at most `count` centroids.
///
/// A mean of scattered items is short, and would be the nearest centroid of far too many others. So
/// each centroid is stretched to the mean length of its items. One without items is dropped, which
/// leaves a single centroid for any number of identical vectors.
fn train(codes: &Codes, count: usize, control: &Control) -> Result<Codes> {
    let sample = spread_sample(codes.len(), TRAINING_ITEMS * count);
    let seeds = spread_sample(sample.len(), count);
    let mut groups: Vec<Vec<Item>> = seeds.iter().map(|&at| vec![sample[at as usize]]).collect();
    let centroids = |groups: &[Vec<Item>]| {
        let write = |cluster: usize, row: &mut [f64]| {
            row.fill(0.0);
            let lengths: f64 = groups[cluster].iter().map(|&item| codes.add_to(item, row)).sum();
            let factor = lengths / groups[cluster].len() as f64 / dot(row, row).sqrt().max(1e-100);
            row.iter_mut().for_each(|value| *value *= factor);
        };
        Codes::new(groups.len(), codes.dimensions(), &write, control)
    };
    control.begin((TRAINING_ROUNDS * sample.len()) as u64);
    for _ in 0..TRAINING_ROUNDS {
        let nearest = assign(codes, &sample, &centroids(&groups)?, 1, control)?;
        groups.iter_mut().for_each(Vec::clear);
        sample.iter().zip(nearest).for_each(|(&item, cluster)| groups[cluster as usize].push(item));
        groups.retain(|group| !group.is_empty());
    }
    centroids(&groups)
}

/// The `count` nearest centroids of each of `items`, for a count of at most [`PROBES`].
fn assign(
    codes: &Codes,
    items: &[Item],
    centroids: &Codes,
    count: usize,
    control: &Control,
) -> Result<Vec<u32>> {
    let length = centroids.len() as u32;
    let numbers: Vec<u32> = (0..length).collect();
    let (packed, mut nearest) = (Packed::new(centroids, &numbers), vec![0; items.len() * count]);
    let tasks = nearest.chunks_mut(TASK * count.max(1)).zip(items.chunks(TASK));
    parallel::try_for_each(tasks, |(nearest, items)| {
        let requests: Vec<_> = items.iter().map(|&item| Comparison { item, length }).collect();
        let mut least = vec![[Ranked::NONE; PROBES]; items.len()];
        let mut keep = |index: usize, first: usize, gaps: &[f32]| {
            keep_least(&mut least[index], gaps, &numbers[first..], Item::MAX);
        };
        packed.compare(codes, &requests, &mut keep, control)?;
        let found = least.iter().flat_map(|row| &row[..count]);
        nearest.iter_mut().zip(found).for_each(|(cluster, found)| *cluster = found.index());
        control.advance(items.len() as u64)
    })?;
    Ok(nearest)
}
