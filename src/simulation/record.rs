//! What a simulation gives.

use std::fmt::{self, Write};

use crate::digits::short;
use crate::lti::TimeUnit;
use crate::text::{quote, suggest};
use crate::{Error, Result};

/// One named signal over time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Signal {
    /// Its name in the diagram.
    pub name: String,
    /// Its value at each time. A signal of the controller is as computed, before any computing delay.
    pub values: Vec<f64>,
    /// The range that it is clipped to, if it has one.
    pub limits: Option<(f64, f64)>,
    /// Whether it stays constant from one sample to the next.
    pub(super) is_held: bool,
}

impl Signal {
    /// Its least and its greatest value.
    pub fn range(&self) -> (f64, f64) {
        self.values
            .iter()
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (v.min(low), v.max(high)))
    }

    /// The share of the recorded times at which it is on a limit, if it has one.
    pub fn saturation(&self) -> Option<f64> {
        let (low, high) = self.limits?;
        let clipped = self.values.iter().filter(|value| **value <= low || **value >= high);
        Some(clipped.count() as f64 / self.values.len() as f64)
    }
}

/// A loop's signals over time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// The recorded times, from 0. They end early if a signal grows past 1e100.
    pub times: Vec<f64>,
    /// The unit of the times.
    pub time_unit: TimeUnit,
    /// The inputs, the plant's signals and the controller's.
    pub signals: Vec<Signal>,
    /// The operating point, counted from 0.
    pub plant: usize,
    /// How many operating points there are.
    pub plants: usize,
    /// The parameters that tell it from the others.
    pub parameters: Vec<(String, f64)>,
    /// Whether the loop is stable while no limit is active; `None` if that could not be decided.
    pub stable: Option<bool>,
    /// What the user should know before relying on the signals.
    pub warnings: Vec<String>,
}

impl Simulation {
    /// The signal of this name.
    pub fn signal(&self, name: &str) -> Result<&Signal> {
        self.signals.iter().find(|signal| signal.name == name).ok_or_else(|| {
            let cure = suggest(name, self.signals.iter().map(|signal| signal.name.as_str()));
            Error::invalid(
                format!("the signal {}", quote(name)),
                format!("the loop has none of that name; {cure}"),
            )
        })
    }

    /// The same with only these signals, in this order.
    pub fn select(self, names: &[impl AsRef<str>]) -> Result<Self> {
        let signals = names.iter().map(|name| self.signal(name.as_ref()).cloned()).collect::<Result<_>>()?;
        Ok(Self { signals, ..self })
    }

    /// A header, then a row for each time. Every number reads back exactly.
    pub fn csv(&self) -> String {
        let mut text = String::from("time");
        while self.signals.iter().any(|signal| signal.name == text) {
            text.push('_');
        }
        self.signals.iter().for_each(|signal| text.extend([",", &signal.name]));
        for (k, time) in self.times.iter().enumerate() {
            // Writing to a string cannot fail, and adding zero turns −0 into 0.
            let _ = write!(text, "\n{time:?}");
            let _ = self.signals.iter().try_for_each(|signal| write!(text, ",{:?}", signal.values[k] + 0.0));
        }
        text + "\n"
    }

    /// Which operating point it is, in words; `None` if there is only one.
    pub fn plant_title(&self) -> Option<String> {
        let values = self.parameters.iter().map(|(name, value)| format!(", {name} = {}", short(*value)));
        match self.plants {
            0 | 1 => {
                (!self.parameters.is_empty()).then(|| format!("the plant{}", values.collect::<String>()))
            }
            all => Some(format!("plant {} of {all}{}", self.plant + 1, values.collect::<String>())),
        }
    }
}

/// A table of each signal's extremes and last value.
impl fmt::Display for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (end, unit) = (short(self.times.last().copied().unwrap_or(0.0)), self.time_unit.symbol());
        writeln!(f, "{} times from 0 to {end} {unit}\n", self.times.len())?;
        let width =
            self.signals.iter().fold("signal".len(), |width, signal| signal.name.chars().count().max(width));
        writeln!(f, "{:width$} {:>11} {:>11} {:>11}", "signal", "least", "greatest", "final")?;
        for signal in &self.signals {
            let ((least, most), last) = (signal.range(), signal.values.last().copied().unwrap_or(0.0));
            write!(f, "{:width$} {:>11} {:>11} {:>11}", signal.name, short(least), short(most), short(last))?;
            match signal.saturation() {
                Some(share) => writeln!(f, "  on a limit {}% of the time", short(100.0 * share))?,
                None => writeln!(f)?,
            }
        }
        Ok(())
    }
}
