//! Everything that is known about one system or one closed loop.

use super::{
    Band, BodePoint, Controller, LoopReport, Margins, Model, Peak, Plant, ReducedModel, Response, Side,
    Stability, Survey, Time, TimeUnit,
};
use crate::linalg::C64;
use crate::{Error, Result};

/// The tolerance of [`Response::gain`] for a gain that is reported.
const GAIN_TOLERANCE: f64 = 1e-8;

/// A pole with its damping. A discrete pole z counts as ln(z)/dt.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mode {
    /// The pole.
    pub pole: C64,
    /// Its damping ratio; 0 for an integrator.
    pub damping: f64,
    /// Its natural frequency; infinite for a discrete pole at 0.
    pub frequency: f64,
}

/// Poles, zeros, norms and margins. With a delay, poles and zeros are the Padé model's; the rest is exact.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// The plant's name.
    pub plant: String,
    /// Which map this is about, in words, such as "closed loop from w to z".
    pub channel: String,
    /// Continuous or discrete time.
    pub time: Time,
    /// The unit of times and frequencies.
    pub time_unit: TimeUnit,
    /// The map's number of inputs.
    pub inputs: usize,
    /// The map's number of outputs.
    pub outputs: usize,
    /// The order of the Padé model, if the plant has a delay.
    pub pade: Option<usize>,
    /// True for a large sparse plant. Everything then comes from sparse solves and a small model, which can miss
    /// a pole or a peak; no zeros are listed, and past 1,200 states only the least stable poles.
    pub estimated: bool,
    /// If `estimated`, what `stable` rests on.
    pub stability: Option<Stability>,
    /// For a [measured plant](super::Measurement::analyze), the frequencies that it covers. It then has no poles and no
    /// zeros, `stable` is what was stated of it, and the norms are those at its frequencies.
    pub measured_band: Option<Band>,
    /// Whether every pole is strictly inside the stability boundary. If `stability` is not established, whether no other was found.
    pub stable: bool,
    /// The largest real part of a pole, with the true delay; the spectral radius in discrete time.
    pub abscissa: f64,
    /// The poles, the least stable first.
    pub modes: Vec<Mode>,
    /// The finite invariant zeros, by rising real part.
    pub zeros: Vec<C64>,
    /// The H∞ norm; `None` for an unstable system, whose norm is infinite.
    pub hinf: Option<Peak>,
    /// The H2 norm, which may be infinite; `None` for a large plant with over 8 inputs and over 8 outputs, and
    /// for a large structure with over 8 of either.
    pub h2: Option<f64>,
    /// The [distance to instability](super::StateSpace::distance_to_instability); `None` with a delay or past
    /// 300 states.
    pub distance_to_instability: Option<f64>,
    /// The response at each frequency that was asked for.
    pub bode: Vec<BodePoint>,
    /// With one input and one output, the margins of the map read as a loop gain under negative feedback.
    /// Under a controller they are those of the loop itself, if it has a single u or a single y.
    pub margins: Option<Margins>,
    /// Under a controller, its step responses and the margins of each loop.
    pub loops: Option<LoopReport>,
}

/// Analyzes the [open](Model::open) loop of a plant or, given a controller, its [closed](Model::closed) loop.
///
/// # Errors
/// If the controller does not fit, or `frequencies` are given for a map with several inputs or outputs.
pub fn analyze(plant: &Plant, controller: Option<&Controller>, frequencies: &[f64]) -> Result<Analysis> {
    if plant.is_large() {
        estimate(plant, controller, frequencies)
    } else {
        measure(plant, controller, frequencies)
    }
}

