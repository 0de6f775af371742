//! MAT files of version 4, which Modelica tools still write: matrices in a row, each after five words and a name.

use super::binary::{Cursor, Numeric, damaged};
use super::tensor::{self, Tensor};
use super::variable::{Declared, Item, Scope, Variable};
use crate::formats::fault::Parsed;
use crate::formats::limits::{self, MEMBERS, NODES, SIDE};
use crate::formats::reader::Reader;
use crate::formats::{number, signature};
use crate::linalg::{C64, Mat, Matrix};

// The last digit of a matrix's type.
const TEXT: usize = 1;
const SPARSE: usize = 2;

/// A matrix as it is stored.
struct Stored<'a> {
    name: String,
    kind: usize,
    numeric: Numeric,
    rows: usize,
    cols: usize,
    real: Cursor<'a>,
    imaginary: Option<Cursor<'a>>,
}

pub(super) fn read(reader: &mut Reader, mut bytes: &[u8], scope: Scope) -> Parsed<Vec<Variable>> {
    let mut variables = Vec::new();
    while bytes.iter().any(|byte| *byte != 0) {
        reader.count_variable()?;
        let stored = Stored::next(&mut bytes)?;
        let (name, is_complex) = (&stored.name, stored.imaginary.is_some());
        let declared = Declared { name, shape: stored.shape(), is_logical: false, is_complex };
        variables.push(declared.read(reader, scope, |_| stored.content())?);
    }
    Ok(variables)
}

impl<'a> Stored<'a> {
    fn next(bytes: &mut &'a [u8]) -> Parsed<Self> {
        let big_endian =
            signature::mat4_is_big_endian(bytes).ok_or_else(|| damaged("a matrix has a wrong header"))?;
        let mut from = Cursor { rest: bytes, big_endian };
        let [code, rows, cols, is_complex, length] = from.fields([4; 5])?;
        let name = String::from_utf8_lossy(from.take(length)?).trim_end_matches('\0').into();
        let numeric = match code / 10 % 10 {
            0 => Numeric::Double,
            1 => Numeric::Single,
            2 => Numeric::Signed(4),
            3 => Numeric::Signed(2),
            4 => Numeric::Unsigned(2),
            _ => Numeric::Unsigned(1),
        };
        let size = rows.saturating_mul(cols).saturating_mul(numeric.width());
        let mut part = || from.take(size).map(|rest| Cursor { rest, big_endian });
        let (real, imaginary) = (part()?, (is_complex == 1).then(part).transpose()?);
        *bytes = from.rest;
        Ok(Self { name, kind: code % 10, numeric, rows, cols, real, imaginary })
    }

    /// A sparse matrix is a table of rows, columns and values, whose last line has its shape.
    fn shape(&self) -> Option<(usize, usize)> {
        let last_of = |col: usize| {
            let place = ((col + 1) * self.rows).checked_sub(1)? * self.numeric.width();
            number::whole(
                self.numeric.values(Cursor { rest: self.real.rest.get(place..)?, ..self.real }).next()?,
            )
            .ok()
        };
        match self.kind {
            TEXT => None,
            SPARSE => last_of(0).zip(last_of(1)),
            _ => Some((self.rows, self.cols)),
        }
    }

    fn content(&self) -> Parsed<Item> {
        let values = self.numeric.values(self.real);
        match (self.kind, self.imaginary) {
            (TEXT, _) => {
                let text: String = values.take(NODES.most).map(|code| char::from(code as u8)).collect();
                Ok(if self.rows <= 1 {
                    Item::Text(text)
                } else {
                    Item::lines(&text, MEMBERS.check(self.rows)?)
                })
            }
            (SPARSE, None) if self.cols == 3 => self.sparse(),
            (SPARSE, _) => Ok(Item::Unusable(Item::COMPLEX)),
            (_, Some(imaginary)) => {
                let values = values.zip(self.numeric.values(imaginary)).map(|(re, im)| C64::new(re, im));
                Tensor::new(&[self.rows, self.cols], values).map(Item::numbers)
            }
            _ => {
                limits::dense_size(self.rows, self.cols)?;
                Ok(Item::matrix(Mat::from_iterator(self.rows, self.cols, values)))
            }
        }
    }

    fn sparse(&self) -> Parsed<Item> {
        let (rows, cols) = self.shape().ok_or_else(tensor::unfilled)?;
        let table = Mat::from_iterator(NODES.check(self.rows)?, 3, self.numeric.values(self.real));
        let entry = |k: usize| {
            let row = number::index("row", number::whole(table[(k, 0)])?, rows)?;
            Ok((row, number::index("column", number::whole(table[(k, 1)])?, cols)?, table[(k, 2)]))
        };
        let entries = (0..self.rows - 1).map(entry).collect::<Parsed<Vec<_>>>()?;
        Ok(Item::matrix(Matrix::sparse(SIDE.check(rows)?, SIDE.check(cols)?, entries)))
    }
}
