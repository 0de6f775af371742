//! Results and models as documents. These keys are a contract: add to them, rename none.

use super::document::Document;
use super::parameters::written;
use super::ranges::{evidence, robust};
use super::transfer;
use super::vocabulary::feedback_name;
use crate::eigopt::Solution;
use crate::lti::{
    Analysis, Band, Blocks, Delayed, LoopMargins, Pid, Plant, Rational, Stability, StateSpace, Time, TimeUnit,
};
use crate::synthesis::{
    Arguments, Certificate, ClosedLoop, Design, LoopShape, Measure, Objective, PlantOutcome, Proof, Role,
    Side, Solver, StepFigure, Term, Trade, Tuning, Verdict, Weight,
};

pub(super) fn from_one(indices: &Option<Vec<usize>>) -> Option<Document> {
    indices.as_ref().map(|indices| Document::list(indices.iter().map(|index| index + 1)))
}

pub(super) fn band(band: Band) -> Option<Document> {
    (band != Band::ALL).then(|| Document::list([band.low, band.high]))
}

impl From<&Design> for Document {
    fn from(design: &Design) -> Self {
        let epsilon = match design.objective {
            Some(Objective::PseudoAbscissa(epsilon)) => Some(epsilon),
            _ => None,
        };
        let objective_band = design.goals.iter().find_map(|outcome| match outcome.goal.measure {
            Measure::Hinf(_, range) if design.objective == Some(Objective::Hinf) => band(range),
            _ => None,
        });
        let controller = design.controller.as_ref();
        Self::object()
            .with("format", 1_usize)
            .with("plant", &design.plant)
            .with("objective", design.objective.map_or("job", Objective::name))
            .with_some("epsilon", epsilon)
            .with_some("band", objective_band)
            .with("method", design.method.name())
            .with_some("solver", (design.solver != Solver::default()).then(|| design.solver.name()))
            .with("status", design.status.name())
            .with("value", design.value)
            .with("evidence", design.evidence.name())
            .with("lower_bound", design.lower_bound)
            .with("met", design.met)
            .with("reason", design.reason.as_ref())
            .with("dt", design.time.dt())
            .with("time_unit", design.time_unit.symbol())
            .with("feedback", feedback_name(design.feedback))
            .with_some("tuned", design.tuning.as_ref().map(|tuning| &tuning.tuned))
            .with(
                "controller",
                controller.map(|controller| Self::from(controller.system()).with_all(names(design))),
            )
            .with("pid", controller.and_then(|controller| controller.pid()))
            .with("closed_loop", design.closed_loop.as_ref().map(|closed| closed_loop(closed, design.time)))
            .with("certificate", design.certificate.as_ref().map(certificate))
            .with("goals", Self::list((0..design.goals.len()).map(|row| outcome(row, design))))
            .with_some("robust", design.tuning.as_ref().map(|_| robust(design)))
            .with("plants", Self::list(design.plants.iter().map(|plant| plant_outcome(plant, design.time))))
            .with("warnings", Self::list(&design.warnings))
            .with("seed", design.seed)
            .with("iterations", design.iterations)
            .with("evaluations", design.evaluations)
            .with("history", &design.history[..])
            .with("seconds", design.seconds)
            .with_some("diagram", design.tuning.as_ref().map(|tuning| &tuning.diagram))
    }
}

/// What a diagram's controller reads and gives, and where it stands in its schedule.
fn names(design: &Design) -> Document {
    let keys = |own: &Tuning| {
        let schedule = (!own.schedule.is_empty()).then(|| written(&own.schedule));
        Document::object()
            .with("inputs", Document::list(&own.inputs))
            .with("outputs", Document::list(&own.outputs))
            .with_some("at", schedule)
    };
    design.tuning.as_ref().map(keys).into()
}

fn trade(trade: Trade) -> Document {
    match trade {
        Trade::Price(price) => Document::object().with("price", price),
        Trade::Yields(value) => Document::object().with("reachable", value),
        Trade::Conflicts => Document::object(),
    }
}

impl From<&StateSpace> for Document {
    fn from(system: &StateSpace) -> Self {
        Self::object().with("A", system.a()).with("B", system.b()).with("C", system.c()).with("D", system.d())
    }
}

impl From<&Pid> for Document {
    fn from(pid: &Pid) -> Self {
        Self::object().with("Kp", &pid.kp).with("Ki", &pid.ki).with("Kd", &pid.kd).with("Tf", pid.tf)
    }
}

fn closed_loop(closed: &ClosedLoop, time: Time) -> Document {
    Document::object()
        .with("stable", closed.stable)
        .with("abscissa", closed.abscissa)
        .with_some("spectral_radius", time.dt().map(|_| closed.abscissa))
        .with("poles", &closed.poles[..])
        .with("hinf", closed.hinf.map(|peak| peak.gain).or((!closed.stable).then_some(f64::INFINITY)))
        .with("peak_frequency", closed.hinf.map(|peak| peak.frequency))
        .with("h2", closed.h2)
        .with("evidence", closed.evidence.name())
        .with_some("stability", closed.stability.map(Stability::name))
}

