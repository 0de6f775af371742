//! Tuning against the worst case: tune on a few scenarios, search for worse points, add them, and go on from there.

use super::conclusion::Conclusion;
use super::cube::Cube;
use super::dk;
use super::survey::Finding;
use super::terrain::Aim;
use crate::diagram::{Scenario, Tuned, Value};
use crate::eigopt::Status;
use crate::formulation::{Form, Role};
use crate::synthesis::design::Design;
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::found::Work;
use crate::synthesis::goals::{Goal, Measure};
use crate::synthesis::settings::Settings;
use crate::synthesis::tuning::{self, Searched};
use crate::synthesis::watch::Watch;
use crate::{Error, Result};

const MOST_ROUNDS: usize = 40;
/// The most corners among the first scenarios, and the steps between them if there is only one range.
const FIRST_CORNERS: usize = 6;
const FIRST_STEPS: usize = 4;
/// The most scenarios that one round adds for one goal.
const ADDED: usize = 3;
/// A point is worse if it raises the objective by this share.
const WORSE: f64 = 5e-4;
/// A worst point that moves with the design is caught only slowly. So a limit that is missed by less than this share is
/// tightened by a multiple of the miss.
const NEAR_MISS: f64 = 5e-4;
const TIGHTENING: f64 = 2.0;
/// The search from many starts is repeated, so many times at most, once new scenarios have cost this share of the value.
const MOST_WIDE_SEARCHES: usize = 3;
const COSTLY: f64 = 0.1;
/// A limit on a gain is tightened by this share from the start, so that a proof, which needs room, can cover it.
const PROOF_ROOM: f64 = 3e-4;
/// Beside a start from D-K iteration, random ones are tried for a block of no more than so many states.
const FEW_STATES: usize = 4;
/// The limit on the uncertain blocks' μ, where it must be required to keep the loop stable.
const BLOCKS_LIMIT: f64 = 0.995;

struct Exchange<'a> {
    job: &'a DiagramJob,
    /// The job with its limits tightened, and perhaps with a last goal on the uncertain blocks.
    working: DiagramJob,
    /// Each scenario, and the only goal that counts there, if not all do.
    scenarios: Vec<(Scenario, Option<usize>)>,
    settings: &'a Settings,
    /// The starts of a wide search.
    starts: Option<usize>,
    watch: &'a Watch<'a>,
    work: Work,
    best: Option<(Conclusion<'a>, Searched)>,
}

pub(in crate::synthesis) fn tune(job: &DiagramJob, settings: &Settings, watch: &Watch<'_>) -> Result<Design> {
    let (scenarios, work) = (first_scenarios(job)?, Work::default());
    let mut own = Exchange {
        job,
        working: with_room_for_proofs(job),
        scenarios,
        settings,
        starts: settings.starts,
        watch,
        work,
        best: None,
    };
    let start = own.first_start()?;
    let first = own.searched(start.as_ref(), true)?;
    if first.tuned.is_err() {
        return Ok(first
            .finish(job.blank().none_found(first.tuned.clone().err().unwrap_or_default()), watch.stopped()));
    }
    let (mut promised, mut next) = (first.rank, Some(first));
    for _ in 1..MOST_WIDE_SEARCHES {
        own.settle(next.take())?;
        let Some((best, _)) = own.best.as_ref().filter(|_| watch.stopped().is_none()) else { break };
        if !is_worse(best.design.rank(), promised, COSTLY) {
            break;
        }
        let (reached, wide) = (best.design.rank(), own.searched(Some(&best.tuned.clone()), true)?);
        promised = wide.rank;
        next = Some(wide).filter(|wide| is_worse(reached, wide.rank, COSTLY / 10.0));
    }
    own.settle(next)?;
    own.conclude()
}

fn with_room_for_proofs(job: &DiagramJob) -> DiagramJob {
    let mut job = job.clone();
    for goal in job.goals.iter_mut().filter(|goal| goal.measure.metric().gain_kind().is_some()) {
        for (is_raised, limit) in goal.role.sides() {
            tighten(&mut goal.role, is_raised, PROOF_ROOM * limit.unwrap_or(0.0));
        }
    }
    job
}

/// Whether a miss or an objective is worse than another by this share.
fn is_worse(own: (f64, f64), other: (f64, f64), share: f64) -> bool {
    own.0 > other.0 * (1.0 + share) || own.0 >= other.0 && own.1 > other.1 + share * other.1.abs()
}

