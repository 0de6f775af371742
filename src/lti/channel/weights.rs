//! A channel's weights at any frequency.

use super::terms::{Channel, Weight};
use super::weighting::weight_roots;
use crate::linalg::{C64, CMat};
use crate::lti::{Evaluator, Time};
use crate::{Error, Result};

/// The block-diagonal matrix of a channel's weights.
pub(crate) struct Weights {
    /// Each term's weight, the response of one that is a system, and the number of rows of its map.
    terms: Vec<(Weight, Option<Evaluator>, usize)>,
    time: Time,
    /// The rows after weighting, and before it.
    shape: (usize, usize),
    /// The roots that shape them, as continuous ones.
    pub roots: Vec<C64>,
}

impl Weights {
    /// `heights` are the numbers of rows of the channel's maps, and `time` is that of the weights.
    pub fn new(channel: &Channel, heights: &[usize], time: Time) -> Result<Self> {
        let (mut terms, mut rows) = (Vec::new(), 0);
        for (term, &height) in channel.terms.iter().zip(heights) {
            let refusal =
                |problem| Error::invalid(format!("the weight on {}", channel.term_name(term)), problem);
            rows += term.weight.height(height, time).map_err(refusal)?;
            let response =
                if let Weight::System(system) = &term.weight { Some(Evaluator::new(system)) } else { None };
            terms.push((term.weight.clone(), response, height));
        }
        let roots = weight_roots(channel, time)?.into_iter().map(|root| time.continuous_pole(root)).collect();
        Ok(Self { terms, time, shape: (rows, heights.iter().sum()), roots })
    }

    /// Whether no weight depends on the frequency.
    pub fn are_constant(&self) -> bool {
        self.terms.iter().all(|(weight, ..)| weight.is_constant())
    }

    /// Visits the row, the column and the value at `w` of each entry of a term's weight, and counts its rows.
    pub(super) fn visit(&self, term: usize, w: f64, mut visit: impl FnMut(usize, usize, C64)) -> usize {
        let (weight, response, columns) = &self.terms[term];
        let system = response.as_ref().map(|system| system.matrix(w));
        if let Some(matrix) = system.as_ref().filter(|matrix| matrix.len() != 1) {
            (0..matrix.nrows()).for_each(|i| (0..*columns).for_each(|k| visit(i, k, matrix[(i, k)])));
            return matrix.nrows();
        }
        let diagonal = |k: usize| match weight {
            Weight::Diagonal(functions) => functions[k % functions.len()].at(self.time.point(w)),
            _ => system.as_ref().map_or(C64::ONE, |scalar| scalar[0]),
        };
        (0..*columns).for_each(|k| visit(k, k, diagonal(k)));
        *columns
    }

    pub fn at(&self, w: f64) -> CMat {
        let (mut matrix, mut top, mut left) = (CMat::zeros(self.shape.0, self.shape.1), 0, 0);
        for (term, (.., columns)) in self.terms.iter().enumerate() {
            top += self.visit(term, w, |i, k, value| matrix[(top + i, left + k)] = value);
            left += columns;
        }
        matrix
    }

    /// The weighted `response` of the stacked maps at `w`.
    pub fn times(&self, w: f64, response: CMat) -> CMat {
        if self.terms.iter().all(|term| term.0 == Weight::One) { response } else { self.at(w) * response }
    }
}
