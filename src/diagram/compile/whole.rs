//! The order in which a whole diagram is compiled.

use std::collections::HashSet;

use super::compiler::{Binding, Compiler, refusal, within};
use crate::diagram::block::Block;
use crate::diagram::netlist::{Netlist, Origin, StageKind};
use crate::diagram::network::{Row, Var};
use crate::diagram::statement::{Diagram, Equation, OperatingPoint, title};
use crate::digits::assignments;
use crate::text::quote;
use crate::{Error, Result};

/// The most operations at all operating points together, whose tapes are all kept.
const MOST_OPERATIONS: usize = 40_000_000;

impl Diagram {
    /// Finds every mistake that does not depend on the tuned values or on a goal.
    ///
    /// # Errors
    /// An undefined or twice-defined name, a size that does not fit, an improper formula, a tunable that nothing uses,
    /// or an algebraic loop with no solution. The message names the equation.
    pub fn check(&self) -> Result<()> {
        self.netlists(Binding::Free, &[])?;
        let mut inside = self.spread_points()?.into_iter().skip(self.listed_points()?.len());
        inside.try_for_each(|point| self.netlist_for(&point, Binding::Free, &[]).map(drop))
    }

    /// Checks the parameters, the points and the `let`s alone, for a job that has no equations.
    pub(crate) fn check_numbers(&self) -> Result<()> {
        let points = self.operating_points()?;
        self.check_settings(&points)?;
        points.iter().try_for_each(|point| self.compile(point, Binding::Free, &[]).map(drop))
    }

    /// The netlist at each operating point. `references` are the models that goals follow.
    pub(crate) fn netlists(&self, binding: Binding<'_>, references: &[String]) -> Result<Vec<Netlist>> {
        let (points, mut used) = (self.operating_points()?, HashSet::new());
        self.check_settings(&points)?;
        let mut netlists = Vec::new();
        for point in &points {
            let compiler = self.compile(point, binding, references)?;
            // The points are alike, so one foretells all. Elimination looks at each pair of wires.
            let operations = compiler.netlist.tape.operations() + compiler.netlist.wires.len().pow(2) / 10;
            let (what, cure) = ("the count of operations at all points", "use fewer points, or fewer states");
            Error::check_limit(what, operations.saturating_mul(points.len()), MOST_OPERATIONS, cure)?;
            used.extend(compiler.used);
            netlists.push(compiler.netlist);
        }
        let idle = |name: &&String| !used.contains(*name);
        if let Some(name) = self.tune.iter().map(|own| &own.0).find(idle) {
            return Err(Error::invalid(
                title("the tunable", name),
                "no equation uses it; use it, or remove it from `tune`",
            ));
        }
        // A parameter that changes nothing would make a design look robust to it.
        let listed = self.parameters.iter().filter(|own| own.1.len() > 1).map(|own| &own.0);
        let parameter = listed.chain(self.ranges.iter().map(|own| &own.0)).find(idle);
        let block = || Some(title("the block", self.uncertain.iter().map(|own| &own.0).find(idle)?));
        match parameter.map(|name| title("the parameter", name)).or_else(block) {
            Some(what) => Err(Error::invalid(what, "no equation uses it; use or remove it")),
            None => Ok(netlists),
        }
    }

    /// The netlist at one point, which need not be one of its own.
    pub(crate) fn netlist(&self, point: &OperatingPoint, binding: Binding<'_>) -> Result<Netlist> {
        self.check_settings(&self.operating_points()?)?;
        Ok(self.compile(point, binding, &[])?.netlist)
    }

    /// The same for a diagram that has been checked, at a point inside its ranges, which an error then names.
    pub(crate) fn netlist_for(
        &self,
        point: &OperatingPoint,
        binding: Binding<'_>,
        references: &[String],
    ) -> Result<Netlist> {
        let compiled = self.compile(point, binding, references).map_err(|error| match error {
            Error::Invalid { what, problem } => {
                Error::invalid(what, format!("where {}: {problem}", assignments(&self.varying(point))))
            }
            other => other,
        });
        Ok(compiled?.netlist)
    }

