//! The options that `synth`, `sweep` and `bench` share: the problem, and the effort to spend on it.

use std::time::Duration;

use super::descent::DescentFlags;
use super::subject::{DiagramProblem, Problem, Subject};
use super::values::{self, choice};
use super::{Audience, invalid};
use crate::formats::Argument;
use crate::lti::Band;
use crate::synthesis::{Form, Pattern, Structure};
use crate::{Method, Objective, Result, Synthesis};

const EPSILON: f64 = 1e-3;
const OBJECTIVES: &[Objective] = &[
    Objective::Hinf,
    Objective::H2,
    Objective::Abscissa,
    Objective::PseudoAbscissa(EPSILON),
    Objective::Stabilize,
];
const METHODS: &[Method] = &[Method::Auto, Method::Descent, Method::Centers];

#[derive(clap::Args)]
#[command(next_help_heading = "Problem")]
pub struct Search {
    /// What to minimize [default: hinf, or abscissa for a plain system]
    #[arg(long, value_parser = choice(OBJECTIVES, Objective::name))]
    objective: Option<Objective>,
    /// The size of the perturbations of A, for pseudo-abscissa [default: 0.001]
    #[arg(long, value_name = "E", value_parser = values::not_negative)]
    epsilon: Option<f64>,
    /// The controller's number of states, or full for the best of any order [default: 0]
    #[arg(long, value_name = "K|full", conflicts_with = "structure", value_parser = values::order)]
    order: Option<Form>,
    /// One such controller from each y to the u of the same number
    #[arg(long, value_parser = choice(&[Form::Pi, Form::Pid], |form| if form == Form::Pi { "pi" } else { "pid" }))]
    structure: Option<Form>,
    /// Which entries of the gain are free, such as '[1 0; 0 1]'; the others are zero
    #[arg(long, value_name = "MATRIX", value_parser = values::pattern)]
    pattern: Option<Pattern>,
    /// Every pole must decay at least this fast [default: 1e-7]
    #[arg(long, value_name = "R", value_parser = values::not_negative)]
    min_decay: Option<f64>,
    /// Every pole must have at least this damping ratio
    #[arg(long, value_name = "Z", value_parser = values::not_negative)]
    min_damping: Option<f64>,
    /// No pole may have a larger modulus
    #[arg(long, value_name = "W", value_parser = values::positive)]
    max_frequency: Option<f64>,
    /// Count only these frequencies in hinf
    #[arg(long, value_name = "LOW:HIGH", value_parser = values::range)]
    band: Option<(f64, f64)>,
    /// The bound on each entry of the gain [default: by the plant's units, and at least 1e6]
    #[arg(long, value_name = "G", value_parser = values::positive)]
    max_gain: Option<f64>,

    /// auto: descent on the gain; descent: on the gain and the Lyapunov matrix; centers: convex programs
    #[arg(long, help_heading = "Effort", default_value = "auto", value_parser = choice(METHODS, Method::name))]
    method: Method,
    #[command(flatten)]
    descent: DescentFlags,
    /// Begin from this controller; the result is no worse
    #[arg(long, help_heading = "Effort", value_name = "DESIGN")]
    pub start: Option<Argument>,
    /// The seed of the random starts
    #[arg(long, help_heading = "Effort", value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The number of starts [default: by the problem's size]
    #[arg(long, help_heading = "Effort", value_name = "N", value_parser = values::at_least_one)]
    starts: Option<usize>,
    /// The number of threads, which does not change the result [default: all cores]
    #[arg(long, help_heading = "Effort", value_name = "N", value_parser = values::at_least_one)]
    threads: Option<usize>,
    /// Stop after this many seconds with the best controller so far, as Ctrl-C does
    #[arg(long, help_heading = "Effort", value_name = "S", value_parser = values::seconds)]
    time_limit: Option<Duration>,
    /// Spend more time on a tighter lower bound
    #[arg(long, help_heading = "Effort")]
    lower_bound: bool,
}

