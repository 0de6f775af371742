//! Linear conditions on a controller: removing the parameters that they determine, and reading a given
//! controller back into parameters.

use super::conformity::Parts;
use super::parameters::{Affine, Factor};
use super::{Gain, Parameters, Slot};
use crate::linalg::{Mat, block_diagonal};
use crate::lti::{Controller, DensePlant};

impl Parameters {
    /// Restricts the controllers to those with `constant + left · K · right = 0`, for the augmented gain K.
    /// This is what makes a continuous H2 norm finite. Returns false if there is none.
    pub fn require_zero(&mut self, constant: &Mat, left: &Mat, right: &Mat) -> bool {
        let used_rows =
            (0..left.nrows()).filter(|&i| left.row(i).amax() > 0.0 || constant.row(i).amax() > 0.0);
        let used_cols = |i: usize| {
            (0..right.ncols()).filter(move |&j| right.column(j).amax() > 0.0 || constant[(i, j)] != 0.0)
        };
        let places: Vec<_> = used_rows.flat_map(|i| used_cols(i).map(move |j| (i, j))).collect();
        // A free Tf scales the derivative's share, which must then vanish on its own.
        let separate = self.free_filter().is_some();
        let direct = self.factors(self.slots.last().filter(|_| !separate).map(|slot| slot.1.offset))
            [Factor::Direct as usize]
            .0;
        let mut shares = places.into_iter().flat_map(|place| [(place, false), (place, true)]);
        shares.all(|((i, j), derivative)| {
            let mut row = vec![0.0; self.free.len() + 1];
            let mut sizes = row.clone();
            let mut add = |at: usize, value: f64| {
                row[at] += value;
                sizes[at] += value.abs();
            };
            add(self.free.len(), if derivative { 0.0 } else { constant[(i, j)] });
            for summand in
                self.summands.iter().filter(|s| (separate && s.factor == Factor::Direct) == derivative)
            {
                let factor = if summand.factor == Factor::Direct { direct } else { 1.0 };
                let weight =
                    summand.weight * factor * left[(i, summand.entry.0)] * right[(summand.entry.1, j)];
                let Some((_, value)) = summand.slot.map(|slot| &self.slots[slot]) else { continue };
                add(self.free.len(), weight * value.offset);
                value.terms.iter().for_each(|(at, rate)| add(*at, weight * rate));
            }
            row.iter_mut().zip(sizes).filter(|(v, size)| v.abs() <= 1e-12 * size).for_each(|(v, _)| *v = 0.0);
            self.eliminate(&row)
        })
    }

    /// Imposes `row · (x, 1) = 0` by solving for the parameter with the largest coefficient.
    pub(crate) fn eliminate(&mut self, row: &[f64]) -> bool {
        let count = self.free.len();
        let largest =
            (0..count).filter(|&i| row[i] != 0.0).max_by(|&i, &j| row[i].abs().total_cmp(&row[j].abs()));
        let Some(pivot) = largest else { return row[count] == 0.0 };
        let slot = self.free.remove(pivot);
        let (low, high) = (self.bounds.lower.remove(pivot), self.bounds.upper.remove(pivot));
        self.dependent_bounds
            .extend(self.slots.iter().position(|known| known.0 == slot).map(|at| (at, low, high)));
        for (_, value) in &mut self.slots {
            let mut dense = vec![0.0; count];
            value.terms.iter().for_each(|(i, rate)| dense[*i] = *rate);
            let share = dense[pivot] / row[pivot];
            let reduce = |old: f64, by: f64| {
                if (old - share * by).abs() <= 1e-13 * old.abs() { 0.0 } else { old - share * by }
            };
            let kept = (0..count).filter(|&i| i != pivot).map(|i| reduce(dense[i], row[i]));
            *value = Affine {
                offset: reduce(value.offset, row[count]),
                terms: kept.enumerate().filter(|t| t.1 != 0.0).collect(),
            };
        }
        true
    }

    /// The parameters of the nearest controller in this structure, or `None` if the orders do not fit.
    /// States that `controller` lacks are left idle, with their poles near `frequency`.
    pub fn read(&self, controller: &Controller, frequency: f64) -> Option<Vec<f64>> {
        let Some(shift) = &self.shift else { return self.read_slots(controller, frequency) };
        let own = controller.order();
        let d22 = block_diagonal(&Mat::zeros(own, own), &shift.view_range(self.order.., self.order..).into());
        let gain = DensePlant::gain_without(&d22, &controller.gain()).ok()?;
        self.read_slots(&Controller::from_gain(&gain, own, self.time, self.feedback), frequency)
    }

    fn read_slots(&self, controller: &Controller, frequency: f64) -> Option<Vec<f64>> {
        let parts = Parts::new(
            &controller.with_feedback(self.feedback),
            self.is_pid,
            self.order > self.general_order,
        )?;
        let Parts { general, gains } =
            Some(parts).filter(|parts| parts.general.order() <= self.general_order)?;
        let entry = |(slot, idle): (&Slot, f64)| match *slot {
            Slot::Named(Gain::Kp | Gain::D, i, j) => gains.kp[(i, j)],
            Slot::Named(Gain::Ki, i, j) => gains.ki[(i, j)],
            Slot::Named(Gain::Kd, i, j) => gains.kd[(i, j)],
            Slot::Named(Gain::Tf, ..) => gains.tf.map_or(idle, f64::ln),
            Slot::A(i, j) => general.a.get((i, j)).copied().unwrap_or(idle),
            Slot::B(i, j) => general.b.get((i, j)).copied().unwrap_or(idle),
            Slot::C(i, j) => general.c.get((i, j)).copied().unwrap_or(idle),
        };
        Some(self.free.iter().zip(self.idle(frequency)).map(entry).collect())
    }

    /// The parameters of the same controller as `x` is in `lower`, which has fewer general states.
    pub fn embed(&self, lower: &Self, x: &[f64], frequency: f64) -> Vec<f64> {
        let known = |slot: &Slot| lower.slots.iter().find(|old| old.0 == *slot).map(|old| old.1.at(x));
        self.free.iter().zip(self.idle(frequency)).map(|(slot, idle)| known(slot).unwrap_or(idle)).collect()
    }

    /// `gain(x) = offset + Σ xᵢ basisᵢ`, which is exact unless Tf is free or the loop is shifted.
    pub fn affine(&self) -> (Mat, Vec<Mat>) {
        let count = self.free.len();
        let offset = self.gain(&vec![0.0; count]);
        let direction =
            |i: usize| self.gain(&(0..count).map(|k| f64::from(k == i)).collect::<Vec<_>>()) - &offset;
        let basis = (0..count).map(direction).collect();
        (offset, basis)
    }
}
