//! From a netlist and a view to one system. A continuous plant under a sampled controller goes behind a hold first.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::exact_hold::behind_hold;
use super::hidden::without_hidden_integrators;
use super::netlist::{Netlist, Origin, Place};
use super::network::{MOST_STATES, MeasuredPart, Network, Row, Unsolvable, Var, joined};
use super::statement::title;
use super::tape::Node;
use super::view::{Tap, View};
use crate::lti::{DataLoop, Dataset};
use crate::{Error, Result};

/// The order of the Padé model for a delay in a loop inside a sampled plant, which no finite model has exactly.
pub(crate) const INNER_PADE: usize = 12;

/// How the delays of continuous equations are taken.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Delays {
    /// By Padé models of this order.
    Pade(usize),
    /// As they are. A sampled loop gets states for them, which needs every coefficient to be a constant.
    Exact,
}

/// A view with its wires solved. Its first outputs return to its first inputs through the `delays`, and the next
/// through the `data`.
#[derive(Clone)]
pub(crate) struct Closed {
    pub network: Network,
    pub delays: Vec<Node>,
    pub data: Option<Arc<Dataset>>,
    /// How many modes at the origin were dropped, since its map does not show them.
    pub hidden: usize,
}

/// Whether a wire lies on a loop.
fn is_on_cycle(network: &Network, wire: usize) -> bool {
    network.upstream([&network.wires[wire]]).contains(&Var::Wire(wire))
}

impl Netlist {
    pub(super) fn check_solvable(&self) -> Result<()> {
        let mut netlist = self.clone();
        // A delay breaks an algebraic loop.
        let solved = self.network.clone().cut().0.solved(&mut netlist.tape);
        netlist.tape.check()?;
        solved.map(drop).map_err(|Unsolvable(wire)| self.algebraic_loop(wire))
    }

    /// Whether the plant is continuous and the controller is not.
    pub fn is_hybrid(&self) -> bool {
        self.time.is_discrete() && !self.plant_time.is_discrete()
    }

    /// Whether a plant or a block in it is measured.
    pub fn is_measured(&self) -> bool {
        !self.network.measured.is_empty()
    }

    /// A view with its true delays, if a measured plant lies in it.
    pub fn close_around_data(&mut self, view: &View) -> Result<Option<Closed>> {
        let is_shown = self.is_measured() && {
            let shown = self.shown(view);
            self.network
                .measured
                .iter()
                .flat_map(|part| &part.outputs)
                .any(|wire| shown.contains(&Var::Wire(*wire)))
        };
        is_shown.then(|| self.close(view, Delays::Exact)).transpose()
    }

    /// Whether a sampled plant has a delay in a loop of its own, which is then a Padé model even when it should be exact.
    pub fn has_inner_delay(&self) -> bool {
        let plant = self.network.clone().restricted(|var| self.origin_of(var) == Origin::Plant);
        self.is_hybrid()
            && !self.is_measured()
            && plant.delays.iter().any(|(wire, _)| is_on_cycle(&plant, *wire))
    }

    /// The moduli of the plant's own poles that are away from the origin, and the inverses of the delays.
    pub fn plant_frequencies(&self) -> Vec<f64> {
        let mut tape = self.tape.clone();
        let plant = self.network.clone().restricted(|var| self.origin_of(var) == Origin::Plant);
        let system = plant.cut().0.solved(&mut tape).ok().map(|plant| plant.system(&tape, self.plant_time));
        let poles =
            system.and_then(|system| Some(system.split_origin(&system.poles().ok()?).0)).unwrap_or_default();
        let own = poles.into_iter().map(|pole| self.plant_time.continuous_pole(pole).norm());
        own.chain(self.network.delays.iter().map(|(_, delay)| tape.sample(*delay).recip())).collect()
    }

    pub fn close(&mut self, view: &View, delays: Delays) -> Result<Closed> {
        let network = self.wired(view, delays)?;
        let (data, (network, delays)) = (network.data()?, network.cut());
        let mut network = self.solve(network)?;
        let order = network.states.len();
        if delays.is_empty() && data.is_none() && !(view.open.is_empty() || view.is_whole) {
            network = without_hidden_integrators(&mut self.tape, network);
        }
        self.tape.check()?;
        Ok(Closed { hidden: order - network.states.len(), network, delays, data })
    }

    /// A view with its wires solved and all its modes kept, by operations that are recorded and never rounded.
    pub fn close_exactly(&mut self, view: &View, pade: usize) -> Result<Network> {
        self.tape.is_exact = true;
        let network = self.wired(view, Delays::Pade(pade))?;
        self.solve(network)
    }

