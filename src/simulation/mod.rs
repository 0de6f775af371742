//! A loop's signals over time, with its limits and the anti-windup of its exported code.
//!
//! ```
//! use eigenloop::diagram::{Diagram, Tuned};
//! use eigenloop::simulation::{Scenario, Waveform, simulate};
//!
//! let diagram = Diagram::new(["r"]).plant("y", "1/s * u").controller("u", "10 * (r - y)").limit("u", -2.0, 2.0);
//! let mut scenario = Scenario::default().with("r", Waveform::step(1.0, 0.0));
//! scenario.until = Some(0.25);
//! let result = simulate(&diagram, &Tuned::default(), &scenario)?;
//! // The output rises at the limit's rate.
//! assert!((result.signal("y")?.values.last().unwrap() - 0.5).abs() < 1e-12);
//! # Ok::<(), eigenloop::Error>(())
//! ```

mod continuous;
#[cfg(feature = "plot")]
mod figure;
mod horizon;
mod modes;
mod record;
mod run;
mod sampled;
mod scenario;
mod track;

pub use record::{Signal, Simulation};
pub use run::simulate;
pub use scenario::{Scenario, Waveform};
