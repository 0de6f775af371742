//! The table of a design's goals, and what its requirements cost.

use super::Report;
use super::numbers::{digits, duration, frequency, long, short};
use super::page::printable;
use crate::synthesis::{Arguments, Design, Margin, Measure, Outcome, Role, Trade};

impl Report {
    /// Each goal with its value, and whether it is met.
    pub(super) fn goals(&mut self, design: &Design) {
        self.heading("Goals");
        let row = |outcome: &Outcome| {
            let (measure, value) =
                (measure_name(&outcome.goal.measure, design), written(outcome.value, outcome, design));
            let (name, at) = (outcome.goal.name.clone(), worst_at(outcome, design));
            vec![
                name,
                measure,
                aim(outcome, design),
                value,
                verdict(outcome, design),
                at,
                worst_plant(outcome, design),
            ]
        };
        self.table(
            &["goal", "measure", "aim", "value", "verdict", "worst at", "worst plant"],
            design.goals.iter().map(row),
        );
        self.coprime_margins(design);
        self.trades(design);
    }

    /// The margin that each γ of loop shaping stands for.
    fn coprime_margins(&mut self, design: &Design) {
        for outcome in design.goals.iter().filter(|own| matches!(own.goal.measure, Measure::Coprime(_))) {
            let margin = short(outcome.value.recip());
            self.fact(
                &printable(&outcome.goal.name),
                format!("the coprime stability margin 1/γ is {margin}"),
            );
        }
    }

    /// The requirements that bind or conflict, and what relaxing each would gain.
    fn trades(&mut self, design: &Design) {
        let trades: Vec<_> =
            design.goals.iter().filter_map(|outcome| Some((outcome, outcome.trade?))).collect();
        if trades.is_empty() {
            return;
        }
        let all_bind = trades.iter().all(|(_, trade)| matches!(trade, Trade::Price(_)));
        self.heading(if all_bind { "Requirements that bind" } else { "Requirements in conflict" });
        for (outcome, trade) in trades {
            let gain = match trade {
                Trade::Price(price) => format!(
                    "relaxing its limit by 1% would improve the objective by about {}% (an estimate)",
                    digits(price, 2)
                ),
                Trade::Yields(value) => format!(
                    "a design was found that meets all the others, and has {} here",
                    written(value, outcome, design)
                ),
                Trade::Conflicts => "no design was found that meets the others, even without this one".into(),
            };
            self.fact(&printable(&outcome.goal.name), gain);
        }
    }
}

/// A value of a goal's measure with its unit, and a gain margin in decibels too.
pub(super) fn written(value: f64, outcome: &Outcome, design: &Design) -> String {
    match &outcome.goal.measure {
        _ if value.is_nan() => "none".into(),
        Measure::Margin(Margin::Gain, _) if value.is_normal() => {
            format!("{} ({} dB)", long(value), short(20.0 * value.log10()))
        }
        measure if value.is_finite() => long(value) + &measure.suffix(design.time_unit),
        _ => long(value),
    }
}

fn aim(outcome: &Outcome, design: &Design) -> String {
    let written = |limit| written(limit, outcome, design);
    match outcome.goal.role {
        Role::Minimize if outcome.goal.scale != 1.0 => format!("minimize, over {}", long(outcome.goal.scale)),
        Role::Minimize => "minimize".into(),
        Role::Maximize => "maximize".into(),
        Role::Between(low, high) => format!("{} to {}", long(low), written(high)),
        Role::AtMost(limit) => format!("at most {}", written(limit)),
        Role::AtLeast(limit) => format!("at least {}", written(limit)),
    }
}

fn verdict(outcome: &Outcome, design: &Design) -> String {
    let (low, high) = outcome.goal.role.limits();
    let limit = high.filter(|high| outcome.value > *high).or(low).or(high);
    match (outcome.met, limit.map(|limit| (outcome.value - limit).abs())) {
        (Some(true), _) => "met".into(),
        (Some(false), Some(miss)) if miss.is_finite() => {
            format!("FAILS by {}{}", short(miss), outcome.goal.measure.suffix(design.time_unit))
        }
        (Some(false), _) => "FAILS".into(),
        (None, _) => String::new(),
    }
}

fn worst_at(outcome: &Outcome, design: &Design) -> String {
    match (outcome.frequency, outcome.time) {
        (Some(w), _) => frequency(w, design.time_unit),
        (_, Some(f64::INFINITY)) => "the end".into(),
        (_, Some(time)) => duration(time, design.time_unit),
        (None, None) => String::new(),
    }
}

fn worst_plant(outcome: &Outcome, design: &Design) -> String {
    let numbers = |plants: &Vec<usize>| Vec::from_iter(plants.iter().map(|k| (k + 1).to_string())).join(", ");
    match &outcome.goal.plants {
        _ if outcome.goal.nominal => format!("{}; nominal only", design.plant_name(outcome.plant)),
        _ if design.plants.len() < 2 => String::new(),
        Some(plants) if plants.len() < design.plants.len() => {
            format!("{}; only {} counted", design.plant_name(outcome.plant), numbers(plants))
        }
        _ => design.plant_name(outcome.plant),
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
