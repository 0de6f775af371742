//! Reads a stored design back, with every claim as it was written. Judging them is for `verify`.

use super::diagram::{read_stored, read_tuned};
use super::fault::{Fault, Parsed};
use super::goal::step_figure;
use super::limits::SIDE;
use super::parameters::assigned;
use super::ranges::{self, read_proof, read_robust, unstable_plant};
use super::reader::Reader;
use super::shapes::Shapes;
use super::tree::{Fields, Node};
use super::vocabulary::{band, feedback, map, side};
use super::{analysis, context, controller};
use crate::diagram::Tuned;
use crate::eigopt::Status;
use crate::linalg::C64;
use crate::lti::{Band, Peak, Rational, Stability, Time, TimeUnit};
use crate::synthesis::{
    Certificate, Channel, ClosedLoop, Constructor, Design, Evidence, Goal, KINDS, Lemma, LoopShape, Map,
    Measure, Method, Objective, Outcome, PlantOutcome, PoleChoice, Proof, Role, Solver, Term, Trade, Tuning,
    Weight,
};

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "format", "plant", "objective", "epsilon", "band", "method", "status", "value", "evidence", "lower_bound", "met",
    "reason", "dt", "time_unit", "feedback", "controller", "pid", "closed_loop", "certificate", "goals", "plants",
    "warnings", "seed", "iterations", "evaluations", "history", "seconds", "tuned", "robust", "diagram", "solver",
];

fn evidence(node: &Node) -> Parsed<Evidence> {
    node.choice(&[Evidence::Proved, Evidence::Measured, Evidence::Estimated, Evidence::Data], Evidence::name)
}

fn status(node: &Node) -> Parsed<Status> {
    use Status::{Converged, Infeasible, Interrupted, Limit, NotFound, Stalled, Unbounded};
    node.choice(&[Converged, Stalled, Limit, Interrupted, Infeasible, Unbounded, NotFound], Status::name)
}

fn complex(node: &Node) -> Parsed<C64> {
    let [re, im] = node.tuple("[re, im]")?;
    Ok(C64::new(re.number()?, im.number()?))
}

fn indices(node: &Node) -> Parsed<Vec<usize>> {
    node.each(|item| item.index("number", SIDE.most))
}

pub(super) fn read(reader: &mut Reader, node: &Node) -> Parsed<Design> {
    if !controller::is_design(node) {
        return Err(Fault::new(
            "this is not a design, since it has no `objective`; `write_design` writes one",
        ));
    }
    let fields = node.known_fields(KEYS)?;
    fields.check_format()?;
    let time = fields.optional("dt", context::time)?.unwrap_or_default();
    let unit = fields.optional("time_unit", context::time_unit)?.unwrap_or_default();
    let name = fields.optional("plant", Node::string)?.unwrap_or_default();
    let mut design = Design::empty(&name, time, unit, fields.required("feedback", feedback)?);
    design.objective = objective(&fields)?;
    design.controller = controller::stored(reader, &fields, time, design.feedback)?;
    design.value = fields.optional("value", Node::extended)?;
    design.evidence = fields.optional("evidence", evidence)?.unwrap_or(Evidence::Measured);
    design.lower_bound = fields.optional("lower_bound", Node::extended)?;
    design.met = fields.optional("met", Node::flag)?.unwrap_or(design.controller.is_some());
    design.reason = fields.optional("reason", Node::string)?;
    design.closed_loop = fields.optional("closed_loop", closed_loop)?;
    design.certificate = fields.optional("certificate", |node| Ok(proof(reader, node, time)?.certificate))?;
    design.tuning = fields
        .optional("tuned", |node| read_tuned(reader, node))?
        .map(|tuned| tuning(reader, &fields, tuned))
        .transpose()?;
    let plant_time = design.tuning.as_ref().map_or(time, |tuning| tuning.diagram.plant_time());
    design.goals = fields.each("goals", |node| outcome(reader, node, time, plant_time))?;
    design.plants = fields.each("plants", |node| plant_outcome(reader, node, time))?;
    fields.optional("band", |node| read_band(node, &mut design))?;
    read_effort(&fields, &mut design)?;
    read_robustness(&fields, &mut design)?;
    check_summaries(&fields, &design)?;
    Ok(design)
}

