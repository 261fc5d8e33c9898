//! Which column is which.
//!
//! `roles` lists what a column can say and the names that it usually has. A [`Header`] joins a
//! table's names to a sample of its rows, and a [`Plan`] is the choice that is made from both. Text
//! files, Parquet and data frames all come here with a sample in text, and so are read alike.

mod header;
mod item;
mod plan;
mod roles;
mod vector;

pub use header::Header;
pub use plan::{Column, Plan};
pub use roles::Role;
pub(super) use roles::{is_column_name, simplified};