    fn solve(&mut self, network: Network) -> Result<Network> {
        let solved = network.solved(&mut self.tape).map_err(|Unsolvable(wire)| self.algebraic_loop(wire));
        self.tape.check().and(solved)
    }

    /// The view's equations in the loop's own time, with every wire of the netlist still in them.
    pub fn wired(&mut self, view: &View, delays: Delays) -> Result<Network> {
        let kept = self.shown(view);
        let states: Vec<_> =
            (0..self.network.states.len()).map(Var::State).filter(|var| kept.contains(var)).collect();
        let mut network = self.network.clone().restricted(|var| kept.contains(&var));
        if self.is_hybrid() {
            let is_plant =
                |var| self.origin_of(if let Var::State(k) = var { states[k] } else { var }) == Origin::Plant;
            let (plant, others) =
                (network.clone().restricted_rows(is_plant), network.restricted_rows(|var| !is_plant(var)));
            return self.sampled(plant, others, view, delays);
        }
        self.connect(&mut network, view);
        match delays {
            Delays::Pade(order) => network.with_pade(&mut self.tape, order, |_| true),
            Delays::Exact => Ok(network),
        }
        .and_then(limited)
    }

    /// The states and wires that a view keeps.
    fn shown(&mut self, view: &View) -> BTreeSet<Var> {
        let mut network = self.network.clone();
        if view.is_whole {
            // Everything but the models that goals follow.
            let models = self.references.iter().map(|model| Row::of(Var::Wire(model.2))).collect::<Vec<_>>();
            let idle = network.upstream(&models);
            let all =
                (0..network.states.len()).map(Var::State).chain((0..network.wires.len()).map(Var::Wire));
            return all.filter(|var| !idle.contains(var)).collect();
        }
        self.connect(&mut network, &View { is_cut: view.is_cut && !self.is_hybrid(), ..view.clone() });
        let mut kept = network.on_paths();
        // An input reaches its readers through the wire that it is added to.
        kept.extend(view.from.iter().flatten().map(|wire| Var::Wire(*wire)));
        kept
    }

    /// What is added to a wire.
    fn added(&mut self, wire: usize, view: &View) -> Row {
        let input = view.from.iter().position(|wires| wires.contains(&wire));
        let added = input.map(|k| Row::of(Var::Input(k))).unwrap_or_default();
        if view.is_cut && input.is_some() {
            added.minus(&mut self.tape, &Row::of(Var::Wire(wire)))
        } else {
            added
        }
    }

    /// What the readers of a wire get.
    fn delivered(&mut self, wire: usize, view: &View) -> Row {
        let mut row = self.added(wire, view);
        if !view.open.contains(&wire) {
            row.add(&mut self.tape, Var::Wire(wire), Node::ONE);
        }
        row
    }

    /// Gives `network` the view's inputs and outputs, and opens its wires.
    fn connect(&mut self, network: &mut Network, view: &View) {
        let delivered: Vec<_> = (0..self.wires.len()).map(|wire| self.delivered(wire, view)).collect();
        let meaning = |var| if let Var::Wire(wire) = var { delivered[wire].clone() } else { Row::of(var) };
        network.rows_mut().for_each(|row| *row = row.substituted(&mut self.tape, meaning));
        let less = view.less.map(|wire| Row::of(Var::Wire(wire))).unwrap_or_default();
        let mut output = |tap: &Tap| {
            let row = match *tap {
                Tap::Wire(wire) if self.wires[wire].origin != Origin::Outside => Row::of(Var::Wire(wire)),
                Tap::Wire(wire) | Tap::Delivered(wire) => delivered[wire].clone(),
                Tap::Negated(wire) => Row::default().minus(&mut self.tape, &Row::of(Var::Wire(wire))),
            };
            row.minus(&mut self.tape, &less)
        };
        (network.outputs, network.inputs) = (view.to.iter().map(&mut output).collect(), view.from.len());
    }

