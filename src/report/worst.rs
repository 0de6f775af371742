//! Margins and step figures, each the worst over some plants.

use std::collections::BTreeSet;

use super::Report;
use super::numbers::{digits, duration, frequency, short};
use crate::lti::{Labels, LoopMargins, LoopReport, PhaseMargin, SideMargins, StepMetrics, TimeUnit};

/// A value for each plant that has one, with that plant's place, from 0.
pub(super) type ByPlant<T> = Vec<(usize, T)>;

/// What a row of the table of margins is made from.
pub(super) enum MarginRow<'a> {
    /// One loop, opened while the others stay closed.
    Loop(ByPlant<&'a LoopMargins>),
    /// The disk margin of several loops at once.
    Together(ByPlant<f64>),
}

/// Writes the cells of worst cases, and keeps track of the plants that they cite.
struct Cells<'a> {
    plants: &'a [String],
    unit: TimeUnit,
    cited: BTreeSet<usize>,
}

impl Cells<'_> {
    /// The value with the least `rank`, and its plant unless all of them read the same.
    fn least(&mut self, values: ByPlant<f64>, rank: fn(f64) -> f64, text: impl Fn(f64) -> String) -> String {
        let Some(&(plant, worst)) = values.iter().min_by(|p, q| rank(p.1).total_cmp(&rank(q.1))) else {
            return "none".into();
        };
        let cell = if worst.is_infinite() { digits(worst, 1) } else { text(worst) };
        let is_shared =
            values.len() >= self.plants.len() && values.iter().all(|own| text(own.1) == text(worst));
        if is_shared {
            return cell;
        }
        self.cited.insert(plant);
        format!("{cell} [{}]", plant + 1)
    }

    fn disk(&mut self, disks: ByPlant<f64>) -> String {
        self.least(disks, f64::abs, |disk| digits(disk, 3))
    }

    fn margins(&mut self, row: &MarginRow) -> [String; 6] {
        let (unit, none) = (self.unit, String::new);
        let loops = match row {
            MarginRow::Loop(loops) => loops,
            MarginRow::Together(disks) => {
                return [none(), none(), none(), none(), none(), self.disk(disks.clone())];
            }
        };
        let each = |of: fn(&LoopMargins) -> f64| loops.iter().map(|(k, single)| (*k, of(single))).collect();
        let crossovers = loops.iter().filter_map(|(k, single)| Some((*k, least_phase(single)?.frequency)));
        let degrees = each(|single| least_phase(single).map_or(f64::INFINITY, |margin| margin.degrees));
        let in_decibels = |factor: f64| format!("{} dB", digits(factor, 3));
        [
            self.least(each(gain_down), f64::abs, in_decibels),
            self.least(each(gain_up), f64::abs, in_decibels),
            self.least(degrees, f64::abs, |degrees| format!("{}°", short(degrees))),
            self.least(crossovers.collect(), f64::abs, |w| frequency(w, unit)),
            self.least(each(|single| single.delay), f64::abs, |delay| duration(delay, unit)),
            self.disk(each(|single| single.disk)),
        ]
    }

    fn step(&mut self, steps: &ByPlant<&StepMetrics>) -> [String; 4] {
        let each = |of: fn(&StepMetrics) -> f64| steps.iter().map(|(k, step)| (*k, of(step))).collect();
        let (unit, largest) = (self.unit, |value: f64| -value);
        [
            self.least(each(|step| step.rise), largest, |time| duration(time, unit)),
            self.least(each(|step| step.overshoot_percent), largest, |percent| format!("{percent:.1}%")),
            self.least(each(|step| step.settling), largest, |time| duration(time, unit)),
            self.least(each(|step| step.final_value), |value| -(value - 1.0).abs(), short),
        ]
    }
}

/// The gain margins in dB.
fn gain_levels(single: &LoopMargins) -> impl Iterator<Item = f64> {
    single.margins.gain.iter().map(|margin| 20.0 * margin.factor.log10())
}

