//! The functions that save a file.

use std::path::Path;

use super::document::Document;
use crate::Result;
use crate::lti::Plant;
use crate::synthesis::{Design, Job};

/// Saves a design, as [`Document::save`] does.
pub fn write_design(path: impl AsRef<Path>, design: &Design) -> Result<()> {
    Document::from(design).save(path)
}

/// Saves a plant, as [`Document::save`] does.
pub fn write_plant(path: impl AsRef<Path>, plant: &Plant) -> Result<()> {
    Document::from(plant).save(path)
}

/// Saves a job, as [`Document::save`] does, in one file that [`read_job`](super::read_job) takes.
///
/// # Errors
/// If a job file [cannot hold it](Document#impl-TryFrom<%26Job>-for-Document). Nothing is written then.
pub fn write_job(path: impl AsRef<Path>, job: &Job) -> Result<()> {
    Document::try_from(job)?.save(path)
}
