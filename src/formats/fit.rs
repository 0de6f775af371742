//! A fit as a document, and its model as a plant file.

use std::path::Path;

use super::document::Document;
use crate::Result;
use crate::lti::{Fit, Plant};

impl From<&Fit> for Document {
    fn from(fit: &Fit) -> Self {
        let tried =
            |(order, misfit): &(usize, f64)| Self::object().with("order", *order).with("misfit", *misfit);
        let (frequency, worst) = fit.worst();
        Self::object()
            .with("plant", &fit.plant.labels.name)
            .with("order", fit.system.order())
            .with("delay", fit.delay)
            .with("dt", fit.system.time().dt())
            .with("time_unit", fit.plant.labels.time_unit.symbol())
            .with("weighting", fit.settings.weighting.name())
            .with("error", fit.error)
            .with("channel_errors", &fit.channel_errors)
            .with("relative_error", fit.relative_error)
            .with("worst_relative_error", worst)
            .with("worst_frequency", frequency)
            .with("poles", fit.system.poles().ok().as_deref())
            .with("orders", Self::list(fit.orders.iter().map(tried)))
            .with("warnings", Self::list(&fit.warnings))
    }
}

/// Saves a fitted model as a plant file that says where it came from, as [`Document::save`] does.
pub fn write_fit(path: impl AsRef<Path>, fit: &Fit) -> Result<()> {
    fitted_plant(fit).save(path)
}

pub(crate) fn fitted_plant(fit: &Fit) -> Document {
    let mut plant = Plant::plain(&fit.system);
    plant.labels = fit.measurement.labels.clone();
    let description = format!(
        "Fitted to a measured response, with the error {:.3e} and the relative error {:.3e}.",
        fit.error, fit.relative_error
    );
    let document = Document::from(&plant).with_some("delay", (fit.delay > 0.0).then_some(fit.delay));
    document.with("description", description)
}