fn tuning(reader: &mut Reader, fields: &Fields, tuned: Tuned) -> Parsed<Tuning> {
    let diagram = fields.required("diagram", |node| read_stored(reader, node))?;
    let key = |key| fields.any(&["controller"]).and_then(|field| field.node.get(key));
    let [inputs, outputs] =
        ["inputs", "outputs"].map(|own| key(own).map_or(Ok(Vec::new()), |node| node.each(Node::string)));
    let schedule = key("at").map_or(Ok(Vec::new()), assigned)?;
    Ok(Tuning { diagram, tuned, inputs: inputs?, outputs: outputs?, schedule })
}

/// Reads what a design says of its ranges, and lets its goals count at its scenarios.
fn read_robustness(fields: &Fields, design: &mut Design) -> Parsed<()> {
    let Some(diagram) = design.tuning.as_ref().map(|own| &own.diagram).filter(|own| own.is_uncertain())
    else {
        return Ok(());
    };
    let mut robustness = fields.required("robust", |node| read_robust(node, diagram, design.plants.len()))?;
    robustness.bounds =
        fields.each("goals", |node| node.known_fields(&["proof"])?.optional("proof", read_proof))?;
    let job = design.diagram_job().map(|job| job.at_scenarios(&robustness.scenarios)).transpose()?;
    design
        .goals
        .iter_mut()
        .zip(job.into_iter().flat_map(|job| job.goals))
        .for_each(|(outcome, goal)| outcome.goal = goal);
    design.robustness = Some(robustness);
    Ok(())
}

/// Refuses a summary that says more than the rest of the design, since `verify` checks only that rest.
fn check_summaries(fields: &Fields, design: &Design) -> Parsed<()> {
    let agrees = |node: Option<&Node>, other: &str, holds: &dyn Fn(&Node) -> Parsed<bool>| match node {
        Some(node) if !(node.is_null() || holds(node)?) => Err(contradiction(node, other)),
        _ => Ok(()),
    };
    let robust = |key| fields.any(&["robust"]).and_then(|field| field.node.get(key));
    agrees(robust("stable"), "`plants`", &|node| Ok(node.flag()? == unstable_plant(design).is_none()))?;
    agrees(robust("proved"), "the certificates of `plants`", &|node| {
        Ok(!node.flag()? || design.is_proved_stable())
    })?;
    let unstable = unstable_plant(design).map(|plant| &design.plants[plant].parameters);
    agrees(robust("at"), "`plants`", &|node| Ok(unstable == Some(&assigned(node)?)))?;
    agrees(robust("margin"), "the job, which has no ranges", &|_| Ok(design.robustness.is_some()))?;
    let is_word_for =
        |node: &Node, proof: Option<Option<_>>| Ok(proof.map(ranges::evidence) == Some(node.text()?));
    let robustness = design.robustness.as_ref();
    agrees(robust("evidence"), "`proof`", &|node| {
        is_word_for(node, robustness.map(|own| own.stability.as_ref()))
    })?;
    let nodes = fields.any(&["goals"]).into_iter().flat_map(|field| field.node.one_or_many());
    for (row, (node, outcome)) in nodes.zip(&design.goals).enumerate() {
        agrees(node.get("evidence"), "the goal's `proof`", &|node| {
            is_word_for(node, robustness.map(|own| own.proof_of(row)))
        })?;
        let worst = design.plants.get(outcome.plant).map(|plant| &plant.parameters);
        agrees(node.get("bound"), "the goal's certificates", &|node| {
            Ok(design.proved_bound(row) == Some(node.number()?))
        })?;
        agrees(node.get("at"), "the goal's `plant`", &|node| Ok(worst == Some(&assigned(node)?)))?;
    }
    Ok(())
}

