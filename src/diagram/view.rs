//! A map of a diagram: where signals enter, where they are read, and which loops are open.

use super::netlist::{Netlist, Origin, Socket};
use super::network::Var;
use crate::lti::Map;
use crate::lti::channel::{Channel, Term, Weight, Weights};
use crate::text::quote;
use crate::{Error, Result};

/// A place at which a signal is read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tap {
    Wire(usize),
    Negated(usize),
    /// What the wire's readers get: the wire and what is added to it.
    Delivered(usize),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct View {
    /// For each input, the wires that it is added to.
    pub from: Vec<Vec<usize>>,
    pub to: Vec<Tap>,
    /// The wire of a model whose response is taken off each output.
    pub less: Option<usize>,
    /// The wires whose readers get zero.
    pub open: Vec<usize>,
    /// Whether each input takes the place of its wire rather than adding to it, which gives a loop gain.
    pub is_cut: bool,
    /// Whether it keeps every mode of the plant and the controller, and not only those that its map shows.
    pub is_whole: bool,
}

/// Where a map lies in a view.
#[derive(Clone, Debug, Default)]
pub(crate) struct Window {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

fn places<T: PartialEq + Clone>(list: &mut Vec<T>, wanted: &[T]) -> Vec<usize> {
    let place = |item: &T| {
        list.iter().position(|own| own == item).unwrap_or_else(|| {
            list.push(item.clone());
            list.len() - 1
        })
    };
    wanted.iter().map(place).collect()
}

impl View {
    /// The closed loop with all its modes, and no inputs or outputs yet.
    pub fn whole() -> Self {
        Self { is_whole: true, ..Self::default() }
    }

    /// The same with what a block would drive as further inputs, and what it reads as further outputs.
    pub fn with_socket(mut self, socket: &Socket) -> Self {
        self.from.extend(socket.outputs.iter().map(|wire| vec![*wire]));
        self.to.extend(socket.inputs.iter().map(|wire| Tap::Wire(*wire)));
        self
    }

    /// Adds the inputs and outputs of another view of the same loop, and says where they are.
    pub fn include(&mut self, other: &Self) -> Window {
        Window { rows: places(&mut self.to, &other.to), columns: places(&mut self.from, &other.from) }
    }
}

fn picked(all: Vec<usize>, choice: &Option<Vec<usize>>) -> Result<Vec<usize>> {
    let Some(choice) = choice else { return Ok(all) };
    let missing = |k: &usize| {
        Error::invalid("the map", format!("it has no signal {}; choose from 1 to {}", k + 1, all.len()))
    };
    choice.iter().map(|k| all.get(*k).copied().ok_or_else(|| missing(k))).collect()
}

impl Netlist {
    pub fn named(&self, names: &[String]) -> Result<Vec<usize>> {
        let wires = names.iter().map(|name| self.signal(name)).collect::<Result<Vec<_>>>()?;
        match (0..wires.len()).find(|k| wires[..*k].contains(&wires[*k])) {
            Some(k) => {
                Err(Error::invalid("the map", format!("{} is repeated; name it once", quote(&names[k]))))
            }
            None => Ok(wires),
        }
    }

    /// The signals of the controller that the plant reads.
    pub fn controls(&self) -> Vec<usize> {
        self.drives.iter().map(|drive| drive.0).collect()
    }

    /// A signal as the plant gets it.
    pub fn applied(&self, wire: usize) -> usize {
        self.drives.iter().find(|drive| drive.0 == wire).map_or(wire, |drive| drive.1)
    }

    /// The maps of a channel, stacked and without their weights, and the number of rows of each.
    pub fn view(&self, channel: &Channel) -> Result<(View, Vec<usize>)> {
        let (mut view, mut heights) =
            (View { open: self.named(&channel.open)?, ..View::default() }, Vec::new());
        for (place, term) in channel.terms.iter().enumerate() {
            let from: Vec<_> = self.entries(channel, term)?.into_iter().map(|wire| vec![wire]).collect();
            if place > 0 && from != view.from && !channel.is_two_sided() {
                return Err(Error::invalid(
                    "the maps",
                    "they do not share their input, so they cannot be stacked; make two goals",
                ));
            }
            let taps = self.taps(term)?;
            if from.is_empty() || taps.is_empty() {
                let problem = "this diagram has no such signals; name them, as in `r -> y`, or with `at`";
                return Err(Error::invalid(format!("the map {}", term.map.name()), problem));
            }
            heights.push(taps.len());
            view.to.extend(taps);
            if place == 0 || channel.is_two_sided() {
                view.from.extend(from);
            }
        }
        if channel.is_two_sided() {
            self.check_two_cuts(&view, heights[0])?;
        }
        if channel.is_at_cut() {
            view.from.iter().flatten().try_for_each(|wire| self.check_cut(*wire, &view.open))?;
        }
        Ok((view, heights))
    }

    /// The uncertain blocks that count in a channel.
    pub fn blocks_met_by(&self, channel: &Channel) -> &[Socket] {
        if channel.meets_blocks { &self.uncertain } else { &[] }
    }

    /// A channel's `view`, and after its own inputs and outputs those of the blocks that it meets.
    pub fn with_blocks(&self, view: View, channel: &Channel) -> View {
        self.blocks_met_by(channel).iter().fold(view, View::with_socket)
    }

