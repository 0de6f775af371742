//! The natural size of each entry of a gain, from the plant's response. State coordinates cannot change it,
//! and it follows a change of the units of u and y exactly.

use super::{DensePlant, Plant, Response, StateSpace, Time};
use crate::Breakdown;
use crate::linalg::{self, C64, Mat, blocks};

/// Entry (i, j) of a gain that makes the loop gain about 1 at `frequency` has the size `inputs[i] · outputs[j]`.
#[derive(Clone, Debug)]
pub(crate) struct Sizes {
    pub frequency: f64,
    pub inputs: Vec<f64>,
    pub outputs: Vec<f64>,
}

impl Sizes {
    /// How far a pole at this frequency lies from the stability boundary.
    pub fn rate(&self, time: Time) -> f64 {
        time.dt().map_or(self.frequency, |dt| (self.frequency * dt).min(1.0))
    }
}

/// The sizes for some plants, at frequencies across all their dynamics. The strongest response sets each one.
pub(crate) struct Scales {
    /// From slow to fast.
    pub by_frequency: Vec<Sizes>,
    /// A usual gain from w to z in the open loop.
    pub performance: f64,
}

const FREQUENCIES: usize = 5;

impl Scales {
    pub fn new(plants: &[Plant]) -> Result<Self, Breakdown> {
        let dense: Vec<_> = plants.iter().map(|plant| plant.dense().compressed()).collect();
        // Above a delay's frequency no loop can be closed, and the poles there belong to its Padé model.
        let delay = plants
            .iter()
            .flat_map(|plant| &plant.delayed)
            .fold(0.0, |longest, own| own.longest().max(longest));
        let ceiling = plants[0].time.top_frequency().min(1.0 / delay);
        let (mut low, mut high) = (f64::INFINITY, 0.0);
        for plant in &dense {
            let own = dynamics(plant, ceiling)?;
            (low, high) = (own.0.min(low), own.1.max(high));
        }
        let frequencies: [f64; FREQUENCIES] =
            std::array::from_fn(|k| low * (high / low).powf(k as f64 / (FREQUENCIES - 1) as f64));
        let mut strongest = gains(&dense[0], frequencies);
        for tables in dense[1..].iter().map(|plant| gains(plant, frequencies)) {
            strongest.iter_mut().zip(tables).for_each(|(top, table)| *top = top.sup(&table));
        }
        let logarithms =
            strongest.iter().map(|table| table[table.len() - 1].max(1e-300).ln() / FREQUENCIES as f64);
        let by_frequency =
            strongest.iter().zip(frequencies).map(|(table, frequency)| equilibrate(table, frequency));
        Ok(Self { performance: logarithms.sum::<f64>().exp(), by_frequency: by_frequency.collect() })
    }

    pub fn middle(&self) -> &Sizes {
        &self.by_frequency[FREQUENCIES / 2]
    }

    /// The slowest and the fastest frequency.
    pub fn range(&self) -> (f64, f64) {
        (self.by_frequency[0].frequency, self.by_frequency[FREQUENCIES - 1].frequency)
    }
}

/// The frequencies between which most of a plant's poles lie, none counting as faster than `ceiling`.
fn dynamics(plant: &DensePlant, ceiling: f64) -> Result<(f64, f64), Breakdown> {
    let poles = linalg::eigenvalues(&plant.a)?;
    let mut rates: Vec<f64> =
        poles.iter().map(|p| plant.time.continuous_pole(*p).norm().min(ceiling)).collect();
    rates.sort_by(f64::total_cmp);
    // Rounding scatters a chain of integrators about the origin.
    let fastest = rates.last().copied().unwrap_or(0.0);
    rates.retain(|rate| *rate > 1e-6 * fastest.max(1e-6));
    Ok(match rates[..] {
        [] => (0.1f64.min(0.01 * ceiling), 10f64.min(ceiling)),
        _ => (0.5 * rates[0], (2.0 * rates[rates.len() * 4 / 5]).min(ceiling)),
    })
}

/// A plant's [gathered](gather) gains at each frequency, a little off the boundary, where no resonance distorts them.
fn gains(plant: &DensePlant, frequencies: [f64; FREQUENCIES]) -> [Mat; FREQUENCIES] {
    let (b, c) = (blocks(&[&[&plant.b2, &plant.b1]]), blocks(&[&[&plant.c2], &[&plant.c1]]));
    let (d, time) = (blocks(&[&[&plant.d22, &plant.d21], &[&plant.d12, &plant.d11]]), plant.time);
    let system = StateSpace { a: plant.a.clone(), b, c, d, time }.balanced().0;
    let tables = gains_of(&system, plant.gain_shape(), frequencies);
    let is_lost = |table: &Mat| {
        let (y, u) = (table.nrows() - 1, table.ncols() - 1);
        (0..y).any(|i| table.row(i).amax() == 0.0) || (0..u).any(|j| table.column(j).amax() == 0.0)
    };
    if tables.iter().any(is_lost) {
        gains_of(&evenly_coupled(system), plant.gain_shape(), frequencies)
    } else {
        tables
    }
}