impl Search {
    /// The design problem that these flags make of `subject`.
    pub fn synthesis(&self, subject: &Subject, audience: &dyn Audience) -> Result<Synthesis> {
        subject.check_goals()?;
        match subject {
            Subject::Plants(problem) => self.of_plants(problem, audience),
            Subject::Diagram(problem) => self.of_diagram(problem),
        }
    }

    fn of_plants(&self, problem: &Problem, audience: &dyn Audience) -> Result<Synthesis> {
        let mut synthesis = if problem.is_job {
            self.refuse_beside_job()?;
            Synthesis::for_job(problem.job.clone())
        } else {
            let mut structure = Structure::new(self.structure.or(self.order).unwrap_or(Form::Order(0)));
            structure.pattern = self.pattern.clone();
            Synthesis::for_plants(&problem.job.plants).structure(structure)
        };
        synthesis = with(synthesis, problem.controller(self.start.as_ref(), audience)?, Synthesis::start);
        self.with_flags(synthesis)
    }

    fn of_diagram(&self, problem: &DiagramProblem) -> Result<Synthesis> {
        self.refuse_beside_job()?;
        let start = self.start.as_ref().map(|start| problem.tuned(Some(start))).transpose()?;
        self.with_flags(with(Synthesis::for_diagram(problem.job.clone()), start, Synthesis::start_from))
    }

    fn with_flags(&self, mut synthesis: Synthesis) -> Result<Synthesis> {
        synthesis = with(synthesis, self.objective()?, Synthesis::minimize);
        synthesis = with(synthesis, self.min_decay, Synthesis::min_decay);
        synthesis = with(synthesis, self.min_damping, Synthesis::min_damping);
        synthesis = with(synthesis, self.max_frequency, Synthesis::max_frequency);
        synthesis = with(synthesis, self.band.map(|(low, high)| Band { low, high }), Synthesis::band);
        synthesis = with(synthesis, self.max_gain, Synthesis::max_gain);
        synthesis = with(synthesis, self.starts, Synthesis::starts);
        synthesis = with(synthesis, self.threads, Synthesis::threads);
        synthesis = with(synthesis, self.time_limit, Synthesis::time_limit);
        let descent = self.descent.settings(self.method == Method::Descent)?;
        synthesis = with(synthesis, descent, Synthesis::descent_settings);
        Ok(synthesis.method(self.method).seed(self.seed).tight_lower_bound(self.lower_bound))
    }

    pub fn has_time_limit(&self) -> bool {
        self.time_limit.is_some()
    }

    fn objective(&self) -> Result<Option<Objective>> {
        match (self.objective, self.epsilon) {
            (Some(Objective::PseudoAbscissa(_)), Some(epsilon)) => {
                Ok(Some(Objective::PseudoAbscissa(epsilon)))
            }
            (_, Some(_)) => {
                Err(invalid("the option `epsilon`", "it needs the option `objective = pseudo-abscissa`"))
            }
            (objective, None) => Ok(objective),
        }
    }

    fn refuse_beside_job(&self) -> Result<()> {
        let flags = [
            ("the option `objective`", self.objective.is_some() || self.epsilon.is_some(), "minimize"),
            ("the option `order`", self.order.is_some(), "controller: {order: K}"),
            ("the option `structure`", self.structure.is_some(), "controller: {structure: pi}"),
            ("the option `pattern`", self.pattern.is_some(), "controller: {pattern: [[1, 0], [0, 1]]}"),
            ("the option `min_decay`", self.min_decay.is_some(), "require: [{poles: abscissa, max: -R}]"),
            ("the option `min_damping`", self.min_damping.is_some(), "require: [{poles: damping, min: Z}]"),
            (
                "the option `max_frequency`",
                self.max_frequency.is_some(),
                "require: [{poles: frequency, max: W}]",
            ),
            ("the option `band`", self.band.is_some(), "band: [LOW, HIGH]"),
        ];
        flags.iter().find(|flag| flag.1).map_or(Ok(()), |(flag, _, key)| {
            Err(invalid(flag, format!("a job says this itself; drop it and write `{key}` in the job")))
        })
    }
}

fn with<T>(synthesis: Synthesis, value: Option<T>, set: fn(Synthesis, T) -> Synthesis) -> Synthesis {
    value.into_iter().fold(synthesis, set)
}
