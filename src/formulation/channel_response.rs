//! The frequency response of a weighted channel as a function of the controller, with true delays.
//!
//! Under `u = K y`, the channel's input gives three signals: Y enters the controller, U leaves it, and V enters
//! the plant. Every weighted map is `offset + reader · [Y; U; V]`, where `offset` and `reader` do not depend on K.
//! They are cached, so on a known frequency the cost does not depend on the plant's order.

use std::collections::HashMap;

use super::weighting::{Layout, weight_roots};
use super::{Channel, Map, Side, Weight};
use crate::Result;
use crate::linalg::{self, C64, CMat, Mat, complex, part, product_into, solve_in_place};
use crate::lti::{Cut, DensePlant, Evaluator, Features, Plant, Time};

/// The most numbers that the cache holds.
const CACHE_SIZE: usize = 1 << 17;
/// A pole whose frequency is this many times its decay rate makes a peak that a grid must aim at.
const RINGING: f64 = 3.0;

/// The plant and the weights at one frequency.
struct Sample {
    point: C64,
    g: CMat,
    /// The channel's input: as it adds to u for a map from the plant's input, otherwise as it adds to y.
    input: CMat,
    offset: CMat,
    reader: CMat,
}

/// Makes samples.
struct Source {
    channel: Channel,
    layout: Layout,
    /// Taken from the diagonal of the channel.
    shift: f64,
    /// From w and u to z and y, or with delays, the core and what feeds each of its inputs.
    plant: Evaluator,
    delays: Option<Vec<(usize, f64)>>,
    /// The numbers of u and y.
    shape: (usize, usize),
    /// For each term whose weight is a system, its response.
    systems: Vec<Option<Evaluator>>,
    /// The frequencies of the plant's undamped poles.
    undamped: Vec<f64>,
    time: Time,
}

impl Source {
    fn sample(&self, w: f64) -> Sample {
        const NUDGE: f64 = 1e-7;
        // The closed loop is smooth through a pole of the plant, but the formulas are not.
        let near = self.undamped.iter().find(|pole| (w - **pole).abs() < NUDGE * w);
        let w = near.map_or(w, |pole| pole * (1.0 - NUDGE));
        let (point, (u, y), columns) = (self.time.point(w), self.shape, &self.layout.columns);
        let mut whole = self.plant.matrix(w);
        if let Some(delays) = &self.delays {
            let core = std::mem::replace(&mut whole, CMat::zeros(y, u));
            for (column, &(input, delay)) in core.column_iter().zip(delays) {
                whole.column_mut(input).axpy(C64::cis(-w * delay), &column, C64::ONE);
            }
        }
        let (z, first_u) = (whole.nrows() - y, whole.ncols() - u);
        let g = whole.view((z, first_u), (y, u)).into_owned();
        let picker = |size| CMat::from_fn(size, columns.len(), |i, j| f64::from(columns[j] == i).into());
        let input = match self.layout.entry {
            Some(Side::Inputs) => picker(u),
            Some(Side::Outputs) => picker(y),
            None => whole.rows(z, y).select_columns(columns),
        };
        let mut offset = CMat::identity(self.layout.height, columns.len()) * C64::from(-self.shift);
        let (mut reader, mut top) = (CMat::zeros(self.layout.height, y + 2 * u), 0);
        for ((term, rows), system) in self.channel.terms.iter().zip(&self.layout.rows).zip(&self.systems) {
            let system = system.as_ref().map(|system| system.matrix(w));
            let is_scalar = system.as_ref().is_none_or(|system| system.len() == 1);
            let height = system.as_ref().filter(|_| !is_scalar).map_or(rows.len(), CMat::nrows);
            for (i, (k, &row)) in (0..height).flat_map(|i| rows.iter().enumerate().map(move |pair| (i, pair)))
            {
                let weight = match (&term.weight, &system) {
                    (_, Some(system)) if !is_scalar => system[(i, k)],
                    _ if i != k => continue,
                    (_, Some(system)) => system[0],
                    (Weight::Diagonal(functions), _) => functions[k % functions.len()].at(point),
                    _ => C64::ONE,
                };
                let mut add = |column: usize, factor: C64| reader[(top + i, column)] += weight * factor;
                match term.map {
                    Map::S | Map::GS => add(row, C64::ONE),
                    Map::KS | Map::Ti => add(y + row, -C64::ONE),
                    Map::Si => add(y + u + row, C64::ONE),
                    Map::T => (0..u).for_each(|j| add(y + j, -g[(row, j)])),
                    Map::Zw => {
                        (0..u).for_each(|j| add(y + j, whole[(row, first_u + j)]));
                        columns
                            .iter()
                            .enumerate()
                            .for_each(|(j, c)| offset[(top + i, j)] += weight * whole[(row, *c)]);
                    }
                }
            }
            top += height;
        }
        Sample { point, g, input, offset, reader }
    }
}

