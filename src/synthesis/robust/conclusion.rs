//! From tuned values to the design that says what they do over the ranges.

use rayon::prelude::*;

use super::claim::Claim;
use super::margin::{GUIDING_PADE, margin};
use super::prover::{AMPLE, Failure, MODEST};
use super::survey::{Finding, Survey};
use super::terrain::{Aim, Terrain};
use crate::Result;
use crate::certify::ranges::Obstacle;
use crate::diagram::{Scenario, Tuned};
use crate::digits::short;
use crate::synthesis::assessment::Assessment;
use crate::synthesis::closed_loop::Evidence;
use crate::synthesis::design::{Design, Outcome};
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::evidence::TIGHT;
use crate::synthesis::goals::{Measure, Quantity};
use crate::synthesis::robustness::{RangeProof, Robustness};
use crate::synthesis::settings::Depth;

/// The room beside a value that is tried, as shares of it, each with its effort. The first two count as tight.
const ROOM: [(f64, usize); 4] = [(1e-3, MODEST), (9e-3, AMPLE), (0.1, MODEST), (0.5, MODEST)];
/// A limit is tried as the bound if it is at least this share away from the value.
const LEAST_ROOM: f64 = 1e-4;
/// How often a failing proof may send the search back to a point that it missed, and the share that counts as worse.
const MOST_RETURNS: usize = 6;
const WORSE: f64 = 1e-6;
/// μ equals its upper bound for so many blocks (Doyle, 1982).
const EXACT_BLOCKS: usize = 3;

/// Tuned values with the worst points that are known.
pub(in crate::synthesis) struct Conclusion<'a> {
    job: &'a DiagramJob,
    pub(super) tuned: Tuned,
    pub(super) survey: Survey,
    /// Its `plants` are the listed ones and the worst points.
    pub design: Design,
}

impl DiagramJob {
    /// Measures given values against every goal, with certificates and margins. Over ranges and uncertain blocks, it
    /// searches for the worst case of each goal, and proves what it can.
    pub fn score(&self, tuned: &Tuned) -> Result<Design> {
        if !self.diagram.is_uncertain() {
            return self.assessment(tuned, &[])?.complete(Depth::Margins, &|_, _| true);
        }
        let mut own = Conclusion::new(self, tuned, &[])?;
        own.prove(&|| false)?;
        own.add_margins()?;
        Ok(own.design)
    }

    /// The same with only the values, and no proofs or margins. Not part of the API.
    #[doc(hidden)]
    pub fn values(&self, tuned: &Tuned) -> Result<Design> {
        match self.diagram.is_uncertain() {
            true => Ok(Conclusion::new(self, tuned, &[])?.design),
            false => Ok(self.assessment(tuned, &[])?.design()),
        }
    }
}

impl<'a> Conclusion<'a> {
    /// Searches for the worst points. The last of the `known` ones is climbed from in any case.
    pub fn new(job: &'a DiagramJob, tuned: &Tuned, known: &[Scenario]) -> Result<Self> {
        let survey = Survey::new(job, tuned, known)?;
        let mut scenarios = Vec::new();
        for Finding { scenario, .. } in survey.leading() {
            let is_new =
                !scenarios.contains(scenario) && *scenario != job.diagram.nominal_scenario(scenario.plant);
            scenarios.extend(is_new.then(|| scenario.clone()));
        }
        let mut design =
            job.at_scenarios(&scenarios)?.assessment(tuned, &[])?.over_ranges(scenarios).design();
        if let Some(finding) = survey.worst(Aim::Blocks).filter(|_| design.is_stable()) {
            judge_blocks(&mut design, job, tuned, finding)?;
        }
        Ok(Self { job, tuned: tuned.clone(), survey, design })
    }

    fn robustness(&mut self) -> &mut Robustness {
        self.design.robustness.get_or_insert_default()
    }

    /// Adds the proofs that can be had. Where one fails, the search looks again, and this may become another conclusion.
    pub(super) fn prove(&mut self, is_late: &(dyn Fn() -> bool + Sync)) -> Result<()> {
        for _ in 0..MOST_RETURNS {
            let suspects = self.attempt_proofs(is_late)?;
            let again = suspects.into_iter().map(|suspect| {
                Self::new(self.job, &self.tuned, &[self.survey.scenarios(), vec![suspect]].concat())
            });
            let mut again = again.filter(|own| own.as_ref().map_or(true, |own| own.is_worse_than(self)));
            let Some(worse) = again.next().transpose()? else { break };
            *self = worse;
        }
        Ok(())
    }

