//! The one list of measures. Each has a file that says how it is named, checked, searched, measured and proved.

mod coprime;
mod disk;
mod energy_search;
mod h2;
mod hinf;
mod margin;
mod margin_search;
mod mu;
mod poles;
mod pseudo;
mod step;
mod step_search;

use super::arguments::{Margin, PoleChoice, PoleFigure, StepFigure};
use super::metric::{Kind, Metric};
use crate::lti::channel::{Channel, LoopShape};
use crate::lti::{Band, Side};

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
    /// A figure of the step response of a channel with one input and no weight.
    Step(StepFigure, Channel),
    /// A margin of the loops that are cut where a channel's S or Si is taken.
    Margin(Margin, Channel),
    /// A figure of only some of the poles.
    Poles(PoleFigure, PoleChoice),
    /// The γ of loop shaping, which is the inverse of the shaped loop's normalized coprime stability margin.
    Coprime(Box<LoopShape>),
    /// The peak over a band of μ's upper bound, for a diagram's uncertain blocks and one full block around a channel.
    Mu(Channel, Band),
}

/// What a file must give to make a measure of one kind.
pub(crate) enum Constructor {
    Poles(PoleFigure),
    Channel(fn(Channel) -> Measure),
    ChannelAndBand(fn(Channel, Band) -> Measure),
    Cut(Margin),
    /// The figure has its default number or an empty formula.
    Step(fn() -> StepFigure),
    Epsilon(fn(f64) -> Measure),
    Shape,
}

impl Constructor {
    pub fn takes_map(&self) -> bool {
        matches!(self, Self::Channel(_) | Self::ChannelAndBand(_) | Self::Step(_))
    }
}

/// Every kind, for the readers of files.
pub(crate) static KINDS: &[(&Kind, Constructor)] = &[
    (&hinf::KIND, Constructor::ChannelAndBand(Measure::Hinf)),
    (&h2::KIND, Constructor::Channel(Measure::H2)),
    (&poles::ABSCISSA, Constructor::Poles(PoleFigure::Abscissa)),
    (&pseudo::KIND, Constructor::Epsilon(Measure::PseudoAbscissa)),
    (&poles::DAMPING, Constructor::Poles(PoleFigure::Damping)),
    (&poles::FREQUENCY, Constructor::Poles(PoleFigure::Frequency)),
    (&disk::KIND, Constructor::Cut(Margin::Disk)),
    (&margin::PHASE, Constructor::Cut(Margin::Phase)),
    (&margin::GAIN, Constructor::Cut(Margin::Gain)),
    (&margin::CROSSOVER, Constructor::Cut(Margin::Crossover)),
    (&step::OVERSHOOT, Constructor::Step(|| StepFigure::Overshoot)),
    (&step::SETTLING, Constructor::Step(|| StepFigure::Settling(2.0))),
    (&step::RISE, Constructor::Step(|| StepFigure::Rise)),
    (&step::PEAK, Constructor::Step(|| StepFigure::Peak(1.0))),
    (&step::FINAL, Constructor::Step(|| StepFigure::Final)),
    (&step::IAE, Constructor::Step(|| StepFigure::Iae)),
    (&step::FOLLOW, Constructor::Step(|| StepFigure::Follow(String::new()))),
    (&coprime::KIND, Constructor::Shape),
    (&mu::KIND, Constructor::ChannelAndBand(Measure::Mu)),
];

impl Measure {
    /// A figure of these poles, in its simplest form.
    pub(crate) fn of_poles(figure: PoleFigure, choice: PoleChoice) -> Self {
        match figure {
            _ if choice != PoleChoice::default() => Self::Poles(figure, choice),
            PoleFigure::Abscissa => Self::Abscissa,
            PoleFigure::Damping => Self::Damping,
            PoleFigure::Frequency => Self::Frequency,
        }
    }

    /// A margin at this cut, in its simplest form.
    pub(crate) fn of_cut(margin: Margin, cut: Channel) -> Self {
        let side = [Side::Inputs, Side::Outputs].into_iter().find(|side| cut == side.sensitivity().into());
        side.filter(|_| margin == Margin::Disk).map_or(Self::Margin(margin, cut), Self::Disk)
    }

    /// The same, with a diagram's uncertain blocks counting in it or not, if it is one in which they can.
    pub(crate) fn meeting_blocks(self, meets_blocks: bool) -> Self {
        let meeting = |channel: Channel| Channel { meets_blocks, ..channel };
        match self {
            Self::Hinf(channel, band) => Self::Hinf(meeting(channel), band),
            Self::Mu(channel, band) => Self::Mu(meeting(channel), band),
            Self::Disk(side) if meets_blocks => {
                Self::Margin(Margin::Disk, meeting(side.sensitivity().into()))
            }
            Self::Margin(Margin::Disk, cut) => Self::Margin(Margin::Disk, meeting(cut)),
            other => other,
        }
    }

    pub(crate) fn metric(&self) -> Box<dyn Metric + '_> {
        match self {
            Self::Hinf(channel, band) => Box::new(hinf::Hinf(channel, *band)),
            Self::Mu(channel, band) => Box::new(mu::Mu(hinf::Hinf(channel, *band))),
            Self::H2(channel) => Box::new(h2::H2(channel)),
            Self::Abscissa => Box::new(poles::Poles(PoleFigure::Abscissa, None)),
            Self::PseudoAbscissa(epsilon) => Box::new(pseudo::PseudoAbscissa(*epsilon)),
            Self::Damping => Box::new(poles::Poles(PoleFigure::Damping, None)),
            Self::Frequency => Box::new(poles::Poles(PoleFigure::Frequency, None)),
            Self::Poles(figure, choice) => Box::new(poles::Poles(*figure, Some(choice))),
            Self::Disk(side) => Box::new(disk::Disk::Side(*side)),
            Self::Margin(Margin::Disk, cut) => Box::new(disk::Disk::Cut(cut)),
            Self::Margin(margin, cut) => Box::new(margin::Classical(*margin, cut)),
            Self::Step(figure, channel) => Box::new(step::Step(figure, channel)),
            Self::Coprime(shape) => Box::new(coprime::Coprime::new(shape)),
        }
    }
}
