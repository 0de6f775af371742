//! The γ of loop shaping: the H∞ norm of the shaped loop's four blocks.
//!
//! The loop stays stable under any change of the shaped plant's normalized coprime factors that is under 1/γ.

use std::sync::Arc;

use super::hinf::Hinf;
use crate::certify::Lemma;
use crate::diagram::{GainKind, Netlist, View};
use crate::formulation::{Form, LoopFunction, Norm, Role, Standard, Tunables, generic_unbounded};
use crate::lti::channel::{Channel, LoopShape};
use crate::lti::{Band, Map, Plant, Time, Unbounded};
use crate::synthesis::goals::metric::{Arguments, Kind, Metric, Provable, Quantity};
use crate::synthesis::trial::{Reading, Trial};
use crate::{Error, Result};

pub(super) const KIND: Kind = Kind { name: "coprime", key: Some("coprime"), quantity: Quantity::Norm };

pub(super) struct Coprime<'a> {
    shape: &'a LoopShape,
    /// `None` only for weights that [`LoopShape::check`] refuses.
    channel: Option<Channel>,
}

impl<'a> Coprime<'a> {
    pub fn new(shape: &'a LoopShape) -> Self {
        Self { shape, channel: shape.channel() }
    }

    /// The norm that it is, for a plant with so many inputs and outputs.
    fn norm(&self, sizes: (usize, usize), time: Time) -> Result<Hinf<'_>> {
        self.shape.check(sizes, time)?;
        let channel = self.channel.as_ref().ok_or(Error::invalid("its weights", "they have no inverse"))?;
        Ok(Hinf(channel, Band::ALL))
    }

    fn on_plant(&self, plant: &Plant) -> Result<Hinf<'_>> {
        self.norm((plant.inputs(), plant.outputs()), plant.time())
    }

    fn on_diagram(&self, netlist: &Netlist) -> Result<Hinf<'_>> {
        let count = |named: &[String], all: usize| if named.is_empty() { all } else { named.len() };
        let sizes =
            (count(&self.shape.u, netlist.drives.len()), count(&self.shape.y, netlist.measured.len()));
        self.norm(sizes, netlist.plant_time)
    }

    fn on_trial(&self, trial: &Trial<'_>) -> Result<Hinf<'_>> {
        match &trial.diagram {
            Some(instance) => self.on_diagram(&instance.netlist),
            None => self.on_plant(&trial.plant),
        }
    }
}

