//! A sparse system, and solves with `sI − A` from which its kept poles are projected out.
//!
//! With an E, its A and B are `E⁻¹A` and `E⁻¹B`, of which the first is never formed.

use crate::linalg::{
    self, C64, CMat, Divisor, Mat, RealShiftedLu, Shiftable, ShiftedLu, Sparse, Transpose, beside, mul,
    mul_tn,
};
use crate::lti::large::SparsePlant;
use crate::lti::{Plant, StateSpace, Time, pole_rounding};
use crate::{Breakdown, Result};

/// The error of a computed pole, in units of [`pole_rounding`].
const POLE_ERROR: f64 = 45.0;

/// The equation for the states, with A and B, or that for the adjoint states, with Aᵀ and Cᵀ.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Reached,
    Seen,
}

pub(super) struct SparseSystem {
    a: Sparse,
    e: Option<Divisor>,
    shiftable: Shiftable,
    /// B and Cᵀ, by [`Side`].
    ports: [Mat; 2],
    d: Mat,
    /// The right and the left invariant subspace of the kept poles, X and Y, with `Yᵀ X = I`.
    kept: [Mat; 2],
    /// No pole is larger than this.
    pub size: f64,
    pub time: Time,
}

impl SparseSystem {
    /// From w and u to z and y, with its states scaled.
    pub fn new(plant: &Plant) -> Result<Self> {
        let SparsePlant {
            open: [[a, b1], [c1, d11]], drives: [b2, d12], reads: [c2, d21], d22, e, time, ..
        } = SparsePlant::new(plant);
        let [b1, b2, c1, c2, d11, d12, d21] = [b1, b2, c1, c2, d11, d12, d21].map(|m| Mat::from(&m));
        let b = e.iter().fold(beside(&b1, &b2), |b, e| e.solve(false, b));
        let size = linalg::sparse_norm(&a) * e.as_ref().map_or(1.0, Divisor::inverse_norm);
        Ok(Self {
            shiftable: Shiftable::new(&a, e.as_ref().map(Divisor::matrix))?,
            ports: [b, beside(&c1.transpose(), &c2.transpose())],
            d: linalg::blocks(&[&[&d11, &d12], &[&d21, &d22]]),
            kept: [(); 2].map(|()| Mat::zeros(a.nrows(), 0)),
            size: size.max(time.boundary()).max(1e-100),
            a,
            e,
            time,
        })
    }

    pub fn order(&self) -> usize {
        self.a.nrows()
    }

    /// `A x`.
    pub fn times(&self, x: &Mat) -> Mat {
        self.e.iter().fold(&self.a * x, |image, e| e.solve(false, image))
    }

    /// A pole that is nearer to the stability boundary than this counts as on it.
    pub fn margin(&self) -> f64 {
        POLE_ERROR * pole_rounding(self.size)
    }

    /// B or Cᵀ of the stable part.
    pub fn ports(&self, side: Side) -> Mat {
        self.stable_share(side, self.ports[side as usize].clone())
    }

    /// The columns without what belongs to the kept poles.
    pub fn stable_share(&self, side: Side, mut columns: Mat) -> Mat {
        let (along, across) = (&self.kept[side as usize], &self.kept[1 - side as usize]);
        if along.ncols() > 0 {
            let shares = mul_tn(across, &columns);
            linalg::gemm(&mut columns, -1.0, along, Transpose::No, &shares, Transpose::No);
        }
        columns
    }

    /// Adds poles to the kept ones, by bases of their right and left subspaces with `leftᵀ right = I`.
    pub fn keep(&mut self, right: &Mat, left: &Mat) {
        self.kept = [beside(&self.kept[0], right), beside(&self.kept[1], left)];
    }

    pub fn kept_order(&self) -> usize {
        self.kept[0].ncols()
    }

    /// The part with the kept poles. It has no feedthrough.
    pub fn kept_part(&self) -> StateSpace {
        StateSpace { d: &self.d * 0.0, ..self.projected(&self.kept[0], &self.kept[1]) }
    }

    /// The system on the columns of `right`, where `leftᵀ right = I`.
    pub fn projected(&self, right: &Mat, left: &Mat) -> StateSpace {
        let (b, c) = (mul_tn(left, &self.ports[0]), mul_tn(&self.ports[1], right));
        StateSpace { a: mul_tn(left, &self.times(right)), b, c, d: self.d.clone(), time: self.time }
    }

    pub fn resolvent(&self, s: C64) -> Result<Resolvent<'_>, Breakdown> {
        let factors = match s.im == 0.0 {
            true => self.shiftable.factor_real(s.re).map(Factors::Real),
            false => self.shiftable.factor(s).map(Factors::Complex),
        };
        Ok(Resolvent { system: self, factors: factors.ok_or(Breakdown("a sparse factorization"))? })
    }

    /// The stable part's transfer matrix at a frequency. `None` on a pole.
    pub fn response(&self, frequency: f64) -> Option<CMat> {
        let resolvent = self.resolvent(self.time.point(frequency)).ok()?;
        let [re, im] = resolvent.solve(Side::Reached, &self.ports(Side::Reached)).ok()?;
        let c = self.ports[1].transpose();
        Some((mul(&c, &re) + &self.d).zip_map(&mul(&c, &im), C64::new))
    }
}

enum Factors {
    Real(RealShiftedLu),
    Complex(ShiftedLu),
}

pub(super) struct Resolvent<'a> {
    system: &'a SparseSystem,
    factors: Factors,
}

impl Resolvent<'_> {
    /// The real and the imaginary part of `(sI − A)⁻¹ b`, or of `(sI − Aᵀ)⁻¹ b`.
    pub fn solve(&self, side: Side, b: &Mat) -> Result<[Mat; 2], Breakdown> {
        let is_transposed = side == Side::Seen;
        let e = self.system.e.as_ref().map(Divisor::matrix);
        let held = e.filter(|_| !is_transposed).map(|e| e * b);
        let b = held.as_ref().unwrap_or(b);
        let parts = match &self.factors {
            Factors::Real(lu) => [lu.solve(is_transposed, b.clone()), Mat::zeros(b.nrows(), b.ncols())],
            Factors::Complex(lu) => {
                let mut x = linalg::complex(b);
                x.as_mut_slice().chunks_exact_mut(b.nrows()).for_each(|x| lu.solve(is_transposed, x));
                // The factors solve with the conjugate transpose.
                [x.map(|z| z.re), x.map(|z| if is_transposed { -z.im } else { z.im })]
            }
        };
        if parts.iter().any(|part| linalg::norm_max(part).is_infinite()) {
            return Err(Breakdown("a sparse factorization"));
        }
        let turned = e.filter(|_| is_transposed).map(Sparse::transpose);
        let parts = parts.map(|part| turned.iter().fold(part, |part, e| e * part));
        Ok(parts.map(|part| self.system.stable_share(side, without_underflow(part))))
    }
}

/// A state far from every input fades to subnormal numbers, on which arithmetic is many times slower.
fn without_underflow(mut x: Mat) -> Mat {
    const NEGLIGIBLE: f64 = 1e-100;
    let floor = NEGLIGIBLE * linalg::norm_max(&x);
    x.as_mut_slice().iter_mut().filter(|entry| entry.abs() < floor).for_each(|entry| *entry = 0.0);
    x
}
