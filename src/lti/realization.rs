//! From transfer functions to minimal state-space systems.
//!
//! Each entry is a chain of first- and second-order sections, which keeps its poles exact. Only a pole that
//! several entries share can be redundant, and since it is known, the Popov-Belevitch-Hautus test finds its
//! hidden states at the level of rounding.

use super::polynomial::{expand, same_root};
use super::transfer::{describe_root, invalid};
use super::{Rational, StateSpace, Time};
use crate::Result;
use crate::linalg::{C64, Mat, blocks, power_of_two, svd};

impl Rational {
    /// A minimal realization.
    ///
    /// # Errors
    /// If the function is improper, or if a pole that is not stable cancels against a zero.
    pub fn realize(&self, time: Time) -> Result<StateSpace> {
        let (reduced, common) = self.cancelled(time);
        if let Some(root) = common.iter().find(|root| !is_stable_root(**root, time)) {
            return Err(invalid(format!(
                "its pole at {} cancels against a zero but is not stable, so no controller could reach it; \
                 if the system has no such mode, remove the factor from both sides",
                describe_root(*root)
            )));
        }
        let Self { zeros, poles, gain } = &reduced;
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

/// Whether a root of a polynomial is inside the stability boundary by more than its rounding.
pub(crate) fn is_stable_root(root: C64, time: Time) -> bool {
    time.growth(root) < time.boundary() - 1e-13 * root.norm()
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

/// One entry of a transfer matrix.
pub(super) struct Entry {
    pub output: usize,
    pub input: usize,
    pub system: StateSpace,
    pub poles: Vec<C64>,
}

/// A minimal system with these entries, and the poles that several of them share, one of each complex pair.
pub(super) fn assemble(
    entries: &[Entry],
    shape: (usize, usize),
    time: Time,
) -> Result<(StateSpace, Vec<C64>)> {
    let n = entries.iter().map(|entry| entry.system.order()).sum();
    let (mut a, mut b, mut c) = (Mat::zeros(n, n), Mat::zeros(n, shape.1), Mat::zeros(shape.0, n));
    let mut d = Mat::zeros(shape.0, shape.1);
    let (mut at, mut seen, mut shared) = (0, Vec::new(), Vec::new());
    for Entry { output, input, system, poles } in entries {
        let k = system.order();
        a.view_mut((at, at), (k, k)).copy_from(&system.a);
        b.view_mut((at, *input), (k, 1)).copy_from(&system.b);
        c.view_mut((*output, at), (1, k)).copy_from(&system.c);
        d[(*output, *input)] = system.d[0];
        at += k;
        for &pole in poles.iter().filter(|pole| pole.im >= 0.0) {
            let is_in = |list: &[C64]| list.iter().any(|other| same_root(pole, *other));
            if is_in(&seen) && !is_in(&shared) {
                shared.push(pole);
            }
        }
        seen.extend(poles);
    }
    Ok((StateSpace::new(a, b, c, d, time)?.without_hidden(&shared)?, shared))
}

impl StateSpace {
    /// The same transfer matrix, without the states at `poles` that no input reaches or no output shows.
    pub(crate) fn without_hidden(mut self, poles: &[C64]) -> Result<Self> {
        for _ in 0..2 {
            for &pole in poles {
                while self.drop_unreachable(pole)? {}
            }
            self = self.transposed();
        }
        Ok(self)
    }

    /// Each w with `wᵀ [A − pole·I, B] = 0` gives a relation `wᵀx = 0`, which eliminates a state.
    fn drop_unreachable(&mut self, pole: C64) -> Result<bool> {
        const NEGLIGIBLE: f64 = 1e-11;
        let n = self.order();
        let identity = Mat::identity(n, n + self.inputs());
        let mut real = blocks(&[&[&self.a, &self.b]]);
        let (rows, columns) = equilibrate(real.abs() + &identity * pole.norm());
        real -= &identity * pole.re;
        let scaled = |m: Mat| m.map_with_location(|i, j, value| value * rows[i] * columns[j]);
        let (real, imaginary) = (scaled(real), scaled(identity * pole.im));
        let test = match pole.im {
            0.0 => svd(&real, false)?,
            _ => svd(&blocks(&[&[&real, &imaginary], &[&-&imaginary, &real]]), false)?,
        };
        let null = (0..test.values.len()).filter(|&k| test.values[k] <= NEGLIGIBLE);
        let mut relations: Vec<Vec<f64>> = null.map(|k| test.u.column(k).as_slice()[..n].to_vec()).collect();
        let mut rows = rows;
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
        Ok(self.order() < n)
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
