//! The usual size of each variable, and the range in which it is searched.

use super::{Gain, Tunables, Variable};
use crate::lti::{Scales, Sizes};
use crate::{Error, Result};

/// An entry that the user has bounded on one side may go this many times as far on the other.
const BEYOND_WRITTEN: f64 = 1e3;
/// A free Tf lies between these multiples of the plants' shortest and longest time constants. In discrete time the
/// least is a share of a sample, below which the filter no longer changes.
const LEAST_TF: f64 = 1e-3;
const MOST_TF: f64 = 100.0;
const LEAST_SAMPLED_TF: f64 = 0.2;
/// Under one written bound, Tf still has this ratio to move in.
const TF_SPAN: f64 = 100.0;
/// The usual change of ln Tf.
const LOG_TF_SIZE: f64 = 3.0;

/// The bound on each entry of a gain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum GainBound {
    /// The user's, for all alike.
    Given(f64),
    /// `reach` times the entry's usual size, and at least `least`. It yields to a bound that the user wrote.
    Relative { reach: f64, least: f64 },
}

impl Tunables {
    /// A variable's usual size, for a loop whose dynamics lie near `sizes.frequency`.
    pub(super) fn size(&self, variable: Variable, sizes: &Sizes) -> f64 {
        let Sizes { frequency, inputs, outputs } = sizes;
        let rate = sizes.rate(self.time);
        match variable {
            Variable::A(..) => rate,
            Variable::B(_, j) => rate.sqrt() * outputs[j],
            Variable::C(i, _) => rate.sqrt() * inputs[i],
            Variable::Named(Gain::Tf, ..) => LOG_TF_SIZE,
            Variable::Named(Gain::Ki, i, j) => inputs[i] * outputs[j] * frequency,
            Variable::Named(Gain::Kd, i, j) => inputs[i] * outputs[j] / frequency,
            Variable::Named(_, i, j) => inputs[i] * outputs[j],
        }
    }

    /// The least and the greatest value of a variable's parameter. Refuses written values that leave it none.
    pub(super) fn range(&self, variable: Variable, scales: &Scales, bound: GainBound) -> Result<(f64, f64)> {
        let ((low, high), fixed) =
            (self.structure.written_bounds(variable), self.structure.fixed_value(variable));
        let range = match bound {
            _ if variable.is_time_constant() => self.log_tf_range(low, high, scales),
            GainBound::Given(bound) => (low.max(-bound), high.min(bound)),
            GainBound::Relative { reach, least } => {
                let usual = least.max(reach * self.size(variable, scales.middle()));
                (open_end(low, high, usual), open_end(high, low, usual))
            }
        };
        let beyond = (fixed.is_none() && range.0 > range.1)
            .then_some("its bounds lie beyond the bound on every gain; raise the option `max_gain`");
        match (variable, self.structure.refuse(variable).or(beyond)) {
            (Variable::Named(gain, ..), Some(problem)) => {
                Err(Error::invalid(format!("controller: {gain:?}"), problem))
            }
            _ => Ok(range),
        }
    }

    fn log_tf_range(&self, low: f64, high: f64, scales: &Scales) -> (f64, f64) {
        let (slow, fast) = scales.range();
        let shortest = self.time.dt().map_or(LEAST_TF / fast, |dt| LEAST_SAMPLED_TF * dt);
        let low = if low > 0.0 { low } else { shortest.min(high / TF_SPAN) };
        let high = if high.is_finite() { high } else { (MOST_TF / slow).max(TF_SPAN * low) };
        (low.ln(), high.ln())
    }
}

/// One end of a range: as written, or else the `usual` distance away, and well beyond the `other` end.
fn open_end(written: f64, other: f64, usual: f64) -> f64 {
    match (written.is_finite(), other.is_finite()) {
        (true, _) => written,
        (false, true) => usual.max(BEYOND_WRITTEN * other.abs()).copysign(written),
        (false, false) => usual.copysign(written),
    }
}
