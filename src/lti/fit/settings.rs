//! What a caller may choose about a fit.

/// Which misfit is made least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FitWeighting {
    /// The misfit at each frequency as a share of the gain there, since a loop may cross over at any of them.
    /// Frequencies at which the data are mostly noise count for less.
    #[default]
    Relative,
    /// [`Fit::error`](super::Fit::error) itself, which sees little but the largest gains.
    Absolute,
}

impl FitWeighting {
    /// Every weighting.
    pub const ALL: &[Self] = &[Self::Relative, Self::Absolute];

    /// Its name in flags and files.
    pub fn name(self) -> &'static str {
        ["relative", "absolute"][self as usize]
    }
}

/// The delay of a fitted model, which all its inputs share.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum FitDelay {
    /// It has none.
    #[default]
    None,
    /// It is fitted too. In discrete time it is a whole number of samples.
    Estimated,
    /// It is this long, in the measurement's time unit.
    Given(f64),
}

/// How to fit a model.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FitSettings {
    /// The number of states, with the integrators and the unstable ones, but none for the delay. Default: it is
    /// chosen, up to 60.
    pub order: Option<usize>,
    /// When the order is chosen, a weighted misfit below this earns no further state. In (0, 1). Default: 1e-8.
    pub tolerance: f64,
    /// Default: none.
    pub delay: FitDelay,
    /// Default: relative.
    pub weighting: FitWeighting,
    /// A lower limit than the usual one on an order that is chosen.
    pub(crate) most_states: usize,
}

impl Default for FitSettings {
    fn default() -> Self {
        Self {
            order: None,
            tolerance: 1e-8,
            delay: FitDelay::None,
            weighting: FitWeighting::Relative,
            most_states: usize::MAX,
        }
    }
}
