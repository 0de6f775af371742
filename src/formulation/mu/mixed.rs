//! The upper bound on μ for real and repeated blocks (Fan, Tits and Doyle, 1991).
//!
//! Its square is the least `λmax(Mᴴ D M + j(G M − Mᴴ G), D)` over D ≻ 0 that commute with Δ and G that are
//! Hermitian on its real blocks: a generalized eigenvalue program.

use std::ops::{ControlFlow, Range};

use crate::Result;
use crate::eigopt::{Algorithm, Expression, Model, Progress, Stop, solve};
use crate::linalg::{C64, CMat, Mat};
use crate::lti::{DeltaBlock, DgScaling, MixedStructure, MuBlock};

/// G stays within such a multiple of ‖M‖ D, since the best one may be infinite. More tells a smaller phase from zero,
/// but costs the bound its digits, and then the next is tried.
const LARGEST_G: [f64; 3] = [1e7, 1e4, 1e1];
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
    let add_sizes = |sum: CMat, m: &CMat| sum.zip_map(m, |a, b| (a.norm() + b.norm()).into());
    let sizes = matrices[1..].iter().fold(matrices[0].clone(), add_sizes);
    let balanced = DgScaling::diagonal(structure, structure.places.balance(&sizes));
    if scaling_variables(&structure.kinds) == 1 {
        return Ok(balanced);
    }
    let (size, mut best) = (worst_bound(&balanced, matrices), balanced.clone());
    for multiple in LARGEST_G {
        let program = ScalingProgram { structure, matrices, largest_g: multiple * size, enough };
        let found = program.minimize(balanced.clone())?;
        let value = worst_bound(&found, matrices);
        let is_accurate = matrices.iter().all(|m| found.rounding(m) <= TOLERANCE * value * value);
        if value < worst_bound(&best, matrices) {
            best = found;
        }
        if value <= enough || is_accurate || !structure.has_real() {
            break;
        }
    }
    Ok(best)
}

fn worst_bound(scaling: &DgScaling, matrices: &[CMat]) -> f64 {
    matrices.iter().map(|m| scaling.bound(m)).fold(0.0, f64::max)
}

struct ScalingProgram<'a> {
    structure: &'a MixedStructure,
    matrices: &'a [CMat],
    /// G lies between ± this times D.
    largest_g: f64,
    enough: f64,
}

/// D as it acts on the rows of M and on its columns, and G.
struct Unknowns {
    on_rows: Expression,
    on_columns: Expression,
    g: Expression,
}

impl ScalingProgram<'_> {
    fn minimize(&self, mut best: DgScaling) -> Result<DgScaling> {
        let mut value = worst_bound(&best, self.matrices);
        for _ in 0..PASSES {
            if value <= self.enough {
                break;
            }
            let (d, g) = self.pass(&best, value)?;
            let next = best.then(self.structure, &d, &g)?;
            let lowered = worst_bound(&next, self.matrices);
            if lowered >= value {
                break;
            }
            let is_even = d.try_inverse().is_some_and(|inverse| inverse.camax() < FAR);
            if is_even && value * value < FAR * lowered * lowered {
                return Ok(next);
            }
            (best, value) = (next, lowered);
        }
        Ok(best)
    }

    /// The best D on the rows of M, and G, in the coordinates of a scaling whose bound is `unit`.
    fn pass(&self, from: &DgScaling, unit: f64) -> Result<(CMat, CMat)> {
        let mut model = Model::new();
        let Unknowns { on_rows, on_columns, g } = self.declare(&mut model, &from.g, unit);
        model.equal(on_columns.trace(), on_columns.shape().0 as f64);
        model.minimize_generalized_eigenvalue(self.matrices.iter().map(|m| {
            let m = from.apply(m).unscale(unit);
            let cross = g.transpose() * (&m * C64::I);
            (m.adjoint() * &on_rows * m + cross.plus_transpose(), on_columns.clone())
        }));
        let mut until_enough = |progress: &Progress| match progress.value < (self.enough / unit).powi(2) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let stop = Stop { tolerance: Some(TOLERANCE), ..Stop::default() };
        // The real form doubles every eigenvalue, which would leave the local steps degenerate.
        let x = solve(&model.program()?, Some(Algorithm::Centers), &stop, &mut until_enough)?.x;
        Ok((on_rows.complex_at(&x), g.complex_at(&x).scale(unit)))
    }

    /// D, which starts at I, and G in multiples of `unit`.
    fn declare(&self, model: &mut Model, first_g: &CMat, unit: f64) -> Unknowns {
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
                model.start(&own, first_g.view_range(rows.clone(), columns.clone()).unscale(unit));
                model.positive(&d + &own * (unit / self.largest_g));
                model.positive(&d - &own * (unit / self.largest_g));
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
