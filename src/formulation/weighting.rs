//! A weighted channel as one stable system, and the checks that a goal makes sense.

use super::{Channel, Feedthrough, Form, Gain, Goal, Map, Measure, Pattern, Side, Structure, Weight};
use crate::linalg::{self, C64, Mat, Random, blocks, norm_max};
use crate::lti::{Controller, Feedback, Plant, Rational, StateSpace, Time, describe_root, is_stable_root};
use crate::{Error, Result};

/// The rows and columns of a channel on one plant, checked.
pub(super) struct Layout {
    /// Where its input enters the loop; `None` for w.
    pub entry: Option<Side>,
    pub columns: Vec<usize>,
    /// The rows that each term keeps.
    pub rows: Vec<Vec<usize>>,
    /// The number of rows after weighting.
    pub height: usize,
}

impl Layout {
    pub fn new(plant: &Plant, channel: &Channel) -> Result<Self> {
        let first =
            channel.terms.first().ok_or(Error::invalid("the channel", "it has no map; name one"))?.map;
        let (z, w) = plant.blocks.d11.shape();
        let size = |side, own| match side {
            Some(Side::Inputs) => plant.inputs(),
            Some(Side::Outputs) => plant.outputs(),
            None => own,
        };
        let (mut rows, mut height) = (Vec::new(), 0);
        for term in &channel.terms {
            let name = term.map.name();
            if term.map == Map::Zw && (z == 0 || w == 0) {
                return Err(Error::invalid("zw", "this plant has no w and z; use S, T, KS, Si, Ti or GS"));
            }
            if term.map.entry() != first.entry() {
                let problem = "stacked maps must share their input: S, T and KS do, and so do Si, Ti and GS; \
                               list them as separate goals";
                return Err(Error::invalid(format!("{} with {name}", first.name()), problem));
            }
            let kept = chosen(&term.rows, size(term.map.exit(), z), "to", name)?;
            let misfit = |has: String| {
                let problem = format!(
                    "it has {has}, but the map has {} rows; give one for each, or one for all",
                    kept.len()
                );
                Err(Error::invalid(format!("the weight on {name}"), problem))
            };
            height += match &term.weight {
                Weight::Diagonal(list) if list.len() != 1 && list.len() != kept.len() => {
                    return misfit(format!("{} entries", list.len()));
                }
                Weight::System(system) if system.order() > 0 && system.time != plant.time => {
                    let problem = "its sample time differs from the plant's; give both the same dt";
                    return Err(Error::invalid(format!("the weight on {name}"), problem));
                }
                Weight::System(system) if system.d.len() != 1 => match system.inputs() == kept.len() {
                    true => system.outputs(),
                    false => return misfit(format!("{} inputs", system.inputs())),
                },
                _ => kept.len(),
            };
            rows.push(kept);
        }
        let columns = chosen(&channel.columns, size(first.entry(), w), "from", first.name())?;
        Ok(Self { entry: first.entry(), columns, rows, height })
    }
}

fn chosen(choice: &Option<Vec<usize>>, size: usize, key: &str, map: &str) -> Result<Vec<usize>> {
    let list = choice.clone().unwrap_or_else(|| (0..size).collect());
    match list.iter().find(|index| **index >= size) {
        Some(index) => {
            Err(Error::invalid(key, format!("{map} has no signal {}; choose from 1 to {size}", index + 1)))
        }
        None if list.is_empty() => {
            Err(Error::invalid(key, format!("it leaves no signal of {map}; choose one")))
        }
        None => Ok(list),
    }
}

/// A weight's poles away from the origin, how many are at it, and whether it is proper.
fn weight_poles(weight: &Weight, time: Time) -> Result<(Vec<C64>, usize, bool)> {
    Ok(match weight {
        Weight::One => (vec![], 0, true),
        Weight::Diagonal(list) => {
            let all = list.iter().flat_map(|function| function.cancelled(time).0.poles);
            let (origin, poles): (Vec<_>, Vec<_>) = all.partition(|pole| *pole == time.boundary().into());
            (poles, origin.len(), list.iter().all(|function| function.zeros.len() <= function.poles.len()))
        }
        Weight::System(system) => {
            let (poles, count) = system.split_origin(&system.poles()?);
            (poles, count, true)
        }
    })
}

/// The roots of a channel's weights that shape its response.
pub(super) fn weight_roots(channel: &Channel, time: Time) -> Result<Vec<C64>> {
    let mut roots = Vec::new();
    for term in &channel.terms {
        roots.extend(weight_poles(&term.weight, time)?.0);
        if let Weight::Diagonal(list) = &term.weight {
            roots.extend(list.iter().flat_map(|function| function.cancelled(time).0.zeros));
        }
    }
    Ok(roots)
}

/// Why a weighted map is unbounded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unbounded {
    /// The map does not cancel its weight's pole at the origin.
    AtOrigin(Map),
    /// The product is improper.
    AtInfinity(Map),
}

