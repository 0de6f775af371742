//! The H2 norm of a diagram's weighted map as a function for a search, by quadrature over the frequency.

use crate::diagram::{Effort, Evaluation, MapFunction, MapGain, MovingView, Window};
use crate::eigopt::Block;
use crate::linalg::{C64, CVector, Vector};
use crate::lti::Resolution;

const COARSE: Resolution = Resolution { ratio: 0.7, turn: 5.0, reach: 100.0 };

pub(super) struct Energy {
    pub gain: MapGain,
    pub window: Window,
    /// The rule at the last value, and the norm there.
    pub nodes: Vec<(f64, f64)>,
    pub norm: f64,
}

impl MapFunction for Energy {
    fn value(&mut self, view: &mut MovingView) -> Option<f64> {
        let model = view.model(&self.window);
        self.nodes = model.rough_features_with(&self.gain.weights.roots).quadrature(COARSE);
        view.charge(Effort::FREQUENCY, self.nodes.len());
        self.norm =
            self.nodes.iter().map(|(w, share)| share * self.gain.square(&model, *w)).sum::<f64>().sqrt();
        Some(self.norm)
    }

    fn active(&mut self, view: &mut MovingView, at: Evaluation<'_>, _: f64) -> Vec<Block> {
        let (mut gradient, inputs) = (Vector::zeros(at.numbers.variables()), self.window.columns.len());
        for (w, share) in &self.nodes {
            let Some(linearized) = view.linearized(&self.window, *w) else { continue };
            let weights = self.gain.weights.at(*w);
            let pulled = weights.ad_mul(&(&weights * &linearized.response));
            for (j, column) in pulled.column_iter().enumerate() {
                let input = CVector::from_fn(inputs, |k, _| f64::from(k == j).into());
                gradient +=
                    linearized.gradient(&column.into_owned(), &input, at).map(|change| share * change.re);
            }
        }
        vec![Block::scalar(C64::ZERO, self.norm, (gradient / self.norm.max(f64::MIN_POSITIVE)).as_slice())]
    }

    fn refusal(&mut self, view: &mut MovingView) -> Option<&'static str> {
        let model = view.model(&self.window);
        Some(self.gain.unbounded(&model, &model.rough_features_with(&self.gain.weights.roots), -1.0)?.0)
    }
}
