//! A job made ready for a search: its parameters, scales, augmented plants and programs.

use std::sync::Arc;
use std::time::Instant;

use super::builder::{DEFAULT_DECAY, Settings};
use super::{Goal, Job, Measure, Objective, Role, Structure};
use crate::Result;
use crate::eigopt::descent::Levels;
use crate::formulation::pseudo::PseudoAbscissa;
use crate::formulation::{
    Cancellation, Criterion, Feedthrough, Frame, GainBound, GainProgram, Gauge, Parameters, PoleMeasure,
    Reading, Scales, loop_function,
};
use crate::linalg::{Mat, norm_max};
use crate::lti::{Cut, DensePlant, PeakFinder};

pub(super) struct Task<'a> {
    pub job: &'a Job,
    /// `None` for a job file.
    pub objective: Option<Objective>,
    pub settings: &'a Settings,
    pub parameters: Arc<Parameters>,
    pub scales: Arc<Scales>,
    /// Augmented for the controller's order. If the controller must be stable, one more plant has its poles.
    pub plants: Vec<Arc<DensePlant>>,
    /// For each plant with a delay, the true plant, augmented too.
    cuts: Vec<Option<Arc<Cut>>>,
    pub bound: GainBound,
    /// The least distance of a pole from the stability boundary.
    pub margin: f64,
    /// What it took to make the H2 norms finite.
    pub cancellation: Cancellation,
    /// When evaluations are given up.
    pub deadline: Option<Instant>,
}

fn is_own_norm(measure: &Measure) -> bool {
    matches!(measure, Measure::Hinf(channel, _) | Measure::H2(channel) if channel.is_plain_performance())
}

fn measures_on(job: &Job, plant: usize) -> impl Iterator<Item = &Measure> {
    job.goals.iter().filter(move |goal| goal.applies_to(plant)).map(|goal| &goal.measure)
}

/// Restricts `parameters` to the controllers whose continuous H2 norms are finite.
fn cancel_feedthroughs(
    job: &Job,
    structure: &Structure,
    parameters: &mut Parameters,
) -> Result<Cancellation> {
    let mut all = Vec::new();
    for (index, plant) in job.plants.iter().enumerate().filter(|(_, plant)| !plant.time().is_discrete()) {
        for measure in measures_on(job, index) {
            if let Measure::H2(channel) = measure {
                all.push(Feedthrough::new(plant, channel)?);
            }
        }
    }
    let cancel = |parameters: &mut Parameters| {
        all.iter().try_fold(Cancellation::Exact, |so_far, feedthrough| {
            Ok(so_far.and(feedthrough.cancel(parameters)?))
        })
    };
    let Some(first) = all.first().filter(|first| norm_max(&first.d22) > 0.0) else {
        return cancel(parameters);
    };
    let (mut shifted, direct) = (parameters.clone(), cancel(parameters)?);
    let can_shift = structure.is_unconstrained() && all.iter().all(|other| other.d22 == first.d22);
    if !can_shift || matches!(direct, Cancellation::Exact | Cancellation::Impossible) {
        return Ok(direct);
    }
    shifted.shift_loop(&first.d22);
    *parameters = shifted;
    cancel(parameters)
}

impl<'a> Task<'a> {
    pub fn new(
        job: &'a Job,
        objective: Option<Objective>,
        settings: &'a Settings,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        let (scales, bound) = (Arc::new(Scales::new(&job.plants)?), super::bounds::first_bound(settings));
        Ok(Self { deadline, ..Self::laid_out(job, objective, settings, scales, &job.structure, bound)? })
    }

    /// The same task with a general controller of another order.
    pub fn of_order(&self, order: usize) -> Result<Self> {
        self.changed(
            self.job,
            &Structure { form: super::Form::Order(order), ..self.job.structure.clone() },
            self.bound,
        )
    }

    /// The same task on other models of the same plants. Its parameters mean the same.
    pub fn of_job(&self, job: &'a Job) -> Result<Self> {
        self.changed(job, &job.structure, self.bound)
    }

    /// The same task under another bound on the gain. Its parameters mean the same.
    pub fn of_bound(&self, bound: GainBound) -> Result<Self> {
        self.changed(self.job, &self.job.structure, bound)
    }

    fn changed(&self, job: &'a Job, structure: &Structure, bound: GainBound) -> Result<Self> {
        let task = Self::laid_out(job, self.objective, self.settings, self.scales.clone(), structure, bound)?;
        Ok(Self { deadline: self.deadline, ..task })
    }

