//! The crate's one error type. Messages are written for the end user and name the cause.

use std::path::PathBuf;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument has a value that the call cannot use.
    #[error("{0}")]
    Invalid(String),
    /// A file's contents are malformed or ambiguous.
    #[error("{0}")]
    Input(String),
    /// A column that the user has named has no value in any row, as happens with a misspelt field.
    #[error("{0}")]
    EmptyColumn(String),

    /// A file could not be opened or read.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The operating system's reason.
        source: std::io::Error,
    },
    /// A function supplied by the caller failed with this error.
    #[error(transparent)]
    Callback(Box<dyn std::error::Error + Send + Sync>),
    /// The call was cancelled through its [`Control`](crate::Control).
    #[error("interrupted")]
    Interrupted,
}

/// The result of a call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        // Not `if !condition`: a comparison with NaN must fail the check, and read as written.
        match $condition {
            true => {}
            false => return Err($crate::Error::Invalid(format!($($message)+))),
        }
    };
}

/// Whether the system would grant `bytes` of memory now. A failed allocation aborts the process,
/// so code about to allocate in proportion to an argument asks first.
pub(crate) fn can_allocate(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = probe.try_reserve_exact(bytes).is_ok();
    // An allocation that is never looked at may be optimised away, and its failure with it.
    std::hint::black_box(&probe);
    granted
}
