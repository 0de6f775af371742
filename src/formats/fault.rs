//! A mistake in a file, before the file's name is attached.

use std::path::Path;

use crate::{Breakdown, Error};

pub(super) type Parsed<T> = Result<T, Fault>;

#[derive(Debug)]
pub(super) enum Fault {
    /// In the file being read.
    Here { line: Option<usize>, problem: String },
    /// In another file, or in no file.
    Elsewhere(Error),
}

impl Fault {
    pub fn new(problem: impl Into<String>) -> Self {
        Self::Here { line: None, problem: problem.into() }
    }

    /// Line 0 stands for none.
    pub fn at(line: usize, problem: impl Into<String>) -> Self {
        Self::new(problem).or_at(line)
    }

    /// The same again, for a fault that is kept until it matters.
    pub fn copy(&self) -> Self {
        match self {
            Self::Here { line, problem } => Self::Here { line: *line, problem: problem.clone() },
            Self::Elsewhere(error) => Self::new(error.to_string()),
        }
    }

    /// Supplies a line if there is none yet.
    pub fn or_at(mut self, fallback: usize) -> Self {
        if let Self::Here { line: line @ None, .. } = &mut self {
            *line = (fallback > 0).then_some(fallback);
        }
        self
    }

    /// Names the part of the file that holds the mistake.
    pub fn within(mut self, part: &str) -> Self {
        if let Self::Here { problem, .. } = &mut self {
            *problem = format!("{part}: {problem}");
        }
        self
    }

    /// Adds another cure.
    pub fn and(mut self, cure: &str) -> Self {
        if let Self::Here { problem, .. } = &mut self {
            *problem = format!("{problem}; {cure}");
        }
        self
    }

    pub fn in_file(self, path: &Path) -> Error {
        match self {
            Self::Here { line, problem } => {
                let path = if path == Path::new("-") { "standard input".into() } else { path.into() };
                Error::File { path, line, problem }
            }
            Self::Elsewhere(error) => error,
        }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::File { .. } | Error::Breakdown(_) => Self::Elsewhere(error),
            _ => Self::new(error.to_string()),
        }
    }
}

impl From<Breakdown> for Fault {
    fn from(breakdown: Breakdown) -> Self {
        Self::Elsewhere(breakdown.into())
    }
}
