//! Which columns of a table belong together, and the values that they hold.

use super::heading::Heading;
use super::sheet::Sheet;
use super::sweep::Point;
use super::units::Quantity::{self, Frequency, Magnitude};
use super::units::{FORMS, Unit, Units, complex};
use crate::formats::fault::{Fault, Parsed};
use crate::linalg::{C64, CMat};

/// One channel in a table.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Trace {
    pub name: String,
    pub form: [Quantity; 2],
    /// The columns of its two parts.
    pub parts: [usize; 2],
}

/// The traces of a plant, row by row, and the column of their frequencies.
pub(super) struct Channels {
    pub frequency: usize,
    pub traces: Vec<Trace>,
    pub inputs: usize,
}

impl Channels {
    /// The frequencies, and then the two parts of each trace.
    pub fn columns(&self) -> Vec<(usize, Quantity)> {
        let parts = self.traces.iter().flat_map(|trace| trace.parts.into_iter().zip(trace.form));
        std::iter::once((self.frequency, Frequency)).chain(parts).collect()
    }
}

impl Sheet<'_> {
    pub fn holding(&self, quantity: Quantity) -> Vec<usize> {
        let holds = |own: &Heading| own.quantity == Some(quantity) && !own.is_other;
        (0..self.columns.len()).filter(|k| holds(&self.columns[*k].heading)).collect()
    }

    /// Every pair of columns that the headings join, with those of real and imaginary parts first.
    pub fn traces(&self) -> Vec<Trace> {
        let name = |k: usize| &self.columns[k].heading.trace;
        let mut traces = Vec::new();
        for form in FORMS {
            let [mut firsts, mut seconds] = form.map(|quantity| self.holding(quantity));
            // Beside a gain, an amplitude in volts is the level of the stimulus.
            let is_gain = |k: &usize| !self.columns[*k].heading.is_foreign;
            if firsts.iter().any(is_gain) {
                firsts.retain(is_gain);
            }
            firsts.retain(|&first| {
                let partner =
                    seconds.iter().position(|second| name(*second).eq_ignore_ascii_case(name(first)));
                let trace =
                    |at| Trace { name: name(first).clone(), form, parts: [first, seconds.remove(at)] };
                traces.extend(partner.map(trace));
                partner.is_none()
            });
            if let ([first], [second]) = (&firsts[..], &seconds[..])
                && are_views(name(*first), name(*second))
                && (form[0] == Magnitude || self.have_one_unit([*first, *second]))
            {
                traces.push(Trace { name: name(*first).clone(), form, parts: [*first, *second] });
            }
        }
        traces
    }

    /// False if both have a unit in brackets, and those differ.
    fn have_one_unit(&self, parts: [usize; 2]) -> bool {
        let units = parts.map(|k| self.columns[k].heading.text.rsplit_once(['(', '[']).map(|own| own.1));
        units[0].zip(units[1]).is_none_or(|(first, second)| first == second)
    }

    /// The frequencies that stand nearest before a column. Of several side by side, the first with a unit.
    pub fn frequency_for(&self, column: usize) -> Parsed<usize> {
        self.check_lookalikes(&[Frequency])?;
        let all = self.holding(Frequency);
        let nearest = all.iter().rposition(|k| *k < column).unwrap_or(0);
        let is_beside = |at: &usize| all[*at].abs_diff(all[nearest]) == at.abs_diff(nearest);
        let run: Vec<_> = (0..all.len()).filter(is_beside).map(|at| all[at]).collect();
        let only = run.first().filter(|_| run.len() == 1);
        run.iter().find(|k| self.columns[**k].heading.unit.is_some()).or(only).copied().ok_or_else(|| {
            let cure =
                "give the numbers of the columns, as in `columns: {frequency: 1, magnitude: 2, phase: 3}`";
            self.fault(format!("the header does not say which column is the frequency; {cure}"))
        })
    }

    /// The unit of each of these columns. A fault names all that are open.
    pub fn units(&self, columns: &[(usize, Quantity)], units: &Units) -> Parsed<Vec<Unit>> {
        let (mut found, mut open) = (Vec::new(), Vec::<(usize, Quantity)>::new());
        for &(k, quantity) in columns {
            match self.unit(k, quantity, units)? {
                Some(unit) => found.push(unit),
                None if open.iter().all(|other| other.1 != quantity) => open.push((k, quantity)),
                None => {}
            }
        }
        if open.is_empty() {
            return Ok(found);
        }
        let names: Vec<_> = open.iter().map(|(k, _)| self.describe(*k)).collect();
        let cures: Vec<_> = open.iter().map(|(_, quantity)| quantity.cure()).collect();
        let (names, cures) = (names.join(" or "), cures.join(", and "));
        Err(self.fault(format!("it gives no known unit for {names}; beside `response`, add {cures}")))
    }

    /// The value in each row, and a note if a row at zero frequency was left out.
    pub fn points(&self, channels: &Channels, units: &Units) -> Parsed<(Vec<Point>, Option<String>)> {
        let used = channels.columns();
        used.iter().try_for_each(|&(k, quantity)| self.check_stated_unit(k, quantity))?;
        let found = self.units(&used, units)?;
        self.check_marks(&used.iter().map(|own| own.0).collect::<Vec<_>>())?;
        let all: Vec<_> = self.grid.rows.iter().collect();
        let frequencies = self.numbers(channels.frequency, &all, found[0], units)?;
        // At zero frequency an integrator's value is no number, so the row goes before it is read.
        let (kept, still): (Vec<_>, Vec<_>) = all.into_iter().zip(frequencies).partition(|(_, w)| *w != 0.0);
        let rows: Vec<_> = kept.iter().map(|(row, _)| *row).collect();
        let mut columns = Vec::new();
        for (&(k, quantity), unit) in used.iter().zip(found).skip(1) {
            let numbers = self.numbers(k, &rows, unit, units)?;
            if let Some(row) = numbers.iter().position(|value| quantity == Magnitude && *value < 0.0) {
                let cure = "if it is in dB, say so in the header or by `magnitude: dB`";
                return Err(Fault::at(
                    rows[row].0,
                    format!("{} is a negative ratio; {cure}", self.describe(k)),
                ));
            }
            columns.push(numbers);
        }
        let value = |row: usize, at: usize| -> C64 {
            complex(channels.traces[at].form[0], columns[2 * at][row], columns[2 * at + 1][row])
        };
        let (inputs, outputs) = (channels.inputs, channels.traces.len() / channels.inputs);
        let points = kept.iter().enumerate().map(|(row, ((line, _), frequency))| Point {
            line: *line,
            frequency: *frequency,
            value: CMat::from_fn(outputs, inputs, |i, j| value(row, i * inputs + j)),
        });
        let note =
            still.first().map(|((line, _), _)| format!("line {line} is at zero frequency, and was left out"));
        Ok((points.collect(), note))
    }
}

/// Whether two names may be those of one signal: one is empty, or they differ only in the number of a display trace.
fn are_views(first: &str, second: &str) -> bool {
    let signal = |name: &str| {
        let lower = name.to_lowercase();
        let rest = ["trace", "trc", "tr"].iter().find_map(|word| lower.strip_prefix(word))?;
        Some(rest.trim_start().trim_start_matches(|c: char| c.is_ascii_digit()).to_string())
    };
    first.is_empty() || second.is_empty() || signal(first).is_some_and(|own| Some(own) == signal(second))
}