impl Metric for Coprime<'_> {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn arguments(&self) -> Arguments<'_> {
        Arguments { shape: Some(self.shape), channel: self.channel.as_ref(), ..Arguments::default() }
    }

    fn symbol(&self, _: Time) -> String {
        "γ of W2·G·W1".into()
    }

    fn check(&self, plant: &Plant, tunables: &Arc<Tunables>) -> Result<()> {
        let Hinf(channel, _) = self.on_plant(plant)?;
        if tunables.structure.form == Form::Full {
            return Ok(());
        }
        let problem = match generic_unbounded(plant, tunables, channel) {
            None => return Ok(()),
            Some(Unbounded::AtOrigin(_)) => {
                "they have an integrator that the controller lacks, so γ is infinite; give the controller `integral: \
                 true` or a PI structure on each such signal, or `order: full` for two in a row, or make the weight's \
                 pole a slow stable one"
            }
            Some(Unbounded::AtInfinity(_)) => {
                "they fall at high frequency faster than the controller does, so γ is infinite; give each weight as \
                 many zeros as poles, or fix the controller's feedthrough at 0, or use `order: full`"
            }
        };
        Err(Error::invalid("its weights", problem))
    }

    fn refuse(&self, role: Role) -> Option<&'static str> {
        matches!(role, Role::AtMost(limit) if limit < 1.0)
            .then_some("γ is never below 1; to ask for a margin ε, write 1/ε as the `max`")
    }

    fn function(&self, plant: &Plant, order: usize) -> Result<Box<dyn LoopFunction>> {
        self.on_plant(plant)?.function(plant, order)
    }

    fn view(&self, netlist: &Netlist) -> Result<View> {
        self.on_diagram(netlist)?.view(netlist)
    }

    fn gain_kind(&self) -> Option<GainKind> {
        Some(GainKind::Norm)
    }

    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading> {
        self.on_trial(trial)?.measure(trial)
    }

    fn at_frequency(&self, trial: &Trial<'_>, w: f64) -> Result<Option<f64>> {
        self.on_trial(trial)?.at_frequency(trial, w)
    }

    fn provable(&self) -> Provable {
        Provable::Value(Lemma::BoundedReal)
    }

    fn standard_form(&self, plant: &Plant) -> Result<Option<Standard>> {
        self.on_plant(plant)?;
        let (time, (u, y)) = (plant.time(), (plant.inputs(), plant.outputs()));
        let (after, before) = (self.shape.w1.realize(u, time)?, self.shape.w2.realize(y, time)?);
        let shaped = after.then(&plant.dense().control()).then(&before);
        let origin = [time.boundary().into()];
        if shaped.clone().without_hidden(&origin)?.order() < shaped.order() {
            let problem = "the shaped plant has an integrator that no input reaches or no output shows; put the \
                           integrators on the side with fewer signals, and none against a zero of the plant";
            return Err(Error::invalid("its weights", problem));
        }
        let open = shaped.with_ports((u, y));
        Ok(Some(Standard {
            before,
            after,
            ..Standard::new(open.with_map(Map::S).with_map(Map::Ti), Norm::Hinf)
        }))
    }

    fn suits_projection(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Mat, Random};
    use crate::lti::channel::Weight;
    use crate::lti::{Controller, Feedback, Rational, Sampling, StateSpace};

    fn integrating(time: Time) -> Rational {
        Rational::sensitivity_weight(0.2, 2.0, 0.0, time).unwrap()
    }

    /// A stable system with a feedthrough.
    fn system(random: &mut Random, (outputs, inputs): (usize, usize), time: Time) -> StateSpace {
        let a = random.matrix(2, 2) * 0.3 - Mat::identity(2, 2);
        let [b, c, d] =
            [(2, inputs), (outputs, 2), (outputs, inputs)].map(|(m, n)| random.matrix(m, n) * 0.5);
        let system = StateSpace::new(a, b, c, d, Time::Continuous).unwrap();
        time.dt().map_or(system.clone(), |dt| system.sample(dt, Sampling::ZeroOrderHold).unwrap())
    }

    #[test]
    fn the_standard_form_has_the_norm_that_is_measured_on_the_true_plant() {
        let mut random = Random::new(3, 0);
        for time in [Time::Continuous, Time::Discrete { dt: 0.2 }] {
            let plant = Plant::plain(&system(&mut random, (3, 2), time));
            let shape =
                LoopShape::new(integrating(time), Rational::sensitivity_weight(1.0, 3.0, 0.5, time).unwrap());
            let goal = Coprime::new(&shape);
            let Standard { plant: open, before, after, .. } = goal.standard_form(&plant).unwrap().unwrap();
            let stabilizing = |_| {
                let shaped = Controller::new(system(&mut random, (2, 3), time), Feedback::Positive);
                Some((open.close_with(&shaped).ok().filter(|own| own.is_stable().unwrap())?, shaped))
            };
            let (closed, shaped) = (0..100).find_map(stabilizing).unwrap();
            let controller = Controller::new(before.then(shaped.system()).then(&after), Feedback::Positive);
            let measured = goal.measure(&mut Trial::new(&plant, &controller).unwrap()).unwrap().value;
            assert!((measured / closed.peak_gain(Band::ALL).unwrap().gain - 1.0).abs() < 1e-7, "{measured}");
        }
    }

    #[test]
    fn it_is_refused_with_more_integrators_than_a_controller_could_hold() {
        let plant = Plant::plain(&system(&mut Random::new(4, 0), (1, 2), Time::Continuous));
        let shape = LoopShape::new(integrating(Time::Continuous), Weight::One);
        let error = Coprime::new(&shape).standard_form(&plant).err().unwrap();
        assert!(error.to_string().contains("the side with fewer signals"), "{error}");
    }
}
