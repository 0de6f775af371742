//! What a loop is put through.

/// An input over time. It is zero before it starts.
#[derive(Clone, Debug, PartialEq)]
pub struct Waveform {
    /// Times and values, with straight lines between them.
    pub(super) points: Vec<(f64, f64)>,
    /// The slope after the last point.
    pub(super) rate: f64,
}

impl Waveform {
    /// A step of this size at this time.
    pub fn step(size: f64, time: f64) -> Self {
        Self::through([(time, size)])
    }

    /// A ramp that starts at this time, and rises by `rate` in each unit of time.
    pub fn ramp(rate: f64, time: f64) -> Self {
        Self { rate, ..Self::step(0.0, time) }
    }

    /// Straight lines through these times and values, and the last value after them. A repeated time is a jump.
    pub fn through(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { points: points.into_iter().collect(), rate: 0.0 }
    }

    /// The time of its last point.
    pub(super) fn end(&self) -> f64 {
        self.points.last().map_or(0.0, |point| point.0)
    }

    /// What is wrong with it, if anything.
    pub(super) fn fault(&self) -> Option<&'static str> {
        let is_finite = self.points.iter().all(|(time, value)| time.is_finite() && value.is_finite());
        let rules = [
            (is_finite && self.rate.is_finite(), "its times and values must be finite"),
            (self.points.is_sorted_by_key(|point| point.0), "its times must not fall; sort them"),
            (
                self.points.iter().all(|point| point.0 >= 0.0),
                "the loop is at rest until 0; use no time before that",
            ),
        ];
        rules.iter().find(|rule| !rule.0).map(|rule| rule.1)
    }
}

/// The inputs and the settings of a simulation. Times are in the diagram's unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scenario {
    /// Signals from outside, by name. Several for one name add up, and an input with none is zero.
    pub inputs: Vec<(String, Waveform)>,
    /// When to stop. Default: the end of an input of several points, or else somewhat after the loop has settled.
    pub until: Option<f64>,
    /// Which operating point, counted from 0. Default: the one nearest to the middle of them all.
    pub plant: Option<usize>,
    /// Values for parameters that have ranges. They may lie outside them. Default: the nominal ones.
    pub at: Vec<(String, f64)>,
    /// Whether the states follow the limited signals, rather than winding up. Default: true.
    pub anti_windup: bool,
    /// How many evenly spaced times are recorded of a continuous loop; at least 2. A sampled one is recorded at its
    /// samples. Default: 2001.
    pub points: usize,
}

impl Default for Scenario {
    fn default() -> Self {
        Self { inputs: Vec::new(), until: None, plant: None, at: Vec::new(), anti_windup: true, points: 2001 }
    }
}

impl Scenario {
    /// The same with this waveform added to an input.
    #[must_use]
    pub fn with(mut self, input: &str, waveform: Waveform) -> Self {
        self.inputs.push((input.into(), waveform));
        self
    }
}
