//! The poles of a sparse loop that lie near a shift, by shifted and inverted Arnoldi iteration.

use super::sparse_loop::{LoopResolvent, STATES};
use crate::Breakdown;
use crate::linalg::{self, C64, CVector, Mat, Sparse};

/// A Ritz value with a relative residual under this is a pole. Less would cost more factorizations beside it.
pub(super) const CONVERGED: f64 = 1e-7;

/// An approximate pole in the upper half plane, with its eigenvector.
#[derive(Clone)]
pub(super) struct Mode {
    pub pole: C64,
    pub vector: CVector,
    /// `‖E⁻¹A v − pole · v‖` for the unit vector v.
    pub residual: f64,
}

/// The real and imaginary parts of each vector, scaled so that the vector has length 1.
pub(super) fn real_columns(vectors: &[CVector], rows: usize) -> Mat {
    let mut entries = Vec::new();
    for vector in vectors.iter().filter(|vector| vector.norm().is_normal()) {
        let scale = 1.0 / vector.norm();
        entries.extend(vector.iter().take(rows).map(|z| z.re * scale));
        if vector.iter().any(|z| z.im != 0.0) {
            entries.extend(vector.iter().take(rows).map(|z| z.im * scale));
        }
    }
    Mat::from_vec(rows, entries.len() / rows, entries)
}

/// The upper pole of each oscillator that `a` keeps in two states of its own, as a modal model does.
pub(super) fn isolated_pairs(a: &Sparse) -> Vec<C64> {
    let entry = |i: usize, j: usize| linalg::entry(a, i, j);
    let partner = |j: usize| {
        let column = a.col(j);
        let mut others = column.row_indices().iter().filter(|i| **i != j);
        others.next().copied().filter(|_| others.next().is_none())
    };
    let pole = |j: usize| {
        let i = partner(j).filter(|i| *i < j && partner(*i) == Some(j))?;
        let square = -entry(i, j) * entry(j, i) - (0.5 * (entry(i, i) - entry(j, j))).powi(2);
        (square > 0.0).then(|| C64::new(0.5 * (entry(i, i) + entry(j, j)), square.sqrt()))
    };
    (0..a.ncols()).filter_map(pole).collect()
}

/// The Ritz pairs of the loop's A on a Krylov space of the resolvent, which starts from `start`.
///
/// Taking them from A itself, on a real basis, needs only a real eigensolver and keeps real poles real.
pub(super) fn modes_near(
    resolvent: &LoopResolvent<'_>,
    start: &CVector,
    steps: usize,
) -> Result<Vec<Mode>, Breakdown> {
    let mut krylov: Vec<CVector> = Vec::new();
    // The first solve only removes what is fastest in the start.
    let mut next = resolvent.iterate(false, start);
    for _ in 0..steps {
        next = resolvent.iterate(false, &next);
        for known in krylov.iter().chain(&krylov) {
            next.axpy(-known.dotc(&next), known, C64::ONE);
        }
        if linalg::normalize(next.as_mut_slice()) < 1e-12 {
            break;
        }
        krylov.push(next.clone());
    }
    let basis = linalg::qr(&real_columns(&krylov, start.len())).0;
    let mut moved = basis.clone();
    for mut column in moved.column_iter_mut() {
        let image = resolvent.closed.times((STATES, STATES), false, &column.map(C64::from));
        column.copy_from(&image.map(|z| z.re));
    }
    let plant = &resolvent.closed.plant;
    let (poles, weights) = linalg::eigen(&plant.galerkin(&basis, linalg::mul_tn(&basis, &moved))?)?;
    let parts = [weights.map(|z| z.re), weights.map(|z| z.im)];
    let combined = |m: &Mat| linalg::mul(m, &parts[0]).zip_map(&linalg::mul(m, &parts[1]), C64::new);
    let (vectors, images) = (combined(&basis), combined(&plant.over_e(moved)));
    let mode = |(k, pole): (usize, C64)| Mode {
        pole,
        residual: (images.column(k) - vectors.column(k) * pole).norm(),
        vector: vectors.column(k).into(),
    };
    Ok(poles
        .into_iter()
        .enumerate()
        .filter(|(_, pole)| pole.im >= 0.0)
        .map(mode)
        .map(|mode| confirmed(resolvent, mode))
        .collect())
}

/// A mode whose residual passes only as rounding must fit the resolvent too, or else it is only a hint. In a fine mesh
/// of a structure, a vector that is no mode at all can leave so small a residual.
fn confirmed(resolvent: &LoopResolvent<'_>, mode: Mode) -> Mode {
    /// The misfit, as a share of the distance from the shift, past which a mode is doubted.
    const DOUBTFUL: f64 = 1e-3;
    /// It counts as no more than this share, so that the place is still examined.
    const HINT: f64 = 0.25;
    let (closed, offset) = (resolvent.closed, resolvent.s - mode.pole);
    let accurate = CONVERGED * (mode.pole - closed.plant.time.point(0.0)).norm();
    if mode.residual <= accurate || mode.residual > accurate + closed.residual_noise() {
        return mode;
    }
    let misfit =
        (resolvent.solve(false, &closed.plant.times_e(false, &mode.vector)) * offset - &mode.vector).norm();
    let doubt = if misfit > DOUBTFUL { misfit.min(HINT) * offset.norm() } else { 0.0 };
    Mode { residual: mode.residual.max(doubt), ..mode }
}