/// A controller, and the matrices of its loop at the last frequency.
struct Loop {
    /// Ak, Bk, Ck and Dk.
    parts: [CMat; 4],
    /// Whether Ak is diagonal, as a PID's is.
    is_diagonal: bool,
    shifted: CMat,
    /// `(sI − Ak)⁻¹ Bk`.
    states: CMat,
    k: CMat,
    difference: CMat,
    /// Y, U and V.
    signals: [CMat; 3],
    stacked: CMat,
    response: CMat,
}

impl Loop {
    fn new(order: usize, (u, y): (usize, usize), layout: &Layout) -> Self {
        let (zero, columns) = (CMat::zeros, layout.columns.len());
        Self {
            parts: [zero(order, order), zero(order, y), zero(u, order), zero(u, y)],
            is_diagonal: false,
            shifted: zero(order, order),
            states: zero(order, y),
            k: zero(u, y),
            difference: zero(u.min(y), u.min(y)),
            signals: [zero(y, columns), zero(u, columns), zero(u, columns)],
            stacked: zero(y + 2 * u, columns),
            response: zero(layout.height, columns),
        }
    }

    fn close(&mut self, sample: &Sample, entry: Option<Side>) {
        let Self { parts: [a, b, c, d], shifted, states, k, difference, signals: [y, u, v], .. } = self;
        let Sample { point, g, input, offset, reader } = sample;
        states.copy_from(b);
        if self.is_diagonal {
            let order = a.nrows();
            for (i, pole) in a.as_slice().iter().step_by(order + 1).enumerate() {
                let lag = (point - pole).inv();
                states.as_mut_slice().iter_mut().skip(i).step_by(order).for_each(|entry| *entry *= lag);
            }
        } else {
            shifted.copy_from(a);
            subtract_from(*point, shifted);
            solve_in_place(shifted, states);
        }
        product_into(k, c, states);
        *k += &*d;

        // Inverting on the side with fewer signals keeps small maps accurate where the loop gain is huge.
        let at_input = entry == Some(Side::Inputs);
        let inverts_at_input = k.nrows() < k.ncols() || (at_input && k.is_square());
        if inverts_at_input {
            product_into(difference, k, g)
        } else {
            product_into(difference, g, k)
        }
        subtract_from(C64::ONE, difference);
        match (at_input, inverts_at_input) {
            (true, true) => {
                v.copy_from(input);
                solve_in_place(difference, v);
                product_into(y, g, v);
                product_into(u, k, y);
            }
            (true, false) => {
                product_into(y, g, input);
                solve_in_place(difference, y);
                product_into(u, k, y);
                u.add_to(input, v);
            }
            (false, true) => {
                product_into(u, k, input);
                solve_in_place(difference, u);
                product_into(y, g, u);
                *y += input;
            }
            (false, false) => {
                y.copy_from(input);
                solve_in_place(difference, y);
                product_into(u, k, y);
            }
        }
        let mut slots = self.stacked.as_mut_slice().iter_mut();
        for j in 0..input.ncols() {
            for signal in &self.signals {
                let column = &signal.as_slice()[j * signal.nrows()..(j + 1) * signal.nrows()];
                column.iter().zip(&mut slots).for_each(|(value, slot)| *slot = *value);
            }
        }
        product_into(&mut self.response, reader, &self.stacked);
        self.response += offset;
    }

    /// After [`Self::close`]: the two factors of `dT = left · dX · right`, for a change dX of the augmented gain.
    fn factors(&self, sample: &Sample) -> (CMat, CMat) {
        let ((u, y), order, Sample { point, g, reader, .. }) = (self.k.shape(), self.states.nrows(), sample);
        // `b · (scalar·I − a)⁻¹`
        let divide = |b: CMat, scalar: C64, a: &CMat| {
            let (mut a, mut b) = (a.transpose(), b.transpose());
            subtract_from(scalar, &mut a);
            solve_in_place(&mut a, &mut b);
            b.transpose()
        };
        let (of_y, of_u) = (reader.columns(0, y), reader.columns(y, u) + reader.columns(y + u, u));
        let direct = match u <= y {
            true => divide(of_y * g + of_u, C64::ONE, &(&self.k * g)),
            false => divide(of_y + &of_u * &self.k, C64::ONE, &(g * &self.k)) * g + of_u,
        };
        let mut left =
            divide(&direct * &self.parts[2], *point, &self.parts[0]).insert_columns(order, u, C64::ZERO);
        left.columns_mut(order, u).copy_from(&direct);
        let mut right = (&self.states * &self.signals[0]).insert_rows(order, y, C64::ZERO);
        right.rows_mut(order, y).copy_from(&self.signals[0]);
        (left, right)
    }
}

/// `m ← scalar·I − m`.
fn subtract_from(scalar: C64, m: &mut CMat) {
    let step = m.nrows() + 1;
    m.as_mut_slice().iter_mut().for_each(|entry| *entry = -*entry);
    m.as_mut_slice().iter_mut().step_by(step).for_each(|entry| *entry += scalar);
}

