//! What a weighted channel passes at infinite frequency, which must be zero for a continuous H2 norm to be finite.

use super::Parameters;
use crate::Result;
use crate::linalg::{Mat, block_diagonal, least_squares, mul, norm_max, power_of_two, svd};
use crate::lti::channel::{Channel, Selection, Weight, stacked_maps};
use crate::lti::{DensePlant, Plant, without_rounding};

/// Singular values under this share of the largest count as zero, once rows and columns are scaled alike.
const RANK: f64 = 1e-12;

/// `constant + left · (I − K D22)⁻¹ K · right`, for the controller's own feedthrough K. The weights are proper.
pub(crate) struct Feedthrough {
    pub constant: Mat,
    left: Mat,
    right: Mat,
    d22: Mat,
}

/// What a linear condition on K says about a feedthrough.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cancellation {
    /// No controller of the structure makes it zero.
    Impossible,
    /// The condition is more than is needed, and no controller of the structure meets it.
    NoneFound,
    /// The controllers that are left make it zero, but others may do so too.
    Restricted,
    /// Exactly those that make it zero are left.
    Exact,
}

impl Cancellation {
    /// What is known once a `further` condition has been imposed too.
    fn and(self, further: Self) -> Self {
        match (self, further) {
            (Self::Exact, known) | (known @ (Self::Impossible | Self::NoneFound), _) => known,
            (Self::Restricted, Self::Exact | Self::Restricted) => Self::Restricted,
            (Self::Restricted, _) => Self::NoneFound,
        }
    }
}

impl Feedthrough {
    pub fn new(plant: &Plant, channel: &Channel) -> Result<Self> {
        let selection = Selection::new(plant, channel)?;
        let DensePlant { d11, d12, d21, d22, .. } = stacked_maps(plant, channel, &selection);
        let each = channel
            .terms
            .iter()
            .zip(&selection.rows)
            .map(|(term, rows)| at_infinity(&term.weight, rows.len()));
        let weights = each.fold(Mat::zeros(0, 0), |all, weight| block_diagonal(&all, &weight));
        Ok(Self { constant: &weights * d11, left: weights * d12, right: d21, d22 })
    }

    /// `found` without what rounding leaves where its terms cancel, under `u = gain · y`.
    pub fn without_rounding(&self, found: &Mat, gain: &Mat) -> Result<Mat> {
        let Self { constant, left, right, d22 } = self;
        let effective = DensePlant::gain_without(d22, gain)?;
        Ok(without_rounding(found, &DensePlant::d_sizes([constant, left, right, d22], gain, &effective)))
    }

    /// Restricts `parameters` to controllers that make it zero.
    ///
    /// With D22 the condition is linear in K only if it fixes all of u for each w, as `u = U w`, since it then
    /// reads `K (right + D22 U) = U`; or if its transpose does. Otherwise one such U is chosen.
    pub fn cancel(&self, parameters: &mut Parameters) -> Result<Cancellation> {
        let Self { constant, left, right, d22 } = self;
        let verdict = |is_exact, is_met| match (is_exact, is_met) {
            (true, true) => Cancellation::Exact,
            (true, false) => Cancellation::Impossible,
            (false, true) => Cancellation::Restricted,
            (false, false) => Cancellation::NoneFound,
        };
        if norm_max(d22) == 0.0 || parameters.shift.as_ref() == Some(d22) {
            return Ok(verdict(true, parameters.require_zero_feedthrough(constant, left, right)));
        }
        let (inverse_left, left_rank) = generalized_inverse(left)?;
        let (inverse_right, right_rank) = generalized_inverse(right)?;
        let product = |a: &Mat, b: &Mat| without_rounding(&mul(a, b), &(a.abs() * b.abs()));
        let sum = |a: &Mat, b: &Mat, c: &Mat| without_rounding(&(a + b * c), &(a.abs() + b.abs() * c.abs()));
        let gain = -product(&product(&inverse_left, constant), &inverse_right);
        let (input, output) = (product(&gain, right), product(left, &gain));
        let rest = constant + left * &input;
        if norm_max(&without_rounding(&rest, &(1e3 * (constant.abs() + left.abs() * input.abs())))) > 0.0 {
            return Ok(Cancellation::Impossible);
        }
        let ((u, y), identity) = (gain.shape(), |size| Mat::identity(size, size));
        let (conditions, is_met) = if u * right_rank <= left_rank * y {
            (
                u * right_rank,
                parameters.require_zero_feedthrough(&-&input, &identity(u), &sum(right, d22, &input)),
            )
        } else {
            (
                left_rank * y,
                parameters.require_zero_feedthrough(&-&output, &sum(left, &output, d22), &identity(y)),
            )
        };
        Ok(verdict(conditions == left_rank * right_rank, is_met))
    }
}

