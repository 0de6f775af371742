//! The map from the search's parameters x to the blocks' variables, and on to the augmented gain. A variable is a
//! parameter itself, unless it is fixed, follows from others, or is searched by its logarithm.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::{Gain, GainBound, Tunables, Variable};
use crate::eigopt::Bounds;
use crate::linalg::{CMat, Mat, block_diagonal, complex};
use crate::lti::{Controller, DensePlant, Scales, Sizes};
use crate::{Error, Result};

const MAX_PARAMETERS: usize = 5000;
/// Each pole of an idle controller is faster than the last by this share of the first, so that none is multiple.
const IDLE_POLE_SPACING: f64 = 0.37;
/// An idle Tf, as a share of the loop's time constant.
const IDLE_TF: f64 = 0.1;

/// A variable, or its logarithm, as an affine function of the parameters.
#[derive(Clone)]
pub(super) struct Affine {
    pub offset: f64,
    pub terms: Vec<(usize, f64)>,
    pub is_logarithm: bool,
}

impl Affine {
    pub fn at(&self, x: &[f64]) -> f64 {
        self.terms.iter().fold(self.offset, |sum, (i, weight)| sum + weight * x[*i])
    }
}

#[derive(Clone)]
pub(crate) struct Parameters {
    pub tunables: Arc<Tunables>,
    /// The variable that each parameter stands for.
    pub free: Vec<Variable>,
    pub bounds: Bounds,
    /// One for each variable.
    pub(super) formulas: Vec<Affine>,
    /// The bounds of variables that follow from others.
    pub(super) dependent_bounds: Vec<(usize, f64, f64)>,
    /// The D22 of a loop shift. The blocks then make the gain for the plant without it.
    pub(super) shift: Option<Mat>,
    pub bound: GainBound,
}

impl Parameters {
    /// A parameter for each variable that is not fixed.
    pub fn new(tunables: Arc<Tunables>, scales: &Scales, bound: GainBound) -> Result<Self> {
        let (mut free, mut formulas, mut bounds) = (Vec::new(), Vec::new(), Bounds::none(0));
        for &variable in &tunables.variables {
            let (low, high) = tunables.range(variable, scales, bound)?;
            if let Some(offset) = tunables.structure.fixed_value(variable) {
                formulas.push(Affine { offset, terms: Vec::new(), is_logarithm: false });
                continue;
            }
            let is_logarithm = variable.is_time_constant();
            formulas.push(Affine { offset: 0.0, terms: vec![(free.len(), 1.0)], is_logarithm });
            free.push(variable);
            bounds.lower.push(low);
            bounds.upper.push(high);
        }
        let cure = "lower the order, or give a pattern";
        Error::check_limit("the number of free entries", free.len(), MAX_PARAMETERS, cure)?;
        Ok(Self { tunables, free, bounds, formulas, dependent_bounds: Vec::new(), shift: None, bound })
    }

    /// The value of each variable.
    pub(super) fn values(&self, x: &[f64]) -> Vec<f64> {
        let value = |formula: &Affine| if formula.is_logarithm { formula.at(x).exp() } else { formula.at(x) };
        self.formulas.iter().map(value).collect()
    }

    /// Takes the parameters to be those of the gain `(I − K D22)⁻¹ K`, in which the loop's feedthrough is affine.
    /// That keeps no pattern, so every entry must be free.
    pub fn shift_loop(&mut self, d22: &Mat) {
        self.shift = Some(d22.clone());
    }

    /// The loop shift's D22, augmented for a controller of this order.
    pub(super) fn augmented_shift(&self, order: usize) -> Option<Mat> {
        self.shift.as_ref().map(|d22| block_diagonal(&Mat::zeros(order, order), d22))
    }

    /// Whether the entries that depend on others keep their bounds.
    pub fn admits(&self, x: &[f64]) -> bool {
        let is_inside =
            |&(at, low, high): &(usize, f64, f64)| (low..=high).contains(&self.formulas[at].at(x));
        // Under a loop shift, the gain's entries are not the parameters.
        let keeps_bound = match (self.bound, &self.shift) {
            (GainBound::Given(bound), Some(_)) => self.gain(x).iter().all(|entry| entry.abs() <= bound),
            _ => true,
        };
        keeps_bound && self.dependent_bounds.iter().all(is_inside)
    }

