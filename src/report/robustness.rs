//! The reports on switching and on μ.

use super::Report;
use super::numbers::{bound, count, frequency, long, matrix, short};
use super::solution::ending;
use crate::linalg::largest_singular_value;
use crate::lti::{Analysis, DeltaBlock, MixedStructure, MuBlock, Perturbation, Time};
use crate::synthesis::{Confirmation, Mu, Switching};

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
        let is_full = mu.structure.iter().all(|block| block.is_full());
        report.heading(if is_full { "Full complex blocks" } else { "Real or repeated blocks" });
        report.fact("blocks of Δ", mu.structure.iter().map(block_name).collect::<Vec<_>>().join(", "));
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
        if is_full {
            let scales: Vec<_> = mu.peak.scales.iter().copied().map(short).collect();
            report.fact("scales at the peak", scales.join(", "));
        } else if let Some(found) = &mu.perturbation {
            let at = frequency(found.frequency, analysis.time_unit);
            report.fact("least Δ found", format!("{} (a pole at {at})", block_values(&mu.structure, found)));
        }
        report.fact("between the points", between_points(mu.confirmation));
        let (margin, source) = match mu.confirmation.level() {
            Some(level) => (level.recip(), "confirmed"),
            None => (mu.margin(), "an estimate, from the sweep"),
        };
        report.fact("margin", format!("stable for ‖Δ‖ below {} ({source})", bound(margin, false)));
        report
    }
}

fn block_name(block: &MuBlock) -> String {
    match block {
        MuBlock::Full(rows, cols) => format!("{rows} × {cols}"),
        MuBlock::Real(1) => "real".into(),
        MuBlock::Complex(1) => "1 × 1".into(),
        MuBlock::Real(count) => format!("real repeated {count} times"),
        MuBlock::Complex(count) => format!("complex repeated {count} times"),
    }
}

/// The number in each real block, and the norm of each other one.
fn block_values(structure: &[MuBlock], found: &Perturbation) -> String {
    let structure = MixedStructure::new(structure);
    let value = |(kind, DeltaBlock { rows, columns }): (MuBlock, &DeltaBlock)| {
        let own = found.delta.view_range(columns.clone(), rows.clone()).into_owned();
        match kind.is_real() {
            true => long(own[(0, 0)].re),
            false => format!("complex of norm {}", long(largest_singular_value(&own))),
        }
    };
    structure.blocks().map(value).collect::<Vec<_>>().join(", ")
}

fn between_points(confirmation: Confirmation) -> String {
    match confirmation {
        Confirmation::Below(level) => {
            format!("μ ≤ {} at all frequencies, confirmed in floating point", bound(level, true))
        }
        Confirmation::Delay => "NOT confirmed: the test takes no delays".into(),
        Confirmation::Exhausted => "NOT confirmed: the test ran out of effort".into(),
        Confirmation::Unstable => "NOT confirmed: the system is not stable".into(),
    }
}
