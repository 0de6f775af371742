//! The functions that save a file.

use std::path::Path;

use super::document::Document;
use crate::Result;
use crate::lti::Plant;
use crate::synthesis::Design;

/// Saves a design, as [`Document::save`] does.
pub fn write_design(path: impl AsRef<Path>, design: &Design) -> Result<()> {
    Document::from(design).save(path)
}

/// Saves a plant, as [`Document::save`] does.
pub fn write_plant(path: impl AsRef<Path>, plant: &Plant) -> Result<()> {
    Document::from(plant).save(path)
}