impl Parameters {
    /// Keeps only the controllers that make all these feedthroughs zero.
    pub fn cancel_feedthroughs(&mut self, all: &[Feedthrough]) -> Result<Cancellation> {
        let cancel = |parameters: &mut Self| {
            all.iter().try_fold(Cancellation::Exact, |so_far, next| Ok(so_far.and(next.cancel(parameters)?)))
        };
        let Some(first) = all.first().filter(|first| norm_max(&first.d22) > 0.0) else { return cancel(self) };
        let (unrestricted, direct) = (self.clone(), cancel(self)?);
        let can_shift =
            self.tunables.structure.is_unconstrained() && all.iter().all(|other| other.d22 == first.d22);
        if !can_shift || matches!(direct, Cancellation::Exact | Cancellation::Impossible) {
            return Ok(direct);
        }
        *self = unrestricted;
        self.shift_loop(&first.d22);
        cancel(self)
    }

    /// Imposes `constant + left · K · right = 0` on the controller's own feedthrough K.
    fn require_zero_feedthrough(&mut self, constant: &Mat, left: &Mat, right: &Mat) -> bool {
        let left = block_diagonal(&Mat::zeros(0, self.tunables.order), left);
        self.require_zero(constant, &left, &block_diagonal(&Mat::zeros(self.tunables.order, 0), right))
    }
}

/// An X with `m X m = m`, and the rank of m, which the units of its rows and columns do not decide.
fn generalized_inverse(m: &Mat) -> Result<(Mat, usize)> {
    let rows: Vec<_> = m.row_iter().map(|row| power_of_two(row.amax())).collect();
    let scaled = m.map_with_location(|i, _, entry| entry / rows[i]);
    let columns: Vec<_> = scaled.column_iter().map(|column| power_of_two(column.amax())).collect();
    let scaled = scaled.map_with_location(|_, j, entry| entry / columns[j]);
    let values = svd(&scaled, false)?.values;
    let inverse = least_squares(&scaled, &Mat::identity(m.nrows(), m.nrows()), RANK)?;
    let noise = 1e-14 * norm_max(&inverse);
    let unscaled =
        |i: usize, j: usize, entry: f64| if entry.abs() > noise { entry / columns[i] / rows[j] } else { 0.0 };
    Ok((
        inverse.map_with_location(unscaled),
        values.iter().filter(|value| **value > RANK * values[0]).count(),
    ))
}

/// A weight's value at infinite frequency. An improper one counts as its leading coefficient.
fn at_infinity(weight: &Weight, rows: usize) -> Mat {
    match weight {
        Weight::One => Mat::identity(rows, rows),
        Weight::System(system) if system.d.len() == 1 => Mat::identity(rows, rows) * system.d[0],
        Weight::System(system) => system.d.clone(),
        Weight::Diagonal(list) => Mat::from_fn(rows, rows, |i, j| {
            let function = &list[i % list.len()];
            f64::from(i == j && function.zeros.len() >= function.poles.len()) * function.gain
        }),
    }
}
