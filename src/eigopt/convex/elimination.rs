//! Removes linear equations by writing some variables in terms of the others, which keeps coefficients sparse.

use crate::linalg::axpy;

/// Below this share of its summands, a sum is rounding noise and counts as zero.
pub const CANCELLED: f64 = 1e-14;

/// The solutions of some equations, as `x = offset + N y`, where y is a subset of x.
pub struct Elimination {
    pub offset: Vec<f64>,
    /// The nonzero entries of each row of N.
    pub rows: Vec<Vec<(usize, f64)>>,
    /// The variable of x that each variable of y is.
    pub free: Vec<usize>,
}

/// A combination of the equations reads 0 = b, for a b far above its rounding error.
#[derive(Clone, Copy, Debug)]
pub enum Conflict {
    /// The coefficients cancel to within rounding.
    Certain,
    /// More than rounding was dropped from them, so there may be a solution far away.
    Doubtful,
}

/// An equation's coefficients, then its right side; and the size of what was summed into each.
struct Equation {
    values: Vec<f64>,
    sizes: Vec<f64>,
}

impl Equation {
    /// Subtracts the multiple of `other`, whose `pivot` entry is 1, that removes this variable. Sums below
    /// the share `noise` of their summands become zero.
    fn eliminate(&mut self, pivot: usize, other: &Self, noise: f64) {
        let factor = self.values[pivot];
        if factor != 0.0 {
            axpy(&mut self.values, -factor, &other.values);
            for ((value, size), other) in self.values.iter_mut().zip(&mut self.sizes).zip(&other.values) {
                *size += (factor * other).abs();
                *value = if value.abs() <= noise * *size { 0.0 } else { *value };
            }
        }
    }
}

impl Elimination {
    /// Gauss-Jordan elimination of `equations`, each with its right side last, given some `fixed` variables.
    pub fn new(equations: &[Vec<f64>], fixed: &[Option<f64>]) -> Result<Self, Conflict> {
        Self::ignoring(100.0 * CANCELLED, equations, fixed).ok_or_else(|| {
            Self::ignoring(CANCELLED, equations, fixed).map_or(Conflict::Certain, |_| Conflict::Doubtful)
        })
    }

    fn ignoring(noise: f64, equations: &[Vec<f64>], fixed: &[Option<f64>]) -> Option<Self> {
        let m = fixed.len();
        let mut solved: Vec<(usize, Equation)> = Vec::new();
        for values in equations {
            let mut equation =
                Equation { values: values.clone(), sizes: values.iter().map(|v| v.abs()).collect() };
            for (i, x) in fixed.iter().enumerate().filter_map(|(i, x)| Some((i, (*x)?))) {
                let known = std::mem::take(&mut equation.values[i]) * x;
                equation.values[m] -= known;
                equation.sizes[m] += known.abs();
            }
            solved.iter().for_each(|(pivot, other)| equation.eliminate(*pivot, other, noise));
            let size = |i: &usize| equation.values[*i].abs();
            match (0..m).max_by(|i, j| size(i).total_cmp(&size(j))).filter(|i| size(i) > 0.0) {
                Some(pivot) => {
                    let lead = equation.values[pivot];
                    equation.values.iter_mut().for_each(|value| *value /= lead);
                    equation.sizes.iter_mut().for_each(|size| *size /= lead.abs());
                    solved.iter_mut().for_each(|(_, other)| other.eliminate(pivot, &equation, noise));
                    solved.push((pivot, equation));
                }
                None if size(&m) > 1e-9 * equation.sizes[m] => return None,
                None => {}
            }
        }
        Some(Self::from_solved(&solved, fixed))
    }

    fn from_solved(solved: &[(usize, Equation)], fixed: &[Option<f64>]) -> Self {
        let m = fixed.len();
        let free: Vec<_> =
            (0..m).filter(|&i| fixed[i].is_none() && solved.iter().all(|s| s.0 != i)).collect();
        let (mut offset, mut rows) =
            (fixed.iter().map(|x| x.unwrap_or(0.0)).collect::<Vec<_>>(), vec![vec![]; m]);
        free.iter().enumerate().for_each(|(k, &i)| rows[i].push((k, 1.0)));
        for (pivot, Equation { values, .. }) in solved {
            offset[*pivot] = values[m];
            rows[*pivot] =
                free.iter().map(|&i| -values[i]).enumerate().filter(|entry| entry.1 != 0.0).collect();
        }
        Self { offset, rows, free }
    }

    /// N y.
    pub fn direction(&self, y: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| row.iter().map(|&(k, weight)| weight * y[k]).sum()).collect()
    }
}
