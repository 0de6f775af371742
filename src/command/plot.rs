//! `plot`: a plant, its loop, a goal or a block diagram.

use super::subject::{DiagramProblem, Problem, Subject, plant_index};
use super::{Audience, invalid, values};
use crate::diagram::Tuned;
use crate::formats::Argument;
use crate::lti::Measurement;
use crate::plot::{DiagramPlots, Figure, LoopPlots, MeasurementPlots, PlotOptions};
use crate::synthesis::{DiagramJob, Goal, Measure};
use crate::{Design, Job, Plant, Result};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Kind {
    Poles,
    Bode,
    Sigma,
    Step,
    Nyquist,
    Sensitivity,
    Pseudospectra,
    Mu,
    Goal,
    Ranges,
    Diagram,
}

impl Kind {
    /// Whether it draws a limit of this job. Only then is the controller worth scoring.
    fn draws_goals(self, job: &Job) -> bool {
        let is_of_poles =
            |measure: &Measure| matches!(measure, Measure::Abscissa | Measure::Damping | Measure::Frequency);
        matches!(self, Self::Sensitivity | Self::Goal)
            || self == Self::Poles && job.goals.iter().any(|goal| is_of_poles(&goal.measure))
    }
}

#[derive(clap::Args)]
pub struct Options {
    /// What to draw
    #[arg(index = 1)]
    kind: Kind,
    /// Draw only this one of several plants, from 1
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    plant: Option<usize>,
    /// For bode, step, a plant's nyquist and a diagram's sigma: the inputs to draw, by number or name [default: the first four]
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    from: Vec<String>,
    /// For bode, step and a diagram's sigma: the outputs to draw, by number or name [default: the first four]
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    to: Vec<String>,
    /// For a diagram's bode, nyquist and sensitivity: where to cut the loops [default: the controller's outputs]
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    at: Vec<String>,
    /// For a diagram: the signals whose readers get zero
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    open: Vec<String>,
    /// For goal: which one, by its number from 1 or its name
    #[arg(long, value_name = "N")]
    goal: Option<String>,
    /// For step and goal: the times to draw, in the plant's time unit [default: until the response settles]
    #[arg(long, value_name = "LOW:HIGH", value_parser = values::range, allow_hyphen_values = true)]
    time: Option<(f64, f64)>,
    /// For bode, sigma, sensitivity, mu and goal: the frequencies to draw, in the axis' unit [default: where the response changes]
    #[arg(long, value_name = "LOW:HIGH", value_parser = values::range, allow_hyphen_values = true)]
    frequencies: Option<(f64, f64)>,
    /// For bode, sigma, sensitivity, mu and goal: draw the frequency axis in Hz, not in radians per time unit
    #[arg(long)]
    hz: bool,
    /// For pseudospectra: the sizes of the perturbations of A [default: from the poles' spread]
    #[arg(long, value_name = "E,E,...", value_delimiter = ',', value_parser = values::positive)]
    epsilon: Vec<f64>,
    /// For mu: the blocks of Δ: N or ROWSxCOLUMNS if full and complex, rN or cN for a real or complex scalar repeated N times [default: 1 for each input]
    #[arg(long, value_name = "BLOCK,...", value_delimiter = ',', value_parser = values::block)]
    blocks: Vec<crate::lti::MuBlock>,
}

impl Options {
    pub fn of_subject(
        &self,
        subject: &Subject,
        controller: Option<&Argument>,
        audience: &dyn Audience,
    ) -> Result<Figure> {
        match subject {
            Subject::Plants(problem) => self.of_plants(problem, controller, audience),
            Subject::Diagram(problem) => match problem.open_measurements(controller) {
                Some(plants) if self.kind != Kind::Diagram => self.of_measurements(&plants),
                _ => self.of_diagram(problem, controller),
            },
        }
    }

    /// With the values that the design holds. One of a diagram needs no `plants`.
    pub fn of_design(&self, design: &Design, plants: &[Plant]) -> Result<Figure> {
        if let Some((job, tuning)) = design.diagram_job().zip(design.tuning.as_ref()) {
            self.check_diagram_flags()?;
            return self.of_tuned(&job, &tuning.tuned, || Ok(design.clone()));
        }
        self.check_plant_flags()?;
        self.of_loops(plants, Some(design), || LoopPlots::of_design(design, plants))
    }

    fn of_plants(
        &self,
        problem: &Problem,
        controller: Option<&Argument>,
        audience: &dyn Audience,
    ) -> Result<Figure> {
        self.check_plant_flags()?;
        let (controller, job) = (problem.controller(controller, audience)?, &problem.job);
        let scored = problem.score(controller.as_ref().filter(|_| self.kind.draws_goals(job)))?;
        self.of_loops(&job.plants, scored.as_ref(), || {
            let plots = LoopPlots::new(&job.plants, controller.as_ref())?.name(&job.name);
            Ok(scored.iter().fold(plots, |plots, design| plots.goals(&design.goals)))
        })
    }

