//! The figures of a step response.

use super::step_search::StepFunction;
use crate::diagram::{MapFunction, Netlist, View, Window};
use crate::lti::Time;
use crate::lti::channel::{Channel, Weight};
use crate::lti::transient::Curve;
use crate::synthesis::goals::arguments::StepFigure;
use crate::synthesis::goals::metric::{Arguments, Kind, Metric, Quantity};
use crate::synthesis::trial::{Reading, Trial};
use crate::{Error, Result};

const fn kind(name: &'static str) -> Kind {
    Kind { name, key: Some(name), quantity: Quantity::Figure }
}

pub(super) const OVERSHOOT: Kind = kind("overshoot");
pub(super) const SETTLING: Kind = kind("settling");
pub(super) const RISE: Kind = kind("rise");
pub(super) const PEAK: Kind = kind("peak");
pub(super) const FINAL: Kind = kind("final");
pub(super) const IAE: Kind = kind("iae");
pub(super) const FOLLOW: Kind = kind("follow");

/// The Padé model that takes over a response's tail has at least this order. A higher one takes over sooner.
const TAIL_PADE: usize = 10;

impl StepFigure {
    /// Its value for one output, and the time at which that is reached.
    pub(crate) fn of(&self, curve: &Curve) -> (f64, Option<f64>) {
        let at_its_time = |value| (value, Some(value));
        match self {
            _ if self.is_relative() && curve.final_value == 0.0 => (f64::INFINITY, None),
            Self::Overshoot => curve.overshoot().map_or((0.0, None), |(t, share)| (100.0 * share, Some(t))),
            Self::Settling(percent) => at_its_time(curve.settling(percent / 100.0)),
            Self::Rise => (curve.rise(), Some(curve.next_sample(curve.reaches(Curve::RISE[1])))),
            Self::Peak(size) => (size.abs() * curve.peak().1, Some(curve.peak().0)),
            Self::Follow(_) => (curve.peak().1, Some(curve.peak().0)),
            Self::Final => (curve.final_value.abs(), None),
            Self::Iae if curve.final_value != 0.0 => (f64::INFINITY, None),
            Self::Iae => (curve.absolute_area(), None),
        }
    }
}

pub(super) struct Step<'a>(pub &'a StepFigure, pub &'a Channel);

impl Metric for Step<'_> {
    fn kind(&self) -> &'static Kind {
        match self.0 {
            StepFigure::Overshoot => &OVERSHOOT,
            StepFigure::Settling(_) => &SETTLING,
            StepFigure::Rise => &RISE,
            StepFigure::Peak(_) => &PEAK,
            StepFigure::Final => &FINAL,
            StepFigure::Iae => &IAE,
            StepFigure::Follow(_) => &FOLLOW,
        }
    }

    fn arguments(&self) -> Arguments<'_> {
        Arguments { channel: Some(self.1), step: Some(self.0), ..Arguments::default() }
    }

    fn symbol(&self, _: Time) -> String {
        match self.0 {
            StepFigure::Overshoot => "overshoot, %".into(),
            StepFigure::Settling(percent) => format!("settling to {percent}%"),
            StepFigure::Rise => "rise, 10-90%".into(),
            StepFigure::Peak(size) => format!("peak after a step of {size}"),
            StepFigure::Final => "|final value|".into(),
            StepFigure::Iae => "∫|response| dt".into(),
            StepFigure::Follow(model) => format!("distance from {model}"),
        }
    }

    fn needs_diagram(&self) -> bool {
        true
    }

    fn view(&self, netlist: &Netlist) -> Result<View> {
        let view = netlist.view(self.1)?.0;
        let problem = match *self.0 {
            _ if view.from.len() != 1 => "a step has one input; name one, or pick it with `from`",
            _ if self.1.terms.iter().any(|term| term.weight != Weight::One) => {
                "a step takes no weight; use `scale`"
            }
            StepFigure::Settling(percent) if !(percent > 0.0 && percent < 100.0) => {
                "`within` is in percent; give a number above 0 and below 100"
            }
            StepFigure::Peak(size) if !size.is_normal() => "`size` must be a finite number other than 0",
            StepFigure::Follow(ref model) => return Ok(netlist.less_model(view, model)),
            _ => return Ok(view),
        };
        Err(Error::invalid("its map", problem))
    }

    fn map_function(&self, _: &Netlist, window: Window, _: bool) -> Result<Box<dyn MapFunction>> {
        Ok(Box::new(StepFunction::new(self.0.clone(), window)))
    }

    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading> {
        let instance = trial.instance(self.arguments().reference())?.with_order_at_least(TAIL_PADE);
        let model = instance.model(&self.1.symbol(), &self.view(&instance.netlist)?)?;
        if !(trial.summary.stable && model.is_stable()?) {
            return Ok(Reading::of(f64::INFINITY));
        }
        let figures =
            model.step_curves()?.iter().map(|curve| self.0.of(curve)).max_by(|p, q| p.0.total_cmp(&q.0));
        Ok(figures.map_or(Reading::of(0.0), |(value, time)| Reading { time, ..Reading::of(value) }))
    }
}
