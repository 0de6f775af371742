//! The frequencies at which a singular value may equal a level: imaginary eigenvalues of a Hamiltonian matrix.

use super::StateSpace;
use crate::Breakdown;
use crate::linalg::{self, C64, Mat, blocks, mul, mul_nt, mul_tn, part};

const FAILED: Breakdown = Breakdown("the H∞ norm's level-set test");

/// Ascending. The list errs on the side of too many, so each must be checked. `range` is that of the poles' sizes.
pub(super) fn crossings(system: &StateSpace, level: f64, range: (f64, f64)) -> Result<Vec<f64>, Breakdown> {
    if let Some(dt) = system.time.dt() {
        let warp = |w: f64| (0.5 * w * dt).min(1.0);
        let warped = crossings(&system.cayley().ok_or(FAILED)?, level, (warp(range.0), warp(range.1)))?;
        return Ok(warped.into_iter().map(|w| 2.0 * w.atan() / dt).collect());
    }
    let root = level.sqrt();
    let (a, b, c, d) = (&system.a, &system.b / root, &system.c / root, &system.d / level);
    let values = match riccati_data(a, &b, &c, &d, 1e-4) {
        Some((a, g, q)) => hamiltonian_eigenvalues(&a, &g, &q, range.0)?,
        None => pencil_eigenvalues(a, &b, &c, &d, 1.137 * (range.0 * range.1).sqrt())?,
    };
    // Rounding moves eigenvalues off the axis, and small ones by the most: be generous.
    let noise = 1e-11 * values.iter().map(|z| z.norm()).filter(|size| size.is_finite()).fold(0.0, f64::max);
    let nearby = values.iter().filter(|z| z.im > 0.0 && z.re.abs() <= 1e-3 * z.im + noise);
    let mut frequencies: Vec<f64> = nearby.map(|z| z.im).collect();
    frequencies.sort_by(f64::total_cmp);
    Ok(frequencies)
}

/// At least those in the upper half plane. `slowest` is the size of the least that must be accurate.
fn hamiltonian_eigenvalues(a: &Mat, g: &Mat, q: &Mat, slowest: f64) -> Result<Vec<C64>, Breakdown> {
    let scale = linalg::power_of_two((linalg::norm_max(q) / linalg::norm_max(g)).sqrt());
    let h = blocks(&[&[a, &(g * scale)], &[&(q / -scale), &-a.transpose()]]);
    // Squaring spreads the sizes twice as far, which only a narrow range can afford.
    if h.norm() < 3e3 * slowest && h.norm() < 1e50 {
        return Ok(linalg::hamiltonian_squares(&h)?
            .into_iter()
            .map(|square| (-square).sqrt() * C64::I)
            .collect());
    }
    linalg::eigenvalues(&h)
}

/// A, G and Q of the bounded-real Riccati equation `Aᵀ X + X A + X G X + Q = 0` for the level 1.
/// `None` if `Dᵀ D` comes within `clearance` of that level.
pub(crate) fn riccati_data(a: &Mat, b: &Mat, c: &Mat, d: &Mat, clearance: f64) -> Option<(Mat, Mat, Mat)> {
    let (mut a, mut g, mut q) = (a.clone(), mul_nt(b, b), mul_tn(c, c));
    if linalg::norm_max(d) > 0.0 {
        let identity = Mat::identity(d.ncols(), d.ncols());
        let r = &identity - mul_tn(d, d);
        linalg::cholesky(&(&r - identity * clearance))?;
        let (inverse, dc) = (linalg::inverse(&r)?, mul_tn(d, c));
        let weighted = mul(b, &inverse);
        a += mul(&weighted, &dc);
        g = mul_nt(&weighted, b);
        q += mul_tn(&dc, &mul(&inverse, &dc));
    }
    Some((a, g, q))
}

/// The finite eigenvalues of the extended pencil, which keeps w and z as unknowns, by a shift and an inversion.
fn pencil_eigenvalues(a: &Mat, b: &Mat, c: &Mat, d: &Mat, shift: f64) -> Result<Vec<C64>, Breakdown> {
    let (n, (p, m), zero) = (a.nrows(), d.shape(), Mat::zeros);
    let moved = Mat::identity(n, n) * shift;
    let pencil = blocks(&[
        &[&(a - &moved), &zero(n, n), b, &zero(n, p)],
        &[&zero(n, n), &(-a.transpose() - &moved), &zero(n, m), &-c.transpose()],
        &[c, &zero(p, n), d, &-Mat::identity(p, p)],
        &[&zero(m, n), &b.transpose(), &-Mat::identity(m, m), &d.transpose()],
    ]);
    let inverse = linalg::solve(&pencil, &Mat::identity(2 * n + m + p, 2 * n)).ok_or(FAILED)?;
    let inverted = linalg::eigenvalues(&part(&inverse, (0, 0), (2 * n, 2 * n)))?;
    Ok(inverted.into_iter().map(|z| shift + z.inv()).filter(|z| z.is_finite()).collect())
}
