//! The D,G scalings of mixed μ, and the upper bound that they give (Fan, Tits and Doyle, 1991).
//!
//! With D = TᴴT, N = T M T⁻¹ and G in the same coordinates, `μ² ≤ λmax(NᴴN + j(GᴴN − NᴴG))`. It holds for every T
//! that commutes with Δ and every G that is Hermitian on the real blocks and zero elsewhere.

use super::mixed::MixedStructure;
use super::scaling::DeltaBlock;
use crate::Breakdown;
use crate::linalg::{C64, CMat, CVector, hermitian_eigen};

/// An eigenvalue of D counts as at least this share of the largest in its block, below which it is only rounding.
const LEAST_EIGENVALUE: f64 = 1e-15;
/// The error of an eigenvalue, as a share of the terms that make up its matrix.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

#[derive(Clone)]
pub(crate) struct DgScaling {
    /// T, as it acts on the rows of M.
    pub left: CMat,
    /// T⁻¹, as it acts on the columns.
    pub right: CMat,
    /// It has the shape of M.
    pub g: CMat,
    /// The size of T on each block: the geometric mean of its singular values.
    pub factors: Vec<f64>,
}

impl DgScaling {
    /// With one of `factors` on each block, and no G.
    pub fn diagonal(structure: &MixedStructure, factors: Vec<f64>) -> Self {
        let (p, m) = structure.shape();
        let (mut left, mut right) = (CMat::identity(p, p), CMat::identity(m, m));
        for (DeltaBlock { rows, columns }, &factor) in structure.places.blocks.iter().zip(&factors) {
            left.rows_range_mut(rows.clone()).scale_mut(factor);
            right.columns_range_mut(columns.clone()).unscale_mut(factor);
        }
        Self { left, right, g: CMat::zeros(p, m), factors }
    }

    /// This scaling followed by D and G, which are in its coordinates. `d` acts on the rows of M.
    pub fn then(&self, structure: &MixedStructure, d: &CMat, g: &CMat) -> Result<Self, Breakdown> {
        let (mut next, mut g) = (self.clone(), g.clone());
        for (k, (kind, DeltaBlock { rows, columns })) in structure.blocks().enumerate() {
            let (roots, axes) = square_root(&d.view_range(rows.clone(), rows.clone()).into_owned())?;
            let (forward, back) = match kind.is_full() {
                true => (scalar(rows.len(), roots[0].re), scalar(columns.len(), roots[0].re.recip())),
                false => (
                    CMat::from_diagonal(&roots) * axes.adjoint(),
                    axes * CMat::from_diagonal(&roots.map(|root| root.inv())),
                ),
            };
            next.left.rows_range_mut(rows.clone()).copy_from(&(forward * self.left.rows_range(rows.clone())));
            let right = self.right.columns_range(columns.clone()) * &back;
            next.right.columns_range_mut(columns.clone()).copy_from(&right);
            next.factors[k] *= roots.map(|root| root.re.ln()).mean().exp();
            if kind.is_real() {
                let mut own = g.view_range_mut(rows.clone(), columns.clone());
                own.copy_from(&(back.adjoint() * &own * &back).hermitian_part());
            }
        }
        Ok(Self { g, ..next })
    }

    /// `T M T⁻¹`.
    pub fn apply(&self, m: &CMat) -> CMat {
        &self.left * m * &self.right
    }

    /// The upper bound on μ(M), however well the scaling was chosen. Infinite after a breakdown.
    pub fn bound(&self, m: &CMat) -> f64 {
        let Ok(eigen) = hermitian_eigen(&self.form(&self.apply(m))) else { return f64::INFINITY };
        eigen.values.last().map_or(0.0, |top| (top + self.rounding(m)).max(0.0).sqrt())
    }

    /// What the bound's square allows for rounding. A large G makes it a small difference of large terms.
    pub fn rounding(&self, m: &CMat) -> f64 {
        let (n, g) = (self.apply(m).map(|z| z.norm()), self.g.map(|z| z.norm()));
        ROUNDING * (&n + g * 2.0).tr_mul(&n).norm()
    }

    /// The input and the output of `T M T⁻¹` that attain the bound.
    pub(super) fn worst_signals(&self, m: &CMat) -> Option<(CVector, CVector)> {
        let n = self.apply(m);
        let input = hermitian_eigen(&self.form(&n)).ok()?.vectors.column(n.ncols() - 1).into_owned();
        let output = n * &input;
        Some((input, output))
    }

    fn form(&self, n: &CMat) -> CMat {
        let cross = self.g.ad_mul(n) * C64::I;
        n.ad_mul(n) + cross.adjoint() + cross
    }
}

fn scalar(size: usize, value: f64) -> CMat {
    CMat::from_diagonal_element(size, size, value.into())
}

/// The square roots of a positive definite matrix's eigenvalues, and its eigenvectors.
fn square_root(d: &CMat) -> Result<(CVector, CMat), Breakdown> {
    let eigen = hermitian_eigen(d)?;
    let floor = (LEAST_EIGENVALUE * d.camax()).max(f64::MIN_POSITIVE);
    let roots = eigen.values.iter().map(|value| C64::from(value.max(floor).sqrt()));
    Ok((CVector::from_iterator(d.nrows(), roots), eigen.vectors))
}
