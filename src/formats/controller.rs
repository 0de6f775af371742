//! Controllers, from a design or written by hand, and the rules for their sign.

use super::context::Context;
use super::fault::{Fault, Parsed};
use super::limits::ORDER;
use super::matrix::dense;
use super::reader::Reader;
use super::reference::names_file;
use super::shapes::Shapes;
use super::tree::{Fields, Node, canonical};
use super::workspace::{self, Stored, Workspace};
use super::{context, plant, vocabulary};
use crate::lti::{Controller, Feedback, Plant, StateSpace, Time, TimeUnit};

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "K", "controller", "pid", "feedback", "dt|Ts", "time_unit",
    "format", "name", "description", "source", "notes", "$schema",
];
const MATRICES: &[&str] = &["A", "B", "C", "D", "inputs", "outputs", "at"];
const BLOCK: &[&str] = &["A", "B", "C", "D", "dt", "pid"];
const SIGNS: &str = "add `feedback: negative` for u = K (r − y), or `feedback: positive` for u = K y";

/// Whether these keys are a whole result, and not a controller alone.
pub(super) fn is_design(node: &Node) -> bool {
    node.has_any(&["objective", "closed_loop", "certificate", "status"])
}

/// Shapes for a controller, whose inputs are dimension 1 and whose outputs are dimension 2.
fn shapes(plant: Option<&Plant>) -> Shapes {
    let mut shapes = Shapes::default();
    if let Some(plant) = plant {
        shapes.fix(1, plant.outputs(), "the plant's outputs y");
        shapes.fix(2, plant.inputs(), "the plant's inputs u");
    }
    shapes
}

/// The controller in a design or a hand-written file. A plant settles its shape and must fit it.
pub(super) fn read(
    reader: &mut Reader,
    node: &Node,
    plant: Option<&Plant>,
    beside_job: bool,
) -> Parsed<Controller> {
    Ok(with_model_unit(reader, node, plant, beside_job)?.0)
}

/// A controller file with no plant beside it, and the unit of its times.
pub(super) fn alone(reader: &mut Reader, node: &Node) -> Parsed<(Controller, TimeUnit)> {
    let (controller, of_model) = with_model_unit(reader, node, None, false)?;
    let unit = of_model.map(Ok).or_else(|| node.get("time_unit").map(context::time_unit));
    Ok((controller, unit.transpose()?.unwrap_or_default()))
}

/// The controller, and the time unit of its model if it is written as one.
fn with_model_unit(
    reader: &mut Reader,
    node: &Node,
    plant: Option<&Plant>,
    beside_job: bool,
) -> Parsed<(Controller, Option<TimeUnit>)> {
    let is_design = is_design(node);
    // A job with no equations tunes one block, which is the design's controller.
    if node.has_any(&["tuned"])
        && node.get("diagram").is_none_or(|diagram| diagram.has_any(&["tune", "inputs"]))
    {
        return Err(Fault::new("these are the tuned values of a diagram; give that job file with them"));
    }
    if !is_design
        && !node.has_any(&["K", "controller", "pid"])
        && node.has_any(&["A", "D", "tf", "num", "Kp"])
    {
        return Err(Fault::new(
            "a controller file has `K`, `controller` or `pid`; put these keys under one of them",
        ));
    }
    let fields = if is_design { node.known_fields(KEYS)? } else { node.fields(KEYS)? };
    fields.check_format()?;
    let feedback = sign(reader, &fields, plant, beside_job)?;
    // A design's `dt: null` says continuous; a hand-written file that is silent takes the plant's time.
    let unsaid = plant.filter(|_| fields.get("dt").is_none()).map_or(Time::Continuous, Plant::time);
    let time = fields.optional("dt", context::time)?.unwrap_or(unsaid);
    if let Some(field) = fields.any(&["K"]) {
        fields.forbid(&["controller", "pid"], "cannot stand beside `K`; keep one")?;
        let [gain] = shapes(plant).settle(reader, [(Some(field), [2, 1])])?;
        let system = StateSpace::gain(dense(&gain)?, plant.map_or(time, Plant::time))?;
        return Ok((Controller::new(system, feedback), None));
    }
    let absent = if is_design {
        "this design holds no controller, since none was found"
    } else {
        "`K`, `controller` or `pid` is missing; add one"
    };
    if let Some(field) = fields.any(&["controller"]).filter(|own| !is_design && is_model(own.node, MATRICES))
    {
        fields.forbid(
            &["pid", "dt", "time_unit"],
            "cannot stand beside a controller's own file or model; remove it",
        )?;
        let model = field.read(|node| reader.any_plant(node, &beside(plant, node)))?;
        return Ok((field.read(|_| of_model(&model, feedback, plant))?, Some(model.labels.time_unit)));
    }
    let mut controller =
        dynamic(reader, &fields, plant, time, feedback)?.ok_or_else(|| Fault::new(absent))?;
    check_pid(&controller)?;
    if let Some(plant) = plant {
        fit(&mut controller, fields.optional("time_unit", context::time_unit)?, plant)?;
    }
    Ok((controller, None))
}