    fn laid_out(
        job: &'a Job,
        objective: Option<Objective>,
        settings: &'a Settings,
        scales: Arc<Scales>,
        structure: &Structure,
        bound: GainBound,
    ) -> Result<Self> {
        let (first, (slow, fast)) = (&job.plants[0], scales.range());
        let (shape, time) = ((first.inputs(), first.outputs()), first.time());
        let feedback = job.feedback_for(objective);
        let filter_range = (time.dt().map_or(1e-3 / fast, |dt| 0.2 * dt), 100.0 / slow);
        let frame = Frame { shape, time, feedback, bound, sizes: scales.middle(), filter_range };
        let mut parameters = Parameters::new(structure, frame)?;
        let cancellation = cancel_feedthroughs(job, structure, &mut parameters)?;

        let (mut plants, mut cuts) = (Vec::new(), Vec::new());
        for (index, plant) in job.plants.iter().enumerate() {
            let dense = plant.dense().augmented(parameters.order);
            let has_norm = measures_on(job, index).any(is_own_norm);
            plants.push(Arc::new(if has_norm { dense.compressed() } else { dense.without_performance() }));
            cuts.push(
                plant.delayed.as_ref().map(|delayed| Arc::new(delayed.cut().augmented(parameters.order))),
            );
        }
        if structure.stable && parameters.general_order > 0 {
            plants.push(Arc::new(own_poles(&parameters, &plants[0])));
        }
        let rate = settings.min_decay.min(DEFAULT_DECAY);
        // With nothing left to choose, a pole right at the least decay rate must pass.
        let rate = if parameters.free.is_empty() { 0.95 * rate } else { rate };
        let (margin, parameters) =
            (time.dt().map_or(rate, |dt| -(-rate * dt).exp_m1()), Arc::new(parameters));
        Ok(Self {
            job,
            objective,
            settings,
            parameters,
            scales,
            plants,
            cuts,
            bound,
            margin,
            cancellation,
            deadline: None,
        })
    }

    /// Whether some controller of the structure is known to give finite H2 norms.
    pub fn is_finite(&self) -> bool {
        matches!(self.cancellation, Cancellation::Exact | Cancellation::Restricted)
    }

