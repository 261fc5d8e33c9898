//! How a similarity cache finds the nearest cached entry.
//!
//! There are two ways, with identical results. It can pay once for all of the catalog's neighbour
//! lists and then a few nanoseconds per request, or pay nothing up front and [scan](super::scan) the
//! cache for each block of requests. A cache scans until its catalog holds the lists, and the driver
//! has those built when their [cost](super::cost) is the lower.
//!
//! Both ways give each request a list of candidates, nearest first, to [walk](super::walk). Two
//! special cases are faster where they apply: [masks](super::masks) on long lists, and a
//! [stencil](super::stencil) on a grid.

use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

use super::Matcher;
use super::masks::Masks;
use super::scan::{self, Scan};
use super::similar::{Similar, Status, entry_in};
use super::stencil::Stencil;
use super::walk::{Candidates, InScope, Unscoped, Walk};
use crate::catalog::{Acceptance, Catalog, Neighbors};
use crate::policy::eviction::{FIRST_SLOT, Slot};
use crate::policy::extend_zeroed;
use crate::workload::Requests;
use crate::{Error, Item, Result};

/// How similarity policies find the nearest cached item. Only time and memory depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Search {
    /// Whichever way is estimated to cost less.
    #[default]
    Auto,
    /// Through the catalog's neighbour lists: best when items repeat.
    Lists,
    /// By comparing each request with the cached items: best when most requests are new.
    Scan,
}

impl FromStr for Search {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "auto" => Ok(Self::Auto),
            "lists" => Ok(Self::Lists),
            "scan" => Ok(Self::Scan),
            _ => Err(Error::Invalid(format!(
                "search must be 'auto', 'lists' or 'scan', got '{name}'"
            ))),
        }
    }
}

/// A cache, as a search sees it.
pub(in crate::policy) trait Client {
    fn keeps_ghosts(&self) -> bool;

    /// Serves the requests at `positions` with a matcher that is ready for them.
    fn serve<M: Matcher>(&mut self, matcher: &mut M, positions: Range<usize>) -> Result<()>;
}

/// The entries of one similarity cache. It hands the cache the best matcher for each block.
pub(in crate::policy) struct NearestSearch {
    catalog: Arc<Catalog>,
    radius: f64,
    acceptance: Acceptance,
    search: Search,
    statuses: Vec<Status>,
    /// Chosen by the first request, by when the catalog may hold lists.
    method: Option<Method>,
}

enum Method {
    Stencil(Box<Stencil>),
    /// `chances` has the probability of acceptance for each entry of the lists, unless it is 1.
    Lists {
        lists: Arc<Neighbors>,
        chances: Vec<f64>,
        masks: Option<Masks>,
    },
    Scan(Box<Scan>),
}

impl NearestSearch {
    pub fn new(catalog: Arc<Catalog>, radius: f64, acceptance: Acceptance, search: Search) -> Self {
        Self { catalog, radius, acceptance, search, statuses: Vec::new(), method: None }
    }

    /// Gets ready for a block, and returns a bound on the slots.
    pub fn reserve(&mut self, requests: &Requests<'_>) -> Result<usize> {
        let most = (Slot::MAX - FIRST_SLOT) as usize;
        ensure!(requests.item_count <= most, "a similarity cache knows at most {most} entries");
        extend_zeroed(&mut self.statuses, requests.item_count);
        Ok(FIRST_SLOT as usize + self.statuses.len())
    }

    /// The entry in a slot.
    pub fn owner(&self, slot: Slot) -> Item {
        entry_in(slot)
    }

    /// The cached entries, in ascending order.
    pub fn contents(&self) -> Vec<Item> {
        (0..).zip(&self.statuses).filter(|it| *it.1 == Status::Cached).map(|it| it.0).collect()
    }

    pub fn serve(&mut self, requests: &Requests<'_>, cache: &mut impl Client) -> Result<()> {
        let method = match self.method.take() {
            None => self.first_method(requests, cache.keeps_ghosts())?,
            Some(scan @ Method::Scan(_)) => self.lists(requests)?.unwrap_or(scan),
            Some(method) => method,
        };
        let (items, all) = (requests.catalog_items(), 0..requests.items.len());
        let statuses = &mut self.statuses[..];
        match self.method.insert(method) {
            Method::Stencil(stencil) => {
                cache.serve(&mut Similar { statuses, nearest: stencil.lookup() }, all)
            }
            Method::Lists { lists, chances, masks } => {
                let candidates = Candidates::of_lists(lists, chances, &items);
                let Some(masks) = masks else {
                    return walk(candidates, statuses, requests, all, cache);
                };
                cache.serve(&mut Similar { statuses, nearest: masks.lookup(candidates) }, all)
            }
            Method::Scan(scan) => all.step_by(scan::BLOCK).try_for_each(|first| {
                let positions = first..items.len().min(first + scan::BLOCK);
                let block = requests.slice(positions.clone());
                let offers = scan.offers(&self.catalog, &block, statuses, &self.acceptance)?;
                walk(offers.candidates(first), statuses, requests, positions, cache)
            }),
        }
    }

    fn first_method(&self, requests: &Requests<'_>, keeps_ghosts: bool) -> Result<Method> {
        if self.search == Search::Auto
            && (requests.columns.scopes.is_none() && !keeps_ghosts)
            && let Some(stencil) = Stencil::new(&self.catalog, self.radius, &self.acceptance)?
        {
            return Ok(Method::Stencil(Box::new(stencil)));
        }
        let scan = || Method::Scan(Box::new(Scan::new(&self.catalog, self.radius)));
        Ok(self.lists(requests)?.unwrap_or_else(scan))
    }

    /// The search through neighbour lists, if the catalog holds them and they may be used.
    fn lists(&self, requests: &Requests<'_>) -> Result<Option<Method>> {
        let kept = || self.catalog.kept_neighbors(self.radius);
        let Some(lists) = (self.search != Search::Scan).then(kept).flatten() else {
            return Ok(None);
        };
        let chances = match self.acceptance {
            Acceptance::Always => Vec::new(),
            _ => self.acceptance.of_lists(&lists)?,
        };
        let wants_masks = requests.columns.scopes.is_none() && Masks::pay(&lists);
        let masks = wants_masks.then(|| Masks::new(&lists, &self.contents())).transpose()?;
        Ok(Some(Method::Lists { lists, chances, masks }))
    }
}

fn walk(
    candidates: Candidates<'_>,
    statuses: &mut [Status],
    requests: &Requests<'_>,
    positions: Range<usize>,
    cache: &mut impl Client,
) -> Result<()> {
    let Some(scopes) = requests.columns.scopes else {
        let nearest = Walk { candidates, scope: Unscoped };
        return cache.serve(&mut Similar { statuses, nearest }, positions);
    };
    let nearest = Walk { candidates, scope: InScope { scopes, numbering: requests.numbering } };
    cache.serve(&mut Similar { statuses, nearest }, positions)
}
