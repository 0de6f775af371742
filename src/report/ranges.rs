//! What a design says of its ranges and its uncertain blocks.

use super::Report;
use super::goals::written;
use super::numbers::{bound, count, long, short};
use super::page::printable;
use crate::digits::assignments;
use crate::synthesis::{Design, Outcome, RangeProof, Robustness, Slices, Tuning};

/// A parameter is said to hurt if its nominal value would make a goal better by this share.
const HURTS: f64 = 1e-6;

impl Report {
    /// The ranges and the blocks, the stability margin, and the parameter that hurts each goal most.
    pub(super) fn ranges(&mut self, design: &Design, tuning: &Tuning, robustness: &Robustness) {
        let diagram = &tuning.diagram;
        self.heading("Uncertainty");
        let rows = diagram.ranges.iter().map(|(name, own)| {
            [vec![name.clone()], [own.low, own.nominal, own.high].map(long).into()].concat()
        });
        self.table(&["parameter", "from", "nominal", "to"], rows);
        let blocks = Vec::from_iter(
            diagram.uncertain.iter().map(|(name, size)| format!("{name} ({} × {})", size.0, size.1)),
        );
        if !blocks.is_empty() {
            self.fact(
                "uncertain blocks",
                format!("{}: any stable systems with a norm of at most 1", blocks.join(", ")),
            );
        }
        if let Some(mu) = robustness.mu {
            self.fact(
                "their μ",
                format!(
                    "{}, the highest peak found of its upper bound; under 1, they keep the loop stable",
                    short(mu)
                ),
            );
        }
        self.fact("stability margin", margin(tuning, robustness));
        if let Some(slices) = Slices::new(design).ok().flatten().filter(|_| design.is_stable()) {
            let rows = design.goals.iter().enumerate().filter_map(|(row, outcome)| {
                let (axis, value) =
                    slices.influences(row).first().copied().filter(|_| !outcome.goal.nominal)?;
                let gain = outcome.goal.role.badness(outcome.value) - outcome.goal.role.badness(value);
                let [worst, without] = [outcome.value, value].map(|own| written(own, outcome, design));
                let hurts = gain > HURTS * value.abs();
                hurts.then(|| vec![outcome.goal.name.clone(), diagram.ranges[axis].0.clone(), worst, without])
            });
            self.table(&["goal", "hurt most by", "at the worst point", "with that one nominal"], rows);
        }
    }

    /// What is proved for every value, and what was only searched.
    pub(super) fn range_evidence(&mut self, design: &Design, tuning: &Tuning, robustness: &Robustness) {
        let scope = match (tuning.diagram.ranges.is_empty(), tuning.diagram.uncertain.is_empty()) {
            (false, true) => "for every value of the ranges",
            (true, _) => "for every uncertain block",
            (false, false) => "for every value of the ranges and every uncertain block",
        };
        self.heading(format!("What is proved {scope}"));
        let mut searched = Vec::from_iter(
            (robustness.stability.is_none() && design.is_robustly_stable()).then_some("stability"),
        );
        match &robustness.stability {
            Some(proof) => {
                self.fact("proved", format!("the loop is stable ({})", count(proof.parts(), "part")))
            }
            None => self.fact("proved", "nothing"),
        }
        for (row, outcome) in design.goals.iter().enumerate() {
            match robustness.proof_of(row) {
                Some(proof) => self.fact("proved", claim(outcome, proof, design)),
                None => searched.push(&outcome.goal.name),
            }
        }
        if !searched.is_empty() && design.is_stable() {
            let caveat = "Each is the worst that was found, and the true worst may be worse";
            self.fact(Robustness::SEARCHED, format!("{}. {caveat}", printable(&searched.join("; "))));
        }
        self.range_limits(design, tuning);
    }