/// The weighted loop as one system, with the states of the weights first. It is stable if the loop is.
pub(super) fn realize(
    plant: &Plant,
    controller: &Controller,
    channel: &Channel,
) -> Result<Result<StateSpace, Unbounded>> {
    let (layout, dense, time) = (Layout::new(plant, channel)?, plant.dense(), plant.time);
    let mut weights = StateSpace::constant(Mat::zeros(0, 0), time);
    // The maps share their input, and so their A and B.
    let mut stack: Option<StateSpace> = None;
    let mut integrating = None;
    for (term, rows) in channel.terms.iter().zip(&layout.rows) {
        let mut map = dense.for_map(term.map).close_with(controller)?.select(rows, &layout.columns);
        match &term.weight {
            Weight::System(system) => {
                let copies = if system.d.len() == 1 { rows.len() } else { 1 };
                (0..copies).for_each(|_| weights = weights.beside(system));
                if weight_poles(&term.weight, time)?.1 > 0 {
                    integrating = Some(term.map);
                }
            }
            Weight::One => {
                weights = weights.beside(&StateSpace::constant(Mat::identity(rows.len(), rows.len()), time))
            }
            Weight::Diagonal(list) => {
                for row in 0..rows.len() {
                    match absorb(&mut map, row, &list[row % list.len()], term.map)? {
                        Ok(rest) => weights = weights.beside(&rest.realize(time)?),
                        Err(why) => return Ok(Err(why)),
                    }
                }
            }
        }
        if let Some(above) = stack {
            (map.c, map.d) = (blocks(&[&[&above.c], &[&map.c]]), blocks(&[&[&above.d], &[&map.d]]));
        }
        stack = Some(map);
    }
    let whole = stack.map_or(weights.clone(), |stack| stack.then(&weights));
    let Some(map) = integrating else { return Ok(Ok(whole)) };
    let whole = whole.without_hidden(&[time.boundary().into()])?;
    Ok(if whole.split_origin(&whole.poles()?).1 == 0 { Ok(whole) } else { Err(Unbounded::AtOrigin(map)) })
}

/// Moves into one row of `map` the weight's poles at the origin and its excess zeros, neither of which needs a
/// state. Returns the stable, proper rest of the weight.
fn absorb(
    map: &mut StateSpace,
    row: usize,
    weight: &Rational,
    name: Map,
) -> Result<Result<Rational, Unbounded>> {
    let (time, n, mut rest) = (map.time, map.order(), weight.cancelled(map.time).0);
    let inputs: Vec<_> = (0..map.inputs()).collect();
    let (StateSpace { a, b, mut c, mut d, .. }, scale) = map.select(&[row], &inputs).balanced();
    let shifted = |root: f64| &a - Mat::identity(n, n) * root;
    let lengths = Mat::from_fn(1, b.ncols(), |_, j| b.column(j).norm());
    let is_within =
        |value: &Mat, limit: &Mat| value.iter().zip(limit).all(|(value, limit)| value.abs() <= *limit);
    while let Some(k) = rest.poles.iter().position(|pole| *pole == time.boundary().into()) {
        // If M(0) = 0, then M(s)/s = c A⁻¹ (sI − A)⁻¹ B.
        let a = shifted(time.boundary());
        let inverse =
            linalg::inverse(&a).ok_or(crate::Breakdown("the closed loop's gain at zero frequency"))?;
        c *= &inverse;
        let rounding = &lengths * (1e-10 * c.norm()) + c.abs() * a.abs() * (inverse * &b).abs() * 1e-14;
        if !is_within(&(&d - &c * &b), &rounding) {
            return Ok(Err(Unbounded::AtOrigin(name)));
        }
        d.fill(0.0);
        rest.poles.remove(k);
    }
    let mut rounding = &lengths * 0.0;
    while rest.zeros.len() > rest.poles.len() {
        if !is_within(&d, &rounding) {
            return Ok(Err(Unbounded::AtInfinity(name)));
        }
        // If D = 0, then (s − zero) M(s) = c B + c (A − zero·I) (sI − A)⁻¹ B. With no real zero, add one and its pole.
        let zero = match rest.zeros.iter().position(|zero| zero.im == 0.0) {
            Some(k) => rest.zeros.remove(k).re,
            None => {
                let root = if time.is_discrete() { 0.0 } else { -rest.zeros[0].norm() };
                rest.poles.push(root.into());
                root
            }
        };
        (rounding, d) = (&lengths * (1e-12 * c.norm()), &c * &b);
        d.zip_apply(&rounding, |d, rounding| *d = if d.abs() <= rounding { 0.0 } else { *d });
        c *= shifted(zero);
    }
    map.c.row_mut(row).copy_from(&c.map_with_location(|_, j, value| value / scale[j]));
    map.d.row_mut(row).copy_from(&d);
    Ok(Ok(rest))
}

