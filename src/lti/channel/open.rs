//! What a weighted channel's frequency response owes to the plant and the weights alone, with true delays.
//!
//! Under `u = K y`, the channel's input gives three signals: Y enters the controller, U leaves it, and V enters
//! the plant. Every weighted map is `offset + reader · [Y; U; V]`, where `offset` and `reader` do not depend on K.

use super::terms::{Channel, Weight};
use super::weighting::Selection;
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
    /// The channel's input: as it adds to u for a map from the plant's input, otherwise as it adds to y.
    pub input: CMat,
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
    /// For each term whose weight is a system, its response.
    weights: Vec<Option<Evaluator>>,
    /// The frequencies of the plant's undamped poles.
    undamped: Vec<f64>,
    time: Time,
}

impl OpenChannel {
    /// The channel less `shift` times the identity.
    pub fn new(plant: &Plant, channel: &Channel, shift: f64) -> Result<Self> {
        let (selection, time) = (Selection::new(plant, channel)?, plant.time);
        let system = match (&plant.delayed, selection.entry) {
            (Some(delayed), _) => delayed.core.clone(),
            (None, Some(_)) => plant.dense().control(),
            (None, None) => plant.dense().joined(),
        };
        let poles = system.poles()?.into_iter().map(|pole| time.continuous_pole(pole));
        let evaluator = |weight: &Weight| match weight {
            Weight::System(system) => Some(Evaluator::new(system)),
            _ => None,
        };
        Ok(Self {
            channel: channel.clone(),
            selection,
            shift,
            plant: Evaluator::new(&system),
            delays: plant.delayed.as_ref().map(|delayed| delayed.channels.clone()),
            shape: (plant.inputs(), plant.outputs()),
            weights: channel.terms.iter().map(|term| evaluator(&term.weight)).collect(),
            undamped: poles.filter(|pole| pole.re.abs() < CLEARANCE * pole.im).map(|pole| pole.im).collect(),
            time,
        })
    }

    pub fn sample(&self, w: f64) -> OpenSample {
        let near = self.undamped.iter().find(|pole| (w - **pole).abs() < CLEARANCE * w);
        let w = near.map_or(w, |pole| pole * (1.0 - CLEARANCE));
        let (plant, (u, y), Selection { entry, columns, rows, height }) =
            (self.plant_at(w), self.shape, &self.selection);
        let (first_y, first_u) = (plant.nrows() - y, plant.ncols() - u);
        let picker = |size| CMat::from_fn(size, columns.len(), |i, j| f64::from(columns[j] == i).into());
        let mut sample = OpenSample {
            point: self.time.point(w),
            g: plant.view((first_y, first_u), (y, u)).into_owned(),
            input: match entry {
                Some(Side::Inputs) => picker(u),
                Some(Side::Outputs) => picker(y),
                None => plant.rows(first_y, y).select_columns(columns),
            },
            offset: CMat::identity(*height, columns.len()) * C64::from(-self.shift),
            reader: CMat::zeros(*height, y + 2 * u),
        };
        let mut top = 0;
        for (index, (term, rows)) in self.channel.terms.iter().zip(rows).enumerate() {
            top += self.weigh(index, w, |i, k, weight| {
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

    /// Visits the row, the column and the value at `w` of each entry of a term's weight, and counts its rows.
    fn weigh(&self, term: usize, w: f64, mut visit: impl FnMut(usize, usize, C64)) -> usize {
        let (columns, system) =
            (self.selection.rows[term].len(), self.weights[term].as_ref().map(|system| system.matrix(w)));
        if let Some(matrix) = system.as_ref().filter(|matrix| matrix.len() != 1) {
            (0..matrix.nrows()).for_each(|i| (0..columns).for_each(|k| visit(i, k, matrix[(i, k)])));
            return matrix.nrows();
        }
        let diagonal = |k: usize| match &self.channel.terms[term].weight {
            Weight::Diagonal(functions) => functions[k % functions.len()].at(self.time.point(w)),
            _ => system.as_ref().map_or(C64::ONE, |scalar| scalar[0]),
        };
        (0..columns).for_each(|k| visit(k, k, diagonal(k)));
        columns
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
