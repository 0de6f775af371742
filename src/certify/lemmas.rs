//! The three lemmas' inequalities, evaluated on an enclosure of the closed loop.

use super::ball::Balls;
use super::definite::is_positive_definite;
use super::enclosure::is_rounding;
use super::{Certificate, Enclosure, Lemma};
use crate::linalg::Mat;

impl Enclosure {
    /// True only if P is exactly symmetric and positive definite, and its lemma's inequalities hold strictly.
    pub fn is_proved_by(&self, certificate: &Certificate) -> bool {
        let (n, bound) = (self.a.0.nrows(), certificate.bound);
        if certificate.p.shape() != (n, n) || !bound.is_finite() {
            return false;
        }
        let p = certificate.p.to_dense();
        let symmetric = p == p.transpose();
        let p = Balls::exact(&p);
        symmetric
            && match certificate.lemma {
                Lemma::BoundedReal => bound > 0.0 && self.bounded_real(&p, bound),
                Lemma::Lyapunov => (bound > 0.0 || !self.discrete) && self.lyapunov(&p, bound),
                Lemma::Gramian => bound > 0.0 && self.gramian(&p, bound),
            }
            && is_positive_definite(&p)
    }

    /// The matrix of the change of `xᵀ P x` as a quadratic form in (x, w), when x moves by `dynamics · (x, w)`.
    /// In discrete time the old value is not yet subtracted.
    fn change(&self, p: &Balls, dynamics: &Balls) -> Balls {
        let moved = p.times(dynamics);
        if self.discrete {
            return dynamics.transposed().times(&moved);
        }
        let half = state_of(dynamics).transposed().times(&moved);
        half.plus(1.0, &half.transposed())
    }

    /// The lemma's matrix with its last block row removed by a Schur complement, times γ:
    /// `γ (change − γ wᵀw) + zᵀz ≺ 0`.
    fn bounded_real(&self, p: &Balls, gamma: f64) -> bool {
        let (dynamics, output) = (self.a.beside(&self.b), self.c.beside(&self.d));
        let (state, mut change) = (state_of(&dynamics), self.change(p, &dynamics));
        if self.discrete {
            change = change.plus(-1.0, &state.transposed().times(&p.times(&state)));
        }
        let (n, size) = dynamics.0.shape();
        let input = Balls::exact(&Mat::from_fn(size, size, |i, j| f64::from(i == j && i >= n)));
        is_positive_definite(
            &change.plus(-gamma, &input).scaled(-gamma).plus(-1.0, &output.transposed().times(&output)),
        )
    }

    fn lyapunov(&self, p: &Balls, alpha: f64) -> bool {
        let allowed = p.scaled(alpha).scaled(if self.discrete { alpha } else { 2.0 });
        is_positive_definite(&allowed.plus(-1.0, &self.change(p, &self.a)))
    }

    fn gramian(&self, p: &Balls, gamma: f64) -> bool {
        let mut slack = self.change(p, &self.a).plus(1.0, &self.c.transposed().times(&self.c)).scaled(-1.0);
        let mut energy = inner(&self.b, &p.times(&self.b));
        if self.discrete {
            slack = slack.plus(1.0, p);
            energy = energy.plus(1.0, &inner(&self.d, &self.d));
        } else if !is_rounding(&self.d, &self.d_sizes) {
            return false;
        }
        is_positive_definite(&Balls::identity(1).scaled(gamma).scaled(gamma).plus(-1.0, &energy))
            && is_positive_definite(&slack)
    }
}

/// `[I 0]`, which picks x out of (x, w).
fn state_of(dynamics: &Balls) -> Balls {
    Balls::exact(&Mat::identity(dynamics.0.nrows(), dynamics.0.ncols()))
}

/// `tr(aᵀ b)`, as a 1 × 1 matrix.
fn inner(a: &Balls, b: &Balls) -> Balls {
    let column = |m: &Balls| Balls(nalgebra::DMatrix::from_column_slice(m.0.len(), 1, m.0.as_slice()));
    column(a).transposed().times(&column(b))
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;
    use crate::lti::{StateSpace, Time};

    fn holds(a: f64, time: Time, lemma: Lemma, bound: f64, p: f64) -> bool {
        let system = StateSpace::new(dmatrix![a], dmatrix![1.0], dmatrix![1.0], dmatrix![0.0], time).unwrap();
        Enclosure::of(&system).is_proved_by(&Certificate { lemma, bound, p: dmatrix![p].into() })
    }

    #[test]
    fn each_lemma_is_sharp_to_the_last_bit() {
        let sampled = Time::Discrete { dt: 1.0 };
        // 1/(s + 2) has the norm 1/2, and 1/(z − 1/2) has the norm 2; both are proved by P = 1.
        for (a, time, lemma, edge, p) in [
            (-2.0, Time::Continuous, Lemma::BoundedReal, 0.5, 1.0),
            (0.5, sampled, Lemma::BoundedReal, 2.0, 1.0),
            (-2.0, Time::Continuous, Lemma::Lyapunov, -2.0, 3.0),
            (0.5, sampled, Lemma::Lyapunov, 0.5, 3.0),
            (-2.0, Time::Continuous, Lemma::Gramian, 0.75, 0.5625),
            (0.5, sampled, Lemma::Gramian, 1.5, 2.25),
        ] {
            assert!(holds(a, time, lemma, f64::next_up(edge), p), "{lemma:?}");
            assert!(!holds(a, time, lemma, edge, p), "{lemma:?}");
            assert!(!holds(a, time, lemma, f64::next_up(edge), -p), "{lemma:?}");
            assert!(!holds(a, time, lemma, f64::next_up(edge), f64::NAN), "{lemma:?}");
        }
    }

    #[test]
    fn definiteness_is_decided_far_below_double_precision() {
        // Consecutive Fibonacci numbers give determinants of ±1 among entries of 1e11.
        let mut f = vec![1.0, 1.0];
        (0..56).for_each(|k| f.push(f[k] + f[k + 1]));
        for k in 50..56 {
            let matrix = dmatrix![f[k], f[k + 1]; f[k + 1], f[k + 2]];
            assert_eq!(is_positive_definite(&Balls::exact(&matrix)), k % 2 == 0);
        }
        assert!(!is_positive_definite(&Balls::exact(&dmatrix![9.0, 3.0; 3.0, 1.0])));
    }
}
