//! A factory for evictions, and the table of the built-in ones by name.

use std::any::TypeId;
use std::collections::HashMap;
use std::sync::Arc;

use super::request_loop::Compiled;
use crate::policy::eviction::{self, Eviction};
use crate::{Error, Result};

type Start = dyn Fn(u64, u64) -> Result<Box<dyn Compiled>> + Send + Sync;

/// Builds an eviction. One policy can start many caches, and each needs an eviction with a state of
/// its own, so a policy holds this factory. The default builds LRU.
#[derive(Clone)]
pub struct Evictor {
    start: Arc<Start>,
    kind: TypeId,
    keeps_ghosts: bool,
}

impl Evictor {
    /// `start` builds one eviction. It is called with the cache's capacity and its seed.
    pub fn new<E: Eviction>(start: impl Fn(u64, u64) -> Result<E> + Send + Sync + 'static) -> Self {
        let start: Arc<Start> =
            Arc::new(move |capacity, seed| Ok(Box::new(start(capacity, seed)?)));
        Self { start, kind: TypeId::of::<E>(), keeps_ghosts: E::keeps_ghosts() }
    }

    /// The built-in eviction of this name. `parameters` must hold all of that eviction's
    /// parameters, since none has a default here.
    pub fn named(name: &str, parameters: &HashMap<String, f64>) -> Result<Self> {
        use eviction::*;

        let value = |parameter: &str| {
            let missing = || Error::Invalid(format!("the eviction {name} needs {parameter}"));
            parameters.get(parameter).copied().ok_or_else(missing)
        };
        // Looks up the listed parameters as local variables, which the closure given to
        // `Self::new` can then use.
        macro_rules! with {
            ($($parameter:ident),*; $start:expr) => {{
                $(let $parameter = value(stringify!($parameter))?;)*
                Self::new($start)
            }};
        }
        Ok(match name {
            "lru" => Self::default(),
            "fifo" => Self::new(|_, _| Ok(Fifo::default())),
            "random" => Self::new(|_, seed| Ok(Random::new(seed))),
            "lfu" => Self::new(|_, _| Ok(Lfu::default())),
            "lrfu" => with!(half_life; move |_, _| Ok(Lrfu::new(half_life))),
            "clock" => with!(bits; move |_, _| Ok(Clock::new(bits as u32))),
            "sieve" => Self::new(|_, _| Ok(Sieve::default())),
            "slru" => with!(segments; move |size, _| Slru::new(size, segments as u32)),
            "2q" => with!(recent, ghosts; move |size, _| Ok(TwoQ::new(size, recent, ghosts))),
            "arc" => Self::new(|size, _| Ok(Arc::new(size))),
            "lirs" => with!(cold; move |size, _| Ok(Lirs::new(size, cold))),
            "s3-fifo" => with!(small, ghosts, threshold; move |size, _| {
                Ok(S3Fifo::new(size, small, ghosts, threshold as u8))
            }),
            "w-tinylfu" => with!(window, sample; move |size, _| {
                Ok(WTinyLfu::new(size, window, sample as u64))
            }),
            "gdsf" => Self::new(|_, _| Ok(Gdsf::default())),
            _ => return Err(Error::Invalid(format!("there is no eviction named '{name}'"))),
        })
    }

    pub(super) fn fifo() -> Self {
        Self::new(|_, _| Ok(eviction::Fifo::default()))
    }

    pub(super) fn start(&self, capacity: u64, seed: u64) -> Result<Box<dyn Compiled>> {
        (self.start)(capacity, seed)
    }

    pub(super) fn is<E: Eviction>(&self) -> bool {
        self.kind == TypeId::of::<E>()
    }

    pub(super) fn keeps_ghosts(&self) -> bool {
        self.keeps_ghosts
    }
}

impl Default for Evictor {
    fn default() -> Self {
        Self::new(|_, _| Ok(eviction::Lru::default()))
    }
}
