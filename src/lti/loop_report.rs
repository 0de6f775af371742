//! What an engineer checks of a closed loop: its step responses, and its margins at each side of the plant.

use super::{Band, Controller, Feedback, Map, Margins, Model, Plant, Scaling, Side, StepMetrics};
use crate::Result;
use crate::linalg::CMat;

/// An output that ends within this share of its peak has returned to zero, and so has one that ends within the
/// second share of the step itself. Figures relative to such a final value would mean nothing.
const RETURNED: f64 = 1e-3;
const UNMOVED: f64 = 1e-9;

/// The margins of one loop, opened while the others stay closed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LoopMargins {
    /// Its gain and phase margins.
    pub margins: Margins,
    /// The least added delay that destabilizes it; infinite if none does, and 0 if it is unstable.
    pub delay: f64,
    /// Its balanced disk margin, `1/‖S − ½‖∞`; 0 if it is unstable.
    pub disk: f64,
}

/// The margins at one side of the plant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SideMargins {
    /// The balanced disk margin of all these loops at once, by the scaled bound on μ; 0 if unstable.
    pub disk: f64,
    /// Each loop in turn.
    pub loops: Vec<LoopMargins>,
}

/// Step responses and margins of the loop around a plant's block from u to y, with its true delays.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LoopReport {
    /// From each reference to its own output; `None` if the loop is unstable, if that output returns to zero, or if
    /// there is no reference, as under `u = K y` on a plant with w and z.
    pub step: Vec<Option<StepMetrics>>,
    /// The margins at the plant's inputs.
    pub inputs: SideMargins,
    /// The margins at the plant's outputs.
    pub outputs: SideMargins,
}

impl LoopReport {
    /// Measures the loop. It takes dense matrices, and a few eigenvalue problems of their size for each loop.
    pub fn new(plant: &Plant, controller: &Controller) -> Result<Self> {
        Self::of_model(&plant.pade_for(controller)?, controller)
    }

    /// The same for a plant whose Padé model, if it has one, already suits this loop.
    pub(crate) fn of_model(plant: &Plant, controller: &Controller) -> Result<Self> {
        super::Work::MARGINS.check(plant.inputs(), plant.outputs())?;
        let tracking = Model::map(plant, controller, Map::T)?;
        let stable = tracking.is_stable()?;
        let has_reference = plant.is_plain() || controller.feedback() == Feedback::Negative;
        let step = |k| {
            let metrics =
                if stable && has_reference { tracking.entry(k, k).step_metrics(RETURNED)? } else { None };
            Ok(metrics.filter(|metrics| metrics.final_value.abs() > UNMOVED))
        };
        let [inputs, outputs] = SideMargins::of_both_sides(plant, controller, stable)?;
        Ok(Self { step: (0..plant.outputs()).map(step).collect::<Result<_>>()?, inputs, outputs })
    }
}

impl LoopMargins {
    /// From the loop gain, and from `S − ½` if the loop is stable.
    pub(crate) fn new(gain: &Model, balanced: Option<&Model>) -> Result<Self> {
        let margins = gain.margins_to_infinity()?;
        let (delay, disk) = match balanced {
            Some(balanced) => (gain.delay_margin(&margins), 1.0 / balanced.peak()?.gain),
            None => (0.0, 0.0),
        };
        Ok(Self { margins, delay, disk })
    }
}

impl SideMargins {
    /// At the inputs, and at the outputs.
    pub(crate) fn of_both_sides(plant: &Plant, controller: &Controller, stable: bool) -> Result<[Self; 2]> {
        let inputs = Self::new(plant, controller, Side::Inputs, stable)?;
        let outputs = match (plant.inputs(), plant.outputs()) {
            (1, 1) => inputs.clone(),
            _ => Self::new(plant, controller, Side::Outputs, stable)?,
        };
        Ok([inputs, outputs])
    }

    fn new(plant: &Plant, controller: &Controller, side: Side, stable: bool) -> Result<Self> {
        let gain = Model::loop_gain(plant, controller, side)?;
        let balanced = Model::map(plant, controller, side.sensitivity())?.minus_identity(0.5);
        let single =
            |k| LoopMargins::new(&gain.with_others_closed(k)?, stable.then(|| balanced.entry(k, k)).as_ref());
        let loops = (0..gain.inputs()).map(single).collect::<Result<Vec<_>>>()?;
        let least = loops.iter().fold(f64::INFINITY, |least, single| single.disk.min(least));
        if !stable || loops.len() < 2 {
            return Ok(Self { disk: least, loops });
        }
        let bound = |m: CMat| Scaling::best(&m, 0.95 / least).norm;
        let peak = balanced.features().peak(Band::ALL, &mut |w| balanced.at(w).map_or(0.0, bound));
        Ok(Self { disk: least.min(1.0 / peak.gain), loops })
    }
}
