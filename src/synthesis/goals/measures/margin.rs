//! The classical margins of one loop, and its crossover.

use super::margin_search::EachLoop;
use crate::diagram::{MapFunction, Netlist, Tap, View, Window};
use crate::formulation::{Role, Scale};
use crate::lti::channel::Channel;
use crate::lti::{Map, Model, Time};
use crate::synthesis::goals::arguments::Margin;
use crate::synthesis::goals::metric::{Arguments, Kind, Metric, Quantity};
use crate::synthesis::trial::{Reading, Trial};
use crate::{Error, Result};

const MARGIN: Quantity = Quantity::Margin(Scale::Direct);
pub(super) const PHASE: Kind = Kind { name: "phase_margin", key: Some("phase_margin"), quantity: MARGIN };
pub(super) const GAIN: Kind = Kind { name: "gain_margin", key: Some("gain_margin"), quantity: MARGIN };
pub(super) const CROSSOVER: Kind =
    Kind { name: "crossover", key: Some("crossover"), quantity: Quantity::Either };

/// The loop gain is compared with 1 this share above a crossing, to see whether it falls there.
const JUST_ABOVE: f64 = 1e-7;

/// The view of S at a channel's cut, which is what the margins are taken of.
pub(super) fn sensitivity(netlist: &Netlist, channel: &Channel) -> Result<View> {
    let view = netlist.view(channel)?.0;
    let is_square = view.to.iter().copied().eq(view.from.iter().map(|wires| Tap::Delivered(wires[0])));
    match &channel.terms[..] {
        [only] if is_square && matches!(only.map, Map::S | Map::Si) => Ok(view),
        _ => Err(Error::invalid(
            "its map",
            "a margin is taken of S or Si, at the signals where the loops are cut",
        )),
    }
}

/// Any margin but [`Margin::Disk`]. Several loops are cut in turn while the others stay closed, and the worst counts.
pub(super) struct Classical<'a>(pub Margin, pub &'a Channel);

impl Classical<'_> {
    /// The margin of a stable loop's gain, and its frequency.
    fn of(&self, gain: &Model) -> Result<Option<(f64, f64)>> {
        let (margins, size) =
            (gain.margins_to_infinity()?, |w: f64| gain.at(w).map_or(f64::INFINITY, |own| own[0].norm()));
        let mut candidates: Vec<_> = match self.0 {
            Margin::Gain => {
                margins.gain.iter().map(|own| (own.factor.max(own.factor.recip()), own.frequency)).collect()
            }
            Margin::Crossover => {
                let falling = margins.phase.iter().filter(|own| {
                    size(own.frequency * (1.0 + JUST_ABOVE)) <= size(own.frequency * (1.0 - JUST_ABOVE))
                });
                falling.map(|own| (own.frequency, own.frequency)).collect()
            }
            _ => margins.phase.iter().map(|own| (own.degrees.abs(), own.frequency)).collect(),
        };
        let top = gain.data.as_ref().map_or(gain.time().top_frequency(), |map| map.data().band().high);
        if self.0 == Margin::Crossover && candidates.is_empty() && size(top) < 1.0 {
            candidates.push((0.0, 0.0));
        }
        Ok(candidates.into_iter().min_by(|p, q| p.0.total_cmp(&q.0)))
    }
}

impl Metric for Classical<'_> {
    fn kind(&self) -> &'static Kind {
        match self.0 {
            Margin::Gain => &GAIN,
            Margin::Crossover => &CROSSOVER,
            _ => &PHASE,
        }
    }

    fn arguments(&self) -> Arguments<'_> {
        Arguments { cut: Some(self.1), ..Arguments::default() }
    }

    fn symbol(&self, _: Time) -> String {
        match self.0 {
            Margin::Gain => "gain margin, as a factor",
            Margin::Crossover => "crossover frequency",
            _ => "phase margin, degrees",
        }
        .into()
    }

    fn refuse(&self, role: Role) -> Option<&'static str> {
        let (low, high) = role.limits();
        match self.0 {
            Margin::Gain => {
                low.filter(|low| *low <= 1.0).map(|_| "a gain margin is a ratio above 1; write 2, or `6 dB`")
            }
            Margin::Crossover => {
                low.into_iter().chain(high).any(|limit| limit <= 0.0).then_some("the limit must be positive")
            }
            _ => low
                .filter(|low| !(*low > 0.0 && *low <= 180.0))
                .map(|_| "a phase margin is in degrees, above 0 and up to 180"),
        }
    }

    fn suits_data(&self) -> bool {
        true
    }

    fn needs_diagram(&self) -> bool {
        true
    }

    fn view(&self, netlist: &Netlist) -> Result<View> {
        let view = sensitivity(netlist, self.1)?;
        let problem =
            "a crossover is that of one loop, and these are several; name one signal, or pick it with `from`";
        if view.from.len() == 1 || self.0 != Margin::Crossover {
            Ok(view)
        } else {
            Err(Error::invalid("its cut", problem))
        }
    }

    fn map_function(&self, _: &Netlist, window: Window, is_raised: bool) -> Result<Box<dyn MapFunction>> {
        Ok(Box::new(EachLoop::new(self.0, &window, is_raised)))
    }

    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading> {
        let instance = trial.instance(None)?;
        let view = self.view(&instance.netlist)?;
        if !(trial.summary.stable && (view.open.is_empty() || instance.model("S", &view)?.is_stable()?)) {
            // No limit on a crossover is met by a loop that is unstable.
            return Ok(Reading::of(if self.0 == Margin::Crossover { f64::NAN } else { 0.0 }));
        }
        let each = view.from.iter().map(|wires| self.of(&instance.loop_gain(wires[0], &view.open)?));
        let found =
            each.collect::<Result<Vec<_>>>()?.into_iter().flatten().min_by(|p, q| p.0.total_cmp(&q.0));
        Ok(found.map_or(Reading::of(f64::INFINITY), |(value, frequency)| Reading::at(value, frequency)))
    }
}
