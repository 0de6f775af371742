//! From transfer functions to minimal state-space systems.
//!
//! Each entry is a chain of first- and second-order sections, which keeps its poles exact. Only a pole that
//! several entries share can be redundant, and since it is known, the Popov-Belevitch-Hautus test finds its
//! hidden states at the level of rounding.

use super::polynomial::expand;
use super::stability::is_stable_root;
use super::transfer::{describe_root, invalid};
use super::{Rational, StateSpace, Time};
use crate::linalg::{C64, Mat, block_diagonal, blocks, power_of_two, svd};
use crate::{Error, Result};

/// A singular value this small, in a matrix whose entries are about 1, is the rounding of a realization.
const NEGLIGIBLE: f64 = 1e-11;

impl Rational {
    /// A minimal realization.
    ///
    /// # Errors
    /// If the function is improper, or if a pole that is not stable cancels against a zero.
    pub fn realize(&self, time: Time) -> Result<StateSpace> {
        let (reduced, common) = self.cancelled(time);
        if let Some(root) = common.iter().find(|root| !is_stable_root(**root, time)) {
            return Err(lost_pole("", *root));
        }
        let Self { zeros, poles, gain, .. } = &reduced;
        if zeros.len() > poles.len() {
            return Err(invalid(format!(
                "it is improper: the numerator has degree {} and the denominator {}; add fast poles",
                zeros.len(),
                poles.len()
            )));
        }
        let mut chain = StateSpace::gain(Mat::identity(1, 1), time)?;
        for (zeros, poles) in pair_roots(zeros, poles) {
            chain = chain.then(&section(&zeros, &poles, time));
        }
        let StateSpace { a, b, c, d, .. } = chain;
        Ok(StateSpace::new(a, b, c * *gain, d * *gain, time)?.balanced().0)
    }
}

/// The error for a pole that is not stable and that the realization of the function at `place` would lack.
pub(super) fn lost_pole(place: &str, pole: C64) -> Error {
    let problem = format!(
        "its pole at {} cancels against a zero but is not stable, so no controller could reach it; \
         if the system has no such mode, remove the factor from both sides",
        describe_root(pole)
    );
    Error::invalid(format!("the transfer function{place}"), problem)
}

/// Groups of one or two poles, each with no more zeros than poles, taken from near them.
fn pair_roots(zeros: &[C64], poles: &[C64]) -> Vec<(Vec<C64>, Vec<C64>)> {
    let groups = |roots: &[C64]| -> Vec<Vec<C64>> {
        let group = |root: &C64| if root.im > 0.0 { vec![*root, root.conj()] } else { vec![*root] };
        roots.iter().filter(|root| root.im >= 0.0).map(group).collect()
    };
    let mut sections: Vec<_> = groups(poles).into_iter().map(|poles| (Vec::new(), poles)).collect();
    let mut zeros = groups(zeros);
    zeros.sort_by_key(|group| std::cmp::Reverse(group.len()));
    for group in zeros {
        let distance = |pole: C64| (pole - group[0]).norm() / (pole.norm() + group[0].norm());
        sections.sort_by(|p, q| distance(p.1[0]).total_cmp(&distance(q.1[0])));
        match sections.iter_mut().find(|(zeros, poles)| zeros.len() + group.len() <= poles.len()) {
            Some(section) => section.0.extend(group),
            None => {
                // A complex pair of zeros is left, so two real poles must carry it together.
                let free = sections.extract_if(.., |(zeros, _)| zeros.is_empty()).take(2);
                let poles = free.flat_map(|(_, poles)| poles).collect();
                sections.push((group, poles));
            }
        }
    }
    sections
}

/// `Π (s − zero) / Π (s − pole)` for one or two poles.
fn section(zeros: &[C64], poles: &[C64], time: Time) -> StateSpace {
    let (n, shift) = (poles.len(), poles[0].re);
    // The numerator in powers of t = s − shift, lowest first.
    let mut top: Vec<_> = expand(zeros.iter().map(|zero| zero - shift)).iter().rev().map(|c| c.re).collect();
    top.resize(n + 1, 0.0);
    let d = Mat::from_element(1, 1, top[n]);
    let (a, b, c) = if n == 1 {
        (vec![shift], vec![1.0], vec![top[0]])
    } else {
        let (square, other) = (poles[0].im.powi(2), poles[1].re);
        let g = power_of_two((poles[0] - time.boundary()).norm());
        let c = vec![(top[0] - top[2] * square) / g, top[1] - top[2] * (shift - other)];
        (vec![shift, -square / g, g, other], vec![0.0, 1.0], c)
    };
    StateSpace { a: Mat::from_vec(n, n, a), b: Mat::from_vec(n, 1, b), c: Mat::from_vec(1, n, c), d, time }
}

impl StateSpace {
    /// The same transfer matrix, without the states at `poles` that no input reaches or no output shows.
    pub(crate) fn without_hidden(mut self, poles: &[C64]) -> Result<Self> {
        self.drop_hidden(poles)?;
        Ok(self)
    }

    /// The same in place. Returns each of `poles` as often as it was dropped.
    pub(super) fn drop_hidden(&mut self, poles: &[C64]) -> Result<Vec<C64>> {
        let mut dropped = Vec::new();
        for _ in 0..2 {
            for &pole in poles {
                let before = self.order();
                while self.drop_unreachable(pole)? {}
                dropped.extend(vec![pole; (before - self.order()) / states_of(pole)]);
            }
            *self = self.transposed();
        }
        Ok(dropped)
    }

