//! A parameter that takes every value in a range, and a point inside such ranges.

/// Every real value from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Range {
    /// The least value.
    pub low: f64,
    /// The value of the nominal plant.
    pub nominal: f64,
    /// The greatest value.
    pub high: f64,
}

impl Range {
    /// The values between two ends. The nominal one is the middle.
    pub fn between(low: f64, high: f64) -> Self {
        Self { low, nominal: 0.5 * low + 0.5 * high, high }
    }

    /// The values within so many percent of a nominal one.
    pub fn percent(nominal: f64, percent: f64) -> Self {
        let [low, high] = [-1.0, 1.0].map(|side| nominal * (1.0 + side * nominal.signum() * percent / 100.0));
        Self { low, nominal, high }
    }

    /// The same values, with another nominal one.
    pub fn around(self, nominal: f64) -> Self {
        Self { nominal, ..self }
    }

    /// With each end so many times as far from the nominal value.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        let [low, high] = [self.low, self.high].map(|end| self.nominal + factor * (end - self.nominal));
        Self { low, high, ..self }
    }

    pub(crate) fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub(super) fn fault(self) -> Option<&'static str> {
        let rules = [
            ((self.high - self.low).is_finite(), "its range must be finite; give it two ends"),
            (self.low < self.high, "its range is empty; write [LOW, HIGH] with LOW < HIGH"),
            (self.contains(self.nominal), "its nominal value is outside its range; move one of them"),
        ];
        rules.iter().find(|rule| !rule.0).map(|rule| rule.1)
    }
}

/// One of a job's listed plants, with a value for each range.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scenario {
    pub plant: usize,
    pub values: Vec<f64>,
}

impl Scenario {
    /// The same with another value for one range.
    pub fn with(&self, axis: usize, value: f64) -> Self {
        Self { values: [&self.values[..axis], &[value], &self.values[axis + 1..]].concat(), ..*self }
    }
}
