//! A diagram's ranges and uncertain blocks.

use super::range::{Range, Scenario};
use super::statement::{Diagram, OperatingPoint, title};
use crate::text::{quote, suggest};
use crate::{Error, Result};

/// The most ranges of one diagram. A search of more would cover too little to be worth a verdict.
const MOST_RANGES: usize = 24;
/// The most signals of all the uncertain blocks, whose scalings are searched at each frequency.
const MOST_SIGNALS: usize = 32;

impl Diagram {
    /// A parameter with every value in a range. Each goal counts at its worst over them.
    pub fn range(mut self, name: &str, range: Range) -> Self {
        if range.low == range.high && range.nominal == range.low {
            return self.parameter(name, [range.nominal]);
        }
        // Proofs and worst points refer to the ranges by number, which must not depend on the order of a file's keys.
        self.ranges.insert(self.ranges.partition_point(|own| own.0.as_str() < name), (name.into(), range));
        self
    }

    /// A block that is any stable system of this size with an H∞ norm of at most 1. One equation of the plant
    /// mentions it, once.
    pub fn uncertain(mut self, name: &str, outputs: usize, inputs: usize) -> Self {
        self.uncertain.push((name.into(), (outputs, inputs)));
        self
    }

    /// Whether it has ranges or uncertain blocks.
    pub(crate) fn is_uncertain(&self) -> bool {
        !(self.ranges.is_empty() && self.uncertain.is_empty())
    }

    pub(super) fn check_uncertainty(&self) -> Result<()> {
        Error::check_limit(
            "the number of ranges",
            self.ranges.len(),
            MOST_RANGES,
            "fix those that matter least",
        )?;
        let signals =
            self.uncertain.iter().fold(0_usize, |sum, (_, size)| sum.saturating_add(size.0.max(size.1)));
        Error::check_limit(
            "the number of signals of uncertain blocks",
            signals,
            MOST_SIGNALS,
            "merge some blocks",
        )?;
        if let Some((name, _)) = self.uncertain.iter().find(|(_, size)| size.0.min(size.1) == 0) {
            return Err(Error::invalid(title("the block", name), "it is empty; give it outputs and inputs"));
        }
        let fault = self.ranges.iter().find_map(|(name, range)| Some((name, range.fault()?)));
        fault.map_or(Ok(()), |(name, problem)| Err(Error::invalid(title("the parameter", name), problem)))
    }

    /// A listed plant as it is, with each range at its nominal value.
    pub(crate) fn nominal_scenario(&self, plant: usize) -> Scenario {
        Scenario { plant, values: self.ranges.iter().map(|(_, range)| range.nominal).collect() }
    }

    /// A value for each range: the one that is given, or else the nominal one.
    pub(crate) fn ranges_at(&self, given: &[(String, f64)]) -> Result<Vec<f64>> {
        let mut values = self.nominal_scenario(0).values;
        for (name, value) in given {
            let Some(place) = self.ranges.iter().position(|own| own.0 == *name) else {
                let names = self.ranges.iter().map(|own| own.0.as_str());
                let cure = if self.ranges.is_empty() { "drop it".into() } else { suggest(name, names) };
                return Err(Error::invalid(
                    "the option `at`",
                    format!("no range is called {}; {cure}", quote(name)),
                ));
            };
            values[place] = *value;
        }
        Ok(values)
    }

    /// The ends of one of its ranges, and between them the breakpoints of the tables that follow it, rising.
    pub(crate) fn knots(&self, name: &str, range: Range) -> Vec<f64> {
        let tables = self.tune.iter().filter_map(|own| own.1.table.as_ref()).filter(|table| table.0 == name);
        let inner = tables.flat_map(|table| table.1.iter().copied()).filter(|knot| range.contains(*knot));
        let mut knots: Vec<_> = inner.chain([range.low, range.high]).collect();
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        knots
    }

    /// The listed points, and each of them with one range at a time at its [knots](Self::knots), and with all at each end.
    pub(crate) fn spread_points(&self) -> Result<Vec<OperatingPoint>> {
        let (mut all, mut spread) = (self.listed_points()?, Vec::new());
        let nominal = self.nominal_scenario(0);
        for (k, (name, range)) in self.ranges.iter().enumerate() {
            spread.extend(self.knots(name, *range).into_iter().map(|knot| nominal.with(k, knot).values));
        }
        if self.ranges.len() > 1 {
            let (lows, highs) = self.ranges.iter().map(|(_, range)| (range.low, range.high)).unzip();
            spread.extend([lows, highs]);
        }
        let more: Vec<_> =
            all.iter().flat_map(|point| spread.iter().map(|values| point.with_ranges_at(values))).collect();
        all.extend(more);
        Ok(all)
    }
}
