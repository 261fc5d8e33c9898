//! How a similarity cache finds the nearest cached entry.
//!
//! There are three methods, with identical results. Neighbour lists take long to build for the
//! whole catalog, and then a request takes a few nanoseconds. A [scan](super::scan) needs no
//! preparation, but compares each block of requests with the whole cache.
//! [Shortlists](super::shortlist) lie between the two in cost, and are the one search that may be
//! approximate. The driver [plans](super::planning) what is prepared, and a cache uses the best
//! method that is available.
//!
//! Lists and scans give each request candidates, nearest first, to [walk](super::walk). Two special
//! cases are faster where they apply: [masks](super::masks) on long lists, and a
//! [stencil](super::stencil) on a grid. A rule that wants the nearest entry at any distance has an
//! [unbounded](super::unbounded) search.

use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

use super::Matcher;
use super::masks::Masks;
use super::scan::{self, Scan};
use super::shortlist::ShortlistSearch;
use super::similar::{Similar, Status, entry_in};
use super::stencil::Stencil;
use super::unbounded::Unbounded;
use super::walk::{Candidates, InScope, Unscoped, Walk};
use crate::catalog::{Acceptance, Catalog, Neighbors, Shortlists};
use crate::policy::eviction::{FIRST_SLOT, Slot};
use crate::policy::{Setting, Similarity, extend_zeroed};
use crate::workload::Requests;
use crate::{Error, Item, Result};

/// How similarity policies find the nearest cached item. Only [`Search::Approximate`] can change a
/// result; the others differ in time and memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Search {
    /// Whichever way is estimated to cost less.
    #[default]
    Auto,
    /// Through the catalog's neighbour lists: best when items repeat.
    Lists,
    /// By comparing each request with the cached items: best when most requests are new.
    Scan,
    /// Through each request's few nearest earlier items: best for many large caches on one trace.
    /// It needs vectors, and on another catalog is [`Search::Auto`].
    Shortlists,
    /// The same, but a request is compared only with the items in nearby clusters. It may miss a
    /// neighbour, and never serves beyond the radius. A rule without a radius still searches
    /// exactly.
    Approximate,
}

