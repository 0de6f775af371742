//! Measuring one controller on one plant, from the controller's own numbers and with none of the search's state.

use super::proof::prove;
use super::{ClosedLoop, Evidence, Goal, Lemma, Measure, Proof, Role};
use crate::certify::Enclosure;
use crate::formulation::measure_loop;
use crate::linalg::{C64, norm_max};
use crate::lti::{
    Band, Controller, Map, Model, Peak, Plant, Projection, StateSpace, Survey, Time, WeightedLoop,
};
use crate::{Error, Result};

/// A norm under this counts as zero, unless the loop's own numbers are nearly as small: they must be larger by
/// the second factor.
const ZERO_NORM: f64 = 1e-9;
const ZERO_BESIDE_LOOP: f64 = 1e3;

/// A plant under a controller.
pub(super) struct Trial<'a> {
    /// For a large plant, this is the survey's model.
    pub plant: Plant,
    pub controller: &'a Controller,
    /// The loop from w to z; with a delay, that of the plant's Padé model.
    pub system: StateSpace,
    pub summary: ClosedLoop,
    survey: Option<Survey>,
}

/// One goal's value on one plant.
pub(super) struct Reading {
    pub value: f64,
    pub frequency: Option<f64>,
    /// The weighted loop, where it is not the plant's own.
    pub weighted: Option<WeightedLoop>,
}

impl<'a> Trial<'a> {
    pub fn new(plant: &Plant, controller: &'a Controller) -> Result<Self> {
        plant.check_controller(controller)?;
        if plant.is_large() {
            return Self::surveyed(Survey::new(&Projection::new(plant), Some(controller))?, controller);
        }
        let system = plant.close(controller)?;
        let poles = system.poles()?;
        let (stable, abscissa) = match plant.pade() {
            Some(_) => Model::map(plant, controller, Map::S)
                .and_then(|truth| Ok((truth.is_stable()?, truth.abscissa())))?,
            None => (system.poles_are_stable(&poles), system.time.abscissa(&poles)),
        };
        let hinf = if stable && !plant.is_plain() { Some(system.peak_gain(Band::ALL)?) } else { None };
        let summary = ClosedLoop { stable, abscissa, poles, hinf, h2: None, evidence: Evidence::Measured };
        Ok(Self { plant: plant.clone(), controller, system, summary, survey: None })
    }

    /// From the survey of a large plant under `controller`.
    pub fn surveyed(mut survey: Survey, controller: &'a Controller) -> Result<Self> {
        let (stable, poles) = (survey.is_stable(), survey.poles());
        let hinf = if stable && survey.has_performance() { Some(survey.peak(Band::ALL)?) } else { None };
        let plant = survey.model()?;
        let (system, abscissa) = (plant.close(controller)?, plant.time().abscissa(&poles));
        let summary = ClosedLoop { stable, abscissa, poles, hinf, h2: None, evidence: Evidence::Estimated };
        Ok(Self { plant, controller, system, summary, survey: Some(survey) })
    }

    pub fn measure(&mut self, measure: &Measure) -> Result<Reading> {
        let is_partial = |survey: &Survey| match measure {
            Measure::H2(channel) => channel.is_plain_performance() && !survey.is_complete(),
            _ => matches!(measure, Measure::Damping | Measure::Frequency | Measure::PseudoAbscissa(_)),
        };
        if self.survey.as_ref().is_some_and(is_partial) {
            let problem = "it is too large for limits on all its poles, a pseudospectrum, or an H2 norm with over 8 w and 8 z; drop that goal, or reduce the model";
            return Err(Error::invalid(&self.plant.labels.name, problem));
        }
        let plain = |value, frequency| Reading { value, frequency, weighted: None };
        Ok(match measure {
            Measure::Abscissa => plain(self.summary.abscissa, None),
            Measure::PseudoAbscissa(epsilon) => plain(self.system.pseudo_abscissa(*epsilon)?, None),
            Measure::Damping | Measure::Frequency => {
                plain(of_poles(measure, &self.summary.poles, self.system.time), None)
            }
            Measure::Disk(_) if !self.summary.stable => plain(0.0, None),
            _ if !self.summary.stable => plain(f64::INFINITY, None),
            Measure::Hinf(channel, band) if channel.is_plain_performance() => {
                let known = self.summary.hinf.filter(|_| *band == Band::ALL);
                let peak = match (known, &mut self.survey) {
                    (Some(peak), _) => peak,
                    (None, Some(survey)) => survey.peak(*band)?,
                    (None, None) => self.system.peak_gain(*band)?,
                };
                plain(peak.gain, Some(peak.frequency))
            }
            Measure::H2(channel) if channel.is_plain_performance() => {
                plain(*self.summary.h2.insert(self.system.h2_norm()?), None)
            }
            _ => {
                if let Some(survey) = &mut self.survey {
                    self.plant = survey.settled_model(|model| {
                        let is_stable = model.is_stabilized_by(self.controller)?;
                        let found =
                            is_stable.then(|| measure_loop(model, self.controller, measure)).transpose()?;
                        Ok(found
                            .and_then(|found| Some(Peak { gain: found.value, frequency: found.frequency? })))
                    })?;
                }
                let measured = measure_loop(&self.plant, self.controller, measure)?;
                Reading { value: measured.value, frequency: measured.frequency, weighted: measured.weighted }
            }
        })
    }

