//! `reduce`: a plant with fewer states, or only its Hankel singular values.

use super::subject::Problem;
use super::{invalid, values};
use crate::formats::{Argument, Document};
use crate::lti::{self, HankelValues, Reduction, ReductionMethod, Target};
use crate::plot::{Figure, hankel};
use crate::report::Report;
use crate::{Plant, Result};

#[derive(clap::Args)]
pub struct Options {
    /// The number of states to keep, the unstable ones included
    #[arg(long, value_name = "K")]
    pub order: Option<usize>,
    /// Keep the fewest states whose bound on the H∞ error is below this
    #[arg(long, value_name = "E", value_parser = values::positive, conflicts_with = "order")]
    tolerance: Option<f64>,
    /// truncate keeps the feedthrough, and residualize the steady gain [default: truncate]
    #[arg(long, value_parser = values::choice(ReductionMethod::ALL, ReductionMethod::name))]
    method: Option<ReductionMethod>,
    /// Drop w and z, and reduce only the plant from u to y
    #[arg(long)]
    control_only: bool,
    /// Which of a job's plants, from 1; needed if it has several
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    plant: Option<usize>,
}

pub enum Reduced {
    /// Nobody said how far to reduce.
    Values(HankelValues),
    Model(Box<Reduction>),
}

impl Options {
    pub fn target(&self) -> Option<Target> {
        self.order.map(Target::Order).or(self.tolerance.map(Target::Tolerance))
    }

    /// Refuses an option that would be ignored.
    pub fn check(&self) -> Result<()> {
        match self.method.filter(|_| self.target().is_none()) {
            Some(_) => Err(invalid(
                "the option `method`",
                "say how far to reduce, with the option `order` or the option `tolerance`",
            )),
            None => Ok(()),
        }
    }

    /// The `problem` came from `source`.
    pub fn reduce(&self, source: &Argument, problem: &Problem) -> Result<Reduced> {
        let plants = &problem.job.plants;
        if self.plant.is_none() && plants.len() > 1 {
            return Err(invalid(
                source,
                format!("it has {} plants; choose one with the option `plant`", plants.len()),
            ));
        }
        let plant = &plants[problem.index(self.plant.unwrap_or(1))?];
        let plant = if self.control_only { &plant.control_part() } else { plant };
        Ok(match self.target() {
            Some(target) => {
                Reduced::Model(lti::reduce(plant, target, self.method.unwrap_or_default())?.into())
            }
            None => Reduced::Values(lti::hankel_values(plant)?),
        })
    }
}

impl Reduced {
    pub fn plant(&self) -> Option<&Plant> {
        if let Self::Model(reduction) = self { Some(&reduction.plant) } else { None }
    }

    pub fn document(&self) -> Document {
        match self {
            Self::Values(values) => values.into(),
            Self::Model(reduction) => (&**reduction).into(),
        }
    }

    pub fn report(&self) -> Report {
        match self {
            Self::Values(values) => Report::of_hankel_values(values),
            Self::Model(reduction) => Report::of_reduction(reduction),
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        match self {
            Self::Values(values) => values.warnings(),
            Self::Model(reduction) => reduction.warnings.clone(),
        }
    }

    pub fn figure(&self) -> Figure {
        match self {
            Self::Values(values) => hankel(values, None),
            Self::Model(reduction) => hankel(&reduction.hankel, Some(reduction.system.order())),
        }
    }
}
