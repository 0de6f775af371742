//! The stability margin: the least factor on the ranges and on the uncertain blocks at which a loop is unstable.
//!
//! The ranges grow until a search finds such a loop. The line to it from the nominal plant is bisected, and the search
//! is repeated just inside that factor. Where it finds no more, a failing proof may still point at one.

use super::claim::Claim;
use super::prover::{Failure, MODEST};
use super::survey::{Explorer, Survey};
use super::terrain::{Aim, Terrain};
use crate::Result;
use crate::diagram::{Range, Scenario, Tuned};
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::robustness::{Robustness, StabilityMargin};

const FACTORS: [f64; 5] = [2.0, 4.0, 10.0, 30.0, Robustness::WIDEST];
/// The shares inside a margin at which the search is repeated, and at which a proof is tried.
const JUST_INSIDE: f64 = 1e-4;
const PROVED_INSIDE: f64 = 5e-3;
const MOST_ROUNDS: usize = 20;
const BISECTIONS: usize = 26;
/// The order of the Padé models on which a proof is tried only for where it fails.
pub(super) const GUIDING_PADE: usize = 4;

/// An unstable loop: the factor on the blocks and on the ranges, and the values of those.
#[derive(Clone)]
struct Loss {
    factor: f64,
    values: Vec<f64>,
}

/// The margin, and the point at which stability is lost.
pub(super) fn margin(
    job: &DiagramJob,
    tuned: &Tuned,
    survey: &Survey,
) -> Result<Option<(StabilityMargin, Scenario)>> {
    let mut least = None::<(StabilityMargin, _)>;
    for terrain in Terrain::all(job, tuned)? {
        let own = survey.0.iter().filter(|own| {
            own.scenario.plant == terrain.plant && matches!(own.aim, Aim::Growth | Aim::Blocks)
        });
        let known = own
            .map(|own| Loss { factor: 1.0, values: own.scenario.values.clone() })
            .find(|loss| terrain.is_lost(loss));
        let widest = least.as_ref().map_or(Robustness::WIDEST, |least| least.0.factor);
        if let Some(Loss { factor, values }) =
            terrain.first_loss(known, widest)?.filter(|loss| loss.factor <= widest)
        {
            let margin = StabilityMargin { factor, at: terrain.parameters(&values) };
            least = Some((margin, Scenario { plant: terrain.plant, values }));
        }
    }
    Ok(least)
}

/// Whether a margin's point lies within its factor of the ranges, and loses stability just beyond it.
pub(in crate::synthesis) fn is_edge(
    job: &DiagramJob,
    tuned: &Tuned,
    margin: &StabilityMargin,
) -> Result<bool> {
    let value = |name: &str| margin.at.iter().find(|own| own.0 == name).map(|own| own.1);
    let Some(values) = job.diagram.ranges.iter().map(|own| value(&own.0)).collect::<Option<Vec<_>>>() else {
        return Ok(false);
    };
    let is_edge = |terrain: &Terrain| {
        let loss = Loss { factor: margin.factor, values: values.clone() };
        let parameters = terrain.parameters(&values);
        parameters.len() == margin.at.len()
            && parameters.iter().all(|own| margin.at.contains(own))
            && terrain.reach(&values) <= margin.factor * (1.0 + JUST_INSIDE)
            && [1.0, 1.0 + JUST_INSIDE]
                .into_iter()
                .any(|share| terrain.is_lost(&terrain.part_of(&loss, share)))
    };
    Ok(Terrain::all(job, tuned)?.iter().any(is_edge))
}

/// The last share of the way from 0 to 1 at which `is_past` was false, and the first at which it was true.
fn bisected(is_past: impl Fn(f64) -> bool) -> (f64, f64) {
    (0..BISECTIONS).fold((0.0, 1.0), |(low, high), _| {
        let middle = 0.5 * (low + high);
        if is_past(middle) { (low, middle) } else { (middle, high) }
    })
}

impl Terrain {
    fn nominal(&self) -> Vec<f64> {
        self.job.diagram.nominal_scenario(self.plant).values
    }

    fn has_blocks(&self) -> bool {
        !self.job.diagram.uncertain.is_empty()
    }

    fn is_lost(&self, Loss { factor, values }: &Loss) -> bool {
        let (aim, limit) = if self.has_blocks() { (Aim::Blocks, factor.recip()) } else { (Aim::Growth, 0.0) };
        self.height(aim, values).is_ok_and(|height| height > limit || height == f64::INFINITY)
    }