    /// The gain that acts on y itself, whatever the sign of the feedback. It is NaN if there is none.
    pub fn gain(&self, x: &[f64]) -> Mat {
        let gain = self.tunables.gain(&self.values(x));
        let Some(shift) = self.augmented_shift(self.tunables.order) else { return gain };
        DensePlant::gain_without(&-shift, &gain).unwrap_or_else(|_| gain * f64::NAN)
    }

    /// The chain rule: from a row for each entry of the gain, column by column, to a row for each parameter.
    pub fn pull_back(&self, x: &[f64], slopes: &CMat) -> CMat {
        let (values, rows) = (self.values(x), self.tunables.gain_shape().0);
        let shifted =
            self.augmented_shift(self.tunables.order).map(|d22| through_shift(&self.gain(x), &d22, slopes));
        let (slopes, mut out) = (shifted.as_ref().unwrap_or(slopes), CMat::zeros(x.len(), slopes.ncols()));
        let mut add = |(row, column), variable: usize, slope: f64| {
            let Affine { terms, is_logarithm, .. } = &self.formulas[variable];
            let slope = if *is_logarithm { slope * values[variable] } else { slope };
            for (i, rate) in terms {
                (0..slopes.ncols())
                    .for_each(|j| out[(*i, j)] += slopes[(row + rows * column, j)] * (slope * rate));
            }
        };
        self.tunables.blocks.iter().for_each(|block| block.differentiate(&values, &mut add));
        out
    }

    pub fn controller(&self, x: &[f64]) -> Controller {
        self.tunables.controller(&self.gain(x), &self.values(x))
    }

    /// The parameter in each entry of the general part's augmented gain, if each has one.
    pub fn entries(&self) -> Option<DMatrix<usize>> {
        let ((rows, columns), order) = (self.tunables.gain_shape(), self.tunables.order);
        let k = self.tunables.structure.general_order();
        let mut entries = DMatrix::from_element(rows - order + k, columns - order + k, usize::MAX);
        for (at, variable) in self.free.iter().enumerate() {
            let place = match *variable {
                Variable::A(i, j) => (i, j),
                Variable::B(i, j) => (i, k + j),
                Variable::C(i, j) => (k + i, j),
                Variable::Named(Gain::D, i, j) => (k + i, k + j),
                Variable::Named(..) => continue,
            };
            entries[place] = at;
        }
        (!entries.iter().any(|at| *at == usize::MAX)).then_some(entries)
    }

    /// The usual size of each parameter, for a loop whose dynamics lie near `sizes.frequency`.
    pub fn sizes(&self, sizes: &Sizes) -> Vec<f64> {
        self.free.iter().map(|variable| self.tunables.size(*variable, sizes)).collect()
    }

    /// The parameters of a controller that does nothing, with its own poles at `frequency`.
    pub fn idle(&self, frequency: f64) -> Vec<f64> {
        let value = |variable: &Variable| match *variable {
            Variable::A(i, j) if i == j => {
                self.tunables.time.growth_at_decay(frequency * (1.0 + IDLE_POLE_SPACING * i as f64))
            }
            Variable::Named(Gain::Tf, ..) => (IDLE_TF / frequency).ln(),
            _ => 0.0,
        };
        self.free.iter().map(value).collect()
    }
}

/// From slopes in K to slopes in the shifted gain, a change of which moves K by `(I − K D22) · change · (I − D22 K)`.
fn through_shift(gain: &Mat, d22: &Mat, slopes: &CMat) -> CMat {
    let (u, y) = gain.shape();
    let [left, right] =
        [Mat::identity(u, u) - gain * d22, Mat::identity(y, y) - d22 * gain].map(|m| complex(&m.transpose()));
    let mut shifted = slopes.clone();
    for mut column in shifted.column_iter_mut() {
        let pulled = &left * CMat::from_column_slice(u, y, column.as_slice()) * &right;
        column.copy_from_slice(pulled.as_slice());
    }
    shifted
}
