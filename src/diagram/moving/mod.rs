//! A diagram's maps as a search moves the variables: their values, and their exact derivatives.

mod doubt;
mod function;
mod gain;
mod linearized;
mod peaks;
mod plateau;
mod poles;
mod view;

pub(crate) use doubt::MapDoubt;
pub(crate) use function::{MapFunction, place, scalar_block};
pub(crate) use gain::{GainKind, MapGain};
pub(crate) use peaks::{MapPeaks, crossing_grid};
pub(crate) use plateau::MapPlateau;
pub(crate) use poles::MapPoles;
pub(crate) use view::{Effort, Evaluation, MovingView, Template};