    fn first_loss(&self, known: Option<Loss>, widest: f64) -> Result<Option<Loss>> {
        let nominal = Loss { factor: 0.0, values: self.nominal() };
        if self.height(Aim::Growth, &nominal.values)? > 0.0 {
            return Ok(Some(nominal));
        } else if nominal.values.is_empty() {
            return Ok(Some(Loss { factor: self.height(Aim::Blocks, &[])?.recip(), ..nominal }));
        }
        let mut found = known;
        for factor in FACTORS.into_iter().filter(|factor| *factor < widest).chain([widest]) {
            if found.is_none() {
                found = self.loss_within(factor, &[])?;
            }
        }
        let mut least = None;
        for _ in 0..MOST_ROUNDS {
            least = found.map(|loss| self.on_the_way_to(loss)).or(least);
            let factor = least.as_ref().map_or(widest, |loss: &Loss| loss.factor);
            found = match self.loss_within(factor * (1.0 - JUST_INSIDE), &[])? {
                None => self.hidden_loss(factor * (1.0 - PROVED_INSIDE))?,
                found => found,
            };
            if found.is_none() {
                break;
            }
        }
        Ok(least)
    }

    /// The least factor on the ranges that takes in these values.
    fn reach(&self, values: &[f64]) -> f64 {
        let own = |((_, range), value): (&(String, Range), &f64)| {
            (value - range.nominal)
                / (if *value < range.nominal { range.low } else { range.high } - range.nominal)
        };
        self.job.diagram.ranges.iter().zip(values).map(own).fold(0.0, f64::max)
    }

    /// A share of the way from the nominal plant.
    fn part_of(&self, Loss { factor, values }: &Loss, share: f64) -> Loss {
        let values =
            self.nominal().iter().zip(values).map(|(from, to)| to + (1.0 - share) * (from - to)).collect();
        Loss { factor: share * factor, values }
    }

    /// Where stability is lost on the line from the nominal plant.
    fn on_the_way_to(&self, mut loss: Loss) -> Loss {
        if !self.has_blocks() {
            loss.factor = self.reach(&loss.values);
        }
        self.part_of(&loss, bisected(|share| self.is_lost(&self.part_of(&loss, share))).1)
    }

    /// The same with its ranges so many times as wide, but for where no loop is defined, as with a negative delay.
    fn widened(&self, factor: f64) -> Self {
        let (mut wider, nominal) = (self.clone(), self.nominal());
        for (k, (_, range)) in wider.job.diagram.ranges.iter_mut().enumerate() {
            let is_defined = |value: f64| {
                self.instance(&self.job.diagram.nominal_scenario(self.plant).with(k, value).values).is_ok()
            };
            let within = |end: f64| {
                let part = |share: f64| nominal[k] + share * (end - nominal[k]);
                if is_defined(end) { end } else { part(bisected(|share| !is_defined(part(share))).0) }
            };
            let Range { low, high, .. } = range.scaled(factor);
            *range = Range::between(within(low), within(high)).around(nominal[k]);
        }
        wider
    }

    fn loss_within(&self, factor: f64, suspects: &[Scenario]) -> Result<Option<Loss>> {
        let wider = self.widened(factor);
        let mut explorer = Explorer::new(&wider, suspects);
        explorer.is_lenient = true;
        let loss = |scenario: Scenario| {
            Some(Loss { factor, values: scenario.values }).filter(|loss| self.is_lost(loss))
        };
        Ok(match loss(explorer.least_stable()?.scenario) {
            None if self.has_blocks() => loss(explorer.tops_of(&[Aim::Blocks])?.swap_remove(0).scenario),
            found => found,
        })
    }

    /// A loss that the search missed, near where a proof that the poles stay stable fails.
    fn hidden_loss(&self, factor: f64) -> Result<Option<Loss>> {
        let wider = self.widened(factor);
        let mut claim = Claim::of_poles(&wider.job, &self.tuned, self.plant);
        claim.pade = Some(GUIDING_PADE);
        match claim.prove(&[(claim.edge(), MODEST / 4)], &|| false).1 {
            Some(Failure::False(suspect) | Failure::Stuck(suspect)) => self.loss_within(factor, &[suspect]),
            _ => Ok(None),
        }
    }
}