    fn compile<'a>(
        &'a self,
        point: &'a OperatingPoint,
        binding: Binding<'a>,
        references: &[String],
    ) -> Result<Compiler<'a>> {
        self.check_names(point)?;
        if let Some(tuned) = binding.tuned() {
            self.check_tuned(tuned)?;
        }
        let (mut compiler, system) = (Compiler::new(self, point, binding), self.systems.get(point.system));
        compiler.declare(system)?;
        compiler.origin = Origin::Controller;
        self.controller.iter().try_for_each(|equation| compiler.equation(equation))?;
        compiler.origin = Origin::Plant;
        self.plant.iter().try_for_each(|equation| compiler.equation(equation))?;
        compiler.connect(system).map_err(|error| within("the plant".into(), error))?;
        for formula in references {
            compiler.reference(formula).map_err(|error| within("`like`".into(), error))?;
        }
        compiler.hold_back().map_err(|problem| Error::invalid("the controller's delay", problem))?;
        compiler.netlist.check_solvable()?;
        // A `let` that nothing uses must still make sense, but what it mentions does not count as used.
        let used = compiler.used.clone();
        compiler.origin = Origin::Outside;
        self.lets.iter().try_for_each(|own| compiler.number(&own.0).map(drop))?;
        compiler.used = used;
        Ok(compiler)
    }
}

impl<'a> Compiler<'a> {
    fn new(diagram: &'a Diagram, point: &'a OperatingPoint, binding: Binding<'a>) -> Self {
        let (tape, network, wires, stages, variables, layouts, stable_parts) = Default::default();
        let (drives, reads, measured, performance, references, uncertain, open, large, schedule, notes) =
            Default::default();
        #[rustfmt::skip]
        let netlist = Netlist {
            tape, network, wires, stages, variables, layouts, stable_parts, drives, reads, measured, performance,
            references, uncertain, open, large, schedule, notes, plant_time: diagram.plant_time(), time: diagram.time(),
        };
        let (equation, signals, numbers, pending, depth, sizes, used, formula_work) = Default::default();
        let origin = Origin::Outside;
        Self {
            diagram,
            point,
            binding,
            netlist,
            origin,
            equation,
            signals,
            numbers,
            pending,
            depth,
            sizes,
            used,
            formula_work,
        }
    }

    /// Gives each signal its wire, and each tunable number or range its variable, in the order in which they are written.
    fn declare(&mut self, system: Option<&Block>) -> Result<()> {
        let (diagram, terminals) = (self.diagram, system.map(Block::terminals));
        let mut groups = vec![(Origin::Outside, String::new(), diagram.inputs.clone())];
        if let Some(own) = terminals {
            let inputs = own.w.into_iter().filter(|name| !diagram.inputs.contains(name)).collect();
            groups.extend([
                (Origin::Outside, String::new(), inputs),
                (Origin::Plant, own.y.join(", "), [own.z, own.y].concat()),
            ]);
        }
        groups.extend(diagram.plant.iter().map(|own| (Origin::Plant, own.key(), own.names.clone())));
        groups
            .extend(diagram.controller.iter().map(|own| (Origin::Controller, own.key(), own.names.clone())));
        for (origin, equation, names) in groups {
            (self.origin, self.equation) = (origin, equation);
            for name in names {
                let wire = self.add_wire(Some(&name), Row::default()).map_err(refusal)?;
                self.signals.insert(name, wire);
            }
        }
        self.origin = Origin::Outside;
        diagram.ranges.iter().try_for_each(|(name, range)| self.parameter(name, range.nominal).map(drop))?;
        let numbers = diagram
            .tune
            .iter()
            .filter(|own| own.1.structure.is_none() && matches!(self.binding, Binding::Free));
        numbers
            .collect::<Vec<_>>()
            .into_iter()
            .try_for_each(|(name, tunable)| self.tunable_values(name, tunable).map(drop))
    }

