//! Linear conditions on a controller: removing the parameters that they determine, and reading a given
//! controller back into parameters.

use super::parameters::Affine;
use super::tunable::{Place, Tunable};
use super::{Parameters, Tunables, Variable};
use crate::linalg::Mat;
use crate::lti::{Controller, DensePlant};

/// A sum of the terms of a condition, or a difference in eliminating one, is zero under these shares of its terms.
const CANCELLED_SUM: f64 = 1e-12;
const CANCELLED_DIFFERENCE: f64 = 1e-13;

fn unless_noise(value: f64, noise: f64) -> f64 {
    if value.abs() <= noise { 0.0 } else { value }
}

impl Parameters {
    /// Restricts the controllers to those with `constant + left · K · right = 0`, for the augmented gain K.
    /// This is what makes a continuous H2 norm finite. Returns false if there is none.
    pub fn require_zero(&mut self, constant: &Mat, left: &Mat, right: &Mat) -> bool {
        let used_rows =
            (0..left.nrows()).filter(|&i| left.row(i).amax() > 0.0 || constant.row(i).amax() > 0.0);
        let used_cols = |i: usize| {
            (0..right.ncols()).filter(move |&j| right.column(j).amax() > 0.0 || constant[(i, j)] != 0.0)
        };
        let (tunables, values) = (self.tunables.clone(), self.values(&self.idle(1.0)));
        let (affine, others): (Vec<_>, Vec<_>) =
            tunables.blocks.iter().map(Box::as_ref).partition(|block| self.is_affine_in(*block));
        used_rows.flat_map(|i| used_cols(i).map(move |j| (i, j))).all(|(i, j)| {
            let weight = |(row, column): Place| left[(i, row)] * right[(column, j)];
            let mut impose = |blocks: &[&dyn Tunable], constant| {
                self.eliminate(&self.condition(blocks, &values, constant, weight))
            };
            // A free Tf scales its block's share, which must then vanish on its own.
            impose(&affine, constant[(i, j)]) && others.iter().all(|block| impose(&[*block], 0.0))
        })
    }

    /// The coefficients of `(x, 1)` in `constant` plus the weighted sum of what `blocks` add to the gain.
    fn condition(
        &self,
        blocks: &[&dyn Tunable],
        values: &[f64],
        constant: f64,
        weight: impl Fn(Place) -> f64,
    ) -> Vec<f64> {
        let count = self.free.len();
        let (mut row, mut sizes) = (vec![0.0; count + 1], vec![0.0; count + 1]);
        let mut add =
            |at: usize, value: f64| (row[at], sizes[at]) = (row[at] + value, sizes[at] + value.abs());
        add(count, constant);
        for block in blocks {
            block.differentiate(values, &mut |entry, variable, slope| {
                if !block.nonlinear_variables().contains(&variable) {
                    let (Affine { offset, terms, .. }, weight) =
                        (&self.formulas[variable], slope * weight(entry));
                    add(count, weight * offset);
                    terms.iter().for_each(|(at, rate)| add(*at, weight * rate));
                }
            });
        }
        row.into_iter().zip(sizes).map(|(sum, size)| unless_noise(sum, CANCELLED_SUM * size)).collect()
    }

    fn is_affine_in(&self, block: &dyn Tunable) -> bool {
        block.nonlinear_variables().iter().all(|variable| self.formulas[*variable].terms.is_empty())
    }

    /// Imposes `row · (x, 1) = 0` by solving for the parameter with the largest coefficient.
    fn eliminate(&mut self, row: &[f64]) -> bool {
        let count = self.free.len();
        let largest =
            (0..count).filter(|&i| row[i] != 0.0).max_by(|&i, &j| row[i].abs().total_cmp(&row[j].abs()));
        let Some(pivot) = largest else { return row[count] == 0.0 };
        let variable = self.free.remove(pivot);
        let (low, high) = (self.bounds.lower.remove(pivot), self.bounds.upper.remove(pivot));
        self.dependent_bounds.extend(self.tunables.index_of(variable).map(|at| (at, low, high)));
        for value in &mut self.formulas {
            let mut dense = vec![0.0; count];
            value.terms.iter().for_each(|(i, rate)| dense[*i] = *rate);
            let share = dense[pivot] / row[pivot];
            let reduce = |old: f64, by: f64| unless_noise(old - share * by, CANCELLED_DIFFERENCE * old.abs());
            let kept = (0..count).filter(|&i| i != pivot).map(|i| reduce(dense[i], row[i]));
            value.terms = kept.enumerate().filter(|term| term.1 != 0.0).collect();
            value.offset = reduce(value.offset, row[count]);
        }
        true
    }

    /// The parameters of the nearest controller in this structure, or `None` if the orders do not fit.
    /// States that `controller` lacks are left idle, with their poles near `frequency`.
    pub fn read(&self, controller: &Controller, frequency: f64) -> Option<Vec<f64>> {
        let (Tunables { time, feedback, .. }, own) = (&*self.tunables, controller.order());
        let controller = match self.augmented_shift(own) {
            Some(d22) => {
                let shifted = DensePlant::gain_without(&d22, &controller.gain()).ok()?;
                Controller::from_gain(&shifted, own, *time, *feedback)
            }
            None => controller.with_feedback(*feedback),
        };
        let values = self.tunables.read(&controller)?;
        let entry = |(variable, idle): (&Variable, f64)| {
            let value = self.tunables.index_of(*variable).and_then(|at| values[at]);
            value.map_or(idle, |value| if variable.is_time_constant() { value.ln() } else { value })
        };
        Some(self.free.iter().zip(self.idle(frequency)).map(entry).collect())
    }

    /// The parameters of the same controller as `x` is in `lower`, which has fewer general states.
    pub fn embed(&self, lower: &Self, x: &[f64], frequency: f64) -> Vec<f64> {
        let known = |variable| lower.tunables.index_of(variable).map(|at| lower.formulas[at].at(x));
        self.free.iter().zip(self.idle(frequency)).map(|(own, idle)| known(*own).unwrap_or(idle)).collect()
    }

    /// `gain(x) = offset + Σ xᵢ basisᵢ`, if the gain is affine.
    pub fn affine(&self) -> Option<(Mat, Vec<Mat>)> {
        let is_affine = self.tunables.blocks.iter().all(|block| self.is_affine_in(block.as_ref()));
        (is_affine && self.shift.is_none()).then_some(())?;
        let count = self.free.len();
        let offset = self.gain(&vec![0.0; count]);
        let direction =
            |i: usize| self.gain(&(0..count).map(|k| f64::from(k == i)).collect::<Vec<_>>()) - &offset;
        let basis = (0..count).map(direction).collect();
        Some((offset, basis))
    }
}
