//! The table of a design's goals.

use super::Report;
use super::numbers::{frequency, long, short};
use crate::synthesis::{Arguments, Design, Measure, Outcome, Role};

impl Report {
    /// Each goal with its value, and whether it is met.
    pub(super) fn goals(&mut self, design: &Design) {
        self.heading("Goals");
        let row = |outcome: &Outcome| {
            let (aim, limit) = match outcome.goal.role {
                Role::Minimize => ("minimize".into(), None),
                Role::Maximize => ("maximize".into(), None),
                Role::Between(low, high) => (
                    format!("{} to {}", long(low), long(high)),
                    Some(if outcome.value > high { high } else { low }),
                ),
                Role::AtMost(limit) => (format!("at most {}", long(limit)), Some(limit)),
                Role::AtLeast(limit) => (format!("at least {}", long(limit)), Some(limit)),
            };
            let verdict = match (outcome.met, limit) {
                (Some(true), _) => "met".into(),
                (Some(false), Some(limit)) => format!("FAILS by {}", short((outcome.value - limit).abs())),
                _ => String::new(),
            };
            let plant =
                if design.plants.len() > 1 { design.plant_name(outcome.plant) } else { String::new() };
            let at = outcome.frequency.map_or(String::new(), |w| frequency(w, design.time_unit));
            let measure = measure_name(&outcome.goal.measure, design);
            vec![outcome.goal.name.clone(), measure, aim, long(outcome.value), verdict, at, plant]
        };
        self.table(
            &["goal", "measure", "aim", "value", "verdict", "worst at", "worst plant"],
            design.goals.iter().map(row),
        );
    }
}

/// What a goal measures, since its name need not say.
fn measure_name(measure: &Measure, design: &Design) -> String {
    let metric = measure.metric();
    let Arguments { band, epsilon, .. } = metric.arguments();
    let band =
        band.map(|band| format!(", {} to {}", short(band.low), frequency(band.high, design.time_unit)));
    let epsilon = epsilon.map(|epsilon| format!(" = {}", short(epsilon)));
    metric.symbol(design.time) + &band.or(epsilon).unwrap_or_default()
}