/// The objective's band, which is the first goal's where the file has goals.
fn read_band(node: &Node, design: &mut Design) -> Parsed<()> {
    let goal = Goal::new(Measure::Hinf(Channel::new(Map::Zw), band(node, design.time_unit)?), Role::Minimize);
    match (design.goals.first(), design.value) {
        (Some(first), _) if first.goal.measure != goal.measure => {
            return Err(contradiction(node, "the first goal"));
        }
        (None, Some(value)) => design.goals.push(Outcome {
            goal,
            value,
            met: None,
            plant: 0,
            frequency: None,
            time: None,
            proofs: Vec::new(),
            trade: None,
        }),
        _ => {}
    }
    Ok(())
}

/// A design says some things twice, and a program may read either.
fn contradiction(node: &Node, other: &str) -> Fault {
    node.fault(format!("it contradicts {other}; undo the change to the file, or design again"))
}

fn objective(fields: &Fields) -> Parsed<Option<Objective>> {
    use Objective::{Abscissa, H2, Hinf, PseudoAbscissa, Stabilize};
    let choices = [Some(Hinf), Some(H2), Some(Abscissa), Some(PseudoAbscissa(0.0)), Some(Stabilize), None];
    match fields.required("objective", |node| node.choice(&choices, |o| o.map_or("job", Objective::name)))? {
        Some(PseudoAbscissa(_)) => Ok(Some(PseudoAbscissa(fields.required("epsilon", Node::number)?))),
        other => Ok(other),
    }
}

/// How the design was found.
fn read_effort(fields: &Fields, design: &mut Design) -> Parsed<()> {
    let method = |node: &Node| node.choice(&[Method::Auto, Method::Descent, Method::Centers], Method::name);
    let seed = |node: &Node| node.text()?.parse().or_else(|_| Ok(node.count()? as u64));
    design.method = fields.optional("method", method)?.unwrap_or_default();
    let solver = |node: &Node| node.choice(&[Solver::Search, Solver::Riccati], Solver::name);
    design.solver = fields.optional("solver", solver)?.unwrap_or_default();
    design.status = fields.optional("status", status)?.unwrap_or(Status::Stalled);
    design.warnings = fields.each("warnings", Node::string)?;
    design.seed = fields.optional("seed", seed)?.unwrap_or_default();
    design.iterations = fields.optional("iterations", Node::count)?.unwrap_or_default();
    design.evaluations = fields.optional("evaluations", Node::count)?.unwrap_or_default();
    design.history = fields.each("history", Node::measured)?;
    design.seconds = fields.optional("seconds", Node::number)?.unwrap_or_default();
    Ok(())
}

fn closed_loop(node: &Node) -> Parsed<ClosedLoop> {
    let keys = [
        "stable",
        "abscissa",
        "spectral_radius",
        "poles",
        "hinf",
        "peak_frequency",
        "h2",
        "evidence",
        "stability",
    ];
    let fields = node.known_fields(&keys)?;
    let growth = if fields.get("abscissa").is_some() { "abscissa" } else { "spectral_radius" };
    let (stable, frequency) =
        (fields.required("stable", Node::flag)?, fields.optional("peak_frequency", Node::measured)?);
    let gain = fields.optional("hinf", Node::extended)?.filter(|gain| stable || gain.is_finite());
    let abscissa = fields.required(growth, Node::measured)?;
    fields.optional("spectral_radius", |node| {
        if node.measured()?.total_cmp(&abscissa).is_eq() {
            Ok(())
        } else {
            Err(contradiction(node, "`abscissa`"))
        }
    })?;
    Ok(ClosedLoop {
        stable,
        abscissa,
        poles: fields.each("poles", complex)?,
        hinf: gain.map(|gain| Peak { gain, frequency: frequency.unwrap_or(f64::NAN) }),
        h2: fields.optional("h2", Node::extended)?,
        evidence: fields.optional("evidence", evidence)?.unwrap_or(Evidence::Measured),
        stability: fields.optional("stability", stability)?,
    })
}

