//! The one error type. Messages are written for the end user and name the cause.

use std::fmt;
use std::path::PathBuf;

/// Why a call failed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// An argument has a value that the call cannot use.
    Invalid(String),
    /// A file's contents are malformed or ambiguous.
    Input(String),
    /// A column that the user has named has no value in any row, as happens with a misspelt field.
    EmptyColumn(String),
    /// A file could not be opened or read.
    Io {
        /// The file.
        path: PathBuf,
        /// The operating system's reason.
        source: std::io::Error,
    },
    /// A function supplied by the caller failed with this error.
    Callback(Box<dyn std::error::Error + Send + Sync>),
    /// The call was cancelled through its [`Control`](crate::Control).
    Interrupted,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(message) | Self::Input(message) | Self::EmptyColumn(message) => {
                f.write_str(message)
            }
            Self::Io { path, source } => write!(f, "{}: {source}", path.display()),
            Self::Callback(error) => error.fmt(f),
            Self::Interrupted => f.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Io { source, .. } => Some(source),
            Self::Callback(error) => error.source(),
            _ => None,
        }
    }
}

/// The result of a call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
#[macro_export]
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
pub fn can_allocate(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = probe.try_reserve_exact(bytes).is_ok();
    // An allocation that is never looked at may be optimised away, and its failure with it.
    std::hint::black_box(&probe);
    granted
}
