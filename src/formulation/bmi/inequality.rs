//! One matrix inequality in (K, P), of which the three control BMIs are cases.
//!
//! It is the bounded-real lemma (8) for the loop shifted by t, with gain γ. With `x⁺ = A x + B w` and
//! `z = (C x + D w)/γ` on the closed loop, it says that for all (x, w) ≠ 0
//!
//! ```text
//! 2 xᵀP (x⁺ − t x)        + γ zᵀz − γ wᵀw < 0     in continuous time,
//! x⁺ᵀP x⁺ − t² xᵀP x      + γ zᵀz − γ wᵀw < 0     in discrete time.
//! ```
//!
//! The rows of z and w are removed by Schur complements, which leaves a block for the states and, where it can
//! fail, one for w. A derivative of either is that of the form above at the worst w, so it takes thin products.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::linalg::{Mat, Transpose, cholesky, mul, mul_tn, norm_max, solve_cholesky, solve_lower};
use crate::lti::{DensePlant, StateSpace};

/// What the inequality shows about the closed loop. The *level* is the number being minimized.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Claim {
    /// The H∞ norm is below the level: (8)-(9).
    Hinf,
    /// The spectral abscissa or radius is below the level: (11).
    Abscissa,
    /// The pseudospectral one for this ε is: Lemma 2.3, without its redundant multipliers.
    PseudoAbscissa(f64),
    /// The spectral abscissa or radius is below this number, whatever the level.
    Decay(f64),
}

/// A claim, with the plant whose w and z are the claim's own, in state coordinates that suit it.
#[derive(Clone)]
pub(crate) struct Inequality {
    pub claim: Claim,
    pub(super) plant: DensePlant,
}

impl Inequality {
    /// `plant` has at least one state, and no D22.
    pub fn new(plant: &DensePlant, claim: Claim) -> Self {
        let (n, (u, y), mut plant) = (plant.order(), plant.gain_shape(), plant.clone());
        if claim != Claim::Hinf {
            let m = if let Claim::PseudoAbscissa(_) = claim { n } else { 0 };
            (plant.b1, plant.c1) = (Mat::identity(n, m), Mat::identity(m, n));
            (plant.d11, plant.d12, plant.d21) = (Mat::zeros(m, m), Mat::zeros(m, u), Mat::zeros(y, m));
        }
        Self { claim, plant: plant.balanced().0 }
    }

    pub(super) fn order(&self) -> usize {
        self.plant.order()
    }

    /// Whether the block for w can fail. If not, it is `−γI`.
    pub(super) fn has_input_block(&self) -> bool {
        let DensePlant { b1, d11, d12, d21, time, .. } = &self.plant;
        b1.ncols() > 0
            && (time.is_discrete() || norm_max(d11) > 0.0 || norm_max(d12).min(norm_max(d21)) > 0.0)
    }

    /// The same inequality in the states `L⁻¹ x`, for a lower triangular L.
    pub(super) fn transformed(&self, l: &Mat) -> Self {
        let mut plant = self.plant.clone();
        [&mut plant.a, &mut plant.c1, &mut plant.c2].into_iter().for_each(|m| *m = mul(m, l));
        [&mut plant.a, &mut plant.b1, &mut plant.b2]
            .into_iter()
            .for_each(|m| solve_lower(l, Transpose::No, m));
        Self { claim: self.claim, plant }
    }

    /// γ and t at a level.
    pub(super) fn gamma_and_shift(&self, level: f64) -> (f64, f64) {
        match self.claim {
            Claim::Hinf => (level, self.plant.time.boundary()),
            Claim::Abscissa => (1.0, level),
            Claim::PseudoAbscissa(epsilon) => (1.0 / epsilon, level),
            Claim::Decay(growth) => (1.0, growth),
        }
    }

    /// The inequality at one point; `None` where the block for w fails, so that there is no worst w.
    pub(super) fn at(&self, gain: &Mat, level: f64, p: Mat) -> Option<Form<'_>> {
        let (gamma, shift) = self.gamma_and_shift(level);
        let discrete = self.plant.time.is_discrete();
        if gamma <= 0.0 || discrete && shift <= 0.0 {
            return None;
        }
        let closed = self.plant.close(gain).ok()?;
        let mut input_factor = None;
        if self.has_input_block() {
            let (StateSpace { b, d, .. }, w) = (&closed, closed.inputs());
            let mut slack = Mat::from_diagonal_element(w, w, gamma) - mul_tn(d, d) / gamma;
            if discrete {
                slack -= mul_tn(b, &mul(&p, b));
            }
            input_factor = Some(cholesky(&slack)?);
        }
        Some(Form { inequality: self, closed, gamma, shift, discrete, p, input_factor })
    }
}

/// An inequality at one (K, level, P).
pub(super) struct Form<'a> {
    inequality: &'a Inequality,
    pub closed: StateSpace,
    pub gamma: f64,
    pub shift: f64,
    pub discrete: bool,
    pub p: Mat,
    /// The Cholesky factor of minus the block for w, unless that is γI.
    pub input_factor: Option<Mat>,
}

