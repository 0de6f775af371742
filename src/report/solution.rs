//! The report on a solved program.

use super::Report;
use super::numbers::{count, digits, exact, short};
use crate::eigopt::{Solution, Status};

/// A longer x is cut off.
const SHOWN: usize = 40;

impl Report {
    /// The result of the program called `name`.
    pub fn of_solution(name: &str, solution: &Solution) -> Self {
        let mut report = Self::new(format!("{name}: {}", ending(solution.status)));
        report.heading("Result");
        if let Some(value) = solution.value {
            report.fact("value", digits(value, 14));
        }
        if let Some(bound) = solution.lower_bound {
            let gap =
                solution.value.map_or(String::new(), |value| format!(" (gap {})", digits(value - bound, 2)));
            report.fact("lower bound", format!("{}{gap}", exact(bound)));
        } else if solution.status == Status::Converged {
            report.fact("lower bound", "none, so the distance from the optimum is only estimated");
        }
        if let Some(bound) = solution.nearby_bound {
            report.fact(
                "nearby bound",
                format!("{} (points over 1000 times as large may be lower)", exact(bound)),
            );
        }
        if solution.multiplicity.iter().any(|active| *active > 0) {
            let active: Vec<_> = solution.multiplicity.iter().map(usize::to_string).collect();
            report.fact("multiplicity", list(&active, "blocks"));
        }
        report.fact("method", solution.method.name());
        let work = [
            (solution.iterations, "iteration"),
            (solution.newton_steps, "Newton step"),
            (solution.evaluations, "evaluation"),
        ];
        let work: Vec<_> =
            work.iter().filter(|done| done.0 > 0).map(|(done, noun)| count(*done, noun)).collect();
        if !work.is_empty() {
            report.fact("work", work.join(", "));
        }
        if solution.value.is_some() {
            report.fact("x", list(&solution.x.iter().copied().map(exact).collect::<Vec<_>>(), "entries"));
        } else if solution.status == Status::NotFound && !solution.x.is_empty() {
            report
                .fact("last x", list(&solution.x.iter().copied().map(short).collect::<Vec<_>>(), "entries"));
        }
        if let Some(ray) = &solution.ray {
            report.fact("ray", list(&ray.iter().copied().map(exact).collect::<Vec<_>>(), "entries"));
        }
        report
    }
}

fn list(items: &[String], noun: &str) -> String {
    if items.len() <= SHOWN {
        return format!("[{}]", items.join(", "));
    }
    format!("[{}, ...] (its `Document` has all {} {noun})", items[..SHOWN].join(", "), items.len())
}

/// Why a method stopped.
pub(super) fn ending(status: Status) -> &'static str {
    match status {
        Status::Converged => "converged",
        Status::Stalled => "stalled: no step made progress, but the point was not shown to be optimal",
        Status::Limit => "stopped at the limit on time or iterations",
        Status::Interrupted => "interrupted",
        Status::Infeasible => "infeasible: a checked certificate shows that no point meets the constraints",
        Status::Unbounded => "unbounded: a checked certificate shows that the objective has no lower bound",
        Status::NotFound => "no feasible point was found; one may exist",
    }
}
