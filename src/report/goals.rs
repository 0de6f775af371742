//! The table of a design's goals.

use super::Report;
use super::numbers::{frequency, long, short};
use crate::lti::Band;
use crate::synthesis::{Channel, Design, Measure, Outcome, Role, Side, Term, Weight};

impl Report {
    /// Each goal with its value, and whether it is met.
    pub(super) fn goals(&mut self, design: &Design) {
        self.heading("Goals");
        let row = |outcome: &Outcome| {
            let (aim, limit) = match outcome.goal.role {
                Role::Minimize => ("minimize".into(), None),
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
    match measure {
        Measure::Hinf(channel, band) if *band == Band::ALL => format!("‖{}‖∞", channel_name(channel)),
        Measure::Hinf(channel, Band { low, high }) => {
            format!("‖{}‖∞, {} to {}", channel_name(channel), short(*low), frequency(*high, design.time_unit))
        }
        Measure::H2(channel) => format!("‖{}‖₂", channel_name(channel)),
        Measure::Abscissa => design.time.abscissa_name().into(),
        Measure::PseudoAbscissa(epsilon) => format!("ε = {}", short(*epsilon)),
        Measure::Damping => "least damping".into(),
        Measure::Frequency => "fastest pole".into(),
        Measure::Disk(Side::Inputs) => "disk at u".into(),
        Measure::Disk(Side::Outputs) => "disk at y".into(),
    }
}

/// Such as `W·S; KS(2, :)`, where W stands for any weight.
fn channel_name(channel: &Channel) -> String {
    let picked = |part: &Option<Vec<usize>>| {
        let numbers =
            |part: &Vec<usize>| part.iter().map(|k| (k + 1).to_string()).collect::<Vec<_>>().join(" ");
        part.as_ref().map_or(":".into(), numbers)
    };
    let term = |term: &Term| {
        let weight = if term.weight == Weight::One { "" } else { "W·" };
        let part = format!("({}, {})", picked(&term.rows), picked(&channel.columns));
        format!("{weight}{}{}", term.map.name(), if part == "(:, :)" { "" } else { &part })
    };
    channel.terms.iter().map(term).collect::<Vec<_>>().join("; ")
}
