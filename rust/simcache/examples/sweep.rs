//! Replays SIM-LRU at three capacities on a grid, with no Python involved.
//!
//! Run it with `cargo run --release --example sweep`.

use std::sync::Arc;

use simcache::catalog::{Catalog, Grid, Metric, Space};
use simcache::policy::SimLru;
use simcache::replay::{Job, Options, sweep};
use simcache::workload::{Batch, generate};
use simcache::{Control, Result};

fn main() -> Result<()> {
    let control = Control::default();
    let grid = Grid::new(100, Metric::Euclidean, false)?;

    // Demand falls with the distance from one hot spot.
    let distances = grid.distances_to(&[24.0, 24.0])?;
    let popularity: Vec<f64> = distances.iter().map(|d| (1.0 + d).powf(-1.4)).collect();
    let mut keys = vec![0; 200_000];
    generate(&popularity, 0, &mut keys, &control)?;

    let capacities = [100, 500, 1000];
    let policies = capacities.iter().map(|&capacity| SimLru::new(capacity, 2.0, 1));
    let policies = policies.collect::<Result<Vec<_>>>()?;
    let jobs: Vec<_> = policies.iter().map(|policy| Job { policy, seed: 0 }).collect();
    let catalog = Arc::new(Catalog::new(Space::Grid(grid)));
    let options = Options { catalog: Some(catalog), warmup: 20_000, ..Options::default() };

    for (capacity, run) in
        capacities.iter().zip(sweep(&jobs, &Batch::new(&keys), &options, &control)?)
    {
        println!("capacity {capacity:4}: hit ratio {:.3}", run.hit_ratio());
    }
    Ok(())
}
