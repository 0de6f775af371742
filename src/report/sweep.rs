//! The tables that set designs side by side: a sweep, and a controller before and after it lost states.

use super::Report;
use super::numbers::{bound, long, short};
use crate::lti::Plant;
use crate::synthesis::{Design, ReducedController, Setting, Sweep};

impl Report {
    /// A row for each design.
    pub fn of_sweep(sweep: &Sweep) -> Self {
        let mut report = Self::new(format!("{}: the value against {}", sweep.name(), sweep.varied()));
        let best = sweep.best();
        let row = |(setting, design): &(Setting, Design)| {
            let cost = design.value.filter(|_| design.met).zip(best).map(|(value, best)| cost(value, best));
            let evidence = design.value.filter(|_| design.met).map_or("", |_| design.evidence.name());
            let [states, value, result] = outline(design);
            vec![setting.to_string(), states, value, cost.unwrap_or_default(), evidence.into(), result]
        };
        report.heading("Designs");
        let first = if sweep.requirement.is_some() { "limit" } else { "order" };
        report.table(
            &[first, "states", "value", "worse than the best by", "evidence", "result"],
            sweep.points.iter().map(row),
        );
        if let Some(least) = sweep.lower_bound() {
            report.fact(
                "lower bound",
                format!("no controller of any order gets below {}", bound(least, false)),
            );
        }
        report.sentence("A search finds local optima, so a better controller may exist at each point.");
        report
    }

    /// The new design for `plants`, and what each stage cost.
    pub fn of_reduced_controller(reduced: &ReducedController, plants: &[Plant]) -> Self {
        let mut report = Self::of_design(&reduced.design, plants, None);
        let stages =
            [("given", &reduced.original), ("reduced", &reduced.untuned), ("tuned again", &reduced.design)];
        let row = |(stage, design): (&str, &Design)| {
            let [states, value, _] = outline(design);
            vec![stage.into(), states, value, shortcoming(design).unwrap_or_default().into()]
        };
        report.heading("Reduction");
        report.table(&["controller", "states", "value", ""], stages.map(row));
        report
    }
}

/// Its states, its value, and how it ended.
fn outline(design: &Design) -> [String; 3] {
    let states = design.states().map_or(String::new(), |states| states.to_string());
    let result =
        shortcoming(design).unwrap_or(if design.value.is_some() { design.status.name() } else { "met" });
    [states, design.value.map_or("-".into(), long), result.into()]
}

fn shortcoming(design: &Design) -> Option<&'static str> {
    match design.met {
        true => None,
        false if !design.has_result() => Some("none found"),
        false if !design.is_stable() => Some("UNSTABLE"),
        false => Some("requirements NOT met"),
    }
}

fn cost(value: f64, best: f64) -> String {
    let percent = 100.0 * ((value - best) / best).abs();
    if percent.is_normal() { format!("{}%", short((percent * 100.0).round() / 100.0)) } else { String::new() }
}
