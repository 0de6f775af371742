//! Second-order models, `M q'' + D q' + K q = B u` and `y = C q`. Their states are q, then q'.

use super::fault::{Fault, Parsed};
use super::limits::SIDE;
use super::reader::Reader;
use super::shapes::Shapes;
use super::tree::Fields;
use crate::linalg::Matrix;
use crate::lti::{Blocks, Time};

pub(super) const KEYS: [&str; 3] = ["mass", "damping", "stiffness"];

// The dimensions: positions, inputs and outputs.
const Q: usize = 0;
const U: usize = 1;
const Y: usize = 2;

/// The matrices of the first-order form, and its E.
pub(super) fn first_order(reader: &mut Reader, fields: &Fields, time: Time) -> Parsed<(Blocks, Matrix)> {
    check(fields, time)?;
    let slots = [
        ("stiffness", [Q, Q]),
        ("mass", [Q, Q]),
        ("damping", [Q, Q]),
        ("B", [Q, U]),
        ("C", [Y, Q]),
        ("D", [Y, U]),
    ];
    let [stiffness, mass, damping, b, c, d] =
        Shapes::default().settle(reader, slots.map(|(key, sides)| (fields.get(key), sides)))?;
    let n = stiffness.rows();
    let states = SIDE.check(2 * n)?;
    let moved = |matrix: &Matrix, (down, right), sign: f64| -> Vec<_> {
        matrix.entries().map(|(i, j, value)| (i + down, j + right, sign * value)).collect()
    };
    let ones = |right: usize| (0..n).map(|k| (k, k + right, 1.0)).collect::<Vec<_>>();
    // Stored as the model is, so that a small one is written back in rows.
    let joined = |rows, cols, parts: &[Vec<(usize, usize, f64)>]| {
        let matrix = Matrix::sparse(rows, cols, parts.iter().flatten().copied());
        if stiffness.is_sparse() || states > MOST_IN_ROWS { matrix } else { matrix.to_dense().into() }
    };
    let a =
        joined(states, states, &[ones(n), moved(&stiffness, (n, 0), -1.0), moved(&damping, (n, n), -1.0)]);
    let (b, c) = (
        joined(states, b.cols(), &[moved(&b, (n, 0), 1.0)]),
        joined(c.rows(), states, &[moved(&c, (0, 0), 1.0)]),
    );
    let mut blocks = Blocks::new(a, Matrix::zeros(states, 0), b, Matrix::zeros(0, states), c);
    blocks.d22 = d;
    Ok((blocks, joined(states, states, &[ones(0), moved(&mass, (n, n), 1.0)])))
}

/// Past this many states the first-order form is sparse.
const MOST_IN_ROWS: usize = 100;

fn check(fields: &Fields, time: Time) -> Parsed<()> {
    let others = ["A", "E", "B1", "B2", "C1", "C2", "D11", "D12", "D21", "D22"];
    fields.forbid(
        &others,
        "cannot stand in a second-order model; give B and C, and `nmeas` and `ncon` to split them",
    )?;
    if time.is_discrete() {
        return Err(Fault::new(
            "a second-order model is continuous; remove `dt`, and sample it with `convert` and its option `dt`",
        ));
    }
    let needed = ["mass", "damping", "stiffness", "B", "C"].into_iter().find(|key| fields.get(key).is_none());
    needed.map_or(Ok(()), |key| {
        let form = "a second-order model needs mass, damping (which may be 0), stiffness, B and C";
        Err(Fault::at(fields.line, format!("`{key}` is missing; {form}")))
    })
}
