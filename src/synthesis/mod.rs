//! From a plant or a job to a checked design.

mod auto;
mod bmi_route;
mod bounds;
mod builder;
mod centers_route;
mod delay;
mod design;
mod diagnose;
mod evidence;
mod job;
mod lower_bound;
mod measure;
mod mu;
mod pipeline;
mod proof;
mod reduction;
mod route;
mod score;
mod switching;
mod task;
mod verify;
mod watch;

pub use crate::certify::{Certificate, Lemma};
pub use crate::formulation::{
    Channel, Form, Gain, Goal, Map, Measure, Pattern, Role, Side, Structure, Term, Weight,
};
pub use builder::{Method, Objective, Synthesis};
pub use design::{ClosedLoop, Design, Evidence, Outcome, PlantOutcome, Proof};
pub use job::Job;
pub use mu::{Mu, MuPoint, mu};
pub use score::score;
pub use switching::{Switching, switching};
pub use verify::{Check, Verdict, verify};
