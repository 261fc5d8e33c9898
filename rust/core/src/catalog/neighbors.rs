//! Neighbour lists in compressed sparse rows: twelve bytes per pair.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::Catalog;
use super::mask_index::Index;
use crate::{Control, Item, Result, can_allocate, parallel, simd};

/// The most entries that neighbour lists may hold.
pub(super) const MAX_PAIRS: usize = 1 << 29;

/// For each item, the items that can serve it: itself first, then the others, nearest first.
pub struct Neighbors {
    radius: f64,
    indptr: Vec<usize>,
    indices: Vec<Item>,
    distances: Vec<f64>,
    index: OnceLock<Arc<Index>>,
}

/// Two distinct items, each a neighbour of the other.
pub(super) struct Pair {
    pub a: Item,
    pub b: Item,
    pub distance: f64,
}

impl Neighbors {
    /// The radius within which the lists are complete.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// The number of items, which is the number of lists.
    pub fn len(&self) -> usize {
        self.indptr.len() - 1
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Where each list starts, and where the last one ends.
    pub fn indptr(&self) -> &[usize] {
        &self.indptr
    }

    /// The lists' items, one list after another.
    pub fn indices(&self) -> &[Item] {
        &self.indices
    }

    /// The distance of each entry of [`indices`](Self::indices).
    pub fn distances(&self) -> &[f64] {
        &self.distances
    }

    /// The entries of `item`'s list.
    #[inline]
    pub fn span(&self, item: Item) -> Range<usize> {
        self.indptr[item as usize]..self.indptr[item as usize + 1]
    }

    /// The lists as replay reads them, built on first use.
    pub(crate) fn index(&self, control: &Control) -> Result<Arc<Index>> {
        if let Some(index) = self.index.get() {
            return Ok(index.clone());
        }
        // Built outside the cell's lock, which a forked child would otherwise inherit held.
        let index = Arc::new(Index::new(self, control)?);
        Ok(self.index.get_or_init(|| index).clone())
    }

    pub(crate) fn has_index(&self) -> bool {
        self.index.get().is_some()
    }

    /// Builds lists in parallel; `row` appends one item's other neighbours, in order.
    pub(super) fn from_rows(
        radius: f64,
        items: usize,
        row: impl Fn(Item, &mut Vec<(f64, Item)>) + Sync,
        control: &Control,
    ) -> Result<Self> {
        /// Rows computed side by side before they are appended.
        const ROUND: usize = 1 << 10;

        check_size(items, radius)?;
        let mut lists = Self::empty(radius, items);
        let mut rows = vec![Vec::new(); ROUND.min(items)];
        control.begin(items as u64);
        for first in (0..items).step_by(ROUND) {
            let rows = &mut rows[..ROUND.min(items - first)];
            parallel::try_runs(rows, 1, |offset, rows| {
                ((first + offset) as Item..).zip(rows).try_for_each(|(item, entries)| {
                    entries.clear();
                    entries.push((0.0, item));
                    row(item, entries);
                    control.check()
                })
            })?;
            let entries = lists.indices.len() + rows.iter().map(Vec::len).sum::<usize>();
            if entries > lists.indices.capacity() {
                check_size(entries, radius)?;
            }
            for entries in &*rows {
                lists.distances.extend(entries.iter().map(|entry| entry.0));
                lists.indices.extend(entries.iter().map(|entry| entry.1));
                lists.indptr.push(lists.indices.len());
            }
            control.advance(rows.len() as u64)?;
        }
        lists.indices.shrink_to_fit();
        lists.distances.shrink_to_fit();
        Ok(lists)
    }

    /// Builds symmetric lists from unordered pairs, with ties to the lower index.
    pub(super) fn from_pairs(
        radius: f64,
        items: usize,
        pairs: Vec<Vec<Pair>>,
        control: &Control,
    ) -> Result<Self> {
        let mut indptr = vec![0; items + 1];
        for block in &pairs {
            for pair in block {
                indptr[pair.a as usize + 1] += 1;
                indptr[pair.b as usize + 1] += 1;
            }
            control.check()?;
        }
        for item in 0..items {
            indptr[item + 1] += indptr[item] + 1;
        }
        check_size(indptr[items], radius)?;

        let (mut indices, mut distances) = (vec![0; indptr[items]], vec![0.0; indptr[items]]);
        let mut last = indptr[..items].to_vec();
        for (item, &entry) in last.iter().enumerate() {
            indices[entry] = item as Item;
        }
        for block in pairs {
            for (index, &Pair { a, b, distance }) in block.iter().enumerate() {
                for item in block.get(index + simd::AHEAD).iter().flat_map(|pair| [pair.a, pair.b])
                {
                    simd::prefetch(&indices, last[item as usize] + 1);
                    simd::prefetch(&distances, last[item as usize] + 1);
                }
                for (item, neighbor) in [(a, b), (b, a)] {
                    last[item as usize] += 1;
                    indices[last[item as usize]] = neighbor;
                    distances[last[item as usize]] = distance;
                }
            }
            control.check()?;
        }
        sort_lists(&indptr, &mut indices, &mut distances, control)?;
        Ok(Self { radius, indptr, indices, distances, index: OnceLock::new() })
    }

    /// The lists for a smaller radius: a prefix of each.
    pub(super) fn narrowed(&self, radius: f64) -> Self {
        let mut lists = Self::empty(radius, self.len());
        for item in 0..self.len() as Item {
            let span = self.span(item);
            let kept = self.distances[span.clone()].partition_point(|&d| d <= radius);
            lists.indices.extend(&self.indices[span.start..][..kept]);
            lists.distances.extend(&self.distances[span.start..][..kept]);
            lists.indptr.push(lists.indices.len());
        }
        lists
    }

    fn empty(radius: f64, items: usize) -> Self {
        let mut indptr = Vec::with_capacity(items + 1);
        indptr.push(0);
        Self { radius, indptr, indices: Vec::new(), distances: Vec::new(), index: OnceLock::new() }
    }
}

impl Catalog {
    /// Spares a search at `radius` by cutting the lists from those that `whole` keeps, if it has
    /// any. This catalog's items must be the ascending `items` of that one.
    pub fn inherit_neighbors(
        &self,
        whole: &Self,
        items: &[Item],
        radius: f64,
        control: &Control,
    ) -> Result<()> {
        ensure!(
            items.len() == self.len()
                && items.is_sorted_by(|a, b| a < b)
                && items.last().is_none_or(|&last| (last as usize) < whole.len()),
            "the items must be an ascending part of the whole catalog"
        );
        if self.keeps_neighbors(radius) {
            return Ok(());
        }
        let Some(lists) = whole.kept_neighbors(radius) else { return Ok(()) };
        let mut numbers = vec![None; whole.len()];
        (0..).zip(items).for_each(|(number, &item)| numbers[item as usize] = Some(number));
        let row = |number: Item, entries: &mut Vec<(f64, Item)>| {
            entries.extend(lists.span(items[number as usize]).skip(1).filter_map(|entry| {
                Some((lists.distances[entry], numbers[lists.indices[entry] as usize]?))
            }));
        };
        self.keep(Neighbors::from_rows(radius, items.len(), row, control)?);
        Ok(())
    }
}

/// Sorts `(distance, item)` entries nearest first, with ties to the lower index.
pub(super) fn sort_entries(entries: &mut [(f64, Item)]) {
    // Non-negative floats order as their bits do, and integers compare faster.
    entries.sort_unstable_by_key(|&(distance, item)| {
        u128::from(distance.to_bits()) << 32 | u128::from(item)
    });
}

/// Sorts each list that `indptr` delimits, but for its first entry.
fn sort_lists(
    indptr: &[usize],
    indices: &mut [Item],
    distances: &mut [f64],
    control: &Control,
) -> Result<()> {
    if indptr.len() > 2 && indices.len() > 1 << 14 {
        let middle = indptr.len() / 2;
        let (left_indices, right_indices) = indices.split_at_mut(indptr[middle] - indptr[0]);
        let (left_distances, right_distances) = distances.split_at_mut(left_indices.len());
        return parallel::join(
            &mut || sort_lists(&indptr[..=middle], left_indices, left_distances, control),
            &mut || sort_lists(&indptr[middle..], right_indices, right_distances, control),
        );
    }
    let mut entries = Vec::new();
    for bounds in indptr.windows(2) {
        let others = bounds[0] + 1 - indptr[0]..bounds[1] - indptr[0];
        entries.clear();
        entries.extend(others.clone().map(|entry| (distances[entry], indices[entry])));
        sort_entries(&mut entries);
        for (entry, &sorted) in others.zip(&entries) {
            (distances[entry], indices[entry]) = sorted;
        }
    }
    control.check()
}

/// Whether lists of `pairs` entries are within the limit, and the memory to build them is there.
pub(crate) fn fits(pairs: usize) -> bool {
    /// The lists, and either what is held while they are built or one copy in another layout.
    const BYTES_PER_PAIR: usize = 32;

    pairs <= MAX_PAIRS && can_allocate(pairs * BYTES_PER_PAIR)
}

pub(super) fn check_size(pairs: usize, radius: f64) -> Result<()> {
    ensure!(
        fits(pairs),
        "radius {radius} gives at least {pairs} neighbour pairs, more than {}; \
         use a smaller radius or fewer items",
        match pairs > MAX_PAIRS {
            true => format!("the limit of {MAX_PAIRS}"),
            false => "fit in memory".into(),
        }
    );
    Ok(())
}
