//! Requests: how they are held, numbered and drawn.

mod batch;
mod independent;
mod key_table;
mod layers;
mod markov;
mod numbering;
mod rates;
mod scopes;

pub use batch::{Batch, Columns, Requests};
pub use independent::generate;
pub use layers::Layers;
pub use markov::MarkovArrivals;
#[doc(hidden)]
pub use markov::phases;
pub(crate) use numbering::Numbering;
pub(crate) use rates::check_rates;
pub use rates::shares;
pub use simcache_base::op;
