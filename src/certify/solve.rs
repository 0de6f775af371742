//! Linear equations in balls.

use super::ball::Balls;
use crate::linalg::{Mat, Vector, balance, inverse, power_of_two};

/// Powers of two for the rows and the columns of `matrix` that bring the largest entry of each near 1.
fn equilibrating(matrix: &Mat) -> [Vector; 2] {
    const SWEEPS: usize = 12;
    let (mut rows, mut columns) = (Vector::repeat(matrix.nrows(), 1.0), Vector::repeat(matrix.ncols(), 1.0));
    if matrix.is_square() {
        // Units of states or signals scale a matrix by a similarity, which the sweeps alone would not undo.
        columns = balance(&mut matrix.clone()).into();
        rows = columns.map(f64::recip);
    }
    for _ in 0..SWEEPS {
        let scaled = matrix.map_with_location(|i, j, entry| entry * rows[i] * columns[j]);
        rows.iter_mut()
            .zip(scaled.row_iter())
            .for_each(|(scale, row)| *scale /= power_of_two(row.amax().sqrt()));
        let pairs = columns.iter_mut().zip(scaled.column_iter());
        pairs.for_each(|(scale, column)| *scale /= power_of_two(column.amax().sqrt()));
    }
    [rows, columns]
}

/// Encloses `system⁻¹ right`; `None` unless `system` is shown to be invertible.
///
/// With an approximate inverse R and solution X, the error is `R (right − system X)`, but for the share
/// `‖I − R system‖` of itself. Scaling comes first, so that the signals' units do not decide that share.
pub(super) fn solve(system: &Balls, right: &Balls) -> Option<Balls> {
    if !system.0.is_square() {
        return None;
    }
    let [rows, columns] =
        equilibrating(&system.centers()).map(|scales| Balls::exact(&Mat::from_diagonal(&scales)));
    let (system, right) = (rows.times(system).times(&columns), rows.times(right));
    let inverse = Balls::exact(&inverse(&system.centers())?);
    let contraction = Balls::identity(system.0.nrows()).plus(-1.0, &inverse.times(&system)).norm_bound();
    let first = Balls::exact(&inverse.times(&right).centers());
    let correction = inverse.times(&right.plus(-1.0, &system.times(&first)));
    let rest: Vec<_> =
        (0..right.0.ncols()).map(|j| 4.0 * contraction * correction.columns(&[j]).norm_bound()).collect();
    (contraction < 0.5).then(|| columns.times(&first.plus(1.0, &correction).widened(&rest)))
}

/// As many columns of a wide matrix as it has rows, which are far from dependent whatever their units.
pub(super) fn independent_columns(matrix: &Balls) -> Vec<usize> {
    let centers = matrix.0.map(|ball| if ball.high.abs() > ball.spread() { ball.high } else { 0.0 });
    let [rows, columns] = equilibrating(&centers);
    crate::linalg::pivot_columns(&centers.map_with_location(|i, j, entry| entry * rows[i] * columns[j]))
}
