//! A controller: its gains as a file has them, and its poles and zeros.

use super::Report;
use super::loops::root_list;
use super::numbers::{aligned_rows, count, exact, matrix, short};
use super::page::printable;
use crate::linalg::Mat;
use crate::lti::{Controller, Feedback, Labels, Pid, StateSpace, TimeUnit};

/// A wider matrix leaves no room on its lines for the rounded entries.
const MOST_ROUNDED_COLUMNS: usize = 4;

impl Report {
    /// The control law, the lines of a controller file, and the poles and zeros.
    pub(super) fn controller(&mut self, controller: &Controller, labels: Option<&Labels>) {
        let system = controller.system();
        let (sign, law) = match controller.feedback() {
            Feedback::Negative => ("negative", "u = K (r − y)"),
            Feedback::Positive => ("positive", "u = K y, with no hidden minus sign"),
        };
        let (kind, gains) = gains(system, controller.pid());
        let mut text = format!("feedback: {sign}\n{gains}");
        text.extend(
            system.time().dt().filter(|_| system.order() > 0).map(|dt| format!("dt: {}\n", exact(dt))),
        );
        text.extend(labels.map(|labels| units_and_names(system, labels)));
        self.heading(format!("Controller: {kind}; {law}"));
        self.verbatim(text);
        self.poles_and_zeros("The controller's poles and zeros", system);
    }

    /// A section with the poles and the zeros of `system`, unless it is a static gain.
    pub(super) fn poles_and_zeros(&mut self, heading: &str, system: &StateSpace) {
        if system.order() == 0 {
            return;
        }
        let time = system.time();
        let list = |roots: crate::Result<Vec<_>>| {
            roots.map_or("not computed".into(), |roots| root_list(&roots, time))
        };
        self.heading(if time.is_discrete() { format!("{heading}, in z") } else { heading.into() });
        self.fact("poles", list(system.poles()));
        if (system.inputs(), system.outputs()) == (1, 1) {
            self.fact("zeros", list(system.zeros()));
        } else {
            self.fact("invariant zeros", list(system.zeros()));
            self.sentence(
                "These are where [[A − λI, B], [C, D]] loses rank, and not the zeros of single entries.",
            );
        }
    }
}

/// What kind of controller it is, and its gains as a controller file has them.
pub(super) fn gains(system: &StateSpace, pid: Option<&Pid>) -> (String, String) {
    match pid {
        Some(pid) => (pid_formula(pid, system.time().is_discrete()).into(), nested("pid", &pid_gains(pid))),
        None if system.order() == 0 => ("a static gain".into(), commented(&gain_lines("K", system.d()))),
        None => {
            let matrices = [("A", system.a()), ("B", system.b()), ("C", system.c()), ("D", system.d())];
            let lines = matrices.map(|(name, entries)| matrix(name, entries)).concat();
            (count(system.order(), "state"), nested("controller", &lines))
        }
    }
}

pub(super) fn pid_formula(pid: &Pid, is_discrete: bool) -> &'static str {
    match (is_discrete, pid.tf) {
        (false, None) => "K = Kp + Ki/s",
        (false, Some(_)) => "K = Kp + Ki/s + Kd s/(Tf s + 1)",
        (true, None) => "K = Kp + Ki dt/(z − 1)",
        (true, Some(_)) => "K = Kp + Ki dt/(z − 1) + (Kd/Tf)(z − 1)/(z − exp(−dt/Tf))",
    }
}

fn pid_gains(pid: &Pid) -> String {
    let mut lines = [gain_lines("Kp", &pid.kp), gain_lines("Ki", &pid.ki)].concat();
    if let Some(tf) = pid.tf {
        lines.extend(gain_lines("Kd", &pid.kd));
        lines.push((format!("Tf: {}", exact(tf)), (short(tf) != exact(tf)).then(|| short(tf))));
    }
    commented(&lines)
}

/// Each line of a gain with every digit, and with four if that is any shorter and there is room.
fn gain_lines(name: &str, gain: &Mat) -> Vec<(String, Option<String>)> {
    let helps =
        gain.ncols() <= MOST_ROUNDED_COLUMNS && gain.iter().any(|entry| short(*entry) != exact(*entry));
    let mut rounded = aligned_rows(gain, short).into_iter().filter(|_| helps);
    matrix(name, gain).lines().map(|line| (line.into(), rounded.next())).collect()
}

/// The rounded values go into aligned comments, so that the lines still read as a file.
fn commented(lines: &[(String, Option<String>)]) -> String {
    let width = lines.iter().map(|(line, _)| line.len()).max().unwrap_or(0);
    let joined = |(line, rounded): &(String, Option<String>)| match rounded {
        Some(rounded) => format!("{line:width$}   # ≈ {rounded}\n"),
        None => format!("{line}\n"),
    };
    lines.iter().map(joined).collect()
}

fn nested(key: &str, body: &str) -> String {
    format!("{key}:\n  {}\n", body.trim_end().replace('\n', "\n  "))
}

fn units_and_names(system: &StateSpace, labels: &Labels) -> String {
    let mut text = String::new();
    if labels.time_unit != TimeUnit::default() && system.order() > 0 {
        text += &format!("time_unit: {}\n", labels.time_unit.symbol());
    }
    for (signal, names) in [("u", &labels.inputs), ("y", &labels.outputs)] {
        if !names.is_empty() {
            text += &format!("# {signal}: {}\n", printable(&names.join(", ")));
        }
    }
    text
}
