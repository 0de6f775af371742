//! Limited-memory BFGS: an inverse Hessian as a simple first guess, corrected by the latest steps.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::linalg::{Vector, axpy, dot, widest};

/// The steps that are kept. More learn more of a kink, and each costs four passes over a vector in every product.
const KEPT: usize = 60;

/// A step, the change of the gradient along it, and their product.
struct Secant {
    step: Vector,
    change: Vector,
    curvature: f64,
}

/// The oldest comes first. A copy shares them.
#[derive(Clone, Default)]
pub(crate) struct Secants(VecDeque<Arc<Secant>>);

impl Secants {
    /// Takes in a step and the change of the gradient along it, if the function curves upwards there.
    pub fn push(&mut self, step: Vector, change: Vector) {
        let curvature = step.dot(&change);
        if curvature > 0.0 && curvature.is_finite() {
            self.0.push_back(Arc::new(Secant { step, change, curvature }));
        }
        if self.0.len() > KEPT {
            self.0.pop_front();
        }
    }

    /// The inverse Hessian times `gradient`, by Nocedal's two loops. `guess` multiplies by the first guess.
    pub fn apply(&self, gradient: &Vector, guess: impl FnOnce(Vector) -> Vector) -> Vector {
        let (mut rest, mut weights) = (gradient.clone(), Vec::with_capacity(self.0.len()));
        for secant in self.0.iter().rev() {
            weights.push(secant.exchange(&mut rest, &secant.step, &secant.change, 0.0));
        }
        let mut product = guess(rest);
        for (secant, weight) in self.0.iter().zip(weights.into_iter().rev()) {
            secant.exchange(&mut product, &secant.change, &secant.step, weight);
        }
        product
    }
}

impl Secant {
    /// Adds `(known − weight) · along` to `v`, and returns the weight, which is `probe · v` over the curvature.
    fn exchange(&self, v: &mut Vector, probe: &Vector, along: &Vector, known: f64) -> f64 {
        widest(
            #[inline(always)]
            || {
                let weight = dot(probe.as_slice(), v.as_slice()) / self.curvature;
                axpy(v.as_mut_slice(), known - weight, along.as_slice());
                weight
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Mat;

    #[test]
    fn conjugate_steps_give_the_inverse_of_a_quadratic() {
        let hessian = Mat::from_row_slice(2, 2, &[2.0, 1.0, 1.0, 3.0]);
        let mut secants = Secants::default();
        for step in [[1.0, 0.0], [-1.0, 2.0]].map(|step| Vector::from_row_slice(&step)) {
            secants.push(step.clone(), &hessian * step);
        }
        let found = secants.apply(&Vector::from_row_slice(&[5.0, 0.0]), |v| v * 7.0);
        assert!((found - Vector::from_row_slice(&[3.0, -1.0])).norm() < 1e-13);
    }
}
