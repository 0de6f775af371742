//! What a report says of a measured plant.

use super::Report;
use super::numbers::{count, duration, frequency, long, peak};
use crate::lti::{Analysis, Band, Measurement};
use crate::synthesis::{Design, Tuning};

/// The words after a verdict or a value that rests on a measured plant.
pub(super) const ON_DATA: &str = "on the data";
/// No more measurements than this are listed.
const MOST_LISTED: usize = 8;

impl Report {
    /// The head of the report on a measured plant with no controller.
    pub(super) fn of_measurement(analysis: &Analysis, band: Band) -> Self {
        let verdict =
            if analysis.stable { "taken as stable" } else { "it has integrators or unstable poles" };
        let (mut report, unit) =
            (Self::new(format!("{}, as measured: {verdict}", analysis.plant)), analysis.time_unit);
        report.heading("Response");
        report.fact("size", [count(analysis.inputs, "input"), count(analysis.outputs, "output")].join(", "));
        report.fact("data", format!("from {} to {}", frequency(band.low, unit), frequency(band.high, unit)));
        if let Some(dt) = analysis.time.dt() {
            report.fact("sample time", duration(dt, unit));
        }
        if analysis.stable {
            report.fact("peak gain", format!("{}, {ON_DATA}", peak(analysis.hinf, unit)));
            if let Some(h2) = analysis.h2 {
                report.fact("H2 norm", format!("{}, {ON_DATA}", long(h2)));
            }
        }
        report
    }

    /// What the claims of a design for measured plants rest on.
    pub(super) fn data(&mut self, design: &Design, Tuning { diagram, .. }: &Tuning) {
        self.heading("What the data show");
        diagram.measurements().take(MOST_LISTED).for_each(|own| self.fact("data", described(own)));
        let more = diagram.measurements().count().saturating_sub(MOST_LISTED);
        if more > 0 {
            self.fact("data", format!("and {more} more"));
        }
        let verdict = match () {
            _ if !design.is_stable() => "a loop is UNSTABLE",
            _ if design.robustness.is_some() => {
                "each loop that was tried is stable with any uncertain block at zero"
            }
            _ => "the loop is stable",
        };
        self.fact("stability", format!("{verdict}, by the Nyquist count"));
        self.fact(
            "values",
            "norms are those at the data's frequencies, and crossings are interpolated between them",
        );
        self.fact(
            "assumed",
            "below the data the plant is its integrators alone, and above them its gain does not rise",
        );
        let mut margins =
            design.plants.iter().flat_map(|plant| &plant.cuts).flat_map(|cut| &cut.1.margins.gain);
        if margins.any(|margin| margin.frequency.is_infinite()) {
            self.fact(
                "gain margin",
                "one at ∞ is an estimate for above the data, where the phase is not known",
            );
        }
        if design.robustness.is_none() {
            self.fact("proved", "nothing: a certificate needs a model, which `fit` makes");
        }
    }
}

fn described(own: &Measurement) -> String {
    let (points, unit) = (own.frequencies(), own.labels.time_unit);
    format!(
        "{}: {} points from {} to {}; stated to have {} and {}",
        own.labels.name,
        points.len(),
        frequency(points[0], unit),
        frequency(points[points.len() - 1], unit),
        count(own.integrators(), "integrator"),
        count(own.unstable_poles(), "unstable pole")
    )
}
