//! Why a file cannot be read or written any further.

use std::{fmt, io};

/// Why a file cannot be read or written any further.
#[derive(Debug)]
pub enum Error {
    /// The system refused, or compressed data is damaged.
    Io(io::Error),
    /// The content is not what its format requires.
    Malformed(String),
    /// A record has not ended within the limit on its size.
    RecordTooLarge,
    /// A page or a row of Parquet would take more than this many bytes once it is decoded.
    PageTooLarge(u64),
}

impl Error {
    pub(crate) fn malformed(problem: impl fmt::Display) -> Self {
        Self::Malformed(problem.to_string())
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::Malformed(problem) => f.write_str(problem),
            Self::RecordTooLarge => f.write_str("the record is too large"),
            Self::PageTooLarge(most) => {
                write!(f, "a page or a row takes over {most} bytes to decode")
            }
        }
    }
}

impl std::error::Error for Error {}
