//! The bounds on μ at one frequency.

use crate::Result;
use crate::formulation::{best_dg_scaling, mu_upper_bound};
use crate::linalg::CMat;
use crate::lti::{DgScaling, MixedStructure, Model, Perturbation, PerturbationSearch, Scaling};

/// A gain this large would overflow the program for the bound.
const AT_POLE: f64 = 1e60;

/// The bounds on μ at one frequency.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MuPoint {
    /// The frequency. It may be 0 or infinite.
    pub frequency: f64,
    /// No Δ with a norm below its reciprocal makes I − MΔ singular here. Infinite at a pole. For full blocks it is
    /// `σmax(D M D⁻¹)`.
    pub upper: f64,
    /// Some Δ whose norm is the reciprocal of this does.
    pub lower: f64,
    /// The number in D for each block. The first is 1. A repeated scalar has a matrix in D, and this is the geometric
    /// mean of its singular values.
    pub scales: Vec<f64>,
}

/// A point, with the evidence for its bounds.
pub(super) struct Sample {
    pub point: MuPoint,
    pub scaling: DgScaling,
    pub perturbation: Option<Perturbation>,
}

#[cfg(feature = "plot")]
impl MuPoint {
    /// The upper bound is infinite at a pole.
    pub(crate) fn at(model: &Model, structure: &MixedStructure, frequency: f64) -> Result<Self> {
        Ok(Sample::at(model, structure, frequency)?.point)
    }
}

impl Sample {
    pub fn at(model: &Model, structure: &MixedStructure, frequency: f64) -> Result<Self> {
        let mut sample = Self::upper_at(model, structure, frequency)?;
        let Some(m) = response(model, frequency) else { return Ok(sample) };
        if structure.is_full() {
            sample.point.lower = structure.places.lower_bound(&m, &sample.point.scales)?;
        } else if sample.point.upper > 0.0 {
            let search = PerturbationSearch::at(model, structure, frequency);
            sample.perturbation = search.and_then(|search| search.least(&sample.scaling));
            sample.point.lower = sample.perturbation.as_ref().map_or(0.0, |found| found.norm.recip());
        }
        sample.point.lower = sample.point.lower.min(sample.point.upper);
        Ok(sample)
    }

    /// With a lower bound of 0.
    pub fn upper_at(model: &Model, structure: &MixedStructure, frequency: f64) -> Result<Self> {
        let (upper, scaling) = match response(model, frequency) {
            None => (f64::INFINITY, DgScaling::diagonal(structure, vec![1.0; structure.kinds.len()])),
            Some(m) if structure.is_full() => {
                let Scaling { norm, factors, .. } = mu_upper_bound(&structure.places, &m)?;
                (norm, DgScaling::diagonal(structure, factors))
            }
            Some(m) => {
                let scaling = best_dg_scaling(structure, std::slice::from_ref(&m), 0.0)?;
                (scaling.bound(&m), scaling)
            }
        };
        let scales = scaling.factors.iter().map(|factor| factor / scaling.factors[0]).collect();
        Ok(Self { point: MuPoint { frequency, upper, lower: 0.0, scales }, scaling, perturbation: None })
    }

    /// Takes in a Δ for its frequency. On a spike, rounding may have put the upper bound under it.
    pub fn offer(&mut self, found: Perturbation) {
        self.point.lower = self.point.lower.max(found.norm.recip());
        self.point.upper = self.point.upper.max(self.point.lower);
        if self.perturbation.as_ref().is_none_or(|known| found.norm < known.norm) {
            self.perturbation = Some(found);
        }
    }
}

fn response(model: &Model, frequency: f64) -> Option<CMat> {
    model.at(frequency).filter(|m| m.camax() < AT_POLE)
}
