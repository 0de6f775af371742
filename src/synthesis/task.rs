//! A problem made ready for a search: its parameters, scales, augmented plants and programs.

use std::sync::Arc;

use super::goals::{Goal, Measure, Quantity};
use super::problem::Problem;
use super::settings::Settings;
use super::watch::Watch;
use crate::Result;
use crate::eigopt::descent::{self, Grid, Levels};
use crate::formulation::{Cancellation, Criterion, Feedthrough, Form, GainBound, GainProgram};
use crate::formulation::{Parameters, Role, Structure, Tunables};
use crate::linalg::Mat;
use crate::lti::{Cut, DensePlant, Map, Plant, Scales, Time};

/// With nothing left to choose, a pole right at the least decay rate must pass, so only this share is asked for.
const FIXED_DECAY_SHARE: f64 = 0.95;
/// Beside the plant's own size, a norm this small is zero.
const NEGLIGIBLE: f64 = 1e-9;
/// A decrease of the descent's objective under this is no progress.
const TOLERANCE: f64 = 1e-5;

#[derive(Clone)]
pub(super) struct Task<'a> {
    pub problem: Arc<Problem>,
    pub settings: Arc<Settings>,
    pub watch: &'a Watch<'a>,
    pub scales: Arc<Scales>,
    pub parameters: Arc<Parameters>,
    /// Augmented for the controller's order. If the controller must be stable, one more plant has its poles.
    pub plants: Vec<Arc<DensePlant>>,
    /// For each plant with a delay, the true plant, augmented too.
    cuts: Vec<Option<Arc<Cut>>>,
    /// What it took to make the H2 norms finite.
    pub cancellation: Cancellation,
}

impl<'a> Task<'a> {
    pub fn new(
        problem: &Problem,
        settings: &Settings,
        bound: GainBound,
        watch: &'a Watch<'a>,
    ) -> Result<Self> {
        let (problem, settings) = (Arc::new(problem.in_canonical_order()), Arc::new(settings.clone()));
        let scales = Arc::new(Scales::new(&problem.scenarios)?);
        let parameters = Arc::new(Parameters::new(problem.tunables.clone(), &scales, bound)?);
        let (plants, cuts, cancellation) = (Vec::new(), Vec::new(), Cancellation::Exact);
        Self { problem, settings, watch, scales, parameters, plants, cuts, cancellation }.augmented()
    }

    /// The same task with a general controller of another order.
    pub fn of_order(&self, order: usize) -> Result<Self> {
        let Tunables { structure, feedback, .. } = &*self.problem.tunables;
        let structure = Structure { form: Form::Order(order), ..structure.clone() };
        self.changed(
            Tunables::new(&structure, &self.problem.scenarios[0], *feedback)?.into(),
            self.parameters.bound,
        )
    }

    /// The same task with other blocks, or under another bound on the gain.
    pub fn changed(&self, tunables: Arc<Tunables>, bound: GainBound) -> Result<Self> {
        let parameters = Arc::new(Parameters::new(tunables, &self.scales, bound)?);
        Self { parameters, plants: Vec::new(), cuts: Vec::new(), ..self.clone() }.augmented()
    }

    /// Restricts fresh parameters to finite H2 norms, and augments the plants for them.
    fn augmented(mut self) -> Result<Self> {
        let feedthroughs = feedthroughs(&self.problem)?;
        self.cancellation = Arc::make_mut(&mut self.parameters).cancel_feedthroughs(&feedthroughs)?;
        let tunables @ Tunables { structure, order, .. } = &*self.parameters.tunables;
        for (index, plant) in self.problem.scenarios.iter().enumerate() {
            let has_norm = self.problem.measures_in(index).any(Measure::is_own_norm);
            let dense = plant.dense().augmented(*order);
            self.plants.push(Arc::new(if has_norm {
                dense.compressed()
            } else {
                dense.without_performance()
            }));
            self.cuts.push(plant.delayed.as_ref().map(|delayed| Arc::new(delayed.cut().augmented(*order))));
        }
        if structure.stable && structure.general_order() > 0 {
            self.plants.push(Arc::new(own_poles(tunables, &self.plants[0])));
        }
        Ok(self)
    }

    pub fn time(&self) -> Time {
        self.problem.time()
    }

    /// The least distance of a pole from the stability boundary.
    pub fn margin(&self) -> f64 {
        let share = if self.parameters.free.is_empty() { FIXED_DECAY_SHARE } else { 1.0 };
        share * self.settings.margin(self.time())
    }

    /// A usual distance of a pole from the stability boundary.
    pub fn pole_unit(&self) -> f64 {
        self.scales.middle().rate(self.time())
    }

    /// The usual size of each parameter.
    pub fn sizes(&self) -> Vec<f64> {
        self.parameters.sizes(self.scales.middle())
    }

    /// The parameters as the entries of a matrix, if they are that.
    pub fn grid(&self) -> Option<Grid> {
        self.parameters.entries().map(|variables| Grid { variables, sizes: self.sizes() })
    }

    /// The sort of number that is minimized; `None` if any controller that meets the requirements will do.
    pub fn minimized(&self) -> Option<Quantity> {
        self.problem.minimized().map(Measure::quantity)
    }

    /// The descent's objective at which a search may end, before any lower bound is known.
    pub fn target(&self) -> f64 {
        match self.problem.minimized() {
            None => 0.0,
            Some(measure) if measure.is_own_norm() => (NEGLIGIBLE * self.scales.performance).max(1e-140).ln(),
            Some(_) => f64::NEG_INFINITY,
        }
    }

