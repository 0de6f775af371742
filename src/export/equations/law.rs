//! The equations that run in the computer, with their limits and their anti-windup.

use std::collections::BTreeSet;

use crate::diagram::{
    Binding, Diagram, Netlist, Network, OperatingPoint, Origin, Place, Row, StageKind, Tuned, Var,
};
use crate::linalg::Mat;
use crate::{Error, Result};

/// The range of one wire. Either end may be infinite.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub wire: usize,
    pub low: f64,
    pub high: f64,
}

pub(crate) struct Equations<'a> {
    pub diagram: &'a Diagram,
    /// The whole loop at the nominal point, with the controller's numbers as named variables.
    pub netlist: Netlist,
    /// The controller alone, without its computing delay. Its inputs are the netlist's `reads`, and its wires keep
    /// their numbers.
    pub network: Network,
    /// The netlist's number for each of its states.
    pub states: Vec<usize>,
    pub limits: Vec<Limit>,
    /// The tape's variables for each value that the scheduling variables take, the nominal one first.
    pub schedules: Vec<Vec<f64>>,
    /// What each state's change gains for each unit that a limit adds to its signal.
    pub tracking: Mat,
}

impl<'a> Equations<'a> {
    pub(super) fn without_anti_windup(diagram: &'a Diagram, tuned: &Tuned) -> Result<Self> {
        let points = diagram.operating_points()?;
        let nominal = &points[diagram.nominal(&points)];
        let netlist = diagram.netlist(nominal, Binding::Named(tuned))?;
        let is_code = |var| {
            let is_waiting = matches!(var, Var::State(k) if netlist.stage_of(k).kind == StageKind::Latency);
            netlist.origin_of(var) == Origin::Controller && !is_waiting
        };
        let states = Vec::from_iter((0..netlist.network.states.len()).filter(|k| is_code(Var::State(*k))));
        let mut network = netlist.network.clone().restricted_rows(is_code);
        netlist.reads.iter().enumerate().for_each(|(k, wire)| network.wires[*wire] = Row::of(Var::Input(k)));
        network.inputs = netlist.reads.len();

        let bounded = diagram.limits.iter().filter(|(_, (low, high))| low.is_finite() || high.is_finite());
        let limits =
            bounded.map(|&(ref name, (low, high))| Ok(Limit { wire: netlist.signal(name)?, low, high }));
        let limits = limits.collect::<Result<Vec<_>>>()?;
        let tracking = Mat::zeros(states.len(), limits.len());
        let mut equations =
            Self { diagram, netlist, network, states, limits, schedules: Vec::new(), tracking };

        let mut seen = BTreeSet::new();
        let spread = diagram.spread_points()?;
        let schedules = [nominal].into_iter().chain(&spread).map(|point| equations.variables_at(point));
        equations.schedules = schedules
            .filter(|values| seen.insert(Vec::from_iter(values.iter().map(|v| v.to_bits()))))
            .collect();
        equations.check_finite()?;
        Ok(equations)
    }

    /// The value of each of the tape's variables at an operating point.
    pub fn variables_at(&self, point: &OperatingPoint) -> Vec<f64> {
        let values = self.netlist.variables.iter().map(|variable| match variable.place {
            Place::Schedule => point.get(&variable.owner),
            _ => variable.start,
        });
        values.map(|value| value.unwrap_or(0.0)).collect()
    }

    /// A scheduled time constant that reaches zero would divide by it at run time.
    fn check_finite(&self) -> Result<()> {
        let is_finite = |variables: &Vec<f64>| {
            let numbers = self.netlist.tape.run(variables);
            self.network.entries().all(|(_, _, node)| numbers[node].is_finite())
        };
        if self.schedules.iter().all(is_finite) {
            return Ok(());
        }
        let problem =
            "a coefficient is not finite at some operating point; keep its time constants above zero";
        Err(Error::invalid("the controller", problem))
    }

    pub fn limit_on(&self, wire: usize) -> Option<usize> {
        self.limits.iter().position(|limit| limit.wire == wire)
    }
}

impl Limit {
    /// Cuts `network` at each of the `limits`. What its readers get becomes a further input, and its value before
    /// the limit a further output.
    pub fn cut(limits: &[Self], network: &mut Network) {
        for limit in limits {
            let clipped = Row::of(Var::Input(network.inputs));
            network.outputs.push(std::mem::replace(&mut network.wires[limit.wire], clipped));
            network.inputs += 1;
        }
    }
}