impl FromStr for Search {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "auto" => Ok(Self::Auto),
            "lists" => Ok(Self::Lists),
            "scan" => Ok(Self::Scan),
            "shortlists" => Ok(Self::Shortlists),
            "approximate" => Ok(Self::Approximate),
            _ => Err(Error::Invalid(format!(
                "search must be 'auto', 'lists', 'scan', 'shortlists' or 'approximate', got '{name}'"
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
    similarity: Similarity,
    search: Search,
    shortlists: Option<Arc<Shortlists>>,
    statuses: Vec<Status>,
    /// It is chosen at the first request, since the driver may build lists after the cache has
    /// started.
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
    Shortlists(Box<ShortlistSearch>),
    Unbounded(Unbounded),
}

impl NearestSearch {
    pub fn new(catalog: Arc<Catalog>, similarity: Similarity, setting: &Setting<'_>) -> Self {
        let (search, shortlists) = (setting.search, setting.shortlists.cloned());
        Self { catalog, similarity, search, shortlists, statuses: Vec::new(), method: None }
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
        let mut method = match self.method.take() {
            None => self.first_method(requests, cache.keeps_ghosts())?,
            Some(scan @ Method::Scan(_)) => self.lists()?.unwrap_or(scan),
            Some(method) => method,
        };
        if let Method::Lists { lists, masks: masks @ None, .. } = &mut method
            && self.similarity.allows_masks(&requests.columns)
            && Masks::are_faster(lists, requests.first)
        {
            *masks = Some(Masks::new(lists, &self.contents())?);
        }
        let (items, all) = (requests.catalog_items(), 0..requests.items.len());
        let (statuses, radius) = (&mut self.statuses[..], self.similarity.radius);
        let blocks = all.clone().step_by(scan::BLOCK).map(|at| at..all.end.min(at + scan::BLOCK));
        match self.method.insert(method) {
            Method::Stencil(stencil) => {
                cache.serve(&mut Similar { statuses, nearest: stencil.lookup(), radius }, all)?;
            }
            Method::Lists { lists, chances, masks: Some(masks) } => {
                let nearest = masks.lookup(Candidates::of_lists(lists, chances, &items));
                cache.serve(&mut Similar { statuses, nearest, radius }, all)?;
            }
            Method::Lists { lists, chances, masks: None } => {
                let candidates = Candidates::of_lists(lists, chances, &items);
                walk(candidates, statuses, radius, requests, all, cache)?;
            }
            Method::Scan(scan) => {
                for positions in blocks {
                    let (block, acceptance) =
                        (requests.slice(positions.clone()), &self.similarity.acceptance);
                    let offers = scan.offers(&self.catalog, &block, statuses, acceptance)?;
                    walk(
                        offers.candidates(positions.start),
                        statuses,
                        radius,
                        requests,
                        positions,
                        cache,
                    )?;
                }
            }
            Method::Shortlists(search) => {
                let nearest = search.lookup(&self.catalog, &self.similarity.acceptance, requests);
                cache.serve(&mut Similar { statuses, nearest, radius }, all)?;
                search.finish_block()?;
            }
            Method::Unbounded(search) => {
                for positions in blocks {
                    let block = requests.slice(positions.clone());
                    let nearest = search.lookup(&self.catalog, &block, positions.start, statuses);
                    cache.serve(&mut Similar { statuses, nearest, radius }, positions)?;
                }
            }
        }
        Ok(())
    }

    fn first_method(&self, requests: &Requests<'_>, keeps_ghosts: bool) -> Result<Method> {
        let Some(radius) = self.similarity.search_radius() else {
            return Ok(Method::Unbounded(Unbounded::default()));
        };
        if !matches!(self.search, Search::Lists | Search::Scan)
            && self.similarity.allows_stencil(&requests.columns, keeps_ghosts)
            && let Some(stencil) = Stencil::new(&self.catalog, radius, &self.similarity.acceptance)?
        {
            return Ok(Method::Stencil(Box::new(stencil)));
        }
        Ok(self.lists()?.unwrap_or_else(|| match self.shortlists.clone() {
            Some(lists) => Method::Shortlists(Box::new(ShortlistSearch::new(lists, radius))),
            None => Method::Scan(Box::new(Scan::new(&self.catalog, radius))),
        }))
    }

    /// The search through neighbour lists, if the catalog holds them and they may be used.
    fn lists(&self) -> Result<Option<Method>> {
        let is_allowed = match self.search {
            Search::Auto | Search::Lists => true,
            Search::Shortlists | Search::Approximate => self.shortlists.is_none(),
            Search::Scan => false,
        };
        let radius = self.similarity.search_radius().filter(|_| is_allowed);
        let Some(lists) = radius.and_then(|radius| self.catalog.kept_neighbors(radius)) else {
            return Ok(None);
        };
        let chances = match &self.similarity.acceptance {
            Acceptance::Always => Vec::new(),
            acceptance => acceptance.of_lists(&lists)?,
        };
        Ok(Some(Method::Lists { lists, chances, masks: None }))
    }
}

fn walk(
    candidates: Candidates<'_>,
    statuses: &mut [Status],
    radius: f64,
    requests: &Requests<'_>,
    positions: Range<usize>,
    cache: &mut impl Client,
) -> Result<()> {
    let Some(scopes) = requests.columns.scopes else {
        let nearest = Walk { candidates, scope: Unscoped };
        return cache.serve(&mut Similar { statuses, nearest, radius }, positions);
    };
    let nearest = Walk { candidates, scope: InScope { scopes, numbering: requests.numbering } };
    cache.serve(&mut Similar { statuses, nearest, radius }, positions)
}
