//! A diagram's tuned values, how its controller runs, and that controller's poles and zeros.

use super::Report;
use super::controller::{gains, pid_formula};
use super::loops::root_list;
use super::numbers::{count, exact, short};
use crate::diagram::{Binding, Tunable, Value};
use crate::linalg::{Dependence, Mat};
use crate::lti::{Controller, Feedback, StateSpace};
use crate::synthesis::{Design, Tuning};

/// No more paths of a controller than this are listed.
const MOST_PATHS: usize = 24;

/// The row of one number: its name, four digits, every digit, and its range.
fn row(name: String, value: f64, range: Option<(f64, f64)>) -> Vec<String> {
    let range = match range.filter(|(low, high)| low.is_finite() || high.is_finite()) {
        None => String::new(),
        Some((low, high)) => {
            let end = if value < low || value > high {
                " (outside it)"
            } else if low < high && (value == low || value == high) {
                " (at its end)"
            } else {
                ""
            };
            format!("{} to {}{end}", short(low), short(high))
        }
    };
    vec![name, short(value), exact(value), range]
}

/// The gains of a block that is a PID of one loop.
fn pid_rows(name: &str, block: &Controller) -> Option<Vec<Vec<String>>> {
    let pid = block.pid().filter(|pid| pid.kp.len() == 1)?;
    let mut gains = vec![("Kp", pid.kp[0]), ("Ki", pid.ki[0])];
    gains.extend(pid.tf.into_iter().flat_map(|tf| [("Kd", pid.kd[0]), ("Tf", tf)]));
    Some(gains.into_iter().map(|(gain, value)| row(format!("{name} {gain}"), value, None)).collect())
}

fn rows(name: &str, tunable: &Tunable, value: &Value) -> Vec<Vec<String>> {
    match (value, &tunable.table) {
        (Value::Block(block), _) => pid_rows(name, block).unwrap_or_default(),
        (_, Some((parameter, breakpoints))) => {
            let entry = |(at, value): (&f64, &f64)| {
                row(format!("{name} at {parameter} = {at}"), *value, Some(tunable.range))
            };
            breakpoints.iter().zip(value.numbers().unwrap_or_default()).map(entry).collect()
        }
        (_, None) => value
            .numbers()
            .unwrap_or_default()
            .iter()
            .map(|own| row(name.into(), *own, Some(tunable.range)))
            .collect(),
    }
}

impl Tuning {
    fn blocks(&self) -> impl Iterator<Item = (&str, &Controller)> {
        self.tuned.iter().filter_map(
            |(name, value)| if let Value::Block(block) = value { Some((name, block)) } else { None },
        )
    }

    /// The parameters that the controller reads and that vary, even if it is not one system.
    fn scheduling_variables(&self) -> Vec<String> {
        let first = self.diagram.operating_points().ok().and_then(|points| points.into_iter().next());
        let netlist = first.and_then(|point| self.diagram.netlist(&point, Binding::Fixed(&self.tuned)).ok());
        netlist.map_or(Vec::new(), |netlist| netlist.schedule)
    }
}

impl Report {
    /// Each tuned value, and how the controller runs.
    pub(super) fn tuned(&mut self, tuning: &Tuning) {
        let diagram = &tuning.diagram;
        self.heading(if diagram.tune.is_empty() { "Controller: nothing is tuned" } else { "Tuned values" });
        let each = diagram
            .tune
            .iter()
            .filter_map(|(name, tunable)| Some(rows(name, tunable, tuning.tuned.get(name)?)));
        self.table(&["name", "value", "exactly", "range"], each.flatten());
        for (name, block) in tuning.blocks() {
            let system = block.system();
            match block.pid().filter(|pid| pid.kp.len() == 1) {
                Some(pid) => {
                    self.fact(name, pid_formula(pid, system.time().is_discrete()).trim_start_matches("K = "))
                }
                None => {
                    let (kind, text) = gains(system, block.pid());
                    self.fact(name, kind.trim_start_matches("K = "));
                    self.verbatim(text.trim_start_matches("controller:\n").into());
                }
            }
        }
        if let Some(formula) = &diagram.error_formula {
            let meaning = if diagram.is_plain_job { String::new() } else { format!(", with K = {formula}") };
            self.fact("control law", format!("u = K (r − y){meaning}"));
        }
        if diagram.tune.iter().any(|own| own.1.table.is_some()) {
            self.fact("tables", "linear between their breakpoints, and constant outside them");
        }
        self.running(tuning);
    }

