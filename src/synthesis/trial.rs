//! Measuring one controller on one plant, from the controller's own numbers and with none of the search's state.

use std::borrow::Cow;

use super::closed_loop::{ClosedLoop, Evidence};
use crate::diagram::{Binding, CONTROLLER, Diagram, INNER_PADE, Instance, Tuned, View};
use crate::linalg::{Mat, norm_max};
use crate::lti::channel::{Channel, ChannelGain};
use crate::lti::{
    Band, Controller, Map, Model, Peak, Plant, ReducedModel, Stability, StateSpace, Survey, WeightedLoop,
};
use crate::{Error, Result};

/// A norm under this counts as zero, unless the loop's own numbers are nearly as small: they must be larger by
/// the second factor.
pub(super) const ZERO_NORM: f64 = 1e-9;
const ZERO_BESIDE_LOOP: f64 = 1e3;

/// A plant under a controller.
pub(crate) struct Trial<'a> {
    /// For a large plant, this is the survey's model.
    pub plant: Plant,
    pub controller: Cow<'a, Controller>,
    /// The diagram, if the loop is one. The plant is then its equations, and the controller their wiring.
    pub diagram: Option<Instance>,
    /// The loop from w to z; with a delay, that of the plant's Padé model.
    pub system: StateSpace,
    pub summary: ClosedLoop,
    pub survey: Option<Survey>,
}

/// One goal's value on one plant.
pub(crate) struct Reading {
    pub value: f64,
    pub frequency: Option<f64>,
    pub time: Option<f64>,
    /// The weighted loop, if it is stable and not the plant's own; with a delay, that of the Padé model.
    pub weighted: Option<WeightedLoop>,
}

impl Reading {
    pub fn of(value: f64) -> Self {
        Self { value, frequency: None, time: None, weighted: None }
    }

    pub fn at(value: f64, frequency: f64) -> Self {
        Self { frequency: Some(frequency), ..Self::of(value) }
    }

    pub fn peak(&self) -> Peak {
        Peak { gain: self.value, frequency: self.frequency.unwrap_or(0.0) }
    }
}

impl<'a> Trial<'a> {
    pub fn new(plant: &Plant, controller: &'a Controller) -> Result<Self> {
        plant.check_controller(controller)?;
        if plant.is_large() {
            return Self::surveyed(
                Survey::thorough(&ReducedModel::new(plant), Some(controller))?,
                Cow::Borrowed(controller),
            );
        }
        Self::with(plant, Cow::Borrowed(controller))
    }

    /// The same for a plant that is known to be small, and to fit.
    pub fn with(plant: &Plant, held: Cow<'a, Controller>) -> Result<Self> {
        let controller = &*held;
        let system = plant.close(controller)?;
        let poles = system.poles()?;
        let (stable, abscissa) = match plant.pade() {
            Some(_) => Model::map(plant, controller, Map::S)
                .and_then(|truth| Ok((truth.is_stable()?, truth.abscissa())))?,
            None => (system.poles_are_stable(&poles), system.time.abscissa(&poles)),
        };
        let hinf = if stable && !plant.is_plain() { Some(system.peak_gain(Band::ALL)?) } else { None };
        let summary = ClosedLoop {
            stable,
            abscissa,
            poles,
            hinf,
            h2: None,
            evidence: Evidence::Measured,
            stability: None,
        };
        Ok(Self { plant: plant.clone(), controller: held, diagram: None, system, summary, survey: None })
    }

    /// From the survey of a large plant under `controller`.
    pub fn surveyed(mut survey: Survey, controller: Cow<'a, Controller>) -> Result<Self> {
        let (stable, poles, abscissa) = (survey.is_stable(), survey.poles(), survey.abscissa());
        let hinf = if stable && survey.has_performance() { Some(survey.peak(Band::ALL)?) } else { None };
        let (plant, evidence, stability) = (survey.model()?, Evidence::Estimated, Some(survey.stability()));
        let summary = ClosedLoop { stable, abscissa, poles, hinf, h2: None, evidence, stability };
        Ok(Self {
            system: plant.close(&controller)?,
            plant,
            controller,
            diagram: None,
            summary,
            survey: Some(survey),
        })
    }

    /// The same after more `work` on the survey of a large plant.
    pub fn after(mut self, work: impl FnOnce(&mut Survey) -> Result<()>) -> Result<Self> {
        let Some(mut survey) = self.survey.take() else { return Ok(self) };
        work(&mut survey)?;
        Self::surveyed(survey, self.controller)
    }

    pub fn of_diagram(instance: Instance) -> Result<Self> {
        let model = instance.model("the loop", &View::whole())?;
        let (plant, evidence) = match &model.data {
            // It only carries the labels.
            Some(_) => (Plant::plain(&StateSpace::constant(Mat::zeros(1, 1), model.time())), Evidence::Data),
            None if instance.netlist.has_inner_delay() || !instance.netlist.large.is_empty() => {
                (instance.plant(&View::whole())?, Evidence::Estimated)
            }
            None => (instance.plant(&View::whole())?, Evidence::Measured),
        };
        let (stable, abscissa, poles) = (model.is_stable()?, model.abscissa(), model.poles().into());
        let stability = instance.netlist.large.first().map(|_| Stability::NotEstablished);
        let summary = ClosedLoop { stable, abscissa, poles, hinf: None, h2: None, evidence, stability };
        let (controller, system) = (Cow::Owned(instance.wiring()), model.system().clone());
        Ok(Self { plant, controller, diagram: Some(instance), system, summary, survey: None })
    }

