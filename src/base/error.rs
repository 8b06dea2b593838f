//! The one error type.

use std::fmt::Display;

/// Why a command could not do its work. The message says what was wrong, where, and what to do.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Bad usage, bad input, or a file that cannot be read or written: exit status 2.
    #[error("{0}")]
    Input(String),
    /// A fault in rmtsim itself, such as a mapping that its checker rejects: exit status 1.
    #[error("internal fault: {0}")]
    Internal(String),
    /// The reader of the only output has gone, as with `| head`, so the work stopped: exit status 0.
    #[error("the pipe was closed")]
    Closed,
}

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// Bad usage or bad input.
    pub(crate) fn input(cause: impl Display) -> Self {
        Self::Input(cause.to_string())
    }

    /// Bad input at a place, such as `table.txt: line 7`.
    pub(crate) fn at(place: impl Display, cause: impl Display) -> Self {
        Self::Input(format!("{place}: {cause}"))
    }

    /// A fault in rmtsim itself.
    pub(crate) fn internal(cause: impl Display) -> Self {
        Self::Internal(cause.to_string())
    }
}
