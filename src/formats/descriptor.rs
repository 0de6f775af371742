//! The E of `E dx/dt = A x + B u`. It is divided out unless that would fill a large A. The states keep their meaning.

use super::fault::{Fault, Parsed};
use super::limits::{DESCRIPTOR, FILL};
use super::matrix::dense;
use super::number::check_finite;
use crate::linalg::{Divisor, Mat, Matrix, inverse, power_of_two, solve};
use crate::lti::Blocks;

/// Past this condition number, after scaling, E⁻¹A has too few correct digits to design with.
const WORST_CONDITION: f64 = 1e13;

/// The same for an E that is kept. The test of a large plant's poles allows for a rounding that grows with it.
const WORST_KEPT_CONDITION: f64 = 1e6;

fn singular() -> Fault {
    Fault::new("it is singular, or nearly so; eliminate the algebraic equations first")
}

fn too_near_singular() -> Fault {
    Fault::new(format!(
        "it is singular, or its condition number is past the limit of {WORST_KEPT_CONDITION:e}; eliminate the algebraic equations first"
    ))
}

/// Makes `blocks` those of the plant with this E.
pub(super) fn apply(e: &Matrix, blocks: &mut Blocks) -> Parsed<()> {
    if e.entries().all(|(i, j, _)| i == j) {
        return divide_by_diagonal(e, blocks);
    }
    if e.rows() > DESCRIPTOR.most && e.is_mostly_zero() && blocks.a.is_mostly_zero() {
        let e = e.to_sparse();
        FILL.check(Divisor::fill(&e))?;
        blocks.e = Some(Divisor::new(e, WORST_KEPT_CONDITION).ok_or_else(too_near_singular)?);
        return Ok(());
    }
    DESCRIPTOR.check(e.rows())?;
    divide(e, blocks)
}

/// This keeps A, B1 and B2 sparse.
fn divide_by_diagonal(e: &Matrix, blocks: &mut Blocks) -> Parsed<()> {
    let diagonal: Vec<f64> = e.entries().map(|entry| entry.2).collect();
    if diagonal.len() < e.rows() {
        return Err(singular());
    }
    for target in [&mut blocks.a, &mut blocks.b1, &mut blocks.b2] {
        let entries = target.entries().map(|(i, j, value)| (i, j, value / diagonal[i]));
        let scaled = Matrix::sparse(target.rows(), target.cols(), entries);
        *target = if target.is_sparse() { scaled } else { scaled.to_dense().into() };
        check_finite(target).map_err(|_| singular())?;
    }
    Ok(())
}

/// Multiplies A, B1 and B2 by E⁻¹.
fn divide(e: &Matrix, blocks: &mut Blocks) -> Parsed<()> {
    // Rows and columns are scaled first, so that units do not decide what counts as singular.
    let mut e = e.to_dense();
    let rows: Vec<f64> = e.row_iter().map(|row| power_of_two(row.amax())).collect();
    e = divide_rows(e, &rows);
    let cols: Vec<f64> = e.column_iter().map(|col| power_of_two(col.amax())).collect();
    e.column_iter_mut().zip(&cols).for_each(|(mut col, size)| col /= *size);
    let norm = |m: &Mat| m.column_iter().map(|col| col.lp_norm(1)).fold(0.0, f64::max);
    inverse(&e).filter(|inverse| norm(inverse) * norm(&e) < WORST_CONDITION).ok_or_else(singular)?;
    for target in
        [&mut blocks.a, &mut blocks.b1, &mut blocks.b2].into_iter().filter(|target| target.cols() > 0)
    {
        let scaled = solve(&e, &divide_rows(dense(target)?, &rows)).ok_or_else(singular)?;
        *target = divide_rows(scaled, &cols).into();
        check_finite(target).map_err(|_| singular())?;
    }
    Ok(())
}

fn divide_rows(mut matrix: Mat, sizes: &[f64]) -> Mat {
    matrix.row_iter_mut().zip(sizes).for_each(|(mut row, size)| row /= *size);
    matrix
}
