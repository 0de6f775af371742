//! A channel on one plant: its rows and columns, and its weights as a system.

use super::terms::{Channel, Weight};
use crate::linalg::{C64, Mat, blocks};
use crate::lti::{
    Controller, DensePlant, InputWeights, Map, Plant, Rational, RowFactor, Side, StateSpace, Time, Unbounded,
    WeightedLoop, WeightedPlant, describe_root, is_stable_root,
};
use crate::{Error, Result};

/// The rows and columns of a channel on one plant, checked.
pub(crate) struct Selection {
    /// Where each group of its inputs enters the loop, with `None` for w, and how many the group has.
    pub entries: Vec<(Option<Side>, usize)>,
    pub columns: Vec<usize>,
    /// The rows that each term keeps.
    pub rows: Vec<Vec<usize>>,
    /// The number of rows after weighting.
    pub height: usize,
}

impl Selection {
    pub fn new(plant: &Plant, channel: &Channel) -> Result<Self> {
        let first =
            channel.terms.first().ok_or(Error::invalid("the channel", "it has no map; name one"))?.map;
        let (mut rows, mut height) = (Vec::new(), 0);
        for term in &channel.terms {
            let name = term.map.name();
            stack_fault(plant, if channel.is_two_sided() { term.map } else { first }, term.map)
                .map_or(Ok(()), |fault| Err(Error::invalid("the channel", fault)))?;
            let kept = chosen(&term.rows, plant.ports(term.map).to.count, "to", name)?;
            let refusal = |problem| Error::invalid(format!("the weight on {name}"), problem);
            height += term.weight.height(kept.len(), plant.time).map_err(refusal)?;
            rows.push(kept);
        }
        if channel.is_two_sided() {
            let own = channel.terms.iter().zip(&rows).map(|(term, rows)| (term.map.entry(), rows.len()));
            let columns = (0..rows.iter().map(Vec::len).sum()).collect();
            return Ok(Self { entries: own.collect(), columns, rows, height });
        }
        let columns = chosen(&channel.columns, plant.ports(first).from.count, "from", first.name())?;
        Ok(Self { entries: vec![(first.entry(), columns.len())], columns, rows, height })
    }
}

/// What is wrong if the plant lacks a map, or if that cannot stand under the `top` one in a channel.
pub(crate) fn stack_fault(plant: &Plant, top: Map, map: Map) -> Option<String> {
    let (z, w) = plant.blocks.d11.shape();
    if map == Map::Zw && (z == 0 || w == 0) {
        return Some("`zw` needs a plant with w and z; use S, T, KS, Si, Ti or GS".into());
    }
    (map.entry() != top.entry()).then(|| {
        format!(
            "{} and {} do not share their input, so they cannot be stacked; make two goals",
            top.name(),
            map.name()
        )
    })
}

impl Channel {
    /// A channel that is bounded at the origin of a loop in `time` only if this one is, whose weights are in `own`
    /// time. `None` if they have no pole there, or none that can be moved to the other time.
    pub(crate) fn integrators(&self, own: Time, time: Time) -> Result<Option<Self>> {
        let counts = self.weights().map(|weight| Ok(weight_poles(weight, own)?.1));
        if counts.sum::<Result<usize>>()? == 0 || own != time && self.is_two_sided() {
            return Ok(None);
        }
        let moved = |function: &Rational| {
            let count =
                function.cancelled(own).0.poles.iter().filter(|pole| **pole == own.boundary().into()).count();
            Rational::from_roots(Vec::new(), vec![time.boundary().into(); count], 1.0)
        };
        let mut channel = self.clone();
        for term in channel.terms.iter_mut().filter(|_| own != time) {
            term.weight = match &term.weight {
                Weight::Diagonal(list) => Weight::Diagonal(list.iter().map(moved).collect::<Result<_>>()?),
                _ => Weight::One,
            };
        }
        Ok(Some(channel))
    }
}

impl Weight {
    /// Its number of outputs on a map of so many `rows`, or why it does not fit.
    pub(crate) fn height(&self, rows: usize, time: Time) -> Result<usize, String> {
        let inputs = match self {
            _ if self.is_out_of_time(time) => {
                return Err("its sample time differs from the plant's; give both the same dt".into());
            }
            Self::System(system) if system.inputs() == rows => return Ok(system.outputs()),
            Self::System(system) if system.d.len() != 1 => system.inputs(),
            Self::Diagonal(list) if list.len() != 1 && list.len() != rows => list.len(),
            _ => return Ok(rows),
        };
        Err(format!("it takes {inputs} signals, but the map has {rows} row(s)"))
    }

    pub(super) fn is_out_of_time(&self, time: Time) -> bool {
        matches!(self, Self::System(system) if system.order() > 0 && system.time != time)
    }

