//! The options of the method `descent`, which `synth`, `bench` and `solve` share.

use super::invalid;
use crate::Result;
use crate::eigopt::bmi::{Constraints, Direction, Settings};

#[derive(clap::Args)]
pub struct DescentFlags {
    /// With --method descent: the BMI paper's own algorithm, which is slower
    #[arg(long, help_heading = "Effort")]
    steepest: bool,
    /// With --method descent: an exact penalty on the constraints, not the progress function
    #[arg(long, help_heading = "Effort")]
    penalty: bool,
}

impl DescentFlags {
    /// The settings that the flags ask for; `None` if neither is given.
    pub fn settings(&self, is_descent: bool) -> Result<Option<Settings>> {
        if !(self.steepest || self.penalty) {
            return Ok(None);
        }
        if !is_descent {
            let flag = if self.steepest { "the option `steepest`" } else { "the option `penalty`" };
            return Err(invalid(flag, "it needs the option `method = descent`"));
        }
        let mut settings = Settings::default();
        if self.steepest {
            settings.direction = Direction::Steepest;
        }
        if self.penalty {
            settings.constraints = Constraints::Penalty;
        }
        Ok(Some(settings))
    }
}
