//! The verdict on a diagram's design.

use super::review::{Check, Review};
use super::verdict::{Verdict, goals_of};
use crate::diagram::{Binding, Diagram, Tunable, Value};
use crate::linalg::C64;
use crate::lti::{Controller, Feedback, StateSpace};
use crate::synthesis::design::{Design, Tuning};
use crate::synthesis::diagram_job::DiagramJob;
use crate::{Error, Result};

/// The share to which two realizations of one controller must agree.
const SAME_RESPONSE: f64 = 1e-8;

impl DiagramJob {
    /// Measures a design's tuned values again on this job, and checks each of its claims: the values, the margins and
    /// the certificates, that each tunable is what the job allows, and that `controller` and the diagram which an
    /// export would use are this job's.
    pub fn verify(&self, design: &Design) -> Result<Verdict> {
        let Some(tuning) = &design.tuning else {
            let problem =
                "it has no `tuned`, so it is not that of a diagram; give the job that it was made for";
            return if design.controller.is_some() {
                Err(Error::invalid("the design", problem))
            } else {
                Ok(Verdict::without_controller())
            };
        };
        if let Some(check) = self.stray_scenarios(design)? {
            return Ok(Verdict::failing(check));
        }
        let orders: Vec<_> = design.plants.iter().map(|plant| plant.pade).collect();
        let with_goals = |goals| {
            let job = Self { goals, ..self.clone() };
            design.robustness.as_ref().map_or(Ok(job.clone()), |own| job.at_scenarios(&own.scenarios))
        };
        let asked = with_goals(goals_of(&self.goals, design)?)?;
        let mut assessment = asked.assessment(&tuning.tuned, &orders)?;
        if design.robustness.is_some() {
            assessment = assessment.over_ranges(asked.diagram.scenarios.clone());
        }
        let mut review = Review::of(assessment, design);
        let mut own = self.controller_claims(design, tuning, &review.measured)?;
        own.extend(asked.range_claims(design, &tuning.tuned, &mut review.measured)?);
        let under =
            |goals| Review::of(with_goals(goals)?.assessment(&tuning.tuned, &orders)?, design).goal_claims();
        review.conclude(|| Ok(own), under)
    }

    fn controller_claims(&self, stored: &Design, tuning: &Tuning, measured: &Design) -> Result<Vec<Check>> {
        let mut checks = Vec::new();
        for (name, tunable) in &self.diagram.tune {
            checks.extend(
                tuning
                    .tuned
                    .get(name)
                    .map(|value| tunable_claims(name, tunable, value))
                    .transpose()?
                    .into_iter()
                    .flatten(),
            );
        }
        let signals = |own: &Tuning| (own.inputs.clone(), own.outputs.clone(), own.schedule.clone());
        let breach = if measured.tuning.as_ref().map(signals) != Some(signals(tuning))
            || stored.feedback != measured.feedback
        {
            Some("its signals, its sign or its scheduling point differ".into())
        } else {
            (!is_same(stored.controller.as_ref(), measured.controller.as_ref()))
                .then(|| "their responses differ".into())
        };
        checks.push(Check::unless("`controller` is the controller's equations under `tuned`", breach));
        checks.push(Check::unless(
            "the stored diagram has the job's controller",
            self.stored_diagram_breach(tuning)?,
        ));
        Ok(checks)
    }

    /// An export reads the design's own copy of the diagram, so that must give this job's controller at every point.
    fn stored_diagram_breach(&self, Tuning { diagram, tuned, .. }: &Tuning) -> Result<Option<String>> {
        let law = |own: &Diagram| {
            let equations = (own.plant.clone(), own.controller.clone(), own.lets.clone());
            (equations, own.limits.clone(), own.latency, own.time(), own.time_unit)
        };
        if law(diagram) != law(&self.diagram) {
            return Ok(Some("its equations, `let`s, limits, sampling or unit of time differ".into()));
        }
        if diagram.ranges != self.diagram.ranges {
            return Ok(Some("its ranges differ".into()));
        }
        let first = diagram.operating_points()?.remove(0);
        for mut point in self.diagram.spread_points()? {
            point.system = 0;
            // The job may try the design on more plants than it was made for, but the controller's own numbers stay.
            let schedule = self.diagram.netlist(&point, Binding::Fixed(tuned))?.schedule;
            let mut own = first.clone();
            let is_given = |name: &String| schedule.contains(name) && diagram.varies(name);
            own.parameters
                .iter_mut()
                .filter(|own| is_given(&own.0))
                .for_each(|own| own.1 = point.get(&own.0).unwrap_or(own.1));
            let systems =
                [diagram.modelled_controller(&own, tuned), self.diagram.modelled_controller(&point, tuned)];
            if !matches!(&systems, [Ok(stored), Ok(wanted)] if is_same_system(stored, wanted)) {
                return Ok(Some("its blocks, tables or parameters give another controller".into()));
            }
        }
        Ok(None)
    }
}

fn tunable_claims(name: &str, tunable: &Tunable, value: &Value) -> Result<Vec<Check>> {
    let (Some(structure), Value::Block(block)) = (&tunable.structure, value) else {
        let ((low, high), numbers) = (tunable.range, value.numbers().unwrap_or_default());
        let breach = numbers
            .iter()
            .find(|number| !(low..=high).contains(number))
            .map(|number| format!("it is {number}"));
        return Ok(vec![Check::unless(format!("{name} is in its range"), breach)]);
    };
    let demands = structure.demands(block, block.feedback())?.into_iter();
    let mut checks: Vec<_> = demands
        .map(|own| {
            Check::unless(format!("for {name}, {}", own.claim.replace("controller", "block")), own.breach)
        })
        .collect();
    let breach = (!block.pid_agrees()).then(|| "their responses differ".into());
    checks
        .extend(block.pid().map(|_| Check::unless(format!("{name} is the PID that its `pid` says"), breach)));
    Ok(checks)
}

fn is_same(stored: Option<&Controller>, found: Option<&Controller>) -> bool {
    let [stored, found] =
        [stored, found].map(|own| own.map(|own| own.with_feedback(Feedback::Positive).system));
    stored
        .as_ref()
        .zip(found.as_ref())
        .map_or(stored == found, |(stored, found)| is_same_system(stored, found))
}

/// Whether two systems have the same response, near each pole of either and between them.
fn is_same_system(first: &StateSpace, second: &StateSpace) -> bool {
    if first == second || (first.order(), first.d().shape()) != (second.order(), second.d().shape()) {
        return first == second;
    }
    let (origin, poles) =
        (first.time().boundary(), [first, second].map(|own| own.poles().unwrap_or_default()).concat());
    let points = poles
        .iter()
        .map(|pole| (pole - origin).norm())
        .filter(|size| *size > 0.0)
        .chain([1e-6, 1e-3, 1.0, 1e3]);
    points.map(|size| origin + C64::new(0.4, 0.9) * size).all(|point| {
        let is_near = |(own, other): (&C64, &C64)| (own - other).norm() <= SAME_RESPONSE * other.norm();
        first.at(point).zip(second.at(point)).is_some_and(|(own, other)| own.iter().zip(&other).all(is_near))
    })
}