    /// What the claims leave out.
    fn range_limits(&mut self, design: &Design, Tuning { diagram, .. }: &Tuning) {
        let others = Vec::from_iter(
            design.goals.iter().filter(|own| ignores_blocks(own, design)).map(|own| own.goal.name.as_str()),
        );
        if !others.is_empty() {
            self.fact(
                "blocks at zero",
                format!("{}: the uncertain blocks do not count there", others.join("; ")),
            );
        }
        if !diagram.uncertain.is_empty() && diagram.time() != diagram.plant_time() {
            self.fact(
                "sampled blocks",
                "an uncertain block acts on the samples of its input, and its output is held; a continuous one may do worse",
            );
        }
        if !diagram.ranges.is_empty() {
            self.fact("constant", "each claim is about parameters that are unknown but do not change");
        }
        let blocks = if diagram.uncertain.is_empty() { "" } else { ", with the uncertain blocks at zero" };
        self.fact(
            "margins and poles",
            format!("those above are of the nominal and the worst points only{blocks}"),
        );
    }
}

fn margin(Tuning { diagram, .. }: &Tuning, robustness: &Robustness) -> String {
    let subject = match (diagram.ranges.is_empty(), diagram.uncertain.is_empty()) {
        (false, true) => "the ranges",
        (true, _) => "the blocks' norm",
        (false, false) => "the ranges and the blocks' norm",
    };
    match &robustness.margin {
        None if robustness.has_sought_margin => {
            format!("no instability was found up to {} times {subject}", Robustness::WIDEST)
        }
        None => "it was not sought".into(),
        Some(margin) if margin.factor == 0.0 => "0: the nominal loop is UNSTABLE".into(),
        Some(margin) if margin.at.is_empty() => {
            format!("{} times {subject} (an estimate)", short(margin.factor))
        }
        Some(margin) => format!(
            "{} times {subject}, at {} (the least found; the true one may be smaller)",
            short(margin.factor),
            assignments(&margin.at)
        ),
    }
}

/// Whether there are uncertain blocks, and a goal takes them as zero.
fn ignores_blocks(outcome: &Outcome, design: &Design) -> bool {
    let has_blocks = design.tuning.as_ref().is_some_and(|own| !own.diagram.uncertain.is_empty());
    has_blocks && !outcome.goal.measure.metric().arguments().map().is_some_and(|map| map.meets_blocks)
}

fn claim(outcome: &Outcome, proof: &RangeProof, design: &Design) -> String {
    let is_upper = outcome.goal.measure.quantity().may_have_max();
    let (name, side) = (&outcome.goal.name, if is_upper { "below" } else { "above" });
    let scope = match (outcome.goal.nominal, ignores_blocks(outcome, design)) {
        (true, _) => ", on the nominal plant",
        (false, true) => ", with the uncertain blocks at zero",
        (false, false) => "",
    };
    let limit =
        if is_short(outcome, proof) { "; the rest of the way to its limit is only searched" } else { "" };
    format!(
        "{name} is {side} {}{scope} ({}){limit}",
        bound(proof.bound, is_upper),
        count(proof.parts(), "part")
    )
}

/// Whether a requirement is met at the worst point that was found, but not by its proved bound.
fn is_short(outcome: &Outcome, proof: &RangeProof) -> bool {
    outcome.met == Some(true) && outcome.goal.role.is_met_by(proof.bound) == Some(false)
}

/// What a headline adds to the words that every requirement is met.
pub(super) fn caveat(design: &Design) -> Option<String> {
    let robustness = design.robustness.as_ref()?;
    let is_proved = |(row, outcome): (usize, &Outcome)| {
        outcome.met.is_none() || robustness.proof_of(row).is_some_and(|proof| !is_short(outcome, proof))
    };
    let is_proved = robustness.stability.is_some() && design.goals.iter().enumerate().all(is_proved);
    let is_partial = |own: &Outcome| own.met.is_some() && !own.goal.nominal && ignores_blocks(own, design);
    let scope =
        if design.goals.iter().any(is_partial) { "; some with the uncertain blocks at zero" } else { "" };
    Some(format!(" ({}{scope})", if is_proved { "proved" } else { Robustness::SEARCHED }))
}