/// How far the gain may fall, in negative dB.
fn gain_down(single: &LoopMargins) -> f64 {
    gain_levels(single).filter(|level| *level < 0.0).fold(f64::NEG_INFINITY, f64::max)
}

/// How far the gain may rise, in dB.
fn gain_up(single: &LoopMargins) -> f64 {
    gain_levels(single).filter(|level| *level >= 0.0).fold(f64::INFINITY, f64::min)
}

fn least_phase(single: &LoopMargins) -> Option<&PhaseMargin> {
    single.margins.phase.iter().min_by(|p, q| p.degrees.abs().total_cmp(&q.degrees.abs()))
}

fn signal(names: &[String], letter: char, index: usize) -> String {
    names.get(index).cloned().unwrap_or_else(|| format!("{letter}{}", index + 1))
}

/// A row for each loop at one side of the plants, and one for all of them at once.
fn side_rows<'a>(
    side: &str,
    name: impl Fn(usize) -> String,
    margins: ByPlant<&'a SideMargins>,
) -> Vec<(String, MarginRow<'a>)> {
    let count = margins.first().map_or(0, |(_, all)| all.loops.len());
    let row = |k: usize| {
        let loops = margins.iter().filter_map(|(plant, all)| Some((*plant, all.loops.get(k)?)));
        (format!("{side} {}", name(k)), MarginRow::Loop(loops.collect()))
    };
    let disks = margins.iter().map(|(plant, all)| (*plant, all.disk)).collect();
    let together = (count > 1).then(|| (format!("all {side}s at once"), MarginRow::Together(disks)));
    (0..count).map(row).chain(together).collect()
}

impl Report {
    /// The worst margins and step figures of stable loops around plants with these `labels`.
    pub(super) fn loops(&mut self, loops: &[(usize, &LoopReport)], labels: &Labels, plants: &[String]) {
        let (input, output) = (|k| signal(&labels.inputs, 'u', k), |k| signal(&labels.outputs, 'y', k));
        let mut margins = side_rows("input", input, loops.iter().map(|(k, all)| (*k, &all.inputs)).collect());
        let outputs = side_rows("output", output, loops.iter().map(|(k, all)| (*k, &all.outputs)).collect());
        // A single loop is the same at both sides.
        if margins.len() > 1 || outputs.len() > 1 {
            margins.extend(outputs);
        }
        let step = |k: usize| {
            let steps = loops.iter().filter_map(|(plant, all)| Some((*plant, all.step.get(k)?.as_ref()?)));
            (output(k), steps.collect())
        };
        let steps: Vec<_> = (0..loops.first().map_or(0, |(_, all)| all.step.len())).map(step).collect();
        self.worst_cases(&margins, &steps, plants, labels.time_unit);
    }

    /// A table of margins and one of step figures, from named rows, and the names of the `plants` that they cite.
    /// With fewer than two names, no plant is cited.
    pub(super) fn worst_cases(
        &mut self,
        margins: &[(String, MarginRow)],
        steps: &[(String, ByPlant<&StepMetrics>)],
        plants: &[String],
        unit: TimeUnit,
    ) {
        let mut cells = Cells { plants, unit, cited: BTreeSet::new() };
        let named = |name: &String, cells: &[String]| [std::slice::from_ref(name), cells].concat();
        self.heading(match plants.len() {
            0 | 1 => "Margins".into(),
            count if steps.is_empty() => format!("Margins, each the worst of {count} plants"),
            count => format!("Margins and steps, each the worst of {count} plants"),
        });
        self.table(
            &["loop opened at", "gain down", "gain up", "phase", "crossover", "delay", "disk"],
            margins.iter().map(|(name, row)| named(name, &cells.margins(row))),
        );
        self.table(
            &["step from r to", "rise, 10-90%", "overshoot", "settling, 2%", "final value"],
            steps.iter().filter(|row| !row.1.is_empty()).map(|(name, row)| named(name, &cells.step(row))),
        );
        for (plant, name) in plants.iter().enumerate().filter(|(plant, _)| cells.cited.contains(plant)) {
            self.fact(&format!("[{}]", plant + 1), name);
        }
    }
}
