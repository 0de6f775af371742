//! One eigenvalue of a small complex matrix, followed as the matrix changes.

use super::mixed::real_form;
use crate::linalg::{C64, CMat, CVector, eigenvalues};

/// The most steps of Rayleigh's iteration. From a nearby matrix it takes two or three.
const STEPS: usize = 8;
/// The residual that ends them, relative to the eigenvalue. It is just above rounding.
const RESIDUAL: f64 = 1e-13;
/// A shift is moved by this share, so that an exact one leaves a matrix that can be factored.
const NUDGE: f64 = 1e-14;

/// An eigenvalue, with right and left eigenvectors of unit length.
#[derive(Clone)]
pub(super) struct Eigenpair {
    pub value: C64,
    pub right: CVector,
    pub left: CVector,
}

impl Eigenpair {
    /// A guess for each eigenvalue, from which [`Self::refined`] finds its vectors.
    pub fn guesses(x: &CMat) -> Vec<Self> {
        // Lifted above the real axis, they can be told from their conjugates in the real form.
        let (n, lift) = (x.nrows(), C64::new(0.0, 2.0 * x.norm()));
        let lifted = eigenvalues(&real_form(&(x + CMat::identity(n, n) * lift))).unwrap_or_default();
        let any = CVector::from_fn(n, |k, _| C64::cis((k * k) as f64)).normalize();
        let guess = |z: C64| Self { value: z - lift, right: any.clone(), left: any.clone() };
        lifted.into_iter().filter(|z| z.im > 0.0).map(guess).collect()
    }

    /// The eigenpair of `x` that Rayleigh's iteration reaches from this one.
    pub fn refined(mut self, x: &CMat) -> Option<Self> {
        for _ in 0..STEPS {
            let shifted = x - CMat::identity(x.nrows(), x.nrows()) * (self.value * (1.0 + NUDGE));
            self.left = shifted.adjoint().lu().solve(&self.left)?.normalize();
            self.right = shifted.lu().solve(&self.right)?.normalize();
            let image = x * &self.right;
            self.value = self.right.dotc(&image);
            if (image - &self.right * self.value).norm() <= RESIDUAL * self.value.norm() {
                break;
            }
        }
        self.value.is_finite().then_some(self)
    }

    /// The vector y for which a change E of the matrix moves the eigenvalue by `yᴴ E right`.
    pub fn dual(&self) -> CVector {
        &self.left / self.right.dotc(&self.left)
    }
}
