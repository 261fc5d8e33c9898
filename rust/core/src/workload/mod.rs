//! Requests: how they are held, drawn and read.

mod batch;
mod independent;
mod key_table;
pub mod layers;
pub mod markov;
mod numbering;

pub use batch::{Batch, Columns, Requests};
pub use independent::{check_popularity, generate};
pub(crate) use numbering::Numbering;