/// Refuses a goal that cannot be measured on this plant, or that is infinite for the controllers of this structure.
pub(crate) fn check_goal(plant: &Plant, structure: &Structure, goal: &Goal) -> Result<()> {
    let checked = match &goal.measure {
        Measure::Hinf(channel, band) => {
            band.check(plant.time).and_then(|()| check_channel(plant, structure, channel, false))
        }
        Measure::H2(channel) if channel.is_plain_performance() => Layout::new(plant, channel).map(drop),
        Measure::H2(channel) => check_channel(plant, structure, channel, !plant.time.is_discrete()),
        Measure::Disk(side) => Layout::new(plant, &Channel::new(side.sensitivity())).map(drop),
        Measure::Abscissa => Ok(()),
        _ if plant.delayed.is_none() => Ok(()),
        _ => Err(Error::invalid(
            "poles",
            "a loop with a delay has infinitely many, so only `abscissa` is allowed; limit the peak of S or T instead",
        )),
    };
    checked.map_err(|error| match error {
        Error::Invalid { what, problem } => Error::invalid(format!("goal `{}`, {what}", goal.name), problem),
        other => other,
    })
}

fn check_channel(plant: &Plant, structure: &Structure, channel: &Channel, must_roll_off: bool) -> Result<()> {
    Layout::new(plant, channel)?;
    let (time, mut depends_on_loop) = (plant.time, must_roll_off);
    // The search makes the feedthrough zero where that is a linear condition which a finite gain can meet.
    let mut can_roll_off = channel.terms[0].map == Map::Zw
        || must_roll_off && norm_max(&Feedthrough::new(plant, 0, channel)?.constant) == 0.0;
    let on = |map: Map| format!("the weight on {}", map.name());
    for term in &channel.terms {
        let (poles, integrators, is_proper) = weight_poles(&term.weight, time)?;
        if let Some(pole) = poles.iter().find(|pole| !is_stable_root(**pole, time)) {
            let problem = format!(
                "its pole at {} is not stable; mirror it, or give it some damping",
                describe_root(*pole)
            );
            return Err(Error::invalid(on(term.map), problem));
        }
        depends_on_loop |= integrators > 0 || !is_proper;
        can_roll_off &= is_proper;
    }
    // What holds for one random controller holds for almost all. A loop that cannot be formed is the search's to report.
    let generic = || realize(plant, &generic_controller(plant, structure)?, channel);
    let origin = if time.is_discrete() { "z = 1" } else { "0" };
    match depends_on_loop.then(generic) {
        Some(Ok(Err(Unbounded::AtOrigin(map)))) => Err(Error::invalid(
            on(map),
            format!(
                "no integrator in the loop cancels its pole at {origin}, so the norm is infinite; give the controller \
                 `integral: true` or a PI structure that reaches each of these outputs, or give the weight a `floor`"
            ),
        )),
        Some(Ok(Err(Unbounded::AtInfinity(map)))) => Err(Error::invalid(
            on(map),
            format!(
                "its product with {} is improper, so the norm is infinite; add a fast pole to the weight",
                map.name()
            ),
        )),
        Some(Ok(Ok(system))) if must_roll_off && !can_roll_off && norm_max(&system.d) > 0.0 => {
            Err(Error::invalid(
                "h2",
                "the weighted map does not fall to zero at high frequency, so its H2 norm is infinite; use a strictly \
             proper weight",
            ))
        }
        _ => Ok(()),
    }
}

/// A random controller with the structure's integrators, zero entries and fixed values.
fn generic_controller(plant: &Plant, structure: &Structure) -> Result<Controller> {
    let ((u, y), time, mut random) = ((plant.inputs(), plant.outputs()), plant.time, Random::new(0, 0));
    let is_free = |i: usize, j: usize| match (&structure.pattern, structure.form) {
        (Some(Pattern::Entries(entries)), _) => entries.get((i, j)) != Some(&false),
        (Some(Pattern::Full), _) | (None, Form::Order(_)) => true,
        _ => i == j,
    };
    let mut gain = |name: Gain, is_present: bool| {
        let fixed = structure.fixed.iter().find(|fixed| fixed.0 == name).map(|fixed| &fixed.1);
        let fixed = |i, j| fixed.and_then(|m| *m.get(if m.len() == 1 { (0, 0) } else { (i, j) })?);
        Mat::from_fn(u, y, |i, j| match is_present && is_free(i, j) {
            true => fixed(i, j).unwrap_or_else(|| random.uniform(0.5, 1.5)),
            false => 0.0,
        })
    };
    let (order, direct, integral) = match structure.form {
        Form::Order(order) => (order, Gain::D, structure.integral),
        _ => (0, Gain::Kp, true),
    };
    let (kp, ki, kd) =
        (gain(direct, true), gain(Gain::Ki, integral), gain(Gain::Kd, structure.form == Form::Pid));
    let pid = Controller::from_pid(kp, ki, kd, Some(1.0), time, Feedback::Negative)?;
    let (a, b, c) = (random.matrix(order, order), random.matrix(order, y), random.matrix(u, order));
    Ok(Controller::new(
        pid.system.parallel(&StateSpace::new(a, b, c, Mat::zeros(u, y), time)?)?,
        Feedback::Negative,
    ))
}
