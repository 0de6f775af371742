//! The map from free parameters to the augmented gain `[[Ak, Bk], [Ck, Dk]]`: the one mechanism behind
//! orders, patterns, fixed entries, integral action and PID. It is affine, but for a free Tf and a loop shift.

use nalgebra::DMatrix;

use super::{Gain, Sizes};
use crate::eigopt::Bounds;
use crate::linalg::{CMat, Mat, block_diagonal, complex};
use crate::lti::{Controller, DensePlant, Feedback, Pid, Section, Time};

/// What a parameter is, with its place in its own matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    /// An entry of the general part's A, B or C.
    A(usize, usize),
    B(usize, usize),
    C(usize, usize),
    /// An entry of D, Kp, Ki or Kd. The parameter for Tf is its logarithm.
    Named(Gain, usize, usize),
}

impl std::fmt::Display for Slot {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (name, i, j) = match *self {
            Self::A(i, j) => ("A".into(), i, j),
            Self::B(i, j) => ("B".into(), i, j),
            Self::C(i, j) => ("C".into(), i, j),
            Self::Named(Gain::Tf, ..) => return write!(f, "Tf"),
            Self::Named(gain, i, j) => (format!("{gain:?}"), i, j),
        };
        write!(f, "{name}({}, {})", i + 1, j + 1)
    }
}

impl Slot {
    pub fn is_filter(self) -> bool {
        matches!(self, Self::Named(Gain::Tf, ..))
    }
}

/// The part of a term that depends on Tf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Factor {
    One,
    Pole,
    Input,
    Output,
    Direct,
}

/// `weight · factor · (a slot's value, or 1)`, added to one entry of the gain.
#[derive(Clone, Copy, Debug)]
pub(super) struct Summand {
    pub entry: (usize, usize),
    pub weight: f64,
    pub factor: Factor,
    pub slot: Option<usize>,
}