/// The signals of the loop for some columns (x, w). Between two such sets, a and b, the form changes by
/// `a.firstᵀ ΔP b.second + a.uᵀ ΔK b.y`, plus the same with a and b swapped.
pub(super) struct Signals {
    pub first: Mat,
    pub second: Mat,
    pub u: Mat,
    pub y: Mat,
    pub next: Mat,
    x: Mat,
    w: Mat,
    z: Mat,
}

impl Form<'_> {
    /// `(minus the block for w)⁻¹ · right`.
    pub fn solve_inputs(&self, right: Mat) -> Mat {
        match &self.input_factor {
            Some(factor) => solve_cholesky(factor, right),
            None => right / self.gamma,
        }
    }

    /// The block for the states: the left side of the Riccati inequality.
    pub fn state_block(&self) -> Mat {
        let (StateSpace { a, b, c, d, .. }, p) = (&self.closed, &self.p);
        let pa = mul(p, a);
        let mut block = if self.discrete {
            mul_tn(a, &pa) - p * self.shift.powi(2)
        } else {
            &pa + pa.transpose() - p * (2.0 * self.shift)
        };
        let mut coupling = mul_tn(b, if self.discrete { &pa } else { p });
        if self.input_factor.is_some() {
            coupling += mul_tn(d, c) / self.gamma;
        }
        block += mul_tn(c, c) / self.gamma + mul_tn(&coupling, &self.solve_inputs(coupling.clone()));
        block
    }

    /// The signals for these states, each with its worst w.
    pub fn with_worst_inputs(&self, x: &Mat) -> Signals {
        let StateSpace { a, b, c, d, .. } = &self.closed;
        let (ax, cx) = (mul(a, x), mul(c, x));
        let mut pull = mul_tn(b, &mul(&self.p, if self.discrete { &ax } else { x }));
        if self.input_factor.is_some() {
            pull += mul_tn(d, &cx) / self.gamma;
        }
        self.signals(x.clone(), self.solve_inputs(pull), ax, cx)
    }

    /// The signals for these inputs at the state zero.
    pub fn with_inputs(&self, w: &Mat) -> Signals {
        let zero = |rows: usize| Mat::zeros(rows, w.ncols());
        self.signals(zero(self.p.nrows()), w.clone(), zero(self.p.nrows()), zero(self.closed.outputs()))
    }

    fn signals(&self, x: Mat, w: Mat, ax: Mat, mut cx: Mat) -> Signals {
        let DensePlant { b2, c2, d12, d21, .. } = &self.inequality.plant;
        if self.input_factor.is_some() {
            cx += mul(&self.closed.d, &w);
        }
        let (next, z) = (ax + mul(&self.closed.b, &w), cx / self.gamma);
        let u = mul_tn(&mul(&self.p, b2), if self.discrete { &next } else { &x }) + mul_tn(d12, &z);
        let (y, flow) = (mul(c2, &x) + mul(d21, &w), &next - &x * self.shift);
        let (first, second) = if self.discrete {
            ((&next + &x * self.shift) * FRAC_1_SQRT_2, flow * FRAC_1_SQRT_2)
        } else {
            (x.clone(), flow)
        };
        Signals { first, second, u, y, next, x, w, z }
    }

    /// The derivative of the form between two sets of signals with respect to the level.
    pub fn level_slope(&self, a: &Signals, b: &Signals) -> Mat {
        match self.inequality.claim {
            Claim::Hinf => -(mul_tn(&a.z, &b.z) + mul_tn(&a.w, &b.w)),
            Claim::Decay(_) => Mat::zeros(a.x.ncols(), b.x.ncols()),
            _ => mul_tn(&a.x, &mul(&self.p, &b.x)) * if self.discrete { -2.0 * self.shift } else { -2.0 },
        }
    }

    /// The matrix whose stability in the plain sense is that of `a` against the shifted boundary.
    pub fn unshifted(&self, a: &Mat) -> Mat {
        if self.discrete {
            a / self.shift
        } else {
            a - Mat::from_diagonal_element(a.nrows(), a.nrows(), self.shift)
        }
    }

    /// The factor on P in the form once its matrix is [`unshifted`](Self::unshifted).
    pub fn stretch(&self) -> f64 {
        if self.discrete { self.shift.powi(2) } else { 1.0 }
    }
}

impl Signals {
    /// The change of the form between these signals and `other` when the gain changes.
    pub fn gain_slope(&self, change: &Mat, other: &Self) -> Mat {
        mul_tn(&self.u, &mul(change, &other.y)) + mul_tn(&mul(change, &self.y), &other.u)
    }

    /// The same when P changes.
    pub fn lyapunov_slope(&self, change: &Mat, other: &Self) -> Mat {
        let half = mul_tn(&self.first, &mul(change, &other.second));
        if std::ptr::eq(self, other) {
            return &half + half.transpose();
        }
        half + mul_tn(&self.second, &mul(change, &other.first))
    }
}
