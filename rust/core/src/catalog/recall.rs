//! The share of neighbours that an approximate search finds, measured on a sample of the catalog.

use std::sync::{Mutex, PoisonError};

use super::Vectors;
use super::clusters::Clusters;
use super::codes::spread_sample;
use super::gaps::{Comparison, Packed};
use super::top_k::{Ranked, keep_least};
use crate::{Control, Item, Result, parallel, sort_shared};

/// Items that are compared with the whole catalog.
const SAMPLE: usize = 512;
/// The nearest neighbours of each that are looked at.
const NEIGHBORS: usize = 32;
/// A radius within which fewer sampled items have a neighbour is widened until this many do.
const LEAST_ITEMS: usize = 32;
/// Items of the catalog that one thread compares at a time.
const TASK: usize = 1024;

/// For each sampled item, the distance to each of its neighbours and whether the search sees it.
/// Both the items and their neighbours are in order of distance.
pub(super) struct Recall(Vec<Vec<(f64, bool)>>);

impl Recall {
    pub fn measure(vectors: &Vectors, clusters: &Clusters, control: &Control) -> Result<Self> {
        let (codes, sample) = (&clusters.codes, spread_sample(vectors.len(), SAMPLE));
        let rows: Vec<_> = sample.iter().map(|_| Mutex::new([Ranked::NONE; NEIGHBORS])).collect();
        let lock = |index: usize| rows[index].lock().unwrap_or_else(PoisonError::into_inner);
        let all: Vec<Item> = (0..vectors.len() as Item).collect();
        control.begin(all.len() as u64);
        parallel::try_for_each(all.chunks(TASK), |items| {
            let length = items.len() as u32;
            let requests: Vec<_> = sample.iter().map(|&item| Comparison { item, length }).collect();
            let mut keep = |index: usize, first: usize, gaps: &[f32]| {
                keep_least(&mut lock(index), gaps, &items[first..], sample[index]);
            };
            Packed::new(codes, items).compare(codes, &requests, &mut keep, control)?;
            control.advance(items.len() as u64)
        })?;

        let mut found = Vec::new();
        for (index, &request) in sample.iter().enumerate() {
            let items = lock(index).into_iter().filter(|it| !it.is_vacant()).map(Ranked::index);
            let judge = |item| (vectors.distance(request, item), clusters.sees(request, item));
            let mut neighbors: Vec<_> = items.map(judge).collect();
            sort_shared(&mut neighbors, |a, b| a.0.total_cmp(&b.0));
            found.push(neighbors);
        }
        found.retain(|neighbors| !neighbors.is_empty());
        sort_shared(&mut found, |a, b| a[0].0.total_cmp(&b[0].0));
        Ok(Self(found))
    }

    /// The mean, over the sampled items that have neighbours within `radius`, of the share seen.
    pub fn at(&self, radius: f64) -> f64 {
        let Some(least) = self.0.iter().take(LEAST_ITEMS).next_back() else { return 1.0 };
        let radius = radius.max(least[0].0);
        let items = &self.0[..self.0.partition_point(|neighbors| neighbors[0].0 <= radius)];
        let share = |neighbors: &Vec<(f64, bool)>| {
            let near = &neighbors[..neighbors.partition_point(|it| it.0 <= radius)];
            near.iter().filter(|it| it.1).count() as f64 / near.len() as f64
        };
        items.iter().map(share).sum::<f64>() / items.len() as f64
    }
}