    /// The goals that the search works on. `stabilize` reports the abscissa but does not minimize it.
    fn goals(&self) -> impl Iterator<Item = &'a Goal> {
        let idle = self.objective == Some(Objective::Stabilize);
        self.job.goals.iter().filter(move |goal| !(idle && goal.role == Role::Minimize))
    }

    /// What is minimized; `None` if any controller that meets the requirements will do.
    pub fn minimized(&self) -> Option<&'a Measure> {
        self.goals().find(|goal| goal.role == Role::Minimize).map(|goal| &goal.measure)
    }

    /// A usual distance of a pole from the stability boundary.
    pub fn pole_unit(&self) -> f64 {
        let frequency = self.scales.middle().frequency;
        self.parameters.time.dt().map_or(frequency, |dt| (frequency * dt).min(1.0))
    }

    /// The objective that the user sees, from the descent's; infinite while a requirement is missed.
    pub fn value(&self, levels: Levels) -> f64 {
        match self.minimized() {
            _ if !levels.is_feasible() => f64::INFINITY,
            Some(measure) if measure.is_norm() => levels.objective.exp(),
            Some(_) => levels.objective * self.pole_unit() + self.parameters.time.boundary(),
            None => f64::INFINITY,
        }
    }

    fn criterion(&self, goal: &Goal, plant: usize) -> Result<Criterion> {
        let (gauge, reading) = match &goal.measure {
            Measure::Hinf(_, band) if is_own_norm(&goal.measure) => {
                (Gauge::Peak(PeakFinder::new(*band)), Reading::Exponential)
            }
            Measure::H2(_) if is_own_norm(&goal.measure) => (Gauge::H2, Reading::Exponential),
            Measure::Abscissa => (Gauge::Poles(PoleMeasure::Growth), Reading::Direct),
            Measure::Damping => (Gauge::Poles(PoleMeasure::Ringing), Reading::Negated),
            Measure::Frequency => (Gauge::Poles(PoleMeasure::Frequency), Reading::Direct),
            Measure::PseudoAbscissa(epsilon) => {
                let function = PseudoAbscissa::new(&self.plants[plant], *epsilon);
                (Gauge::Other(Box::new(function)), Reading::Beyond(self.parameters.time.boundary()))
            }
            measure => {
                let function = loop_function(&self.job.plants[plant], self.parameters.order, measure)?;
                (
                    Gauge::Other(function),
                    if measure.is_norm() { Reading::Exponential } else { Reading::Reciprocal },
                )
            }
        };
        let is_growth = matches!(goal.measure, Measure::Abscissa | Measure::PseudoAbscissa(_));
        let role = match goal.role {
            Role::AtMost(limit) if is_growth => Role::AtMost(limit - self.parameters.time.boundary()),
            role => role,
        };
        let unit = match role {
            Role::AtMost(limit) | Role::AtLeast(limit) if limit != 0.0 => limit.abs(),
            _ if is_growth => self.pole_unit(),
            _ => 1.0,
        };
        Ok(Criterion { plant, gauge, reading, role, unit })
    }

    /// The whole problem, over stabilizing controllers.
    pub fn program(&self) -> Result<GainProgram> {
        let pairs = self.goals().flat_map(|goal| {
            (0..self.job.plants.len()).filter(|p| goal.applies_to(*p)).map(move |p| (goal, p))
        });
        let criteria = pairs.map(|(goal, plant)| self.criterion(goal, plant)).collect::<Result<_>>()?;
        Ok(self.program_on(&self.plants, criteria, Some(self.margin)).with_delays(&self.cuts))
    }

    /// The least abscissa of all the loops, over every controller.
    pub fn abscissa_program(&self) -> GainProgram {
        let plants: Vec<_> = self.plants.iter().map(|plant| Arc::new(plant.without_performance())).collect();
        self.on_each(&plants, || Gauge::Poles(PoleMeasure::Growth), self.pole_unit(), None)
            .with_delays(&self.cuts)
    }

    /// A smooth stand-in for the abscissa: the H2 norm from every state to every state, with the poles moved
    /// inwards by `shift`. It is finite only while the abscissa is under `shift`.
    pub fn shifted_program(&self, x: &[f64], shift: f64) -> GainProgram {
        let gain = self.parameters.gain(x);
        let shifted = |plant: &Arc<DensePlant>| {
            let (n, (u, y)) = (plant.order(), plant.gain_shape());
            let mut plant = plant.without_performance();
            // The states count equally in the coordinates that balance the present loop.
            let scale = plant.close(&gain).map_or(vec![1.0; n], |closed| closed.balanced().1);
            let scale = Mat::from_diagonal(&scale.into());
            plant.c1 = scale.map(|entry| if entry == 0.0 { 0.0 } else { 1.0 / entry });
            (plant.b1, plant.d11, plant.d12, plant.d21) =
                (scale, Mat::zeros(n, n), Mat::zeros(n, u), Mat::zeros(y, n));
            if plant.time.is_discrete() {
                plant.a /= 1.0 + shift;
                plant.b2 /= 1.0 + shift;
            } else {
                plant.a -= Mat::identity(n, n) * shift;
            }
            Arc::new(plant)
        };
        self.on_each(&self.plants.iter().map(shifted).collect::<Vec<_>>(), || Gauge::H2, 1.0, Some(0.0))
    }

    fn on_each(
        &self,
        plants: &[Arc<DensePlant>],
        gauge: impl Fn() -> Gauge,
        unit: f64,
        margin: Option<f64>,
    ) -> GainProgram {
        let criterion =
            |plant| Criterion { plant, gauge: gauge(), reading: Reading::Direct, role: Role::Minimize, unit };
        self.program_on(plants, (0..plants.len()).map(criterion).collect(), margin)
    }

    fn program_on(
        &self,
        plants: &[Arc<DensePlant>],
        criteria: Vec<Criterion>,
        margin: Option<f64>,
    ) -> GainProgram {
        let mut program = GainProgram::new(self.parameters.clone(), plants, criteria, margin);
        program.deadline = self.deadline;
        program
    }
}

/// A plant whose closed-loop poles are those of the controller's general part.
fn own_poles(parameters: &Parameters, like: &DensePlant) -> DensePlant {
    let (k, (u, y)) = (parameters.general_order, parameters.gain_shape());
    let (a, b2, c2, d22) = (Mat::zeros(k, k), Mat::identity(k, u), Mat::identity(y, k), Mat::zeros(y, u));
    DensePlant { a, b2, c2, d22, ..like.clone() }.without_performance()
}