/// Whether it is written as a job's plant may be, in a way that these `keys` do not allow.
fn is_model(node: &Node, keys: &[&'static str]) -> bool {
    let is_of_plants = |key: &str| canonical(keys, key).is_none() && canonical(plant::KEYS, key).is_some();
    !node.is_map()
        || names_file(node)
        || node.pairs().iter().any(|[key, _]| key.as_text().is_some_and(is_of_plants))
}

/// A model that is silent about its time and its unit has the plant's. A file is on its own.
fn beside(plant: Option<&Plant>, model: &Node) -> Context {
    let Some(plant) = plant.filter(|_| !names_file(model)) else { return Context::default() };
    let time = Some(plant.time()).filter(|_| !model.has_any(&["dt", "Ts"]));
    Context {
        time,
        unit: Some(plant.labels.time_unit).filter(|_| !model.has_any(&["time_unit"])),
        ..Context::default()
    }
}

/// The gain or the model in a workspace.
pub(super) fn saved(
    reader: &mut Reader,
    file: &Workspace,
    plant: &Plant,
    beside_job: bool,
) -> Parsed<Controller> {
    let (model, keys) = match workspace::controller(reader, file)? {
        Stored::Keys(keys) => return read(reader, &keys, Some(plant), beside_job),
        Stored::Model(model, keys) => (model, keys),
    };
    // Beside an ordinary plant, MATLAB's `feedback` is negative and ours is positive, so neither is assumed.
    let fields = keys.fields(KEYS)?;
    if fields.any(&["feedback"]).is_none() && (beside_job || plant.is_plain()) {
        let name = reader.path.file_name().unwrap_or_default().to_string_lossy();
        return Err(Fault::new(format!(
            "the sign of the feedback is not stated; give a YAML file with the line `controller: {name}`, and {SIGNS}"
        )));
    }
    of_model(&model, sign(reader, &fields, Some(plant), beside_job)?, Some(plant))
}

fn of_model(model: &Plant, feedback: Feedback, plant: Option<&Plant>) -> Parsed<Controller> {
    if !model.is_plain() || model.pade().is_some() {
        return Err(Fault::new(
            "a controller must be a plain system with no delay; put it into a block diagram",
        ));
    }
    ORDER.check(model.order().max(model.inputs()).max(model.outputs()))?;
    let mut controller = Controller::new(model.dense().control(), feedback);
    plant.map_or(Ok(()), |plant| fit(&mut controller, Some(model.labels.time_unit), plant))?;
    Ok(controller)
}

/// Checks a controller against its plant, whose time a gain then takes.
fn fit(controller: &mut Controller, unit: Option<TimeUnit>, plant: &Plant) -> Parsed<()> {
    let wanted = plant.labels.time_unit;
    if let Some(unit) = unit.filter(|unit| *unit != wanted && controller.order() > 0) {
        let (unit, wanted) = (unit.symbol(), wanted.symbol());
        return Err(Fault::new(format!(
            "its time_unit is {unit}, but the plant's is {wanted}; convert one of them"
        )));
    }
    plant.check_controller(controller)?;
    controller.system.time = plant.time();
    Ok(())
}

/// Refuses a file that holds two different controllers.
pub(super) fn check_pid(controller: &Controller) -> Parsed<()> {
    let problem = "`controller` and `pid` are not the same controller; remove the one that is out of date";
    if controller.pid_agrees() { Ok(()) } else { Err(Fault::new(problem)) }
}

fn sign(reader: &mut Reader, fields: &Fields, plant: Option<&Plant>, beside_job: bool) -> Parsed<Feedback> {
    if let Some(feedback) = fields.optional("feedback", vocabulary::feedback)? {
        return Ok(feedback);
    }
    if beside_job || fields.any(&["pid"]).is_some() {
        return Err(Fault::new(format!("the sign of the feedback is not stated; {SIGNS}")));
    }
    if plant.is_none_or(Plant::is_plain) {
        reader.note(&format!("it has no `feedback`, so it is taken as u = K y; {SIGNS}"));
    }
    Ok(Feedback::Positive)
}

/// The controller of a design, as it was written.
pub(super) fn stored(
    reader: &mut Reader,
    fields: &Fields,
    time: Time,
    feedback: Feedback,
) -> Parsed<Option<Controller>> {
    dynamic(reader, fields, None, time, feedback)
}

/// A tuned block of a diagram: its matrices, its `pid`, or both, or a PID's gains alone, or a plant's keys.
pub(super) fn block(reader: &mut Reader, node: &Node) -> Parsed<Controller> {
    let feedback = Feedback::Positive;
    if node.has_any(&["Kp", "Ki", "Kd"]) {
        return pid(reader, node, None, Time::Continuous, feedback);
    }
    if is_model(node, BLOCK) {
        return of_model(&reader.any_plant(node, &Context::default())?, feedback, None);
    }
    let fields = node.fields(BLOCK)?;
    let time = fields.optional("dt", context::time)?.unwrap_or_default();
    let from_gains = fields.optional("pid", |node| pid(reader, node, None, time, feedback))?;
    match from_gains {
        Some(controller) if fields.any(&["A", "D"]).is_none() => Ok(controller),
        _ => Ok(Controller {
            system: Shapes::default().system(reader, &fields, time)?,
            feedback,
            pid: from_gains.and_then(|own| own.pid),
        }),
    }
}

/// What `controller` and `pid` say.
fn dynamic(
    reader: &mut Reader,
    fields: &Fields,
    plant: Option<&Plant>,
    time: Time,
    feedback: Feedback,
) -> Parsed<Option<Controller>> {
    let from_gains = fields.optional("pid", |node| pid(reader, node, plant, time, feedback))?;
    let system = fields.optional("controller", |node| {
        let keys = node.fields(MATRICES)?;
        let system = shapes(plant).system(reader, &keys, time)?;
        ORDER.check(system.order())?;
        Ok(system)
    })?;
    Ok(match system {
        Some(system) => Some(Controller { system, feedback, pid: from_gains.and_then(|other| other.pid) }),
        None => from_gains,
    })
}

fn pid(
    reader: &mut Reader,
    node: &Node,
    plant: Option<&Plant>,
    time: Time,
    feedback: Feedback,
) -> Parsed<Controller> {
    let fields = node.fields(&["Kp", "Ki", "Kd", "Tf"])?;
    if fields.any(&["Kp", "Ki", "Kd"]).is_none() {
        return Err(node.fault("it needs `Kp`, `Ki` or `Kd`"));
    }
    let [kp, ki, kd] =
        shapes(plant).settle(reader, ["Kp", "Ki", "Kd"].map(|key| (fields.any(&[key]), [2, 1])))?;
    ORDER.check(kp.rows().max(kp.cols()))?;
    let tf = fields.optional("Tf", Node::number)?.filter(|tf| *tf != 0.0);
    Ok(Controller::from_pid(dense(&kp)?, dense(&ki)?, dense(&kd)?, tf, time, feedback)?)
}