    fn is_worse_than(&self, other: &Self) -> bool {
        let is_worse = |own: &Finding| {
            other
                .survey
                .worst(own.aim)
                .is_none_or(|other| own.height > other.height + WORSE * other.height.abs())
        };
        self.survey.leading().any(is_worse)
    }

    /// Returns the points at which proofs failed.
    fn attempt_proofs(&mut self, is_late: &(dyn Fn() -> bool + Sync)) -> Result<Vec<Scenario>> {
        if !self.design.is_robustly_stable() {
            return Ok(Vec::new());
        }
        let (job, tuned) = (self.job.at_scenarios(&[])?, self.tuned.clone());
        let mut claim = Claim::stability(&job, &tuned);
        let (stability, mut failure) = claim.prove(&[(claim.edge(), AMPLE)], is_late);
        if stability.is_none() {
            self.design.warnings.push(format!(
                "stability is {}: {}",
                Robustness::SEARCHED,
                reason(failure.as_ref())
            ));
            if matches!(failure, Some(Failure::Obstacle(Obstacle::Delay))) {
                claim.pade = Some(GUIDING_PADE);
                failure = claim.prove(&[(claim.edge(), MODEST)], is_late).1;
            }
            return Ok(Vec::from_iter(failure.and_then(suspect)));
        }
        let attempt = |(row, outcome): (usize, &Outcome)| {
            Claim::of_goal(&job, &tuned, row)
                .filter(|_| outcome.value.is_finite())
                .map(|claim| claim.prove(&bounds(outcome, &self.design), is_late))
        };
        let attempts: Vec<_> = self.design.goals.par_iter().enumerate().map(attempt).collect();
        let (mut proofs, mut suspects) = (Vec::new(), Vec::new());
        for (outcome, attempt) in self.design.goals.iter().zip(attempts) {
            self.design
                .warnings
                .extend(attempt.as_ref().and_then(|own| shortfall(outcome, own, self.design.time)));
            let (proof, failure) = attempt.unwrap_or_default();
            suspects.extend(failure.and_then(suspect).filter(|_| !outcome.goal.nominal));
            proofs.push(proof);
        }
        (self.robustness().stability, self.robustness().bounds) = (stability, proofs);
        if is_proved(&self.design) {
            self.design.evidence = Evidence::Proved;
        }
        Ok(suspects)
    }

    /// Adds the stability margin, and the classical margins at each of the design's plants. A margin under 1 shows an
    /// unstable point that the search had missed, and makes this another conclusion.
    pub fn add_margins(&mut self) -> Result<()> {
        // Beyond the ranges, data would be too coarse to count on before the loop turned unstable.
        let is_sought = self.design.evidence != Evidence::Data;
        let (found, point) =
            is_sought.then(|| margin(self.job, &self.tuned, &self.survey)).transpose()?.flatten().unzip();
        let is_missed =
            found.as_ref().is_some_and(|own| own.factor < 1.0) && self.design.is_robustly_stable();
        if let Some(point) = point.filter(|_| is_missed) {
            *self = Self::new(self.job, &self.tuned, &[point])?;
        }
        let scenarios = self.robustness().scenarios.clone();
        (self.robustness().margin, self.robustness().has_sought_margin) = (found, is_sought);
        let job = self.job.at_scenarios(&scenarios)?;
        let mut assessment = job.assessment(&self.tuned, &[])?;
        assessment.add_margins();
        self.design.plants = assessment.design().plants;
        for column in &assessment.columns {
            let fresh =
                column.unseen(&job.goals)?.into_iter().filter(|own| !self.design.warnings.contains(own));
            self.design.warnings.extend(Vec::from_iter(fresh));
        }
        Ok(())
    }
}

impl Assessment<'_> {
    /// The same, where its plants after the listed ones are these scenarios.
    pub(in crate::synthesis) fn over_ranges(mut self, scenarios: Vec<Scenario>) -> Self {
        let unstable = self.columns.iter().position(|column| !column.trial.summary.stable);
        self.blank.robustness = Some(Robustness { unstable, scenarios, ..Robustness::default() });
        self.blank.tuning.iter_mut().for_each(|tuning| tuning.diagram.scenarios.clear());
        self
    }
}

