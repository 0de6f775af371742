//! From a tuned diagram to the text of one file.

use super::law::Equations;
use super::listing::Listing;
use super::program::{Expr, Program};
use super::{c, matlab, python};
use crate::diagram::{Binding, Diagram, Place, Tuned, Value};
use crate::digits::short;
use crate::export::c::{check_name, limits};
use crate::export::{CSettings, ORIGIN, Precision};
use crate::{Error, Result};

const NOT_SAMPLED: &str = "sample it first with `Diagram::sampled_for_export`";

/// The language of an export.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// C99.
    C,
    /// A function file for MATLAB or Octave.
    Matlab,
    /// A module for Python 3.9 or later.
    Python,
}

/// An exported controller.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Code {
    /// The content of the file.
    pub text: String,
    /// What the user should be told, such as a delay that was rounded to whole samples.
    pub notes: Vec<String>,
}

/// A diagram's controller as a step function, with its names, its equations, its limits and their anti-windup.
///
/// The `limits` of the settings are for the signals that go to the plant, and replace the diagram's on those. Only C
/// has a `precision`. In MATLAB and Python, a continuous controller gives its states' derivatives in place of a step.
///
/// # Errors
/// If the controller is continuous and has a delay, or has states and is to be C; if it reads or drives nothing; if
/// a limit lies on an algebraic loop with no single solution; or if a setting cannot be used.
pub fn diagram(diagram: &Diagram, tuned: &Tuned, language: Language, settings: &CSettings) -> Result<Code> {
    check_name(&settings.name)?;
    let diagram = &with_limits(diagram, tuned, settings)?;
    let equations = Equations::new(diagram, tuned, settings.anti_windup)?;
    let (netlist, dt) = (&equations.netlist, equations.netlist.time.dt());
    let Some(system) = netlist.controller()? else {
        return Err(Error::invalid(
            "dt",
            format!("the controller is continuous and has a delay; {NOT_SAMPLED}"),
        ));
    };
    if language == Language::C && dt.is_none() && !equations.states.is_empty() {
        return Err(Error::invalid("dt", format!("C needs a sampled controller; {NOT_SAMPLED}")));
    }
    let program = &equations.program(&settings.name)?;
    let precision = if language == Language::C { settings.precision } else { Precision::Double };
    check_range(&equations, program, precision)?;
    let (preface, about_system) = (preface(&equations, program, tuned), about_system(&equations));
    let (name, unit) = (settings.name.as_str(), diagram.time_unit);
    let listing = Listing { program, name, precision, unit, dt, preface, system, about_system };
    let text = match language {
        Language::C => c::print(&listing),
        Language::Matlab => matlab::print(&listing),
        Language::Python => python::print(&listing),
    };
    Ok(Code { text, notes: netlist.notes.clone() })
}

/// The diagram with the settings' limits on its outputs.
fn with_limits(diagram: &Diagram, tuned: &Tuned, settings: &CSettings) -> Result<Diagram> {
    let netlist = diagram.netlist(&diagram.operating_points()?[0], Binding::Fixed(tuned))?;
    if netlist.reads.is_empty() || netlist.drives.is_empty() {
        return Err(Error::invalid(
            "the controller",
            "it has no input or no output, so there is nothing to export",
        ));
    }
    let mut limited = diagram.clone();
    if limits(settings, netlist.drives.len())?.is_some() {
        for (wire, range) in netlist.controls().into_iter().zip(settings.limits.iter().cycle()) {
            limited.limits.retain(|own| own.0 != netlist.name(wire));
            limited.limits.push((netlist.name(wire).into(), *range));
        }
    }
    Ok(limited)
}

/// Refuses numbers, and steps on the way to a coefficient, that the precision cannot hold.
fn check_range(equations: &Equations<'_>, program: &Program, precision: Precision) -> Result<()> {
    let written =
        program.parts().filter_map(|part| if let Expr::Number(value) = part { Some(value) } else { None });
    let gains = program.used_gains();
    let mut numbers =
        written.chain(gains.iter().flat_map(|gain| &gain.values)).map(|value| precision.round(*value));
    let coefficients: Vec<_> = equations.network.entries().map(|(_, _, node)| node).collect();
    let is_held = |variables: &Vec<f64>| {
        let numbers = equations.netlist.tape.run_rounded(variables, |value| precision.round(value));
        coefficients.iter().all(|node| numbers[*node].is_finite())
    };
    if numbers.all(f64::is_finite) && equations.schedules.iter().all(is_held) {
        return Ok(());
    }
    Err(Error::invalid("precision", "a coefficient or a limit is too large for a float; use double"))
}

fn preface(equations: &Equations<'_>, program: &Program, tuned: &Tuned) -> Vec<String> {
    let Equations { diagram, netlist, limits, tracking, .. } = equations;
    let unit = diagram.time_unit.symbol();
    let mut lines = vec![
        "The controller of a block diagram. Its equations hold every sign.".into(),
        format!("{ORIGIN} In its gains, times are in {unit}, and frequencies in rad/{unit}."),
    ];
    if netlist.time.is_discrete() {
        lines.push(match diagram.latency {
            0 => "Apply the outputs at once: the design allows no time for computing.".into(),
            1 => "Apply the outputs 1 sample after the inputs were read. That delay is in the design, not in this code.".into(),
            n => format!("Apply the outputs {n} samples after the inputs were read. That delay is in the design, not in this code."),
        });
    }
    lines.extend(program.schedule.iter().map(|port| format!("It is scheduled on {}.", port.remark)));
    if tracking.amax() > 0.0 {
        lines.push("The anti-windup gains suit the tuned values; export again after a large change.".into());
    } else if !limits.is_empty() {
        lines.push("The limits clip their signals, and the states run on.".into());
    }
    let zeros = tuned.iter().filter(|(_, value)| **value == Value::Number(0.0));
    lines.extend(zeros.map(|(name, _)| format!("{name} is 0, so its terms are left out.")));
    lines
}

fn about_system(Equations { diagram, netlist, .. }: &Equations<'_>) -> String {
    let schedule = netlist.variables.iter().filter(|variable| variable.place == Place::Schedule);
    let point = schedule.map(|own| format!(", at {} = {}", own.owner, short(own.start.unwrap_or(0.0))));
    let delay = if diagram.latency > 0 { " and with the computing delay" } else { "" };
    format!("The linear controller as it was tuned, without the limits{delay}{}.", point.collect::<String>())
}