    /// Whether differences of the descent's objective count as shares of it. A norm's is a logarithm, so its
    /// differences are relative already.
    pub fn is_relative(&self) -> bool {
        self.minimized() != Some(Quantity::Norm)
    }

    /// For a descent on the whole problem, from a point whose parameters have these `sizes`.
    pub fn descent_settings(&self, sizes: Vec<f64>, target: f64) -> descent::Settings {
        descent::Settings {
            bounds: self.parameters.bounds.clone(),
            sizes,
            logarithmic: false,
            grid: self.grid(),
            tolerance: TOLERANCE,
            relative: self.is_relative(),
            target,
            enlarged: !self.problem.minimized().is_some_and(Measure::is_of_poles),
        }
    }

    /// The objective that the user sees, from the descent's; infinite while a requirement is missed.
    pub fn value(&self, levels: Levels) -> f64 {
        match self.minimized().filter(|_| levels.is_feasible()) {
            Some(Quantity::Norm) => levels.objective.exp(),
            Some(_) => levels.objective * self.pole_unit() + self.time().boundary(),
            None => f64::INFINITY,
        }
    }

    /// The whole problem, over stabilizing controllers.
    pub fn program(&self) -> Result<GainProgram> {
        let mut criteria = Vec::new();
        for goal in self.problem.searched_goals() {
            for (index, plant) in self.problem.scenarios_of(goal) {
                criteria.push(self.criterion(goal, index, plant)?);
            }
        }
        let (margin, deadline) = (Some(self.margin()), self.watch.last_moment);
        Ok(GainProgram::new(self.parameters.clone(), &self.plants, criteria, margin, deadline)
            .with_delays(&self.cuts))
    }

    fn criterion(&self, goal: &Goal, index: usize, plant: &Plant) -> Result<Criterion> {
        let metric = goal.measure.metric();
        let role = match goal.role {
            Role::AtMost(limit) => Role::AtMost(limit - goal.measure.origin(self.time())),
            role => role,
        };
        let unit = match role {
            Role::AtMost(limit) | Role::AtLeast(limit) if limit != 0.0 => limit.abs(),
            _ if metric.kind().quantity == Quantity::Growth => self.pole_unit(),
            _ => 1.0,
        };
        let function = metric.function(plant, self.parameters.tunables.order)?;
        Ok(Criterion { plant: index, function, scale: metric.kind().quantity.scale(), role, unit })
    }

    /// The least abscissa of all the loops, over every controller.
    pub fn abscissa_program(&self) -> Result<GainProgram> {
        let plants = self.plants.iter().map(|plant| Arc::new(plant.without_performance())).collect();
        Ok(self.on_each(plants, Measure::Abscissa, None)?.with_delays(&self.cuts))
    }

    /// A smooth stand-in for the abscissa: the H2 norm from every state to every state, with the poles moved
    /// inwards by `shift`. It is finite only while the abscissa is under `shift`.
    pub fn shifted_program(&self, x: &[f64], shift: f64) -> Result<GainProgram> {
        let gain = self.parameters.gain(x);
        let shifted = |plant: &Arc<DensePlant>| Arc::new(shifted_plant(plant, &gain, shift));
        self.on_each(self.plants.iter().map(shifted).collect(), Measure::h2(Map::Zw), Some(0.0))
    }

    /// The largest of a measure that reads nothing but the closed loops of `plants`.
    fn on_each(
        &self,
        plants: Vec<Arc<DensePlant>>,
        measure: Measure,
        margin: Option<f64>,
    ) -> Result<GainProgram> {
        let (goal, any) = (Goal::minimize(measure), &self.problem.scenarios[0]);
        let criteria =
            (0..plants.len()).map(|index| self.criterion(&goal, index, any)).collect::<Result<_>>()?;
        Ok(GainProgram::new(self.parameters.clone(), &plants, criteria, margin, self.watch.last_moment))
    }
}

/// The plant from every state to every state, with its poles moved inwards by `shift`, for loops near that of `gain`.
pub(super) fn shifted_plant(plant: &DensePlant, gain: &Mat, shift: f64) -> DensePlant {
    let (n, (u, y)) = (plant.order(), plant.gain_shape());
    let mut plant = plant.without_performance();
    // The states count equally in the coordinates that balance the present loop.
    let scale = plant.close(gain).map_or(vec![1.0; n], |closed| closed.balanced().1);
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
    plant
}

/// What must be zero for the continuous H2 norms to be finite.
fn feedthroughs(problem: &Problem) -> Result<Vec<Feedthrough>> {
    let mut all = Vec::new();
    for (index, plant) in problem.scenarios.iter().enumerate().filter(|_| !problem.time().is_discrete()) {
        for metric in problem.measures_in(index).map(Measure::metric) {
            all.extend(metric.must_roll_off().map(|channel| Feedthrough::new(plant, channel)).transpose()?);
        }
    }
    Ok(all)
}

/// A plant whose closed-loop poles are those of the controller's general part.
fn own_poles(tunables: &Tunables, like: &DensePlant) -> DensePlant {
    let (k, (u, y)) = (tunables.structure.general_order(), tunables.gain_shape());
    let (a, b2, c2, d22) = (Mat::zeros(k, k), Mat::identity(k, u), Mat::identity(y, k), Mat::zeros(y, u));
    DensePlant { a, b2, c2, d22, ..like.clone() }.without_performance()
}
