//! One search of a trace that serves every radius, in a fixed amount of memory per item.
//!
//! Neighbour lists grow with the square of the number of items that are close together. A
//! *shortlist* instead names a request's nearest few among the items that can be cached when it
//! arrives, and then the [clusters](super::clusters) that hold the others. Each of these *leads* has
//! a lower bound on the distance, and they are sorted by it. A cache follows leads until the bound
//! passes its radius or the nearest entry so far. So it looks into a cluster only where neighbours
//! are dense and none of the nearest few is cached, and the length of a shortlist changes no result.

use std::sync::{Arc, Mutex, PoisonError};

use super::clusters::Clusters;
use super::codes::lower_bound;
use super::gaps::{Comparison, Packed};
use super::recall::Recall;
use super::top_k::{Ranked, keep_least};
use super::{Metric, Vectors};
use crate::{Control, Item, Result, can_allocate, parallel, simd, sort_shared};

/// The most items on a shortlist. Twice as many would halve the looks into clusters.
const NEAREST: usize = 64;
/// A cluster that lists this many times its even share is not searched, which would take time in
/// the square of its size. Its items are all but identical, so a cache holds few of them, and
/// looks at those for every request that probes the cluster.
const CROWDED: usize = 16;
/// Shortlists that one thread sorts at a time.
const TASK: usize = 64;
/// Marks a lead's index as that of a cluster.
const CLUSTER: u32 = 1 << 31;

/// Which items can be cached when which are requested.
#[derive(PartialEq)]
pub(crate) struct RequestOrder {
    /// The requested items, in order of their first requests.
    items: Vec<Item>,
    /// For each of those, how many of them have been requested before its last request.
    horizons: Vec<u32>,
}

impl RequestOrder {
    /// The order of a whole trace, whose keys must be below `item_count`.
    pub fn of_trace(keys: &[u64], item_count: usize, control: &Control) -> Result<Self> {
        let (mut items, mut horizons) = (Vec::new(), vec![u32::MAX; item_count]);
        for keys in keys.chunks(1 << 20) {
            for &key in keys {
                if std::mem::replace(&mut horizons[key as usize], items.len() as u32) == u32::MAX {
                    items.push(key as Item);
                }
            }
            control.check()?;
        }
        Ok(Self { horizons: items.iter().map(|&item| horizons[item as usize]).collect(), items })
    }

    /// For a trace that is not known beforehand. The search then takes up to twice as long.
    pub fn unknown(item_count: usize) -> Self {
        Self {
            items: (0..item_count as u32).collect(),
            horizons: vec![item_count as u32; item_count],
        }
    }

    /// The number of pairs of a request and an item that could serve it.
    pub fn pairs(&self) -> f64 {
        self.horizons.iter().map(|&horizon| f64::from(horizon)).sum()
    }
}

/// Where a cache may find an entry.
pub(crate) enum Lead {
    Item(Item),
    Cluster(u32),
}

/// A shortlist for each item that a trace requests.
pub struct Shortlists {
    pub(crate) clusters: Arc<Clusters>,
    recall: Option<Arc<Recall>>,
    metric: Metric,
    order: RequestOrder,
    /// Each item's place in that order, which is its row of `leads`.
    rows: Vec<u32>,
    leads: Vec<Ranked>,
    stride: usize,
}

impl Shortlists {
    /// Searches `vectors`. The clusters of `former` shortlists of the same kind are used again.
    pub(super) fn new(
        vectors: &Vectors,
        order: RequestOrder,
        is_exact: bool,
        former: Option<Arc<Self>>,
        control: &Control,
    ) -> Result<Self> {
        ensure!(vectors.len() < CLUSTER as usize, "this search takes fewer than {CLUSTER} items");
        let (clusters, recall) = match former.map(|it| (it.clusters.clone(), it.recall.clone())) {
            Some(kept) => kept,
            None => {
                let clusters = Clusters::new(vectors, is_exact, control)?;
                let recall = (!is_exact).then(|| Recall::measure(vectors, &clusters, control));
                (Arc::new(clusters), recall.transpose()?.map(Arc::new))
            }
        };
        let (stride, count) = (NEAREST + clusters.probe_count(), order.items.len());
        ensure!(
            can_allocate(2 * count * stride * size_of::<Ranked>()),
            "the nearest neighbours of {count} items do not fit in memory"
        );
        let mut rows = vec![u32::MAX; vectors.len()];
        (0..).zip(&order.items).for_each(|(row, &item)| rows[item as usize] = row);
        // An item with more than half the gap of a random one is seldom within a radius, and is not
        // worth the time of keeping it in order.
        let mut row = vec![Ranked::NONE; stride];
        row[..NEAREST].fill(Ranked::vacant(clusters.codes.mean_square()));
        let mut leads = row.repeat(count);
        let errors = search(&clusters, &order, &mut leads, control)?;
        let tasks = leads.chunks_mut(TASK * stride).zip(order.items.chunks(TASK));
        parallel::try_for_each(tasks, |(leads, items)| {
            for (row, &item) in leads.chunks_mut(stride).zip(items) {
                gaps_to_bounds(&clusters, &errors, item, row);
            }
            control.check()
        })?;
        Ok(Self { clusters, recall, metric: vectors.metric(), order, rows, leads, stride })
    }

    pub(crate) fn is_for(&self, order: &RequestOrder) -> bool {
        self.order == *order
    }

