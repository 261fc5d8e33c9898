//! Two caches with arrivals at both: problem (22), and the shifted tessellation of Section 5.4.
//!
//! The parent must cover every region for its own requests, so the leaf forwards the requests far
//! from its items in all regions rather than all requests of some. The model has no origin.
//!
//! | Here | Paper |
//! |---|---|
//! | `local`: the parent's demand over the leaf's | β |
//! | `forwarded` | 1 - w_{i,1} |
//! | `load` | (β + (1 - w_{i,1})^((γ+2)/2))^(2/(γ+2)) |

use super::Level;
use super::regions::{Class, Regions, Service, crossing};
use crate::{Control, Result, parallel};

/// The model is refused if the origin, which it leaves out, could save this share of the cost.
const ORIGIN_NEGLIGIBLE: f64 = 0.01;

/// The parent's marginal cost is iterated to this relative change; the cost errs by its square.
const TOLERANCE: f64 = 1e-9;

/// Points of the midpoint rule for the shifted tessellation.
const STRIPS: u32 = 1 << 16;

/// The mean cost, and what the leaf and the parent do.
pub(super) fn solve(
    regions: &Regions,
    [leaf, parent]: [Level; 2],
    local: f64,
    shifted: bool,
    control: &Control,
) -> Result<(f64, Vec<Service>)> {
    ensure!(
        leaf.capacity > 0.0 && parent.capacity > 0.0,
        "the continuous model of a tandem with demand at both nodes needs both capacities above 0"
    );
    let (cost, forwarded) = match &regions.classes[..] {
        [uniform] if shifted && leaf.capacity == parent.capacity => {
            shifted_tessellation(regions, uniform.area / leaf.capacity, leaf.hop_cost, local)
        }
        _ => minimize(regions, [leaf, parent], local, control)?,
    };
    let kept: Vec<f64> = forwarded.iter().map(|share| 1.0 - share).collect();
    let parent_slots = regions.slots(&loads(regions, &forwarded, local), parent.capacity);

    let spared = |((class, slots), share): ((&Class, &f64), &f64)| {
        class.mass * (local + share) * (regions.cell_cost(slots.recip()) - parent.hop_cost).max(0.0)
    };
    let spared: f64 = regions.classes.iter().zip(&parent_slots).zip(&forwarded).map(spared).sum();
    ensure!(
        spared <= ORIGIN_NEGLIGIBLE * cost,
        "the continuous model of a tandem with demand at both nodes never uses the origin, but at \
         a hop cost of {} the origin is cheaper than the parent's items; `place` takes any network",
        parent.hop_cost
    );
    let services = vec![
        Service { slots: regions.slots(&kept, leaf.capacity), shares: kept },
        Service { slots: parent_slots, shares: forwarded },
    ];
    Ok((cost / (1.0 + local), services))
}

fn loads(regions: &Regions, forwarded: &[f64], local: f64) -> Vec<f64> {
    let power = regions.power();
    forwarded.iter().map(|share| (local + share.powf(power)).powf(power.recip())).collect()
}

/// Solves problem (22). Given the two nodes' marginal costs, (23) gives each region's share in
/// closed form, and the shares in turn imply marginal costs. Two nested bisections find the values
/// at which these agree: the outer one for the parent, and the inner one for the leaf.
fn minimize(
    regions: &Regions,
    [leaf, parent]: [Level; 2],
    local: f64,
    control: &Control,
) -> Result<(f64, Vec<f64>)> {
    /// Classes that one thread takes at a time.
    const TASK: usize = 1024;

    let (power, classes) = (regions.power(), &regions.classes);
    let total: f64 = classes.iter().map(|class| class.size).sum();
    let forwarded_at = |at_leaf: f64, at_parent: f64| -> Vec<f64> {
        let share = |class: &Class| {
            let slope = ((at_leaf - leaf.hop_cost * class.density()) / at_parent).clamp(0.0, 1.0);
            let part = slope.powf(power / (power - 1.0));
            (local * part / (1.0 - part)).powf(power.recip()).min(1.0)
        };
        let mut shares = vec![0.0; classes.len()];
        parallel::for_each(
            shares.chunks_mut(TASK).zip(classes.chunks(TASK)),
            |(shares, classes)| {
                shares.iter_mut().zip(classes).for_each(|(slot, class)| *slot = share(class));
            },
        );
        shares
    };
    let respond = |at_parent: f64| {
        let most = regions.marginal_cost(total, leaf.capacity);
        let at_leaf = crossing(0.0, most, |at_leaf| {
            let kept = total - regions.size(&forwarded_at(at_leaf, at_parent));
            control.check().map(|()| regions.size_at(at_leaf, leaf.capacity) >= kept)
        });
        at_leaf.map(|at_leaf| forwarded_at(at_leaf, at_parent))
    };
    let parent_size = |forwarded: &[f64]| regions.size(&loads(regions, forwarded, local));
    let marginal = |size| regions.marginal_cost(size, parent.capacity);

    // Whatever is forwarded, the parent's size lies between these.
    let (mut low, mut high) =
        (total * local.powf(power.recip()), total * (1.0 + local).powf(power.recip()));
    let forwarded = loop {
        let guess = low.midpoint(high);
        let forwarded = respond(marginal(guess))?;
        if high - low <= TOLERANCE * high {
            break forwarded;
        }
        // The response falls as the guess rises, so the answer lies between the two.
        let response = parent_size(&forwarded);
        (low, high) = (low.max(guess.min(response)), high.min(guess.max(response)));
    };
    let moved: f64 = classes.iter().zip(&forwarded).map(|(class, share)| class.mass * share).sum();
    let cost = regions.tiling_cost(total - regions.size(&forwarded), leaf.capacity)
        + regions.tiling_cost(parent_size(&forwarded), parent.capacity)
        + leaf.hop_cost * moved;
    Ok((cost, forwarded))
}

/// Both nodes tile the plane with diamonds of this `area`, the parent's centred on the corners of
/// the leaf's. Turned by 45 degrees, an eighth of a diamond is the triangle of points at `near`
/// from the leaf's item and `far` from the parent's, with `radius - near <= far <= radius`. For
/// γ = 1 the saving is the paper's 8z³/3 per slot.
fn shifted_tessellation(
    regions: &Regions,
    area: f64,
    hop_cost: f64,
    local: f64,
) -> (f64, Vec<f64>) {
    let (radius, gamma) = ((area / 2.0).sqrt(), regions.gamma);
    let width = radius / f64::from(STRIPS);
    let (mut saving, mut forwarded) = (0.0, 0.0);
    for strip in 0..STRIPS {
        let near = (f64::from(strip) + 0.5) * width;
        let budget = near.powf(gamma) - hop_cost;
        let (from, to) = (radius - near, budget.max(0.0).powf(gamma.recip()));
        if to > from {
            forwarded += to - from;
            saving += budget * (to - from)
                - (to.powf(gamma + 1.0) - from.powf(gamma + 1.0)) / (gamma + 1.0);
        }
    }
    let weight = width / (radius * radius / 2.0);
    ((1.0 + local) * regions.cell_cost(area) - weight * saving, vec![weight * forwarded])
}
