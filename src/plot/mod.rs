//! Figures as SVG, PNG or CSV: general line charts, and the plots of a control loop. No system font is used.

mod canvas;
mod chart;
mod curve;
mod layout;
mod ruler;

pub use chart::{Axis, Chart, Figure, Format, Marker, Series};
