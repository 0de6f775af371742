//! A job made ready for a search: its parameters, scales, augmented plants and programs.

use std::sync::Arc;

use super::builder::{DEFAULT_DECAY, Settings};
use super::{Goal, Job, Measure, Objective, Role, Structure};
use crate::Result;
use crate::eigopt::descent::Levels;
use crate::formulation::pseudo::PseudoAbscissa;
use crate::formulation::{
    Criterion, Feedthrough, Frame, GainProgram, Gauge, Parameters, PoleMeasure, Reading, Scales,
    loop_function,
};
use crate::linalg::Mat;
use crate::lti::{DensePlant, Feedback, PeakFinder};

pub(super) struct Task<'a> {
    pub job: &'a Job,
    /// `None` for a job file.
    pub objective: Option<Objective>,
    pub settings: &'a Settings,
    pub parameters: Arc<Parameters>,
    pub scales: Arc<Scales>,
    /// Augmented for the controller's order. If the controller must be stable, one more plant has its poles.
    pub plants: Vec<Arc<DensePlant>>,
    /// The least distance of a pole from the stability boundary.
    pub margin: f64,
    /// False if no controller of this structure makes an H2 norm finite.
    pub is_finite: bool,
}

fn is_own_norm(measure: &Measure) -> bool {
    matches!(measure, Measure::Hinf(channel, _) | Measure::H2(channel) if channel.is_plain_performance())
}

impl<'a> Task<'a> {
    pub fn new(job: &'a Job, objective: Option<Objective>, settings: &'a Settings) -> Result<Self> {
        let first = &job.plants[0];
        let delay = first.delayed.as_ref().map_or(0.0, |delayed| delayed.longest());
        let scales = Arc::new(Scales::new(&first.dense().compressed(), delay)?);
        Self::with_structure(job, objective, settings, scales, &job.structure)
    }

    /// The same task with a general controller of another order.
    pub fn of_order(&self, order: usize) -> Result<Self> {
        let structure = Structure { form: super::Form::Order(order), ..self.job.structure.clone() };
        Self::with_structure(self.job, self.objective, self.settings, self.scales.clone(), &structure)
    }

    /// The same task on other models of the same plants. Its parameters mean the same.
    pub fn of_job(&self, job: &'a Job) -> Result<Self> {
        Self::with_structure(job, self.objective, self.settings, self.scales.clone(), &job.structure)
    }

    fn with_structure(
        job: &'a Job,
        objective: Option<Objective>,
        settings: &'a Settings,
        scales: Arc<Scales>,
        structure: &Structure,
    ) -> Result<Self> {
        let (first, (slow, fast)) = (&job.plants[0], scales.range());
        let (shape, time) = ((first.inputs(), first.outputs()), first.time());
        let feedback = if objective.is_none() { job.feedback() } else { Feedback::Positive };
        let filter_range = (time.dt().map_or(1e-3 / fast, |dt| 0.2 * dt), 100.0 / slow);
        let mut parameters = Parameters::new(
            structure,
            Frame { shape, time, feedback, max_gain: settings.max_gain, filter_range },
        )?;

        let (mut plants, mut is_finite) = (Vec::new(), true);
        for (index, plant) in job.plants.iter().enumerate() {
            let measures =
                || job.goals.iter().filter(|goal| goal.applies_to(index)).map(|goal| &goal.measure);
            for measure in measures().filter(|_| !time.is_discrete()) {
                if let Measure::H2(channel) = measure {
                    let Feedthrough { constant, left, right } =
                        Feedthrough::new(plant, parameters.order, channel)?;
                    is_finite &= parameters.require_zero(&constant, &left, &right);
                }
            }
            let plant = plant.dense().augmented(parameters.order);
            plants.push(Arc::new(if measures().any(is_own_norm) {
                plant.compressed()
            } else {
                plant.without_performance()
            }));
        }
        if structure.stable && parameters.general_order > 0 {
            plants.push(Arc::new(own_poles(&parameters, &plants[0])));
        }
        let rate = settings.min_decay.min(DEFAULT_DECAY);
        // With nothing left to choose, a pole right at the least decay rate must pass.
        let rate = if parameters.free.is_empty() { 0.95 * rate } else { rate };
        let margin = time.dt().map_or(rate, |dt| -(-rate * dt).exp_m1());
        Ok(Self {
            job,
            objective,
            settings,
            parameters: Arc::new(parameters),
            scales,
            plants,
            margin,
            is_finite,
        })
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
            // The limit must hold for every Padé model that is good enough, and those agree only to 0.1%.
            Role::AtMost(limit) if is_growth && self.job.plants[plant].may_raise_pade() => {
                Role::AtMost(limit - 3e-3 * limit.abs())
            }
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
        Ok(GainProgram::new(self.parameters.clone(), &self.plants, criteria, Some(self.margin)))
    }

    /// The least abscissa of all the loops, over every controller.
    pub fn abscissa_program(&self) -> GainProgram {
        let plants: Vec<_> = self.plants.iter().map(|plant| Arc::new(plant.without_performance())).collect();
        self.on_each(&plants, || Gauge::Poles(PoleMeasure::Growth), self.pole_unit(), None)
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
        GainProgram::new(self.parameters.clone(), plants, (0..plants.len()).map(criterion).collect(), margin)
    }
}

/// A plant whose closed-loop poles are those of the controller's general part.
fn own_poles(parameters: &Parameters, like: &DensePlant) -> DensePlant {
    let (k, (u, y)) = (parameters.general_order, parameters.gain_shape());
    let (a, b2, c2, d22) = (Mat::zeros(k, k), Mat::identity(k, u), Mat::identity(y, k), Mat::zeros(y, u));
    DensePlant { a, b2, c2, d22, ..like.clone() }.without_performance()
}
