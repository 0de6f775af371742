//! The choices that a caller has in reading.

/// How to take a MAT, Octave or NPZ workspace.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Whether its `E` is that of `E dx/dt`. Default: false, and an n × n `E` is then an error.
    pub descriptor: bool,
    /// Variables to skip. Default: none.
    pub ignore: Vec<String>,
    /// The variable to take, such as `G`, `s.plant` or `c{2}`. Default: none, and there must be one choice only.
    pub variable: Option<String>,
}

impl ReadOptions {
    /// Options with the first two fields given.
    pub fn new(descriptor: bool, ignore: Vec<String>) -> Self {
        Self { descriptor, ignore, variable: None }
    }

    pub(super) fn ignores(&self, name: &str) -> bool {
        self.ignore.iter().any(|ignored| ignored == name)
    }
}