/// The analysis of a survey's model, with the survey's own poles and peak.
fn estimate(plant: &Plant, controller: Option<&Controller>, frequencies: &[f64]) -> Result<Analysis> {
    controller.map_or(Ok(()), |controller| plant.check_controller(controller))?;
    let mut survey = Survey::thorough(&ReducedModel::new(plant), controller)?;
    // An unstable loop has no norms, but one signal each way has margins.
    if plant.inputs().min(plant.outputs()) == 1 && (plant.is_plain() || controller.is_some()) {
        survey.follow_whole_response()?;
    }
    let (stable, poles, time) = (survey.is_stable(), survey.poles(), plant.time());
    let peak = if stable && survey.has_performance() { Some(survey.peak(Band::ALL)?) } else { None };
    survey.sample(frequencies)?;
    let map = |plant: &Plant| controller.map_or_else(|| Model::open(plant), |own| Model::closed(plant, own));
    let gain = |plant: &Plant, w: f64| Ok(Response::new(&map(plant)?.system).gain(w, GAIN_TOLERANCE));
    let is_sought = stable && plant.is_plain();
    let (model, settled) = survey.settled_model(|model| match is_sought {
        true => map(model)?.system.peak_gain(Band::ALL).map(Some),
        false => Ok(None),
    })?;
    let settled = settled.map(|guess| survey.sampled_peak(Band::ALL, guess, gain));
    let mut model = measure(&model, controller, frequencies)?;
    if survey.is_model_rough() || (settled.is_some() && !model.stable) {
        (model.margins, model.loops) = (None, None);
    }
    for point in &mut model.bode {
        if let Some(exact) = survey.exact_plant_at(point.frequency) {
            correct(point, map(&exact)?.bode(0, 0, &[point.frequency])?[0]);
        }
    }
    let (outputs, inputs) =
        if plant.is_plain() { (model.outputs, model.inputs) } else { plant.blocks.d11.shape() };
    // A plain plant's peak is the model's. One with false unstable poles counts only where the plant confirmed it.
    let hinf = peak.or(settled).or(model.hinf).filter(|_| stable);
    if stable && hinf.is_none() {
        return Err(crate::Breakdown("the projection of a large plant").into());
    }
    let square = |plant: &Plant, w: f64| Ok(Response::new(&map(plant)?.system).matrix(w).norm_squared());
    let is_known = model.stable && survey.is_complete() && survey.misfit().is_none_or(f64::is_finite);
    let h2 = model.h2.filter(|_| stable && is_known).map(|modelled| survey.sampled_norm(modelled, square));
    Ok(Analysis {
        inputs,
        outputs,
        estimated: true,
        stability: Some(survey.stability()),
        stable,
        abscissa: survey.abscissa(),
        modes: modes(&poles, time),
        zeros: Vec::new(),
        hinf,
        h2: if stable { h2.transpose()? } else { Some(f64::INFINITY) },
        distance_to_instability: None,
        ..model
    })
}

/// Gives a model's point the `exact` value. Only its whole turns remain the model's.
fn correct(point: &mut BodePoint, exact: BodePoint) {
    let turns = ((point.phase_degrees - exact.phase_degrees) / 360.0).round();
    *point = BodePoint { phase_degrees: exact.phase_degrees + 360.0 * turns, ..exact };
}

fn modes(poles: &[C64], time: Time) -> Vec<Mode> {
    let mode = |pole: &C64| {
        let is_instant = time.is_discrete() && pole.norm() == 0.0;
        let frequency = if is_instant { f64::INFINITY } else { time.continuous_pole(*pole).norm() };
        Mode { pole: *pole, damping: time.damping(*pole), frequency }
    };
    poles.iter().map(mode).collect()
}

fn measure(plant: &Plant, controller: Option<&Controller>, frequencies: &[f64]) -> Result<Analysis> {
    let plant = &controller.map_or_else(|| Ok(plant.clone()), |controller| plant.pade_for(controller))?;
    let model =
        controller.map_or_else(|| Model::open(plant), |controller| Model::closed(plant, controller))?;
    let (time, is_scalar) = (plant.time(), model.inputs() == 1 && model.outputs() == 1);
    if !frequencies.is_empty() && !is_scalar {
        let problem = format!(
            "Bode points need one input and one output, and the {} has {} and {}; plot its singular values instead",
            model.name(),
            model.inputs(),
            model.outputs()
        );
        return Err(Error::invalid("frequencies", problem));
    }
    let margins = match controller {
        None if is_scalar => Some(model.margins()?),
        Some(controller) if plant.inputs().min(plant.outputs()) == 1 => {
            let side = if plant.inputs() == 1 { Side::Inputs } else { Side::Outputs };
            Some(Model::loop_gain(plant, controller, side)?.margins()?)
        }
        _ => None,
    };
    let stable = model.is_stable()?;
    Ok(Analysis {
        plant: plant.labels.name.clone(),
        channel: model.name().into(),
        time,
        time_unit: plant.labels.time_unit,
        inputs: model.inputs(),
        outputs: model.outputs(),
        pade: plant.pade(),
        estimated: false,
        stability: None,
        measured_band: None,
        stable,
        abscissa: model.abscissa(),
        modes: modes(model.poles(), time),
        zeros: model.system().zeros()?,
        hinf: if stable { Some(model.peak()?) } else { None },
        h2: Some(if stable { model.h2_norm()? } else { f64::INFINITY }),
        distance_to_instability: (plant.pade().is_none() && plant.order() <= 300)
            .then(|| model.system().distance_to_instability().ok())
            .flatten(),
        bode: if frequencies.is_empty() { vec![] } else { model.bode(0, 0, frequencies)? },
        margins,
        loops: controller.map(|controller| LoopReport::of_model(plant, controller)).transpose()?,
    })
}
