//! A diagram in numbers: tuned, at one operating point. Its maps have their true delays.

use super::closing::{Closed, Delays};
use super::compile::Binding;
use super::moving::{GainKind, MapGain};
use super::netlist::{Netlist, Origin};
use super::network::{Network, Row, Var};
use super::statement::{Diagram, OperatingPoint};
use super::tunable::Tuned;
use super::view::{Tap, View};
use crate::linalg::{C64, Mat};
use crate::lti::channel::{Channel, realize};
use crate::lti::{
    Band, Controller, DataLoop, DataMap, Feedback, LoopMargins, Map, Model, Plant, StateSpace, Unbounded,
    WeightedLoop,
};
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct Instance {
    /// Its tunables are constants.
    pub netlist: Netlist,
    /// The order of the Padé models that stand for the delays of a continuous loop, in its poles and certificates.
    pub order: usize,
}

impl Instance {
    /// The order of its Padé models, if it has any.
    pub fn pade(&self) -> Option<usize> {
        (!self.netlist.network.delays.is_empty() && !self.netlist.time.is_discrete()).then_some(self.order)
    }

    pub fn with_order_at_least(&self, order: usize) -> Self {
        Self { netlist: self.netlist.clone(), order: self.order.max(order) }
    }

    /// The margins of the loop that is cut at one wire.
    pub fn margins(&self, wire: usize, open: &[usize]) -> Result<LoopMargins> {
        let view = View {
            from: vec![vec![wire]],
            to: vec![Tap::Delivered(wire)],
            open: open.into(),
            ..View::default()
        };
        let balanced = self.model("S", &view)?.minus_identity(0.5);
        LoopMargins::new(&self.loop_gain(wire, open)?, balanced.is_stable()?.then_some(&balanced))
    }

    /// A channel with its weights as one system, as a certificate needs it. `None` if that is not bounded and stable,
    /// or if a continuous weight on a sampled loop, or a measured plant, keeps it from being one system.
    pub fn weighted(&self, channel: &Channel) -> Result<Option<WeightedLoop>> {
        if !self.netlist.has_one_time(channel) || self.netlist.is_measured() {
            return Ok(None);
        }
        let (view, heights) = self.netlist.view(channel)?;
        let own = of_rows(channel, &heights);
        Ok(realize(&self.plant(&view)?, &self.wiring(), &own)?.ok().and_then(WeightedLoop::if_stable))
    }

    /// Whether a channel's map lacks a zero for a pole of its weights at the origin. A sweep would miss a small leak.
    pub fn is_unbounded_at_origin(&self, channel: &Channel) -> Result<bool> {
        let integrators = channel.integrators(self.netlist.plant_time, self.netlist.time)?;
        let Some(integrators) = integrators.filter(|_| !self.netlist.is_measured()) else {
            return Ok(false);
        };
        let (view, heights) = self.netlist.view(channel)?;
        let weighted = realize(&self.plant(&view)?, &self.wiring(), &of_rows(&integrators, &heights))?;
        let leaks = matches!(weighted, Err(Unbounded::AtOrigin(_)));
        if !(leaks && self.netlist.is_hybrid()) {
            return Ok(leaks);
        }
        // Sampling rounds the plant by more than that test allows, so the leak must also show in the response.
        let nominal = Channel { meets_blocks: false, ..channel.clone() };
        let gain = MapGain::new(&self.netlist, &nominal, Band::ALL, GainKind::Norm)?;
        Ok(gain.rises_below_its_sweep(&self.model("", &view)?))
    }

    /// The plant around the one block that is left open, and a channel of it that is this one of the diagram, with the
    /// uncertain blocks' signals after its own.
    pub fn around_open_block(&self, channel: &Channel) -> Result<(Plant, Channel)> {
        let [socket] = &self.netlist.open[..] else {
            return Err(Error::invalid("the tunable block", "it must be mentioned once"));
        };
        self.netlist.refuse_data("matrices")?;
        let ((view, mut heights), mut weighted) = (self.netlist.view(channel)?, channel.clone());
        let whole = self.netlist.with_blocks(view.clone(), channel);
        if whole.to.len() > view.to.len() {
            heights.push(whole.to.len() - view.to.len());
            weighted.terms.extend(Channel::new(Map::Zw).terms);
        }
        let system = self.model("", &whole.with_socket(socket))?.system().with_ports(socket.shape());
        Ok((system.to_plant()?, of_rows(&weighted, &heights)))
    }

    /// How its rational models take the delays.
    fn rational(&self) -> Delays {
        self.pade().map_or(Delays::Exact, Delays::Pade)
    }

