//! From a plant or a job to a checked design.

mod builder;
mod design;
mod job;
mod route;
mod verify;

pub use crate::certify::{Certificate, Lemma};
pub use crate::formulation::{
    Channel, Form, Gain, Goal, Map, Measure, Pattern, Role, Side, Structure, Term, Weight,
};
pub use builder::{Method, Objective, Synthesis};
pub use design::{ClosedLoop, Design, Evidence, Outcome, PlantOutcome, Proof};
pub use job::Job;
pub use verify::{Check, Verdict, verify};
