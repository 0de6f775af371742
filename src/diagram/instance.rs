//! A diagram in numbers: tuned, at one operating point. Its maps have their true delays.

use super::closing::Delays;
use super::netlist::{Netlist, Origin};
use super::network::{Network, Row, Var};
use super::view::{Tap, View};
use crate::Result;
use crate::linalg::{C64, Mat};
use crate::lti::{Controller, Feedback, Model, Plant, StateSpace};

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

    /// How its rational models take the delays.
    fn rational(&self) -> Delays {
        self.pade().map_or(Delays::Exact, Delays::Pade)
    }

    /// A view's map.
    pub fn model(&self, name: &str, view: &View) -> Result<Model> {
        // Closing adds to the tape, which has a limit.
        let (mut netlist, time) = (self.netlist.clone(), self.netlist.time);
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

    /// The controller's equations as one system, from what they read to what the plant gets. `None` if they are
    /// continuous and have a delay.
    pub fn controller(&self) -> Result<Option<StateSpace>> {
        let mut netlist = self.netlist.clone();
        let is_own = |var: Var| self.netlist.origin_of(var) == Origin::Controller;
        let mut network = netlist.network.clone().restricted_rows(is_own);
        if !network.delays.is_empty() {
            return Ok(None);
        }
        netlist.reads.iter().enumerate().for_each(|(k, wire)| network.wires[*wire] = Row::of(Var::Input(k)));
        network.outputs = netlist.drives.iter().map(|drive| Row::of(Var::Wire(drive.1))).collect();
        network.inputs = netlist.reads.len();
        let solved = network.solved(&mut netlist.tape).map_err(|wire| netlist.algebraic_loop(wire.0))?;
        checked(solved.system(&netlist.tape, netlist.time)).map(Some)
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

fn checked(StateSpace { a, b, c, d, time }: StateSpace) -> Result<StateSpace> {
    StateSpace::new(a, b, c, d, time)
}
