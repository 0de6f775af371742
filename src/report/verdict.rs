//! The report on a design that was checked again.

use super::Report;
use super::data::ON_DATA;
use super::numbers::count;
use crate::synthesis::Verdict;

impl Report {
    /// Each claim of the design called `name`, and whether it stands.
    pub fn of_verdict(name: &str, verdict: &Verdict) -> Self {
        let failures = verdict.checks.iter().filter(|check| !check.holds).count();
        let mut report = Self::new(if verdict.verified && verdict.on_data {
            format!("{name}: verified {ON_DATA}")
        } else if verdict.verified {
            format!("{name}: verified{}", if verdict.estimated { ", by estimates only" } else { "" })
        } else {
            format!("{name}: NOT verified; {failures} of {} failed", count(verdict.checks.len(), "check"))
        });
        report.heading("Checks");
        for check in &verdict.checks {
            let detail = if check.detail.is_empty() { String::new() } else { format!(": {}", check.detail) };
            report.fact(if check.holds { "holds" } else { "FAILS" }, format!("{}{detail}", check.claim));
        }
        if verdict.estimated {
            report.fact("note", "the plant is large: poles and norms come from sparse solves, which can miss a pole or a peak");
        }
        report
    }
}
