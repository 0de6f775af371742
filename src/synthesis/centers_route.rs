//! SCAFFOLD

use super::route::{AffineTask, Found};
use crate::eigopt::Observer;
use crate::{Error, Result};

pub(crate) fn run(_task: &AffineTask, _observer: &mut dyn Observer) -> Result<Found> {
    Err(Error::invalid("SCAFFOLD", "not written yet"))
}
