//! Maps of a loop under weights, as one stable system.

use super::{CANCELLED, Controller, DensePlant, Map, StateSpace};
use crate::linalg::{self, Mat, blocks, part};
use crate::{Breakdown, Result};

/// The share by which inverting a matrix in floating point acts as a change of each of its entries.
const INVERSION: f64 = 1e-14;

/// The part of a weight that needs no state: `Π (s − zero) / sⁱ`, with `z − 1` for `s` in the denominator.
#[derive(Clone, Debug)]
pub(crate) struct RowFactor {
    /// The map that the row belongs to.
    pub map: Map,
    /// The poles at the origin, each of which the row must cancel.
    pub integrators: usize,
    /// The excess zeros, for each of which the row must roll off.
    pub zeros: Vec<f64>,
}

/// The weights on the inputs of some maps.
#[derive(Clone, Debug)]
pub(crate) struct InputWeights {
    /// A factor for each w, which acts on its column as a row's does on the row.
    pub factors: Vec<RowFactor>,
    /// The rest, which drives w.
    pub weights: StateSpace,
}

/// A weighted channel before its loop is closed. It holds the plant's and the weights' numbers, with no rounding.
#[derive(Clone, Debug)]
pub(crate) struct WeightedPlant {
    /// From w to z, its loop is the maps, stacked.
    pub maps: DensePlant,
    /// A factor for each z.
    pub factors: Vec<RowFactor>,
    /// The rest of the weights, which z drives.
    pub weights: StateSpace,
    /// The weights on w, if there are any.
    pub inputs: Option<InputWeights>,
    /// A map whose weight has states at the origin there, if one has.
    pub integrating: Option<Map>,
}

/// Why a weighted map is unbounded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unbounded {
    /// The map does not cancel its weight's pole at the origin.
    AtOrigin(Map),
    /// The product is improper.
    AtInfinity(Map),
}

/// A weighted channel under a controller.
#[derive(Clone, Debug)]
pub(crate) struct WeightedLoop {
    pub plant: WeightedPlant,
    /// In floating point. Its states are those of the weights, the plant, the controller and the weights on w, less
    /// any dropped ones.
    pub system: StateSpace,
    /// The states that are kept when those at the origin which no input reaches are dropped.
    pub reached: Vec<usize>,
    /// Of these, the ones that are kept when those which no output shows are dropped too.
    pub shown: Vec<usize>,
}

impl WeightedLoop {
    pub fn if_stable(self) -> Option<Self> {
        self.system.is_stable().unwrap_or(false).then_some(self)
    }
}

impl WeightedPlant {
    /// The weighted loop. It is stable if the loop is.
    pub fn close(self, controller: &Controller) -> Result<Result<WeightedLoop, Unbounded>> {
        let whole = match self.weigh(self.maps.close_with(controller)?)? {
            Ok(whole) => whole,
            Err(why) => return Ok(Err(why)),
        };
        let Some(map) = self.integrating else {
            let all: Vec<_> = (0..whole.order()).collect();
            return Ok(Ok(WeightedLoop { plant: self, system: whole, reached: all.clone(), shown: all }));
        };
        let (system, reached) = whole.reached_part()?;
        let (dual, shown) = system.transposed().reached_part()?;
        let system = dual.transposed();
        Ok(match system.split_origin(&system.poles()?).1 {
            0 => Ok(WeightedLoop { plant: self, system, reached, shown }),
            _ => Err(Unbounded::AtOrigin(map)),
        })
    }

    /// Each side's factors come after the other side's states, whose zeros may be what cancels them.
    fn weigh(&self, mut maps: StateSpace) -> Result<Result<StateSpace, Unbounded>> {
        if let Some(inputs) = &self.inputs {
            maps = inputs.weights.then(&maps);
        }
        let whole = maps.under(&self.factors)?.map(|rows| rows.then(&self.weights));
        Ok(match (whole, &self.inputs) {
            (Ok(whole), Some(inputs)) => {
                whole.transposed().under(&inputs.factors)?.map(|dual| dual.transposed())
            }
            (whole, _) => whole,
        })
    }
}

