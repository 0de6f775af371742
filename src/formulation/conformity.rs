//! Whether a given controller is one of those that a structure allows, from its own numbers.

use nalgebra::DMatrix;

use super::{Form, Gain, Structure, Variable};
use crate::Result;
use crate::linalg::Mat;
use crate::lti::{Controller, Feedback, Pid, StateSpace};

/// The share by which rounding may move a fixed value, or carry an entry past its bound.
const ROUNDING: f64 = 1e-12;

/// One thing that a structure asks of a controller.
pub(crate) struct Demand {
    pub claim: String,
    /// How the controller fails it, if it does.
    pub breach: Option<String>,
}

/// A controller taken apart as a structure names its parts.
pub(super) struct Parts {
    /// What is left beside the named gains. Its D is not used.
    pub general: StateSpace,
    /// With D in the place of Kp, for a general controller.
    pub gains: Pid,
}

impl Parts {
    /// `None` if it should be a PID and is none.
    pub fn new(controller: &Controller, form: Form, has_integral: bool) -> Option<Self> {
        let system = controller.system();
        if !form.is_general() {
            return Some(Self {
                general: StateSpace::constant(system.d.clone(), system.time),
                gains: controller.as_pid()?,
            });
        }
        let (general, ki) =
            if has_integral { system.without_integrators() } else { (system.clone(), &system.d * 0.0) };
        Some(Self { general, gains: Pid { kp: system.d.clone(), kd: &ki * 0.0, ki, tf: None } })
    }
}

impl Structure {
    /// Everything that it asks of `controller`, whose gains count with the sign of `feedback`.
    pub(crate) fn demands(&self, controller: &Controller, feedback: Feedback) -> Result<Vec<Demand>> {
        let shape = controller.system().d().shape();
        self.check(shape)?;
        let parts = Parts::new(&controller.with_feedback(feedback), self.form, self.integral);
        let Some(Parts { general, gains }) =
            parts.filter(|parts| self.form == Form::Pid || parts.gains.kd.amax() == 0.0)
        else {
            let breach = Some("its poles or its gains are not those of one".into());
            return Ok(vec![Demand { claim: self.describe(), breach }]);
        };
        let excess =
            (general.order() > self.general_order()).then(|| format!("its order is {}", general.order()));
        let mut demands = match self.form {
            Form::Full => Vec::from_iter(self.integral.then(|| Demand {
                claim: self.describe(),
                breach: (gains.ki.amax() == 0.0).then(|| "it has no Ki/s beside its other states".into()),
            })),
            _ => vec![Demand { claim: self.describe(), breach: excess }],
        };
        let (allowed, links) = (self.allowed(shape)?, controller.system().links());
        if allowed.iter().any(|is_allowed| !is_allowed) {
            let stray = places(shape).find(|place| links[*place] && !allowed[*place]);
            let breach = stray.map(|(i, j)| format!("y{} drives u{}", j + 1, i + 1));
            demands.push(Demand { claim: "the controller keeps its pattern".into(), breach });
        }
        for &gain in self.names() {
            let values = values(&gains, gain, &allowed);
            demands.extend(
                self.fixed_values(gain, &values).into_iter().chain(self.bounded_values(gain, &values)),
            );
        }
        if self.stable {
            let breach = (!general.is_stable()?).then(|| "one of its own poles is not".into());
            demands.push(Demand { claim: "the controller is stable".into(), breach });
        }
        Ok(demands)
    }

    fn describe(&self) -> String {
        match self.form {
            Form::Pi => "the controller is a PI".into(),
            Form::Pid => "the controller is a PID".into(),
            Form::Full => "the controller has integral action".into(),
            Form::Order(order) if self.integral => {
                format!("the controller has order {order} or less, beside Ki/s")
            }
            Form::Order(order) => format!("the controller has order {order} or less"),
        }
    }

    fn fixed_values(&self, gain: Gain, values: &[(Variable, f64)]) -> Option<Demand> {
        self.fixed.iter().any(|fixed| fixed.0 == gain).then(|| {
            let breach = values.iter().find_map(|&(variable, value)| {
                let fixed = self.fixed_value(variable)?;
                let is_moved = (value - fixed).abs() > ROUNDING * fixed.abs();
                is_moved.then(|| format!("{variable} is {value}, not {fixed}"))
            });
            Demand { claim: format!("{gain:?} has its fixed values"), breach }
        })
    }

    fn bounded_values(&self, gain: Gain, values: &[(Variable, f64)]) -> Option<Demand> {
        self.bounds.iter().any(|bounds| bounds.0 == gain).then(|| {
            // An entry that is fixed at zero is left out of the controller, bounds and all.
            let mut free = values.iter().filter(|(variable, _)| self.fixed_value(*variable).is_none());
            let breach = free.find_map(|&(variable, value)| {
                let ((low, high), slack) = (self.written_bounds(variable), ROUNDING * value.abs());
                (value + slack < low || value - slack > high)
                    .then(|| format!("{variable} is {value}, outside [{low}, {high}]"))
            });
            Demand { claim: format!("{gain:?} keeps its bounds"), breach }
        })
    }
}

fn places((rows, columns): (usize, usize)) -> impl Iterator<Item = (usize, usize)> {
    (0..rows).flat_map(move |i| (0..columns).map(move |j| (i, j)))
}

/// Each entry of a named gain that the pattern allows.
fn values(gains: &Pid, gain: Gain, allowed: &DMatrix<bool>) -> Vec<(Variable, f64)> {
    let used = || places(allowed.shape()).filter(|place| allowed[*place]);
    let all = |matrix: &Mat| used().map(|(i, j)| (Variable::Named(gain, i, j), matrix[(i, j)])).collect();
    match gain {
        Gain::Kp | Gain::D => all(&gains.kp),
        Gain::Ki => all(&gains.ki),
        Gain::Kd => all(&gains.kd),
        Gain::Tf => gains.tf.map(|tf| (Variable::Named(gain, 0, 0), tf)).into_iter().collect(),
    }
}
