//! What is proved of a design, what is only measured, and what nothing is claimed about.

use super::Report;
use super::design::is_estimated;
use super::loops::stability_basis;
use super::numbers::{bound, digits};
use crate::lti::{Band, Stability};
use crate::synthesis::{Certificate, ClosedLoop, Design, Lemma, Measure, Outcome, PlantOutcome, Proof};

/// A parameter with more values than this is given by its ends.
const MOST_VALUES: usize = 12;

impl Report {
    pub(super) fn evidence(&mut self, design: &Design) {
        let pade = design.plants.iter().filter_map(|plant| plant.pade).max();
        let is_inner = has_inner_delay(design);
        self.heading(if pade.is_some() && !is_inner {
            "What is proved, for the Padé model"
        } else {
            "What is proved"
        });
        let facts = proved(design);
        let has_certificate = !facts.is_empty();
        let is_proved = |own: &PlantOutcome| own.closed_loop.stability == Some(Stability::Proved);
        if !(has_certificate || design.plants.iter().any(is_proved)) {
            self.fact("proved", "nothing: the design has no certificate");
        }
        facts.into_iter().for_each(|fact| self.fact("proved", fact));
        self.large_loops(design);
        if !is_estimated(design) {
            self.measured(design);
        }
        self.delays(design, true);
        let has_band =
            |outcome: &Outcome| matches!(outcome.goal.measure, Measure::Hinf(_, band) if band != Band::ALL);
        if design.goals.iter().any(has_band) {
            self.fact("band", "the peak over a band is measured, and its certificate proves only stability");
        }
        if is_estimated(design) && !is_inner {
            let why = "from a partial eigensolver and a frequency sweep, which can miss a pole or a peak";
            self.fact("estimated", format!("the poles and norms come {why}"));
        }
        self.scope(design, has_certificate);
        self.lower_bound(design);
    }

    /// What the stability of the large plants' loops rests on.
    fn large_loops(&mut self, design: &Design) {
        for stability in [Stability::Proved, Stability::Counted, Stability::NotEstablished] {
            let has = |closed: &ClosedLoop| closed.stable && closed.stability == Some(stability);
            let places =
                Vec::from_iter((0..design.plants.len()).filter(|k| has(&design.plants[*k].closed_loop)));
            if !places.is_empty() {
                self.fact("stability", format!("{}{}", stability_basis(stability), plants(&places, design)));
            }
        }
    }

    /// What rests on Padé models.
    pub(super) fn delays(&mut self, design: &Design, has_certificates: bool) {
        let pade = design.plants.iter().filter_map(|plant| plant.pade).max();
        let is_inner = has_inner_delay(design);
        match pade {
            Some(order) if is_inner => {
                let why =
                    "a delay lies in a loop inside the sampled plant, which no finite model holds exactly";
                self.fact("estimated", format!("{why}; stability, poles, values and margins are those of its Padé model of order {order}"));
            }
            Some(order) if !has_certificates => {
                self.fact("delay", format!("the listed poles are those of Padé models of order up to {order}; stability and values are those of the true delay"));
            }
            Some(order) => {
                let is_shared = design.plants.iter().all(|plant| plant.pade == pade);
                let order = format!("{}{order}", if is_shared { "" } else { "up to " });
                let scope = format!("poles and certificates are those of a Padé model of order {order}");
                self.fact(
                    "delay",
                    format!(
                        "{scope}; stability, the abscissa, values and margins are those of the true delay"
                    ),
                );
            }
            None => {}
        }
    }

    /// What has no certificate, in a design with goals that none can cover.
    fn measured(&mut self, design: &Design) {
        if design.tuning.is_none() && !design.goals.iter().any(|outcome| outcome.goal.needs_diagram()) {
            return;
        }
        let is_bare =
            |k: &usize| design.plants[*k].closed_loop.stable && design.plants[*k].stability.is_none();
        let bare: Vec<_> = (0..design.plants.len()).filter(is_bare).collect();
        if !bare.is_empty() {
            self.fact(
                "measured",
                format!("stability{}: it has no certificate of its own", plants(&bare, design)),
            );
        }
        let is_unproved = |outcome: &&Outcome| {
            let mut counted = outcome.proofs.iter().enumerate().filter(|(k, _)| outcome.goal.applies_to(*k));
            !outcome.goal.measure.metric().provable().bounds_value()
                || counted.any(|(_, proof)| proof.is_none())
        };
        let names: String =
            design.goals.iter().filter(is_unproved).map(|own| format!("{}; ", own.goal.name)).collect();
        let lead = if names.is_empty() { "" } else { "and " };
        self.fact(
            "measured",
            format!("{names}{lead}every margin. These are computed in floating point, and not proved"),
        );
        for outcome in design.goals.iter().filter(|outcome| has_mixed_times(outcome, design)) {
            let why =
                "a continuous weight on a sampled loop is not one system, so its norm has no certificate";
            self.fact("weight", format!("{}: {why}", outcome.goal.name));
        }
    }

