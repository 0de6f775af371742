//! Anti-windup for limits anywhere in a controller.
//!
//! What a limit cuts off its signal is fed back to the states upstream that could wind up: those that are unstable,
//! or slower than the closed loop. Filters are left alone, and count as their static gains. Limits side by side get
//! one Kalman gain together; one behind others gets its own, with those inactive, so that it reaches the outer
//! integrators too. A gain is kept only if the states do not grow under any set of active limits, at any operating
//! point.

use std::collections::BTreeSet;

use super::law::{Equations, Limit};
use crate::diagram::{Diagram, Instance, Tuned, Var, View, assemble};
use crate::export::windup::observer_gain;
use crate::linalg::{C64, Dependence, Mat, blocks, eigenvalues, inverse, part};
use crate::lti::{StateSpace, Time};
use crate::text::quote;
use crate::{Error, Result};

/// A mode winds up if it decays at less than this share of the rate of the closed loop's slowest.
const SLOW: f64 = 0.5;
/// A rate below this share of the fastest one is zero but for rounding.
const STILL: f64 = 1e-9;
/// The least such share that eigenvalues can show.
const ROUNDING: f64 = 1e-13;
/// A gain that was found without the filters must still serve when it is this many times as large.
const GAIN_MARGIN: f64 = 3.0;
const MOST_HALVINGS: i32 = 20;
/// With more limits than this, they are tried one at a time, a group at a time and all together.
const MOST_COMBINED: usize = 6;
/// A continuous controller's gain is that of one sampled at this share of its time scale.
const FINE_STEP: f64 = 1e-3;
/// The order of the Padé models that stand for continuous delays.
const PADE: usize = 4;

impl<'a> Equations<'a> {
    pub fn new(diagram: &'a Diagram, tuned: &Tuned, anti_windup: bool) -> Result<Self> {
        let mut equations = Self::without_anti_windup(diagram, tuned)?;
        if anti_windup && !equations.tracking.is_empty() {
            equations.tracking = tracking_gains(&equations)?;
        }
        Ok(equations)
    }
}

/// A gain for each state and each limit.
fn tracking_gains(equations: &Equations<'_>) -> Result<Mat> {
    let (cuts, slowest) = (cut_systems(equations)?, slowest_decay(equations));
    let mut tracker = Tracker {
        gains: Mat::zeros(cuts[0].order(), equations.limits.len()),
        cuts,
        own_states: equations.states.len(),
        time: equations.netlist.time,
        slowest,
        settled: Vec::new(),
    };
    for group in groups(equations) {
        if tracker.settle(&group).is_none() {
            let name = quote(equations.netlist.name(equations.limits[group[0]].wire));
            let problem =
                "no gain was found that keeps the states bounded; pass the option `anti_windup = false`";
            return Err(Error::invalid(format!("anti-windup for {name}"), problem));
        }
    }
    Ok(tracker.gains.rows(0, tracker.own_states).into())
}

/// The controller cut at its limits, for each value of the schedule. A gives the states' changes.
fn cut_systems(equations: &Equations<'_>) -> Result<Vec<StateSpace>> {
    let mut tape = equations.netlist.tape.clone();
    let mut network = equations.network.clone().with_pade(&mut tape, PADE, |_| true)?;
    Limit::cut(&equations.limits, &mut network);
    let network = network.solved(&mut tape).map_err(|_| Limit::unsolvable())?;
    let at = |variables: &Vec<f64>| {
        let numbers = tape.run(variables);
        let entries = network.entries().map(|(i, j, node)| (i, j, numbers[node]));
        assemble(entries, network.states.len(), (network.outputs.len(), network.inputs), Time::Continuous)
    };
    Ok(equations.schedules.iter().map(at).collect())
}

impl Limit {
    /// The error for an algebraic loop that has no solution once a limit is active.
    pub fn unsolvable() -> Error {
        let problem =
            "while a signal is clipped, an algebraic loop has no single solution; put a lag or a delay in it";
        Error::invalid("limits", problem)
    }
}

/// The rate of the slowest mode that decays in the nominal closed loop; zero if there is none, or it is not known.
fn slowest_decay(equations: &Equations<'_>) -> f64 {
    let instance = Instance { netlist: equations.netlist.clone(), order: PADE };
    let Ok(model) = instance.model("the loop", &View::whole()) else { return 0.0 };
    let time = model.time();
    let fastest = time.dt().map_or_else(|| largest(model.poles()), f64::recip);
    let rates = model.poles().iter().map(|pole| time.decay(&[*pole]));
    rates.filter(|rate| *rate > STILL * fastest).reduce(f64::min).map_or(0.0, |rate| rate.min(fastest))
}

fn largest(roots: &[C64]) -> f64 {
    roots.iter().fold(0.0, |size, root| root.norm().max(size))
}

