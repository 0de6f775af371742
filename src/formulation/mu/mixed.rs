//! The upper bound on μ for real and repeated blocks (Fan, Tits and Doyle, 1991).
//!
//! Its square is the least `λmax(Mᴴ D M + j(G M − Mᴴ G), D)` over D ≻ 0 that commute with Δ and G that are
//! Hermitian on its real blocks: a generalized eigenvalue program.

use std::ops::{ControlFlow, Range};

use crate::Result;
use crate::eigopt::{Algorithm, Expression, Model, Progress, Stop, solve};
use crate::linalg::{C64, CMat, Mat};
use crate::lti::{DeltaBlock, DgScaling, MixedStructure, MuBlock};

/// G stays within this multiple of ‖M‖ D, since the best one may be infinite. More tells a smaller phase from zero,
/// and costs the bound its digits.
const LARGEST_G: f64 = 1e7;
/// The relative accuracy of the bound's square.
const TOLERANCE: f64 = 1e-7;
/// The most times that the program is solved, each in the coordinates that the last one found.
const PASSES: usize = 4;
/// A pass that spreads D's eigenvalues or lowers the squared bound by this factor has too few digits left to be the
/// last. Less repeats more passes for nothing.
const FAR: f64 = 1e3;

/// The unknowns in D and G.
pub(crate) fn scaling_variables(kinds: &[MuBlock]) -> usize {
    let of_block = |kind: &MuBlock| match *kind {
        MuBlock::Full(..) => 1,
        MuBlock::Complex(size) => size * size,
        MuBlock::Real(size) => 2 * size * size,
    };
    kinds.iter().map(of_block).sum()
}

/// The one scaling that makes the largest bound on any of `matrices` least, or any that brings it to `enough`.
pub(crate) fn best_dg_scaling(
    structure: &MixedStructure,
    matrices: &[CMat],
    enough: f64,
) -> Result<DgScaling> {
    let sizes = matrices[1..]
        .iter()
        .fold(matrices[0].clone(), |sum, m| sum.zip_map(m, |a, b| (a.norm() + b.norm()).into()));
    let mut best = DgScaling::diagonal(structure, structure.places.balance(&sizes));
    let bound = |scaling: &DgScaling| matrices.iter().map(|m| scaling.bound(m)).fold(0.0, f64::max);
    let mut value = bound(&best);
    let largest_g = LARGEST_G * value;
    for _ in 0..PASSES {
        if value <= enough || scaling_variables(&structure.kinds) == 1 {
            break;
        }
        let scaled: Vec<_> = matrices.iter().map(|m| best.apply(m).unscale(value)).collect();
        let pass = Pass { structure, largest_g: largest_g / value, enough: enough / value };
        let (d, g) = pass.solve(&scaled, &best.g.unscale(value))?;
        let next = best.then(structure, &d, &g.scale(value))?;
        let lowered = bound(&next);
        if lowered >= value {
            break;
        }
        let is_near =
            (value / lowered).powi(2) < FAR && d.clone().try_inverse().is_some_and(|d| d.camax() < FAR);
        (best, value) = (next, lowered);
        if is_near {
            break;
        }
    }
    Ok(best)
}

/// The program in coordinates where D = I gives the bound 1.
struct Pass<'a> {
    structure: &'a MixedStructure,
    largest_g: f64,
    enough: f64,
}

/// D as it acts on the rows of M and on its columns, and G.
struct Unknowns {
    on_rows: Expression,
    on_columns: Expression,
    g: Expression,
}

impl Pass<'_> {
    /// D on the rows of M, and G.
    fn solve(&self, matrices: &[CMat], first_g: &CMat) -> Result<(CMat, CMat)> {
        let mut model = Model::new();
        let Unknowns { on_rows, on_columns, g } = self.declare(&mut model, first_g);
        model.equal(on_columns.trace(), on_columns.shape().0 as f64);
        model.minimize_generalized_eigenvalue(matrices.iter().map(|m| {
            let cross = g.transpose() * (m * C64::I);
            (m.adjoint() * &on_rows * m + cross.plus_transpose(), on_columns.clone())
        }));
        let mut until_enough = |progress: &Progress| match progress.value < self.enough.powi(2) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let stop = Stop { tolerance: Some(TOLERANCE), ..Stop::default() };
        // The real form doubles every eigenvalue, which would leave the local steps degenerate.
        let x = solve(&model.program()?, Some(Algorithm::Centers), &stop, &mut until_enough)?.x;
        Ok((on_rows.complex_at(&x), g.complex_at(&x)))
    }

    fn declare(&self, model: &mut Model, first_g: &CMat) -> Unknowns {
        let (p, m) = self.structure.shape();
        let [mut on_rows, mut on_columns, mut g] =
            [(p, p), (m, m), (p, m)].map(|(i, j)| Expression::zeros(i, j));
        for (kind, DeltaBlock { rows, columns }) in self.structure.blocks() {
            let (reads, drives) = (selector(rows, p), selector(columns, m));
            let size = if kind.is_full() { 1 } else { rows.len() };
            let d = model.hermitian(size);
            model.start(&d, Mat::identity(size, size));
            let placed = |at: &Mat| match kind.is_full() {
                true => &d * (at * at.transpose()),
                false => at * &d * at.transpose(),
            };
            (on_rows, on_columns) = (on_rows + placed(&reads), on_columns + placed(&drives));
            if kind.is_real() {
                let own = model.hermitian(size);
                model.start(&own, first_g.view_range(rows.clone(), columns.clone()).into_owned());
                model.positive(&d + &own * self.largest_g.recip());
                model.positive(&d - &own * self.largest_g.recip());
                g = g + reads * own * drives.transpose();
            }
        }
        Unknowns { on_rows, on_columns, g }
    }
}

/// These columns of the identity.
fn selector(part: &Range<usize>, size: usize) -> Mat {
    Mat::from_fn(size, part.len(), |i, j| f64::from(i == part.start + j))
}
