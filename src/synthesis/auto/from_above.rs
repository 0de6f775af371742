//! The start that comes from above: a Riccati controller, reduced to the order that is searched.
//!
//! It is put in modal form and descends with a tridiagonal Ak first. That keeps 3k of its k² entries, and loses no
//! controller, since every real matrix is similar to a tridiagonal one.

use super::starts::Start;
use crate::Result;
use crate::formulation::Variable;
use crate::linalg::Vector;
use crate::lti::{Controller, StateSpace};
use crate::synthesis::bounds;
use crate::synthesis::design::Design;
use crate::synthesis::riccati::Riccati;
use crate::synthesis::task::Task;
use crate::synthesis::truncations::{Truncations, parts};

/// With more states, or more norms, the Riccati equations would take longer than the search.
const MOST_STATES_FOR_START: usize = 120;
const MOST_NORMS: usize = 8;
/// The shares above the optimum of the controllers that are reduced. The gentler one often reduces better.
const SLACKS: [f64; 2] = [1e-3, 0.05];
/// A mode that hardly acts still has parameters of this share of the usual size.
const WEAKEST: f64 = 1e-3;

pub(super) struct FromAbove {
    parents: Vec<Truncations>,
    /// No controller of this structure, at any order, has a lower objective.
    pub floor: Option<f64>,
    pub lower_bound: Option<f64>,
}

impl FromAbove {
    /// `None` if the task has no norm, no states or a pattern, or if the equations give nothing.
    pub fn new(task: &Task<'_>) -> Result<Option<Self>> {
        let (problem, structure) = (&*task.problem, &task.parameters.tunables.structure);
        let is_small = problem.scenarios.iter().all(|plant| plant.order() <= MOST_STATES_FOR_START);
        if !(structure.is_free() && structure.general_order() > 0 && is_small) {
            return Ok(None);
        }
        let mut norms = problem.leading_norms().unwrap_or_default();
        norms.truncate(MOST_NORMS);
        let Ok(mut riccati) = Riccati::new(problem, norms, &task.settings, task.watch)? else {
            return Ok(None);
        };
        let mut parents = Vec::new();
        for slack in SLACKS {
            let controller =
                riccati.solve(problem, slack).ok().flatten().and_then(|solved| solved.design.controller);
            parents.extend(
                controller
                    .and_then(|controller| Truncations::new(problem, &controller, structure.integral).ok()),
            );
        }
        Ok(Some(Self { parents, floor: riccati.floor(), lower_bound: riccati.lower_bound() }))
    }

    /// The best reduced controller for `task`, and the task in whose parameters it stands.
    pub fn start<'a>(&self, task: &Task<'a>) -> Result<Option<(Task<'a>, Start)>> {
        let tunables = &task.parameters.tunables;
        let reduced =
            self.parents.iter().filter_map(|own| own.best(&task.problem, tunables.structure.general_order()));
        let Some(controller) = reduced.min_by(Design::compare).and_then(|design| design.controller) else {
            return Ok(None);
        };
        let (tunables, controller, modes) = match Modes::new(task, &controller) {
            Some((controller, modes)) => (tunables.tridiagonal()?.into(), controller, modes),
            None => (tunables.clone(), controller, Modes::default()),
        };
        let mut task = task.changed(tunables.clone(), task.parameters.bound)?;
        let Some(mut x) = task.parameters.read(&controller, task.scales.middle().frequency) else {
            return Ok(None);
        };
        if let Some(lifted) =
            bounds::lifted(task.parameters.bound).filter(|_| !task.parameters.bounds.contains(&x))
        {
            task = task.changed(tunables, lifted)?;
        }
        task.parameters.bounds.clamp(&mut x);
        let sizes = modes.sizes(&task);
        Ok(Some((task, Start { x, sizes, push: 0 })))
    }
}

/// For each state of a modal form: its pole's distance from the origin, and the size of its row of Bk and of its
/// column of Ck. Each is a multiple of the usual one.
#[derive(Default)]
struct Modes(Vec<(f64, f64)>);

impl Modes {
    /// With the controller in modal form, whose modes are driven as strongly as they drive.
    fn new(task: &Task<'_>, controller: &Controller) -> Option<(Controller, Self)> {
        let (general, integrators) = parts(controller, task.parameters.tunables.structure.integral).ok()?;
        let (system, usual) = (&general, task.scales.middle());
        let (mut modal, rate) = (system.modal_form()?, usual.rate(system.time));
        let StateSpace { a, b, c, time, .. } = &mut modal;
        let (outputs, inputs) = (Vector::from(usual.outputs.clone()), Vector::from(usual.inputs.clone()));
        let mut modes = Vec::new();
        while modes.len() < a.nrows() {
            let at = modes.len();
            let states = at..at + 1 + usize::from(at + 1 < a.nrows() && a[(at, at + 1)] != 0.0);
            let driven: f64 =
                states.clone().map(|k| b.row(k).transpose().component_div(&outputs).norm()).sum();
            let driving: f64 = states.clone().map(|k| c.column(k).component_div(&inputs).norm()).sum();
            let tilt = Some((driving / driven).sqrt()).filter(|tilt| tilt.is_normal()).unwrap_or(1.0);
            let distance = (a[(at, at)] - time.boundary()).hypot(a.row(at).iter().skip(at + 1).sum());
            for k in states {
                b.row_mut(k).scale_mut(tilt);
                c.column_mut(k).unscale_mut(tilt);
                modes.push(((distance / rate).max(WEAKEST), (driven * driving / rate).sqrt().max(WEAKEST)));
            }
        }
        Some((Controller::new(modal.parallel(&integrators).ok()?, controller.feedback()), Self(modes)))
    }

    fn sizes(&self, task: &Task<'_>) -> Vec<f64> {
        let mode = |state: usize| self.0.get(state).copied().unwrap_or((1.0, 1.0));
        let share = |variable: &Variable| match *variable {
            Variable::A(i, j) => (mode(i).0 * mode(j).0).sqrt(),
            Variable::B(state, _) | Variable::C(_, state) => mode(state).1,
            Variable::Named(..) => 1.0,
        };
        task.parameters.free.iter().zip(task.sizes()).map(|(variable, size)| share(variable) * size).collect()
    }
}
