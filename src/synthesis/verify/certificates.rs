//! A design's certificates, each tied to its goal, its plant and its bound; and its claim to be proved.

use super::review::{Check, Review};
use crate::certify::{Certificate, Lemma};
use crate::linalg::{self, blocks};
use crate::lti::StateSpace;
use crate::synthesis::closed_loop::Evidence;
use crate::synthesis::column::Column;
use crate::synthesis::design::Proof;
use crate::synthesis::goals::Goal;
use crate::synthesis::proof::{provable, stability, subject};
use crate::synthesis::trial::{Reading, Trial};

/// How far an entry of a stored system may differ from the loop's, as a share of the entries in line with it.
const SAME_ENTRY: f64 = 1e-9;
const ROUNDING: f64 = 64.0 * f64::EPSILON;

impl Review<'_> {
    /// Checks each certificate. Those that pass join the assessment, which then judges the evidence as for `synth`.
    pub(super) fn certificate_claims(&mut self) -> Vec<Check> {
        let mut checks: Vec<_> = self.stability_claims().collect();
        for (row, stored) in self.stored.goals.iter().enumerate() {
            for (plant, proof) in stored.proofs.iter().enumerate() {
                checks.extend(proof.as_ref().map(|proof| self.admit(proof, row, &[plant])));
            }
        }
        if let Some(certificate) = self.stored.certificate.clone() {
            let (row, plants) = (self.objective_row().unwrap_or(0), 0..self.measured.plants.len());
            let worst: Vec<_> =
                plants.filter(|plant| self.has_value(row, *plant, self.measured.goals[row].value)).collect();
            let check = self.admit(&Proof { certificate, system: None }, row, &worst);
            checks.extend(Some(check).filter(|check| !checks.contains(check)));
        }
        self.assessment.has_sought_proofs = true;
        match (self.stored.evidence, self.assessment.design()) {
            // Over ranges, other proofs decide that.
            (Evidence::Proved, _) if self.stored.robustness.is_some() => {}
            (Evidence::Proved, judged) => {
                let why = "that needs a certificate within 1% of each minimized goal, on each true plant";
                let breach = (judged.evidence != Evidence::Proved).then(|| why.into());
                checks.push(Check::unless("the value is proved", breach));
            }
            (Evidence::Measured, judged) if judged.evidence == Evidence::Estimated => {
                checks.push(Check::new("the value is measured", false, "it is only estimated"));
            }
            (Evidence::Measured, judged) if judged.evidence == Evidence::Data => {
                checks.push(Check::new(
                    "the value is measured at every frequency",
                    false,
                    "only at those of the data",
                ));
            }
            _ => {}
        }
        checks
    }

    /// The check of a proof for the goal of this row, which must hold on one of `plants`.
    fn admit(&mut self, proof: &Proof, row: usize, plants: &[usize]) -> Check {
        let mut judged = (0, Some("no plant is the worst".into()));
        for &plant in plants {
            judged = (plant, self.proof_breach(proof, row, plant));
            if judged.1.is_none() {
                break;
            }
        }
        let ((plant, breach), certificate) = (judged, &proof.certificate);
        let (lemma, goal, name) =
            (certificate.lemma.name(), &self.measured.goals[row].goal.name, self.subject_name(plant));
        let claim =
            format!("the {lemma} certificate for {goal} on {name} proves the bound {}", certificate.bound);
        if breach.is_some() {
            return Check::unless(claim, breach);
        }
        // Of two certificates for one goal and one plant, the looser counts.
        let known = &mut self.assessment.columns[plant].proofs[row];
        if known.as_ref().is_none_or(|known| known.certificate.bound < certificate.bound) {
            *known = Some(proof.clone());
        }
        Check::new(claim, true, "P ≻ 0 and its inequalities hold, with rounding accounted for")
    }

    fn proof_breach(
        &self,
        proof @ Proof { certificate, system }: &Proof,
        row: usize,
        plant: usize,
    ) -> Option<String> {
        let goal = &self.measured.goals[row].goal;
        let Some((column, reading)) = self.assessment.reading(row, plant) else {
            return Some("the goal does not apply to such a plant".into());
        };
        let provable = provable(&column.trial, goal);
        if provable.lemma() != Some(certificate.lemma) {
            return Some("its lemma is not the one for this goal".into());
        }
        if !provable.bounds_value() && certificate.bound > self.measured.time.boundary() {
            return Some("it must prove stability, and its bound does not".into());
        }
        if column.proofs[row]
            .as_ref()
            .is_some_and(|known| known.certificate == *certificate && system.is_none())
        {
            return None;
        }
        inequality_breach(proof, &column.trial, goal, reading)
    }

    /// The checks of the certificates that say only that a loop is stable.
    fn stability_claims(&self) -> impl Iterator<Item = Check> {
        let pairs = self.stored.plants.iter().zip(&self.assessment.columns).enumerate();
        pairs.filter_map(|(plant, (stored, Column { trial, .. }))| {
            let (proof, (goal, reading)) = (stored.stability.as_ref()?, stability(trial));
            let breach = match proof.certificate {
                Certificate { lemma: Lemma::Lyapunov, bound, .. }
                    if bound <= self.measured.time.boundary() =>
                {
                    inequality_breach(proof, trial, &goal, &reading)
                }
                _ => Some("it must prove stability, and its lemma or its bound does not".into()),
            };
            Some(Check::unless(
                format!("the certificate proves the loop with {} stable", self.subject_name(plant)),
                breach,
            ))
        })
    }

    fn subject_name(&self, plant: usize) -> String {
        let is_modelled = self.measured.plants.get(plant).is_some_and(|plant| plant.pade.is_some());
        format!("{}{}", if is_modelled { "the Padé model of " } else { "" }, self.measured.plant_name(plant))
    }
}

fn inequality_breach(
    Proof { certificate, system }: &Proof,
    trial: &Trial<'_>,
    goal: &Goal,
    reading: &Reading,
) -> Option<String> {
    let breach = |holds: bool| (!holds).then(|| "its inequalities do not hold".into());
    if let Some(survey) = trial.survey.as_ref().filter(|_| system.is_none()) {
        return breach(survey.is_proved_by(&certificate.p, certificate.bound));
    }
    match subject(trial, goal, reading) {
        None => Some("the loop is unstable, too large or too ill-conditioned for the check".into()),
        Some((own, _)) if system.as_ref().is_some_and(|system| !is_same_system(system, own)) => {
            Some("the system that it is about is not this loop".into())
        }
        Some((_, exact)) => breach(exact.is_proved_by(certificate)),
    }
}

/// Whether the two have the same matrices up to rounding, however stiff they are and whatever their states' units.
fn is_same_system(stored: &StateSpace, own: &StateSpace) -> bool {
    if (stored.order(), stored.d().shape()) != (own.order(), own.d().shape()) {
        return false;
    }
    let scale = own.balanced().1;
    let [stored, own] = [stored, own].map(|system| {
        let StateSpace { mut a, mut b, mut c, d, .. } = system.clone();
        linalg::apply_scales(&mut a, &mut b, &mut c, &scale);
        blocks(&[&[&a, &b], &[&c, &d]])
    });
    (0..own.len()).all(|k| {
        let [row, column] = [own.row(k % own.nrows()).amax(), own.column(k / own.nrows()).amax()];
        // A line that is zero but for rounding has no size of its own.
        (stored[k] - own[k]).abs() <= SAME_ENTRY * row.min(column) + ROUNDING * row.max(column)
    })
}
