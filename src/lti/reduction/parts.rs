//! A dense system as the sum of a part that is kept whole and a stable part in balanced coordinates.

use super::balancing::Balancing;
use super::marginal::poles_to_keep;
use super::result::ReductionMethod;
use crate::linalg::{self, Mat, Schur, norm_max};
use crate::lti::{Band, Peak, StateSpace, pole_rounding};
use crate::{Breakdown, Result};

/// How many roundings of A the bound allows for: in the Schur form, the projection and the measurement together.
const ROUNDINGS: f64 = 16.0;

pub(super) struct Parts {
    /// The unstable and marginal poles, with no feedthrough.
    pub kept: StateSpace,
    pub stable: StateSpace,
    pub balancing: Balancing,
    /// How far rounding may move the stable part's response.
    pub rounding: f64,
}

impl Parts {
    pub fn new(system: &StateSpace) -> Result<Self> {
        let (kept, stable, schur) = separated(system)?;
        let poles = schur.t.diagonal();
        let [reached, seen] =
            linalg::gramian_factors(&schur, &stable.b, &stable.c, stable.time.is_discrete());
        // A change E of A changes the response by C (sI − A)⁻¹ E (sI − A)⁻¹ B. Each of those two factors peaks at
        // about its Gramian factor's norm over the square root of the slowest pole's distance from the boundary.
        let depth = stable.time.boundary() - stable.time.abscissa(poles.as_slice());
        let size = norm_max(&system.balanced().0.a).max(poles.camax()).max(stable.time.boundary());
        let moved = pole_rounding(size) / depth * reached.norm() * seen.norm();
        let rounding = ROUNDINGS * (moved + f64::EPSILON * stable.d.norm());
        Ok(Self { balancing: Balancing::from_factors(&stable, &reached, &seen)?, kept, stable, rounding })
    }

    /// The stable part with this many states. `None` if that is not stable, as it may not be where the cut falls
    /// between equal values or among those at the level of rounding.
    pub fn reduced(&self, order: usize, method: ReductionMethod) -> Result<Option<StateSpace>> {
        let reduced = match method {
            ReductionMethod::Truncate => Some(self.balancing.truncated(order)),
            ReductionMethod::Residualize => self.balancing.residualized(order),
        };
        let Some(reduced) = reduced else { return Ok(None) };
        Ok(reduced.is_stable()?.then_some(reduced))
    }

    /// The peak of the difference between the stable part and a model of it.
    pub fn error(&self, model: &StateSpace) -> Result<Peak> {
        let negated = StateSpace { c: -&model.c, d: -&model.d, ..model.clone() };
        self.stable.parallel(&negated)?.peak_gain(Band::ALL)
    }
}

/// The part to keep, the stable part with its states scaled, and that one's Schur form.
fn separated(system: &StateSpace) -> Result<(StateSpace, StateSpace, Schur)> {
    const INSEPARABLE: Breakdown = Breakdown("parting the stable poles from the others");
    let (scaled, time) = (system.balanced().0, system.time);
    let schur = Schur::new(&scaled.a)?;
    let to_keep = poles_to_keep(&schur.t, norm_max(&scaled.a), time);
    if to_keep.is_empty() {
        let nothing = StateSpace::constant(Mat::zeros(system.outputs(), system.inputs()), time);
        return Ok((nothing, scaled, schur));
    }
    // The split computes the same Schur form, so it meets exactly these numbers.
    let (kept, stable) = system.split(|pole| to_keep.contains(&pole)).ok_or(INSEPARABLE)?;
    let stable = stable.balanced().0;
    let schur = Schur::new(&stable.a)?;
    if time.abscissa(schur.t.diagonal().as_slice()) >= time.boundary() {
        return Err(INSEPARABLE.into());
    }
    Ok((kept, stable, schur))
}
