//! One map of a loop around a measured response: its values, its stability, its crossings, and what the data may hide.

use std::f64::consts::FRAC_PI_2;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::closed::Closing;
use super::count::Count;
use super::deviations::Deviations;
use super::{DataLoop, Dataset};
use crate::Result;
use crate::linalg::{C64, CMat};
use crate::lti::curves::angle_near;
use crate::lti::sweep::crossings;
use crate::lti::{BodePoint, GainMargin, Margins, PhaseMargin, StateSpace};

/// A loop gain at an end of the frequencies counts as real within this many radians. Its phase below the data is that
/// of the first point.
const REAL: f64 = 0.5;
/// Between two points of the data, a map is looked at in so many places.
const INNER_POINTS: u32 = 3;
/// Below them it is looked at down to this share of the first frequency. Further down, rounding shows in it.
const DEEPEST_LOOK: f64 = 1e-3;
/// A search keeps each pole faster than this share of the first frequency, and than this multiple of the continuation's.
const SLOWEST_POLE: f64 = 0.01;
const ABOVE_DEEPEST: f64 = 20.0;

/// A loop, evaluated at each of the data's points.
struct Swept {
    closing: Mutex<Closing>,
    data: Arc<Dataset>,
    poles: Vec<C64>,
    shape: (usize, usize),
    table: Vec<C64>,
    count: Count,
}

/// Some rows and columns of such a loop's map.
#[derive(Clone)]
pub(crate) struct DataMap {
    swept: Arc<Swept>,
    rows: Vec<usize>,
    columns: Vec<usize>,
    /// What is taken off the diagonal of the whole map.
    less: f64,
    /// Whether each pole at the origin counts, and not only those that the map shows.
    is_whole: bool,
}

/// Where a value was not measured.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unseen {
    Below,
    Between,
    Above,
    /// In the aliases of a hold.
    Aliased,
}

impl DataMap {
    /// `poles` are those of the loop's rational system.
    pub fn new(parts: DataLoop, poles: Vec<C64>, is_whole: bool) -> Self {
        let (data, mut closing) = (parts.data.clone(), Closing::new(parts));
        let ((count, table), shape) = (closing.sweep(&poles), closing.shape());
        let swept = Arc::new(Swept { closing: closing.into(), data, poles, shape, table, count });
        Self { swept, rows: (0..shape.0).collect(), columns: (0..shape.1).collect(), less: 0.0, is_whole }
    }

    pub fn data(&self) -> &Arc<Dataset> {
        &self.swept.data
    }

