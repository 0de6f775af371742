//! A block diagram with its goals, and what given values of its tunables achieve.

use rayon::prelude::*;

use super::assessment::Assessment;
use super::design::{Design, Tuning};
use super::goals::Goal;
use super::large_block::confront;
use super::on_data::check_on_data;
use super::trial::Trial;
use crate::diagram::{
    Binding, Block, CONTROLLER, Diagram, Instance, Netlist, OperatingPoint, Origin, Tuned, Value, View,
};
use crate::formulation::Structure;
use crate::lti::{Controller, Feedback, MAX_PADE, Measurement, pade_agrees};
use crate::{Error, Result};

/// The order of the first Padé models that are tried for a loop's poles and certificates.
const FIRST_PADE: usize = 4;

/// A block diagram, goals to minimize or one to maximize, and hard requirements.
///
/// ```
/// use eigenloop::Synthesis;
/// use eigenloop::diagram::{Diagram, Tunable};
/// use eigenloop::synthesis::{Channel, DiagramJob, Goal, Measure, StepFigure};
///
/// let diagram = Diagram::new(["r"])
///     .plant("y", "1/(s*(s + 2)) * u")
///     .controller("u", "k * (r - y)")
///     .tune("k", Tunable::free());
/// let step = |figure| Measure::Step(figure, Channel::between("r", "y"));
/// let goals = vec![Goal::minimize(step(StepFigure::Rise)), Goal::at_most(step(StepFigure::Overshoot), 4.3214)];
/// let design = Synthesis::for_diagram(DiagramJob::new(diagram, goals)).run()?;
/// // That is the overshoot at a damping of 0.707.
/// assert!((design.tuning.unwrap().tuned.number("k").unwrap() - 2.0).abs() < 1e-4);
/// # Ok::<(), eigenloop::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DiagramJob {
    /// Its name in reports.
    pub name: String,
    /// The plant, the controller, and what is tuned.
    pub diagram: Diagram,
    /// The goals to minimize or the one to maximize, then the requirements.
    pub goals: Vec<Goal>,
}

impl DiagramJob {
    /// A job called "diagram".
    pub fn new(diagram: Diagram, goals: Vec<Goal>) -> Self {
        Self { name: "diagram".into(), diagram, goals }
    }

    /// Measured plants under one controller of this structure, with `u = K (r − y)`, as a job with no equations has it.
    /// The design's `controller` is K.
    pub fn of_measurements(plants: Vec<Measurement>, structure: Structure, goals: Vec<Goal>) -> Self {
        let (name, unit) =
            plants.first().map(|own| (own.labels.name.clone(), own.labels.time_unit)).unwrap_or_default();
        let diagram = plants.into_iter().fold(Diagram::default().time_unit(unit), Diagram::system);
        Self { name, diagram: diagram.under_one_block(structure), goals }
    }

    /// Its plants, if it has no equations and they are all measured. Not part of the API.
    #[doc(hidden)]
    pub fn plain_measurements(&self) -> Option<Vec<&Measurement>> {
        self.diagram
            .systems
            .iter()
            .map(Block::measurement)
            .collect::<Option<_>>()
            .filter(|_| self.diagram.is_plain_job)
    }

    /// The numbers of the plant's states, and of the controller's outputs and inputs.
    pub fn sizes(&self) -> Result<[usize; 3]> {
        let netlist = self.netlists(Binding::Free)?.swap_remove(0);
        let stages = netlist.stages.iter().filter(|stage| stage.origin == Origin::Plant);
        Ok([stages.map(|stage| stage.states.len()).sum(), netlist.drives.len(), netlist.reads.len()])
    }

    /// The models that its goals follow.
    pub(super) fn references(&self) -> Vec<String> {
        self.goals.iter().filter_map(|goal| goal.measure.metric().arguments().reference().cloned()).collect()
    }

    /// The netlist at each operating point, after checking the goals on them.
    pub(crate) fn netlists(&self, binding: Binding<'_>) -> Result<Vec<Netlist>> {
        let metrics: Vec<_> = self.goals.iter().map(|goal| goal.measure.metric()).collect();
        let netlists = self.diagram.netlists(binding, &self.references())?;
        if self.goals.is_empty() {
            return Err(Error::invalid(
                &self.name,
                "a job needs a goal; add `minimize`, `maximize` or `require`",
            ));
        }
        for (goal, metric) in self.goals.iter().zip(&metrics) {
            goal.check(&self.goals, netlists.len(), self.diagram.time())?;
            for (_, netlist) in netlists.iter().enumerate().filter(|(point, _)| goal.applies_to(*point)) {
                let weights =
                    || metric.arguments().channel.map(|channel| netlist.weights(channel)).transpose();
                let checked = check_on_data(&**metric, netlist).and_then(|()| metric.view(netlist));
                checked.and_then(|_| weights()).map_err(|error| goal.blame(error))?;
            }
        }
        Ok(netlists)
    }

    /// The loop at each operating point. `orders` are those of the Padé models, where they are given.
    pub(crate) fn instances(&self, tuned: &Tuned, orders: &[Option<usize>]) -> Result<Vec<Instance>> {
        let instance = |(point, netlist)| match orders.get(point).copied().flatten().or(self.diagram.pade) {
            Some(order) => Ok(Instance { netlist, order: order.clamp(1, MAX_PADE) }),
            None => self.with_faithful_order(Instance { netlist, order: FIRST_PADE }, point),
        };
        self.netlists(Binding::Fixed(tuned))?.into_par_iter().enumerate().map(instance).collect()
    }

