//! What must hold of a diagram's names and settings, whatever its equations say.

use std::collections::HashMap;

use super::compiler::lookup;
use crate::diagram::block::Block;
use crate::diagram::running::SAME_PERIOD;
use crate::diagram::statement::{Diagram, OperatingPoint, title};
use crate::diagram::tape::shares;
use crate::diagram::tunable::{Tunable, Tuned};
use crate::lti::MAX_PADE;
use crate::lti::syntax::{RESERVED, is_free_name};
use crate::text::{quote, suggest};
use crate::{Error, Result};

/// The most equations, and the most names of any other kind.
const MOST_NAMES: usize = 500;

impl Diagram {
    /// Each name that it defines at one point, with the title of what defines it.
    fn definitions(&self, point: &OperatingPoint) -> Vec<(String, String)> {
        let titled = |kind: &'static str| move |name: &String| (name.clone(), title(kind, name));
        let mut all: Vec<_> = self.inputs.iter().map(titled("the input")).collect();
        all.extend(point.parameters.iter().map(|own| &own.0).map(titled("the parameter")));
        all.extend(self.lets.iter().map(|own| &own.0).map(titled("`let`")));
        all.extend(self.blocks.iter().map(|own| &own.0).map(titled("the block")));
        all.extend(self.uncertain.iter().map(|own| &own.0).map(titled("the block")));
        all.extend(self.tune.iter().map(|own| &own.0).map(titled("the tunable")));
        if let Some(own) = self.systems.get(point.system).map(|system| system.terminals()) {
            let inputs = own.w.iter().filter(|name| !self.inputs.contains(name));
            all.extend(inputs.chain(&own.z).chain(&own.y).map(titled("the plant's signal")));
        }
        for equation in self.equations() {
            all.extend(equation.names.iter().map(|name| (name.clone(), equation.title())));
        }
        all
    }

    pub(super) fn check_names(&self, point: &OperatingPoint) -> Result<()> {
        let (all, mut seen) = (self.definitions(point), HashMap::new());
        Error::check_limit(
            "the number of names in a diagram",
            all.len(),
            MOST_NAMES,
            "merge some equations",
        )?;
        if let Some(equation) = self.equations().find(|equation| equation.names.is_empty()) {
            return Err(Error::invalid(equation.title(), "its left side is empty; name a signal there"));
        }
        for (name, owner) in &all {
            let problem = match seen.insert(name, owner) {
                _ if RESERVED.contains(&name.as_str()) => {
                    format!("{} is reserved, since formulas use it; choose another name", quote(name))
                }
                _ if !is_free_name(name) => {
                    format!("{} is not a name; use letters, digits and `_`, with no digit first", quote(name))
                }
                Some(first) if first == owner => {
                    format!("{} is defined twice; keep one, or rename one", quote(name))
                }
                Some(first) => format!("{} is defined twice, also by {first}; rename one", quote(name)),
                None => continue,
            };
            return Err(Error::invalid(owner, problem));
        }
        let stray = point.parameters.iter().find(|own| !own.1.is_finite());
        stray.map_or(Ok(()), |(name, _)| {
            Err(Error::invalid(title("the parameter", name), "it must be finite"))
        })
    }

    /// Whether its names are free of faults, and each of its whole plants has the same ones.
    pub(in crate::diagram) fn has_usable_names(&self) -> bool {
        let names = |system: &Block| Some(system.terminals()).map(|own| (own.u, own.y));
        self.systems.iter().all(|system| names(system) == names(&self.systems[0]))
            && self
                .listed_points()
                .is_ok_and(|points| points.iter().all(|point| self.check_names(point).is_ok()))
    }

