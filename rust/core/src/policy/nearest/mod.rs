//! Finding the nearest cached item, for every similarity policy.
//!
//! There are two ways, with identical results. [`lists`] pays once for all of a catalog's neighbour
//! lists and then a few nanoseconds per request; [`scan`] pays nothing up front and compares each
//! request with everything cached. A cache scans until its catalog holds the lists, and the driver
//! has those built when [`cost`] says that they pay. On a grid, a small radius needs neither: see
//! [`stencil`].

mod cost;
mod lists;
mod scan;
mod stencil;

use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

pub(crate) use cost::lists_to_build;
use lists::Lists;
use scan::Scan;
use stencil::Stencil;

use super::{Cache, Outcomes, Setting};
use crate::catalog::{Acceptance, Catalog};
use crate::workload::{Batch, Requests};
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

/// Knows which items are cached and which of them would serve a request.
pub(super) trait Finder {
    /// The nearest cached item within the radius and its distance, if the request accepts it.
    /// Without a coin it always does.
    fn find(&mut self, position: usize, item: Item, coin: Option<&mut Coin>)
    -> Option<(Item, f64)>;
    /// Notes that the item just requested is now cached.
    fn insert(&mut self, item: Item);
    fn remove(&mut self, item: Item);
    /// A hint that `item` may soon be inserted or removed.
    fn expect_change(&self, _item: Item) {}
}

/// The part of a similarity policy that decides what stays cached.
pub(super) trait Rule: Send + Sync + 'static {
    /// As [`Cache::check`].
    fn check(&self, _batch: &Batch<'_>, _first: u64) -> Result<()> {
        Ok(())
    }

    /// Serves the requests at `positions`, telling `finder` of every change.
    fn serve(
        &mut self,
        finder: &mut impl Finder,
        coin: Option<&mut Coin>,
        requests: &Requests<'_>,
        positions: Range<usize>,
        outcomes: &mut Outcomes,
    );

    /// As [`Cache::contents`].
    fn contents(&self) -> Vec<Item>;
}

/// Starts an empty similarity cache that follows `rule`.
pub(super) fn start(
    name: &str,
    rule: impl Rule,
    radius: f64,
    acceptance: Acceptance,
    setting: &Setting<'_>,
) -> Result<Box<dyn Cache>> {
    let (catalog, search) = (setting.require_catalog(name)?.clone(), setting.search);
    let stencil = match search {
        Search::Auto => Stencil::new(&catalog, radius, &acceptance)?,
        _ => None,
    };
    let way = stencil.map_or(Way::Scan(None), |stencil| Way::Stencil(Box::new(stencil)));
    let is_random = !matches!(acceptance, Acceptance::Always);
    let coin = is_random.then(|| Coin(SplitMix64::seed_from_u64(setting.seed)));
    Ok(Box::new(SimilarityCache { rule, catalog, radius, acceptance, search, coin, way }))
}

/// Decides on offers. It is tossed only for a chance under 1, so all finders toss alike.
pub(super) struct Coin(SplitMix64);

impl Coin {
    #[inline]
    fn accepts(&mut self, chance: f64) -> bool {
        chance >= 1.0 || self.0.random::<f64>() < chance
    }
}

struct SimilarityCache<R> {
    rule: R,
    catalog: Arc<Catalog>,
    radius: f64,
    acceptance: Acceptance,
    search: Search,
    coin: Option<Coin>,
    way: Way,
}

enum Way {
    Stencil(Box<Stencil>),
    Lists(Lists),
    /// Set up by the first request, by when the catalog may hold lists after all.
    Scan(Option<Scan>),
}

impl<R: Rule> Cache for SimilarityCache<R> {
    fn check(&self, batch: &Batch<'_>, first: u64) -> Result<()> {
        self.rule.check(batch, first)
    }

    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        let Self { rule, catalog, radius, acceptance, search, coin, way } = self;
        if matches!(way, Way::Scan(_))
            && *search != Search::Scan
            && let Some(neighbors) = catalog.kept_neighbors(*radius)
        {
            *way = Way::Lists(Lists::new(&neighbors, acceptance, &rule.contents())?);
        }

        let (items, all) = (requests.items, 0..requests.items.len());
        match way {
            Way::Stencil(stencil) => {
                rule.serve(&mut **stencil, coin.as_mut(), requests, all, outcomes)
            }
            Way::Lists(lists) => {
                rule.serve(&mut lists.finder(items), coin.as_mut(), requests, all, outcomes)
            }
            Way::Scan(scan) => {
                let scan = scan.get_or_insert_with(|| Scan::new(catalog, *radius));
                for first in all.step_by(scan::BLOCK) {
                    let positions = first..items.len().min(first + scan::BLOCK);
                    let mut finder =
                        scan.prepare(catalog, &items[positions.clone()], first, acceptance)?;
                    rule.serve(&mut finder, coin.as_mut(), requests, positions, outcomes);
                }
            }
        }
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        self.rule.contents()
    }
}
