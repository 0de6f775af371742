//! Settles the shapes of matrices that share their dimensions.

use super::fault::{Fault, Parsed};
use super::matrix::{Written, dense};
use super::reader::Reader;
use super::tree::{Field, Fields};
use crate::linalg::{Mat, Matrix};
use crate::lti::{StateSpace, Time};

/// A matrix's place: its key if the file has it, and the numbers of its two dimensions.
pub(super) type Slot<'n, 'a> = (Option<Field<'n, 'a>>, [usize; 2]);

/// The dimensions that are known so far, each with the reason. Dimension 0 counts the states.
#[derive(Default)]
pub(super) struct Shapes([Option<(usize, String)>; 7]);

impl Shapes {
    pub fn fix(&mut self, dimension: usize, size: usize, reason: &str) {
        self.0[dimension].get_or_insert_with(|| (size, reason.into()));
    }

    fn size(&self, dimension: usize) -> Option<usize> {
        self.0[dimension].as_ref().map(|known| known.0)
    }

    /// Reads the slots' matrices and gives each its shape. An absent one is zero. The first slot is A.
    pub fn settle<const N: usize>(mut self, reader: &mut Reader, slots: [Slot; N]) -> Parsed<[Matrix; N]> {
        let mut given = Vec::new();
        for (place, (field, sides)) in slots.iter().enumerate() {
            if let Some(field) = field {
                given.push((place, field, *sides, field.read(|node| reader.matrix(node))?));
            }
        }
        let mut matrices = [const { None }; N];
        while let Some(next) =
            (0..given.len()).min_by_key(|&k| self.turn(given[k].0, given[k].2, &given[k].3))
        {
            let (place, field, sides, written) = given.remove(next);
            matrices[place] =
                self.fit(reader, field.written, sides, written).map_err(|fault| fault.or_at(field.line))?;
        }
        Ok(std::array::from_fn(|place| {
            let [rows, cols] = slots[place].1.map(|side| self.size(side).unwrap_or(0));
            matrices[place].take().unwrap_or_else(|| Matrix::zeros(rows, cols))
        }))
    }

    /// Those that say most about their shape go first.
    fn turn(&self, place: usize, sides: [usize; 2], written: &Written) -> usize {
        match written {
            Written::Shaped(_) => 0,
            Written::Numbered(_) if sides[0] == sides[1] || self.size(sides[0]).is_some() => 0,
            _ if place == 0 => 1,
            Written::Flat(_) => 2,
            Written::Numbered(_) => 3,
            Written::Zero | Written::Empty => 4,
        }
    }

    /// `None` stands for zeros.
    fn fit(
        &mut self,
        reader: &mut Reader,
        name: &str,
        sides: [usize; 2],
        written: Written,
    ) -> Parsed<Option<Matrix>> {
        let known = sides.map(|side| self.size(side));
        let matrix = match written {
            Written::Shaped(matrix) => matrix,
            Written::Numbered(table) => {
                match (sides[0] == sides[1]).then(|| table.matrix.ncols()).or(known[0]) {
                    Some(rows) => table.with_rows(reader, rows).into(),
                    None => table.by_habit(reader)?.into(),
                }
            }
            Written::Flat(values) => {
                let length = values.len();
                let is_row = match known {
                    [Some(rows), _] => rows == 1,
                    [_, Some(cols)] => cols != 1,
                    _ if sides[0] == sides[1] => true,
                    _ => {
                        return Err(Fault::new(format!(
                            "{name} may be a row or a column; write a list of rows"
                        )));
                    }
                };
                let (rows, cols) = if is_row { (1, length) } else { (length, 1) };
                Mat::from_vec(rows, cols, values).into()
            }
            Written::Zero => Matrix::zeros(known[0].unwrap_or(1), known[1].unwrap_or(1)),
            Written::Empty if sides[0] == sides[1] => Matrix::zeros(0, 0),
            Written::Empty => match known {
                [Some(rows @ 1..), Some(cols @ 1..)] if sides.contains(&0) => {
                    return Err(Fault::new(format!("{name} is empty, but it must be {rows} × {cols}")));
                }
                _ => return Ok(None),
            },
        };
        self.check(name, sides, matrix.shape())?;
        self.fix(sides[0], matrix.rows(), &format!("the rows of {name}"));
        self.fix(sides[1], matrix.cols(), &format!("the columns of {name}"));
        Ok(Some(matrix))
    }

    fn check(&self, name: &str, sides: [usize; 2], (rows, cols): (usize, usize)) -> Parsed<()> {
        let fits =
            |shape: [usize; 2]| (0..2).all(|k| self.size(sides[k]).is_none_or(|size| size == shape[k]));
        let expected = match sides.map(|side| &self.0[side]) {
            _ if sides[0] == sides[1] && rows != cols => "be square".into(),
            _ if fits([rows, cols]) => return Ok(()),
            [Some((rows, first)), Some((cols, second))] => {
                format!("be {rows} × {cols} ({first} by {second})")
            }
            [Some((rows, reason)), None] => format!("have {rows} row(s), to match {reason}"),
            [_, Some((cols, reason))] => format!("have {cols} column(s), to match {reason}"),
            [None, None] => return Ok(()),
        };
        let would_fit = sides[0] != sides[1] && fits([cols, rows]);
        let hint = if would_fit { "; it would fit if it were transposed" } else { "" };
        Err(Fault::new(format!("{name} is {rows} × {cols}, but it must {expected}{hint}")))
    }

    /// The system under the keys A, B, C and D. Dimension 1 counts its inputs and 2 its outputs.
    pub fn system(mut self, reader: &mut Reader, fields: &Fields, time: Time) -> Parsed<StateSpace> {
        let has_states =
            fields.any(&["A"]).is_some_and(|a| a.node.as_list().is_none_or(|rows| !rows.is_empty()));
        for key in if has_states { &["B", "C"][..] } else { &["D"] } {
            fields.required(key, |_| Ok(()))?;
        }
        if !has_states {
            self.fix(0, 0, "the states of an empty A");
        }
        let slots = [("A", [0, 0]), ("B", [0, 1]), ("C", [2, 0]), ("D", [2, 1])];
        let [a, b, c, d] = self.settle(reader, slots.map(|(key, sides)| (fields.get(key), sides)))?;
        Ok(StateSpace::new(dense(&a)?, dense(&b)?, dense(&c)?, dense(&d)?, time)?)
    }
}
