//! Reads a table of given distances sixteen entries at a time.
//!
//! A table has no geometry to order items by, so a tile is a run of consecutive items and an item
//! is its own position. The readers leave what rounding put below zero for the caller to clamp.

use super::quantized::round_down;
use super::simd_lanes::{LANES, Lanes};
use crate::catalog::Table;
use crate::simd::{max, min};
use crate::{Control, Item, Result};

/// The clients at a finite distance from a tile, each with a floor on its costs.
pub(super) type List = Vec<(u32, f32)>;

/// The distances from `request` to any items.
pub(super) fn read(table: &Table, request: Item, items: &[Item; LANES], out: &mut Lanes) {
    let (values, columns) = table.stored(request);
    for (distance, item) in out.iter_mut().zip(items) {
        let entry = columns.map_or(Some(*item as usize), |all| all.binary_search(item).ok());
        let stored = entry.and_then(|entry| values.get(entry)).copied();
        *distance = if *item == request { 0.0 } else { stored.unwrap_or(f64::INFINITY) };
    }
}

/// The distances from each of `requests` to the items of `tile`.
pub(super) fn read_tile(table: &Table, requests: &[Item], tile: usize, out: &mut [Lanes]) {
    let first = tile * LANES;
    for (&request, out) in requests.iter().zip(out) {
        match table.stored(request) {
            // Each row is a miss in the processor's cache. The processor overlaps several such
            // misses only if the loop body is short, so the usual case is a plain copy.
            (values, None) if first + LANES <= values.len() => {
                out.copy_from_slice(&values[first..first + LANES]);
            }
            (values, None) => {
                out.fill(f64::INFINITY);
                out[..values.len() - first].copy_from_slice(&values[first..]);
            }
            (values, Some(columns)) => {
                out.fill(f64::INFINITY);
                let start = columns.partition_point(|&item| (item as usize) < first);
                for (&item, &value) in columns[start..].iter().zip(&values[start..]) {
                    let Some(distance) = out.get_mut(item as usize - first) else { break };
                    *distance = value;
                }
            }
        }
        if request as usize / LANES == tile {
            out[request as usize % LANES] = 0.0;
        }
    }
}

/// The list of each tile, given the `cost` of a distance.
pub(super) fn lists(
    table: &Table,
    cost: impl Fn(f64) -> f64,
    control: &Control,
) -> Result<Vec<List>> {
    let items = table.len();
    let mut lists = vec![List::new(); items.div_ceil(LANES)];
    for request in 0..items as Item {
        let mut note = |item: Item, distance: f64| {
            let floor = round_down(cost(max(distance, 0.0)));
            let list = &mut lists[item as usize / LANES];
            match list.last_mut() {
                Some((client, least)) if *client == request => *least = least.min(floor),
                _ if distance.is_finite() => list.push((request, floor)),
                _ => {}
            }
        };
        note(request, 0.0);
        match table.stored(request) {
            (values, Some(columns)) => {
                columns.iter().zip(values).for_each(|(&item, &distance)| note(item, distance));
            }
            (values, None) => {
                for (first, run) in (0..).step_by(LANES).zip(values.chunks(LANES)) {
                    note(first, run.iter().copied().fold(f64::INFINITY, min));
                }
            }
        }
        control.check()?;
    }
    Ok(lists)
}

/// The largest distance between two items.
pub(super) fn diameter(table: &Table, control: &Control) -> Result<f64> {
    let items = table.len();
    (0..items as Item).try_fold(0.0, |largest, request| {
        control.check()?;
        let (values, columns) = table.stored(request);
        let implied = columns.is_some_and(|columns| columns.binary_search(&request).is_err());
        let complete = values.len() + usize::from(implied) == items;
        Ok(if complete { values.iter().copied().fold(largest, max) } else { f64::INFINITY })
    })
}