    /// The weight on so many signals, as one system.
    pub(crate) fn realize(&self, signals: usize, time: Time) -> Result<StateSpace> {
        let parts = match self {
            Self::One => vec![StateSpace::constant(Mat::identity(signals, signals), time)],
            Self::System(system) => vec![system.clone(); if system.d.len() == 1 { signals } else { 1 }],
            Self::Diagonal(list) => list
                .iter()
                .cycle()
                .take(signals)
                .map(|function| function.realize(time))
                .collect::<Result<_>>()?,
        };
        Ok(parts.iter().fold(StateSpace::constant(Mat::zeros(0, 0), time), |all, part| all.beside(part)))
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
pub(crate) fn weight_poles(weight: &Weight, time: Time) -> Result<(Vec<C64>, usize, bool)> {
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

/// What is wrong with a weight that has these poles away from the origin, if one is not stable.
pub(crate) fn unstable_pole(poles: &[C64], time: Time) -> Option<String> {
    let pole = poles.iter().find(|pole| !is_stable_root(**pole, time))?;
    Some(format!("its pole at {} is not stable; mirror it, or give it some damping", describe_root(*pole)))
}

/// The roots of a channel's weights that shape its response.
pub(super) fn weight_roots(channel: &Channel, time: Time) -> Result<Vec<C64>> {
    let mut roots = Vec::new();
    for weight in channel.weights() {
        roots.extend(weight_poles(weight, time)?.0);
        if let Weight::Diagonal(list) = weight {
            roots.extend(list.iter().flat_map(|function| function.cancelled(time).0.zeros));
        }
    }
    Ok(roots)
}

/// The weighted loop as one system.
pub(crate) fn realize(
    plant: &Plant,
    controller: &Controller,
    channel: &Channel,
) -> Result<Result<WeightedLoop, Unbounded>> {
    weighted_plant(plant, channel)?.close(controller)
}

/// The same before the loop is closed.
pub(crate) fn weighted_plant(plant: &Plant, channel: &Channel) -> Result<WeightedPlant> {
    let (selection, time) = (Selection::new(plant, channel)?, plant.time);
    let mut integrating = None;
    for (weight, term) in channel.weights().zip(channel.terms.iter().cycle()) {
        if matches!(weight, Weight::System(_)) && weight_poles(weight, time)?.1 > 0 {
            integrating = Some(term.map);
        }
    }
    // A factor can integrate only a stable system, and here the weights on the other side are part of that.
    let keeps_integrators = integrating.is_some() && channel.is_two_sided();
    let places = || channel.terms.iter().zip(&selection.rows).map(|(term, rows)| (term.map, rows.len()));
    let (factors, weights) = factored(channel.weights().zip(places()), keeps_integrators, time)?;
    let inputs = channel.is_two_sided().then(|| {
        let (factors, weights) =
            factored(channel.input_weights.iter().zip(places()), keeps_integrators, time)?;
        Ok::<_, Error>(InputWeights { factors, weights })
    });
    let maps = stacked_maps(plant, channel, &selection);
    Ok(WeightedPlant { maps, factors, weights, inputs: inputs.transpose()?, integrating })
}

/// Weights, each on so many signals of a map, as a factor for each signal and one system for the rest.
fn factored<'a>(
    weights: impl Iterator<Item = (&'a Weight, (Map, usize))>,
    keeps_integrators: bool,
    time: Time,
) -> Result<(Vec<RowFactor>, StateSpace)> {
    let (mut factors, mut system) = (Vec::new(), StateSpace::constant(Mat::zeros(0, 0), time));
    for (weight, (map, signals)) in weights {
        let Weight::Diagonal(list) = weight else {
            factors.extend(vec![RowFactor { map, integrators: 0, zeros: Vec::new() }; signals]);
            system = system.beside(&weight.realize(signals, time)?);
            continue;
        };
        for function in list.iter().cycle().take(signals) {
            let (factor, rest) = split(function, map, keeps_integrators, time);
            system = system.beside(&rest.realize(time)?);
            factors.push(factor);
        }
    }
    Ok((factors, system))
}

/// The plant whose loop from w to z is the channel without its weights.
pub(crate) fn stacked_maps(plant: &Plant, channel: &Channel, selection: &Selection) -> DensePlant {
    let dense = plant.dense();
    if channel.is_two_sided() && channel.is_at_cut() {
        return channel.terms.iter().fold(dense.without_performance(), |maps, term| maps.with_map(term.map));
    }
    let maps = channel.terms.iter().zip(&selection.rows).map(|(term, rows)| {
        let map = dense.for_map(term.map);
        let [c1, d11, d12] = [&map.c1, &map.d11, &map.d12].map(|m| m.select_rows(rows));
        let [b1, d11, d21] = [&map.b1, &d11, &map.d21].map(|m| m.select_columns(&selection.columns));
        DensePlant { b1, c1, d11, d12, d21, ..map }
    });
    // The maps share their input, and so all but their rows of z.
    let stack = maps.reduce(|top, below| {
        let pairs = [(&top.c1, &below.c1), (&top.d11, &below.d11), (&top.d12, &below.d12)];
        let [c1, d11, d12] = pairs.map(|(top, below)| blocks(&[&[top], &[below]]));
        DensePlant { c1, d11, d12, ..top }
    });
    stack.unwrap_or(dense)
}

/// A weight's poles at the origin and its excess zeros, neither of which needs a state, and its stable, proper rest.
fn split(weight: &Rational, map: Map, keeps_integrators: bool, time: Time) -> (RowFactor, Rational) {
    let mut rest = weight.cancelled(time).0;
    let integrators =
        rest.poles.extract_if(.., |pole| !keeps_integrators && *pole == time.boundary().into()).count();
    let mut zeros = Vec::new();
    while rest.zeros.len() > rest.poles.len() {
        zeros.push(match rest.zeros.iter().position(|zero| zero.im == 0.0) {
            Some(k) => rest.zeros.remove(k).re,
            // With no real zero to take, it gets one, and a pole to match.
            None => {
                let root = if time.is_discrete() { 0.0 } else { -rest.zeros[0].norm() };
                rest.poles.push(root.into());
                root
            }
        });
    }
    (RowFactor { map, integrators, zeros }, rest)
}
