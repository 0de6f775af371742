//! What a design says of each plant's loop: its poles and its norms.

use super::figures::{cuts_breach, figures_breach};
use super::review::{Check, Review};
use crate::Result;
use crate::linalg::{C64, nearest};
use crate::lti::{Map, Stability};
use crate::synthesis::closed_loop::{ClosedLoop, Evidence};
use crate::synthesis::design::PlantOutcome;
use crate::synthesis::goals::Measure;
use crate::synthesis::trial::{Reading, Trial};

impl Review<'_> {
    pub(super) fn loop_claims(&self) -> Result<Vec<Check>> {
        let (stored, columns, mut checks) = (self.stored, &self.assessment.columns, Vec::new());
        if ![0, columns.len()].contains(&stored.plants.len()) {
            let claim = format!("the design is for {} plants", stored.plants.len());
            checks.push(Check::new(claim, false, format!("{} were given", columns.len())));
        }
        for (index, (plant, column)) in stored.plants.iter().zip(columns).enumerate() {
            let name = self.measured.plant_name(index);
            let breach = identity_breach(plant, &self.measured.plants[index])
                .or(column.trial.loop_breach(&plant.closed_loop)?);
            checks.push(Check::unless(
                format!("the poles and norms of the loop with {name} are as stored"),
                breach,
            ));
            if let Some(figures) = &plant.loops {
                let claim = format!("the margins and step figures of the loop with {name} are as stored");
                checks.push(Check::unless(claim, figures_breach(figures, &column.trial)?));
            }
            if !plant.cuts.is_empty() {
                let claim = format!("the margins of the loop with {name} are as stored");
                checks.push(Check::unless(
                    claim,
                    cuts_breach(&plant.cuts, &column.trial, self.assessment.goals)?,
                ));
            }
        }
        if let Some(closed) = &stored.closed_loop {
            checks.push(Check::unless("`closed_loop` is the worst plant's", self.worst_loop_breach(closed)?));
        }
        Ok(checks)
    }

    fn worst_loop_breach(&self, claimed: &ClosedLoop) -> Result<Option<String>> {
        let mut breach = Some("no plant is the worst".into());
        for (_, column) in
            self.assessment.columns.iter().enumerate().filter(|(plant, _)| self.is_worst(*plant))
        {
            breach = column.trial.loop_breach(claimed)?;
            if breach.is_none() {
                break;
            }
        }
        Ok(breach)
    }
}

/// Why `stored` is about another plant than the one `found`. Names are only labels.
fn identity_breach(stored: &PlantOutcome, found: &PlantOutcome) -> Option<String> {
    if stored.pade != found.pade {
        return Some("`pade` must give the order of a model if, and only if, the plant has a delay".into());
    }
    let stray = stored.parameters.iter().find(|parameter| !found.parameters.contains(parameter));
    stray.map(|(name, value)| format!("this plant does not have {name} = {value}"))
}

/// Why the stability of a loop does not rest on what is `claimed`. A claim of less than is `found` holds.
fn stability_breach(claimed: Stability, found: Option<Stability>) -> Option<String> {
    let is_overstated = match claimed {
        Stability::Proved => found != Some(Stability::Proved),
        Stability::Counted => found == Some(Stability::NotEstablished),
        Stability::NotEstablished => false,
    };
    is_overstated.then(|| format!("`stability` is not {}", claimed.name()))
}

impl Trial<'_> {
    /// The first thing that is false in `claimed`.
    fn loop_breach(&self, claimed: &ClosedLoop) -> Result<Option<String>> {
        let found = &self.summary;
        let differs = |what: &str, measure: &Measure, claimed: f64, value: f64| {
            let holds = self.repeats(measure, &Reading::of(value), claimed);
            (!holds).then(|| format!("{what} is {value}, not {claimed}"))
        };
        let is_overstated = claimed.evidence == Evidence::Proved
            || ((self.is_estimated() || self.is_on_data()) && claimed.evidence != found.evidence);
        let mut breach = (claimed.stable != found.stable)
            .then(|| format!("`stable` is {}", found.stable))
            .or_else(|| is_overstated.then(|| format!("they are only {}", found.evidence.name())))
            .or_else(|| stability_breach(claimed.stability?, found.stability))
            .or_else(|| differs("the abscissa", &Measure::Abscissa, claimed.abscissa, found.abscissa))
            .or_else(|| self.poles_breach(&claimed.poles));
        let (hinf, h2) = (Measure::hinf(Map::Zw), Measure::h2(Map::Zw));
        if let Some(peak) = claimed.hinf.filter(|_| breach.is_none()) {
            breach =
                differs("the H∞ norm", &hinf, peak.gain, found.hinf.map_or(f64::INFINITY, |peak| peak.gain));
            let own = found.hinf.map(|peak| peak.frequency);
            if breach.is_none()
                && !peak.frequency.is_nan()
                && !self.peaks_at(&hinf, peak.frequency, own, peak.gain)?
            {
                breach = Some(format!("the H∞ norm is not reached at the frequency {}", peak.frequency));
            }
        }
        if let Some(claimed) = claimed.h2.filter(|_| breach.is_none()) {
            breach =
                differs("the H2 norm", &h2, claimed, found.h2.map_or_else(|| self.system.h2_norm(), Ok)?);
        }
        Ok(breach)
    }

    fn poles_breach(&self, claimed: &[C64]) -> Option<String> {
        let count = self.summary.poles.len();
        if !claimed.is_empty() && claimed.len() != count && !self.is_estimated() {
            return Some(format!("it has {count} poles, not {}", claimed.len()));
        }
        // The disturbed poles are needed only where a multiple one does not repeat.
        self.stray_pole(claimed, &[])?;
        let disturbed = if self.is_estimated() { Vec::new() } else { self.disturbed_poles() };
        self.stray_pole(claimed, &disturbed).map(|pole| format!("it has no pole at {pole}"))
    }

    /// A claimed pole that no pole of the loop is left to stand for.
    fn stray_pole(&self, claimed: &[C64], disturbed: &[Vec<C64>]) -> Option<C64> {
        let mut left = self.summary.poles.clone();
        // A survey is sure only of its least stable pole.
        claimed.iter().take(if self.is_estimated() { 1 } else { usize::MAX }).copied().find(|pole| {
            nearest(&left, *pole)
                .map(|k| left.swap_remove(k))
                .is_none_or(|own| (own - pole).norm() > self.pole_error(own, disturbed))
                && self
                    .survey
                    .as_ref()
                    .is_none_or(|own| !own.has_pole_near(*pole, self.pole_error(*pole, &[])))
        })
    }
}