pub(super) fn certificate(certificate: &Certificate) -> Document {
    Document::object()
        .with("lemma", certificate.lemma.name())
        .with("bound", certificate.bound)
        .with("P", &certificate.p)
}

fn proof(proof: &Proof) -> Document {
    certificate(&proof.certificate).with_all(proof.system.as_ref().into())
}

fn outcome(row: usize, design: &Design) -> Document {
    let (outcome, over_ranges) =
        (&design.goals[row], design.robustness.as_ref().map(|own| own.proof_of(row)));
    let goal = &outcome.goal;
    let ((min, max), is_diagram) = (goal.role.limits(), design.tuning.is_some());
    let worst = design.plants.get(outcome.plant).map(|plant| written(&plant.parameters));
    Document::object()
        .with("name", &goal.name)
        .with("hard", !goal.role.is_objective())
        .with_some("maximize", (goal.role == Role::Maximize).then_some(true))
        .with_some("scale", (goal.scale != 1.0).then_some(goal.scale))
        .with("value", outcome.value)
        .with("max", max)
        .with("min", min)
        .with("met", outcome.met)
        .with("plant", outcome.plant + 1)
        .with("w", outcome.frequency)
        .with_some("t", (is_diagram || outcome.time.is_some()).then_some(outcome.time))
        .with_some("at", is_diagram.then_some(worst))
        .with_some("bound", is_diagram.then(|| design.proved_bound(row)))
        .with_some("evidence", over_ranges.map(evidence))
        .with_some("nominal", goal.nominal.then_some(true))
        .with_some("binds", outcome.trade.map(trade))
        .with("measure", measure(&goal.measure))
        .with_some("plants", from_one(&goal.plants))
        .with("certificates", Document::list(outcome.proofs.iter().map(|found| found.as_ref().map(proof))))
        .with_some("proof", over_ranges)
}

/// What a goal measures, in full, so that a design can be checked without the command that made it.
fn measure(measure: &Measure) -> Document {
    let metric = measure.metric();
    let arguments @ Arguments { channel, band: range, side, epsilon, cut, .. } = metric.arguments();
    let channel = channel.or(cut).filter(|_| arguments.shape.is_none());
    let shape = arguments.shape.map(|own| loop_shape(own, [&own.w1, &own.w2].map(weight)));
    Document::object()
        .with("kind", metric.kind().name)
        .with_some("maps", channel.map(|channel| Document::list(channel.terms.iter().map(term))))
        .with_some("from", channel.and_then(|channel| from_one(&channel.columns)))
        .with_some("band", range.and_then(band))
        .with_some("epsilon", epsilon)
        .with_some("side", side.map(Side::name))
        .with_some("signals", channel.and_then(|channel| signals(&channel.from)))
        .with_all(shape.unwrap_or(Document::object()))
        .with_all(further_arguments(&arguments))
}

/// The keys of loop shaping, with its weights as the file spells them.
pub(super) fn loop_shape(shape: &LoopShape, [w1, w2]: [Option<Document>; 2]) -> Document {
    let weights = Document::object().with_some("W1", w1).with_some("W2", w2);
    weights.with_some("u", signals(&shape.u)).with_some("y", signals(&shape.y))
}

pub(super) fn signals(names: &[String]) -> Option<Document> {
    (!names.is_empty()).then(|| Document::list(names))
}

/// The keys of a measure that a job and a design spell alike.
pub(super) fn further_arguments(arguments: &Arguments<'_>) -> Document {
    let below = arguments.poles.map(|poles| poles.below).filter(|below| below.is_finite());
    let keys = Document::object().with_some("open", signals(arguments.open())).with_some("below", below);
    match arguments.step {
        Some(StepFigure::Settling(percent)) => keys.with("within", *percent),
        Some(StepFigure::Peak(size)) => keys.with("size", *size),
        Some(StepFigure::Follow(formula)) => keys.with("like", formula),
        _ => keys,
    }
}

pub(super) fn rational(function: &Rational) -> Document {
    Document::object()
        .with("zeros", function.zeros())
        .with("poles", function.poles())
        .with("gain", function.gain())
}

fn weight(weight: &Weight) -> Option<Document> {
    match weight {
        Weight::One => None,
        Weight::Diagonal(entries) => Some(Document::list(entries.iter().map(rational))),
        Weight::System(system) => Some(system.into()),
    }
}

fn term(term: &Term) -> Document {
    Document::object()
        .with("map", term.map.name())
        .with_some("weight", weight(&term.weight))
        .with_some("to", from_one(&term.rows))
        .with_some("signals", signals(&term.to))
}

