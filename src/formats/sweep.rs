//! Sweeps and reduced controllers as documents.

use super::document::Document;
use crate::synthesis::{Design, ReducedController, Setting, Sweep};

impl From<&Sweep> for Document {
    fn from(sweep: &Sweep) -> Self {
        let point = |(setting, design): &(Setting, Design)| {
            match *setting {
                Setting::Order(order) => Self::object().with("order", order),
                Setting::Full => Self::object().with("order", "full"),
                Setting::Limit(limit) => Self::object().with("limit", limit),
            }
            .with_all(outline(design))
            .with("evidence", design.value.map(|_| design.evidence.name()))
            .with("status", design.status.name())
            .with("reason", design.reason.as_ref())
            .with("warnings", Self::list(&design.warnings))
            .with("seconds", design.seconds)
        };
        Self::object()
            .with("plant", sweep.name())
            .with("requirement", sweep.requirement.as_ref().map(|goal| &goal.name))
            .with("lower_bound", sweep.lower_bound())
            .with("points", Self::list(sweep.points.iter().map(point)))
    }
}

/// The design's own keys, so that it can be read as one, and what came before it.
impl From<&ReducedController> for Document {
    fn from(reduced: &ReducedController) -> Self {
        Self::from(&reduced.design)
            .with("hankel", &reduced.hankel[..])
            .with("original", outline(&reduced.original))
            .with("untuned", outline(&reduced.untuned))
    }
}

fn outline(design: &Design) -> Document {
    Document::object().with("states", design.states()).with("met", design.met).with("value", design.value)
}
