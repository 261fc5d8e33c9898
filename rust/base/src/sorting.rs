//! A sort for lists that are short or seldom sorted.
//!
//! The standard library compiles its sorts anew for every comparison, at about 10 kB of code and
//! half a second each. This one is compiled once, and calls the comparison through a pointer.

use std::cmp::Ordering;

/// Sorts `values`, and keeps equal ones in their order.
pub fn sort_shared<T>(values: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let swaps = sorting_swaps(values.len(), &|a, b| compare(&values[a], &values[b]));
    for (place, other) in swaps.into_iter().enumerate() {
        values.swap(place, other);
    }
}

/// For each place in turn, the place to swap it with, so that the values end up sorted.
fn sorting_swaps(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut swaps: Vec<usize> = (0..count).collect();
    // `place_of[i]` is where the value that started at i is now, and `origin_of` is its inverse.
    let (mut place_of, mut origin_of) = (swaps.clone(), swaps.clone());
    swaps.sort_unstable_by(|&a, &b| compare(a, b).then(a.cmp(&b)));
    for (place, swap) in swaps.iter_mut().enumerate() {
        let (other, displaced) = (place_of[*swap], origin_of[place]);
        (*swap, place_of[displaced], origin_of[other]) = (other, other, displaced);
    }
    swaps
}

#[test]
fn agrees_with_the_standard_stable_sort() {
    for count in 0..200u64 {
        let mut values: Vec<_> = (0..count).map(|at| ((at * at + count) * 7919 % 23, at)).collect();
        let mut expected = values.clone();
        expected.sort_by_key(|value| value.0);
        sort_shared(&mut values, |a, b| a.0.cmp(&b.0));
        assert_eq!(values, expected);
    }
}