/// A weighted channel of one plant, under controllers of one order.
pub(super) struct ChannelResponse {
    source: Source,
    cache: HashMap<u64, Sample>,
    closed: Loop,
    /// The augmented plant, for the closed loop's poles.
    augmented: DensePlant,
    gain: Mat,
    weight_roots: Vec<C64>,
    /// With a delay, the true plant, augmented too.
    cut: Option<Cut>,
}

impl ChannelResponse {
    /// The channel less `shift` times the identity.
    pub fn new(plant: &Plant, order: usize, channel: &Channel, shift: f64) -> Result<Self> {
        let (layout, dense, time) = (Layout::new(plant, channel)?, plant.dense(), plant.time);
        let system = match (&plant.delayed, layout.entry) {
            (Some(delayed), _) => delayed.core.clone(),
            (None, Some(_)) => dense.control(),
            (None, None) => dense.joined(),
        };
        let poles = system.poles()?.into_iter().map(|pole| time.continuous_pole(pole));
        let evaluator = |weight: &Weight| match weight {
            Weight::System(system) => Some(Evaluator::new(system)),
            _ => None,
        };
        let (shape, augmented) =
            (dense.gain_shape(), dense.without_performance().balanced().0.augmented(order));
        let closed = Loop::new(order, shape, &layout);
        let source = Source {
            channel: channel.clone(),
            plant: Evaluator::new(&system),
            delays: plant.delayed.as_ref().map(|delayed| delayed.channels.clone()),
            systems: channel.terms.iter().map(|term| evaluator(&term.weight)).collect(),
            undamped: poles.filter(|pole| pole.re.abs() < 1e-7 * pole.im).map(|pole| pole.im).collect(),
            layout,
            shift,
            shape,
            time,
        };
        let cut = plant.delayed.as_ref().map(|delayed| delayed.cut().augmented(order));
        let (gain, weight_roots) =
            (Mat::zeros(order + shape.0, order + shape.1), weight_roots(channel, time)?);
        Ok(Self { source, cache: HashMap::new(), closed, augmented, gain, weight_roots, cut })
    }

    /// Takes the augmented gain, column by column.
    pub fn load(&mut self, x: &[f64]) {
        self.gain.as_mut_slice().copy_from_slice(x);
        let k = self.closed.states.nrows();
        for (block, corner) in self.closed.parts.iter_mut().zip([(0, 0), (0, k), (k, 0), (k, k)]) {
            *block = complex(&part(&self.gain, corner, block.shape()));
        }
        self.closed.is_diagonal = (0..k).all(|i| (0..k).all(|j| i == j || self.gain[(i, j)] == 0.0));
    }

    /// What shapes the response under this gain, as far as a Padé model shows it.
    pub fn rough_features(&self) -> Result<Features> {
        Ok(self.features_of(linalg::eigenvalues(&self.augmented.close(&self.gain)?.a)?))
    }

    /// The same with true poles too, since a model can misplace a sharp resonance.
    pub fn features(&self) -> Result<Features> {
        let (mut poles, mut roots) = (self.augmented.close(&self.gain)?.poles()?, Vec::new());
        if let Some(cut) = &self.cut {
            let rings = |pole: &C64| pole.im > RINGING * pole.re.abs();
            cut.closed(&self.gain)?.add_roots(&mut roots, poles.iter().copied().filter(rings));
        }
        poles.append(&mut roots);
        Ok(self.features_of(poles))
    }

    fn features_of(&self, poles: Vec<C64>) -> Features {
        let delays = self.cut.as_ref().map_or(&[][..], |cut| &cut.delays);
        Features::with_delays(
            poles.into_iter().chain(self.weight_roots.iter().copied()),
            delays,
            self.source.time,
        )
    }

    /// The response at `w`. With `keep`, what does not depend on the controller is cached.
    pub fn at(&mut self, w: f64, keep: bool) -> &CMat {
        self.visit(w, keep, |_, _| ());
        &self.closed.response
    }

    /// The response at `w`, between the two factors of its derivative `left · dX · right`.
    pub fn linearized(&mut self, w: f64, keep: bool) -> [CMat; 3] {
        let (left, right) = self.visit(w, keep, Loop::factors);
        [left, self.closed.response.clone(), right]
    }

    fn visit<T>(&mut self, w: f64, keep: bool, then: impl Fn(&Loop, &Sample) -> T) -> T {
        let Self { source, cache, closed, .. } = self;
        let mut run = |sample: &Sample| {
            closed.close(sample, source.layout.entry);
            then(closed, sample)
        };
        if let Some(sample) = cache.get(&w.to_bits()) {
            return run(sample);
        }
        let sample = source.sample(w);
        let result = run(&sample);
        if keep {
            if cache.len() * (32 + sample.offset.len() + sample.reader.len()) > CACHE_SIZE {
                cache.clear();
            }
            cache.insert(w.to_bits(), sample);
        }
        result
    }
}
