//! The reports on a plant's Hankel singular values, and on its reduction.

use super::Report;
use super::numbers::{bound, count, frequency, long, short};
use crate::lti::{HankelValues, Reduction, ReductionMethod};

/// The table has this many values, or runs this far past the last one that is kept.
const SHOWN: usize = 20;
const PAST_THE_CUT: usize = 5;

impl Report {
    /// The values, each with the error bound if its state is the last one kept.
    pub fn of_hankel_values(hankel: &HankelValues) -> Self {
        let mut report = Self::new(format!("{}: {}", hankel.name, count(hankel.states, "state")));
        report.hankel_values(hankel, None);
        report
    }

    /// The error of a reduced plant, its bound, and the values around the cut.
    pub fn of_reduction(reduction: &Reduction) -> Self {
        let Reduction { hankel, plant, .. } = reduction;
        let order = reduction.system.order();
        let mut report =
            Self::new(format!("{}: {} reduced to {order}", hankel.name, count(hankel.states, "state")));
        report.heading("Reduction");
        let method = match reduction.method {
            ReductionMethod::Truncate => "balanced truncation",
            ReductionMethod::Residualize => "balanced residualization",
        };
        report.fact("method", method);
        let (sampled, estimated) = match hankel.low_rank {
            Some(_) => ("an estimate, from samples of the plant's response", " (an estimate)"),
            None => ("measured", ""),
        };
        let place = frequency(reduction.frequency, plant.labels.time_unit);
        report.fact("H∞ error", format!("{} at {place} ({sampled})", long(reduction.error)));
        report.fact("error bound", format!("{}{estimated}", bound(reduction.bound, true)));
        if plant.pade().is_some() {
            report.fact("delay", "kept as it is; the error and the bound hold with it");
        }
        report.hankel_values(hankel, Some(order));
        report
    }

    fn hankel_values(&mut self, hankel: &HankelValues, order: Option<usize>) {
        self.heading("Hankel singular values");
        if let Some(fit) = hankel.low_rank {
            let end = if fit.converged { "converged" } else { "did NOT converge" };
            let how = format!("from low-rank Gramians, which {end}; uncertain by about {}", short(fit.gap));
            self.fact("estimates", format!("the plant is large: these come {how}"));
        }
        if hankel.unstable > 0 {
            self.fact("always kept", count(hankel.unstable, "unstable or marginal pole"));
        }
        let end = order.map_or(SHOWN, |order| order - hankel.unstable + PAST_THE_CUT);
        let rows = (hankel.unstable + 1..).zip(&hankel.values).take(end).skip(end.saturating_sub(SHOWN));
        let row = |(state, value): (usize, &f64)| {
            let limit = hankel.bound(state).map_or(String::new(), |limit| bound(limit, true));
            let mark = if order == Some(state) { "last kept" } else { "" };
            vec![state.to_string(), long(*value), limit, mark.into()]
        };
        self.table(&["state", "value", "error bound at this order", ""], rows.map(row));
        if hankel.values.len() > end {
            self.sentence(format!("Not shown: {}.", count(hankel.values.len() - end, "smaller value")));
        }
    }
}
