//! The results on switching and on μ as documents.

use super::document::Document;
use super::results::certificate;
use crate::lti::{MuBlock, Perturbation};
use crate::synthesis::{Confirmation, Mu, MuPoint, Switching};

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
            .with("kinds", Self::list(mu.structure.iter().map(kind)))
            .with("margin", mu.margin())
            .with("confirmation", confirmation(mu.confirmation))
            .with("confirmed_level", mu.confirmation.level())
            .with("perturbation", mu.perturbation.as_ref().map(perturbation))
            .with("peak", point(&mu.peak))
            .with("points", Self::list(mu.points.iter().map(point)))
    }
}

fn kind(block: &MuBlock) -> &'static str {
    match block {
        MuBlock::Full(..) => "full",
        MuBlock::Real(_) => "real",
        MuBlock::Complex(_) => "complex",
    }
}

fn confirmation(confirmation: Confirmation) -> &'static str {
    match confirmation {
        Confirmation::Below(_) => "confirmed",
        Confirmation::Delay => "delay",
        Confirmation::Exhausted => "exhausted",
        Confirmation::Unstable => "unstable",
    }
}

fn perturbation(found: &Perturbation) -> Document {
    Document::object()
        .with("w", found.frequency)
        .with("norm", found.norm)
        .with("real", &found.delta.map(|z| z.re))
        .with("imag", &found.delta.map(|z| z.im))
}
