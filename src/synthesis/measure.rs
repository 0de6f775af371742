//! Measuring one controller on one plant, from the controller's own numbers and with none of the search's state.

use super::proof::prove;
use super::{Certificate, ClosedLoop, Evidence, Goal, Lemma, Measure, Proof, Role};
use crate::certify::Enclosure;
use crate::formulation::measure_loop;
use crate::linalg::norm_max;
use crate::lti::{Band, Controller, NEGLIGIBLE_FEEDTHROUGH, Peak, Plant, Projection, StateSpace, Survey};
use crate::{Error, Result};

/// A plant under a controller.
pub(super) struct Trial<'a> {
    /// With a delay, its Padé model agrees with the true loop. For a large plant, this is the survey's model.
    pub plant: Plant,
    controller: &'a Controller,
    system: StateSpace,
    pub summary: ClosedLoop,
    survey: Option<Survey>,
}

/// One goal's value on one plant.
pub(super) struct Reading {
    pub value: f64,
    pub frequency: Option<f64>,
    /// The weighted loop, where it is not the plant's own.
    pub weighted: Option<StateSpace>,
}

impl<'a> Trial<'a> {
    pub fn new(plant: &Plant, controller: &'a Controller) -> Result<Self> {
        plant.check_controller(controller)?;
        if plant.is_large() {
            return Self::surveyed(Survey::new(&Projection::new(plant), Some(controller))?, controller);
        }
        let plant = plant.pade_for(controller)?;
        let system = plant.close(controller)?;
        let poles = system.poles()?;
        let stable = if plant.pade().is_some() {
            plant.is_stabilized_by(controller)?
        } else {
            system.poles_are_stable(&poles)
        };
        let hinf = if stable && !plant.is_plain() { Some(system.peak_gain(Band::ALL)?) } else { None };
        let abscissa = system.time.abscissa(&poles);
        let summary = ClosedLoop { stable, abscissa, poles, hinf, h2: None, evidence: Evidence::Measured };
        Ok(Self { plant, controller, system, summary, survey: None })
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
        let (time, poles) = (self.system.time, &self.summary.poles);
        let plain = |value, frequency| Reading { value, frequency, weighted: None };
        Ok(match measure {
            Measure::Abscissa => plain(self.summary.abscissa, None),
            Measure::PseudoAbscissa(epsilon) => plain(self.system.pseudo_abscissa(*epsilon)?, None),
            Measure::Damping => plain(poles.iter().map(|pole| time.damping(*pole)).fold(1.0, f64::min), None),
            Measure::Frequency => {
                plain(poles.iter().map(|pole| time.continuous_pole(*pole).norm()).fold(0.0, f64::max), None)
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
                let mut system = self.system.clone();
                if !time.is_discrete() && self.is_feedthrough_only_rounding() {
                    system.d.fill(0.0);
                }
                plain(*self.summary.h2.insert(system.h2_norm()?), None)
            }
            _ => {
                if let Some(survey) = &mut self.survey {
                    self.plant = survey.settled_model(|model| {
                        let found = measure_loop(model, self.controller, measure)?;
                        Ok(found.frequency.map(|frequency| Peak { gain: found.value, frequency }))
                    })?;
                }
                let measured = measure_loop(&self.plant, self.controller, measure)?;
                Reading { value: measured.value, frequency: measured.frequency, weighted: measured.system }
            }
        })
    }

    /// Whether the loop's D is what rounding leaves when `D12 K D21` cancels D11, or its terms cancel each other.
    fn is_feedthrough_only_rounding(&self) -> bool {
        let blocks = self.plant.blocks();
        let terms =
            blocks.d12.to_dense().abs() * self.controller.system.d.abs() * blocks.d21.to_dense().abs();
        norm_max(&self.system.d) <= NEGLIGIBLE_FEEDTHROUGH.min(1e-12 * norm_max(&terms))
    }

    fn enclosure(&self) -> Option<Enclosure> {
        self.survey.is_none().then_some(())?;
        Enclosure::closed(&self.plant.dense().augmented(self.controller.order()), &self.controller.gain())
    }

    /// Whether `certificate` holds for the plant's own loop from w to z.
    pub fn is_proved_by(&self, certificate: &Certificate) -> bool {
        self.enclosure().is_some_and(|enclosure| enclosure.is_proved_by(certificate))
    }

    /// Whether a certificate's stored system is this loop under the goal's weights, up to rounding.
    pub fn is_loop_of(&mut self, goal: &Goal, lemma: Lemma, stored: &StateSpace) -> Result<bool> {
        let weighted = self.measure(&goal.measure)?.weighted.filter(|_| lemma != Lemma::Lyapunov);
        let system = weighted.as_ref().unwrap_or(&self.system);
        let pairs =
            [(&system.a, &stored.a), (&system.b, &stored.b), (&system.c, &stored.c), (&system.d, &stored.d)];
        Ok(self.survey.is_none()
            && pairs.iter().all(|(ours, theirs)| {
                ours.shape() == theirs.shape() && norm_max(&(*ours - *theirs)) <= 1e-9 * norm_max(ours)
            }))
    }

    /// The strongest certificate that passes for a goal. With `standalone` it names its system even if that
    /// is the plant's own loop.
    pub fn prove(&self, goal: &Goal, reading: &Reading, standalone: bool) -> Result<Option<Proof>> {
        let is_provable = self.survey.is_none() && self.summary.stable && reading.value.is_finite();
        let Some(lemma) = lemma_for(&goal.measure).filter(|_| is_provable) else {
            return Ok(None);
        };
        let is_weighted =
            matches!(&goal.measure, Measure::Hinf(c, _) | Measure::H2(c) if !c.is_plain_performance());
        let weighted = reading.weighted.as_ref().filter(|_| lemma != Lemma::Lyapunov);
        let system = weighted.unwrap_or(&self.system);
        let value = match lemma {
            Lemma::Lyapunov => self.summary.abscissa,
            _ if is_weighted && weighted.is_none() => return Ok(None),
            // The proof is about the Padé model, whose norm differs a little from the true one.
            Lemma::BoundedReal if self.plant.pade().is_some() => {
                system.hinf_norm()?.map_or(f64::INFINITY, |peak| peak.gain)
            }
            Lemma::Gramian if self.plant.pade().is_some() => system.h2_norm()?,
            _ => reading.value,
        };
        let limit = match goal.role {
            Role::AtMost(limit) if lemma != Lemma::Lyapunov || goal.measure == Measure::Abscissa => {
                Some(limit)
            }
            _ => None,
        };
        let standalone = standalone || weighted.is_some();
        let enclosure = if standalone { Some(Enclosure::of(system)) } else { self.enclosure() };
        let certificate = enclosure.and_then(|enclosure| prove(lemma, system, &enclosure, value, limit));
        Ok(certificate.map(|certificate| Proof { certificate, system: standalone.then(|| system.clone()) }))
    }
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
