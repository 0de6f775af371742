//! All that the rest of the crate may ask about a measure.

use std::sync::Arc;

use super::arguments::{PoleChoice, StepFigure};
use crate::certify::Lemma;
use crate::diagram::{GainKind, MapFunction, MapGain, MapPeaks, MapPlateau, Netlist, View, Window};
use crate::formulation::bmi::Claim;
use crate::formulation::{LoopFunction, PoleMeasure, Role, Scale, Standard, Tunables};
use crate::lti::{Band, Plant, Side, Time, channel::Channel, channel::LoopShape};
use crate::synthesis::trial::{Reading, Trial};
use crate::{Error, Result};

/// The facts about one kind of measure.
pub(crate) struct Kind {
    /// Its name in a design file.
    pub name: &'static str,
    /// Its key in a job file, if it has one. Kinds that share a key are told apart by `name`.
    pub key: Option<&'static str>,
    pub quantity: Quantity,
}

/// What sort of number a measure is, which decides its roles, its limits, and what its [`Metric::function`] gives.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quantity {
    /// Positive, and minimized alone or with other norms. The function is its logarithm.
    Norm,
    /// Counted from the stability boundary, and minimized only alone. The function is its distance beyond that.
    Growth,
    /// Positive, and only kept under a limit.
    Capped(Scale),
    /// Only kept above a limit.
    Margin(Scale),
    /// Not negative, and minimized or kept under a limit, which may be 0.
    Figure,
    /// Positive, and of use in any role.
    Either,
}

impl Quantity {
    /// How the measure follows from the value of its function.
    pub fn scale(self) -> Scale {
        match self {
            Self::Norm => Scale::Exponential,
            Self::Growth | Self::Figure | Self::Either => Scale::Direct,
            Self::Capped(scale) | Self::Margin(scale) => scale,
        }
    }

    pub fn may_have_max(self) -> bool {
        !matches!(self, Self::Margin(_))
    }

    pub fn may_have_min(self) -> bool {
        matches!(self, Self::Margin(_) | Self::Either)
    }
}

/// What a measure is taken of.
#[derive(Clone, Copy, Default)]
pub(crate) struct Arguments<'a> {
    pub channel: Option<&'a Channel>,
    /// `None` for all frequencies.
    pub band: Option<Band>,
    pub side: Option<Side>,
    pub epsilon: Option<f64>,
    pub step: Option<&'a StepFigure>,
    /// S where the loops are cut.
    pub cut: Option<&'a Channel>,
    pub poles: Option<&'a PoleChoice>,
    /// The weights that `channel` is made from, and by which a file states it.
    pub shape: Option<&'a LoopShape>,
}

impl<'a> Arguments<'a> {
    /// The signals of a diagram that are open.
    pub fn open(&self) -> &'a [String] {
        self.channel
            .or(self.cut)
            .map(|own| &own.open)
            .or(self.poles.map(|own| &own.open))
            .map_or(&[], Vec::as_slice)
    }

    /// The channel that it is taken of, or S at its cut.
    pub fn map(&self) -> Option<Channel> {
        self.channel.or(self.cut).cloned().or(self.side.map(|side| side.sensitivity().into()))
    }

    /// The formula of a model that it follows.
    pub fn reference(&self) -> Option<&'a String> {
        if let StepFigure::Follow(formula) = self.step? { Some(formula) } else { None }
    }
}

/// What a certificate says of a measure.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Provable {
    Nothing,
    /// Only that the loop is stable.
    Stability,
    /// A bound on its value.
    Value(Lemma),
}

impl Provable {
    pub fn lemma(self) -> Option<Lemma> {
        match self {
            Self::Nothing => None,
            Self::Stability => Some(Lemma::Lyapunov),
            Self::Value(lemma) => Some(lemma),
        }
    }

    pub fn bounds_value(self) -> bool {
        matches!(self, Self::Value(_))
    }
}

/// A measure's name, its checks, its search, its measurement and its proof. The defaults claim nothing.
pub(crate) trait Metric {
    fn kind(&self) -> &'static Kind;

