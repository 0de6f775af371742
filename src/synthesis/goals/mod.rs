//! What a design should minimize or respect.

mod arguments;
mod goal;
mod measures;
mod metric;
#[cfg(test)]
mod tests;
mod units;

pub use arguments::{Margin, PoleChoice, PoleFigure, StepFigure};
pub use goal::Goal;
pub use measures::Measure;
pub(crate) use measures::{Constructor, KINDS};
pub(crate) use metric::{Arguments, Metric, Provable, Quantity};