    fn of_loops(
        &self,
        plants: &[Plant],
        scored: Option<&Design>,
        loops: impl Fn() -> Result<LoopPlots>,
    ) -> Result<Figure> {
        let plots = || -> Result<LoopPlots> {
            let only = self.plant.map(|number| plant_index(number, plants.len())).transpose()?;
            Ok(only
                .into_iter()
                .fold(loops()?, LoopPlots::only)
                .signals(&self.from, &self.to)
                .options(self.options()))
        };
        match (self.kind, scored) {
            (Kind::Poles, _) => plots()?.poles(),
            (Kind::Bode, _) => plots()?.bode(),
            (Kind::Sigma, _) => plots()?.sigma(),
            (Kind::Step, _) => plots()?.step(),
            (Kind::Nyquist, _) => plots()?.nyquist(),
            (Kind::Sensitivity, _) => plots()?.sensitivity(),
            (Kind::Pseudospectra, _) => plots()?.pseudospectra(&self.epsilon),
            (Kind::Mu, _) => plots()?.mixed_mu(&self.blocks),
            (Kind::Goal, Some(design)) => {
                design.goal_plot(self.goal(&design.stated_goals())?, plants, self.options())
            }
            (Kind::Goal, None) => {
                Err(invalid("plot goal", "it needs a job, and a design of it with the option `controller`"))
            }
            (Kind::Ranges, _) => {
                Err(invalid("plot ranges", "it needs a job in which a parameter is {range: [LOW, HIGH]}"))
            }
            (Kind::Diagram, _) => Err(invalid(
                "plot diagram",
                "it draws a job with `equations`, and this has none; try `plot bode`",
            )),
        }
    }

    fn of_measurements(&self, plants: &[&Measurement]) -> Result<Figure> {
        let only = self.plant.map(|number| plant_index(number, plants.len())).transpose()?;
        let plots =
            MeasurementPlots::new(only.map_or(plants, |k| &plants[k..=k]).iter().copied(), self.options())?;
        match self.kind {
            _ if !(self.at.is_empty() && self.open.is_empty()) => Err(invalid(
                "the option `at` and the option `open`",
                "they name signals of a loop; give the option `controller`",
            )),
            Kind::Bode => plots.bode(&self.from, &self.to),
            _ if self.has_signals() => Err(invalid(
                "the option `from` and the option `to`",
                "of a measured plant, only a bode plot takes them",
            )),
            Kind::Sigma => plots.sigma(),
            Kind::Nyquist => plots.nyquist(),
            _ => Err(invalid(
                "plot",
                "a measured plant alone has bode, sigma and nyquist plots; give the option `controller` for those of its loop, or `fit` a model for poles and steps",
            )),
        }
    }

    fn of_diagram(&self, problem: &DiagramProblem, controller: Option<&Argument>) -> Result<Figure> {
        self.check_diagram_flags()?;
        let tuned = match self.kind {
            Kind::Diagram if controller.is_none() => Tuned::default(),
            _ => problem.tuned(controller)?,
        };
        self.of_tuned(&problem.job, &tuned, || problem.job.values(&tuned))
    }

    /// `values` gives those of the goals.
    fn of_tuned(
        &self,
        job: &DiagramJob,
        tuned: &Tuned,
        values: impl Fn() -> Result<Design>,
    ) -> Result<Figure> {
        let plots = || {
            let plots =
                DiagramPlots::new(job, tuned)?.signals(&self.from, &self.to).at(&self.at).open(&self.open);
            self.plant
                .into_iter()
                .try_fold(plots.options(self.options()), |plots, number| plots.only(number - 1))
        };
        match self.kind {
            Kind::Poles => plots()?.poles(),
            Kind::Bode => plots()?.bode(),
            Kind::Sigma => plots()?.sigma(),
            Kind::Step => plots()?.step(),
            Kind::Nyquist => plots()?.nyquist(),
            Kind::Sensitivity => plots()?.sensitivity(),
            Kind::Goal => {
                self.goal(&job.goals).and_then(|goal| values()?.goal_plot(goal, &[], self.options()))
            }
            Kind::Ranges => self.goal(&job.goals).and_then(|goal| values()?.range_plot(goal, self.options())),
            Kind::Diagram => job.drawing(),
            Kind::Pseudospectra => Err(invalid(
                "plot pseudospectra",
                "it depends on the choice of states, which a diagram leaves open; use `plot poles`",
            )),
            Kind::Mu => Err(invalid(
                "plot mu",
                "a diagram's μ is one of its goals; use `plot goal` for `mu` or for a disk margin",
            )),
        }
    }
}

/// Checks and choices.
impl Options {
    fn has_signals(&self) -> bool {
        !(self.from.is_empty() && self.to.is_empty())
    }

