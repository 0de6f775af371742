//! `analyze`: a plant or its loop, and a controller's score on a job.

use super::subject::{DiagramProblem, Problem, Subject, plant_index};
use super::{Audience, invalid, values};
use crate::eigopt::{Observer, Stop};
use crate::formats::{self, Argument, Document};
use crate::lti::{self, Analysis, Labels, Measurement, Model, MuBlock};
use crate::report::Report;
use crate::synthesis::{Mu, Switching, mixed_mu, switching};
use crate::{Design, Plant, Result};

/// The refusal of options that need a model or a loop.
pub const NOT_FOR_DATA: &str =
    "a measured plant with no controller takes none of them; use `plot`, or `fit` a model";

#[derive(clap::Args)]
pub struct Options {
    /// Add the magnitude and phase at these frequencies, for one input and one output
    #[arg(long, value_name = "W,W,...", value_delimiter = ',', value_parser = values::not_negative)]
    frequencies: Vec<f64>,
    /// Which of several plants, from 1 [default: the worst under the controller, or else the first]
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    plant: Option<usize>,
    /// Add the best rate that a quadratic Lyapunov function proves when the plants switch arbitrarily
    #[arg(long)]
    switching: bool,
    /// Add bounds on the structured singular value over frequency, for a Δ from the outputs to the inputs
    #[arg(long)]
    mu: bool,
    /// For --mu: the blocks of Δ: N or ROWSxCOLUMNS if full and complex, rN or cN for a real or complex scalar repeated N times [default: 1 for each input]
    #[arg(long, value_name = "BLOCK,...", value_delimiter = ',', value_parser = values::block, requires = "mu")]
    blocks: Vec<MuBlock>,
}

/// A diagram has only a score, and a plant with no job has none.
#[derive(Default)]
pub struct Findings {
    pub score: Option<Design>,
    analysis: Option<(Analysis, Labels)>,
    /// Whether the analysis says something that was asked for and that the score does not.
    adds_to_score: bool,
    mu: Option<Mu>,
    switching: Option<Switching>,
}

impl Options {
    /// `observer` is made only if there is a search, which is for `switching`.
    pub fn analyze<O: Observer + Send>(
        &self,
        subject: &Subject,
        controller: Option<&Argument>,
        audience: &dyn Audience,
        observer: impl FnOnce() -> O,
    ) -> Result<Findings> {
        match subject {
            Subject::Plants(problem) => self.of_plants(problem, controller, audience, observer),
            Subject::Diagram(problem) => match problem.open_measurements(controller) {
                Some(plants) => self.of_measurements(&plants),
                None => self.of_diagram(problem, controller),
            },
        }
    }

    fn of_measurements(&self, plants: &[&Measurement]) -> Result<Findings> {
        if self.mu || self.switching {
            return Err(invalid("the option `mu` and the option `switching`", NOT_FOR_DATA));
        }
        let plant = plants[plant_index(self.plant.unwrap_or(1), plants.len())?];
        let analysis = Some((plant.analyze(&self.frequencies)?, plant.labels.clone()));
        Ok(Findings { analysis, ..Findings::default() })
    }

    fn of_diagram(&self, problem: &DiagramProblem, controller: Option<&Argument>) -> Result<Findings> {
        if self.mu || self.switching || self.plant.is_some() || !self.frequencies.is_empty() {
            return Err(invalid(
                "the option `mu`, the option `switching`, the option `plant` and the option `frequencies`",
                "a diagram is measured by its goals; `plot bode` gives the numbers of any map",
            ));
        }
        let tuned = problem.tuned(controller)?;
        Ok(Findings { score: Some(problem.job.score(&tuned)?), ..Findings::default() })
    }

    fn of_plants<O: Observer + Send>(
        &self,
        problem: &Problem,
        controller: Option<&Argument>,
        audience: &dyn Audience,
        observer: impl FnOnce() -> O,
    ) -> Result<Findings> {
        let controller = problem.controller(controller, audience)?;
        let score = problem.score(controller.as_ref())?;
        let worst = score.as_ref().map_or(0, Design::worst_plant);
        let plant = &problem.job.plants[self.plant.map_or(Ok(worst), |number| problem.index(number))?];
        let analysis = lti::analyze(plant, controller.as_ref(), &self.frequencies)?;
        let sweep = || match &controller {
            Some(controller) => {
                mixed_mu(&Model::closed(&plant.pade_for(controller)?, controller)?, &self.blocks)
            }
            None => mixed_mu(&Model::open(plant)?, &self.blocks),
        };
        let search =
            || switching(&problem.job.plants, controller.as_ref(), &Stop::default(), &mut observer());
        Ok(Findings {
            score,
            analysis: Some((analysis, plant.labels.clone())),
            adds_to_score: self.plant.is_some() || !self.frequencies.is_empty(),
            mu: self.mu.then(sweep).transpose()?,
            switching: self.switching.then(search).transpose()?,
        })
    }
}

impl Findings {
    pub fn document(&self) -> Document {
        let document = match &self.analysis {
            Some((analysis, _)) => formats::analysis_document(analysis, self.score.as_ref()),
            None => self.score.as_ref().map(formats::score_document).into(),
        };
        document.with_some("mu", self.mu.as_ref()).with_some("switching", self.switching.as_ref())
    }

    pub fn reports(&self, plants: &[Plant]) -> Vec<Report> {
        let score = self.score.iter().map(|design| Report::of_design(design, plants, None));
        let analysis = self.analysis.iter().filter(|_| self.score.is_none() || self.adds_to_score);
        let analysis = analysis.map(|(analysis, labels)| Report::of_analysis(analysis, labels));
        let mu = self.mu.iter().zip(&self.analysis).map(|(mu, (analysis, _))| Report::of_mu(mu, analysis));
        score.chain(analysis).chain(mu).chain(self.switching.iter().map(Report::of_switching)).collect()
    }
}