/// Some corners, and each breakpoint of a table, at which every goal counts.
fn first_scenarios(job: &DiagramJob) -> Result<Vec<(Scenario, Option<usize>)>> {
    let (diagram, cube) = (&job.diagram, Cube::new(&job.diagram));
    let points = match cube.dimension() {
        1 => cube.along(0, FIRST_STEPS).into_iter().map(|share| vec![share]).collect(),
        _ => cube.corners(FIRST_CORNERS),
    };
    let (mut all, nominal) =
        (Vec::from_iter(points.iter().map(|point| cube.values(point))), diagram.nominal_scenario(0));
    for (axis, (name, range)) in diagram.ranges.iter().enumerate() {
        let knots = diagram.knots(name, *range);
        let is_missing = |knot: &&f64| knots.len() > 2 && all.iter().all(|values| values[axis] != **knot);
        all.extend(Vec::from_iter(
            knots.iter().filter(is_missing).map(|knot| nominal.with(axis, *knot).values),
        ));
    }
    all.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    all.dedup();
    all.retain(|values| *values != nominal.values);
    let of_plant = |plant| all.iter().map(move |values| (Scenario { plant, values: values.clone() }, None));
    Ok((0..diagram.listed_points()?.len()).flat_map(of_plant).collect())
}

impl<'a> Exchange<'a> {
    fn known(&self) -> Vec<Scenario> {
        self.scenarios.iter().map(|own| own.0.clone()).collect()
    }

    /// The user's start, or else that of D-K iteration. A block of full order gets its number of states.
    fn first_start(&mut self) -> Result<Option<Tuned>> {
        let given = self.settings.tuned_start.clone();
        let found = if given.is_none() { dk::start(&self.job.at_scenarios(&[])?, self.watch)? } else { None };
        let states = |start: &Tuned| {
            start
                .iter()
                .find_map(|own| if let Value::Block(block) = own.1 { Some(block.order()) } else { None })
        };
        if found.as_ref().and_then(states).is_some_and(|states| states > FEW_STATES) {
            self.starts = self.starts.or(Some(1));
        }
        let (start, blocks) = (given.or(found), self.working.diagram.tune.iter_mut());
        for structure in
            blocks.filter_map(|own| own.1.structure.as_mut()).filter(|own| own.form == Form::Full)
        {
            let problem = "D-K iteration found no controller; it needs a goal `mu` or `hinf`, a block that is mentioned once, and \
                           weights that leave the map proper; or give a number of states";
            structure.form =
                Form::Order(start.as_ref().and_then(states).ok_or(Error::invalid("full order", problem))?);
        }
        Ok(start)
    }

    /// Tunes on the scenarios, from many starts or only from this one.
    fn searched(&mut self, start: Option<&Tuned>, is_wide: bool) -> Result<Searched> {
        let counts = |row: usize, k: usize| self.scenarios[k].1.is_none_or(|only| only == row);
        let job = self.working.at_some_scenarios(&self.known(), counts)?;
        let starts = if is_wide { self.starts } else { Some(1) };
        let found = tuning::tune(
            &job,
            &Settings { starts, tuned_start: start.cloned(), ..self.settings.clone() },
            self.watch,
        )?;
        self.work += found.found.work;
        Ok(found)
    }

    /// Adds scenarios and tunes again, until no point is worse than those that were tuned on.
    fn settle(&mut self, mut next: Option<Searched>) -> Result<()> {
        for round in 1..=MOST_ROUNDS {
            let Some((tuned, mut searched)) =
                next.take().and_then(|own| Some((own.tuned.clone().ok()?, own)))
            else {
                break;
            };
            let conclusion = Conclusion::new(self.job, &tuned, &self.known())?;
            let is_settled = !self.take_in(&conclusion, &searched);
            if !is_settled {
                searched.found.status = Status::Limit;
            }
            self.offer(conclusion, searched);
            if is_settled || round == MOST_ROUNDS || self.watch.stopped().is_some() {
                break;
            }
            next = Some(self.searched(Some(&tuned), false)?);
        }
        Ok(())
    }

    /// Keeps the better of this and the best so far. One that has settled wins a near tie.
    fn offer(&mut self, conclusion: Conclusion<'a>, searched: Searched) {
        let share = if searched.found.status == Status::Limit { 0.0 } else { WORSE };
        if self
            .best
            .as_ref()
            .is_none_or(|(best, _)| !is_worse(conclusion.design.rank(), best.design.rank(), share))
        {
            self.best = Some((conclusion, searched));
            self.keep("a proof or the margins");
        }
    }