    /// Refuses a flag that this kind of plot would ignore.
    pub fn check(&self) -> Result<()> {
        use Kind::{Bode, Goal, Mu, Nyquist, Poles, Pseudospectra, Sensitivity, Sigma, Step};
        const OVER_FREQUENCY: &[Kind] = &[Bode, Sigma, Sensitivity, Mu, Goal];
        const ONLY_THOSE: &str =
            "only bode, sigma, sensitivity and mu plots take it, and those of goals over frequency";
        const OF_LOOPS: &[Kind] = &[Poles, Bode, Sigma, Step, Nyquist, Sensitivity, Pseudospectra, Mu];
        let flags: [(&str, bool, &[Kind], &str); 10] = [
            (
                "the option `epsilon`",
                !self.epsilon.is_empty(),
                &[Pseudospectra],
                "only `plot pseudospectra` takes it",
            ),
            ("the option `blocks`", !self.blocks.is_empty(), &[Mu], "only `plot mu` takes it"),
            (
                "the option `goal`",
                self.goal.is_some(),
                &[Goal, Kind::Ranges],
                "only `plot goal` and `plot ranges` take it",
            ),
            (
                "the option `from` and the option `to`",
                self.has_signals(),
                &[Bode, Step, Nyquist, Sigma],
                "only bode, step and nyquist plots take them, and a diagram's sigma plot",
            ),
            (
                "the option `at`",
                !self.at.is_empty(),
                &[Bode, Nyquist, Sensitivity],
                "only bode, nyquist and sensitivity plots take it",
            ),
            (
                "the option `open`",
                !self.open.is_empty(),
                OF_LOOPS,
                "a goal's plot takes its `open` from the job, and a drawing has none",
            ),
            (
                "the option `plant`",
                self.plant.is_some(),
                OF_LOOPS,
                "a goal's plot and a drawing are about all the plants; leave it out",
            ),
            (
                "the option `time`",
                self.time.is_some(),
                &[Step, Goal],
                "only `plot step` takes it, and the plot of a goal on a step",
            ),
            ("the option `frequencies`", self.frequencies.is_some(), OVER_FREQUENCY, ONLY_THOSE),
            ("the option `hz`", self.hz, OVER_FREQUENCY, ONLY_THOSE),
        ];
        let misplaced =
            flags.into_iter().find(|(_, is_given, kinds, _)| *is_given && !kinds.contains(&self.kind));
        misplaced.map_or(Ok(()), |(flag, _, _, problem)| Err(invalid(flag, problem)))
    }

    fn check_plant_flags(&self) -> Result<()> {
        if !(self.at.is_empty() && self.open.is_empty()) {
            let problem = "they name signals of a block diagram; pick a plant's loops with the option `from`";
            return Err(invalid("the option `at` and the option `open`", problem));
        }
        if self.kind == Kind::Sigma && self.has_signals() {
            return Err(invalid(
                "the option `from` and the option `to`",
                "of a plant, only bode, step and nyquist plots take them",
            ));
        }
        Ok(())
    }

    fn check_diagram_flags(&self) -> Result<()> {
        match self.has_signals() {
            true if self.kind == Kind::Nyquist => Err(invalid(
                "the option `from` and the option `to`",
                "a diagram's loop is cut at a signal; name it with the option `at`",
            )),
            true if !self.at.is_empty() => Err(invalid(
                "the option `at`",
                "it gives a loop gain, and the option `from` and the option `to` a closed loop's map; use one or the other",
            )),
            _ => Ok(()),
        }
    }

    /// The place of the goal that the option `goal` names or counts from 1, if its plot has the axes that flags are given for.
    fn goal(&self, goals: &[Goal]) -> Result<usize> {
        let named = |word: &String| goals.iter().position(|goal| goal.name == *word);
        let counted = |word: &String| word.parse::<usize>().ok()?.checked_sub(1).filter(|k| *k < goals.len());
        let only = (goals.len() == 1).then_some(0);
        let Some(place) = self.goal.as_ref().map_or(only, |word| counted(word).or(named(word))) else {
            let list: Vec<_> =
                (1..).zip(goals).map(|(number, goal)| format!("{number} ({})", goal.name)).collect();
            return Err(invalid(
                "the option `goal`",
                format!("give the number or the name of a goal: {}", list.join(", ")),
            ));
        };
        let measure = &goals[place].measure;
        let is_over_frequency = matches!(
            measure,
            Measure::Hinf(..) | Measure::H2(_) | Measure::Disk(_) | Measure::Margin(..) | Measure::Coprime(_)
        );
        if self.time.is_some() && !matches!(measure, Measure::Step(..)) {
            return Err(invalid("the option `time`", "this goal's plot has no time axis; leave it out"));
        }
        if (self.hz || self.frequencies.is_some()) && !is_over_frequency {
            return Err(invalid(
                "the option `frequencies` and the option `hz`",
                "this goal's plot has no frequency axis; leave them out",
            ));
        }
        Ok(place)
    }

    fn options(&self) -> PlotOptions {
        PlotOptions { time: self.time, frequencies: self.frequencies, hz: self.hz }
    }
}
