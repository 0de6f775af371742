//! The crate's one error type.

use std::path::PathBuf;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A numerical routine that could not finish. It names the routine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("numerical breakdown in {0}; rescaling the states and signals to similar sizes may help")]
pub struct Breakdown(pub(crate) &'static str);

/// Why there is no usable result. A search that ends without an answer is a status, not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A matrix does not fit the others.
    #[error("{matrix} is {rows} × {cols}, but {expected}")]
    Shape {
        /// The matrix's name.
        matrix: String,
        /// Its number of rows.
        rows: usize,
        /// Its number of columns.
        cols: usize,
        /// What it should be, and why.
        expected: String,
    },
    /// A matrix holds a NaN or an infinity.
    #[error("{matrix} has an entry that is not a finite number at row {row}, column {col}; replace it")]
    NotFinite {
        /// The matrix's name.
        matrix: String,
        /// The entry's row, from 1.
        row: usize,
        /// The entry's column, from 1.
        col: usize,
    },
    /// A setting or a part of the problem that cannot be used as given.
    #[error("{what}: {problem}")]
    Invalid {
        /// The setting or part at fault.
        what: String,
        /// What is wrong, and the cure.
        problem: String,
    },
    /// The algebraic loop through the plant's and the controller's feedthrough has no solution.
    #[error(
        "the loop is ill-posed: I − D22·K is singular for the controller's feedthrough K; change K or D22"
    )]
    IllPosed,
    /// The input or the method's memory is past a stated limit.
    #[error("{what} is too large: {size} is past the limit of {limit}; {cure}")]
    TooLarge {
        /// What was counted.
        what: String,
        /// How many there are.
        size: u64,
        /// How many are allowed.
        limit: u64,
        /// What to do instead.
        cure: String,
    },
    /// A file that cannot be read, or whose content is wrong.
    #[error("{}{}: {problem}", path.display(), line.map_or(String::new(), |line| format!(", line {line}")))]
    File {
        /// The file.
        path: PathBuf,
        /// The line, from 1, where there is one.
        line: Option<usize>,
        /// What is wrong, and the cure.
        problem: String,
    },
    /// Output that could not be written. An older file of that name is left as it was.
    #[error("cannot write {}: {source}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// A numerical routine failed.
    #[error(transparent)]
    Breakdown(#[from] Breakdown),
}

impl Error {
    pub(crate) fn invalid(what: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::Invalid { what: what.into(), problem: problem.into() }
    }

    pub(crate) fn shape(matrix: &str, (rows, cols): (usize, usize), expected: impl Into<String>) -> Self {
        Self::Shape { matrix: matrix.into(), rows, cols, expected: expected.into() }
    }

    /// Refuses a `size` that is past its `limit`.
    pub(crate) fn check_limit(what: &str, size: usize, limit: usize, cure: &str) -> Result<()> {
        if size <= limit {
            return Ok(());
        }
        Err(Self::TooLarge { what: what.into(), size: size as u64, limit: limit as u64, cure: cure.into() })
    }

    /// Refuses to start `method` if the system would not grant it room for this many `f64`s. The room is only
    /// asked for, never touched.
    pub(crate) fn check_memory(method: &str, numbers: usize, cure: &str) -> Result<()> {
        let mut room = Vec::<f64>::new();
        // An allocation that nothing can see may be optimized away, and then always succeeds.
        if numbers < 1 << 23 || std::hint::black_box(&mut room).try_reserve_exact(numbers).is_ok() {
            std::hint::black_box(&room);
            return Ok(());
        }
        Err(Self::invalid(
            method,
            format!("it needs {} MiB of memory, more than there is; {cure}", numbers >> 17),
        ))
    }

    /// Whether the cure lies in the arguments or the input, rather than in the numerics or the disk.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Write { .. } | Self::Breakdown(_))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_that_no_machine_has_is_refused() {
        assert!(Error::check_memory("it", 1 << 23, "").is_ok());
        let message = Error::check_memory("it", usize::MAX >> 5, "").unwrap_err().to_string();
        assert!(message.contains("more than there is"), "{message}");
    }
}