    fn arguments(&self) -> Arguments<'_> {
        Arguments::default()
    }

    /// How a report writes it, without its band and the value of its ε.
    fn symbol(&self, time: Time) -> String;

    /// Why it has no value on such a plant, if so.
    fn refuse_plant(&self, _plant: &Plant) -> Option<&'static str> {
        None
    }

    /// Refuses a plant on which it is infinite under all these controllers.
    fn check(&self, _plant: &Plant, _tunables: &Arc<Tunables>) -> Result<()> {
        Ok(())
    }

    /// What is wrong with it in this role, beyond what its [`Quantity`] rules out.
    fn refuse(&self, _role: Role) -> Option<&'static str> {
        None
    }

    /// What the default method descends on, for controllers of this order.
    fn function(&self, _plant: &Plant, _order: usize) -> Result<Box<dyn LoopFunction>> {
        Err(Error::invalid(self.kind().name, "only a job can have this goal"))
    }

    /// Whether it has no [`Self::function`], so that even a job with no equations is tuned as a diagram for it.
    fn needs_diagram(&self) -> bool {
        false
    }

    /// Whether a frequency response alone gives its value.
    fn suits_data(&self) -> bool {
        self.gain_kind().is_some()
    }

    /// Whether its [`Self::map_function`] is an envelope from a deadline on.
    fn has_deadline(&self) -> bool {
        matches!(self.arguments().step, Some(StepFigure::Settling(_)))
    }

    /// Whether the badness of its [`Self::map_function`] may be negative, and so has no logarithm.
    fn may_be_negative(&self) -> bool {
        matches!(self.kind().quantity, Quantity::Growth | Quantity::Margin(Scale::Negated))
    }

    /// The map of a diagram that it is taken of.
    fn view(&self, netlist: &Netlist) -> Result<View> {
        let own = |channel| Ok(netlist.with_blocks(netlist.view(channel)?.0, channel));
        self.arguments().channel.map_or(Ok(View::whole()), own)
    }

    /// If it is the peak over frequency of a gain, or the inverse of that, which gain.
    fn gain_kind(&self) -> Option<GainKind> {
        None
    }

    /// That gain, of its view.
    fn gain(&self, netlist: &Netlist) -> Result<Option<MapGain>> {
        let (channel, band) = (self.arguments().map(), self.arguments().band);
        let gain = |(kind, channel)| MapGain::new(netlist, &channel, band.unwrap_or(Band::ALL), kind);
        self.gain_kind().zip(channel).map(gain).transpose()
    }

    /// What the tuning of a diagram descends on, where that map lies in this window. If it `is_raised`, more is better.
    fn map_function(
        &self,
        netlist: &Netlist,
        window: Window,
        _is_raised: bool,
    ) -> Result<Box<dyn MapFunction>> {
        let refusal = || Error::invalid(self.kind().name, "a diagram cannot have this goal; remove it");
        Ok(match self.gain(netlist)?.ok_or_else(refusal)? {
            gain if gain.blocks.is_some() => Box::new(MapPlateau::new(gain, window)),
            gain => Box::new(MapPeaks::new(gain, window)),
        })
    }

    /// Its matrix inequality, for the other two methods, or the name of what keeps it from having one.
    fn inequality(&self) -> Result<Claim, &'static str> {
        Err("such a goal")
    }

    /// Its value on the true loop, with none of the search's state.
    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading>;

    /// Its value at one frequency, if it is the worst over frequencies.
    fn at_frequency(&self, _trial: &Trial<'_>, _w: f64) -> Result<Option<f64>> {
        Ok(None)
    }

    fn provable(&self) -> Provable {
        Provable::Nothing
    }

    /// The share to which a stored value must repeat, if that is looser than for a peak.
    fn looser_tolerance(&self) -> Option<f64> {
        None
    }

    /// If the loop's poles alone give its value, how.
    fn of_poles(&self) -> Option<PoleMeasure> {
        None
    }

    /// If it is the peak of the plant's own loop from w to z, the band. That has lower bounds.
    fn own_peak(&self) -> Option<Band> {
        None
    }

    /// The same as the norm from w to z of one plant, if it is one. Riccati equations then minimize it.
    fn standard_form(&self, _plant: &Plant) -> Result<Option<Standard>> {
        Ok(None)
    }

    /// A channel that must pass nothing at infinite frequency in continuous time.
    fn must_roll_off(&self) -> Option<&Channel> {
        None
    }

    /// Whether a projection that fits the least stable poles and the peaks fits this measure too.
    fn suits_projection(&self) -> bool {
        false
    }
}