    pub fn count(&self) -> &Count {
        &self.swept.count
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    pub fn select(&self, outputs: &[usize], inputs: &[usize]) -> Self {
        let picked = |all: &[usize], kept: &[usize]| kept.iter().map(|k| all[*k]).collect();
        Self { rows: picked(&self.rows, outputs), columns: picked(&self.columns, inputs), ..self.clone() }
    }

    pub fn minus_identity(&self, amount: f64) -> Self {
        Self { less: self.less + amount, ..self.clone() }
    }

    fn closing(&self) -> MutexGuard<'_, Closing> {
        self.swept.closing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Its own part of the whole map, whose entries are given column by column.
    fn picked(&self, whole: &[C64]) -> Option<CMat> {
        let entry =
            |i: usize, j: usize| whole[i + j * self.swept.shape.0] - if i == j { self.less } else { 0.0 };
        let own =
            CMat::from_fn(self.rows.len(), self.columns.len(), |i, j| entry(self.rows[i], self.columns[j]));
        own.iter().all(|entry| entry.is_finite()).then_some(own)
    }

    fn with_plant(&self, w: f64, value: &CMat) -> Option<CMat> {
        self.picked(self.closing().map(w, value).as_slice())
    }

    /// Between the data's points and below them the plant is interpolated. `None` above them, or at a pole.
    pub fn at(&self, w: f64) -> Option<CMat> {
        let (data, size) = (self.data(), self.swept.shape.0 * self.swept.shape.1);
        match data.points.binary_search_by(|point| point.total_cmp(&w)) {
            Ok(k) => self.picked(&self.swept.table[k * size..]),
            Err(0) => self.picked(&self.swept.table),
            Err(k) => self.with_plant(w, &data.at(w)).filter(|_| k < data.points.len()),
        }
    }

    /// The slope of its size on a Bode plot, at the first frequency of the count.
    fn lowest_slope(&self) -> f64 {
        let [first, second] = [0, 1].map(|k| self.data().points[self.count().first + k]);
        let size = |w: f64| self.at(w).map_or(f64::INFINITY, |own| own.norm().max(f64::MIN_POSITIVE));
        (size(second) / size(first)).ln() / (second / first).ln()
    }

    /// The poles that make it unstable, if the count stands.
    pub fn unstable_poles(&self) -> usize {
        let Count { unstable, at_origin, .. } = *self.count();
        unstable + if at_origin > 0 && (self.is_whole || self.lowest_slope() < -0.5) { at_origin } else { 0 }
    }

    /// # Errors
    /// If the data are too coarse or too narrow for this loop.
    pub fn is_stable(&self) -> Result<bool> {
        self.data().check()?;
        self.count().refusal(self.data()).map_or(Ok(self.unstable_poles() == 0), Err)
    }

    /// The size that the count's doubt has on a loop with a slightly different system.
    pub fn doubt_with(&self, system: StateSpace) -> f64 {
        self.closing_with(system).doubt_again(self.count().doubt)
    }

    fn closing_with(&self, system: StateSpace) -> Closing {
        Closing::new(DataLoop { system, ..self.closing().parts.clone() })
    }

    /// A number that rises through 0 as a real pole gets too slow to be counted, and the same with a slightly
    /// different system. `None` with a pole at the origin.
    ///
    /// A pole at −p makes the characteristic function at 0 about p/ω of what it is at a higher frequency ω.
    pub fn nearness_to_origin(&self) -> Option<(f64, impl Fn(StateSpace) -> f64)> {
        let (data, first) = (self.data(), self.count().first);
        let log = |closing: &mut Closing, k: usize| {
            closing.close(data.points[k], &data.values[k], 1.0);
            closing.log_characteristic()
        };
        let [at_zero, at_data] = [first, data.below].map(|k| log(&mut self.closing(), k));
        let slowest = SLOWEST_POLE.max(ABOVE_DEEPEST * data.points[first] / data.band().low);
        let least = slowest * (at_data - at_zero).re.exp();
        let with = move |system| least - (log(&mut self.closing_with(system), first) - at_zero).exp().re;
        (self.count().at_origin == 0).then_some((least - 1.0, with))
    }

    /// The frequencies that resolve the rational system's resonances and the delays.
    pub(super) fn landmarks(&self) -> Vec<f64> {
        self.closing().landmarks(&self.swept.poles)
    }

    /// The frequencies at which the count looks above the data.
    fn above(&self) -> Vec<f64> {
        let (closing, poles) = (self.closing(), &self.swept.poles);
        closing.above(poles, &closing.landmarks(poles))
    }

    /// The continued frequencies, and between them those that the rest of the loop needs.
    pub fn resolving_grid(&self) -> Vec<f64> {
        let (points, mut grid) = (&self.data().points[self.count().first..], self.landmarks());
        grid.retain(|w| (points[0]..points[points.len() - 1]).contains(w));
        grid.extend(points);
        grid.sort_by(f64::total_cmp);
        grid
    }

    /// The crossings of a loop gain with one input and one output, those of its continuation below the data too.
    pub fn margins(&self) -> Margins {
        let (grid, data) = (self.resolving_grid(), self.data());
        let gain = |w: f64| self.at(w).map_or(f64::NAN.into(), |own| own[0]);
        let is_flat = self.lowest_slope().abs() < 0.5;
        let [first, last] = [is_flat.then_some(0.0), data.is_complete().then_some(data.band().high)];
        let real = first.into_iter().chain(crossings(&grid, &|w| gain(w).im / gain(w).norm())).chain(last);
        let negative = real.filter(|w| (-gain(*w)).arg().abs() < REAL);
        let unit = crossings(&grid, &|w| gain(w).norm().ln());
        Margins {
            gain: negative
                .map(|frequency| GainMargin { frequency, factor: gain(frequency).norm().recip() })
                .collect(),
            phase: unit.into_iter().map(|frequency| PhaseMargin::of(frequency, gain(frequency))).collect(),
        }
    }

    /// The largest size that the map is taken to reach above the data, to first order in the plant.
    pub fn size_above(&self) -> f64 {
        let (data, frequencies) = (self.data(), self.above());
        let size = |w: f64| {
            let ceiling = data.ceiling.at(w / data.band().high);
            let Some(direct) = self.with_plant(w, &data.values[0].scale(0.0)) else { return f64::INFINITY };
            let through = |entry: usize| {
                let mut value = data.values[0].scale(0.0);
                value[entry] = ceiling[entry].into();
                self.with_plant(w, &value).map_or(f64::INFINITY, |own| (own - &direct).norm())
            };
            direct.norm() + (0..ceiling.len()).map(through).sum::<f64>()
        };
        frequencies.into_iter().filter(|_| !data.is_complete()).map(size).fold(0.0, f64::max)
    }

    /// The response of a map with one input and one output. Its phase is followed from the first frequency on.
    pub fn bode(&self, frequencies: &[f64]) -> Vec<BodePoint> {
        let value = |w: f64| self.at(w).map_or(f64::NAN.into(), |own| own[0]);
        let (grid, mut angle) = (self.resolving_grid(), (self.lowest_slope().round() - 1.0) * FRAC_PI_2);
        let follow = |w: &f64| {
            angle = angle_near(value(*w), angle);
            angle
        };
        let track: Vec<_> = grid.iter().map(follow).collect();
        let point = |&frequency: &f64| {
            let (own, guess) =
                (value(frequency), track[grid.partition_point(|w| *w <= frequency).saturating_sub(1)]);
            BodePoint { frequency, magnitude: own.norm(), phase_degrees: angle_near(own, guess).to_degrees() }
        };
        frequencies.iter().map(point).collect()
    }

    /// For a map that is S: the largest share by which the plant's deviations at `w` change one of its loop gains.
    pub fn looseness(&self, w: f64) -> Option<f64> {
        let (value, Deviations { local, bend, aliased }) = (self.data().at(w), self.data().deviations_at(w));
        let gains = |value: &CMat| Some(self.with_plant(w, value)?.diagonal().map(|own| own.inv() - 1.0));
        let known = gains(&value)?;
        let share = |change: CMat| {
            Some((gains(&(&value + change))? - &known).component_div(&known).map(C64::norm).max())
        };
        [local, bend]
            .into_iter()
            .chain(aliased.map(|bound| bound.map(C64::from)))
            .filter_map(share)
            .reduce(f64::max)
    }

    /// Visits what the map could be where it was not measured: between the points with each of the plant's deviations,
    /// below them on its continuation, and above them with the plant gone.
    pub fn visit_unseen(&self, visit: &mut dyn FnMut(Unseen, f64, CMat)) {
        let (data, band) = (self.data(), self.data().band());
        let mut look = |place: Unseen, w: f64, value: &CMat| {
            if let Some(own) = self.with_plant(w, value) {
                visit(place, w, own);
            }
        };
        for pair in self.resolving_grid().windows(2).filter(|pair| pair[0] >= DEEPEST_LOOK * band.low) {
            let place = if pair[0] < band.low { Unseen::Below } else { Unseen::Between };
            for w in (0..=INNER_POINTS)
                .map(|k| pair[0] * (pair[1] / pair[0]).powf(f64::from(k) / f64::from(INNER_POINTS + 1)))
            {
                look(place, w, &data.at(w));
            }
            let middle = (pair[0] * pair[1]).sqrt();
            let (deviations, value) = (data.deviations_at(middle), data.at(middle));
            let aliased = deviations.aliased.map(|bound| (Unseen::Aliased, bound.map(C64::from)));
            let changes = aliased.into_iter().chain([(Unseen::Between, deviations.local)]);
            for (cause, change) in changes.filter(|_| place == Unseen::Between) {
                for turn in [C64::ONE, C64::I, -C64::ONE, -C64::I] {
                    look(cause, middle, &(&value + &change * turn));
                }
            }
        }
        self.above()
            .into_iter()
            .filter(|_| !data.is_complete())
            .for_each(|w| look(Unseen::Above, w, &data.values[0].scale(0.0)));
    }
}
