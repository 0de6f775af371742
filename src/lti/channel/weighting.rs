//! A channel on one plant: its rows and columns, and its weights as a system.

use super::terms::{Channel, Weight};
use crate::linalg::{C64, Mat, blocks};
use crate::lti::{
    Controller, DensePlant, Map, Plant, Rational, RowFactor, Side, StateSpace, Time, Unbounded, WeightedLoop,
    WeightedPlant,
};
use crate::{Error, Result};

/// The rows and columns of a channel on one plant, checked.
pub(crate) struct Selection {
    /// Where its input enters the loop; `None` for w.
    pub entry: Option<Side>,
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
            stack_fault(plant, first, term.map)
                .map_or(Ok(()), |fault| Err(Error::invalid("the channel", fault)))?;
            let kept = chosen(&term.rows, plant.ports(term.map).to.count, "to", name)?;
            let refusal = |problem| Error::invalid(format!("the weight on {name}"), problem);
            height += term.weight.height(kept.len(), plant.time).map_err(refusal)?;
            rows.push(kept);
        }
        let columns = chosen(&channel.columns, plant.ports(first).from.count, "from", first.name())?;
        Ok(Self { entry: first.entry(), columns, rows, height })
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

impl Weight {
    /// Its number of outputs on a map of so many `rows`, or why it does not fit.
    pub(crate) fn height(&self, rows: usize, time: Time) -> Result<usize, String> {
        let inputs = match self {
            Self::System(system) if system.order() > 0 && system.time != time => {
                return Err("its sample time differs from the plant's; give both the same dt".into());
            }
            Self::System(system) if system.inputs() == rows => return Ok(system.outputs()),
            Self::System(system) if system.d.len() != 1 => system.inputs(),
            Self::Diagonal(list) if list.len() != 1 && list.len() != rows => list.len(),
            _ => return Ok(rows),
        };
        Err(format!("it takes {inputs} signals, but the map has {rows} row(s)"))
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
    let (mut weights, mut factors, mut integrating) =
        (StateSpace::constant(Mat::zeros(0, 0), time), Vec::new(), None);
    for (term, rows) in channel.terms.iter().zip(&selection.rows) {
        let one = RowFactor { map: term.map, integrators: 0, zeros: Vec::new() };
        match &term.weight {
            Weight::System(system) => {
                let copies = if system.d.len() == 1 { rows.len() } else { 1 };
                (0..copies).for_each(|_| weights = weights.beside(system));
                factors.extend(vec![one; rows.len()]);
                if weight_poles(&term.weight, time)?.1 > 0 {
                    integrating = Some(term.map);
                }
            }
            Weight::One => {
                weights = weights.beside(&StateSpace::constant(Mat::identity(rows.len(), rows.len()), time));
                factors.extend(vec![one; rows.len()]);
            }
            Weight::Diagonal(list) => {
                for function in list.iter().cycle().take(rows.len()) {
                    let (factor, rest) = split(function, term.map, time);
                    weights = weights.beside(&rest.realize(time)?);
                    factors.push(factor);
                }
            }
        }
    }
    Ok(WeightedPlant { maps: stacked_maps(plant, channel, &selection), factors, weights, integrating })
}

/// The plant whose loop from w to z is the channel without its weights.
pub(crate) fn stacked_maps(plant: &Plant, channel: &Channel, selection: &Selection) -> DensePlant {
    let dense = plant.dense();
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
fn split(weight: &Rational, map: Map, time: Time) -> (RowFactor, Rational) {
    let mut rest = weight.cancelled(time).0;
    let integrators = rest.poles.extract_if(.., |pole| *pole == time.boundary().into()).count();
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