/// A slot's value, as an affine function of the free parameters.
#[derive(Clone, Debug)]
pub(super) struct Affine {
    pub offset: f64,
    pub terms: Vec<(usize, f64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Parameters {
    /// The controller's states: the general ones, then the integrators, then the derivative's filters.
    pub order: usize,
    pub general_order: usize,
    /// The plant's inputs and outputs.
    pub shape: (usize, usize),
    pub time: Time,
    pub feedback: Feedback,
    /// The slot that each free parameter fills.
    pub free: Vec<Slot>,
    pub bounds: Bounds,
    pub(super) slots: Vec<(Slot, Affine)>,
    /// The bounds of slots that depend on other slots.
    pub(super) dependent_bounds: Vec<(usize, f64, f64)>,
    pub(super) summands: Vec<Summand>,
    pub(super) is_pid: bool,
    /// The augmented D22 of a loop shift. The slots then make the gain for the plant without it.
    pub(super) shift: Option<Mat>,
    /// The user's bound on the gain's entries, which under a loop shift are not the parameters.
    pub(super) largest_entry: f64,
}

impl Affine {
    pub fn at(&self, x: &[f64]) -> f64 {
        self.terms.iter().fold(self.offset, |sum, (i, weight)| sum + weight * x[*i])
    }
}

impl Parameters {
    pub fn gain_shape(&self) -> (usize, usize) {
        (self.order + self.shape.0, self.order + self.shape.1)
    }

    fn filter(&self) -> Option<&Affine> {
        self.slots.last().filter(|(slot, _)| slot.is_filter()).map(|slot| &slot.1)
    }

    /// The index of a free Tf.
    pub fn free_filter(&self) -> Option<usize> {
        self.filter()?.terms.first().map(|term| term.0)
    }

    fn tf(&self, x: &[f64]) -> Option<f64> {
        self.filter().map(|filter| if filter.terms.is_empty() { filter.offset } else { filter.at(x).exp() })
    }

    /// Each factor, and its derivative with respect to ln Tf, in the order of [`Factor`].
    pub(super) fn factors(&self, tf: Option<f64>) -> [(f64, f64); 5] {
        let Some(tf) = tf else { return [(1.0, 0.0); 5] };
        let Section { pole, input, output, direct } = Section::derivative(self.time, tf);
        let drift = self.time.dt().map_or(-pole, |dt| pole * dt / tf);
        [(1.0, 0.0), (pole, drift), (input, -drift), (output, -output), (direct, -direct)]
    }

    /// Takes the parameters to be those of the gain `(I − K D22)⁻¹ K`, in which the loop's feedthrough is affine.
    /// That keeps no pattern, so every entry must be free.
    pub fn shift_loop(&mut self, d22: &Mat) {
        self.shift = Some(block_diagonal(&Mat::zeros(self.order, self.order), d22));
    }

    /// Whether a loop shift accounts for this D22.
    pub(super) fn absorbs(&self, d22: &Mat) -> bool {
        self.shift.as_ref().is_some_and(|shift| shift.view_range(self.order.., self.order..) == *d22)
    }

    /// Whether the entries that depend on others keep their bounds.
    pub fn admits(&self, x: &[f64]) -> bool {
        let is_inside =
            |&(slot, low, high): &(usize, f64, f64)| (low..=high).contains(&self.slots[slot].1.at(x));
        self.dependent_bounds.iter().all(is_inside)
            && (self.shift.is_none() || self.gain(x).iter().all(|entry| entry.abs() <= self.largest_entry))
    }

    /// Writes the gain that acts on y itself, whatever the sign of the feedback. It is NaN if there is none.
    pub fn write_gain(&self, x: &[f64], gain: &mut Mat) {
        let factors = self.factors(self.tf(x));
        gain.fill(0.0);
        for Summand { entry, weight, factor, slot } in &self.summands {
            gain[*entry] +=
                weight * factors[*factor as usize].0 * slot.map_or(1.0, |slot| self.slots[slot].1.at(x));
        }
        if let Some(shift) = &self.shift {
            *gain = DensePlant::gain_without(&-shift, gain).unwrap_or_else(|_| &*gain * f64::NAN);
        }
    }

    pub fn gain(&self, x: &[f64]) -> Mat {
        let (rows, cols) = self.gain_shape();
        let mut gain = Mat::zeros(rows, cols);
        self.write_gain(x, &mut gain);
        gain
    }

    /// The chain rule: from a row for each entry of the gain, column by column, to a row for each parameter.
    pub fn pull_back(&self, x: &[f64], slopes: &CMat) -> CMat {
        let (factors, rows, filter) = (self.factors(self.tf(x)), self.gain_shape().0, self.free_filter());
        let shifted = self.shift.as_ref().map(|shift| through_shift(&self.gain(x), shift, slopes));
        let (slopes, mut out) = (shifted.as_ref().unwrap_or(slopes), CMat::zeros(x.len(), slopes.ncols()));
        for Summand { entry, weight, factor, slot } in &self.summands {
            let (value, drift) = factors[*factor as usize];
            let mut add = |i: usize, rate: f64| {
                (0..slopes.ncols()).for_each(|j| out[(i, j)] += slopes[(entry.0 + rows * entry.1, j)] * rate);
            };
            let slot = slot.map(|slot| &self.slots[slot].1);
            slot.iter().flat_map(|slot| &slot.terms).for_each(|(i, rate)| add(*i, weight * value * rate));
            if let Some(filter) = filter {
                add(filter, weight * drift * slot.map_or(1.0, |slot| slot.at(x)));
            }
        }
        out
    }

    fn named(&self, x: &[f64], name: Gain) -> Mat {
        let mut matrix = DMatrix::zeros(self.shape.0, self.shape.1);
        for (slot, value) in &self.slots {
            if let Slot::Named(gain, i, j) = *slot
                && gain == name
            {
                matrix[(i, j)] = value.at(x);
            }
        }
        matrix
    }

    pub fn controller(&self, x: &[f64]) -> Controller {
        let mut controller = Controller::from_gain(&self.gain(x), self.order, self.time, self.feedback);
        let [kp, ki, kd] = [Gain::Kp, Gain::Ki, Gain::Kd].map(|name| self.named(x, name));
        controller.pid = self.is_pid.then(|| Pid { kp, ki, kd, tf: self.tf(x) });
        controller
    }

    /// The usual size of each parameter, for a loop whose dynamics lie near `sizes.frequency`.
    pub fn sizes(&self, sizes: &Sizes) -> Vec<f64> {
        self.free.iter().map(|slot| self.size(*slot, sizes)).collect()
    }

    pub(super) fn size(&self, slot: Slot, sizes: &Sizes) -> f64 {
        let frequency = sizes.frequency;
        let rate = self.time.dt().map_or(frequency, |dt| (frequency * dt).min(1.0));
        match slot {
            Slot::A(..) => rate,
            Slot::B(_, j) => rate.sqrt() * sizes.outputs[j],
            Slot::C(i, _) => rate.sqrt() * sizes.inputs[i],
            Slot::Named(Gain::Tf, ..) => 3.0,
            Slot::Named(Gain::Ki, i, j) => sizes.inputs[i] * sizes.outputs[j] * frequency,
            Slot::Named(Gain::Kd, i, j) => sizes.inputs[i] * sizes.outputs[j] / frequency,
            Slot::Named(_, i, j) => sizes.inputs[i] * sizes.outputs[j],
        }
    }

    /// The parameters of a controller that does nothing, with its own poles at `frequency`.
    pub fn idle(&self, frequency: f64) -> Vec<f64> {
        let value = |slot: &Slot| match *slot {
            Slot::A(i, j) if i == j => {
                let rate = frequency * (1.0 + 0.37 * i as f64);
                self.time.dt().map_or(-rate, |dt| (-rate * dt).exp())
            }
            Slot::Named(Gain::Tf, ..) => (0.1 / frequency).ln(),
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