    /// The loops that the claims are about.
    pub(super) fn scope(&mut self, design: &Design, has_certificate: bool) {
        if is_hybrid(design) {
            let subject = if has_certificate {
                "certificates are about the plant as sampled in floating point; "
            } else {
                ""
            };
            self.fact(
                "sampling",
                format!("{subject}goals are measured at the samples, with the inputs held between them"),
            );
        }
        if design.tuning.as_ref().is_some_and(|tuning| !tuning.diagram.limits.is_empty()) {
            self.fact(
                "limits",
                "every claim is about the linear loop, and none covers a signal at its limit",
            );
        }
        let is_ranged =
            |name: &str| design.tuning.as_ref().is_some_and(|own| own.diagram.range_of(name).is_some());
        let names = design
            .plants
            .first()
            .into_iter()
            .flat_map(|plant| &plant.parameters)
            .filter(|own| !is_ranged(&own.0));
        let lists: Vec<_> = names.filter_map(|(name, _)| tried(name, design)).collect();
        if !lists.is_empty() {
            let count = design.plants.len() - design.robustness.as_ref().map_or(0, |own| own.scenarios.len());
            let (lists, cure) = (lists.join("; "), "for every value between two, write {range: [LOW, HIGH]}");
            self.fact(
                "parameters",
                format!("only the {count} listed plants were tried ({lists}); nothing is claimed for other values; {cure}"),
            );
        }
    }

    fn lower_bound(&mut self, design: &Design) {
        if let Some(least) = design.lower_bound {
            let gap =
                design.value.filter(|value| *value > 0.0 && least > 0.0).map(|value| 1.0 - least / value);
            let gain = gap.map_or(String::new(), |gap| {
                format!(", so at most {}% is left to gain", digits(100.0 * gap.max(1e-6), 3))
            });
            self.fact(
                "lower bound",
                format!("no controller of any order gets below {}{gain}", bound(least, false)),
            );
        }
    }
}

/// Each claim that has a certificate.
fn proved(design: &Design) -> Vec<String> {
    let stability = over_plants(design.plants.iter().map(|plant| &plant.stability), design);
    let mut facts = Vec::from_iter(stability.map(|claim| format!("stability: {claim}")));
    if design.objective.is_some() && design.plants.len() < 2 {
        facts.extend(
            design.certificate.iter().map(|certificate| claim(certificate, certificate.bound, design)),
        );
        return facts;
    }
    let of_goal = |own: &Outcome| {
        let provable = own.goal.measure.metric().provable();
        let is_own =
            own.proofs.iter().flatten().all(|proof| provable.lemma() == Some(proof.certificate.lemma));
        let scope = if provable.bounds_value() && is_own { "" } else { ", only its stability" };
        Some(format!("{}{scope}: {}", own.goal.name, over_plants(own.proofs.iter(), design)?))
    };
    facts.extend(design.goals.iter().filter_map(of_goal));
    facts
}

/// What the weakest of some plants' proofs says, and of which plants.
fn over_plants<'a>(proofs: impl Iterator<Item = &'a Option<Proof>>, design: &Design) -> Option<String> {
    let (places, certificates): (Vec<_>, Vec<_>) =
        proofs.enumerate().filter_map(|(k, proof)| Some((k, &proof.as_ref()?.certificate))).unzip();
    let highest = certificates.iter().map(|certificate| certificate.bound).reduce(f64::max)?;
    Some(claim(certificates[0], highest, design) + &plants(&places, design))
}

/// Which plants a claim is about, if there are several.
fn plants(places: &[usize], design: &Design) -> String {
    match design.plants.len() {
        0 | 1 => String::new(),
        all if all == places.len() => format!(", for all {all} plants"),
        _ => format!(", for plant {}", Vec::from_iter(places.iter().map(|k| (k + 1).to_string())).join(", ")),
    }
}

/// Whether a delay inside a sampled plant is what makes it an estimate.
fn has_inner_delay(design: &Design) -> bool {
    is_estimated(design) && design.plants.iter().all(|own| own.closed_loop.stability.is_none())
}

/// Whether a sampled controller drives a continuous plant.
fn is_hybrid(design: &Design) -> bool {
    design.time.is_discrete()
        && design.tuning.as_ref().is_some_and(|own| !own.diagram.plant_time().is_discrete())
}

fn has_mixed_times(outcome: &Outcome, design: &Design) -> bool {
    let metric = outcome.goal.measure.metric();
    let mut weights = metric.arguments().channel.into_iter().flat_map(|channel| channel.weights());
    is_hybrid(design) && weights.any(|weight| !weight.is_constant())
}

/// The values that a parameter has, if there are several.
fn tried(name: &str, design: &Design) -> Option<String> {
    let all = design.plants.iter().flat_map(|plant| &plant.parameters).filter(|own| own.0 == name);
    let mut values: Vec<_> = all.map(|own| own.1).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    match values[..] {
        [] | [_] => None,
        [low, .., high] if values.len() > MOST_VALUES => {
            Some(format!("{} values of {name} from {low} to {high}", values.len()))
        }
        _ => Some(format!("{name} = {}", Vec::from_iter(values.iter().map(f64::to_string)).join(", "))),
    }
}

/// What a certificate of this kind proves with this bound.
fn claim(certificate: &Certificate, limit: f64, design: &Design) -> String {
    let limit = bound(limit, true);
    match certificate.lemma {
        Lemma::BoundedReal => format!("stable, with an H∞ norm below {limit} (bounded-real lemma)"),
        Lemma::Gramian => format!("stable, with an H2 norm below {limit} (Gramian inequality)"),
        Lemma::Lyapunov if design.time.is_discrete() => {
            format!("every pole is within the radius {limit} (Lyapunov inequality)")
        }
        Lemma::Lyapunov => format!("every pole is left of {limit} (Lyapunov inequality)"),
    }
}