fn plant_outcome(plant: &PlantOutcome, time: Time) -> Document {
    let cut = |(name, margins): &(String, LoopMargins)| {
        Document::object().with("cut", name).with_all(margins.into())
    };
    Document::object()
        .with("name", &plant.name)
        .with("parameters", written(&plant.parameters))
        .with("pade", plant.pade)
        .with("closed_loop", closed_loop(&plant.closed_loop, time))
        .with_all(plant.loops.as_ref().into())
        .with_some("margins", (!plant.cuts.is_empty()).then(|| Document::list(plant.cuts.iter().map(cut))))
        .with_some("certificate", plant.stability.as_ref().map(proof))
}

impl From<&Verdict> for Document {
    fn from(verdict: &Verdict) -> Self {
        let checks = verdict.checks.iter().map(|check| {
            Self::object()
                .with("claim", &check.claim)
                .with("holds", check.holds)
                .with("detail", &check.detail)
        });
        Self::object()
            .with("verified", verdict.verified)
            .with("value", verdict.value)
            .with("estimated", verdict.estimated)
            .with_some("on_data", verdict.on_data.then_some(true))
            .with("checks", Self::list(checks))
    }
}

impl From<&Solution> for Document {
    fn from(solution: &Solution) -> Self {
        Self::object()
            .with("status", solution.status.name())
            .with("method", solution.method.name())
            .with("value", solution.value)
            .with("x", &solution.x[..])
            .with("lower_bound", solution.lower_bound)
            .with_some("nearby_bound", solution.nearby_bound)
            .with("multiplicity", Self::list(solution.multiplicity.iter().copied()))
            .with("dual", Self::list(&solution.dual))
            .with_some("ray", solution.ray.as_deref())
            .with("iterations", solution.iterations)
            .with("newton_steps", solution.newton_steps)
            .with("evaluations", solution.evaluations)
            .with("history", &solution.history[..])
            .with("warnings", Self::list(&solution.warnings))
    }
}

/// A plant with its true delays, not its Padé model.
fn with_delays(head: Document, delayed: &Delayed, states: &[String]) -> Document {
    let head = head.with_some("pade", delayed.pade_is_fixed.then_some(delayed.pade));
    if let Some(rows) = &delayed.transfer {
        return head.with(
            "tf",
            Document::list(rows.iter().map(|row| Document::list(row.iter().map(transfer::write)))),
        );
    }
    // The states of the Padé model come last, and go with it.
    let own_states = states.get(..delayed.core.order()).filter(|_| !states.is_empty());
    head.with_some("states", own_states.map(Document::list))
        .with_all((&delayed.core).into())
        .with("delay", Document::list(delayed.channels.iter().map(|channel| channel.1)))
}

impl From<&Plant> for Document {
    fn from(plant: &Plant) -> Self {
        let (labels, blocks) = (&plant.labels, plant.blocks());
        let head = Self::object()
            .with("format", 1_usize)
            .with("name", &labels.name)
            .with_some("dt", plant.time().dt())
            .with_some(
                "time_unit",
                (labels.time_unit != TimeUnit::Seconds).then(|| labels.time_unit.symbol()),
            );
        let names = [
            ("states", &labels.states),
            ("disturbances", &labels.disturbances),
            ("inputs", &labels.inputs),
            ("performance", &labels.performance),
            ("outputs", &labels.outputs),
        ];
        let named = names.into_iter().filter(|(_, names)| !names.is_empty());
        let head = named.fold(head, |head, (key, names)| head.with(key, Self::list(names)));
        if let Some(delayed) = &plant.delayed {
            return with_delays(head, delayed, &labels.states);
        }
        let head = head.with_some("E", blocks.descriptor().as_ref());
        let matrices = if plant.is_plain() {
            vec![("A", &blocks.a), ("B", &blocks.b2), ("C", &blocks.c2), ("D", &blocks.d22)]
        } else {
            let keys = ["A", "B1", "B2", "C1", "C2", "D11", "D12", "D21", "D22"];
            let Blocks { a, b1, b2, c1, c2, d11, d12, d21, d22, .. } = blocks;
            keys.into_iter().zip([a, b1, b2, c1, c2, d11, d12, d21, d22]).collect()
        };
        matrices.into_iter().fold(head, |all, (key, matrix)| all.with(key, matrix))
    }
}

/// An analysis as a document. With the `score` of a controller on a job, it has the keys of that result too.
#[doc(hidden)]
pub fn analysis_document(analysis: &Analysis, score: Option<&Design>) -> Document {
    let document = Document::from(score).with_all(analysis.into());
    document.with_some("plant", score.map(|score| &score.plant))
}

/// What a diagram's tuned values achieve, with the key `stable` of any analysis.
#[doc(hidden)]
pub fn score_document(score: &Design) -> Document {
    Document::from(score).with("stable", score.is_stable())
}
