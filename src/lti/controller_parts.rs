//! What a controller's matrices say of its make-up: which signals it links, its integrators, and its PID gains.

use nalgebra::DMatrix;

use super::{CANCELLED, Controller, Pid, Section, StateSpace, without_rounding};
use crate::linalg::{C64, CMat, Mat, complex, eigenvalues, solve, solve_complex};

/// The share by which `pid` and `controller` may differ, which lets a person write each with seven digits.
const AGREEMENT: f64 = 1e-6;
/// The angle from the real axis at which responses are compared. No usual pole or zero lies on that ray.
const RAY: f64 = 0.9;

impl StateSpace {
    /// The response at each of `rates`, off the boundary, with the sizes of the terms of each entry.
    fn probes(&self, rates: &[f64]) -> Vec<(CMat, Mat)> {
        let (Self { a, b, c, d, time }, _) = self.balanced();
        let probe = |rate: &f64| {
            let point = time.boundary() + C64::from_polar(*rate, RAY);
            let states =
                solve_complex(&(CMat::identity(a.nrows(), a.nrows()) * point - complex(&a)), &complex(&b))?;
            Some((complex(&c) * &states + complex(&d), c.abs() * states.map(|z| z.norm()) + d.abs()))
        };
        let unknown = || (complex(&d) * C64::from(f64::NAN), d.abs());
        rates.iter().map(|rate| probe(rate).unwrap_or_else(unknown)).collect()
    }

    /// Distances from the origin that lie below, among and above those of the poles and of these other `corners`.
    fn rates(&self, corners: impl Iterator<Item = f64>) -> Vec<f64> {
        let poles = eigenvalues(&self.a).unwrap_or_default();
        let own = poles.iter().map(|pole| (pole - self.time.boundary()).norm());
        let mut decades: Vec<_> =
            own.chain(corners).filter(|rate| rate.is_normal()).map(|rate| rate.log10().round()).collect();
        decades.extend(decades.is_empty().then_some(0.0));
        let (low, high) =
            decades.iter().fold((f64::MAX, f64::MIN), |(low, high), d| (d.min(low), d.max(high)));
        // In discrete time, a point much nearer to 1 would be lost in its rounding.
        let low = (low - 1.0).max(if self.time.is_discrete() { -8.0 } else { -100.0 });
        (low as i32..=high.clamp(low, 100.0) as i32 + 1).map(|decade| 10f64.powi(decade)).collect()
    }

    /// For each output and input, whether the one responds to the other.
    pub(crate) fn links(&self) -> DMatrix<bool> {
        let probes = self.probes(&self.rates(std::iter::empty()));
        self.d.map_with_location(|i, j, direct| {
            direct != 0.0
                || !probes
                    .iter()
                    .all(|(response, sizes)| response[(i, j)].norm() <= CANCELLED * sizes[(i, j)])
        })
    }

    /// The same system with each integrator that only the input drives, or only the output reads, moved to stand
    /// apart from the other states.
    pub(crate) fn with_integrators_apart(&self) -> Self {
        let moved = |system: Self| system.with_first_integrators_apart().unwrap_or(system).transposed();
        moved(moved(self.clone()))
    }

    /// The system as a sum of the rest and `Ki/s`, in whatever coordinates it has its integrators. Those in a row
    /// stay in the rest.
    pub(crate) fn parted_at_origin(&self) -> (Self, Mat) {
        let (rest, ki) = self.with_integrators_apart().without_integrators();
        match rest.mixed_integrators() {
            Some((rest, more)) => (rest, ki + more),
            None => (rest, ki),
        }
    }

    /// The same for integrators that are mixed into the other states, if there are any.
    fn mixed_integrators(&self) -> Option<(Self, Mat)> {
        let (system, integrator) = (self.balanced().0, Section::integrator(self.time));
        let (others, _) = Some(system.split_origin(&system.poles().ok()?)).filter(|found| found.1 > 0)?;
        let slowest = others.iter().map(|pole| (pole - integrator.pole).norm()).fold(f64::MAX, f64::min);
        let (Self { a, mut b, c, .. }, rest) =
            system.split(|pole| (pole - integrator.pole).norm() < 0.5 * slowest)?;
        let motion = &a - Mat::identity(a.nrows(), a.nrows()) * integrator.pole;
        for (mut own, whole) in b.column_iter_mut().zip(system.b.column_iter()) {
            own *= f64::from(own.norm() > CANCELLED * whole.norm());
        }
        (motion.amax() <= CANCELLED * system.a.amax()).then(|| (rest, c * b / integrator.input))
    }

