//! Lagrange's problem: the clamped column of unit volume that bears the greatest load (Overton, 1992, §9).
//!
//! The load is the least eigenvalue of (σᵖu″)″ = −λu″, on cubic Hermite elements with an area σ each.

use eigenloop::eigopt::{Algorithm, Bounds, Equalities, SmoothMatrix, SmoothProgram, Solution, Stop};
use eigenloop::nalgebra::{DMatrix, DVector};
use eigenloop::plot::{Axis, Chart, Figure, Series};
use eigenloop::{Matrix, Result};

/// The element matrices for the deflection and h times the slope at both ends.
const BENDING: [[f64; 4]; 4] =
    [[12., 6., -12., 6.], [6., 4., -6., 2.], [-12., -6., 12., -6.], [6., 2., -6., 4.]];
const SHORTENING: [[f64; 4]; 4] =
    [[36., 3., -36., 3.], [3., 4., -3., -1.], [-36., -3., 36., -3.], [3., -1., -3., 4.]];

/// The sum over the elements of `factor · σ^power · element`.
struct Assembly {
    elements: usize,
    element: [[f64; 4]; 4],
    factor: f64,
    power: i32,
}

impl Assembly {
    /// The entries that element `e` adds to. The clamped ends have no unknowns.
    fn entries(&self, e: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let unknown = move |i: usize| (2 * e + i).checked_sub(2).filter(|i| *i < self.size());
        (0..16).filter_map(move |k| {
            Some((unknown(k / 4)?, unknown(k % 4)?, self.factor * self.element[k / 4][k % 4]))
        })
    }

    fn weighted(&self, weight: impl Fn(usize) -> f64, v: &DMatrix<f64>) -> DMatrix<f64> {
        let mut out = v * 0.0;
        for (e, weight) in (0..self.elements).map(|e| (e, weight(e))).filter(|(_, weight)| *weight != 0.0) {
            self.entries(e)
                .for_each(|(i, j, a)| (0..v.ncols()).for_each(|c| out[(i, c)] += weight * a * v[(j, c)]));
        }
        out
    }

    fn rate(&self, area: f64) -> f64 {
        f64::from(self.power) * area.powi((self.power - 1).max(0))
    }
}

impl SmoothMatrix for Assembly {
    fn size(&self) -> usize {
        2 * self.elements - 2
    }

    fn product(&self, x: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
        self.weighted(|e| x[e].powi(self.power), v)
    }

    fn derivative(&self, x: &[f64], d: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
        self.weighted(|e| self.rate(x[e]) * d[e], v)
    }

    fn slopes(&self, x: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
        let (r, rows) = (v.ncols(), Vec::from(v.transpose().data));
        let mut slopes = vec![0.0; r * r * self.elements];
        for (e, energies) in slopes.chunks_mut(r * r).enumerate().filter(|(e, _)| self.rate(x[*e]) != 0.0) {
            for (i, j, a) in self.entries(e) {
                let (a, left, right) = (a * self.rate(x[e]), &rows[i * r..], &rows[j * r..]);
                for at in 0..r * r {
                    energies[at] += left[at % r] * a * right[at / r];
                }
            }
        }
        DMatrix::from_vec(r * r, self.elements, slopes)
    }

    fn matrix(&self, x: &[f64]) -> Option<Matrix> {
        let scaled = |e: usize| self.entries(e).map(move |(i, j, a)| (i, j, x[e].powi(self.power) * a));
        Some(Matrix::sparse(self.size(), self.size(), (0..self.elements).flat_map(scaled)))
    }
}

/// Its value is minus the load. It starts from the uniform column.
pub fn program(elements: usize, power: i32) -> SmoothProgram<'static> {
    let h = 1.0 / elements as f64;
    let bending = Assembly { elements, element: BENDING, factor: -h.powi(-3), power };
    let shortening = Assembly { elements, element: SHORTENING, factor: 1.0 / (30.0 * h), power: 0 };
    SmoothProgram::new(vec![1.0; elements])
        .generalized_eigenvalue(bending, shortening)
        .equalities(Equalities { a: DMatrix::repeat(1, elements, h), b: DVector::repeat(1, 1.0) })
        .bounds(Bounds { lower: vec![0.0; elements], ..Bounds::none(elements) })
}

pub fn strongest(elements: usize, power: i32) -> Result<Solution> {
    // Rounding in a fourth-order operator on a fine mesh leaves about seven digits.
    let mut stop = Stop::default();
    stop.tolerance = Some(1e-5);
    program(elements, power).solve(Some(Algorithm::Splp), &stop, &mut ())
}

fn main() -> Result<()> {
    let mut chart = Chart::new(Axis::linear("Position"), Axis::linear("Area"));
    for (power, limit) in [(2, 52.36), (1, 48.0)] {
        let found = strongest(513, power)?;
        let (load, t) = (-found.value.unwrap_or(f64::NAN), found.multiplicity[0]);
        println!("p = {power}: load {load:.4} (limit {limit}), multiplicity {t}, {}", found.status.name());
        let areas = found.x.iter().enumerate().map(|(e, area)| ((e as f64 + 0.5) / 513.0, *area));
        chart = chart.with(Series::line(format!("p = {power}"), areas));
    }
    println!("The uniform column bears 4π² = 39.4784. Drawing strongest_column.svg");
    Figure::new("The strongest clamped column", [chart]).save("strongest_column.svg")
}