    fn running(&mut self, tuning: &Tuning) {
        let diagram = &tuning.diagram;
        if let Some(dt) = diagram.time().dt() {
            let hold = match diagram.plant_time().is_discrete() {
                true => "",
                false => "; formulas in s by Tustin's rule, and a zero-order hold before the plant",
            };
            self.fact("sampling", format!("every {} {}{hold}", exact(dt), diagram.time_unit.symbol()));
        }
        if diagram.latency > 0 {
            self.fact(
                "computing delay",
                format!("the outputs reach the plant {} late", count(diagram.latency, "sample")),
            );
        }
        if !diagram.limits.is_empty() {
            let each = diagram
                .limits
                .iter()
                .map(|(name, (low, high))| format!("{name} from {} to {}", exact(*low), exact(*high)));
            self.fact(
                "limits",
                format!("{}; tuning is linear and ignores them", each.collect::<Vec<_>>().join(", ")),
            );
        }
        let variables = tuning.scheduling_variables();
        if !variables.is_empty() {
            let caveat = "claims are about each value held constant, and none is about a value that changes";
            self.fact("scheduled on", format!("{}; {caveat}", variables.join(", ")));
        }
    }

    /// The poles and zeros of each tuned block, and of each path through the controller.
    pub(super) fn controller_roots(&mut self, design: &Design, tuning: &Tuning) {
        let blocks: Vec<_> =
            tuning.blocks().filter_map(|(name, block)| Some((name.into(), roots(block.system())?))).collect();
        self.roots("The tuned blocks' poles and zeros, as their equations use them".into(), blocks);
        let Some(controller) = &design.controller else { return };
        let (system, mut paths) = (controller.system(), Vec::<(String, [String; 2])>::new());
        let error = if controller.feedback() == Feedback::Negative { "the error in " } else { "" };
        for (i, output) in tuning.outputs.iter().enumerate().take(system.outputs()) {
            for (j, input) in tuning.inputs.iter().enumerate().take(system.inputs()) {
                paths.extend(
                    path(system, i, j)
                        .and_then(|own| roots(&own))
                        .map(|own| (format!("{error}{input} → {output}"), own)),
                );
            }
        }
        let point: Vec<_> =
            tuning.schedule.iter().map(|(name, value)| format!(", at {name} = {value}")).collect();
        let plane = if system.time().is_discrete() { ", in z" } else { "" };
        self.roots(format!("The controller's poles and zeros{plane}{}", point.concat()), paths);
    }

    fn roots(&mut self, heading: String, parts: Vec<(String, [String; 2])>) {
        if parts.is_empty() {
            return;
        }
        self.heading(heading);
        for (name, [poles, zeros]) in parts.iter().take(MOST_PATHS) {
            self.fact(name, poles);
            self.fact("", zeros);
        }
        if parts.len() > MOST_PATHS {
            self.fact("left out", format!("{} more", parts.len() - MOST_PATHS));
        }
    }
}

/// The lines for a system's poles and its zeros, unless it is a static gain.
fn roots(system: &StateSpace) -> Option<[String; 2]> {
    let zeros = if (system.inputs(), system.outputs()) == (1, 1) { "zeros" } else { "invariant zeros" };
    let line = |(name, roots): (&str, crate::Result<Vec<_>>)| {
        format!("{name}: {}", roots.map_or("not computed".into(), |roots| root_list(&roots, system.time())))
    };
    (system.order() > 0).then(|| [("poles", system.poles()), (zeros, system.zeros())].map(line))
}

/// One entry of a system, with only the states that lie between its input and its output.
fn path(system: &StateSpace, output: usize, input: usize) -> Option<StateSpace> {
    let entry = system.select(&[output], &[input]);
    let upstream = |a: &Mat, end: &Mat| Dependence::of(a).upstream((0..end.len()).filter(|k| end[*k] != 0.0));
    let (driven, seen) = (upstream(&entry.a().transpose(), entry.b()), upstream(entry.a(), entry.c()));
    let kept: Vec<_> = (0..entry.order()).filter(|k| driven[*k] && seen[*k]).collect();
    let a = entry.a().select_rows(&kept).select_columns(&kept);
    StateSpace::new(
        a,
        entry.b().select_rows(&kept),
        entry.c().select_columns(&kept),
        entry.d().clone(),
        entry.time(),
    )
    .ok()
}
