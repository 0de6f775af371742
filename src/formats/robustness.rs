//! The results on switching and on μ as documents.

use super::document::Document;
use super::results::certificate;
use crate::synthesis::{Mu, MuPoint, Switching};

impl From<&Switching> for Document {
    fn from(switching: &Switching) -> Self {
        Self::object()
            .with("plants", switching.plants)
            .with("proved_stable", switching.is_proved_stable())
            .with("rate", switching.rate())
            .with(
                if switching.time.is_discrete() { "spectral_radius" } else { "abscissa" },
                switching.abscissa,
            )
            .with("status", switching.status.name())
            .with("certificate", switching.certificate.as_ref().map(certificate))
    }
}

impl From<&Mu> for Document {
    fn from(mu: &Mu) -> Self {
        let point = |point: &MuPoint| {
            Self::object()
                .with("w", point.frequency)
                .with("upper", point.upper)
                .with("lower", point.lower)
                .with("scales", &point.scales[..])
        };
        Self::object()
            .with("blocks", Self::list(mu.blocks.iter().map(|&(rows, cols)| Self::list([rows, cols]))))
            .with("margin", mu.margin())
            .with("peak", point(&mu.peak))
            .with("points", Self::list(mu.points.iter().map(point)))
    }
}
