//! With every state measured, the lemmas are linear in `X = P⁻¹` and `Y = K X`, so one program finds the optimum.

use super::lemma::Lemma;
use crate::eigopt::{Expression, Model, Program};
use crate::linalg::{Mat, inverse};
use crate::lti::DensePlant;

/// The program for a plant whose y tells its state.
pub(crate) struct StateFeedback {
    pub program: Program,
    x: Expression,
    y: Expression,
    /// Gives the state from y.
    observer: Mat,
}

impl StateFeedback {
    /// The least H∞ norm with the poles left of `growth` or within that radius. A plant
    /// without w and z asks only for those poles. `None` unless y is free of noise and tells every state.
    pub fn new(plant: &DensePlant, growth: f64) -> Option<Self> {
        let (plant, n) = (plant.compressed().balanced().0, plant.order());
        let observer = plant.state_reader()?;
        let (mut model, lemma) = (Model::new(), Lemma::of(&plant));
        let (x, y, gamma) = (model.symmetric(n), model.matrix(plant.b2.ncols(), n), model.scalar());
        let flow = Expression::blocks(&[&[&(&plant.a * &x + &plant.b2 * &y), &(&plant.b1).into()]]);
        let output = Expression::blocks(&[&[&(&plant.c1 * &x + &plant.d12 * &y), &(&plant.d11).into()]]);
        model.negative(lemma.terms(&flow, &output, &gamma) - lemma.storage(&x) * growth);
        if plant.d11.is_empty() {
            // Any multiple of a solution is one, and the least Y gives a small gain.
            model.positive(&x - Expression::identity(n));
            model.norm_at_most(&y, &gamma);
        } else {
            model.positive(&x);
        }
        model.minimize(gamma);
        Some(Self { program: model.program().ok()?, x, y, observer })
    }

    /// The gain on y at a point of the program, and then ever smaller ones that give up more of its value.
    ///
    /// The optimum often lies at an infinite gain, where X is singular. Raising X a little stops short of that.
    pub fn gains(&self, point: &[f64]) -> impl Iterator<Item = Mat> {
        let (x, y) = (self.x.at(point), self.y.at(point));
        let shares = [0.0].into_iter().chain((0..20).map(|step| 1e-11 * 3f64.powi(step)));
        shares.filter_map(move |share| {
            Some(&y * inverse(&(&x + Mat::from_diagonal(&x.diagonal()) * share))? * &self.observer)
        })
    }
}