    /// A view's map.
    pub fn model(&self, name: &str, view: &View) -> Result<Model> {
        // Closing adds to the tape, which has a limit.
        let (mut netlist, time) = (self.netlist.clone(), self.netlist.time);
        if let Some(Closed { network, delays, data: Some(data), .. }) = netlist.close_around_data(view)? {
            let system = checked(network.system(&netlist.tape, time))?;
            let (poles, delays) =
                (system.poles()?, delays.iter().map(|delay| netlist.tape.sample(*delay)).collect());
            return Ok(Model::of_data(
                name,
                DataMap::new(DataLoop { system, delays, data }, poles, view.is_whole),
            ));
        }
        let rational = netlist.close(view, self.rational())?;
        let model = Model::new(name, checked(rational.network.system(&netlist.tape, time))?)?;
        let Some(order) = self.pade() else { return Ok(model) };
        let cut = netlist.close(view, Delays::Exact)?;
        let delays = cut.delays.iter().map(|delay| netlist.tape.sample(*delay)).collect();
        let system = checked(cut.network.system(&netlist.tape, time))?;
        Ok(model.with_delays(system, delays, vec![C64::ZERO; rational.hidden], order))
    }

    /// A view as a plant whose u and y are the wires, which [`Self::wiring`] connects. A certificate then covers the
    /// rounding of closing the loop. If modes at the origin are dropped, the wires are solved already.
    pub fn plant(&self, view: &View) -> Result<Plant> {
        self.netlist.refuse_data("matrices")?;
        let mut netlist = self.netlist.clone();
        let closed = netlist.close(view, self.rational())?;
        let network = match closed.hidden {
            0 => netlist.wired(view, self.rational())?,
            _ => Network { wires: vec![Row::default(); netlist.wires.len()], ..closed.network },
        };
        network.plant(&netlist.tape, netlist.time).to_plant()
    }

    pub fn wiring(&self) -> Controller {
        let count = self.netlist.wires.len();
        Controller::new(
            StateSpace::constant(Mat::identity(count, count), self.netlist.time),
            Feedback::Positive,
        )
    }

    /// The loop gain at one wire of a view, signed so that the sensitivity there is `1/(1 + L)`.
    pub fn loop_gain(&self, wire: usize, open: &[usize]) -> Result<Model> {
        let view = View {
            from: vec![vec![wire]],
            to: vec![Tap::Negated(wire)],
            open: open.into(),
            is_cut: true,
            ..View::default()
        };
        self.model(&format!("loop gain at {}", self.netlist.name(wire)), &view)
    }
}

/// A channel's weights on a plant whose z are its maps, which have these heights.
fn of_rows(channel: &Channel, heights: &[usize]) -> Channel {
    let (mut own, mut top) =
        (Channel::weighted(channel.terms.iter().map(|term| (Map::Zw, term.weight.clone()))), 0);
    own.input_weights.clone_from(&channel.input_weights);
    for (term, height) in own.terms.iter_mut().zip(heights) {
        term.rows = Some((top..top + height).collect());
        top += height;
    }
    own
}

fn checked(StateSpace { a, b, c, d, time }: StateSpace) -> Result<StateSpace> {
    StateSpace::new(a, b, c, d, time)
}

impl Netlist {
    /// Refuses a measured plant, which has no `what`.
    pub fn refuse_data(&self, what: &str) -> Result<()> {
        let problem =
            format!("a measured plant has no {what}; `fit` a model to it, and use that as the plant");
        self.network.measured.first().map_or(Ok(()), |part| Err(Error::invalid(&part.data.name, problem)))
    }

    /// The controller's equations, from what they read to what the plant gets, with their delays.
    fn controller_network(&self) -> Network {
        let mut network =
            self.network.clone().restricted_rows(|var| self.origin_of(var) == Origin::Controller);
        self.reads.iter().enumerate().for_each(|(k, wire)| network.wires[*wire] = Row::of(Var::Input(k)));
        network.outputs = self.drives.iter().map(|drive| Row::of(Var::Wire(drive.1))).collect();
        Network { inputs: self.reads.len(), ..network }
    }

    fn into_system(mut self, network: Network) -> Result<StateSpace> {
        let solved = network.solved(&mut self.tape).map_err(|wire| self.algebraic_loop(wire.0))?;
        checked(solved.system(&self.tape, self.time))
    }

    /// The controller's equations as one system; `None` if they are continuous and have a delay.
    pub fn controller(&self) -> Result<Option<StateSpace>> {
        let network = Some(self.controller_network()).filter(|network| network.delays.is_empty());
        network.map(|network| self.clone().into_system(network)).transpose()
    }
}

impl Diagram {
    /// The controller at one point as one system, with a Padé model for each continuous delay.
    pub(crate) fn modelled_controller(&self, point: &OperatingPoint, tuned: &Tuned) -> Result<StateSpace> {
        let mut netlist = self.netlist(point, Binding::Fixed(tuned))?;
        let network = netlist.controller_network().with_pade(&mut netlist.tape, 2, |_| true)?;
        netlist.into_system(network)
    }
}
