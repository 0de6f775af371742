//! A controller as C, MATLAB or Python text, and what sampling and rounding do to its loop.

mod c;
mod equations;
mod recheck;
mod recheck_diagram;
mod script;
mod windup;

pub use c::{CSettings, Precision, c, rounded};
pub use equations::{Code, Language, diagram};
pub(crate) use equations::{Equations, Limit, Machine, Program};
pub use recheck::{Change, Recheck, recheck};
pub use recheck_diagram::recheck_diagram;
pub use script::{matlab, python};

use crate::lti::Feedback;

/// The first line of every export.
fn law(feedback: Feedback) -> &'static str {
    match feedback {
        Feedback::Positive => "Positive feedback: u = K y, with no hidden minus sign.",
        Feedback::Negative => "Negative feedback: u = K (r - y).",
    }
}

/// The second line of every export.
const ORIGIN: &str = concat!("Written by eigenloop ", env!("CARGO_PKG_VERSION"), ".");

/// The entries of each row, as `number` writes them, with commas between.
fn rows(matrix: &crate::linalg::Mat, number: impl Fn(f64) -> String) -> Vec<String> {
    matrix.row_iter().map(|row| row.iter().map(|v| number(*v)).collect::<Vec<_>>().join(", ")).collect()
}
