//! Tables of poles, margins and step responses.

use super::Report;
use super::numbers::{digits, duration, frequency, root, short};
use crate::linalg::C64;
use crate::lti::{GainMargin, Labels, LoopMargins, LoopReport, PhaseMargin, Time, TimeUnit};

/// All that can be said of a large plant whose poles were only sampled.
pub(super) const NONE_UNSTABLE: &str = "no unstable pole was found";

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

fn signal(names: &[String], letter: char, index: usize) -> String {
    names.get(index).cloned().unwrap_or_else(|| format!("{letter}{}", index + 1))
}

/// How far the gain may fall and rise, and the phase turn, before the loop's stability changes.
fn margin_row(name: String, single: &LoopMargins, unit: TimeUnit) -> Vec<String> {
    let factors = || single.margins.gain.iter().map(|margin| margin.factor);
    let least = factors().filter(|factor| *factor < 1.0).fold(0.0, f64::max);
    let most = factors().filter(|factor| *factor >= 1.0).fold(f64::INFINITY, f64::min);
    let phase = single.margins.phase.iter().min_by(|p, q| p.degrees.abs().total_cmp(&q.degrees.abs()));
    let phase = phase.map_or("∞".into(), |margin| phase_margin(margin, unit));
    let delay = if single.delay.is_finite() { duration(single.delay, unit) } else { "∞".into() };
    vec![name, format!("×{} to ×{}", short(least), short(most)), phase, delay, digits(single.disk, 3)]
}

impl Report {
    /// The margins and the step responses of a stable loop. `place` ends their heading.
    pub(super) fn loops(&mut self, loops: &LoopReport, labels: &Labels, place: &str) {
        let unit = labels.time_unit;
        let is_scalar = loops.inputs.loops.len() == 1 && loops.outputs.loops.len() == 1;
        let sides =
            [("input", 'u', &labels.inputs, &loops.inputs), ("output", 'y', &labels.outputs, &loops.outputs)];
        let mut rows = Vec::new();
        for (side, letter, names, margins) in &sides[..if is_scalar { 1 } else { 2 }] {
            let row = |(k, single)| margin_row(format!("{side} {}", signal(names, *letter, k)), single, unit);
            rows.extend(margins.loops.iter().enumerate().map(row));
            if margins.loops.len() > 1 {
                let all = [&format!("all {side}s at once"), "", "", "", &digits(margins.disk, 3)];
                rows.push(all.map(String::from).to_vec());
            }
        }
        self.heading(format!("Margins{place}"));
        self.table(&["loop opened at", "gain", "phase", "delay", "disk"], rows);

        let steps = loops.step.iter().enumerate().filter_map(|(k, step)| {
            let step = step.as_ref()?;
            let (rise, settling) = (duration(step.rise, unit), duration(step.settling, unit));
            let overshoot = format!("{:.1}%", step.overshoot_percent);
            Some(vec![signal(&labels.outputs, 'y', k), rise, overshoot, settling, short(step.final_value)])
        });
        self.table(&["step from r to", "rise, 10-90%", "overshoot", "settling, 2%", "final value"], steps);
    }
}
