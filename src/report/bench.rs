//! A table of designs that grows a row at a time.

use super::numbers::{bound, digits, long};
use super::page::printable;
use crate::synthesis::Design;

/// The lines of a table of values and times. Its columns are fixed, so each row can be shown when it is known.
#[derive(Clone, Debug)]
pub struct BenchTable {
    name_width: usize,
    seconds: Vec<f64>,
    solved: usize,
    failures: usize,
}

impl BenchTable {
    /// A table with room for these names.
    pub fn new(names: &[impl AsRef<str>]) -> Self {
        let name_width = names.iter().map(|name| name.as_ref().chars().count()).fold(5, usize::max);
        Self { name_width, seconds: Vec::new(), solved: 0, failures: 0 }
    }

    fn line(&self, [name, states, u, y, value, least, evidence, status, seconds]: [&str; 9]) -> String {
        let (name, width) = (printable(name), self.name_width);
        format!(
            "{name:width$} {states:>6} {u:>3} {y:>3}  {value:13} {least:13} {evidence:9} {status:11} {seconds:>8}"
        )
    }

    /// The names of the columns.
    pub fn heading(&self) -> String {
        self.line(["plant", "states", "u", "y", "value", "lower bound", "evidence", "status", "seconds"])
    }

    /// Adds the design for a plant with these numbers of states, u and y.
    pub fn row(&mut self, name: &str, sizes: [usize; 3], design: &Design) -> String {
        self.seconds.push(design.seconds);
        self.solved += usize::from(design.met);
        let [states, u, y] = sizes.map(|size| size.to_string());
        let value = design.value.map_or("-".into(), long);
        let least = design.lower_bound.map_or("-".into(), |least| bound(least, false));
        let evidence = design.value.map_or("-", |_| design.evidence.name());
        let status = if design.met || design.controller.is_none() { design.status.name() } else { "not met" };
        self.line([
            name,
            &states,
            &u,
            &y,
            &value,
            &least,
            evidence,
            status,
            &format!("{:.3}", design.seconds),
        ])
    }

    /// Adds a plant whose run ended in an error.
    pub fn failure(&mut self, name: &str) -> String {
        self.failures += 1;
        self.line([name, "-", "-", "-", "-", "-", "-", "error", "-"])
    }

    /// How many were solved, and the total and median times.
    pub fn total(&self) -> String {
        let mut seconds = self.seconds.clone();
        seconds.sort_by(f64::total_cmp);
        let (count, sum) = (seconds.len(), seconds.iter().sum());
        let median = seconds.get(count / 2).map_or(0.0, |upper| 0.5 * (upper + seconds[(count - 1) / 2]));
        format!(
            "{} of {} solved in {} s; median {} s",
            self.solved,
            count + self.failures,
            digits(sum, 3),
            digits(median, 2)
        )
    }
}
