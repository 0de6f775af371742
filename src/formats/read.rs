//! The functions that read a file or a string, and how they tell what it holds.

use std::path::{Path, PathBuf};

use super::context::Context;
use super::fault::{Fault, Parsed};
use super::options::ReadOptions;
use super::reader::Reader;
use super::tree::Node;
use super::{
    controller, design, diagram, disk, job, parameters, program, response, sdpa, structure, workspace, yaml,
};
use crate::diagram::{Tuned, Value};
use crate::eigopt::Program;
use crate::lti::{Controller, Measurement, Plant, TimeUnit};
use crate::synthesis::{Design, DiagramJob, Job, Pattern};
use crate::{Error, Result};

/// What a file describes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "there is one for each file")]
pub enum Content {
    /// A plant.
    Plant(Plant),
    /// A whole design problem.
    Job(Job),
    /// A whole design problem that is a block diagram.
    Diagram(DiagramJob),
    /// A stored design.
    Design(Design),
    /// A hand-written controller, and the unit of its times.
    Controller(Controller, TimeUnit),
    /// A plant that is known only by its frequency response.
    Measurement(Measurement),
}

/// A file's content, and how it was read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Input {
    /// What the file describes.
    pub content: Content,
    /// What the user should be told, such as the variables that were skipped.
    pub notes: Vec<String>,
    /// The file and every file that it names. No output should replace one of them.
    pub files: Vec<PathBuf>,
}

/// Reads a plant from YAML, JSON, a MAT file, Octave's text format or NPZ.
pub fn read_plant(path: impl AsRef<Path>) -> Result<Plant> {
    Reader::default().open(path.as_ref(), plant_only)
}

/// Reads a measured plant: a plant file with `response`, or a table whose header gives its units.
pub fn read_measurement(path: impl AsRef<Path>) -> Result<Measurement> {
    Reader::default().open(path.as_ref(), |reader, bytes| match content(reader, bytes)? {
        Content::Measurement(measurement) => Ok(measurement),
        _ => Err(Fault::new("this is not a measured plant, which is a table or has the key `response`")),
    })
}

/// Reads a job file.
pub fn read_job(path: impl AsRef<Path>) -> Result<Job> {
    Reader::default().open(path.as_ref(), job_only)
}

/// Reads a job file that is a block diagram.
pub fn read_diagram(path: impl AsRef<Path>) -> Result<DiagramJob> {
    Reader::default().open(path.as_ref(), diagram_only)
}

/// Reads the text of such a file. Names, files and errors are as in [`parse_plant`].
pub fn parse_diagram(text: &str) -> Result<DiagramJob> {
    Reader::default().open_text(text, diagram_only)
}

/// Reads the values under the key `tuned`, of a design or of a file that has nothing else.
pub fn read_tuned(path: impl AsRef<Path>) -> Result<Tuned> {
    Reader::default().open(path.as_ref(), |reader, bytes| yaml::with_tree(bytes, |root| tuned(reader, root)))
}

pub(super) fn tuned(reader: &mut Reader, root: &Node) -> Parsed<Tuned> {
    let missing = "it has no `tuned`; beside a diagram, give a design of it, or {tuned: {NAME: VALUE}}";
    let node = root.get("tuned").ok_or(Fault::new(missing))?;
    let tuned = diagram::read_tuned(reader, node).map_err(|fault| fault.within("tuned"))?;
    check_pids(&tuned).map(|()| tuned)
}

/// The same for one job. If that has ranges and no equations, the file may hold a controller, as for any such job.
#[doc(hidden)]
pub fn read_tuned_for(path: impl AsRef<Path>, job: &DiagramJob) -> Result<Tuned> {
    let has_tuned = |_: &mut Reader, bytes: &[u8]| {
        Ok(yaml::with_tree(bytes, |root| Ok(root.has_any(&["tuned"]))).unwrap_or(false))
    };
    match job.diagram.stand_in_plant() {
        Some(plant) if !Reader::default().open(path.as_ref(), has_tuned)? => {
            Ok(job.diagram.as_tuned(&read_controller(path, &plant, true)?.0))
        }
        _ => read_tuned(path),
    }
}

fn check_pids(tuned: &Tuned) -> Parsed<()> {
    tuned.iter().try_for_each(|(name, value)| match value {
        Value::Block(block) if !block.pid_agrees() => Err(Fault::new(format!(
            "the matrices and the `pid` of `{name}` differ; remove those that are out of date"
        ))),
        _ => Ok(()),
    })
}

fn diagram_only(reader: &mut Reader, bytes: &[u8]) -> Parsed<DiagramJob> {
    match content(reader, bytes)? {
        Content::Diagram(job) => Ok(job),
        _ => Err(Fault::new("this is not a block diagram, which has equations or `tune`")),
    }
}

/// Reads a stored design. Its claims are taken as written; [`verify`](crate::synthesis::verify) checks them.
pub fn read_design(path: impl AsRef<Path>) -> Result<Design> {
    Reader::default().open(path.as_ref(), design_only)
}

/// Reads the text of a plant file. Unless the text has a `name`, the plant is called "plant".
///
/// A file that the text names is opened, relative to the current directory.
///
/// # Errors
/// A mistake is an [`Error::File`] with its line, whose path is "the text" or the named file that holds it.
pub fn parse_plant(text: &str) -> Result<Plant> {
    Reader::default().open_text(text, plant_only)
}

/// Reads the text of a job file. Names, files and errors are as in [`parse_plant`].
pub fn parse_job(text: &str) -> Result<Job> {
    Reader::default().open_text(text, job_only)
}

