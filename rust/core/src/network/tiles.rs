//! The catalog in tiles of sixteen nearby items, and the clients that each tile could serve better.
//!
//! Once the caches hold something, a candidate matters only to the few clients that it would serve
//! better. Candidates are priced a tile at a time, one per lane, over just those clients. An item's
//! *position* is its place in the tiled order; clients are indexed by position too.

use super::boxes::Boxes;
use super::costs::{Costs, Panel, Point};
use super::costs_to_beat::CostsToBeat;
use super::distance_table;
use super::proximity_order::{self, FEW_DIMENSIONS};
use super::quantized::{self, Row};
use super::simd_lanes::{Aligned, LANES, Lanes};
use crate::catalog::{Metric, Space};
use crate::simd::{max, vectorized};
use crate::{Control, Item, Result, parallel};

/// Clients priced per call of a kernel: their costs stay in the first-level cache.
const BLOCK: usize = 2 * LANES;

/// Up to this many items, exact costs are cheap enough in any dimension.
const FEW_ITEMS: usize = 256;

/// Which costs a caller needs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Precision {
    Exact,
    /// Costs may be slightly too low where that is much faster.
    Optimistic,
}

/// Lower bounds on costs, which rule out the clients that a tile cannot serve better.
enum Floors {
    Boxes(Boxes),
    /// By tile, then by client.
    Quantized(Vec<Vec<Row>>),
    /// For given distances, by tile.
    Lists(Vec<distance_table::List>),
}

pub(crate) struct Tiles {
    costs: Costs,
    items: Vec<Item>,
    positions: Vec<u32>,
    /// One row per position.
    coordinates: Vec<f64>,
    floors: Floors,
}

impl Tiles {
    pub fn new(costs: Costs, control: &Control) -> Result<Self> {
        let (count, dimensions) = (costs.catalog().len(), costs.dimensions());
        ensure!(
            crate::can_allocate(count * (3 * dimensions + 4) * size_of::<f64>()),
            "placing {count} items of {dimensions} dimensions does not fit in memory"
        );
        let mut items: Vec<Item> = (0..count as Item).collect();
        let mut coordinates = vec![0.0; count * dimensions];
        if dimensions > 0 {
            locate_all(&costs, &items, &mut coordinates, control)?;
            items = proximity_order::by_proximity(&coordinates, dimensions, control)?;
            locate_all(&costs, &items, &mut coordinates, control)?;
        }
        let mut positions = vec![0; count];
        for (position, &item) in items.iter().enumerate() {
            positions[item as usize] = position as u32;
        }
        let floors = Floors::Lists(Vec::new());
        let mut tiles = Self { costs, items, positions, coordinates, floors };
        let rows_fit = count.saturating_mul(tiles.len()) <= quantized::BUDGET / size_of::<Row>();
        tiles.floors = match (tiles.costs.catalog().space(), tiles.costs.norm()) {
            (Space::Table(table), _) => Floors::Lists(distance_table::lists(
                table,
                |distance| tiles.costs.of_distance(distance),
                control,
            )?),
            (_, Some(norm)) if dimensions <= FEW_DIMENSIONS || count <= FEW_ITEMS || !rows_fit => {
                Floors::Boxes(Boxes::new(&tiles.coordinates, dimensions, norm))
            }
            _ => Floors::Quantized(tiles.quantize(control)?),
        };
        Ok(tiles)
    }

    /// The number of tiles.
    pub fn len(&self) -> usize {
        self.items.len().div_ceil(LANES)
    }

    pub fn costs(&self) -> &Costs {
        &self.costs
    }