    /// The system without the mode at `pole` that its inputs reach least. The other poles stay where they are.
    pub(super) fn without_least_reached(&self, pole: C64) -> Result<Option<Self>> {
        let (mut system, n) = (self.balanced().0, self.order());
        let identity = Mat::identity(n, n);
        let shifted = as_real(&system.a - &identity * pole.re, identity * pole.im, pole);
        let test = svd(&shifted, false)?;
        // Each state that was dropped before has left a negligible error behind.
        let error = 10.0 * NEGLIGIBLE * (test.values[0] + pole.norm());
        let count = test.values.iter().filter(|value| **value <= error).count();
        let Some(last) = count.checked_sub(1) else { return Ok(None) };
        let modes = test.u.columns(test.values.len() - count, count);
        let mut b = system.b.clone();
        b.column_iter_mut().for_each(|mut column| column /= power_of_two(column.norm()));
        let reach = modes.tr_mul(&if pole.im == 0.0 { b } else { block_diagonal(&b, &b) });
        let weakest = modes * svd(&reach, true)?.u.column(last);
        system.eliminate_all(weakest.as_slice().chunks(n).map(Vec::from).collect(), vec![1.0; n]);
        Ok((system.order() + states_of(pole) == n).then_some(system))
    }

    /// Each w with `wᵀ [A − pole·I, B] = 0` gives a relation `wᵀx = 0`, which eliminates a state.
    fn drop_unreachable(&mut self, pole: C64) -> Result<bool> {
        let n = self.order();
        let identity = Mat::identity(n, n + self.inputs());
        let mut real = blocks(&[&[&self.a, &self.b]]);
        let (rows, columns) = equilibrate(real.abs() + &identity * pole.norm());
        real -= &identity * pole.re;
        let scaled = |m: Mat| m.map_with_location(|i, j, value| value * rows[i] * columns[j]);
        let test = svd(&as_real(scaled(real), scaled(identity * pole.im), pole), false)?;
        let null = (0..test.values.len()).filter(|&k| test.values[k] <= NEGLIGIBLE);
        self.eliminate_all(null.map(|k| test.u.column(k).as_slice()[..n].to_vec()).collect(), rows);
        Ok(self.order() < n)
    }

    /// Eliminates a state by each independent relation `Σ relation[j]·rows[j]·x[j] = 0`.
    fn eliminate_all(&mut self, mut relations: Vec<Vec<f64>>, mut rows: Vec<f64>) {
        while let Some(relation) = relations.pop() {
            let Some(pivot) =
                (0..relation.len()).max_by(|&i, &j| relation[i].abs().total_cmp(&relation[j].abs()))
            else {
                break;
            };
            if relation[pivot].abs() < 1e-6 {
                continue;
            }
            let ratios = relation.iter().map(|w| w / relation[pivot]);
            let ratios: Vec<_> = ratios.map(|w| if w.abs() < 1e-13 { 0.0 } else { w }).collect();
            self.eliminate(
                pivot,
                &ratios.iter().zip(&rows).map(|(w, s)| w * s / rows[pivot]).collect::<Vec<_>>(),
            );
            rows.remove(pivot);
            for other in &mut relations {
                let factor = other[pivot];
                crate::linalg::axpy(other, -factor, &ratios);
                other.remove(pivot);
            }
        }
    }

    /// Substitutes for the state `pivot` from `Σ relation[j]·x[j] = 0`, in which its own factor is 1.
    fn eliminate(&mut self, pivot: usize, relation: &[f64]) {
        let substitute = |m: &Mat| {
            let update = |i: usize, j: usize, value: f64| {
                let new = value - m[(i, pivot)] * relation[j];
                if new.abs() <= 1e-13 * value.abs() { 0.0 } else { new }
            };
            m.map_with_location(update).remove_column(pivot)
        };
        (self.a, self.c) = (substitute(&self.a).remove_row(pivot), substitute(&self.c));
        self.b = self.b.clone().remove_row(pivot);
    }
}

/// The states that a pole takes, with its conjugate.
fn states_of(pole: C64) -> usize {
    if pole.im == 0.0 { 1 } else { 2 }
}

/// A matrix that has been shifted by `pole`, as a real one: of twice the size if the pole is complex.
fn as_real(real: Mat, imaginary: Mat, pole: C64) -> Mat {
    if pole.im == 0.0 { real } else { blocks(&[&[&real, &imaginary], &[&-&imaginary, &real]]) }
}

/// Factors for the rows and the columns of a nonnegative matrix that bring the largest entry of each near 1.
fn equilibrate(mut sizes: Mat) -> (Vec<f64>, Vec<f64>) {
    let (mut rows, mut columns) = (vec![1.0; sizes.nrows()], vec![1.0; sizes.ncols()]);
    for _ in 0..8 {
        for (mut row, scale) in sizes.row_iter_mut().zip(&mut rows) {
            let size = power_of_two(row.amax().sqrt());
            row /= size;
            *scale /= size;
        }
        for (mut column, scale) in sizes.column_iter_mut().zip(&mut columns) {
            let size = power_of_two(column.amax().sqrt());
            column /= size;
            *scale /= size;
        }
    }
    (rows, columns)
}
