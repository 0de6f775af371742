//! What a caller chooses for one run.

use super::chart::Grid;
use crate::eigopt::Bounds;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub bounds: Bounds,
    /// The usual size of each variable. It sets the first metric.
    pub sizes: Vec<f64>,
    /// Whether the variables are like logarithms, so that their values say nothing of their sizes.
    pub logarithmic: bool,
    /// The variables that form a matrix, which is searched by its factors where it is large.
    pub grid: Option<Grid>,
    /// A decrease under this does not count as progress.
    pub tolerance: f64,
    /// Whether the tolerance is a share of the objective, rather than absolute.
    pub relative: bool,
    /// A feasible point at or below this value ends the run.
    pub target: f64,
    /// Whether to begin with the enlarged subdifferential, rather than the top gradient alone.
    pub enlarged: bool,
}
