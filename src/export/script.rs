//! A controller as a MATLAB or Python script. Every number reads back exactly.

use super::{ORIGIN, law, rows};
use crate::linalg::Mat;
use crate::lti::{Controller, Feedback, StateSpace, TimeUnit};

/// A script for MATLAB, or Octave with its control package, that leaves the controller in `K`.
pub fn matlab(controller: &Controller, unit: TimeUnit) -> String {
    let closing = match controller.feedback() {
        Feedback::Positive => "lft(P, K), or feedback(G, K, +1) for a plain plant",
        Feedback::Negative => "feedback(G*K, eye(size(K, 2)))",
    };
    let mut lines = heading("%", controller, unit, closing);
    for (name, matrix) in matrices(controller) {
        lines.push(if matrix.is_empty() {
            format!("{name} = zeros({}, {});", matrix.nrows(), matrix.ncols())
        } else {
            format!(
                "{name} = [{}];",
                rows(&matrix, exact).join(&format!(";\n{}", " ".repeat(name.len() + 4)))
            )
        });
    }
    lines.push(format!("K = ss(Ak, Bk, Ck, Dk{});", sample_time(controller)));
    lines.extend(matlab_unit(unit));
    lines.join("\n") + "\n"
}

/// The line that gives `K` its unit of time, which Octave's systems do not have.
pub(super) fn matlab_unit(unit: TimeUnit) -> Option<String> {
    let word = ["milliseconds", "seconds", "minutes", "hours"][unit as usize];
    (unit != TimeUnit::Seconds)
        .then(|| format!("if ~exist('OCTAVE_VERSION', 'builtin'), K.TimeUnit = '{word}'; end"))
}

/// A module for python-control that leaves the controller in `K`.
pub fn python(controller: &Controller, unit: TimeUnit) -> String {
    let closing = match controller.feedback() {
        Feedback::Positive => {
            "P.lft(K, K.noutputs, K.ninputs), or control.feedback(G, K, +1) for a plain plant"
        }
        Feedback::Negative => "control.feedback(G * K, np.eye(K.ninputs))",
    };
    let mut lines = heading("#", controller, unit, closing);
    lines.push("import control\nimport numpy as np\n".into());
    for (name, matrix) in matrices(controller) {
        lines.push(if matrix.is_empty() {
            format!("{name} = np.zeros(({}, {}))", matrix.nrows(), matrix.ncols())
        } else {
            format!("{name} = np.array([\n    [{}],\n])", rows(&matrix, exact).join("],\n    ["))
        });
    }
    lines.push(format!("K = control.ss(Ak, Bk, Ck, Dk{})", sample_time(controller)));
    lines.join("\n") + "\n"
}

fn heading(comment: &str, controller: &Controller, unit: TimeUnit, closing: &str) -> Vec<String> {
    let mut lines = vec![
        law(controller.feedback()).into(),
        format!("{ORIGIN} Times are in {0}, and frequencies in rad/{0}.", unit.symbol()),
        format!("Close the loop with {closing}."),
    ];
    if controller.pid().is_some() && controller.system().time().dt().is_none() {
        lines.push("K = Kp + Ki/s + Kd s/(Tf s + 1).".into());
    }
    lines.iter().map(|line| format!("{comment} {line}")).collect()
}

fn matrices(controller: &Controller) -> Vec<(&'static str, Mat)> {
    let StateSpace { a, b, c, d, .. } = controller.system().clone();
    let mut named = Vec::new();
    if let Some(pid) = controller.pid().cloned() {
        named.extend([("Kp", pid.kp), ("Ki", pid.ki), ("Kd", pid.kd)]);
        named.extend(pid.tf.map(|tf| ("Tf", Mat::from_element(1, 1, tf))));
    }
    named.extend([("Ak", a), ("Bk", b), ("Ck", c), ("Dk", d)]);
    named
}

fn sample_time(controller: &Controller) -> String {
    controller.system().time().dt().map_or_else(String::new, |dt| format!(", {}", exact(dt)))
}

fn exact(value: f64) -> String {
    format!("{value:?}")
}
