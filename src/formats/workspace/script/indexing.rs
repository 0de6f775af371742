//! Parts of matrices, to read and to assign.

use std::rc::Rc;

use super::value::{Value, filled, not_read};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::number;
use crate::formats::reader::Reader;
use crate::linalg::{C64, CMat};

/// An index; `None` is the colon.
pub(super) type Index = Option<Value>;

/// The places that an index names along a side of this length, counted from 0.
fn places(reader: &mut Reader, index: &Index, length: usize) -> Parsed<Vec<usize>> {
    let Some(index) = index else { return reader.spend(length).map(|()| (0..length).collect()) };
    let place = |value: &f64| number::whole(*value).ok().and_then(|place| place.checked_sub(1));
    let places = index.real(reader)?.iter().map(place).collect::<Option<_>>();
    places.ok_or_else(|| Fault::new("an index is not a whole number from 1 up"))
}

/// The length that a side needs to hold these places.
fn reach(places: &[usize]) -> usize {
    places.iter().max().map_or(0, |last| last + 1)
}

fn inside(reader: &mut Reader, index: &Index, length: usize) -> Parsed<Vec<usize>> {
    let places = places(reader, index, length)?;
    if reach(&places) <= length {
        Ok(places)
    } else {
        Err(Fault::new("an index is past the end of its matrix"))
    }
}

pub(super) fn part(reader: &mut Reader, matrix: &CMat, indices: &[Index]) -> Parsed<Value> {
    match indices {
        [rows, cols] => {
            let (rows, cols) = (inside(reader, rows, matrix.nrows())?, inside(reader, cols, matrix.ncols())?);
            filled(reader, (rows.len(), cols.len()), |i, j| matrix[(rows[i], cols[j])])
        }
        [index] => {
            let all = inside(reader, index, matrix.len())?;
            // The result has the shape of the index, but a vector's part of a vector lies as that does.
            let shape =
                match (index.as_ref().map(Value::numbers).transpose()?.map(CMat::shape), matrix.shape()) {
                    (Some((1, _) | (_, 1)), (1, 2..)) => (1, all.len()),
                    (Some((1, _) | (_, 1)), (2.., 1)) | (None, _) => (all.len(), 1),
                    (Some(shape), _) => shape,
                };
            filled(reader, shape, |i, j| matrix[all[i + j * shape.0]])
        }
        _ => Err(not_read("this number of indices")),
    }
}

/// The matrix with a part replaced. It grows with zeros if need be.
pub(super) fn assigned(
    reader: &mut Reader,
    mut matrix: Rc<CMat>,
    indices: &[Index],
    new: &CMat,
) -> Parsed<Value> {
    let [rows, cols] = rows_and_columns(reader, &matrix, indices, new)?;
    let is_vector = |(rows, cols): (usize, usize)| rows == 1 || cols == 1;
    let (shape, count) = ((rows.len(), cols.len()), rows.len().saturating_mul(cols.len()));
    if new.len() != 1
        && new.shape() != shape
        && !(is_vector(shape) && is_vector(new.shape()) && new.len() == count)
    {
        let problem = format!(
            "{} × {} numbers do not fill a part of {} × {}",
            new.nrows(),
            new.ncols(),
            shape.0,
            shape.1
        );
        return Err(Fault::new(problem));
    }
    reader.spend(count)?;
    let needed = (matrix.nrows().max(reach(&rows)), matrix.ncols().max(reach(&cols)));
    if needed != matrix.shape() || Rc::strong_count(&matrix) > 1 {
        let copy = filled(reader, needed, |i, j| matrix.get((i, j)).copied().unwrap_or(C64::ZERO))?;
        matrix = copy.numbers()?.clone().into();
    }
    let (target, places) =
        (Rc::make_mut(&mut matrix), cols.iter().flat_map(|j| rows.iter().map(move |i| (*i, *j))));
    places.zip(new.iter().cycle()).for_each(|(place, value)| target[place] = *value);
    Ok(Value::Numbers(matrix))
}

fn rows_and_columns(
    reader: &mut Reader,
    matrix: &CMat,
    indices: &[Index],
    new: &CMat,
) -> Parsed<[Vec<usize>; 2]> {
    match (indices, matrix.shape()) {
        _ if new.is_empty() => Err(not_read("the deletion of a part")),
        ([None, _] | [_, None] | [None], _) if matrix.is_empty() => {
            Err(not_read("a colon in a matrix that has no size yet"))
        }
        ([rows, cols], _) => {
            Ok([places(reader, rows, matrix.nrows())?, places(reader, cols, matrix.ncols())?])
        }
        ([index], (0, 0) | (1, _)) => Ok([vec![0], places(reader, index, matrix.len())?]),
        ([index], (_, 1)) => Ok([places(reader, index, matrix.len())?, vec![0]]),
        ([index], (rows, _)) => match inside(reader, index, matrix.len())?[..] {
            [place] => Ok([vec![place % rows], vec![place / rows]]),
            _ => Err(not_read("one index for several entries of a matrix")),
        },
        _ => Err(not_read("this number of indices")),
    }
}
