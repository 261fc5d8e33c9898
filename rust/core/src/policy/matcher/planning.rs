//! Prepares the search that the caches of one replay share.
//!
//! A cache can scan its entries for each request, which needs no preparation. It can walk neighbour
//! lists, which are quickest but grow with the radius. Or it can follow shortlists, which take longer
//! to find but then serve every radius. [`cost`](super::cost) estimates which is worth its price.

use std::sync::Arc;

use super::Search;
use super::cost::{Fallback, lists_to_build, shortlists_pay, suits_shortlists};
use super::masks::Masks;
use crate::catalog::shortlists::RequestOrder;
use crate::catalog::{Catalog, Shortlists, Space};
use crate::policy::SearchSize;
use crate::workload::Numbering;
use crate::{Control, Result, sort_shared};

/// The searches of one replay.
pub(crate) struct Plan<'a> {
    pub catalog: &'a Catalog,
    pub search: Search,
    pub caches: Vec<SearchSize>,
    pub control: &'a Control,
}

impl Plan<'_> {
    /// Prepares for a whole trace. Neighbour lists are left with the catalog, where the caches pick
    /// them up, and shortlists are returned.
    pub fn for_trace(
        mut self,
        keys: &[u64],
        numbering: &Numbering,
    ) -> Result<Option<Arc<Shortlists>>> {
        let Self { catalog, control, .. } = self;
        if keys.is_empty() {
            return Ok(None);
        }
        let requests = keys.len() as u64;
        let find_order = || {
            numbering.check(keys, 0)?;
            RequestOrder::of_trace(keys, catalog.len(), control)
        };
        if let Some(is_exact) = self.demanded_shortlists() {
            return catalog.shortlists(find_order()?, is_exact, control);
        }
        if self.search != Search::Auto || !suits_shortlists(catalog) {
            return self.build_lists(requests, Fallback::Scan).map(|()| None);
        }
        // The order takes a pass over the trace, so it is found only once it is needed.
        let mut order = None;
        if let Some(kept) = catalog.kept_shortlists(true)
            && kept.is_for(order.insert(find_order()?))
        {
            return self.build_lists(requests, Fallback::KeptShortlists).map(|()| Some(kept));
        }
        self.build_lists(requests, Fallback::ScanOrShortlists)?;
        if self.caches.is_empty() {
            return Ok(None);
        }
        let order = order.map_or_else(find_order, Ok)?;
        match shortlists_pay(catalog, order.pairs(), &self.caches, requests) {
            true => catalog.shortlists(order, true, control),
            false => Ok(None),
        }
    }

    /// The shortlists for a stream, which has them only on demand and from its start.
    pub fn for_stream(self) -> Result<Option<Arc<Shortlists>>> {
        let Some(is_exact) = self.demanded_shortlists().filter(|_| !self.caches.is_empty()) else {
            return Ok(None);
        };
        self.catalog.shortlists(RequestOrder::unknown(self.catalog.len()), is_exact, self.control)
    }

    /// Prepares for the next `requests` requests of a stream.
    pub fn for_chunk(mut self, requests: u64) -> Result<()> {
        match self.demanded_shortlists() {
            Some(_) => Ok(()),
            None => self.build_lists(requests, Fallback::Scan),
        }
    }

    /// If shortlists are asked for and the catalog can have them, whether they must be exact.
    fn demanded_shortlists(&self) -> Option<bool> {
        match (self.search, self.catalog.space()) {
            (Search::Shortlists, Space::Vectors(_)) => Some(true),
            (Search::Approximate, Space::Vectors(_)) => Some(false),
            _ => None,
        }
    }

    /// Has the catalog build neighbour lists for the widest radius at which they pay, and keeps the
    /// caches that they do not serve. Here, unlike in a cache, that work can be cancelled.
    fn build_lists(&mut self, requests: u64, fallback: Fallback) -> Result<()> {
        let Self { catalog, search, ref mut caches, control } = *self;
        sort_shared(caches, |a, b| a.radius.total_cmp(&b.radius));
        let mut count = if search == Search::Scan { 0 } else { caches.len() };
        while let Some(&SearchSize { radius, .. }) = caches[..count].last() {
            let wanted = match search {
                Search::Lists => Some(radius),
                _ => lists_to_build(catalog, radius, &caches[..count], requests, fallback),
            };
            if let Some(widest) = wanted {
                catalog.neighbors(widest, control)?;
                let lists = catalog.neighbors(radius, control)?;
                let wants_masks = |cache: &SearchSize| cache.radius == radius && cache.allows_masks;
                if caches.iter().any(wants_masks) && Masks::are_faster(&lists, requests) {
                    lists.index(control)?;
                }
                caches.drain(..count);
                break;
            }
            count = caches.partition_point(|cache| cache.radius < radius);
            control.check()?;
        }
        Ok(())
    }
}