/// Says what the uncertain blocks can do to stability, from the highest peak of their μ.
fn judge_blocks(
    design: &mut Design,
    job: &DiagramJob,
    tuned: &Tuned,
    Finding { scenario, height, .. }: &Finding,
) -> Result<()> {
    let robustness = design.robustness.get_or_insert_default();
    robustness.mu = Some(*height);
    if *height < 1.0 {
        return Ok(());
    }
    let place = robustness.scenarios.iter().position(|own| own == scenario);
    let plant =
        place.map_or(scenario.plant, |place| design.plants.len() - robustness.scenarios.len() + place);
    let is_exact = job.diagram.uncertain.len() <= EXACT_BLOCKS;
    let is_found =
        is_exact || Terrain::all(job, tuned)?[scenario.plant].lower_bound(&scenario.values)? >= 1.0;
    robustness.unstable = is_found.then_some(plant);
    let (name, mu) = (design.plant_name(plant), short(*height));
    let reason = match is_found {
        true => format!(
            "the uncertain blocks can make the loop with {name} unstable: their μ is {mu}, not under 1"
        ),
        false => format!(
            "the loop with {name} may be unstable under the uncertain blocks: their μ's upper bound is {mu}"
        ),
    };
    design.reason = Some(design.reason.iter().fold(reason, |all, more| format!("{all}; {more}")));
    design.met = false;
    Ok(())
}

impl Terrain {
    /// A lower bound on μ for the uncertain blocks, at the peak of the upper one.
    fn lower_bound(&self, values: &[f64]) -> Result<f64> {
        let (measure, instance) = (Measure::of_blocks(), self.instance(values)?);
        let (metric, w) = (measure.metric(), self.reading(&measure, values)?.frequency.unwrap_or(0.0));
        let response = instance.model("", &metric.view(&instance.netlist)?)?.at(w);
        let Some((blocks, m)) = metric.gain(&instance.netlist)?.and_then(|gain| gain.blocks).zip(response)
        else {
            return Ok(0.0);
        };
        let Some(best) = blocks.structure.best_scaling(&m, None, 0.0) else { return Ok(0.0) };
        blocks.structure.lower_bound(&m, best.logs.map(f64::exp).as_slice())
    }
}

/// What a share of an outcome is a share of, with the sign of the direction in which it gets worse.
fn unit(outcome: &Outcome, time: crate::lti::Time) -> f64 {
    let size = (outcome.value - outcome.goal.measure.origin(time)).abs();
    if matches!(outcome.goal.measure.quantity(), Quantity::Margin(_)) { -size } else { size }
}

/// The bounds to try, with their efforts. One that would prove a requirement comes before any that would not.
fn bounds(outcome: &Outcome, design: &Design) -> Vec<(f64, usize)> {
    let (unit, (low, high)) = (unit(outcome, design.time), outcome.goal.role.limits());
    let mut all: Vec<_> =
        ROOM.iter().map(|(share, effort)| (outcome.value + share * unit, *effort)).collect();
    if let Some((limit, share)) = high.or(low).map(|limit| (limit, (limit - outcome.value) / unit))
        && share >= LEAST_ROOM
    {
        all.insert(ROOM.partition_point(|room| room.0 <= share), (limit, MODEST));
    }
    all
}

fn is_tight(outcome: &Outcome, proof: &RangeProof, time: crate::lti::Time) -> bool {
    (proof.bound - outcome.value).abs() <= TIGHT * unit(outcome, time).abs()
}

/// Whether a design has an objective, and proofs over its ranges hold each part of that to within 1%.
pub(in crate::synthesis) fn is_proved(design: &Design) -> bool {
    let Some(robustness) = design.robustness.as_ref().filter(|own| own.stability.is_some()) else {
        return false;
    };
    let mut objectives =
        design.goals.iter().enumerate().filter(|(_, outcome)| outcome.goal.role.is_objective());
    design.value.is_some()
        && objectives.all(|(row, outcome)| {
            robustness.proof_of(row).is_some_and(|proof| is_tight(outcome, proof, design.time))
        })
}

fn suspect(failure: Failure) -> Option<Scenario> {
    if let Failure::False(scenario) | Failure::Stuck(scenario) = failure { Some(scenario) } else { None }
}

fn reason(failure: Option<&Failure>) -> &'static str {
    match failure {
        Some(Failure::Obstacle(obstacle)) => obstacle.reason(),
        Some(Failure::False(_)) => "the proof failed at a point that the search could not confirm",
        Some(Failure::Stuck(_)) => "the effort or the time for a proof ran out",
        None => "no time was left for a proof",
    }
}

/// The warning for a goal that could have a tight bound, and has none.
fn shortfall(
    outcome: &Outcome,
    (proof, failure): &(Option<RangeProof>, Option<Failure>),
    time: crate::lti::Time,
) -> Option<String> {
    let (name, reason) = (&outcome.goal.name, reason(failure.as_ref()));
    match proof {
        Some(proof) if is_tight(outcome, proof, time) => None,
        Some(proof) => Some(format!(
            "{name} is proved only to {}, against the {} that was found: {reason}",
            short(proof.bound),
            short(outcome.value)
        )),
        None => Some(format!("{name} is {}: {reason}", Robustness::SEARCHED)),
    }
}
