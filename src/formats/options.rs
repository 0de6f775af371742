//! The choices that a caller has in reading.

/// How to take a MAT, Octave or NPZ workspace.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Whether its `E` is that of `E dx/dt`. Default: false, and an n × n `E` is then an error.
    pub descriptor: bool,
    /// Variables to skip. Default: none.
    pub ignore: Vec<String>,
}

impl ReadOptions {
    /// Options with both fields given.
    pub fn new(descriptor: bool, ignore: Vec<String>) -> Self {
        Self { descriptor, ignore }
    }

    pub(super) fn ignores(&self, name: &str) -> bool {
        self.ignore.iter().any(|ignored| ignored == name)
    }
}
