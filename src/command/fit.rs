//! `fit`: which measurement, and how to fit it.

use super::{invalid, values};
use crate::Result;
use crate::formats::{Argument, Content};
use crate::lti::{FitDelay, FitSettings, FitWeighting, Measurement};

#[derive(clap::Args)]
pub struct Options {
    /// The number of states, the integrators and unstable ones included [default: chosen]
    #[arg(long, value_name = "K")]
    order: Option<usize>,
    /// Add no state once the weighted misfit is below this share [default: 1e-8]
    #[arg(long, value_name = "E", value_parser = values::positive, conflicts_with = "order")]
    tolerance: Option<f64>,
    /// Give the model this delay; with no value, estimate it
    #[arg(long, value_name = "T", value_parser = values::not_negative)]
    delay: Option<Option<f64>>,
    /// Which misfit to minimize: relative counts each frequency alike, and absolute mostly the peaks [default: relative]
    #[arg(long, value_parser = values::choice(FitWeighting::ALL, FitWeighting::name))]
    weighting: Option<FitWeighting>,
    /// Which of a job's measurements, from 1; needed if it has several
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    plant: Option<usize>,
}

impl Options {
    /// The measurement in `content`, which came from `source`.
    pub fn chosen<'a>(&self, source: &Argument, content: &'a Content) -> Result<&'a Measurement> {
        let all: Vec<_> = match content {
            Content::Measurement(measurement) => vec![measurement],
            Content::Diagram(job) => job.diagram.measurements().collect(),
            _ => Vec::new(),
        };
        let problem = match (self.plant, all.len()) {
            (_, 0) => "it has no measured response; give a table, or a plant with the key `response`".into(),
            (None, 1) => return Ok(all[0]),
            (Some(number), count) if number <= count => return Ok(all[number - 1]),
            (_, 1) => "it has one measurement; drop the option `plant`".into(),
            (_, count) => {
                format!("it has {count} measurements; choose one with the option `plant`, from 1 to {count}")
            }
        };
        Err(invalid(source, problem))
    }

    pub fn settings(&self) -> FitSettings {
        let usual = FitSettings::default();
        FitSettings {
            order: self.order,
            tolerance: self.tolerance.unwrap_or(usual.tolerance),
            delay: self
                .delay
                .map_or(FitDelay::None, |given| given.map_or(FitDelay::Estimated, FitDelay::Given)),
            weighting: self.weighting.unwrap_or_default(),
            ..usual
        }
    }
}