    /// The item at each position. Within a tile they ascend.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    pub fn position(&self, item: Item) -> usize {
        self.positions[item as usize] as usize
    }

    #[inline(always)]
    pub fn point(&self, position: usize) -> Point<'_> {
        let dimensions = self.costs.dimensions();
        let coordinates = &self.coordinates[position * dimensions..][..dimensions];
        Point { item: self.items[position], coordinates }
    }

    /// Whether optimistic costs differ from exact ones.
    pub fn is_quantized(&self) -> bool {
        matches!(self.floors, Floors::Quantized(_))
    }

    /// No cost is above this.
    pub fn cost_ceiling(&self, control: &Control) -> Result<f64> {
        let diameter = match self.costs.catalog().space() {
            Space::Vectors(vectors) if vectors.metric() == Metric::Cosine => 2.0,
            Space::Table(table) => distance_table::diameter(table, control)?,
            // By the triangle inequality.
            _ => {
                let from_first = |&item: &Item| self.costs.catalog().distance(0, item);
                2.0 * self.items.iter().map(from_first).fold(0.0, max)
            }
        };
        Ok(self.costs.of_distance(diameter))
    }

    /// Hands `visit` blocks of clients, in order, with their costs to each item of `tile`. They
    /// include every client that such an item, `hops` away, serves for less than its cost in
    /// `to_beat`. Returns the work done, roughly, in units of one coordinate of one client.
    pub fn visit(
        &self,
        tile: usize,
        to_beat: &CostsToBeat,
        hops: f64,
        precision: Precision,
        mut visit: impl FnMut(&[u32], &[Lanes]),
    ) -> usize {
        let clients = self.within(tile, to_beat, hops);
        match &self.floors {
            _ if clients.is_empty() => {}
            Floors::Quantized(rows) if precision == Precision::Optimistic => {
                let mut floors = [[0.0; LANES]; BLOCK];
                for block in clients.chunks(BLOCK) {
                    vectorized(
                        #[inline(always)]
                        || {
                            for (&client, floors) in block.iter().zip(&mut floors) {
                                rows[tile][client as usize].decode(floors);
                            }
                        },
                    );
                    visit(block, &floors[..block.len()]);
                }
            }
            _ => self.measure(tile, &clients, &mut visit),
        }
        match &self.floors {
            Floors::Boxes(_) => clients.len() * (self.costs.dimensions() + 2),
            Floors::Quantized(_) => clients.len() * 4 + self.items.len(),
            Floors::Lists(lists) => clients.len() * 16 + lists[tile].len(),
        }
    }

    /// The boxes around the tiles, if floors come from boxes.
    pub fn boxes(&self) -> Option<&Boxes> {
        match &self.floors {
            Floors::Boxes(boxes) => Some(boxes),
            _ => None,
        }
    }

    fn within(&self, tile: usize, to_beat: &CostsToBeat, hops: f64) -> Vec<u32> {
        match &self.floors {
            Floors::Boxes(boxes) => boxes.within(&self.costs, tile, to_beat, hops),
            Floors::Quantized(rows) => {
                let floors = rows[tile].iter().enumerate();
                select(floors.map(|(client, row)| (client as u32, row.floor)), to_beat, hops)
            }
            Floors::Lists(lists) => select(lists[tile].iter().copied(), to_beat, hops),
        }
    }

    fn measure(&self, tile: usize, clients: &[u32], visit: &mut dyn FnMut(&[u32], &[Lanes])) {
        let mut panel = Panel::vacant(self.costs.dimensions());
        for position in tile * LANES..self.items.len().min((tile + 1) * LANES) {
            panel.set(position % LANES, self.point(position));
        }
        let mut costs = Aligned([[0.0; LANES]; BLOCK]);
        for block in clients.chunks(BLOCK) {
            let costs = &mut costs.0[..block.len()];
            if let Space::Table(table) = self.costs.catalog().space() {
                distance_table::read_tile(table, block, tile, costs);
                self.costs.finish_given(costs);
            } else {
                let pairs = block.iter().map(|&client| (self.point(client as usize), &panel));
                self.costs.fill(pairs, costs);
            }
            visit(block, costs);
        }
    }

    fn quantize(&self, control: &Control) -> Result<Vec<Vec<Row>>> {
        let clients: Vec<u32> = (0..self.items.len() as u32).collect();
        let measure = |tile: usize, visit: &mut dyn FnMut(&[Lanes])| {
            let up_to_tile = &clients[..clients.len().min((tile + 1) * LANES)];
            self.measure(tile, up_to_tile, &mut |_, costs| visit(costs));
        };
        quantized::build(clients.len(), measure, control)
    }
}

fn locate_all(costs: &Costs, items: &[Item], out: &mut [f64], control: &Control) -> Result<()> {
    let width = costs.dimensions();
    parallel::try_for_each(
        out.chunks_mut(LANES * width).zip(items.chunks(LANES)),
        |(rows, items)| {
            for (row, &item) in rows.chunks_mut(width).zip(items) {
                costs.locate(item, row);
            }
            control.check()
        },
    )
}

/// The clients whose floor is under their cost to beat. Every client is written to the list, which
/// then advances only past those that are kept, so that the loop has no unpredictable branch.
fn select(
    floors: impl ExactSizeIterator<Item = (u32, f32)>,
    to_beat: &CostsToBeat,
    hops: f64,
) -> Vec<u32> {
    let to_beat = to_beat.values();
    let mut clients = vec![0; floors.len()];
    let mut kept = 0;
    for (client, floor) in floors {
        clients[kept] = client;
        kept += usize::from(f64::from(floor) + hops < to_beat[client as usize]);
    }
    clients.truncate(kept);
    clients
}