/// The limits, grouped by how many others lie before them, the outermost first.
fn groups(Equations { network, limits, .. }: &Equations<'_>) -> Vec<Vec<usize>> {
    let upstream: Vec<_> =
        limits.iter().map(|limit| network.upstream([&network.wires[limit.wire]])).collect();
    let feeds = |from: usize, to: usize| upstream[to].contains(&Var::Wire(limits[from].wire));
    let all = 0..limits.len();
    let depths: Vec<_> = all
        .clone()
        .map(|k| all.clone().filter(|other| feeds(*other, k) && !feeds(k, *other)).count())
        .collect();
    let at_depth = |depth: &usize| all.clone().filter(|k| depths[*k] == *depth).collect();
    BTreeSet::from_iter(&depths).into_iter().map(at_depth).collect()
}

/// From the controller's inputs to the unclipped values of the `active` limits, while those hold their signals still.
fn saturated(cut: &StateSpace, active: &[usize]) -> Option<StateSpace> {
    let (n, count) = (cut.order(), cut.outputs());
    let inputs = cut.inputs() - count;
    let passed = Mat::from_fn(count, count, |i, j| f64::from(i == j && !active.contains(&i)));
    let solved = inverse(&(Mat::identity(count, count) - cut.d.columns(inputs, count) * &passed))?;
    let (c, d) = (&solved * &cut.c, &solved * part(&cut.d, (0, 0), (count, inputs)));
    let returned = cut.b.columns(inputs, count) * passed;
    let (a, b) = (&cut.a + &returned * &c, part(&cut.b, (0, 0), (n, inputs)) + returned * &d);
    Some(StateSpace { a, b, c: c.select_rows(active), d: d.select_rows(active), time: cut.time })
}

fn square(a: &Mat, states: &[usize]) -> Mat {
    a.select_rows(states).select_columns(states)
}

/// The system in its `kept` states, with the stable `filters` as their static gains.
fn residualized(system: &StateSpace, kept: &[usize], filters: &[usize]) -> Option<StateSpace> {
    let StateSpace { a, b, c, d, time } = system;
    let settled = if filters.is_empty() { Mat::zeros(0, 0) } else { -inverse(&square(a, filters))? };
    let of_kept = &settled * a.select_rows(filters).select_columns(kept);
    let of_inputs = settled * b.select_rows(filters);
    let (to_kept, to_outputs) = (a.select_rows(kept).select_columns(filters), c.select_columns(filters));
    Some(StateSpace {
        a: square(a, kept) + &to_kept * &of_kept,
        b: b.select_rows(kept) + to_kept * &of_inputs,
        c: c.select_columns(kept) + &to_outputs * of_kept,
        d: d + to_outputs * of_inputs,
        time: *time,
    })
}

/// What the Kalman gain takes to disturb the unclipped signals.
#[derive(Clone, Copy)]
enum Noise {
    /// The controller's inputs, which is Hanus's conditioning.
    Inputs,
    /// Noise of their own. That serves coupled outputs of which only some are clipped.
    Independent,
}

struct Tracker {
    cuts: Vec<StateSpace>,
    /// The states that are not those of Padé models, and so can be corrected.
    own_states: usize,
    time: Time,
    slowest: f64,
    gains: Mat,
    /// The limits whose gains are found.
    settled: Vec<usize>,
}

impl Tracker {
    /// Finds the gains of one group of limits.
    fn settle(&mut self, group: &[usize]) -> Option<()> {
        let system = saturated(&self.cuts[0], group)?;
        let dependence = Dependence::of(&system.a);
        let ancestors: Vec<_> = (0..system.order()).map(|state| dependence.ancestors(state)).collect();
        let seen = (0..system.order()).filter(|k| system.c.column(*k).amax() > 0.0);
        let upstream = Vec::from_iter(BTreeSet::from_iter(seen.flat_map(|k| ancestors[k].iter().copied())));
        let winding = self.winding(&system.a, &ancestors, &upstream)?;
        let filters: Vec<_> = upstream.iter().copied().filter(|k| !winding.contains(k)).collect();
        self.settled.extend(group);
        if winding.is_empty() {
            return Some(());
        }
        // Unstable modes may need the filters' help.
        let plans = [(&winding, &filters[..], GAIN_MARGIN), (&upstream, &[][..], 1.0)];
        plans.into_iter().find_map(|(kept, filters, margin)| {
            let reduced = residualized(&system, kept, filters)?;
            let found = [Noise::Inputs, Noise::Independent].map(|noise| self.kalman_gain(&reduced, noise));
            let scales = (0..=MOST_HALVINGS).map(|halvings| 0.5f64.powi(halvings));
            let mut trials = scales.flat_map(|scale| found.iter().flatten().map(move |gain| (gain, scale)));
            let is_kept = trials.any(|(gain, scale)| {
                [margin, 1.0].into_iter().all(|factor| {
                    self.set(group, kept, &(gain * (factor * scale)));
                    self.is_safe(group, &upstream, (STILL * scale).max(ROUNDING))
                })
            });
            is_kept.then_some(())
        })
    }

