//! What the search sees of a diagram: its closed views at each operating point, with Padé models of one order.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::criterion::{Aim, Criterion};
use crate::Result;
use crate::diagram::{Effort, MovingView, Netlist, Numbers, Template, Variable, View, Window};
use crate::lti::Time;
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::goals::{Goal, Quantity};

/// The order of the Padé models in the race, which also sees only some of the points of a measured plant.
pub(super) const RACE_PADE: usize = 3;

pub(super) struct Point {
    pub netlist: Netlist,
    /// The whole loop, each goal's own loop, and each block that must be stable by itself. All must be stable.
    pub templates: Vec<Arc<Template>>,
    /// For each goal that counts here: its number, its loop, and where its map lies in that.
    pub places: Vec<(usize, usize, Window)>,
}

impl Point {
    fn new(mut netlist: Netlist, goals: &[Goal], index: usize, pade: usize) -> Result<Self> {
        let (mut views, mut places) = (vec![View::whole()], Vec::new());
        for (number, goal) in goals.iter().enumerate().filter(|(_, goal)| goal.applies_to(index)) {
            let own = goal.measure.metric().view(&netlist)?;
            // Goals on the whole loop share its poles and its exponentials.
            if !own.open.is_empty() || own.less.is_some() {
                views.push(View { from: Vec::new(), to: Vec::new(), ..own.clone() });
                places.push((
                    number,
                    views.len() - 1,
                    views.last_mut().map(|view| view.include(&own)).unwrap_or_default(),
                ));
            } else {
                places.push((number, 0, views[0].include(&own)));
            }
        }
        let for_race = |template: Template| if pade == RACE_PADE { template.thinned() } else { template };
        let templates = views.iter().map(|view| Template::new(&mut netlist, view, pade).map(for_race));
        let mut templates = templates.collect::<Result<Vec<_>>>()?;
        templates.extend(netlist.stable_parts.iter().map(|(part, time)| Template::of_states(part, *time)));
        Ok(Self { netlist, templates: templates.into_iter().map(Arc::new).collect(), places })
    }

    /// Its numbers and its views where the variables have these values; `None` where a coefficient is not finite.
    pub fn at(&self, values: &[f64], tolerance: f64) -> Option<(Numbers, Vec<MovingView>)> {
        let numbers = self.netlist.tape.run(values);
        let views = self.templates.iter().map(|template| MovingView::new(template, &numbers, tolerance));
        views.collect::<Option<_>>().map(|views| (numbers, views))
    }
}

pub(super) struct StandIn<'a> {
    pub job: &'a DiagramJob,
    pub points: Vec<Point>,
    pub pade: usize,
    /// A usual frequency of the loop.
    pub frequency: f64,
    /// The [`Effort`] of its evaluations so far. Whole numbers add up to the same in any order.
    effort: AtomicU64,
}

/// What stand-ins are made from.
pub(super) struct Source<'a> {
    pub job: &'a DiagramJob,
    pub netlists: &'a [Netlist],
    /// The values of the variables at which the structure of each view is settled.
    pub usual: Vec<f64>,
    pub frequency: f64,
}

impl<'a> Source<'a> {
    pub fn stand_in(&self, pade: usize) -> Result<StandIn<'a>> {
        let point = |(index, netlist): (usize, &Netlist)| {
            let mut netlist = netlist.clone();
            netlist.tape.resample(&self.usual);
            Point::new(netlist, &self.job.goals, index, pade)
        };
        let points = self.netlists.iter().enumerate().map(point).collect::<Result<_>>()?;
        Ok(StandIn { job: self.job, points, pade, frequency: self.frequency, effort: AtomicU64::new(0) })
    }
}

impl StandIn<'_> {
    /// Counts one evaluation that closed these views.
    pub fn charge(&self, points: &[(Numbers, Vec<MovingView>)]) {
        let goals: usize = self.points.iter().take(points.len()).map(|point| point.places.len()).sum();
        let views: f64 = points.iter().flat_map(|point| &point.1).map(|view| view.effort).sum();
        self.effort.fetch_add((Effort::GOAL * goals as f64 + views) as u64, Ordering::Relaxed);
    }

    pub fn effort(&self) -> u64 {
        self.effort.load(Ordering::Relaxed)
    }

    pub fn variables(&self) -> &[Variable] {
        &self.points[0].netlist.variables
    }

    pub fn time(&self) -> Time {
        self.job.diagram.time()
    }

    pub fn has_delays(&self) -> bool {
        self.points
            .iter()
            .any(|point| !(point.netlist.network.delays.is_empty() || point.netlist.is_measured()))
    }

    pub fn is_measured(&self) -> bool {
        self.points.iter().any(|point| point.netlist.is_measured())
    }

    /// A usual distance of a pole from the stability boundary.
    pub fn pole_unit(&self) -> f64 {
        self.time().boundary() - self.time().growth_at_decay(self.frequency)
    }

    /// The goals whose deadlines are variables, which follow the diagram's own.
    pub fn deadlines(&self) -> impl Iterator<Item = usize> {
        let is_free = |goal: &Goal| goal.role.is_objective() && goal.measure.metric().has_deadline();
        self.job.goals.iter().enumerate().filter(move |(_, goal)| is_free(goal)).map(|(number, _)| number)
    }

    /// One for each goal and point, or two if it has two limits. The objectives come first.
    pub fn criteria(&self) -> Result<Vec<Criterion>> {
        let mut criteria = Vec::new();
        for (index, point) in self.points.iter().enumerate() {
            for (number, view, window) in &point.places {
                let goal = &self.job.goals[*number];
                for (is_raised, limit) in goal.role.sides() {
                    let function =
                        goal.measure.metric().map_function(&point.netlist, window.clone(), is_raised)?;
                    let mut criterion =
                        Criterion::new(*number, (index, *view), function, Aim::Linear { unit: 1.0 });
                    criterion.aim = self.aim(&mut criterion, limit);
                    criteria.push(criterion);
                }
            }
        }
        criteria.sort_by_key(|criterion| !self.job.goals[criterion.goal].role.is_objective());
        Ok(criteria)
    }

    fn aim(&self, Criterion { goal: number, function, .. }: &mut Criterion, limit: Option<f64>) -> Aim {
        let goal = &self.job.goals[*number];
        let unit = if goal.measure.quantity() == Quantity::Growth { self.pole_unit() } else { 1.0 };
        match (limit, function.deadline()) {
            (Some(limit), Some(deadline)) => {
                *deadline = self.time().last_sample(limit);
                Aim::AtMost { bound: 1.0, unit }
            }
            (Some(limit), None) => {
                let bound = function.badness(limit);
                Aim::AtMost { bound, unit: if bound == 0.0 { unit } else { bound.abs() } }
            }
            (None, Some(_)) => {
                let variable =
                    self.variables().len() + self.deadlines().take_while(|own| own < number).count();
                Aim::Deadline { variable, scale: goal.scale }
            }
            (None, None) if goal.measure.metric().may_be_negative() => Aim::Linear { unit },
            (None, None) => Aim::Logarithm { scale: goal.scale },
        }
    }
}