    fn equation(&mut self, equation: &Equation) -> Result<()> {
        self.equation = equation.key();
        let rows = self.right_side(&equation.text, equation.names.len()).and_then(|rows| {
            self.netlist.tape.check()?;
            Ok(rows)
        });
        self.define(&equation.names, rows.map_err(|error| within(equation.title(), error))?);
        Ok(())
    }

    fn define(&mut self, names: &[String], rows: Vec<Row>) {
        names.iter().zip(rows).for_each(|(name, row)| self.netlist.network.wires[self.signals[name]] = row);
    }

    /// Connects a whole plant, if there is one, and settles which signals are measured.
    fn connect(&mut self, system: Option<&Block>) -> Result<()> {
        let Some(system) = system else {
            let netlist = &mut self.netlist;
            netlist.measured =
                netlist.signals_of(Origin::Plant).filter(|wire| netlist.reads.contains(wire)).collect();
            netlist.drives.sort_unstable();
            return Ok(());
        };
        let own = system.terminals();
        self.equation = own.y.join(", ");
        let read = |name: &String| match self.signals.contains_key(name) {
            true => Ok(Row::of(Var::Wire(self.read(name)))),
            false => Err(refusal(format!(
                "its input {} is not defined; give the controller an equation for it",
                quote(name)
            ))),
        };
        let inputs = own.w.iter().chain(&own.u).map(read).collect::<Result<Vec<_>>>()?;
        let outputs = self.fixed_block("", system, &inputs)?;
        let wires = |names: &[String]| names.iter().map(|name| self.signals[name]).collect();
        (self.netlist.performance, self.netlist.measured) = (wires(&own.z), wires(&own.y));
        self.define(&[own.z, own.y].concat(), outputs);
        Ok(())
    }

    /// Adds a model that a goal follows. Its input is a wire from outside that only such a goal drives.
    fn reference(&mut self, text: &str) -> Result<()> {
        (self.origin, self.equation) = (Origin::Outside, "like".into());
        let source = self.add_wire(None, Row::default()).map_err(refusal)?;
        self.origin = Origin::Plant;
        let formula = self.formula_in("", text)?;
        let row = self.filter(&formula, Row::of(Var::Wire(source))).map_err(refusal)?;
        let wire = self.add_wire(None, row).map_err(refusal)?;
        self.netlist.references.push((text.into(), source, wire));
        Ok(())
    }

    /// Makes the plant read the controller's outputs as many samples late as computing takes.
    fn hold_back(&mut self) -> Result<(), String> {
        self.netlist.reads.sort_unstable();
        self.origin = Origin::Controller;
        for at in 0..if self.diagram.latency > 0 { self.netlist.drives.len() } else { 0 } {
            let early = self.netlist.drives[at].0;
            self.equation = self.netlist.name(early).into();
            let row = self.shifted(Row::of(Var::Wire(early)), self.diagram.latency, StageKind::Latency)?;
            self.netlist.drives[at].1 = self.add_wire(None, row)?;
        }
        let netlist = &mut self.netlist;
        let late = |var| {
            Some(
                netlist.drives.iter().find(|own| Var::Wire(own.0) == var).map_or(var, |own| Var::Wire(own.1)),
            )
        };
        let states = (0..netlist.network.states.len()).map(Var::State);
        let readers = states.chain((0..netlist.wires.len()).map(Var::Wire));
        let is_plant: Vec<_> = readers.map(|var| netlist.origin_of(var) == Origin::Plant).collect();
        for (row, _) in netlist.network.rows_mut().zip(is_plant).filter(|(_, is_plant)| *is_plant) {
            *row = row.renamed(late);
        }
        Ok(())
    }
}
