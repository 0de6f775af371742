//! From a plant or a job to a checked design. `docs/architecture.md` follows one job through these files.

mod assessment;
mod auto;
mod bounds;
mod builder;
mod candidate;
mod closed_loop;
mod column;
mod cuts;
mod design;
mod diagnose;
mod diagram_job;
mod evidence;
mod found;
mod goals;
mod inequalities;
#[cfg(feature = "plot")]
mod instances;
mod job;
mod lower_bound;
mod mu;
mod objective;
mod pade;
mod pipeline;
mod problem;
mod projection;
mod proof;
mod race;
mod refine;
mod search;
mod settings;
mod switching;
mod task;
mod trial;
mod tuning;
mod verify;
mod watch;

pub use crate::certify::{Certificate, Lemma};
pub use crate::formulation::{Form, Gain, Pattern, Role, Structure};
pub use crate::lti::channel::{Channel, LoopShape, Term, Weight};
pub use crate::lti::{Map, Side};
pub use builder::Synthesis;
pub use closed_loop::{ClosedLoop, Evidence};
pub use design::{Design, Outcome, PlantOutcome, Proof, Trade, Tuning};
pub use diagram_job::DiagramJob;
pub(crate) use goals::{Arguments, Constructor, KINDS};
pub use goals::{Goal, Margin, Measure, PoleChoice, PoleFigure, StepFigure};
#[cfg(feature = "plot")]
pub(crate) use instances::instances_around;
pub use job::{Job, score};
pub use mu::{Mu, MuPoint, mu};
pub use objective::Objective;
pub(crate) use problem::difference;
pub use settings::Method;
pub use switching::{Switching, switching};
pub use verify::{Check, Verdict, verify};
