//! A program as the methods see it: matrix families in scaled variables, evaluated at points.

use std::rc::Rc;

use super::SmoothMatrix;
use super::spectrum::{Eigensolver, Operator, Spectrum, Technique};
use crate::Breakdown;
use crate::eigopt::{Bounds, Equalities};
use crate::linalg::{Mat, Random, Vector, part, svd};

/// A constraint may be broken by this much.
pub const FEASIBLE: f64 = 1e-9;

/// The pencil (weight · A(x), B(x)). Its largest eigenvalue is minimized, or must not be positive.
#[derive(Clone)]
pub struct Family<'a> {
    pub a: Rc<dyn SmoothMatrix + 'a>,
    pub b: Option<Rc<dyn SmoothMatrix + 'a>>,
    pub weight: f64,
    pub objective: bool,
    /// Whether it is the −A of an absolute value, whose A is the family before it.
    pub mirror: bool,
}

impl Family<'_> {
    pub fn is_affine(&self) -> bool {
        self.a.is_affine() && self.b.as_ref().is_none_or(|b| b.is_affine())
    }
}

/// Everything is in scaled variables: the user's are these times `units`.
pub struct Problem<'a> {
    pub families: Vec<Family<'a>>,
    pub solvers: Vec<Eigensolver>,
    pub units: Vec<f64>,
    pub bounds: Bounds,
    /// With orthonormal rows.
    pub equalities: Equalities,
    pub evaluations: usize,
}

/// The variables, with the spectra and the values that they give.
#[derive(Clone)]
pub struct EvaluatedPoint {
    pub x: Vector,
    pub spectra: Vec<Spectrum>,
    /// The objective.
    pub value: f64,
    /// The largest eigenvalue of a weighted constraint, or zero.
    pub violation: f64,
    pub feasible: bool,
}

impl EvaluatedPoint {
    /// What the active eigenvalues of a family equal.
    pub fn level(&self, family: &Family) -> f64 {
        if family.objective { self.value } else { 0.0 }
    }
}

impl<'a> Problem<'a> {
    pub fn new(
        mut families: Vec<Family<'a>>,
        bounds: &Bounds,
        equalities: Option<&Equalities>,
        start: &[f64],
        technique: Technique,
    ) -> Result<Self, Breakdown> {
        families.retain(|family| family.a.size() > 0);
        let units = balance(&mut families, start);
        let scaled = |limits: &[f64]| limits.iter().zip(&units).map(|(limit, unit)| limit / unit).collect();
        let solver = |(i, family): (usize, &Family)| Eigensolver::new(technique, family.a.size(), i as u64);
        Ok(Self {
            solvers: families.iter().enumerate().map(solver).collect(),
            bounds: Bounds { lower: scaled(&bounds.lower), upper: scaled(&bounds.upper) },
            equalities: orthonormal(equalities, &units)?,
            families,
            units,
            evaluations: 0,
        })
    }

    pub fn variables(&self) -> usize {
        self.units.len()
    }

    pub fn scaled(&self, x: &[f64]) -> Vector {
        Vector::from_fn(x.len(), |k, _| x[k] / self.units[k])
    }

    pub fn unscaled(&self, x: &Vector) -> Vec<f64> {
        x.iter().zip(&self.units).map(|(x, unit)| x * unit).collect()
    }

    /// The least and the greatest step in variable `k` from `x`.
    pub fn room(&self, x: &Vector, k: usize) -> (f64, f64) {
        (self.bounds.lower[k] - x[k], self.bounds.upper[k] - x[k])
    }

    /// What a step must add to the left side of the equalities.
    pub fn shortfall(&self, x: &Vector) -> Vector {
        &self.equalities.b - &self.equalities.a * x
    }

    /// The point `x`, moved inside the bounds, or `None` where a function is not defined.
    /// `near` holds a point to start the eigensolvers from, and the relative distance to it.
    pub fn evaluate(
        &mut self,
        mut x: Vector,
        near: Option<(&EvaluatedPoint, f64)>,
        accuracy: f64,
    ) -> Option<EvaluatedPoint> {
        if !x.iter().all(|x| x.is_finite()) {
            return None;
        }
        self.evaluations += 1;
        self.bounds.clamp(x.as_mut_slice());
        let at = self.unscaled(&x);
        let mut point = EvaluatedPoint {
            x,
            spectra: Vec::new(),
            value: f64::NEG_INFINITY,
            violation: 0.0,
            feasible: true,
        };
        for (i, (family, solver)) in self.families.iter().zip(&mut self.solvers).enumerate() {
            let a = Operator::new(&*family.a, &at, family.weight);
            let b = family.b.as_ref().map(|b| Operator::new(&**b, &at, 1.0));
            let near = near.map(|(near, distance)| (&near.spectra[i], distance));
            let spectrum = solver.spectrum(&a, b.as_ref(), near, accuracy).ok()??;
            let top = spectrum.values[0];
            if family.objective {
                point.value = point.value.max(top);
            } else {
                let rounding = 1e-14 * spectrum.values[spectrum.values.len() - 1].abs();
                point.violation = point.violation.max(top);
                point.feasible &= top <= FEASIBLE * family.weight.abs() + rounding;
            }
            point.spectra.push(spectrum);
        }
        Some(point)
    }

