//! A convex program whose every point meets the bilinear lemmas, around a gain and P = I.
//!
//! The lemma's only product of unknowns is `UᵀV + VᵀU`, with U a part of ΔP and V the change that ΔK makes in
//! `[A B]`. For any rate r it is at most `½ WᵀW` with `W = √r U + V/√r`, and a Schur complement makes that linear.
//! So the gain and P move together, which alternating between them cannot do.

use super::Centered;
use super::lemma::Lemma;
use crate::eigopt::{Algorithm, Expression, Model, Stop, solve};
use crate::formulation::bmi::Claim;
use crate::linalg::{Mat, Vector, blocks, qr, svd};

/// P stays above this multiple of I.
const FLOOR: f64 = 0.05;

/// Where a step begins, and how far it may go.
pub(crate) struct Neighbourhood<'a> {
    pub gain: Mat,
    /// The gain's change for a unit of each parameter.
    pub basis: &'a [Mat],
    /// The least and the greatest change of each parameter.
    pub ranges: Vec<(f64, f64)>,
    /// Every inequality is centered for this level.
    pub level: f64,
    /// Each bound on the product holds back steps that another allows, so the rounds take them in turn.
    pub round: usize,
}

impl Neighbourhood<'_> {
    /// Whether to use the lemmas of the transposed loop, in P⁻¹. They leave more room to change how the gain
    /// mixes y, and the plain ones how it mixes u.
    fn is_transposed(&self) -> bool {
        match self.gain.shape() {
            (1, 2..) => true,
            (2.., 1) => false,
            _ => self.round.is_multiple_of(2),
        }
    }

    /// The rate r as a share of the loop's speed. A low one frees P, and a high one the gain.
    fn pace(&self) -> f64 {
        [0.015, 0.07, 0.35][self.round % 3]
    }
}

/// The change of the parameters that lowers the level most, by the hybrid method.
pub(crate) fn inner_step(around: &Neighbourhood, inequalities: &[Centered], stop: &Stop) -> Option<Vec<f64>> {
    let mut model = Model::new();
    let mut change = Expression::zeros(around.gain.nrows(), around.gain.ncols());
    for (direction, (least, most)) in around.basis.iter().zip(&around.ranges) {
        let parameter = model.scalar();
        model.bound(&parameter, *least, *most);
        change = change + parameter * direction;
    }
    let rise = if inequalities[0].claim == Claim::Hinf { model.scalar() } else { Expression::zeros(1, 1) };
    let mut pencils = Vec::new();
    for inequality in inequalities {
        let (lemma, storage) = bounded_lemma(&mut model, inequality, around, &change, &rise)?;
        if inequality.claim == Claim::Abscissa {
            pencils.push((lemma, storage));
        } else {
            model.negative(lemma);
        }
    }
    if pencils.is_empty() {
        model.minimize(rise);
    } else {
        model.minimize_generalized_eigenvalue(pencils);
    }
    let solution = solve(&model.program().ok()?, Some(Algorithm::Hybrid), stop, &mut ()).ok()?;
    solution.value.map(|_| solution.x[..around.basis.len()].to_vec())
}

/// Adds a P to the model. Returns its lemma at the level, bordered by W, and the matrix that a rise of the abscissa
/// or radius multiplies. A norm is divided by the level, and may then be `1 + rise`.
fn bounded_lemma(
    model: &mut Model,
    inequality: &Centered,
    around: &Neighbourhood,
    change: &Expression,
    rise: &Expression,
) -> Option<(Expression, Expression)> {
    let (plant, gain, change) = if around.is_transposed() {
        (inequality.plant.transposed(), around.gain.transpose(), change.transpose())
    } else {
        (inequality.plant.clone(), around.gain.clone(), change.clone())
    };
    let (closed, n, lemma) = (plant.close(&gain).ok()?, plant.order(), Lemma::of(&plant));
    let (growth, unit) = (inequality.growth(around.level), around.level.sqrt());
    let moved = model.symmetric(n);
    let p = &moved + Expression::identity(n);

    let control = change * blocks(&[&[&plant.c2, &(&plant.d21 / unit)]]);
    let flow = &p * blocks(&[&[&closed.a, &(closed.b / unit)]]) + &plant.b2 * &control;
    let output = blocks(&[&[&(closed.c / unit), &(closed.d / around.level)]]) + &plant.d12 / unit * &control;
    let storage = lemma.storage(&p);
    let linear = lemma.terms(&flow, &output, &(rise + 1.0)) - &storage * growth;

    // Each direction that u drives has its own rate, midway between its speed and the highest.
    let (driven, strength) = qr(&plant.b2);
    let speeds = svd(&driven.tr_mul(&(closed.a - Mat::identity(n, n) * growth)), false).ok()?;
    let top = speeds.values.first().copied().unwrap_or(1.0);
    let roots = Vector::from(speeds.values)
        .map(|speed| (around.pace() * (top * speed.max(1e-8 * top)).sqrt()).sqrt());
    let u = Mat::from_diagonal(&roots) * (driven * &speeds.u).transpose() * &moved * lemma.effects();
    let v =
        Mat::from_diagonal(&roots.map(f64::recip)) * speeds.u.tr_mul(&strength) * control * lemma.causes();
    let (w, corner) = (u + v, Expression::identity(roots.len()));
    let bordered = Expression::blocks(&[&[&linear, &w.transpose()], &[&w, &(&corner * -2.0)]]);

    // A pencil's B must be definite on the border too. While the level falls, that only tightens the bound.
    let zero = &w * 0.0;
    let storage = Expression::blocks(&[&[&storage, &zero.transpose()], &[&zero, &(corner * (0.3 / top))]]);
    let definite = if inequality.claim == Claim::Abscissa { &storage } else { &p };
    model.positive(definite - definite.constant() * FLOOR);
    model.at_most(moved.trace(), 3.0 * n as f64);
    Some((bordered, storage))
}