fn gains_of(
    system: &StateSpace,
    shape: (usize, usize),
    frequencies: [f64; FREQUENCIES],
) -> [Mat; FREQUENCIES] {
    let (mut response, StateSpace { b, c, time, .. }) = (Response::new(system), system);
    let terms = Mat::from_fn(c.nrows(), b.ncols(), |i, j| c.row(i).norm() * b.column(j).norm());
    frequencies.map(|frequency| {
        let s = C64::from_polar(frequency, 1.2);
        let point = time.dt().map_or(s, |dt| (s * dt).exp());
        // What rounding leaves of a path that is not there would distort every size.
        let noise = 1e-13 / (point - time.point(0.0)).norm();
        let real = |gain: f64, terms: f64| if gain.is_finite() && gain > noise * terms { gain } else { 0.0 };
        gather(&response.matrix_at(point).map(|z| z.norm()).zip_map(&terms, real), shape)
    })
}

/// The system in states that its signals' units do not scale. Balancing alone spreads a tiny or a huge gain over
/// the links of a chain, whose response then looks like rounding.
fn evenly_coupled(mut system: StateSpace) -> StateSpace {
    const ROUNDS: usize = 40;
    let StateSpace { a, b, c, .. } = &mut system;
    for _ in 0..ROUNDS {
        let size = linalg::power_of_two(linalg::norm_max(a));
        let [mut inputs, mut outputs] = [b.clone(), c.transpose()];
        for mut signal in inputs.column_iter_mut().chain(outputs.column_iter_mut()) {
            signal *= size / linalg::power_of_two(signal.norm());
        }
        let scale = linalg::balance_system(&mut a.clone(), &mut inputs, &mut outputs.transpose());
        linalg::apply_scales(a, b, c, &scale);
        if scale.iter().all(|factor| *factor == scale[0]) {
            break;
        }
    }
    system
}

/// The gains from u to y, with all of w as one more column and all of z as one more row. Those two tie
/// together the sizes of loops that do not interact.
fn gather(gains: &Mat, (u, y): (usize, usize)) -> Mat {
    let mut table = Mat::zeros(y + 1, u + 1);
    for (i, j) in (0..gains.nrows()).flat_map(|i| (0..gains.ncols()).map(move |j| (i, j))) {
        table[(i.min(y), j.min(u))] = gains[(i, j)].hypot(table[(i.min(y), j.min(u))]);
    }
    table
}

/// Factors for the rows and columns that bring the table's entries near 1.
fn equilibrate(table: &Mat, frequency: f64) -> Sizes {
    let (rows, cols) = table.shape();
    let (mut outputs, mut inputs) = (vec![1.0; rows], vec![1.0; cols]);
    // Geometric means have one fixed point whatever the units. A few rounds of arithmetic means then keep
    // an entry that is zero but for rounding from distorting it.
    for round in 0..38 {
        let mean = |entries: &mut dyn Iterator<Item = f64>| {
            let (count, sum) = entries
                .filter(|g| *g > 0.0)
                .fold((0.0, 0.0), |(count, sum), g| (count + 1.0, sum + if round < 30 { g.ln() } else { g }));
            if count == 0.0 {
                1.0
            } else if round < 30 {
                (sum / count).exp()
            } else {
                sum / count
            }
        };
        (0..rows).for_each(|i| outputs[i] = 1.0 / mean(&mut (0..cols).map(|j| table[(i, j)] * inputs[j])));
        (0..cols).for_each(|j| inputs[j] = 1.0 / mean(&mut (0..rows).map(|i| table[(i, j)] * outputs[i])));
    }
    outputs.pop();
    inputs.pop();
    let scaled = Mat::from_fn(rows - 1, cols - 1, |i, j| table[(i, j)] * outputs[i] * inputs[j]);
    let loop_gain = if scaled.norm() > 0.0 { scaled.norm() } else { 1.0 };
    // Only the products matter; equal means on the two sides keep a controller's B and C alike in size.
    let log_mean =
        |sizes: &[f64]| sizes.iter().map(|size| size.ln()).sum::<f64>() / sizes.len().max(1) as f64;
    let tilt = (0.5 * (log_mean(&outputs) - log_mean(&inputs))).exp();
    let finish = |sizes: Vec<f64>, by: f64| {
        sizes
            .into_iter()
            .map(|size| size * by / loop_gain.sqrt())
            .map(|s| if s.is_finite() { s.clamp(1e-30, 1e30) } else { 1.0 })
            .collect()
    };
    Sizes { frequency, inputs: finish(inputs, tilt), outputs: finish(outputs, 1.0 / tilt) }
}
