//! Dropping the modes at the origin that a map does not show, for all values of the tunable numbers.
//!
//! Opening an outer loop can leave one behind: a motor with no friction turns freely under its current loop. If no
//! input reaches such a mode, some rows of `[A B]` are combinations of the others, and so are their states.

use nalgebra::RowDVector;

use super::network::{Network, Row, Var, eliminate};
use super::tape::{Grid, Node, Tape};
use crate::linalg::{Mat, power_of_two};

/// A pivot this small, in a matrix whose rows and columns are about 1, is rounding.
const NEGLIGIBLE: f64 = 1e-11;
const SCALING_SWEEPS: usize = 20;

/// `network` has no wires.
pub(super) fn without_hidden_integrators(tape: &mut Tape, network: Network) -> Network {
    let (mut matrices, mut order) = (network.matrices(), network.states.len());
    for _ in 0..2 {
        while let Some(smaller) = without_unreachable(tape, &matrices, order) {
            (order, matrices) = (order - (matrices.nrows() - smaller.nrows()), smaller);
        }
        matrices = matrices.transpose();
    }
    Network::of_matrices(&matrices, order)
}

/// The rows of a wide matrix, the independent ones first, and as many independent columns.
fn pivots(mut matrix: Mat) -> (Vec<usize>, Vec<usize>) {
    for _ in 0..SCALING_SWEEPS {
        matrix.row_iter_mut().for_each(|mut row| row /= power_of_two(row.amax().sqrt()));
        matrix.column_iter_mut().for_each(|mut column| column /= power_of_two(column.amax().sqrt()));
    }
    let [mut rows, mut columns] =
        [matrix.nrows(), matrix.ncols()].map(|count| RowDVector::from_fn(count, |_, k| k));
    let factors = matrix.full_piv_lu();
    factors.p().permute_columns(&mut rows);
    factors.q().permute_columns(&mut columns);
    let upper = factors.u();
    let rank = (0..upper.nrows()).take_while(|k| upper[(*k, *k)].abs() > NEGLIGIBLE).count();
    (rows.as_slice().into(), columns.as_slice()[..rank].into())
}

fn without_unreachable(tape: &mut Tape, matrices: &Grid, order: usize) -> Option<Grid> {
    let samples = matrices.rows(0, order).map(|node| tape.sample(node));
    let (rows, columns) =
        (order > 0 && samples.iter().all(|value| value.is_finite())).then(|| pivots(samples))?;
    let (kept, dropped) = (columns.len() < order).then(|| rows.split_at(columns.len()))?;
    // Wire k is the share of the kept row k in each dropped row, which the inputs stand for.
    let equation = |&column: &usize| {
        let mut row = Row::default();
        kept.iter().enumerate().for_each(|(k, i)| row.add(tape, Var::Wire(k), matrices[(*i, column)]));
        for (k, i) in dropped.iter().enumerate() {
            let negated = tape.neg(matrices[(*i, column)]);
            row.add(tape, Var::Input(k), negated);
        }
        row
    };
    let equations = columns.iter().map(equation).collect();
    let shares = eliminate(tape, equations, 0.0).ok()?;
    let [rows, columns] =
        [matrices.nrows(), matrices.ncols()].map(|end| [kept, &Vec::from_iter(order..end)].concat());
    Some(Grid::from_fn(rows.len(), columns.len(), |i, j| {
        let followers = shares.get(j).into_iter().flat_map(|row| &row.0);
        followers.fold(matrices[(rows[i], columns[j])], |sum, (var, share)| {
            let through = if let Var::Input(k) = var { matrices[(rows[i], dropped[*k])] } else { Node::ZERO };
            let product = tape.mul(through, *share);
            tape.add(sum, product)
        })
    }))
}
