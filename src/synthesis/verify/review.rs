//! A stored design beside what its controller really does.

use crate::Result;
use crate::digits::short;
use crate::lti::{Controller, Survey};
use crate::synthesis::assessment::Assessment;
use crate::synthesis::closed_loop::Evidence;
use crate::synthesis::design::Design;
use crate::synthesis::problem::Problem;

/// One claim of a design, and whether it stands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// What the design claims.
    pub claim: String,
    /// Whether that is so.
    pub holds: bool,
    /// What was found.
    pub detail: String,
}

impl Check {
    pub(super) fn new(claim: impl Into<String>, holds: bool, detail: impl Into<String>) -> Self {
        Self { claim: claim.into(), holds, detail: detail.into() }
    }

    /// A claim that holds unless there is a `breach`.
    pub(super) fn unless(claim: impl Into<String>, breach: Option<String>) -> Self {
        Self::new(claim, breach.is_none(), breach.unwrap_or_default())
    }
}

pub(super) struct Review<'a> {
    pub stored: &'a Design,
    /// `None` for a diagram.
    pub problem: Option<&'a Problem>,
    pub assessment: Assessment<'a>,
    pub measured: Design,
}

impl<'a> Review<'a> {
    pub(super) fn new(problem: &'a Problem, stored: &'a Design, controller: &'a Controller) -> Result<Self> {
        // A survey may miss a large loop's least stable pole, so it also looks where the design has that.
        let look = |survey: &mut Survey, plant: usize| {
            let claimed = stored.plants.get(plant).and_then(|own| own.closed_loop.poles.first());
            claimed.filter(|pole| pole.is_finite()).map_or(Ok(()), |pole| survey.examine(*pole))
        };
        Ok(Self {
            problem: Some(problem),
            ..Self::of(Assessment::new(problem, controller)?.after(look)?, stored)
        })
    }

    pub(super) fn of(assessment: Assessment<'a>, stored: &'a Design) -> Self {
        Self { stored, problem: None, measured: assessment.design(), assessment }
    }

    pub(super) fn stability(&self) -> impl Iterator<Item = Check> {
        self.measured.plants.iter().enumerate().map(|(index, plant)| {
            let (name, closed) = (self.measured.plant_name(index), &plant.closed_loop);
            let claim = match closed.is_stability_known() {
                true => format!("the loop with {name} is stable"),
                false => format!(
                    "no unstable pole was found in the loop with {name}, whose stability is not established"
                ),
            };
            let found = match closed.evidence {
                Evidence::Data => "by the Nyquist count on the data".into(),
                _ => format!("its {} is {}", self.measured.time.abscissa_name(), short(closed.abscissa)),
            };
            Check::new(claim, closed.stable, found)
        })
    }
}
