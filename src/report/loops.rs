//! Poles, zeros and crossings as text.

use super::Report;
use super::numbers::{digits, frequency, root, short};
use crate::linalg::C64;
use crate::lti::{GainMargin, PhaseMargin, Stability, Time, TimeUnit};

/// How many poles or zeros are listed, a conjugate pair counting as one.
pub(super) const SHOWN: usize = 30;
/// All that can be said of a large plant whose poles were only sampled.
pub(super) const NONE_UNSTABLE: &str = "no unstable pole was found, but stability is NOT established";

/// Why a large plant's loop is called stable.
pub(super) fn stability_basis(stability: Stability) -> &'static str {
    match stability {
        Stability::Proved => "proved by a sparse Lyapunov matrix, which passed a rigorous check",
        Stability::Counted => "all the unstable poles were counted in floating point, and there are none",
        Stability::NotEstablished => "neither proved nor counted: an unstable pole may have been missed",
    }
}

/// The first `most` poles, a conjugate pair counting as one.
pub(super) fn pole_table(
    report: &mut Report,
    name: &str,
    poles: &[C64],
    time: Time,
    unit: TimeUnit,
    most: usize,
) {
    let upper: Vec<_> = poles.iter().filter(|pole| pole.im >= 0.0).collect();
    let row = |pole: &&C64| {
        let modulus = if time.is_discrete() { digits(pole.norm(), 6) } else { String::new() };
        let is_instant = time.is_discrete() && pole.norm() == 0.0;
        let natural = if is_instant { f64::INFINITY } else { time.continuous_pole(**pole).norm() };
        vec![root(**pole), modulus, digits(time.damping(**pole), 3), frequency(natural, unit)]
    };
    let rest = (upper.len() > most).then(|| ["...", "", "", ""].map(String::from).to_vec());
    report.table(&[name, "modulus", "damping", "frequency"], upper.iter().take(most).map(row).chain(rest));
}

pub(super) fn gain_margin(margin: &GainMargin, unit: TimeUnit) -> String {
    let decibels = digits(20.0 * margin.factor.log10(), 3);
    format!("×{} ({decibels} dB) at {}", short(margin.factor), frequency(margin.frequency, unit))
}

pub(super) fn phase_margin(margin: &PhaseMargin, unit: TimeUnit) -> String {
    format!("{}° at {}", short(margin.degrees), frequency(margin.frequency, unit))
}

/// Roots in one line, the least stable first and a conjugate pair as one.
pub(super) fn root_list(roots: &[C64], time: Time) -> String {
    let mut upper: Vec<_> = roots.iter().copied().filter(|root| root.im >= 0.0).collect();
    time.sort_poles(&mut upper);
    let rest = (upper.len() > SHOWN).then(|| "...".into());
    listed(upper.into_iter().take(SHOWN).map(root).chain(rest).collect())
}

pub(super) fn listed(items: Vec<String>) -> String {
    if items.is_empty() { "none".into() } else { items.join("; ") }
}