    /// Samples `plant`, and connects it to the `others`. Whatever enters the plant from outside it is held.
    fn sampled(
        &mut self,
        mut plant: Network,
        mut others: Network,
        view: &View,
        delays: Delays,
    ) -> Result<Network> {
        let is_plant = |wire: usize| self.wires[wire].origin == Origin::Plant;
        let is_plant: Vec<_> = (0..self.wires.len()).map(is_plant).collect();
        let (mut held, mut meanings) = (Vec::new(), Vec::new());
        for (wire, &is_own) in is_plant.iter().enumerate() {
            let is_read =
                plant.states.iter().chain(&plant.wires).any(|row| row.0.contains_key(&Var::Wire(wire)));
            let entering = if is_own { self.added(wire, view) } else { self.delivered(wire, view) };
            let mut meaning =
                if is_own && !view.open.contains(&wire) { Row::of(Var::Wire(wire)) } else { Row::default() };
            if is_read && !entering.0.is_empty() {
                meaning.add(&mut self.tape, Var::Input(held.len()), Node::ONE);
                held.push(entering);
            }
            meanings.push(meaning);
        }
        let meaning = |var| if let Var::Wire(wire) = var { meanings[wire].clone() } else { Row::of(var) };
        plant.rows_mut().for_each(|row| *row = row.substituted(&mut self.tape, meaning));
        self.connect(&mut others, view);
        let is_seen = |wire: &usize| {
            let readers = others.states.iter().chain(&others.wires).chain(&others.outputs).chain(&held);
            is_plant[*wire] && readers.into_iter().any(|row| row.0.contains_key(&Var::Wire(*wire)))
        };
        let seen: Vec<_> = (0..self.wires.len()).filter(is_seen).collect();
        (plant.outputs, plant.inputs) =
            (seen.iter().map(|wire| Row::of(Var::Wire(*wire))).collect(), held.len());
        if let Some(data) = plant.data()? {
            let data = self.data_behind_hold(plant, data)?.into();
            others.measured.push(MeasuredPart { inputs: held, outputs: seen, data });
            return limited(others);
        }
        let plant = self.behind_hold(plant, delays)?;
        for (wire, row) in seen.into_iter().zip(others.attach(&mut self.tape, &plant, &held)) {
            others.wires[wire] = row;
        }
        limited(others)
    }

    /// A continuous plant with measured parts, as one measured plant from samples to samples.
    fn data_behind_hold(&mut self, plant: Network, data: Arc<Dataset>) -> Result<Dataset> {
        let mut bypass = plant.clone();
        for wire in std::mem::take(&mut bypass.measured).into_iter().flat_map(|part| part.outputs) {
            bypass.wires[wire] = Row::default();
        }
        let (plant, lengths) = plant.cut();
        let plant = self.solve(plant)?;
        let nodes = plant.entries().map(|entry| entry.2).chain(lengths.iter().copied());
        let is_tuned = |number: &usize| self.variables[*number].place != Place::Schedule;
        if let Some(number) = self.tape.variables_of(nodes).into_iter().find(is_tuned) {
            return Err(Error::invalid(
                title("the tunable", &self.variables[number].owner),
                "it is in a measured plant under a sampled controller, where it cannot be tuned; give it a value, or \
                 tune with no `dt`",
            ));
        }
        let delays = lengths.iter().map(|length| self.tape.sample(*length)).collect();
        let bypass = self.behind_hold(bypass, Delays::Exact)?.system(&self.tape, self.time);
        DataLoop { system: plant.system(&self.tape, self.plant_time), delays, data }
            .sampled(&bypass, self.time.dt().unwrap_or(1.0))
    }

    fn behind_hold(&mut self, plant: Network, delays: Delays) -> Result<Network> {
        let (dt, unmodelled) = (self.time.dt().unwrap_or(1.0), plant.clone());
        let plant = match delays {
            Delays::Pade(order) => plant.with_pade(&mut self.tape, order, |_| true),
            Delays::Exact => {
                plant.with_pade(&mut self.tape, INNER_PADE, |wire| is_on_cycle(&unmodelled, wire))
            }
        };
        let (plant, lengths) = limited(plant?)?.cut();
        let plant = self.solve(plant)?;
        if !lengths.is_empty() {
            let lengths: Vec<_> = lengths.iter().map(|length| self.tape.sample(*length)).collect();
            let system = behind_hold(&plant.system(&self.tape, self.plant_time), &lengths, dt)?;
            return Ok(Network::of_matrices(&joined(&mut self.tape, &system), system.order()));
        }
        let (mut matrices, order) = (plant.matrices(), plant.states.len());
        if order > 0 {
            let scaled = matrices.rows(0, order).map(|node| self.tape.scale(dt, node));
            matrices.rows_mut(0, order).copy_from(&self.tape.hold(scaled));
        }
        Ok(Network::of_matrices(&matrices, order))
    }
}

fn limited(network: Network) -> Result<Network> {
    let cure = "use fewer delays or a lower `pade`, or sample more slowly";
    Error::check_limit(
        "the number of states, with those of the delays",
        network.states.len(),
        MOST_STATES,
        cure,
    )?;
    Ok(network)
}
