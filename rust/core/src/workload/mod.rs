//! Requests: how they are held, numbered and drawn.

mod batch;
mod independent;
mod key_table;
mod layers;
pub(crate) mod markov;
mod numbering;
mod rates;
mod scopes;

pub use batch::{Batch, Columns, Requests, op};
pub use independent::generate;
pub use layers::Layers;
pub use markov::MarkovArrivals;
pub(crate) use numbering::Numbering;
pub(crate) use rates::{check_rates, shares};
