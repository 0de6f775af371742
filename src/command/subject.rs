//! Reading the plants, the job and the controller that a command names.

use std::path::PathBuf;

use super::{Audience, invalid};
use crate::diagram::Tuned;
use crate::formats::{Argument, Content, Input, ReadOptions};
use crate::lti::Measurement;
use crate::synthesis::{DiagramJob, Goal, Map, Measure, Structure, Verdict, score, verify};
use crate::{Controller, Design, Job, Plant, Result};

/// How to take a workspace.
#[derive(clap::Args)]
#[command(next_help_heading = "MAT and NPZ files")]
pub struct Reading {
    /// Take this object or struct, such as G, s.plant or c{2}
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// Skip this variable
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    ignore: Vec<String>,
    /// Read E as the matrix of E dx/dt
    #[arg(long)]
    descriptor: bool,
}

/// A job, or plants that stand as a job with no goals.
pub struct Problem {
    pub job: Job,
    pub is_job: bool,
    /// Every file that was read for it.
    pub files: Vec<PathBuf>,
}

/// A job that is a block diagram.
pub struct DiagramProblem {
    pub job: DiagramJob,
    /// False for measured plants that stand as a job, whose goal is the peak of S.
    pub is_job: bool,
    /// What a message calls it.
    pub source: String,
    /// Every file that was read for it.
    pub files: Vec<PathBuf>,
}

/// What a command is about.
#[allow(clippy::large_enum_variant, reason = "there is only one")]
pub enum Subject {
    Plants(Problem),
    Diagram(DiagramProblem),
}

impl Reading {
    /// Whatever the file holds.
    pub fn input(&self, source: &Argument, audience: &dyn Audience) -> Result<Input> {
        let mut options = ReadOptions::new(self.descriptor, self.ignore.clone());
        options.variable.clone_from(&self.variable);
        let input = source.input(&options)?;
        input.notes.iter().for_each(|note| audience.note(note));
        Ok(input)
    }

    /// One job of either kind, or one or more plants.
    pub fn subject(&self, sources: &[Argument], audience: &dyn Audience) -> Result<Subject> {
        let (mut plants, mut measured, mut files) = (Vec::new(), Vec::new(), Vec::new());
        for source in sources {
            let input = self.input(source, audience)?;
            files.extend(input.files);
            let refuse = |problem| Err(invalid(source, problem));
            match input.content {
                Content::Plant(plant) => plants.push(plant),
                Content::Measurement(plant) => measured.push(plant),
                Content::Job(_) | Content::Diagram(_) if sources.len() > 1 => {
                    return refuse("a job stands alone; list further plants under its `plant`");
                }
                Content::Job(job) => return Ok(Subject::Plants(Problem { job, is_job: true, files })),
                Content::Diagram(job) => {
                    return Ok(Subject::Diagram(DiagramProblem {
                        job,
                        is_job: true,
                        source: source.to_string(),
                        files,
                    }));
                }
                _ => return refuse("this is a design or a controller, but a plant or a job belongs here"),
            }
        }
        if measured.is_empty() {
            let job = Job::new(plants, Structure::default(), Vec::new());
            return Ok(Subject::Plants(Problem { job, is_job: false, files }));
        } else if !plants.is_empty() {
            return Err(invalid(
                &sources[0],
                "models and measured plants stand together only in a job; list them under its `plant`",
            ));
        }
        let goals = vec![Goal::minimize(Measure::hinf(Map::S))];
        let job = DiagramJob::of_measurements(measured, Structure::default(), goals);
        Ok(Subject::Diagram(DiagramProblem { job, is_job: false, source: sources[0].to_string(), files }))
    }

    /// The same where a diagram will not do.
    pub fn problem(&self, sources: &[Argument], audience: &dyn Audience) -> Result<Problem> {
        match self.subject(sources, audience)? {
            Subject::Plants(problem) => Ok(problem),
            Subject::Diagram(problem) if problem.job.diagram.measurements().next().is_some() => Err(invalid(
                &sources[0],
                "this plant is measured, but a model belongs here; `fit` makes one of it",
            )),
            Subject::Diagram(_) => {
                let problem = "this job is a block diagram, but a plant belongs here; give a plant's file, or a job with no \
                               equations, no ranges and no goal on a step or a margin";
                Err(invalid(&sources[0], problem))
            }
        }
    }
}

