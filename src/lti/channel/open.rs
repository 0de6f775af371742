//! What a weighted channel's frequency response owes to the plant and the weights alone, with true delays.
//!
//! Under `u = K y`, the channel's input gives three signals: Y enters the controller, U leaves it, and V enters
//! the plant. Every weighted map is `offset + reader · [Y; U; V]`, where `offset` and `reader` do not depend on K.

use super::terms::Channel;
use super::weighting::Selection;
use super::weights::Weights;
use crate::Result;
use crate::linalg::{C64, CMat};
use crate::lti::{Evaluator, Map, Plant, Side, Time};

/// The closed loop is smooth through an undamped pole of the plant, but the formulas are not. They keep this
/// share of its frequency away from it, and a pole with less damping than this counts as undamped.
const CLEARANCE: f64 = 1e-7;

/// The plant and the weights at one frequency.
pub(super) struct OpenSample {
    /// jω, or its image in discrete time.
    pub point: C64,
    /// The plant from u to y.
    pub g: CMat,
    /// Each group of the channel's inputs: as it adds to u if it enters there, otherwise as it adds to y.
    pub inputs: Vec<CMat>,
    pub offset: CMat,
    pub reader: CMat,
}

pub(super) struct OpenChannel {
    channel: Channel,
    pub selection: Selection,
    /// Taken from the diagonal of the channel.
    shift: f64,
    /// From w and u to z and y, or with delays, the core and what feeds each of its inputs.
    plant: Evaluator,
    delays: Option<Vec<(usize, f64)>>,
    /// The numbers of u and y.
    shape: (usize, usize),
    weights: Weights,
    /// The frequencies of the plant's undamped poles.
    undamped: Vec<f64>,
    time: Time,
}

impl OpenChannel {
    /// The channel less `shift` times the identity.
    pub fn new(plant: &Plant, channel: &Channel, shift: f64) -> Result<Self> {
        let (selection, time) = (Selection::new(plant, channel)?, plant.time);
        let system = match (&plant.delayed, selection.entries[0].0) {
            (Some(delayed), _) => delayed.core.clone(),
            (None, Some(_)) => plant.dense().control(),
            (None, None) => plant.dense().joined(),
        };
        let poles = system.poles()?.into_iter().map(|pole| time.continuous_pole(pole));
        let weights = Weights::new(channel, &Vec::from_iter(selection.rows.iter().map(Vec::len)), time)?;
        Ok(Self {
            channel: channel.clone(),
            selection,
            shift,
            plant: Evaluator::new(&system),
            delays: plant.delayed.as_ref().map(|delayed| delayed.channels.clone()),
            shape: (plant.inputs(), plant.outputs()),
            weights,
            undamped: poles.filter(|pole| pole.re.abs() < CLEARANCE * pole.im).map(|pole| pole.im).collect(),
            time,
        })
    }

    pub fn sample(&self, w: f64) -> OpenSample {
        let near = self.undamped.iter().find(|pole| (w - **pole).abs() < CLEARANCE * w);
        let w = near.map_or(w, |pole| pole * (1.0 - CLEARANCE));
        let (plant, (u, y), Selection { entries, columns, rows, height }) =
            (self.plant_at(w), self.shape, &self.selection);
        let (first_y, first_u) = (plant.nrows() - y, plant.ncols() - u);
        let picker = |size| CMat::from_fn(size, columns.len(), |i, j| f64::from(columns[j] == i).into());
        let input = |(group, (entry, _)): (usize, &(Option<Side>, usize))| {
            self.weights.on_input(group, w).unwrap_or_else(|| match entry {
                Some(Side::Inputs) => picker(u),
                Some(Side::Outputs) => picker(y),
                None => plant.rows(first_y, y).select_columns(columns),
            })
        };
        let mut sample = OpenSample {
            point: self.time.point(w),
            g: plant.view((first_y, first_u), (y, u)).into_owned(),
            inputs: entries.iter().enumerate().map(input).collect(),
            offset: CMat::identity(*height, columns.len()) * C64::from(-self.shift),
            reader: CMat::zeros(*height, y + 2 * u),
        };
        let mut top = 0;
        for (index, (term, rows)) in self.channel.terms.iter().zip(rows).enumerate() {
            top += self.weights.visit(index, w, |i, k, weight| {
                self.add_row(&mut sample, &plant, top + i, (term.map, rows[k]), weight)
            });
        }
        sample
    }

    /// The plant's response, with z above y and w before u where the channel needs them.
    fn plant_at(&self, w: f64) -> CMat {
        let (core, (u, y)) = (self.plant.matrix(w), self.shape);
        let Some(delays) = &self.delays else { return core };
        let mut delayed = CMat::zeros(y, u);
        for (column, &(input, delay)) in core.column_iter().zip(delays) {
            delayed.column_mut(input).axpy(C64::cis(-w * delay), &column, C64::ONE);
        }
        delayed
    }

    /// Adds `weight` times one row of a map to the channel's row `to`. The maps' K is the negative of this one.
    fn add_row(
        &self,
        sample: &mut OpenSample,
        plant: &CMat,
        to: usize,
        (map, row): (Map, usize),
        weight: C64,
    ) {
        let (OpenSample { g, offset, reader, .. }, (u, y)) = (sample, self.shape);
        let (first_of_u, first_of_v) = (y, y + u);
        let mut read = |signal: usize, factor: C64| reader[(to, signal)] += weight * factor;
        match map {
            Map::S | Map::GS => read(row, C64::ONE),
            Map::KS | Map::Ti => read(first_of_u + row, -C64::ONE),
            Map::Si => read(first_of_v + row, C64::ONE),
            Map::T => (0..u).for_each(|j| read(first_of_u + j, -g[(row, j)])),
            Map::Zw => {
                (0..u).for_each(|j| read(first_of_u + j, plant[(row, plant.ncols() - u + j)]));
                for (j, column) in self.selection.columns.iter().enumerate() {
                    offset[(to, j)] += weight * plant[(row, *column)];
                }
            }
        }
    }
}
