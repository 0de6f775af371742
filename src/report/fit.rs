//! The report on a model that was fitted to a response.

use super::Report;
use super::numbers::{count, digits, duration, frequency, matrix, root, short};
use crate::lti::{Fit, FitDelay};

/// The table of orders reaches this far to each side of the model's.
const NEAR: usize = 3;

fn percent(share: f64) -> String {
    format!("{}%", digits(100.0 * share, 3))
}

impl Report {
    /// The misfit of a fitted model, how its order came about, and its poles.
    pub fn of_fit(fit: &Fit) -> Self {
        let (labels, order, all) = (&fit.plant.labels, fit.system.order(), fit.measurement.frequencies());
        let unit = labels.time_unit;
        let mut report = Self::new(format!("{}: a model with {}", labels.name, count(order, "state")));
        report.heading("Fit");
        let (low, high) = (short(all[0]), frequency(all[all.len() - 1], unit));
        report.fact("data", format!("{} frequencies, from {low} to {high}", all.len()));
        report.fact("error", format!("{} of the data, in the root of summed squares", percent(fit.error)));
        let (at, worst) = fit.worst();
        let (mean, worst, at) = (percent(fit.relative_error), percent(worst), frequency(at, unit));
        report
            .fact("relative error", format!("{mean} in the root mean square, and at most {worst}, at {at}"));
        report.fact("weighting", fit.settings.weighting.name());
        match fit.settings.delay {
            FitDelay::None => {}
            FitDelay::Given(_) => report.fact("delay", format!("{}, as given", duration(fit.delay, unit))),
            FitDelay::Estimated => report.fact("delay", format!("{}, estimated", duration(fit.delay, unit))),
        }
        let how = if fit.settings.order.is_some() { "as given" } else { "chosen" };
        report.fact("order", format!("{order}, {how}"));
        report.sentence(
            "A proof or a time response from this model is about the model. Check a design on the data too.",
        );
        if fit.channel_errors.len() > 1 {
            report.heading("Error of each channel, outputs by inputs");
            report.verbatim(matrix(
                "percent",
                &fit.channel_errors.map(|own| crate::digits::rounded(100.0 * own, 3)),
            ));
        }
        report.orders_near(fit);
        report.fitted_poles(fit);
        report
    }

    fn orders_near(&mut self, fit: &Fit) {
        let own = fit.system.order();
        let near = fit.orders.iter().filter(|(order, _)| order.abs_diff(own) <= NEAR);
        let row = |(order, misfit): &(usize, f64)| {
            vec![order.to_string(), percent(*misfit), if *order == own { "this model" } else { "" }.into()]
        };
        self.heading("Orders");
        self.table(&["order", "weighted misfit", ""], near.map(row));
        if fit.settings.order.is_none() {
            let top = fit.orders.last().map_or(0, |own| own.0);
            let (price, enough) = (percent(fit.price), percent(fit.settings.tolerance));
            self.sentence(format!(
                "Of the orders up to {top}, each state had to lower it by {price}, down to {enough}."
            ));
        }
    }

    fn fitted_poles(&mut self, fit: &Fit) {
        let (time, mut poles) = (fit.system.time(), fit.system.poles().unwrap_or_default());
        let speed = |pole| time.continuous_pole(pole).norm();
        poles.retain(|pole| pole.im >= 0.0);
        poles.sort_by(|p, q| speed(*p).total_cmp(&speed(*q)));
        let row = |pole: &_| vec![root(*pole), short(time.damping(*pole)), short(speed(*pole))];
        if !poles.is_empty() {
            self.heading("Poles");
            let unit = format!("rad/{}", fit.plant.labels.time_unit.symbol());
            self.table(&["pole", "damping", &unit], poles.iter().map(row));
        }
    }
}
