//! Reading the plants, the job and the controller that a command names.

use std::path::{Path, PathBuf};

use eigenloop::formats::{self, Content, Input, ReadOptions};
use eigenloop::synthesis::{Structure, score};
use eigenloop::{Controller, Design, Job, Result};

use crate::console::{invalid, tell, warn};
use crate::flags::reword_design;

/// How to take a workspace.
#[derive(clap::Args)]
#[command(next_help_heading = "MAT and NPZ files")]
pub struct Reading {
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

impl Reading {
    /// Whatever the file holds.
    pub fn input(&self, path: &Path) -> Result<Input> {
        let input = formats::read_input(path, &ReadOptions::new(self.descriptor, self.ignore.clone()))?;
        input.notes.iter().for_each(|note| tell("note", note));
        Ok(input)
    }

    /// One job, or one or more plants.
    pub fn problem(&self, paths: &[PathBuf]) -> Result<Problem> {
        let (mut plants, mut files) = (Vec::new(), Vec::new());
        for path in paths {
            let input = self.input(path)?;
            files.extend(input.files);
            let refuse = |problem| Err(invalid(path.display(), problem));
            match input.content {
                Content::Plant(plant) => plants.push(plant),
                Content::Job(job) if paths.len() == 1 => return Ok(Problem { job, is_job: true, files }),
                Content::Job(_) => {
                    return refuse("a job stands alone; list further plants under its `plant`");
                }
                _ => return refuse("this is a design or a controller, but a plant or a job belongs here"),
            }
        }
        Ok(Problem { job: Job::new(plants, Structure::default(), Vec::new()), is_job: false, files })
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
        match self.job.plants.len() {
            plants if number <= plants => Ok(number - 1),
            plants => Err(invalid("--plant", format!("there is no plant {number}; the last is {plants}"))),
        }
    }
}