    fn design(&self) -> Design {
        let Some((best, searched)) = &self.best else { return self.job.blank() };
        let design = searched.finish(best.design.clone(), self.watch.stopped());
        Design { iterations: self.work.iterations, evaluations: self.work.evaluations, ..design }
    }

    fn keep(&self, missing: &str) -> bool {
        self.watch.keep(missing, || self.design())
    }

    /// Takes in the points that are worse than what the search saw, and says whether there were any.
    fn take_in(&mut self, conclusion: &Conclusion<'_>, searched: &Searched) -> bool {
        let mut added = Vec::<Aim>::new();
        for finding in &conclusion.survey.0 {
            let count = added.iter().filter(|aim| **aim == finding.aim).count();
            if count < ADDED && self.take_in_one(finding, searched, count == 0) {
                added.push(finding.aim);
            }
        }
        !added.is_empty()
    }

    fn take_in_one(
        &mut self,
        Finding { aim, scenario, height }: &Finding,
        searched: &Searched,
        is_worst: bool,
    ) -> bool {
        let (row, is_raised) = match *aim {
            Aim::Goal { row, is_raised } => (row, is_raised),
            Aim::Blocks if *height >= 1.0 && self.working.goals.len() == self.job.goals.len() => {
                self.working.goals.push(
                    Goal::at_most(Measure::of_blocks(), BLOCKS_LIMIT).named("μ of the uncertain blocks"),
                );
                self.add(scenario, Some(self.job.goals.len()));
                return true;
            }
            Aim::Blocks => return *height >= 1.0 && self.add(scenario, Some(self.job.goals.len())),
            _ => return *height > 0.0 && self.add(scenario, None),
        };
        let (goal, sign) = (&self.job.goals[row], if is_raised { -1.0 } else { 1.0 });
        let is_above = |level: f64| *height > level + WORSE * level.abs();
        let Some(limit) =
            goal.role.sides().into_iter().find(|side| side.0 == is_raised).and_then(|side| side.1)
        else {
            return is_above(searched.rank.1 * goal.scale) && self.add(scenario, Some(row));
        };
        let (miss, seen) = (height - sign * limit, sign * searched.values[row]);
        if miss <= 0.0 || seen > sign * limit && !is_above(seen) {
            return false;
        }
        let is_near = is_worst && miss <= NEAR_MISS * if limit == 0.0 { 1.0 } else { limit.abs() };
        if is_near {
            tighten(&mut self.working.goals[row].role, is_raised, TIGHTENING * miss);
        }
        self.add(scenario, Some(row)) || is_near
    }

    /// Says whether it is new.
    fn add(&mut self, scenario: &Scenario, goal: Option<usize>) -> bool {
        let is_listed = *scenario == self.job.diagram.nominal_scenario(scenario.plant);
        let is_known =
            self.scenarios.iter().any(|own| own.0 == *scenario && (own.1.is_none() || own.1 == goal));
        self.scenarios.extend((!(is_listed || is_known)).then(|| (scenario.clone(), goal)));
        !(is_listed || is_known)
    }

    /// Proves the best design. If that shows a point that the search had missed, the tuning goes on.
    fn conclude(mut self) -> Result<Design> {
        for is_last in [false, false, true] {
            let Some((mut best, searched)) = self.best.take() else { break };
            let before = best.design.rank();
            best.prove(&|| self.watch.is_too_late_to_prove())?;
            let goes_on = !is_last
                && self.watch.stopped().is_none()
                && best.design.rank() != before
                && self.take_in(&best, &searched);
            let tuned = best.tuned.clone();
            self.best = Some((best, searched));
            if !goes_on {
                break;
            }
            let next = self.searched(Some(&tuned), false)?;
            self.settle(Some(next))?;
        }
        if self.keep("the margins") {
            self.best.iter_mut().try_for_each(|(best, _)| best.add_margins())?;
        }
        Ok(self.design())
    }
}

/// Moves one limit of a requirement inwards, unless that would leave a figure no room above zero.
fn tighten(role: &mut Role, is_raised: bool, by: f64) {
    let (low, high) = role.limits();
    let (low, high) = (
        low.map(|low| low + by * f64::from(is_raised)),
        high.map(|high| high - by * f64::from(!is_raised && high != 0.0)),
    );
    *role = Role::limited(low, high).unwrap_or(*role);
}
