//! Figures as SVG, PNG or CSV: general line charts, and the plots of a control loop. No system font is used.

mod canvas;
mod cases;
mod chart;
mod contour;
mod curve;
#[cfg(feature = "cli")]
mod description;
mod design;
mod diagram;
mod fit;
mod frequency;
mod goal;
mod grid;
mod hankel;
mod layout;
mod measured;
mod mu;
mod options;
mod plane;
mod poles;
mod ruler;
mod schematic;
mod sensitivity;
mod source;
mod span;
mod sweep;
mod time;

pub use chart::{Axis, Chart, Figure, Format, Marker, Series};
pub use design::DesignPlots;
pub use diagram::DiagramPlots;
pub use fit::fit;
pub use hankel::{controller_hankel, hankel};
pub use measured::MeasurementPlots;
pub use options::PlotOptions;
pub use source::LoopPlots;
pub use sweep::sweep;
pub use time::convergence;