fn stability(node: &Node) -> Parsed<Stability> {
    node.choice(&[Stability::Proved, Stability::Counted, Stability::NotEstablished], Stability::name)
}

fn proof(reader: &mut Reader, node: &Node, time: Time) -> Parsed<Proof> {
    let fields = node.known_fields(&["lemma", "bound", "P", "A", "B", "C", "D"])?;
    let lemma =
        |node: &Node| node.choice(&[Lemma::BoundedReal, Lemma::Lyapunov, Lemma::Gramian], Lemma::name);
    let certificate = Certificate {
        lemma: fields.required("lemma", lemma)?,
        bound: fields.required("bound", Node::extended)?,
        p: fields.required("P", |node| reader.matrix(node))?.alone(),
    };
    let system =
        fields.any(&["A", "D"]).map(|_| Shapes::default().system(reader, &fields, time)).transpose()?;
    Ok(Proof { certificate, system })
}

/// Weights have the `plant_time`, which under a sampled controller is not that of the loop.
fn outcome(reader: &mut Reader, node: &Node, time: Time, plant_time: Time) -> Parsed<Outcome> {
    #[rustfmt::skip]
    let keys = [
        "name", "hard", "maximize", "scale", "value", "max", "min", "met", "plant", "w", "t", "binds", "measure", "plants",
        "certificates", "nominal",
    ];
    let fields = node.known_fields(&keys)?;
    let objective =
        if fields.optional("maximize", Node::flag)? == Some(true) { Role::Maximize } else { Role::Minimize };
    let role =
        Role::limited(fields.optional("min", Node::extended)?, fields.optional("max", Node::extended)?)
            .unwrap_or(objective);
    fields.optional("hard", |node| {
        if node.flag()? != role.is_objective() { Ok(()) } else { Err(contradiction(node, "`max` and `min`")) }
    })?;
    let goal = Goal {
        name: fields.required("name", Node::string)?,
        measure: fields.required("measure", |node| measure(reader, node, plant_time))?,
        role,
        plants: fields.optional("plants", indices)?,
        scale: fields.optional("scale", Node::number)?.unwrap_or(1.0),
        nominal: fields.optional("nominal", Node::flag)?.unwrap_or(false),
        points: None,
    };
    let proof = |node: &Node| if node.is_null() { Ok(None) } else { proof(reader, node, time).map(Some) };
    Ok(Outcome {
        goal,
        value: fields.required("value", Node::measured)?,
        met: fields.optional("met", Node::flag)?,
        plant: fields.optional("plant", |node| node.index("plant", SIDE.most))?.unwrap_or(0),
        frequency: fields.optional("w", Node::extended)?,
        time: fields.optional("t", Node::extended)?,
        proofs: fields.each("certificates", proof)?,
        trade: fields.optional("binds", trade)?,
    })
}

fn trade(node: &Node) -> Parsed<Trade> {
    let fields = node.known_fields(&["price", "reachable"])?;
    let (price, reachable) =
        (fields.optional("price", Node::extended)?, fields.optional("reachable", Node::extended)?);
    Ok(price.map(Trade::Price).or(reachable.map(Trade::Yields)).unwrap_or(Trade::Conflicts))
}