    /// Whether `wire` reaches `reader` by a path that is not open and has only parts that `is_passed`.
    fn reaches(&self, wire: usize, reader: usize, open: &[usize], is_passed: impl Fn(Var) -> bool) -> bool {
        let is_closed = |var| is_passed(var) && !matches!(var, Var::Wire(k) if open.contains(&k));
        self.network.upstream_through([&self.network.wires[reader]], is_closed).contains(&Var::Wire(wire))
    }

    /// Whether a wire comes back to itself, or to what the controller reads, by a path inside the plant.
    fn flows_on(&self, wire: usize, open: &[usize]) -> bool {
        let is_analog = |var| self.origin_of(var) == Origin::Plant;
        let mut readers = self.reads.iter().chain([&wire]).filter(|reader| !open.contains(reader));
        readers.any(|reader| self.reaches(wire, *reader, open, is_analog))
    }

    /// Two cuts must part a plant from its controller. The first `outputs` of the view's inputs are at the plant's.
    fn check_two_cuts(&self, view: &View, outputs: usize) -> Result<()> {
        let wires = view.from.concat();
        let (y, u) = wires.split_at(outputs);
        let fault = |wire: &usize| match wire {
            _ if u.contains(wire) => Some("is in both `u` and `y`; keep it in one"),
            _ if self.flows_on(*wire, &view.open) => Some(
                "flows on inside the plant, so it is no output of its own; copy it to a signal of the controller, \
                 and name that in `y`",
            ),
            _ => None,
        };
        let problem = y.iter().find_map(|wire| Some(format!("{} {}", quote(self.name(*wire)), fault(wire)?)));
        problem.map_or(Ok(()), |problem| Err(Error::invalid("its cut", problem)))
    }

    /// A loop that is seen only at the samples cannot be cut where a signal flows on between them.
    fn check_cut(&self, wire: usize, open: &[usize]) -> Result<()> {
        let name = quote(self.name(wire));
        if open.contains(&wire) {
            return Err(Error::invalid("`open`", format!("the loop is cut at {name} already; leave it out")));
        }
        if self.is_hybrid() && self.flows_on(wire, open) {
            let problem = format!(
                "{name} flows on inside the continuous plant, so a sampled loop has no margin there; to cut only what \
                 the controller reads of it, copy it to a signal of the controller and cut that"
            );
            return Err(Error::invalid("its cut", problem));
        }
        Ok(())
    }

    /// A channel's weights, which have the plant's time.
    pub fn weights(&self, channel: &Channel) -> Result<Weights> {
        Weights::new(channel, &self.view(channel)?.1, self.plant_time)
    }

    /// Whether a channel and its weights are continuous or sampled alike.
    pub fn has_one_time(&self, channel: &Channel) -> bool {
        !self.is_hybrid() || channel.weights().all(Weight::is_constant)
    }

    /// A view with a model's response taken off each output.
    pub fn less_model(&self, mut view: View, formula: &str) -> View {
        if let Some(&(_, input, output)) = self.references.iter().find(|model| model.0 == formula) {
            view.from.iter_mut().for_each(|wires| wires.push(input));
            view.less = Some(output);
        }
        view
    }

    /// The loops through the controller's outputs while some signals are open.
    pub fn remaining_loops(&self, open: &[String]) -> Result<View> {
        let open = self.named(open)?;
        if open.is_empty() {
            return Ok(View::whole());
        }
        let closed: Vec<_> = self.controls().into_iter().filter(|wire| !open.contains(wire)).collect();
        if !closed.iter().any(|wire| self.reaches(*wire, *wire, &open, |_| true)) {
            let problem =
                "it leaves no loop through the controller closed, so no pole would count; open fewer signals";
            return Err(Error::invalid("`open`", problem));
        }
        let (from, to) = closed.iter().map(|wire| (vec![*wire], Tap::Wire(*wire))).unzip();
        Ok(View { from, to, open, ..View::default() })
    }

    fn entries(&self, channel: &Channel, term: &Term) -> Result<Vec<usize>> {
        let all = match term.map {
            _ if channel.is_two_sided() && !term.to.is_empty() => self.named(&term.to)?,
            _ if !channel.from.is_empty() => self.named(&channel.from)?,
            Map::S | Map::T | Map::KS => self.measured.clone(),
            Map::Si | Map::Ti | Map::GS => self.controls(),
            Map::Zw => self.signals_of(Origin::Outside).collect(),
        };
        picked(all, &channel.columns)
    }

    fn taps(&self, term: &Term) -> Result<Vec<Tap>> {
        let all = match term.map {
            _ if !term.to.is_empty() => self.named(&term.to)?,
            Map::S | Map::T | Map::GS => self.measured.clone(),
            Map::Si | Map::Ti | Map::KS => self.controls(),
            Map::Zw => self.performance.clone(),
        };
        let tap = |wire: usize| match term.map {
            Map::S | Map::Si => Tap::Delivered(wire),
            Map::T | Map::Ti | Map::KS => Tap::Negated(wire),
            Map::GS | Map::Zw => Tap::Wire(self.applied(wire)),
        };
        Ok(picked(all, &term.rows)?.into_iter().map(tap).collect())
    }
}
