//! The one list of measures. Each has a file that says how it is named, checked, searched, measured and proved.

mod disk;
mod h2;
mod hinf;
mod poles;
mod pseudo;

use super::metric::{Kind, Metric};
use crate::formulation::PoleMeasure;
use crate::lti::{Band, Side, channel::Channel};

/// A number that describes a closed loop.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Measure {
    /// The largest gain of a channel over a band.
    Hinf(Channel, Band),
    /// The H2 norm of a channel.
    H2(Channel),
    /// The largest real part of a pole; the spectral radius in discrete time.
    Abscissa,
    /// The same over all perturbations of the closed loop's A up to this norm.
    PseudoAbscissa(f64),
    /// The least damping ratio of a pole. More is better.
    Damping,
    /// The largest modulus of a pole.
    Frequency,
    /// The balanced disk margin of all the loops on one side. More is better.
    Disk(Side),
}

/// What a file must give to make a measure of one kind.
pub(crate) enum Constructor {
    Plain(Measure),
    OfChannel(fn(Channel) -> Measure),
    OfChannelAndBand(fn(Channel, Band) -> Measure),
    OfSide(fn(Side) -> Measure),
    OfEpsilon(fn(f64) -> Measure),
}

/// Every kind, for the readers of files.
pub(crate) static KINDS: &[(&Kind, Constructor)] = &[
    (&hinf::KIND, Constructor::OfChannelAndBand(Measure::Hinf)),
    (&h2::KIND, Constructor::OfChannel(Measure::H2)),
    (&poles::ABSCISSA, Constructor::Plain(Measure::Abscissa)),
    (&pseudo::KIND, Constructor::OfEpsilon(Measure::PseudoAbscissa)),
    (&poles::DAMPING, Constructor::Plain(Measure::Damping)),
    (&poles::FREQUENCY, Constructor::Plain(Measure::Frequency)),
    (&disk::KIND, Constructor::OfSide(Measure::Disk)),
];

impl Measure {
    pub(crate) fn metric(&self) -> Box<dyn Metric + '_> {
        match self {
            Self::Hinf(channel, band) => Box::new(hinf::Hinf(channel, *band)),
            Self::H2(channel) => Box::new(h2::H2(channel)),
            Self::Abscissa => Box::new(poles::Poles(PoleMeasure::Growth)),
            Self::PseudoAbscissa(epsilon) => Box::new(pseudo::PseudoAbscissa(*epsilon)),
            Self::Damping => Box::new(poles::Poles(PoleMeasure::NegatedDamping)),
            Self::Frequency => Box::new(poles::Poles(PoleMeasure::Frequency)),
            Self::Disk(side) => Box::new(disk::Disk(*side)),
        }
    }
}
