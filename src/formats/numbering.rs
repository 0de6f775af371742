//! A table's first row `0, 1, 2, …`, which is data in many a plant, and the header that pandas writes by default.

use std::path::PathBuf;

use super::fault::{Fault, Parsed};
use super::reader::{Habits, Reader};
use crate::linalg::Mat;

/// What a table alone shows of a header that numbers its columns.
pub(super) enum Numbering {
    /// It starts with its data.
    Absent,
    /// The first row, on this line, may be one.
    Possible { line: usize, below: Spelling },
    /// It has another header or notation, which says nothing of the tables beside it.
    Unknown,
}

/// How the numbers under the first row are written. pandas gives a point to all of a column, or to none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spelling {
    /// All have a point, unlike the first row.
    Pointed,
    /// Some column has both kinds.
    Mixed,
    /// As pandas and any other writer would.
    Neutral,
}

impl Spelling {
    /// Of one or more equally long rows.
    pub fn of(rows: &[&[String]]) -> Self {
        let pointed =
            |column: usize| rows.iter().filter(|row| row[column].contains(['.', ',', 'e', 'E'])).count();
        let counts: Vec<_> = (0..rows[0].len()).map(pointed).collect();
        if counts.iter().all(|count| *count == rows.len()) {
            Self::Pointed
        } else if counts.iter().any(|count| (1..rows.len()).contains(count)) {
            Self::Mixed
        } else {
            Self::Neutral
        }
    }
}

/// A table whose first row may be its header.
#[derive(Clone)]
pub(super) struct Numbered {
    /// With that row.
    pub matrix: Mat,
    pub path: PathBuf,
    pub line: usize,
    pub below: Spelling,
}

impl Numbered {
    /// The matrix, where other shapes ask for this many rows.
    pub fn with_rows(self, reader: &mut Reader, rows: usize) -> Mat {
        if rows + 1 == self.matrix.nrows() {
            return self.without_header(reader);
        }
        reader.habits.bare = true;
        self.matrix
    }

    /// The matrix, where any number of rows would do.
    pub fn by_habit(self, reader: &mut Reader) -> Parsed<Mat> {
        match (reader.habits, self.below) {
            (Habits { numbered: true, bare: false }, _) => Ok(self.without_header(reader)),
            (Habits { numbered: false, bare: true }, Spelling::Neutral)
            | (Habits { numbered: false, .. }, Spelling::Mixed) => Ok(self.with_first_row(reader)),
            _ => Err(self.ambiguity()),
        }
    }

    /// The same for a list of numbers, which is one row or one column.
    pub fn into_list(self, reader: &mut Reader) -> Parsed<Mat> {
        match (self.matrix.ncols(), self.below) {
            (1, Spelling::Pointed) => self.by_habit(reader),
            (1, _) => Ok(self.with_first_row(reader)),
            _ => Ok(self.with_rows(reader, 1)),
        }
    }

    fn without_header(self, reader: &mut Reader) -> Mat {
        reader.habits.numbered = true;
        reader.note_on(
            &self.path,
            &format!("line {} was skipped as a header that numbers the columns", self.line),
        );
        self.matrix.remove_row(0)
    }

    fn with_first_row(self, reader: &mut Reader) -> Mat {
        let note = format!(
            "line {} was read as the first row; delete it if it is a header that numbers the columns",
            self.line
        );
        reader.note_on(&self.path, &note);
        self.matrix
    }

    fn ambiguity(&self) -> Fault {
        let problem = "the first row may number the columns, as pandas' header does; delete it if so, or else write its 0 as +0";
        Fault::at(self.line, problem).in_file(&self.path).into()
    }
}