    pub(super) fn check_settings(&self, points: &[OperatingPoint]) -> Result<()> {
        self.check_times()?;
        self.check_uncertainty()?;
        if !(self.systems.is_empty() || self.plant.is_empty()) {
            return Err(Error::invalid(
                "the plant",
                "it is either equations or whole systems; make the system a block",
            ));
        }
        if self.pade.is_some_and(|order| !(1..=MAX_PADE).contains(&order)) {
            return Err(Error::invalid("pade", format!("use an order from 1 to {MAX_PADE}")));
        }
        let names = |point: &Vec<(String, f64)>| {
            point.iter().map(|own| own.0.clone()).collect::<std::collections::BTreeSet<_>>()
        };
        if let Some(row) = self.points.iter().position(|point| names(point) != names(&self.points[0])) {
            let problem = format!("point {} has other names than the first; give each the same", row + 1);
            return Err(Error::invalid("points", problem));
        }
        for (name, tunable) in &self.tune {
            let fault = tunable.fault().map(String::from).or_else(|| self.table_fault(tunable, points));
            fault.map_or(Ok(()), |problem| Err(Error::invalid(title("the tunable", name), problem)))?;
        }
        self.limits.iter().enumerate().try_for_each(|(at, (name, range))| self.check_limit(at, name, *range))
    }

    fn check_times(&self) -> Result<()> {
        let periods = [self.plant_dt, self.controller_dt].into_iter().flatten();
        let problem = match (self.plant_time().dt(), self.controller_dt) {
            _ if periods.clone().any(|dt| !(dt.is_finite() && dt > 0.0)) => "it must be positive and finite",
            (Some(plant), Some(own)) if (own / plant - 1.0).abs() > SAME_PERIOD => {
                "the controller's differs from the discrete plant's; give both the same"
            }
            (None, None) if self.latency > 0 => {
                "the controller's `delay` counts samples, so it needs a `dt`; add one"
            }
            _ => return Ok(()),
        };
        Err(Error::invalid("dt", problem))
    }

    fn check_limit(&self, at: usize, name: &str, (low, high): (f64, f64)) -> Result<()> {
        let own = self.controller.iter().flat_map(|equation| &equation.names).map(String::as_str);
        let problem = if !own.clone().any(|own| own == name) {
            format!("only a signal that the controller defines can be limited; {}", suggest(name, own))
        } else if self.limits[..at].iter().any(|earlier| earlier.0 == name) {
            "it is given twice; keep one".into()
        } else if low < high {
            return Ok(());
        } else {
            "write [LOW, HIGH] with LOW < HIGH".into()
        };
        Err(Error::invalid(title("the limit on", name), problem))
    }

    /// Refuses values that are not one for each tunable, of its kind. Blocks are checked where their size is known.
    pub(super) fn check_tuned(&self, tuned: &Tuned) -> Result<()> {
        let names = self.tune.iter().map(|own| own.0.as_str());
        if let Some((name, _)) = tuned.iter().find(|(name, _)| lookup(&self.tune, name).is_none()) {
            let cure = if self.tune.is_empty() { "remove it".into() } else { suggest(name, names) };
            return Err(Error::invalid("tuned", format!("the job tunes no {}; {cure}", quote(name))));
        }
        for (name, tunable) in self.tune.iter().filter(|own| own.1.structure.is_none()) {
            let numbers = tuned.get(name).and_then(|value| value.numbers()).unwrap_or_default();
            if numbers.len() != tunable.count() || numbers.iter().any(|value| !value.is_finite()) {
                let needs = match tunable.table {
                    Some(_) => format!("a list of {} numbers, one for each breakpoint", tunable.count()),
                    None => "one number".into(),
                };
                return Err(Error::invalid("tuned", format!("{} needs {needs}; give it that", quote(name))));
            }
        }
        Ok(())
    }

    /// A breakpoint that no point feels would get an arbitrary value.
    fn table_fault(&self, tunable: &Tunable, points: &[OperatingPoint]) -> Option<String> {
        let (parameter, breakpoints) = tunable.table.as_ref()?;
        let Some(mut values) = points.iter().map(|point| point.get(parameter)).collect::<Option<Vec<_>>>()
        else {
            return Some(format!(
                "its table follows {}, which is no parameter; list that under `parameters` or `points`",
                quote(parameter)
            ));
        };
        values.extend(self.range_of(parameter).into_iter().flat_map(|range| self.knots(parameter, range)));
        let felt: Vec<_> = values
            .iter()
            .flat_map(|value| shares(breakpoints, *value))
            .filter(|share| share.1 > 0.0)
            .collect();
        let idle = (0..breakpoints.len()).find(|k| felt.iter().all(|share| share.0 != *k))?;
        Some(format!(
            "no operating point depends on its value at {parameter} = {}, so that cannot be tuned; add a point there, or drop the breakpoint",
            breakpoints[idle]
        ))
    }
}
