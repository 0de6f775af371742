//! The reports on switching and on μ.

use super::Report;
use super::numbers::{bound, count, frequency, long, matrix, short};
use super::solution::ending;
use crate::lti::{Analysis, Time};
use crate::synthesis::{Mu, Switching};

/// A larger P is left to the JSON.
const SHOWN: usize = 4;

impl Report {
    /// What a quadratic Lyapunov function proves about plants that switch.
    pub fn of_switching(switching: &Switching) -> Self {
        let verdict = match switching.is_proved_stable() {
            true => "stable, proved",
            false if switching.abscissa >= switching.time.boundary() => "NOT stable, even without switching",
            false => "NOT proved stable",
        };
        let mut report =
            Self::new(format!("Arbitrary switching of {}: {verdict}", count(switching.plants, "plant")));
        report.heading("Quadratic Lyapunov function");
        let (rate, unit) = (bound(switching.rate(), true), switching.time_unit.symbol());
        let claim = match switching.time {
            _ if switching.certificate.is_none() => "none: no P passed the check".into(),
            Time::Continuous => {
                format!("{rate} per {unit}: √(xᵀPx) stays under exp({rate} t) times its first value")
            }
            Time::Discrete { .. } => format!("{rate} per sample: each step multiplies √(xᵀPx) by no more"),
        };
        report.fact("proved rate", claim);
        let frozen = format!("{} (of the worst plant alone; no rate is lower)", long(switching.abscissa));
        report.fact(switching.time.abscissa_name(), frozen);
        report.fact("search", ending(switching.status));
        match switching.certificate.as_ref().map(|certificate| &certificate.p) {
            Some(p) if p.rows() <= SHOWN => report.verbatim(matrix("P", &p.to_dense())),
            Some(_) => report.fact("P", "its `Document` has it"),
            None => {}
        }
        if !switching.is_proved_stable() && switching.abscissa < switching.time.boundary() {
            report.sentence("No quadratic function was found that proves stability. The test is only sufficient: the plants may still switch safely.");
        }
        report
    }

    /// μ of the map that `analysis` is about.
    pub fn of_mu(mu: &Mu, analysis: &Analysis) -> Self {
        let mut report =
            Self::new(format!("{}, {}: structured singular value μ", analysis.plant, analysis.channel));
        report.heading("Full complex blocks");
        let blocks: Vec<_> = mu.blocks.iter().map(|(rows, cols)| format!("{rows} × {cols}")).collect();
        report.fact("blocks of Δ", blocks.join(", "));
        if !mu.stable {
            report.sentence(
                "The system is NOT stable, so it has no margin and μ says nothing about its robustness.",
            );
            return report;
        }
        let (at, points) = (frequency(mu.peak.frequency, analysis.time_unit), mu.points.len());
        report.fact(
            "upper bound",
            format!("{} at {at}, the highest of {points} frequencies", bound(mu.peak.upper, true)),
        );
        let lower = mu.points.iter().fold(0.0, |top, point| point.lower.max(top));
        report.fact("lower bound", bound(lower, false));
        report.fact(
            "scales at the peak",
            mu.peak.scales.iter().copied().map(short).collect::<Vec<_>>().join(", "),
        );
        report.fact(
            "margin",
            format!("stable for ‖Δ‖ below {} (an estimate, from the sweep)", bound(mu.margin(), false)),
        );
        report
    }
}
