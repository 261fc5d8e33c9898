//! The conditions under which (D0, D1) is a Markovian arrival process with one stationary state.
//!
//! This asks slightly less than irreducibility: phases that the process leaves for good are
//! harmless, and let a simple process be padded to the size of the others.

use super::MAX_PHASES;

/// How far a row's sum may be from zero, relative to its diagonal; single precision passes.
const ROW_TOLERANCE: f64 = 1e-6;
/// The widest ratio between two rates of one process that the arithmetic on phases is safe for.
const WIDEST_RATIO: f64 = 1e40;

/// The first condition that the row-major matrices fail, in words.
pub(super) fn fault(order: usize, d0: &[f64], d1: &[f64]) -> Option<String> {
    entry_fault(order, d0, d1)
        .or_else(|| row_fault(order, d0, d1))
        .or_else(|| class_fault(order, d0, d1))
}

fn entry_fault(order: usize, d0: &[f64], d1: &[f64]) -> Option<String> {
    d0.iter().zip(d1).enumerate().find_map(|(at, (&hidden, &arrival))| {
        let (i, j) = (at / order, at % order);
        let (name, value, condition) = if !hidden.is_finite() {
            ("d0", hidden, "every rate must be finite")
        } else if !arrival.is_finite() {
            ("d1", arrival, "every rate must be finite")
        } else if arrival < 0.0 {
            ("d1", arrival, "d1 must have no negative entry")
        } else if i != j && hidden < 0.0 {
            ("d0", hidden, "d0 must have no negative entry off its diagonal")
        } else if i == j && hidden >= 0.0 {
            ("d0", hidden, "the diagonal of d0 must be negative")
        } else {
            return None;
        };
        Some(format!("{condition}, but {name}[{i}, {j}] is {value:?}"))
    })
}

fn row_fault(order: usize, d0: &[f64], d1: &[f64]) -> Option<String> {
    for (i, (hidden, arrival)) in d0.chunks(order).zip(d1.chunks(order)).enumerate() {
        let sum: f64 = hidden.iter().chain(arrival).sum();
        if sum.abs() > ROW_TOLERANCE * -hidden[i] {
            return Some(format!(
                "every row of d0 + d1 must sum to zero, but row {i} sums to {sum:?}"
            ));
        }
    }
    let leaving = || (0..order).map(|i| -d0[i * order + i]);
    let (slowest, fastest) =
        (leaving().fold(f64::INFINITY, f64::min), leaving().fold(0.0, f64::max));
    (fastest / slowest > WIDEST_RATIO).then(|| {
        format!(
            "the diagonal entries of d0 must be within a factor {WIDEST_RATIO:e} of each other, \
             but they run from -{slowest:e} to -{fastest:e}"
        )
    })
}

fn class_fault(order: usize, d0: &[f64], d1: &[f64]) -> Option<String> {
    // Bit j of reachable[i] says that phase i leads to phase j (Warshall's closure).
    let mut reachable = [0u128; MAX_PHASES];
    let reachable = &mut reachable[..order];
    for (at, (&hidden, &arrival)) in d0.iter().zip(d1).enumerate() {
        if hidden != 0.0 || arrival != 0.0 {
            reachable[at / order] |= 1 << (at % order);
        }
    }
    let leads = |from: u128, to: usize| from >> to & 1 == 1;
    for via in 0..order {
        let onward = reachable[via];
        reachable.iter_mut().filter(|from| leads(**from, via)).for_each(|from| *from |= onward);
    }

    // A phase that leads to the fewest others lies in a closed class.
    let closed = (0..order).min_by_key(|&i| reachable[i].count_ones())?;
    if let Some(apart) = (0..order).find(|&i| !leads(reachable[i], closed)) {
        return Some(format!(
            "d0 + d1 must be irreducible, so as to have one stationary state, \
             but phases {closed} and {apart} never reach each other"
        ));
    }
    let requests = |i: usize| d1[i * order..][..order].iter().any(|&rate| rate > 0.0);
    let silent = !(0..order).any(|i| leads(reachable[closed], i) && requests(i));
    silent.then(|| {
        format!(
            "d0 must be nonsingular, but d1 is zero in phase {closed} and all that it leads to, \
             so no request follows"
        )
    })
}