    /// Raises the order until the Padé model agrees with the true delays on the abscissa and on each norm.
    fn with_faithful_order(&self, mut instance: Instance, point: usize) -> Result<Instance> {
        while instance.pade().is_some_and(|order| order < MAX_PADE) && !self.is_faithful(&instance, point)? {
            instance.order += 2;
        }
        Ok(instance)
    }

    fn is_faithful(&self, instance: &Instance, point: usize) -> Result<bool> {
        if instance.netlist.is_measured() {
            return Ok(true);
        }
        let model = instance.model("the loop", &View::whole())?;
        if !pade_agrees(model.time().abscissa(model.poles()), model.abscissa()) {
            return Ok(false);
        }
        let mut trial = Trial::of_diagram(instance.clone())?;
        for metric in
            self.goals.iter().filter(|goal| goal.applies_to(point)).map(|goal| goal.measure.metric())
        {
            let Some(lemma) = metric.provable().lemma().filter(|_| metric.provable().bounds_value()) else {
                continue;
            };
            let reading = metric.measure(&mut trial)?;
            let modelled = reading.weighted.map(|weighted| lemma.norm_of(&weighted.system)).transpose()?;
            if modelled
                .is_some_and(|modelled| reading.value.is_finite() && !pade_agrees(modelled, reading.value))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn assessment(&self, tuned: &Tuned, orders: &[Option<usize>]) -> Result<Assessment<'_>> {
        self.assessed(tuned, orders, |trial, point| match &trial.diagram {
            Some(instance) => confront(&mut trial.summary, instance, &self.diagram, point, tuned),
            None => Ok(()),
        })
    }

    /// The same with the stability of a large block's model, which is all that a search can afford.
    pub(super) fn quick_assessment(&self, tuned: &Tuned, orders: &[Option<usize>]) -> Result<Assessment<'_>> {
        self.assessed(tuned, orders, |_, _| Ok(()))
    }

    fn assessed(
        &self,
        tuned: &Tuned,
        orders: &[Option<usize>],
        correct: impl Fn(&mut Trial<'_>, &OperatingPoint) -> Result<()> + Sync,
    ) -> Result<Assessment<'_>> {
        let (instances, points) = (self.instances(tuned, orders)?, self.diagram.operating_points()?);
        let nominal = self.diagram.nominal(&points);
        let blank = self.holding(tuned, &instances[nominal].netlist, &points[nominal].parameters)?;
        let trial = |(instance, point)| {
            let mut trial = Trial::of_diagram(instance)?;
            (trial.plant.labels.name, trial.plant.labels.parameters) =
                (self.diagram.plant_name(point), self.diagram.varying(point));
            correct(&mut trial, point).map(|()| trial)
        };
        Assessment::of_trials(
            &self.goals,
            instances.into_par_iter().zip(&points).map(trial).collect::<Result<_>>()?,
            blank,
        )
    }

    /// A design for it that holds nothing yet.
    pub(super) fn blank(&self) -> Design {
        Design::empty(&self.name, self.diagram.time(), self.diagram.time_unit, self.diagram.feedback())
    }

    /// The same with tuned values, and the controller that they make at the point of `netlist`.
    fn holding(&self, tuned: &Tuned, netlist: &Netlist, parameters: &[(String, f64)]) -> Result<Design> {
        let blank = self.blank();
        // Under u = K (r − y), K is the part that reads the references.
        let is_listed = |k: &usize| {
            blank.feedback == Feedback::Positive || netlist.wires[netlist.reads[*k]].origin == Origin::Outside
        };
        let (rows, columns) = (
            Vec::from_iter(0..netlist.drives.len()),
            Vec::from_iter((0..netlist.reads.len()).filter(is_listed)),
        );
        let controller = netlist
            .controller()?
            .filter(|_| !(rows.is_empty() || columns.is_empty()))
            .map(|system| Controller::new(system.select(&rows, &columns), blank.feedback));
        // The one block of a job with no equations is its controller, with any PID gains.
        let controller = match tuned.get(CONTROLLER).filter(|_| self.diagram.is_plain_job) {
            Some(Value::Block(block))
                if controller.as_ref().is_some_and(|own| own.system().time() == block.system().time()) =>
            {
                Some(Controller { feedback: blank.feedback, ..block.clone() })
            }
            _ => controller,
        };
        let names = |wires: &[usize]| wires.iter().map(|wire| netlist.name(*wire).to_string()).collect();
        let inputs =
            names(if blank.feedback == Feedback::Negative { &netlist.measured } else { &netlist.reads });
        let schedule = parameters.iter().filter(|own| netlist.schedule.contains(&own.0)).cloned().collect();
        let mut tuning = Tuning {
            diagram: self.diagram.clone(),
            tuned: tuned.clone(),
            inputs,
            outputs: names(&netlist.controls()),
            schedule,
        };
        if controller.is_none() {
            (tuning.inputs, tuning.outputs, tuning.schedule) = Default::default();
        }
        Ok(Design { controller, tuning: Some(tuning), warnings: netlist.notes.clone(), ..blank })
    }
}

impl Design {
    /// The job that it answers, if that is a diagram, with its worst points as scenarios.
    pub(crate) fn diagram_job(&self) -> Option<DiagramJob> {
        let mut diagram = self.tuning.as_ref()?.diagram.clone();
        diagram.scenarios = self.robustness.as_ref().map_or(Vec::new(), |own| own.scenarios.clone());
        Some(DiagramJob { name: self.plant.clone(), diagram, goals: self.stated_goals() })
    }
}
