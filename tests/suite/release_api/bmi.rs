//! `eigenloop::eigopt::bmi`, as released.

use eigenloop::Result;
use eigenloop::eigopt::bmi::{Constraints, Direction, Settings, minimize};
use eigenloop::eigopt::{Observer, Program, Solution, Stop};

use super::Data;

const _: fn(&Program, &Settings, &Stop, &mut dyn Observer) -> Result<Solution> = minimize;

implements!(Constraints: Data + Copy + Default + Eq);
variants!(Constraints { Progress, Penalty });

implements!(Direction: Data + Copy + Default + Eq);
variants!(Direction { VariableMetric, Steepest });

implements!(Settings: Data + Copy + Default);
fields!(Settings { direction: Direction, constraints: Constraints, max_multiplicity: usize });
