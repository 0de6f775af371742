//! Where the poles lie: the abscissa, the least damping, and the largest modulus.

use crate::certify::Lemma;
use crate::diagram::{Instance, MapFunction, MapPoles, Netlist, View, Window};
use crate::digits::short;
use crate::eigopt::Block;
use crate::formulation::bmi::Claim;
use crate::formulation::{LoopFunction, PoleMeasure, Role, Scale, TunedLoop};
use crate::linalg::Mat;
use crate::lti::{MAX_PADE, Plant, Time};
use crate::synthesis::goals::arguments::{PoleChoice, PoleFigure};
use crate::synthesis::goals::metric::{Arguments, Kind, Metric, Provable, Quantity};
use crate::synthesis::trial::{Reading, Trial};
use crate::{Error, Result};

const KEY: Option<&str> = Some("poles");
pub(super) const ABSCISSA: Kind = Kind { name: "abscissa", key: KEY, quantity: Quantity::Growth };
pub(super) const DAMPING: Kind =
    Kind { name: "damping", key: KEY, quantity: Quantity::Margin(Scale::Negated) };
pub(super) const FREQUENCY: Kind =
    Kind { name: "frequency", key: KEY, quantity: Quantity::Capped(Scale::Direct) };

pub(super) const TOO_MANY: &str = "a loop with a delay has infinitely many poles, so only `abscissa` is allowed, or `damping` with `below`; or limit the peak of S or T instead";
/// The most poles that enter the tangent program.
const MOST_POLES: usize = 6;

/// A Padé model is good to about as many radians of its delay's lag as its order, less this many.
const SPARE_ORDER: f64 = 4.0;

/// A figure of every pole, or of those that are chosen.
pub(super) struct Poles<'a>(pub PoleFigure, pub Option<&'a PoleChoice>);

impl Poles<'_> {
    /// The others need every pole, and a delay or a large plant has too many.
    fn is_abscissa(&self) -> bool {
        self.0 == PoleFigure::Abscissa
    }

    fn each(&self) -> PoleMeasure {
        match self.0 {
            PoleFigure::Abscissa => PoleMeasure::Growth,
            PoleFigure::Damping => PoleMeasure::NegatedDamping,
            PoleFigure::Frequency => PoleMeasure::Frequency,
        }
    }

    fn below(&self) -> f64 {
        self.1.map_or(f64::INFINITY, |choice| choice.below)
    }

    /// The order of the Padé models that have every pole which counts.
    fn order_for(&self, netlist: &Netlist) -> f64 {
        let lags = netlist.network.delays.iter().map(|delay| netlist.tape.sample(delay.1) * self.below());
        lags.filter(|_| !(self.is_abscissa() || netlist.time.is_discrete())).fold(0.0, f64::max).ceil()
            + SPARE_ORDER
    }

    fn of_chosen(&self, instance: &Instance) -> Result<f64> {
        let instance = instance.with_order_at_least(self.order_for(&instance.netlist) as usize);
        let model = instance.model("the loop", &self.view(&instance.netlist)?)?;
        Ok(if self.is_abscissa() {
            model.abscissa()
        } else {
            self.each().over(&model.poles_below(self.below())?, model.time())
        })
    }
}

impl Metric for Poles<'_> {
    fn kind(&self) -> &'static Kind {
        match self.0 {
            PoleFigure::Abscissa => &ABSCISSA,
            PoleFigure::Damping => &DAMPING,
            PoleFigure::Frequency => &FREQUENCY,
        }
    }

    fn arguments(&self) -> Arguments<'_> {
        Arguments { poles: self.1, ..Arguments::default() }
    }

    fn symbol(&self, time: Time) -> String {
        let name = match self.0 {
            PoleFigure::Abscissa => time.abscissa_name(),
            PoleFigure::Damping => "least damping",
            PoleFigure::Frequency => "fastest pole",
        };
        let below =
            if self.below().is_finite() { format!(" below {}", short(self.below())) } else { String::new() };
        let scope =
            if self.arguments().open().is_empty() { "" } else { ", of only the loops that stay closed" };
        format!("{name}{below}{scope}")
    }

    fn refuse_plant(&self, plant: &Plant) -> Option<&'static str> {
        (!self.is_abscissa() && self.below().is_infinite() && plant.delayed.is_some()).then_some(TOO_MANY)
    }

    fn needs_diagram(&self) -> bool {
        self.1.is_some()
    }

    fn view(&self, netlist: &Netlist) -> Result<View> {
        let problem = match self.order_for(netlist) {
            _ if self.below().is_nan() || self.below() <= 0.0 => "`below` must be a positive frequency",
            _ if self.below().is_finite() && self.0 != PoleFigure::Damping => {
                "`below` goes only with `damping`"
            }
            f64::INFINITY => TOO_MANY,
            order if order > MAX_PADE as f64 => {
                "`below` times the longest delay must be at most 16; lower it"
            }
            _ => return netlist.remaining_loops(self.arguments().open()),
        };
        Err(Error::invalid("its poles", problem))
    }

    fn map_function(&self, netlist: &Netlist, _: Window, _: bool) -> Result<Box<dyn MapFunction>> {
        Ok(Box::new(MapPoles { measure: self.each(), below: self.below(), time: netlist.time }))
    }

    fn refuse(&self, role: Role) -> Option<&'static str> {
        matches!(role, Role::AtLeast(limit) if !(0.0..=1.0).contains(&limit))
            .then_some("a damping ratio lies between 0 and 1")
    }

    fn function(&self, _: &Plant, _: usize) -> Result<Box<dyn LoopFunction>> {
        Ok(Box::new(self.each()))
    }

    fn inequality(&self) -> Result<Claim, &'static str> {
        self.is_abscissa().then_some(Claim::Abscissa).ok_or("limits on damping or frequency")
    }

    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading> {
        if trial.is_large() && !(self.is_abscissa() && self.1.is_none()) {
            return Err(trial.too_large_for("limits on its poles, other than the abscissa"));
        }
        if self.1.is_some() {
            return self.of_chosen(&*trial.instance(None)?).map(Reading::of);
        }
        if self.is_abscissa() {
            return Ok(Reading::of(trial.summary.abscissa));
        }
        Ok(Reading::of(self.each().over(&trial.summary.poles, trial.system.time)))
    }

    fn provable(&self) -> Provable {
        if self.is_abscissa() && self.1.is_none() {
            Provable::Value(Lemma::Lyapunov)
        } else {
            Provable::Nothing
        }
    }

    fn of_poles(&self) -> Option<PoleMeasure> {
        self.1.is_none().then(|| self.each())
    }

    fn suits_projection(&self) -> bool {
        self.is_abscissa()
    }
}

impl LoopFunction for PoleMeasure {
    fn value(&mut self, closed: &mut TunedLoop, _: &Mat, _: f64) -> Option<f64> {
        Some(closed.worst_pole(*self))
    }

    fn active(&mut self, closed: &mut TunedLoop, cap: usize) -> Vec<Block> {
        closed.pole_blocks(*self, cap.min(MOST_POLES), |_, _| true)
    }

    fn reads_poles(&self) -> bool {
        true
    }
}
