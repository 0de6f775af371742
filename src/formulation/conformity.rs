//! Whether a given controller is one of those that a structure allows, from its own numbers.

use super::layout::entry;
use super::{Form, Gain, Slot, Structure};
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
    pub fn new(controller: &Controller, is_pid: bool, has_integral: bool) -> Option<Self> {
        let system = controller.system();
        if is_pid {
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
        let parts = Parts::new(
            &controller.with_feedback(feedback),
            !matches!(self.form, Form::Order(_)),
            self.integral,
        );
        let Some(Parts { general, gains }) =
            parts.filter(|parts| self.form == Form::Pid || parts.gains.kd.amax() == 0.0)
        else {
            let breach = Some("its poles or its gains are not those of one".into());
            return Ok(vec![Demand { claim: self.describe(), breach }]);
        };
        let excess =
            (general.order() > self.general_order()).then(|| format!("its order is {}", general.order()));
        let mut demands = vec![Demand { claim: self.describe(), breach: excess }];
        let (allowed, links) = (self.allowed(shape)?, controller.system().links());
        if allowed.iter().any(|is_allowed| !is_allowed) {
            let stray = places(shape).find(|place| links[*place] && !allowed[*place]);
            let breach = stray.map(|(i, j)| format!("y{} drives u{}", j + 1, i + 1));
            demands.push(Demand { claim: "the controller keeps its pattern".into(), breach });
        }
        for &gain in self.names() {
            let is_used = |place: &_| gain == Gain::Tf || allowed[*place];
            let values: Vec<_> = values(&gains, gain).into_iter().filter(|entry| is_used(&entry.0)).collect();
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
            Form::Order(order) if self.integral => {
                format!("the controller has order {order} or less, beside Ki/s")
            }
            Form::Order(order) => format!("the controller has order {order} or less"),
        }
    }

    fn fixed_values(&self, gain: Gain, values: &[((usize, usize), f64)]) -> Option<Demand> {
        self.fixed.iter().any(|fixed| fixed.0 == gain).then(|| {
            let breach = values.iter().find_map(|&((i, j), value)| {
                let fixed = entry(&self.fixed, gain, (i, j)).flatten()?;
                let is_moved = (value - fixed).abs() > ROUNDING * fixed.abs();
                is_moved.then(|| format!("{} is {value}, not {fixed}", Slot::Named(gain, i, j)))
            });
            Demand { claim: format!("{gain:?} has its fixed values"), breach }
        })
    }

    fn bounded_values(&self, gain: Gain, values: &[((usize, usize), f64)]) -> Option<Demand> {
        self.bounds.iter().any(|bounds| bounds.0 == gain).then(|| {
            // An entry that is fixed at zero is left out of the controller, bounds and all.
            let mut free =
                values.iter().filter(|(place, _)| entry(&self.fixed, gain, *place).flatten().is_none());
            let breach = free.find_map(|&((i, j), value)| {
                let (slot, slack) = (Slot::Named(gain, i, j), ROUNDING * value.abs());
                let (low, high) = self.written_bounds(slot);
                (value + slack < low || value - slack > high)
                    .then(|| format!("{slot} is {value}, outside [{low}, {high}]"))
            });
            Demand { claim: format!("{gain:?} keeps its bounds"), breach }
        })
    }
}

fn places((rows, columns): (usize, usize)) -> impl Iterator<Item = (usize, usize)> {
    (0..rows).flat_map(move |i| (0..columns).map(move |j| (i, j)))
}

/// Each entry of a named gain, with its place.
fn values(gains: &Pid, gain: Gain) -> Vec<((usize, usize), f64)> {
    let all = |matrix: &Mat| places(matrix.shape()).map(|place| (place, matrix[place])).collect();
    match gain {
        Gain::Kp | Gain::D => all(&gains.kp),
        Gain::Ki => all(&gains.ki),
        Gain::Kd => all(&gains.kd),
        Gain::Tf => gains.tf.map(|tf| ((0, 0), tf)).into_iter().collect(),
    }
}