    /// The loop as a diagram, with a model that a goal follows.
    pub fn instance(&self, reference: Option<&String>) -> Result<Cow<'_, Instance>> {
        if let Some(instance) = &self.diagram {
            return Ok(Cow::Borrowed(instance));
        }
        let diagram = Diagram::around(std::slice::from_ref(&self.plant), self.controller.feedback())
            .block(CONTROLLER, &StateSpace { time: self.plant.time(), ..self.controller.system().clone() });
        let references = Vec::from_iter(reference.cloned());
        let netlist = diagram.netlists(Binding::Fixed(&Tuned::default()), &references)?.remove(0);
        Ok(Cow::Owned(Instance { netlist, order: self.plant.pade().unwrap_or(1) }))
    }

    /// The order of the Padé models behind its poles and certificates, if it has any.
    pub fn pade(&self) -> Option<usize> {
        match &self.diagram {
            _ if self.is_on_data() => None,
            Some(instance) if instance.netlist.has_inner_delay() => Some(INNER_PADE),
            Some(instance) => instance.pade(),
            None => self.plant.pade(),
        }
    }

    /// Whether a channel and its weights make one system, about which a certificate can be.
    pub fn can_realize(&self, channel: &Channel) -> bool {
        self.diagram.as_ref().is_none_or(|instance| instance.netlist.has_one_time(channel))
    }

    pub fn is_on_data(&self) -> bool {
        self.summary.evidence == Evidence::Data
    }

    pub fn is_estimated(&self) -> bool {
        self.summary.evidence == Evidence::Estimated
    }

    /// Whether its plant, or a block of its diagram, is so large that a small model stands for it.
    pub fn is_large(&self) -> bool {
        self.summary.stability.is_some()
    }

    pub fn too_large_for(&self, what: &str) -> Error {
        let problem = format!("it is too large for {what}; drop that goal, or reduce the model");
        Error::invalid(&self.plant.labels.name, problem)
    }

    /// The peak of the stable loop from w to z.
    pub fn own_peak(&mut self, band: Band) -> Result<Peak> {
        match (self.summary.hinf.filter(|_| band == Band::ALL), &mut self.survey) {
            (Some(peak), _) => Ok(peak),
            (None, Some(survey)) => survey.peak(band),
            (None, None) => self.system.peak_gain(band),
        }
    }

    /// Applies `measure` to the stable loop. A large plant's model is first refined where that finds its peak.
    pub fn on_plant(&mut self, measure: impl Fn(&Plant, &Controller) -> Result<Reading>) -> Result<Reading> {
        if let Some(survey) = &mut self.survey {
            (self.plant, _) = survey.settled_model(|model| {
                let found =
                    model.is_stabilized_by(&self.controller)?.then(|| measure(model, &self.controller));
                Ok(found
                    .transpose()?
                    .and_then(|found| Some(Peak { gain: found.value, frequency: found.frequency? })))
            })?;
        }
        measure(&self.plant, &self.controller)
    }

    /// The peak of a map's `gain` on a large plant's own response, if that has been sampled; otherwise its `model`'s.
    pub fn true_peak(
        &mut self,
        band: Band,
        model: Peak,
        gain: impl Fn(&Plant, usize) -> Result<ChannelGain> + Sync,
    ) -> Peak {
        let (order, augmented) = (self.controller.order(), self.controller.gain());
        let at = |plant: &Plant, w: f64| Ok(gain(plant, order)?.at_point(&augmented, w));
        self.survey.as_mut().map_or(model, |survey| survey.sampled_peak(band, model, at))
    }

    /// The H2 norm of a channel on a large plant's own response, from its `modelled` one.
    pub fn true_norm(&self, channel: &Channel, modelled: f64) -> Result<f64> {
        let (order, gain) = (self.controller.order(), self.controller.gain());
        let square = |plant: &Plant, w: f64| {
            Ok(ChannelGain::new(plant, order, channel, Band::ALL)?.square_at(&gain, w))
        };
        self.survey.as_ref().map_or(Ok(modelled), |survey| survey.sampled_norm(modelled, square))
    }

    /// Whether a large plant's model is too far from it for figures that nobody asked for.
    pub fn is_model_rough(&self) -> bool {
        let mut blocks = self.diagram.iter().flat_map(|own| &own.netlist.large);
        self.survey.as_ref().is_some_and(Survey::is_model_rough) || blocks.any(|block| block.model.is_rough())
    }

    /// A plant that is exact at this frequency, if `plant` is only a fit.
    pub fn exact_plant_at(&self, w: f64) -> Option<Plant> {
        self.survey.as_ref()?.exact_plant_at(w)
    }

    /// The size up to which a reading counts as zero, and so has no relative neighbourhood.
    pub fn zero_level(&self, reading: &Reading) -> f64 {
        let own = || self.plant.dense().performance();
        let StateSpace { a, b, c, d, .. } =
            reading.weighted.as_ref().map_or_else(own, |weighted| weighted.system.clone()).balanced().0;
        let size = norm_max(&d).max(norm_max(&b) * norm_max(&c) / norm_max(&a).max(norm_max(&self.system.a)));
        if size > 0.0 && reading.value > 0.0 { ZERO_NORM.min(size / ZERO_BESIDE_LOOP) } else { ZERO_NORM }
    }
}