impl Subject {
    pub fn name(&self) -> &str {
        match self {
            Self::Plants(problem) => &problem.job.name,
            Self::Diagram(problem) => &problem.job.name,
        }
    }

    /// Refuses measured plants with no job, which have no goals of their own.
    pub fn check_goals(&self) -> Result<()> {
        let problem = "a measured plant needs goals; write a job, such as {plant: FILE, controller: {structure: pi}, \
                       minimize: {hinf: {GS: 1/s}}, require: [{hinf: S, max: 1.6}]}";
        match self {
            Self::Diagram(own) if !own.is_job => Err(invalid(&own.source, problem)),
            _ => Ok(()),
        }
    }

    /// Measures a stored design again, and checks its certificates.
    pub fn verify(&self, design: &Design) -> Result<Verdict> {
        self.check_goals()?;
        match self {
            Self::Plants(problem) => verify(&problem.job, design),
            Self::Diagram(problem) => problem.job.verify(design),
        }
    }

    /// Whether it has goals of its own.
    pub fn is_job(&self) -> bool {
        matches!(
            self,
            Self::Plants(Problem { is_job: true, .. }) | Self::Diagram(DiagramProblem { is_job: true, .. })
        )
    }

    /// Whether a controller for it is the values of named tunables, and not one system.
    pub fn has_tunables(&self) -> bool {
        matches!(self, Self::Diagram(problem) if !problem.job.diagram.is_plain_job)
    }

    pub fn goals(&self) -> &[Goal] {
        match self {
            Self::Plants(problem) => &problem.job.goals,
            Self::Diagram(problem) => &problem.job.goals,
        }
    }

    /// Every file that was read for it.
    pub fn files(&self) -> &[PathBuf] {
        match self {
            Self::Plants(problem) => &problem.files,
            Self::Diagram(problem) => &problem.files,
        }
    }

    /// The numbers of the plant's states, and of the controller's outputs and inputs.
    pub fn sizes(&self) -> Result<[usize; 3]> {
        match self {
            Self::Plants(Problem { job: Job { plants, .. }, .. }) => {
                Ok([plants[0].order(), plants[0].inputs(), plants[0].outputs()])
            }
            Self::Diagram(problem) => problem.job.sizes(),
        }
    }

    /// A diagram has none but those in its equations.
    pub fn plants(&self) -> &[Plant] {
        if let Self::Plants(problem) = self { &problem.job.plants } else { &[] }
    }
}

impl DiagramProblem {
    /// Its plants, if they are measured, have no equations around them, and no `controller` closes their loops.
    pub fn open_measurements(&self, controller: Option<&Argument>) -> Option<Vec<&Measurement>> {
        self.job.plain_measurements().filter(|_| controller.is_none())
    }

    /// The tuned values in a design or a hand-written file. With no file, the diagram must have nothing to tune.
    pub fn tuned(&self, source: Option<&Argument>) -> Result<Tuned> {
        match source {
            Some(source) => source.tuned(&self.job),
            None if self.job.diagram.tunables().next().is_none() => Ok(Tuned::default()),
            None => Err(invalid(
                &self.job.name,
                "its tunables need values; give a design of it with the option `controller`",
            )),
        }
    }
}

impl Problem {
    /// The controller in a design or a hand-written file, if one is named. It must fit the plants.
    pub fn controller(
        &self,
        source: Option<&Argument>,
        audience: &dyn Audience,
    ) -> Result<Option<Controller>> {
        source.map(|source| self.read_controller(source, audience)).transpose()
    }

    pub fn read_controller(&self, source: &Argument, audience: &dyn Audience) -> Result<Controller> {
        let (controller, warnings) = source.controller(&self.job.plants[0], self.is_job)?;
        warnings.iter().for_each(|warning| audience.warn(warning));
        Ok(controller)
    }

    /// What a controller achieves on the job's goals, if there are both.
    pub fn score(&self, controller: Option<&Controller>) -> Result<Option<Design>> {
        controller.filter(|_| self.is_job).map(|controller| score(&self.job, controller)).transpose()
    }

    /// The place of the plant that the option `plant` counts from 1.
    pub fn index(&self, number: usize) -> Result<usize> {
        plant_index(number, self.job.plants.len())
    }
}

/// The same among so many `plants`.
pub fn plant_index(number: usize, plants: usize) -> Result<usize> {
    if number <= plants {
        return Ok(number - 1);
    }
    Err(invalid("the option `plant`", format!("there is no plant {number}; the last is {plants}")))
}
