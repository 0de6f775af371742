//! Hankel singular values and reductions as documents.

use super::document::Document;
use crate::lti::{HankelValues, LowRank, Reduction};

impl From<&HankelValues> for Document {
    fn from(hankel: &HankelValues) -> Self {
        let low_rank = |fit: LowRank| {
            Self::object()
                .with("gap", fit.gap)
                .with("converged", fit.converged)
                .with("poles_checked", fit.poles_checked)
        };
        Self::object()
            .with("plant", &hankel.name)
            .with("states", hankel.states)
            .with("unstable", hankel.unstable)
            .with("evidence", if hankel.low_rank.is_some() { "estimated" } else { "measured" })
            .with("low_rank", hankel.low_rank.map(low_rank))
            .with("hankel", &hankel.values[..])
            .with("rounding", hankel.rounding)
            .with("warnings", Self::list(hankel.warnings()))
    }
}

impl From<&Reduction> for Document {
    fn from(reduction: &Reduction) -> Self {
        Self::from(&reduction.hankel)
            .with("method", reduction.method.name())
            .with("order", reduction.system.order())
            .with("bound", reduction.bound)
            .with("error", reduction.error)
            .with("error_frequency", reduction.frequency)
            .with("warnings", Self::list(&reduction.warnings))
    }
}
