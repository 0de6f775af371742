//! `eigenloop::report`, as released.

use std::fmt::{Debug, Display};

use eigenloop::Result;
use eigenloop::eigopt::Solution;
use eigenloop::export::Recheck;
use eigenloop::lti::{Analysis, Labels, Plant};
use eigenloop::plot::Figure;
use eigenloop::report::Report;
use eigenloop::synthesis::{Design, Mu, Switching, Verdict};

use super::Auto;

implements!(Report: Auto + Clone + Debug + Display);
const _: fn(&Analysis, &Labels) -> Report = Report::of_analysis;
const _: fn(&Design, &[Plant], Option<&Analysis>) -> Report = Report::of_design;
const _: fn(&str, &Recheck) -> Report = Report::of_recheck;
const _: fn(&Report, &[String], &[Figure]) -> Result<String> = Report::html;
const _: fn(&Switching) -> Report = Report::of_switching;
const _: fn(&Mu, &Analysis) -> Report = Report::of_mu;
const _: fn(&str, &Solution) -> Report = Report::of_solution;
const _: fn(&str, &Verdict) -> Report = Report::of_verdict;
