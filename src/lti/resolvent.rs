//! The smallest singular value of `A − zI` at many points z, in O(n²) each after one Schur form.

use crate::Breakdown;
use crate::linalg::{C64, CVector, Mat, Random, Schur, symmetric_eigen};

/// `(T − zI) v = σ u` for the smallest σ, with unit vectors in Schur coordinates.
pub(super) struct Triplet {
    pub sigma: f64,
    pub u: CVector,
    pub v: CVector,
}

pub(super) struct Resolvent {
    pub schur: Schur,
    start: CVector,
}

impl Resolvent {
    pub fn new(a: &Mat) -> Result<Self, Breakdown> {
        let mut random = Random::new(0, 0);
        let start =
            CVector::from_fn(a.nrows(), |_, _| C64::new(random.normal(), random.normal())).normalize();
        Ok(Self { schur: Schur::new(a)?, start })
    }

    pub fn poles(&self) -> Vec<C64> {
        self.schur.t.diagonal().as_slice().to_vec()
    }

    /// Overwrites `x` with `(T − zI)⁻¹ x`.
    fn solve(&self, z: C64, x: &mut [C64]) {
        let n = x.len();
        for (j, column) in self.schur.t.as_slice().chunks_exact(n).enumerate().rev() {
            let solved = x[j] / (column[j] - z);
            x[j] = solved;
            x[..j].iter_mut().zip(column).for_each(|(x, t)| *x -= solved * t);
        }
    }

    /// Overwrites `x` with `(T − zI)⁻ᴴ x`.
    fn solve_adjoint(&self, z: C64, x: &mut [C64]) {
        let n = x.len();
        for (j, column) in self.schur.t.as_slice().chunks_exact(n).enumerate() {
            let known: C64 = x[..j].iter().zip(column).map(|(x, t)| t.conj() * x).sum();
            x[j] = (x[j] - known) / (column[j] - z).conj();
        }
    }

    /// By Lanczos on the inverse of `(T − zI)ᴴ (T − zI)`, to a relative residual of `tolerance`.
    /// At a pole, or so near one that the inverse overflows, σ is 0.
    pub fn smallest(&self, z: C64, tolerance: f64) -> Triplet {
        self.lanczos(z, tolerance).unwrap_or_else(|| Triplet {
            sigma: 0.0,
            u: self.start.clone(),
            v: self.start.clone(),
        })
    }

    fn lanczos(&self, z: C64, tolerance: f64) -> Option<Triplet> {
        let most = self.start.len().min(150);
        let (mut basis, mut diagonal, mut beside) = (vec![self.start.clone()], Vec::new(), Vec::new());
        let weights = loop {
            let mut next = basis.last()?.clone();
            self.solve_adjoint(z, next.as_mut_slice());
            diagonal.push(next.norm_squared());
            self.solve(z, next.as_mut_slice());
            for known in basis.iter().chain(&basis) {
                next.axpy(-known.dotc(&next), known, C64::ONE);
            }
            let (k, length) = (diagonal.len(), next.norm());
            if k == most || k % (2 + k / 8) == 0 || length <= 1e-8 * diagonal[0] {
                let mut tridiagonal = Mat::from_diagonal(&diagonal.clone().into());
                beside.iter().enumerate().for_each(|(i, b)| tridiagonal[(i + 1, i)] = *b);
                let scale = tridiagonal.amax();
                let eigen = symmetric_eigen(&(tridiagonal / scale)).ok()?;
                let residual = length * eigen.vectors[(k - 1, k - 1)].abs();
                if k == most || residual <= tolerance * scale * eigen.values[k - 1] {
                    break eigen.vectors.column(k - 1).into_owned();
                }
            }
            beside.push(length);
            basis.push(next.unscale(length));
        };
        let mut v = CVector::zeros(self.start.len());
        basis.iter().zip(&weights).for_each(|(q, weight)| v.axpy(weight.into(), q, C64::ONE));
        let mut u = v.clone();
        self.solve_adjoint(z, u.as_mut_slice());
        let sigma = 1.0 / u.norm();
        (sigma > 0.0 && sigma.is_finite()).then(|| Triplet { sigma, u: u.scale(sigma), v })
    }
}