impl StateSpace {
    /// The system with each row multiplied by its factor.
    fn under(mut self, factors: &[RowFactor]) -> Result<Result<Self, Unbounded>> {
        for (row, factor) in factors.iter().enumerate() {
            if let Err(why) = factor.apply(&mut self, row)? {
                return Ok(Err(why));
            }
        }
        Ok(Ok(self))
    }

    /// The system without the states at the origin that no input reaches, and the states that it keeps.
    fn reached_part(&self) -> Result<(Self, Vec<usize>)> {
        let (n, (outputs, inputs)) = (self.order(), self.d.shape());
        // As further outputs, the old states tell which of them the new ones are.
        let (c, d) =
            (blocks(&[&[&self.c], &[&Mat::identity(n, n)]]), self.d.clone().insert_rows(outputs, n, 0.0));
        let tagged = Self { c, d, ..self.clone() }.without_hidden(&[self.time.boundary().into()])?;
        let (order, mut kept) = (tagged.order(), Vec::new());
        for state in 0..n {
            let row = tagged.c.row(outputs + state);
            if kept.len() < order
                && row.iter().enumerate().all(|(k, entry)| *entry == f64::from(k == kept.len()))
            {
                kept.push(state);
            }
        }
        let (c, d) = (part(&tagged.c, (0, 0), (outputs, order)), part(&tagged.d, (0, 0), (outputs, inputs)));
        Ok((Self { c, d, ..tagged }, kept))
    }
}

impl RowFactor {
    /// Multiplies one row of `maps`, which keeps its states.
    fn apply(&self, maps: &mut StateSpace, row: usize) -> Result<Result<(), Unbounded>> {
        if self.integrators + self.zeros.len() == 0 {
            return Ok(Ok(()));
        }
        let (n, inputs) = (maps.order(), (0..maps.inputs()).collect::<Vec<_>>());
        let (StateSpace { a, b, mut c, mut d, time }, scale) = maps.select(&[row], &inputs).balanced();
        let shifted = |root: f64| &a - Mat::identity(n, n) * root;
        let lengths = Mat::from_fn(1, b.ncols(), |_, j| b.column(j).norm());
        for _ in 0..self.integrators {
            // If M(0) = 0, then M(s)/s = c A⁻¹ (sI − A)⁻¹ B.
            let a = shifted(time.boundary());
            let inverse = linalg::inverse(&a).ok_or(Breakdown("the closed loop's gain at zero frequency"))?;
            let (integral, steady) = (&c * &inverse, inverse * &b);
            // The residual takes out the error of the inverse, which is not small entry by entry.
            let gains = &d - &integral * &b - (&c - &integral * &a) * &steady;
            c = integral;
            let rounding = &lengths * (CANCELLED * c.norm()) + c.abs() * a.abs() * steady.abs() * INVERSION;
            if !gains.iter().zip(&rounding).all(|(gain, rounding)| gain.abs() <= *rounding) {
                return Ok(Err(Unbounded::AtOrigin(self.map)));
            }
            d.fill(0.0);
        }
        for &zero in &self.zeros {
            if linalg::norm_max(&d) > 0.0 {
                return Ok(Err(Unbounded::AtInfinity(self.map)));
            }
            // If D = 0, then (s − zero) M(s) = c B + c (A − zero·I) (sI − A)⁻¹ B.
            d = super::without_rounding(&(&c * &b), &(&lengths * c.norm()));
            c *= shifted(zero);
        }
        maps.c.row_mut(row).copy_from(&c.map_with_location(|_, j, value| value / scale[j]));
        maps.d.row_mut(row).copy_from(&d);
        Ok(Ok(()))
    }
}