    /// `None` if the other states have a pole at the origin too.
    fn with_first_integrators_apart(&self) -> Option<Self> {
        let n = self.order();
        let motion = &self.a - Mat::identity(n, n) * self.time.boundary();
        let (first, rest): (Vec<_>, Vec<_>) = (0..n).partition(|&k| motion.row(k).amax() == 0.0);
        let (motion, mut moved) = (motion.select_rows(&rest), self.clone());
        // Each other state is counted from where the integrators would hold it at rest.
        let held = -solve(&motion.select_columns(&rest), &motion.select_columns(&first))?;
        let (b, c) = (&held * self.b.select_rows(&first), self.c.select_columns(&rest) * &held);
        for (place, &state) in rest.iter().enumerate() {
            moved.b.set_row(state, &(self.b.row(state) - b.row(place)));
            first.iter().for_each(|&integrator| moved.a[(state, integrator)] = 0.0);
        }
        for (place, &integrator) in first.iter().enumerate() {
            moved.c.set_column(integrator, &(self.c.column(integrator) + c.column(place)));
        }
        Some(moved)
    }

    /// The system without the integrators that stand apart from its other states, and their gain Ki.
    pub(crate) fn without_integrators(&self) -> (Self, Mat) {
        let (n, integrator) = (self.order(), Section::integrator(self.time));
        let motion = &self.a - Mat::identity(n, n) * integrator.pole;
        let (apart, rest): (Vec<_>, Vec<_>) =
            (0..n).partition(|&k| motion.row(k).amax().max(motion.column(k).amax()) == 0.0);
        let ki = self.c.select_columns(&apart) * self.b.select_rows(&apart) / integrator.input;
        let (a, b, c) = (
            self.a.select_rows(&rest).select_columns(&rest),
            self.b.select_rows(&rest),
            self.c.select_columns(&rest),
        );
        (Self { a, b, c, ..self.clone() }, ki)
    }

    /// The gains that it has if it is a PID, in any coordinates. A less the origin then has one eigenvalue beside 0.
    fn pid_gains(&self) -> Pid {
        let Self { a, b, c, d, time } = self;
        let (identity, integrator) = (Mat::identity(a.nrows(), a.nrows()), Section::integrator(*time));
        let motion = a - &identity * integrator.pole;
        let residue = |part: &Mat| without_rounding(&(c * part * b), &(c.abs() * part.abs() * b.abs()));
        let offset = (&motion * &motion).trace() / motion.trace();
        let tf = time.dt().map_or(-1.0 / offset, |dt| -dt / offset.ln_1p());
        if !(tf.is_finite() && tf > 0.0) {
            return Pid { kp: d.clone(), ki: residue(&identity) / integrator.input, kd: d * 0.0, tf: None };
        }
        let (filtered, lag) = (motion / offset, Section::derivative(*time, tf));
        let kd = residue(&filtered) / (lag.input * lag.output);
        let kp = without_rounding(&(d - &kd * lag.direct), &d.abs());
        Pid { kp, ki: residue(&(identity - filtered)) / integrator.input, kd, tf: Some(tf) }
    }
}

impl Controller {
    /// Its PID gains, as written or as its system has them; `None` if it is no PID, or if the two differ.
    pub(crate) fn as_pid(&self) -> Option<Pid> {
        Some(self.pid.clone().unwrap_or_else(|| self.system.pid_gains())).filter(|pid| self.responds_as(pid))
    }

    /// Whether the PID gains, if any, have the response of the system. Their realizations may differ.
    pub(crate) fn pid_agrees(&self) -> bool {
        self.pid.as_ref().is_none_or(|pid| self.responds_as(pid))
    }

    /// Compares each entry at the corners of its own terms, so that no unit and no larger term hides a change.
    fn responds_as(&self, Pid { kp, ki, kd, tf }: &Pid) -> bool {
        let time = self.system.time;
        let Ok(other) = Self::from_pid(kp.clone(), ki.clone(), kd.clone(), *tf, time, self.feedback) else {
            return false;
        };
        let step = time.dt().unwrap_or(1.0);
        let corners =
            (0..kp.len()).flat_map(|k| [ki[k] / kp[k], kp[k] / kd[k], (ki[k] / kd[k]).abs().sqrt()]);
        let rates = self.system.rates(corners.chain(tf.map(f64::recip)).map(|corner| (corner * step).abs()));
        let agree = |((ours, sizes), (theirs, more)): ((CMat, Mat), (CMat, Mat))| {
            let is_near = |k: usize| {
                (ours[k] - theirs[k]).norm()
                    <= AGREEMENT * theirs[k].norm() + AGREEMENT.powi(2) * (sizes[k] + more[k])
            };
            ours.shape() == theirs.shape() && (0..ours.len()).all(is_near)
        };
        self.system.probes(&rates).into_iter().zip(other.system.probes(&rates)).all(agree)
    }
}