    /// The size up to which a reading counts as zero, and so has no relative neighbourhood.
    pub fn zero_level(&self, reading: &Reading) -> f64 {
        let own = || self.plant.dense().performance();
        let StateSpace { a, b, c, d, .. } =
            reading.weighted.as_ref().map_or_else(own, |weighted| weighted.system.clone()).balanced().0;
        let size = norm_max(&d).max(norm_max(&b) * norm_max(&c) / norm_max(&a).max(norm_max(&self.system.a)));
        if size > 0.0 && reading.value > 0.0 { ZERO_NORM.min(size / ZERO_BESIDE_LOOP) } else { ZERO_NORM }
    }

    /// The system in floating point that a goal's certificate is about, and balls that hold the exact one. `None`
    /// if the goal can have no certificate.
    pub fn subject<'s>(&'s self, goal: &Goal, reading: &'s Reading) -> Option<(&'s StateSpace, Enclosure)> {
        let (lemma, gain) =
            (lemma_for(&goal.measure).filter(|_| self.survey.is_none())?, self.controller.gain());
        if lemma != Lemma::Lyapunov && is_weighted(&goal.measure) {
            let weighted = reading.weighted.as_ref()?;
            return Some((&weighted.system, Enclosure::weighted(weighted, &gain)?));
        }
        Some((
            &self.system,
            Enclosure::closed(&self.plant.dense().augmented(self.controller.order()), &gain)?,
        ))
    }

    /// The strongest certificate that passes for a goal. With `standalone` it names its system even if that
    /// is the plant's own loop.
    pub fn prove(&self, goal: &Goal, reading: &Reading, standalone: bool) -> Result<Option<Proof>> {
        let is_provable = self.summary.stable && reading.value.is_finite();
        let Some((lemma, (system, enclosure))) =
            lemma_for(&goal.measure).zip(is_provable.then(|| self.subject(goal, reading)).flatten())
        else {
            return Ok(None);
        };
        // With a delay the proof is about the Padé model, and its bound is kept above the true value too.
        let value = match lemma {
            Lemma::Lyapunov => self.summary.abscissa.max(system.time.abscissa(&self.summary.poles)),
            _ if self.plant.pade().is_none() => reading.value,
            Lemma::BoundedReal => {
                reading.value.max(system.hinf_norm()?.map_or(f64::INFINITY, |peak| peak.gain))
            }
            Lemma::Gramian => reading.value.max(system.h2_norm()?),
        };
        let limit = match goal.role {
            Role::AtMost(limit) if lemma != Lemma::Lyapunov || goal.measure == Measure::Abscissa => {
                Some(limit)
            }
            _ => None,
        };
        let zero = if value < ZERO_NORM && lemma != Lemma::Lyapunov { self.zero_level(reading) } else { 0.0 };
        let certificate = prove(lemma, system, &enclosure, value, zero, limit);
        let named = (standalone || !std::ptr::eq(system, &self.system)).then(|| system.clone());
        Ok(certificate.map(|certificate| Proof { certificate, system: named }))
    }
}

/// The abscissa, the least damping or the largest modulus of these poles.
pub(super) fn of_poles(measure: &Measure, poles: &[C64], time: Time) -> f64 {
    match measure {
        Measure::Damping => poles.iter().map(|pole| time.damping(*pole)).fold(1.0, f64::min),
        Measure::Frequency => poles.iter().map(|pole| time.continuous_pole(*pole).norm()).fold(0.0, f64::max),
        _ => time.abscissa(poles),
    }
}

fn is_weighted(measure: &Measure) -> bool {
    matches!(measure, Measure::Hinf(channel, _) | Measure::H2(channel) if !channel.is_plain_performance())
}

/// The lemma that speaks of a measure. A band's peak and a pseudospectrum get a proof of stability.
pub(super) fn lemma_for(measure: &Measure) -> Option<Lemma> {
    match measure {
        Measure::Hinf(_, band) if *band == Band::ALL => Some(Lemma::BoundedReal),
        Measure::H2(_) => Some(Lemma::Gramian),
        Measure::Hinf(..) | Measure::Abscissa | Measure::PseudoAbscissa(_) => Some(Lemma::Lyapunov),
        Measure::Damping | Measure::Frequency | Measure::Disk(_) => None,
    }
}