fn measure(reader: &mut Reader, node: &Node, time: Time) -> Parsed<Measure> {
    let fields = node.known_fields(&[
        "kind", "maps", "from", "band", "epsilon", "side", "signals", "open", "below", "within", "size",
        "like", "W1", "W2", "u", "y",
    ])?;
    let open = fields.each("open", Node::string)?;
    let mut channel = || -> Parsed<Channel> {
        let terms = fields.each("maps", |node| term(reader, node, time))?;
        if terms.is_empty() {
            return Err(node.fault("a norm needs `maps`"));
        }
        Ok(Channel {
            terms,
            columns: fields.optional("from", indices)?,
            from: fields.each("signals", Node::string)?,
            open: open.clone(),
            ..Channel::weighted([])
        })
    };
    let kinds: Vec<_> = KINDS.iter().collect();
    Ok(match &fields.required("kind", |node| node.choice(&kinds, |(kind, _)| kind.name))?.1 {
        Constructor::Poles(figure) => {
            let below = fields.optional("below", Node::extended)?.unwrap_or(f64::INFINITY);
            Measure::of_poles(*figure, PoleChoice { below, open })
        }
        Constructor::Step(default) => Measure::Step(step_figure(&fields, default())?, channel()?),
        Constructor::Channel(new) => new(channel()?),
        Constructor::ChannelAndBand(new) => new(
            channel()?,
            fields.optional("band", |node| band(node, TimeUnit::Seconds))?.unwrap_or(Band::ALL),
        ),
        Constructor::Cut(margin) => match fields.optional("side", side)? {
            Some(side) => Measure::of_cut(*margin, side.sensitivity().into()),
            None => Measure::Margin(*margin, channel()?),
        },
        Constructor::Epsilon(new) => new(fields.required("epsilon", Node::number)?),
        Constructor::Shape => Measure::Coprime(Box::new(LoopShape {
            w1: weight(reader, &fields, "W1", time)?,
            w2: weight(reader, &fields, "W2", time)?,
            u: fields.each("u", Node::string)?,
            y: fields.each("y", Node::string)?,
            open,
        })),
    })
}

fn weight(reader: &mut Reader, fields: &Fields, key: &str, time: Time) -> Parsed<Weight> {
    let rational = |node: &Node| {
        let fields = node.fields(&["zeros", "poles", "gain"])?;
        let (zeros, poles) = (fields.each("zeros", complex)?, fields.each("poles", complex)?);
        Ok(Rational::from_roots(zeros, poles, fields.required("gain", Node::number)?)?)
    };
    let weight = |node: &Node| match node.as_list() {
        Some(_) => node.each(rational).map(Weight::Diagonal),
        None => {
            Shapes::default().system(reader, &node.fields(&["A", "B", "C", "D"])?, time).map(Weight::System)
        }
    };
    Ok(fields.optional(key, weight)?.unwrap_or(Weight::One))
}

fn term(reader: &mut Reader, node: &Node, time: Time) -> Parsed<Term> {
    let fields = node.known_fields(&["map", "weight", "to", "signals"])?;
    Ok(Term {
        map: fields.required("map", map)?,
        weight: weight(reader, &fields, "weight", time)?,
        rows: fields.optional("to", indices)?,
        to: fields.each("signals", Node::string)?,
    })
}

fn plant_outcome(reader: &mut Reader, node: &Node, time: Time) -> Parsed<PlantOutcome> {
    let fields = node.known_fields(&[
        "name",
        "parameters",
        "pade",
        "closed_loop",
        "step",
        "loop_margins",
        "margins",
        "certificate",
    ])?;
    let cut = |node: &Node| {
        Ok((node.known_fields(&["cut"])?.required("cut", Node::string)?, analysis::read_loop(node)?))
    };
    Ok(PlantOutcome {
        loops: analysis::read_report(&fields)?,
        cuts: fields.each("margins", cut)?,
        stability: fields.optional("certificate", |node| proof(reader, node, time))?,
        name: fields.optional("name", Node::string)?.unwrap_or_default(),
        parameters: fields.optional("parameters", assigned)?.unwrap_or_default(),
        pade: fields.optional("pade", Node::count)?,
        closed_loop: fields.required("closed_loop", closed_loop)?,
    })
}
