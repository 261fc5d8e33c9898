//! Request rates by node and item.
//!
//! Rates are divided by the largest, not by their sum: equal rates become exactly 1, so that on a
//! grid equal gains compare equal and ties go to the lower index rather than to rounding.

use super::Network;
use crate::Result;
use crate::workload::check_rates;

/// How often each item is requested at each node, on any scale.
#[derive(Clone, Debug, PartialEq)]
pub struct Demand {
    rates: Vec<f64>,
    items: usize,
    total: f64,
}

impl Demand {
    /// `rates` holds a row of `items` rates for node 0, then one for node 1, and so on. Nodes
    /// beyond the last row have no demand.
    ///
    /// # Errors
    ///
    /// If the rows are ragged, a rate is negative or not finite, or all rates are zero.
    pub fn new(rates: &[f64], items: usize) -> Result<Self> {
        ensure!(!rates.is_empty(), "demand is empty");
        ensure!(
            rates.len().is_multiple_of(items),
            "demand has {} rates, which is not a whole number of rows of {items}",
            rates.len()
        );
        let largest = check_rates("demand", rates)?;
        let rates: Vec<f64> = rates.iter().map(|rate| rate / largest).collect();
        Ok(Self { total: rates.iter().sum(), rates, items })
    }

    /// The length of a row.
    pub fn items(&self) -> usize {
        self.items
    }

    /// The sum of the rates that [`Demand::sources`] yields.
    pub(crate) fn total(&self) -> f64 {
        self.total
    }

    /// Every row, from node 0 on.
    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.rates.chunks_exact(self.items)
    }

    /// The nodes where requests enter, each with its row.
    pub(crate) fn sources(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.rows().enumerate().filter(|(_, row)| row.iter().any(|&rate| rate > 0.0))
    }

    pub(crate) fn check_nodes(&self, network: &Network) -> Result<()> {
        let (rows, nodes) = (self.rows().len(), network.nodes());
        ensure!(rows <= nodes, "demand has {rows} rows but the network has {nodes} nodes");
        Ok(())
    }

    pub(crate) fn check_items(&self, items: usize) -> Result<()> {
        ensure!(
            self.items == items,
            "demand has rates for {} items but the catalog has {items}",
            self.items
        );
        Ok(())
    }
}
