//! Markovian arrivals.