/// Reads the text of a stored design, as [`read_design`] does. Files and errors are as in [`parse_plant`].
pub fn parse_design(text: &str) -> Result<Design> {
    Reader::default().open_text(text, design_only)
}

fn plant_only(reader: &mut Reader, bytes: &[u8]) -> Parsed<Plant> {
    match content(reader, bytes)? {
        Content::Plant(plant) => Ok(plant),
        Content::Measurement(_) => {
            Err(Fault::new("this is a measured response, but a model is needed; `fit` makes one of it"))
        }
        _ => Err(Fault::new("this is a job or a design, but a plant is needed")),
    }
}

fn job_only(reader: &mut Reader, bytes: &[u8]) -> Parsed<Job> {
    match content(reader, bytes)? {
        Content::Job(job) => Ok(job),
        Content::Diagram(_) => Err(Fault::new(
            "this job is a block diagram, or has ranges or a measured plant; read it with `read_diagram`",
        )),
        _ => Err(Fault::new("this is not a job, which has `plant` and goals")),
    }
}

fn design_only(reader: &mut Reader, bytes: &[u8]) -> Parsed<Design> {
    yaml::with_tree(bytes, |root| design::read(reader, root))
}

/// Reads a plant, a job, a design or a controller, whichever the file holds.
pub fn read_input(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Input> {
    let mut reader = Reader::new(options);
    let content = reader.open(path.as_ref(), content)?;
    Ok(Input { content, notes: reader.notes, files: reader.files })
}

pub(super) fn content(reader: &mut Reader, bytes: &[u8]) -> Parsed<Content> {
    if let Some(file) = workspace::read_any(reader, bytes)? {
        return match workspace::plant(reader, &file, &Context::default()) {
            Err(_) if workspace::holds_response(reader, &file) => {
                reader.saved_alone(&file, None).map(Content::Measurement)
            }
            // The preamble of an instrument's table may look like a script.
            Err(fault) if file.is_script() => {
                reader.response_alone(bytes).ok_or(fault)?.map(Content::Measurement)
            }
            plant => plant.map(Content::Plant),
        };
    }
    yaml::with_tree(bytes, |root| keyed(reader, root))
        .or_else(|fault| reader.response_alone(bytes).ok_or(fault)?.map(Content::Measurement))
}

pub(super) fn keyed(reader: &mut Reader, root: &Node) -> Parsed<Content> {
    if controller::is_design(root) && root.has_any(&["controller"]) && !job::has_goals(root) {
        let design = design::read(reader, root)?;
        design.controller.iter().try_for_each(controller::check_pid)?;
        design.tuning.iter().try_for_each(|tuning| check_pids(&tuning.tuned))?;
        Ok(Content::Design(design))
    } else if root.has_any(&["tuned"]) {
        Err(Fault::new("it has only tuned values; `DiagramJob::score` makes a design of them"))
    } else if root.has_any(&["variables"]) {
        Err(Fault::new("this is a program, but a plant or a job is needed; `solve` takes programs"))
    } else if root.has_any(&["K", "pid", "controller"])
        && !(root.has_any(&["A", "plant"]) || job::has_goals(root))
    {
        controller::alone(reader, root).map(|(controller, unit)| Content::Controller(controller, unit))
    } else if job::is_job(root) && (diagram::is_diagram(root) || parameters::has_ranges(root)) {
        diagram::read_job(reader, root).map(Content::Diagram)
    } else if job::is_job(root) {
        match job::read(reader, root)? {
            (job, false) => Ok(Content::Job(job)),
            (_, true) => diagram::read_job(reader, root).map(Content::Diagram),
        }
    } else if response::is_response(root) {
        reader.measurement(root, &Context::default()).map(Content::Measurement)
    } else {
        reader.plant(root, &Context::default()).map(Content::Plant)
    }
}

/// Reads a controller for `plant` from a design, or from a file with `K`, `controller` or `pid`. Warnings come
/// with it.
///
/// A file that does not state its `feedback` means u = K y. That is an error for `pid`, or if `beside_job`.
pub fn read_controller(
    path: impl AsRef<Path>,
    plant: &Plant,
    beside_job: bool,
) -> Result<(Controller, Vec<String>)> {
    let mut reader = Reader::default();
    let controller =
        reader.open(path.as_ref(), |reader, bytes| match workspace::read_any(reader, bytes)? {
            Some(file) => controller::saved(reader, &file, plant, beside_job),
            None => yaml::with_tree(bytes, |root| controller::read(reader, root, Some(plant), beside_job)),
        })?;
    Ok((controller, reader.notes))
}

/// Reads a program from YAML, JSON or SDPA's sparse format.
pub fn read_program(path: impl AsRef<Path>) -> Result<Program> {
    Reader::default().open(path.as_ref(), |reader, bytes| {
        let text = disk::decode(bytes)?;
        if sdpa::is_sdpa(&text) {
            return sdpa::read(&text);
        }
        yaml::with_tree(text.as_bytes(), |root| program::read(reader, root))
    })
}

/// Reads `diagonal`, `full`, or a matrix of ones and zeros such as `[1 0; 0 1]`.
#[doc(hidden)]
pub fn parse_pattern(text: &str) -> Result<Pattern> {
    yaml::with_tree(text.as_bytes(), |root| structure::pattern(&mut Reader::default(), root)).map_err(
        |fault| match fault {
            Fault::Here { problem, .. } => Error::invalid("the pattern", problem),
            Fault::Elsewhere(error) => error,
        },
    )
}