    /// A column for each variable k with the entries of `Vᵀ (Aₖ − λ Bₖ) V`, where entry (i, j) takes for λ the
    /// mean of `levels[i]` and `levels[j]`.
    pub fn slopes(&self, family: usize, x: &Vector, vectors: &Mat, levels: &[f64]) -> Mat {
        let (Family { a, b, weight, .. }, x, r) = (&self.families[family], self.unscaled(x), vectors.ncols());
        let mut slopes = a.slopes(&x, vectors) * *weight;
        if let Some(b) = b {
            let of_b = b.slopes(&x, vectors);
            slopes -= of_b.map_with_location(|at, _, slope| 0.5 * (levels[at % r] + levels[at / r]) * slope);
        }
        slopes.column_iter_mut().zip(&self.units).for_each(|(mut column, unit)| column *= *unit);
        slopes
    }
}

impl Family<'_> {
    /// The derivative of `weight · A − level · B` along `direction`, times `vectors`. In the user's variables.
    pub fn derivative(&self, x: &[f64], direction: &[f64], level: f64, vectors: &Mat) -> Mat {
        let mut product = self.a.derivative(x, direction, vectors) * self.weight;
        self.b.iter().for_each(|b| product -= b.derivative(x, direction, vectors) * level);
        product
    }

    /// `B(x) · vectors`.
    pub fn metric(&self, x: &[f64], vectors: &Mat) -> Mat {
        self.b.as_ref().map_or_else(|| vectors.clone(), |b| b.product(x, vectors))
    }
}

/// Gives units to variables, and weights to constraints, whose slopes are far from the usual size.
/// Only an affine function's slopes say anything about other points, so other programs are left alone.
fn balance(families: &mut [Family], x: &[f64]) -> Vec<f64> {
    if !families.iter().all(Family::is_affine) {
        return vec![1.0; x.len()];
    }
    // Powers of two, so that scaling rounds nothing.
    let factor = |ratio: f64| {
        if ratio.is_normal() && ratio.log2().abs() > 5.0 { ratio.log2().round().exp2() } else { 1.0 }
    };
    let random = &mut Random::new(0, 0);
    let sizes_in = |family: &Family| -> Vec<f64> {
        let probe = random.matrix(family.a.size(), 4) / (family.a.size() as f64).sqrt();
        family.a.slopes(x, &probe).column_iter().map(|column| column.norm()).collect()
    };
    let sizes: Vec<_> = families.iter().map(sizes_in).collect();
    let largest: Vec<f64> =
        (0..x.len()).map(|k| sizes.iter().fold(0.0, |top, sizes| sizes[k].max(top))).collect();
    let mut sorted: Vec<f64> = largest.iter().copied().filter(|size| *size > 0.0).collect();
    sorted.sort_by(f64::total_cmp);
    let units: Vec<f64> =
        largest.iter().map(|size| factor(sorted.get(sorted.len() / 2).unwrap_or(size) / size)).collect();
    let slope = |i: usize| sizes[i].iter().zip(&units).fold(0.0, |top, (size, unit)| (size * unit).max(top));
    let objective = (0..families.len()).filter(|i| families[*i].objective).map(slope).fold(0.0, f64::max);
    for (i, family) in families.iter_mut().enumerate().filter(|(_, family)| !family.objective) {
        family.weight *= factor(objective / slope(i));
    }
    units
}

/// The same equations in scaled variables, with orthonormal rows. Contradictory ones get their least-squares fit.
fn orthonormal(equalities: Option<&Equalities>, units: &[f64]) -> Result<Equalities, Breakdown> {
    let Some(Equalities { a, b }) = equalities else {
        return Ok(Equalities { a: Mat::zeros(0, units.len()), b: Vector::zeros(0) });
    };
    let a = a.map_with_location(|_, k, entry| entry * units[k]);
    let norms = Vector::from_fn(a.nrows(), |i, _| a.row(i).norm().max(1e-300));
    let s = svd(&a.map_with_location(|i, _, entry| entry / norms[i]), false)?;
    let rank = s.values.iter().filter(|value| **value > 1e-12 * s.values[0]).count();
    let b = b.component_div(&norms);
    Ok(Equalities {
        a: part(&s.v, (0, 0), (units.len(), rank)).transpose(),
        b: Vector::from_fn(rank, |i, _| s.u.column(i).dot(&b) / s.values[i]),
    })
}