    /// Those of the `states` that belong to a slow or unstable mode.
    fn winding(&self, a: &Mat, ancestors: &[BTreeSet<usize>], states: &[usize]) -> Option<Vec<usize>> {
        let coupled =
            |k: &usize| ancestors[*k].iter().copied().filter(|j| ancestors[*j].contains(k)).collect();
        let mut winding = Vec::new();
        for members in states.iter().map(coupled).collect::<BTreeSet<Vec<_>>>() {
            let (growth, size) = self.growth(&square(a, &members))?;
            if -growth <= (SLOW * self.slowest * self.time.dt().unwrap_or(1.0)).max(STILL * size) {
                winding.extend(members);
            }
        }
        Some(winding)
    }

    /// How fast the states grow, in a sample or a unit of time, if `a` gives their changes; and its largest eigenvalue.
    fn growth(&self, a: &Mat) -> Option<(f64, f64)> {
        let roots = eigenvalues(a).ok()?;
        let rate = |root: &C64| match self.time {
            Time::Continuous => root.re,
            _ => 0.5 * (2.0 * root.re + root.norm_sqr()).max(-1.0).ln_1p(),
        };
        Some((roots.iter().map(rate).fold(f64::NEG_INFINITY, f64::max), largest(&roots)))
    }

    fn kalman_gain(&self, StateSpace { a, b, c, d, .. }: &StateSpace, noise: Noise) -> Option<Mat> {
        // A PI's zero may be far faster than the loop's slowest pole.
        let zero = if d.norm() > 0.0 { (c * b).norm() / d.norm() } else { 0.0 };
        let pace = self.growth(a)?.1.max(self.slowest).max(zero);
        let step = if self.time.is_discrete() || pace == 0.0 { 1.0 } else { FINE_STEP / pace };
        let (mut b, mut d) = (b * step, d.clone());
        // Each input counts alike, whatever its unit.
        for j in 0..b.ncols() {
            let effect = d.column(j).norm() + (c * b.column(j)).norm();
            if effect > 0.0 {
                b.column_mut(j).unscale_mut(effect);
                d.column_mut(j).unscale_mut(effect);
            }
        }
        if let Noise::Independent = noise {
            let own = Mat::from_fn(d.nrows(), d.nrows(), |i, j| if i == j { d.row(i).norm() } else { 0.0 });
            (b, d) = (blocks(&[&[&b, &Mat::zeros(b.nrows(), d.nrows())]]), blocks(&[&[&(d * 0.0), &own]]));
        }
        // A slight leak lets it pass over integrators that the limited signals do not show.
        let gain = [0.0, STILL].into_iter().find_map(|leak| {
            let a = Mat::identity(a.nrows(), a.nrows()) * (1.0 - leak) + a * step;
            let time = Time::Discrete { dt: 1.0 };
            observer_gain(&StateSpace { a, b: b.clone(), c: c.clone(), d: d.clone(), time })
        });
        gain.map(|gain| gain / step)
    }

    fn set(&mut self, group: &[usize], states: &[usize], gain: &Mat) {
        for (j, limit) in group.iter().enumerate() {
            self.gains.column_mut(*limit).fill(0.0);
            let own = states.iter().enumerate().filter(|(_, state)| **state < self.own_states);
            own.for_each(|(i, state)| self.gains[(*state, *limit)] = gain[(i, j)]);
        }
    }

    /// Whether nothing `upstream` grows while the group is clipped, and no other set of active limits is the worse
    /// for the gains.
    fn is_safe(&self, group: &[usize], upstream: &[usize], tolerance: f64) -> bool {
        let holds = |cut: &StateSpace, active: &[usize]| {
            let StateSpace { a, c, .. } = saturated(cut, active)?;
            let tracked = &a - self.gains.select_columns(active) * c;
            let ((growth, size), allowed) = match active == group {
                true => (self.growth(&square(&tracked, upstream))?, 0.0),
                false => (self.growth(&tracked)?, self.growth(&a)?.0.max(0.0)),
            };
            Some(growth <= allowed + tolerance * size)
        };
        let sets = self.active_sets(group);
        self.cuts.iter().all(|cut| sets.iter().all(|active| holds(cut, active) == Some(true)))
    }

    /// The sets of settled limits that have one of this group.
    fn active_sets(&self, group: &[usize]) -> Vec<Vec<usize>> {
        let count = self.settled.len();
        if count > MOST_COMBINED {
            return group
                .iter()
                .map(|limit| vec![*limit])
                .chain([group.into(), self.settled.clone()])
                .collect();
        }
        let chosen =
            |bits: usize| (0..count).filter(|k| bits >> k & 1 == 1).map(|k| self.settled[k]).collect();
        (1..1 << count).map(chosen).filter(|set: &Vec<_>| set.iter().any(|own| group.contains(own))).collect()
    }
}
