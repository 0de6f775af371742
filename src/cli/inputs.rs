//! Reading the plants, the job and the controller that a command names.

use std::path::{Path, PathBuf};

use eigenloop::diagram::Tuned;
use eigenloop::formats::{self, Content, Input, ReadOptions};
use eigenloop::synthesis::{DiagramJob, Goal, Map, Measure, Structure, score};
use eigenloop::{Controller, Design, Job, Plant, Result};

use crate::console::{invalid, tell, warn};
use crate::flags::reword_design;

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
    pub fn input(&self, path: &Path) -> Result<Input> {
        let mut options = ReadOptions::new(self.descriptor, self.ignore.clone());
        options.variable.clone_from(&self.variable);
        let input = formats::read_input(path, &options)?;
        input.notes.iter().for_each(|note| tell("note", note));
        Ok(input)
    }

    /// One job of either kind, or one or more plants.
    pub fn subject(&self, paths: &[PathBuf]) -> Result<Subject> {
        let (mut plants, mut measured, mut files) = (Vec::new(), Vec::new(), Vec::new());
        for path in paths {
            let input = self.input(path)?;
            files.extend(input.files);
            let refuse = |problem| Err(invalid(path.display(), problem));
            match input.content {
                Content::Plant(plant) => plants.push(plant),
                Content::Measurement(plant) => measured.push(plant),
                Content::Job(_) | Content::Diagram(_) if paths.len() > 1 => {
                    return refuse("a job stands alone; list further plants under its `plant`");
                }
                Content::Job(job) => return Ok(Subject::Plants(Problem { job, is_job: true, files })),
                Content::Diagram(job) => {
                    return Ok(Subject::Diagram(DiagramProblem { job, is_job: true, files }));
                }
                _ => return refuse("this is a design or a controller, but a plant or a job belongs here"),
            }
        }
        if measured.is_empty() {
            let job = Job::new(plants, Structure::default(), Vec::new());
            return Ok(Subject::Plants(Problem { job, is_job: false, files }));
        } else if !plants.is_empty() {
            return Err(invalid(
                paths[0].display(),
                "models and measured plants stand together only in a job; list them under its `plant`",
            ));
        }
        let goals = vec![Goal::minimize(Measure::hinf(Map::S))];
        let job = DiagramJob::of_measurements(measured, Structure::default(), goals);
        Ok(Subject::Diagram(DiagramProblem { job, is_job: false, files }))
    }

    /// The same where a diagram will not do.
    pub fn problem(&self, paths: &[PathBuf]) -> Result<Problem> {
        match self.subject(paths)? {
            Subject::Plants(problem) => Ok(problem),
            Subject::Diagram(problem) if problem.job.diagram.measurements().next().is_some() => Err(invalid(
                paths[0].display(),
                "this plant is measured, but a model belongs here; `fit` makes one of it",
            )),
            Subject::Diagram(_) => {
                let problem = "this job is a block diagram, but a plant belongs here; give a plant's file, or a job with no \
                               equations, no ranges and no goal on a step or a margin";
                Err(invalid(paths[0].display(), problem))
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
            Self::Diagram(own) if !own.is_job => Err(invalid(own.files[0].display(), problem)),
            _ => Ok(()),
        }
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
    /// The tuned values in a design or a hand-written file. With no file, the diagram must have nothing to tune.
    pub fn tuned(&mut self, path: Option<&Path>) -> Result<Tuned> {
        self.files.extend(path.map(PathBuf::from));
        match path {
            Some(path) => formats::read_tuned_for(path, &self.job),
            None if self.job.diagram.tunables().next().is_none() => Ok(Tuned::default()),
            None => Err(invalid(
                &self.job.name,
                "its tunables need values; give a design of it with --controller",
            )),
        }
    }
}

impl Problem {
    /// The controller in a design or a hand-written file, if one is named. It must fit the plants.
    pub fn controller(&mut self, path: Option<&Path>) -> Result<Option<Controller>> {
        let Some(path) = path else { return Ok(None) };
        let (controller, warnings) = formats::read_controller(path, &self.job.plants[0], self.is_job)?;
        warn(&warnings);
        self.files.push(path.into());
        Ok(Some(controller))
    }

    /// What a controller achieves on the job's goals, if there are both.
    pub fn score(&self, controller: Option<&Controller>) -> Result<Option<Design>> {
        let scored = |controller| score(&self.job, controller).map(reword_design);
        controller.filter(|_| self.is_job).map(scored).transpose()
    }

    /// The place of the plant that `--plant` counts from 1.
    pub fn index(&self, number: usize) -> Result<usize> {
        plant_index(number, self.job.plants.len())
    }
}

/// The same among so many `plants`.
pub fn plant_index(number: usize, plants: usize) -> Result<usize> {
    if number <= plants {
        return Ok(number - 1);
    }
    Err(invalid("--plant", format!("there is no plant {number}; the last is {plants}")))
}