    /// The share of the neighbours within `radius` that the search finds, if it is approximate.
    pub(crate) fn recall(&self, radius: f64) -> Option<f64> {
        self.recall.as_ref().map(|recall| recall.at(radius))
    }

    /// No item within `distance` of a request has a greater bound than this, which is finite.
    #[inline]
    pub(crate) fn greatest_bound(&self, distance: f64) -> f32 {
        let euclidean = self.metric.euclidean_radius(distance, self.clusters.codes.dimensions());
        ((self.clusters.factor * euclidean) as f32).next_up().min(f32::MAX)
    }

    /// The leads of a requested item and their bounds, which ascend. The last may be infinite.
    #[inline]
    pub(crate) fn leads(&self, item: Item) -> impl Iterator<Item = (f32, Lead)> {
        let row = &self.leads[self.rows[item as usize] as usize * self.stride..][..self.stride];
        row.iter().map(|lead| match lead.index() {
            index if index & CLUSTER == 0 => (lead.value(), Lead::Item(index)),
            index => (lead.value(), Lead::Cluster(index ^ CLUSTER)),
        })
    }

    /// Starts loading the first leads of a requested item.
    #[inline]
    pub(crate) fn prefetch(&self, item: Item) {
        simd::prefetch(&self.leads, self.rows[item as usize] as usize * self.stride);
    }
}

/// Fills each row with the least gaps to single items, and then with the least gap in each probed
/// cluster. Returns the greatest rounding error in each cluster, or infinity if it is crowded.
fn search(
    clusters: &Clusters,
    order: &RequestOrder,
    leads: &mut [Ranked],
    control: &Control,
) -> Result<Vec<f32>> {
    let (RequestOrder { items, horizons }, codes) = (order, &clusters.codes);
    // For each cluster, the rows that it lists, and the rows that probe it with the probe's number.
    let mut listed = vec![Vec::new(); clusters.count];
    let mut probing = vec![Vec::new(); clusters.count];
    let mut by_horizon: Vec<u32> = (0..items.len() as u32).collect();
    sort_shared(&mut by_horizon, |&a, &b| horizons[a as usize].cmp(&horizons[b as usize]));
    for ((row, &item), later) in (0u32..).zip(items).zip(by_horizon) {
        clusters.listings(item).iter().for_each(|&cluster| listed[cluster as usize].push(row));
        for (probe, cluster) in (0u32..).zip(clusters.probes(items[later as usize])) {
            probing[cluster as usize].push((later, probe));
        }
        control.check()?;
    }

    let (stride, address) = (NEAREST + clusters.probe_count(), leads.as_ptr().addr());
    let rows: Vec<_> = leads.chunks_mut(stride).map(Mutex::new).collect();
    let prefetch = |&(row, probe): &(u32, u32)| {
        simd::prefetch(&rows, row as usize);
        let first = address + row as usize * stride * size_of::<Ranked>();
        for place in [NEAREST - 1, NEAREST + probe as usize] {
            simd::prefetch_address((first + place * size_of::<Ranked>()) as *const u8);
        }
    };
    let search_cluster = |(listed, probing): (Vec<u32>, Vec<(u32, u32)>)| {
        if listed.len() > CROWDED * clusters.even_size {
            return control.advance(1).map(|()| f32::INFINITY);
        }
        let members: Vec<Item> = listed.iter().map(|&row| items[row as usize]).collect();
        let comparison = |&(row, _): &(u32, u32)| {
            let length = listed.partition_point(|&other| other < horizons[row as usize]) as u32;
            Comparison { item: items[row as usize], length }
        };
        let requests: Vec<_> = probing.iter().map(comparison).collect();
        let mut keep = |index: usize, first: usize, gaps: &[f32]| {
            probing.get(index + 3).into_iter().for_each(prefetch);
            let (row, probe) = probing[index];
            let mut row = rows[row as usize].lock().unwrap_or_else(PoisonError::into_inner);
            let (nearest, lowest) = row.split_first_chunk_mut::<NEAREST>().expect("a whole row");
            let gap = keep_least(nearest, gaps, &members[first..], requests[index].item);
            lowest[probe as usize] = lowest[probe as usize].min(Ranked::new(gap, 0));
        };
        Packed::new(codes, &members).compare(codes, &requests, &mut keep, control)?;
        control.advance(1)?;
        Ok(members.iter().map(|&item| codes.scale(item).error).fold(0.0, f32::max))
    };
    control.begin(clusters.count as u64);
    parallel::try_map(listed.into_iter().zip(probing), search_cluster)
}

/// Turns a row that [`search`] has filled into sorted leads.
fn gaps_to_bounds(clusters: &Clusters, errors: &[f32], item: Item, row: &mut [Ranked]) {
    let error = |item: Item| clusters.codes.scale(item).error;
    let (nearest, lowest) = row.split_at_mut(NEAREST);
    // An item that is not among the nearest has at least this gap.
    let unlisted = nearest[NEAREST - 1].value();
    for lead in nearest {
        *lead = match lead.index() {
            _ if lead.is_vacant() => Ranked::NONE,
            other => Ranked::new(lower_bound(lead.value(), error(item) + error(other)), other),
        };
    }
    for (lead, cluster) in lowest.iter_mut().zip(clusters.probes(item)) {
        let bound = match errors[cluster as usize] {
            f32::INFINITY => 0.0,
            greatest => lower_bound(lead.value().max(unlisted), error(item) + greatest),
        };
        *lead = Ranked::new(bound, cluster | CLUSTER);
    }
    row.sort_unstable();
}
