//! What a design says of its ranges and its uncertain blocks: its proofs are checked, and its searches are repeated.

use super::review::Check;
use super::tolerance::{NEARLY, is_within};
use crate::Result;
use crate::diagram::{Scenario, Tuned};
use crate::digits::short;
use crate::synthesis::closed_loop::Evidence;
use crate::synthesis::design::{Design, Outcome};
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::robust::{Claim, Conclusion, is_edge, is_proved};
use crate::synthesis::robustness::{RangeProof, Robustness};

/// The share to which a search for a worst point or for a margin repeats.
const SEARCH_REPEATS: f64 = 1e-3;

impl DiagramJob {
    /// Why a design's worst points are none of this job's.
    pub(super) fn stray_scenarios(&self, design: &Design) -> Result<Option<Check>> {
        let (ranges, listed) = (&self.diagram.ranges, self.diagram.listed_points()?.len());
        let is_inside = |Scenario { plant, values }: &Scenario| {
            let mut each = ranges.iter().zip(values);
            *plant < listed && values.len() == ranges.len() && each.all(|(own, value)| own.1.contains(*value))
        };
        let breach = match (&design.robustness, self.diagram.is_uncertain()) {
            (None, true) => Some(
                "it was made for a job with no ranges or uncertain blocks; `analyze` measures it on this one",
            ),
            (Some(_), false) => {
                Some("it was made for a job with ranges or uncertain blocks, and this one has none")
            }
            (Some(own), _) if !own.scenarios.iter().all(is_inside) => {
                Some("one of its worst points lies outside them")
            }
            _ => None,
        };
        Ok(breach.map(|breach| Check::new("the design is about the job's ranges", false, breach)))
    }

    /// The checks of its proofs, and of what it says was searched. `measured` gets the verdict of the new search.
    pub(super) fn range_claims(
        &self,
        stored: &Design,
        tuned: &Tuned,
        measured: &mut Design,
    ) -> Result<Vec<Check>> {
        let Some(claimed) = &stored.robustness else { return Ok(Vec::new()) };
        let mut found = Conclusion::new(self, tuned, &claimed.scenarios)?;
        if claimed.has_sought_margin {
            found.add_margins()?;
        }
        let found = found.design;
        measured.met &= found.met;
        let mut checks = vec![stability_claim(claimed, &found)];
        checks.extend(
            measured
                .goals
                .iter()
                .zip(&found.goals)
                .filter(|own| !own.0.goal.nominal)
                .map(|(own, worst)| worst_claim(own, worst, &found)),
        );
        checks.extend(found.robustness.iter().flat_map(|own| figure_claims(claimed, own)));
        if let Some(margin) = &claimed.margin {
            let breach =
                (!is_edge(self, tuned, margin)?).then(|| "that point is stable, or further out".into());
            checks.push(Check::unless("stability is lost at the margin's point", breach));
        }
        checks.extend(self.proof_claims(claimed, tuned)?);
        if stored.evidence == Evidence::Proved {
            let judged = Design { robustness: Some(claimed.clone()), ..measured.clone() };
            let why = "that needs a proof over the ranges, within 1% of each minimized goal";
            checks.push(Check::unless("the value is proved", (!is_proved(&judged)).then(|| why.into())));
        }
        Ok(checks)
    }

    fn proof_claims(&self, claimed: &Robustness, tuned: &Tuned) -> Result<Vec<Check>> {
        let job = self.at_scenarios(&[])?;
        let check = |what: String, claim: Option<Claim<'_>>, proof: &RangeProof| {
            let breach =
                claim.map_or(Some("this goal can have no such proof".into()), |claim| claim.breach(proof));
            let passed = format!(
                "its {} parts cover the ranges, and each passes, with rounding accounted for",
                proof.parts()
            );
            Check::new(what, breach.is_none(), breach.unwrap_or(passed))
        };
        let stability = claimed.stability.iter().map(|proof| {
            check(
                "the proof shows every loop in the ranges stable".into(),
                Some(Claim::stability(&job, tuned)),
                proof,
            )
        });
        let bounds = job.goals.iter().enumerate().filter_map(|(row, goal)| {
            let proof = claimed.proof_of(row)?;
            let claim = Claim::of_goal(&job, tuned, row).filter(|_| claimed.stability.is_some());
            Some(check(
                format!("the proof for {} shows the bound {} over the ranges", goal.name, proof.bound),
                claim,
                proof,
            ))
        });
        Ok(stability.chain(bounds).collect())
    }
}

fn stability_claim(claimed: &Robustness, found: &Design) -> Check {
    let breach = found.reason.clone().filter(|_| !found.is_robustly_stable());
    let breach = breach.or(claimed.unstable.map(|_| "the design says that there is one".into()));
    Check::unless("a new search finds no unstable point in the ranges", breach)
}

fn worst_claim(own: &Outcome, worst: &Outcome, found: &Design) -> Check {
    let size = (own.value - own.goal.measure.origin(found.time)).abs();
    let holds = is_within(worst.value, own.value, SEARCH_REPEATS * size + f64::EPSILON.sqrt())
        && worst.met >= own.met;
    let detail = format!("its worst is {}, at {}", worst.value, found.plant_name(worst.plant));
    Check::new(format!("a new search finds no point where {} is worse", own.goal.name), holds, detail)
}

/// The checks of the uncertain blocks' μ, and of the margin.
fn figure_claims(claimed: &Robustness, found: &Robustness) -> Vec<Check> {
    let written = |figure: Option<f64>| figure.map_or("none".into(), short);
    let check = |what: &str, claimed: Option<f64>, found: Option<f64>, share: f64| {
        let holds = claimed
            .zip(found)
            .map_or(claimed == found, |(claimed, found)| is_within(claimed, found, share * found));
        Check::new(
            format!("{what} is {}", written(claimed)),
            holds,
            format!("a new search finds {}", written(found)),
        )
    };
    let [margin, found_margin] = [claimed, found].map(|own| own.margin.as_ref().map(|margin| margin.factor));
    let mut checks = Vec::from_iter(
        claimed.mu.or(found.mu).map(|_| check("μ of the uncertain blocks", claimed.mu, found.mu, NEARLY)),
    );
    checks.extend(
        claimed
            .has_sought_margin
            .then(|| check("the stability margin", margin, found_margin, SEARCH_REPEATS)),
    );
    checks
}
