//! A channel's weights at any frequency.

use super::terms::{Channel, Weight};
use super::weighting::weight_roots;
use crate::linalg::{C64, CMat};
use crate::lti::{Evaluator, Time};
use crate::{Error, Result};

/// The block-diagonal matrices of a channel's weights: on its rows, and on its inputs.
pub(crate) struct Weights {
    terms: Vec<Block>,
    /// Empty unless the channel is two-sided.
    inputs: Vec<Block>,
    /// The roots that shape them, as continuous ones.
    pub roots: Vec<C64>,
}

/// One weight on some signals.
struct Block {
    weight: Weight,
    /// The response of one that is a system.
    response: Option<Evaluator>,
    shape: (usize, usize),
    time: Time,
}

impl Weights {
    /// `heights` are the numbers of rows of the channel's maps, and `time` is that of the weights.
    pub fn new(channel: &Channel, heights: &[usize], time: Time) -> Result<Self> {
        let mut terms = Vec::new();
        for (weight, (term, &height)) in channel.weights().zip(channel.terms.iter().zip(heights).cycle()) {
            let refusal =
                |problem| Error::invalid(format!("the weight on {}", channel.term_name(term)), problem);
            let shape = (weight.height(height, time).map_err(refusal)?, height);
            let response =
                if let Weight::System(system) = weight { Some(Evaluator::new(system)) } else { None };
            terms.push(Block { weight: weight.clone(), response, shape, time });
        }
        let roots = weight_roots(channel, time)?.into_iter().map(|root| time.continuous_pole(root)).collect();
        Ok(Self { inputs: terms.split_off(channel.terms.len()), terms, roots })
    }

    /// Whether no weight depends on the frequency.
    pub fn are_constant(&self) -> bool {
        self.terms.iter().chain(&self.inputs).all(|block| block.weight.is_constant())
    }

    /// The number of rows after weighting.
    pub fn height(&self) -> usize {
        self.terms.iter().map(|block| block.shape.0).sum()
    }

    /// Whether there are weights on the inputs too.
    pub fn are_two_sided(&self) -> bool {
        !self.inputs.is_empty()
    }

    /// Visits the row, the column and the value at `w` of each entry of a term's weight, and counts its rows.
    pub(super) fn visit(&self, term: usize, w: f64, visit: impl FnMut(usize, usize, C64)) -> usize {
        self.terms[term].visit(w, visit);
        self.terms[term].shape.0
    }

    /// The weight on the input of a term, if it has its own.
    pub(super) fn on_input(&self, term: usize, w: f64) -> Option<CMat> {
        self.inputs.get(term..=term).map(|block| joined(block, w))
    }

    /// The factor on the left.
    pub fn at(&self, w: f64) -> CMat {
        joined(&self.terms, w)
    }

    /// The factor on the right, if there is one.
    pub fn on_inputs(&self, w: f64) -> Option<CMat> {
        self.are_two_sided().then(|| joined(&self.inputs, w))
    }

    /// The weighted `response` of the stacked maps at `w`.
    pub fn times(&self, w: f64, response: CMat) -> CMat {
        let is_plain = self.terms.iter().all(|block| block.weight == Weight::One);
        let rows = if is_plain { response } else { self.at(w) * response };
        if let Some(right) = self.on_inputs(w) { rows * right } else { rows }
    }
}

impl Block {
    fn visit(&self, w: f64, mut visit: impl FnMut(usize, usize, C64)) {
        let (system, (rows, columns)) = (self.response.as_ref().map(|system| system.matrix(w)), self.shape);
        if let Some(matrix) = system.as_ref().filter(|matrix| matrix.len() != 1) {
            return (0..rows).for_each(|i| (0..columns).for_each(|k| visit(i, k, matrix[(i, k)])));
        }
        let diagonal = |k: usize| match &self.weight {
            Weight::Diagonal(functions) => functions[k % functions.len()].at(self.time.point(w)),
            _ => system.as_ref().map_or(C64::ONE, |scalar| scalar[0]),
        };
        (0..columns).for_each(|k| visit(k, k, diagonal(k)));
    }
}

/// The blocks at `w`, along a diagonal.
fn joined(blocks: &[Block], w: f64) -> CMat {
    let (rows, columns) = blocks.iter().fold((0, 0), |sum, own| (sum.0 + own.shape.0, sum.1 + own.shape.1));
    let (mut matrix, mut top, mut left) = (CMat::zeros(rows, columns), 0, 0);
    for block in blocks {
        block.visit(w, |i, k, value| matrix[(top + i, left + k)] = value);
        (top, left) = (top + block.shape.0, left + block.shape.1);
    }
    matrix
}
