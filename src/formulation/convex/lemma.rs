//! The bounded-real lemma as one matrix, of which Lyapunov's lemma is the case without w and z.
//!
//! Its rows are those of x, of w, in discrete time of the next x, and of z.

use crate::eigopt::Expression;
use crate::linalg::Mat;
use crate::lti::DensePlant;

pub(super) struct Lemma {
    states: usize,
    inputs: usize,
    outputs: usize,
    discrete: bool,
}

impl Lemma {
    pub fn of(plant: &DensePlant) -> Self {
        let (outputs, inputs) = plant.d11.shape();
        Self { states: plant.order(), inputs, outputs, discrete: plant.time.is_discrete() }
    }

    fn size(&self) -> usize {
        self.states * if self.discrete { 2 } else { 1 } + self.inputs + self.outputs
    }

    fn next_row(&self) -> usize {
        if self.discrete { self.states + self.inputs } else { 0 }
    }

    /// Picks `count` rows, from `first` on.
    fn rows(&self, first: usize, count: usize) -> Mat {
        Mat::from_fn(count, self.size(), |i, j| f64::from(first + i == j))
    }

    /// Picks x and w.
    pub fn causes(&self) -> Mat {
        self.rows(0, self.states + self.inputs)
    }

    /// Picks the rows on which `P [A B]` lies.
    pub fn effects(&self) -> Mat {
        self.rows(self.next_row(), self.states)
    }

    /// The terms in `flow = P [A B]` and `output = [C D]`, less γ I for w and z.
    pub fn terms(&self, flow: &Expression, output: &Expression, gamma: &Expression) -> Expression {
        let (w, z) =
            (self.rows(self.states, self.inputs), self.rows(self.size() - self.outputs, self.outputs));
        let half = (self.effects().transpose() * flow + z.transpose() * output) * self.causes();
        half.plus_transpose() - gamma * (w.tr_mul(&w) + z.tr_mul(&z))
    }

    /// The lemma holds if `terms ≺ growth · storage`: the poles then lie left of `growth`, or within that radius.
    pub fn storage(&self, p: &Expression) -> Expression {
        let [now, next] = [self.rows(0, self.states), self.effects()].map(|rows| rows.transpose() * p * rows);
        now + next
    }
}
