//! What a command reads: a file, or values in its place.

use std::fmt;
use std::path::{Path, PathBuf};

use super::context::Context;
use super::document::{Document, Item};
use super::fault::Parsed;
use super::options::ReadOptions;
use super::read::{self, Content, Input};
use super::reader::Reader;
use super::tree::Node;
use super::{controller, design, program, reference, signals, values};
use crate::Result;
use crate::diagram::Tuned;
use crate::eigopt::Program;
use crate::lti::{Controller, Plant, TimeUnit};
use crate::synthesis::{Design, DiagramJob};

#[derive(Clone)]
pub(crate) enum Argument {
    File(PathBuf),
    /// What a file would hold. The name stands for the file's in messages.
    Values(String, Document),
}

impl fmt::Display for Argument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Values(name, _) => name.fmt(f),
        }
    }
}

impl Argument {
    /// Where a system is wanted, text is a formula unless it names a file.
    pub fn of_system(name: &str, values: Document) -> Self {
        let names_file = |node: Node| Reader::default().file_name(&node, &Context::default()).is_some();
        match values.item() {
            Item::Text(path) if values::tree(&values).is_ok_and(names_file) => Self::File(path.into()),
            _ => Self::Values(name.into(), values),
        }
    }

    /// Anywhere else, text is a file's name.
    pub fn new(name: &str, values: Document) -> Self {
        match values.item() {
            Item::Text(path) => Self::File(path.into()),
            _ => Self::Values(name.into(), values),
        }
    }

    /// What gives it again: the values, or the file's whole path.
    pub fn to_values(&self) -> Document {
        match self {
            Self::File(path) => {
                std::path::absolute(path).unwrap_or(path.clone()).display().to_string().into()
            }
            Self::Values(_, values) => values.clone(),
        }
    }

    pub fn path(&self) -> Option<&Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    /// A plant, a job, a design or a controller, whichever it holds.
    pub fn input(&self, options: &ReadOptions) -> Result<Input> {
        let mut reader = Reader::new(options);
        let content = match self {
            Self::File(path) => return read::read_input(path, options),
            Self::Values(name, values) => reader.open_values(name, values, content)?,
        };
        Ok(Input { content, notes: reader.notes, files: reader.files })
    }

    /// As [`read::read_controller`].
    pub fn controller(&self, plant: &Plant, beside_job: bool) -> Result<(Controller, Vec<String>)> {
        let mut reader = Reader::default();
        let controller = match self {
            Self::File(path) => return read::read_controller(path, plant, beside_job),
            Self::Values(name, values) => reader.open_values(name, values, |reader, root| {
                controller::read(reader, root, Some(plant), beside_job)
            })?,
        };
        Ok((controller, reader.notes))
    }

    /// As [`read::read_tuned_for`].
    pub fn tuned(&self, job: &DiagramJob) -> Result<Tuned> {
        match (self, job.diagram.stand_in_plant()) {
            (Self::File(path), _) => read::read_tuned_for(path, job),
            (Self::Values(_, values), Some(plant)) if values.get("tuned").is_none() => {
                Ok(job.diagram.as_tuned(&self.controller(&plant, true)?.0))
            }
            (Self::Values(name, values), _) => Reader::default().open_values(name, values, read::tuned),
        }
    }

    pub fn design(&self) -> Result<Design> {
        match self {
            Self::File(path) => read::read_design(path),
            Self::Values(name, values) => Reader::default().open_values(name, values, design::read),
        }
    }

    /// As [`signals::read_signals`].
    pub fn signals(&self, unit: TimeUnit) -> Result<Vec<signals::Column>> {
        match self {
            Self::File(path) => signals::read_signals(path, unit),
            Self::Values(name, values) => Reader::default()
                .open_values(name, values, |reader, root| signals::listed(reader, root, unit)),
        }
    }

    pub fn program(&self) -> Result<Program> {
        match self {
            Self::File(path) => read::read_program(path),
            Self::Values(name, values) => Reader::default().open_values(name, values, program::read),
        }
    }
}

/// Beside the keys of any file, values may be whatever a job takes as one plant.
fn content(reader: &mut Reader, root: &Node) -> Parsed<Content> {
    if reference::is_reference(root) {
        reader.named(root, read::content)
    } else if root.is_map() {
        read::keyed(reader, root)
    } else {
        let context = Context { name: Some(reader.stem()), ..Context::default() };
        reader.any_plant(root, &context).map(Content::Plant)
    }
}

impl Reader {
    /// Hands values to `read`, in place of the content of a file of this name in the current directory.
    fn open_values<T>(
        &mut self,
        name: &str,
        values: &Document,
        read: impl FnOnce(&mut Self, &Node) -> Parsed<T>,
    ) -> Result<T> {
        self.path = name.into();
        values::tree(values).and_then(|root| read(self, &root)).map_err(|fault| fault.in_file(name.as_ref()))
    }
}
