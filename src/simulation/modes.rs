//! A continuous loop with limits is linear in each of its modes, in which every limited signal is low, free or high.

use super::track::LEVELS;
use crate::Result;
use crate::export::Limit;
use crate::linalg::{Mat, Vector, exponential, inverse, part};

/// A signal this near to its limit, as a share of the terms that make it, may count as on either side.
const SLACK: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Low,
    Free,
    High,
}

/// The loop while its limited signals stay on these sides. Its matrices act on the states, the inputs and 1.
pub(super) struct Mode {
    pub sides: Vec<Side>,
    rates: Mat,
    /// The last rows are the limited signals before their limits.
    pub outputs: Mat,
    /// For a step of each level, once it is needed.
    transitions: Vec<Option<Mat>>,
}

impl Mode {
    /// `joined` is `[A B; C D]` of the loop that is cut at its limits, and has so many states.
    pub fn new(joined: &Mat, order: usize, limits: &[Limit], sides: Vec<Side>) -> Result<Self> {
        let (count, (rows, columns)) = (limits.len(), joined.shape());
        let (first, known) = (rows - count, columns - count);
        // Each limited signal is its unclipped value or a constant.
        let passed = |i: usize, j: usize| if sides[i] == Side::Free { joined[(first + i, j)] } else { 0.0 };
        let level = |i: usize| [limits[i].low, 0.0, limits[i].high][sides[i] as usize];
        let given = Mat::from_fn(count, known + 1, |i, j| if j < known { passed(i, j) } else { level(i) });
        let looped = Mat::from_fn(count, count, |i, j| f64::from(i == j) - passed(i, known + j));
        let clipped =
            if count == 0 { given } else { inverse(&looped).ok_or_else(Limit::unsolvable)? * given };
        let closed = part(joined, (0, 0), (rows, known)).insert_column(known, 0.0)
            + joined.columns(known, count) * clipped;
        let (rates, outputs) = (closed.rows(0, order).into(), closed.rows(order, rows - order).into());
        Ok(Self { sides, rates, outputs, transitions: vec![None; LEVELS as usize + 1] })
    }

    /// The first limit whose signal is not on its side at this point, with the side to try next.
    pub fn misfit(&self, limits: &[Limit], point: &Vector) -> Option<(usize, Side)> {
        let first = self.outputs.nrows() - limits.len();
        limits.iter().zip(&self.sides).enumerate().find_map(|(k, (limit, side))| {
            let (value, terms) = self.output(first + k, point);
            let slack = SLACK * terms;
            let next = match side {
                Side::Free if value < limit.low - slack => Side::Low,
                Side::Free if value > limit.high + slack => Side::High,
                Side::Low if value > limit.low + slack => Side::Free,
                Side::High if value < limit.high - slack => Side::Free,
                _ => return None,
            };
            Some((k, next))
        })
    }

    /// One output at a point, and the sum of its terms' sizes.
    pub fn output(&self, row: usize, point: &Vector) -> (f64, f64) {
        let terms = point.iter().enumerate().map(|(j, value)| self.outputs[(row, j)] * value);
        terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
    }

    /// The point after the `interval`, halved `level` times, in which the inputs go straight to `inputs`.
    pub fn advanced(&mut self, point: &Vector, inputs: &Vector, interval: f64, level: u32) -> Result<Vector> {
        let (order, size) = self.rates.shape();
        let transition = match &mut self.transitions[level as usize] {
            Some(transition) => transition,
            empty => empty.insert(transition(&self.rates, interval * 0.5f64.powi(level as i32))?),
        };
        let rise = inputs - point.rows(order, inputs.len());
        let mut next = point.clone();
        let moved = transition.columns(0, size) * point + transition.columns(size, rise.len()) * rise;
        next.rows_mut(0, order).copy_from(&moved);
        next.rows_mut(order, inputs.len()).copy_from(inputs);
        Ok(next)
    }
}

/// From the states, the inputs, 1 and the inputs' rise over a step, to the states after it.
fn transition(rates: &Mat, step: f64) -> Result<Mat> {
    let (order, size) = rates.shape();
    let inputs = size - order - 1;
    let mut whole = Mat::zeros(size + inputs, size + inputs);
    whole.view_mut((0, 0), (order, size)).copy_from(&(rates * step));
    whole.view_mut((order, size), (inputs, inputs)).fill_with_identity();
    Ok(exponential(&whole)?.rows(0, order).into())
}
