//! Pseudospectra: where the poles can go when A changes by a complex matrix of 2-norm at most ε.
//!
//! The abscissa and the radius come from the criss-cross method (Burke, Lewis and Overton; Mengi and Overton),
//! with the outward searches done by Newton's method. A point has two coordinates here: its *growth* (real part,
//! or modulus in discrete time) and its *turn* (imaginary part, or angle). A is real, so the turn is taken ≥ 0.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use nalgebra::DMatrix;

use super::resolvent::{Resolvent, Triplet};
use super::{StateSpace, Time};
use crate::linalg::{self, C64, CVector, Mat, blocks};
use crate::{Breakdown, Error, Result};

/// The relative residual of singular vectors; that of a singular value is about its square.
const ACCURACY: f64 = 1e-9;

/// `σmin(A − zI)` on a grid. The ε-pseudospectrum is where it is at most ε.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pseudospectra {
    /// The real parts, ascending and evenly spaced.
    pub real: Vec<f64>,
    /// The imaginary parts, ascending and evenly spaced.
    pub imaginary: Vec<f64>,
    /// Entry (i, j) belongs to `z = real[j] + i·imaginary[i]`. It is good to about four digits, and 0 at a pole.
    pub sigma: DMatrix<f64>,
}

impl StateSpace {
    /// The largest real part in the ε-pseudospectrum of A; in discrete time, the largest modulus.
    ///
    /// Unlike the poles, it depends on the state coordinates. `epsilon` is absolute, and 0 gives the spectral
    /// abscissa. The result is a measurement, not a proof.
    ///
    /// # Errors
    /// If `epsilon` is negative or not finite, or an eigenvalue iteration fails.
    pub fn pseudo_abscissa(&self, epsilon: f64) -> Result<f64> {
        if !(epsilon.is_finite() && epsilon >= 0.0) {
            return Err(Error::invalid(
                "epsilon",
                format!("it is {epsilon}, but must be finite and at least 0"),
            ));
        }
        if epsilon == 0.0 || self.order() == 0 {
            return Ok(self.time.abscissa(&self.poles()?));
        }
        Ok(Landscape::new(&self.a, self.time)?.outermost(epsilon, &[])?.growth)
    }

    /// The 2-norm of the smallest complex change of A that puts a pole on the stability boundary.
    ///
    /// It is 0 for an unstable system, and infinite for one without states. It depends on the state coordinates.
    pub fn distance_to_instability(&self) -> Result<f64> {
        if self.order() == 0 {
            return Ok(f64::INFINITY);
        }
        if !self.is_stable()? {
            return Ok(0.0);
        }
        Ok(Landscape::new(&self.a, self.time)?.lowest_on_boundary()?)
    }

    /// `σmin(A − zI)` over a rectangle, with `points` values along each side.
    ///
    /// # Errors
    /// If the system has no states, the rectangle is empty or not finite, or `points` is not in 2..=2000.
    pub fn pseudospectra(
        &self,
        real: RangeInclusive<f64>,
        imaginary: RangeInclusive<f64>,
        points: usize,
    ) -> Result<Pseudospectra> {
        let usable = |side: &RangeInclusive<f64>| (side.end() - side.start()).is_normal() && !side.is_empty();
        if self.order() == 0 {
            return Err(Error::invalid("pseudospectra", "the system has no states, so it has none"));
        }
        if !(usable(&real) && usable(&imaginary) && (2..=2000).contains(&points)) {
            return Err(Error::invalid("pseudospectra", "give finite, nonempty ranges and 2 to 2000 points"));
        }
        let spaced = |side: &RangeInclusive<f64>| -> Vec<f64> {
            let share = |k: usize| k as f64 / (points - 1) as f64;
            (0..points).map(|k| share(points - 1 - k) * side.start() + share(k) * side.end()).collect()
        };
        let (real, imaginary, resolvent) = (spaced(&real), spaced(&imaginary), Resolvent::new(&self.a)?);
        let mut sigma = Mat::zeros(points, points);
        for (i, y) in imaginary.iter().enumerate() {
            let mirror = imaginary[..i].iter().position(|other| *other == -y);
            for (j, x) in real.iter().enumerate() {
                let fresh = || resolvent.smallest(C64::new(*x, *y), 1e-3).sigma;
                sigma[(i, j)] = mirror.map_or_else(fresh, |row| sigma[(row, j)]);
            }
        }
        Ok(Pseudospectra { real, imaginary, sigma })
    }
}

/// A point on the outward edge of a pseudospectrum.
pub(crate) struct Edge {
    pub growth: f64,
    pub turn: f64,
    /// The derivative of σmin along the outward direction, and that of the edge's growth along the turn.
    steepness: f64,
    tilt: f64,
    triplet: Triplet,
}

/// The function `z ↦ σmin(A − zI)` of a matrix with at least one row.
pub(crate) struct Landscape {
    a: Mat,
    time: Time,
    resolvent: Resolvent,
}

impl Landscape {
    pub fn new(a: &Mat, time: Time) -> Result<Self, Breakdown> {
        Ok(Self { a: a.clone(), time, resolvent: Resolvent::new(a)? })
    }

    pub fn point(&self, growth: f64, turn: f64) -> C64 {
        if self.time.is_discrete() { C64::from_polar(growth, turn) } else { C64::new(growth, turn) }
    }

    /// The growth and turn of each pole in the upper half plane, outermost first.
    pub fn poles(&self) -> Vec<(f64, f64)> {
        let turn = |z: &C64| if self.time.is_discrete() { z.arg().abs() } else { z.im };
        let upper = self.resolvent.poles().into_iter().filter(|z| z.im >= 0.0);
        let mut poles: Vec<_> = upper.map(|z| (self.time.growth(z), turn(&z))).collect();
        poles.sort_by(|p, q| q.0.total_cmp(&p.0));
        poles
    }

    fn sigma(&self, growth: f64, turn: f64) -> f64 {
        self.resolvent.smallest(self.point(growth, turn), ACCURACY).sigma
    }

    /// Vectors (l, r) such that a small change E of A moves a tip outward by `Re(lᴴ E r)`.
    pub fn sensitivity(&self, tip: &Edge) -> (CVector, CVector) {
        let basis = &self.resolvent.schur.u;
        ((basis * &tip.triplet.u).unscale(-tip.steepness), basis * &tip.triplet.v)
    }

    /// The edge at this turn, by a safeguarded Newton search from `guess`, and not below `inside`.
    fn edge(&self, epsilon: f64, inside: f64, guess: f64, turn: f64) -> Edge {
        let (mut low, mut high, mut growth, mut reach) = (inside, f64::INFINITY, guess, epsilon);
        let mut steps = 0;
        loop {
            let triplet = self.resolvent.smallest(self.point(growth, turn), ACCURACY);
            let (outward, radius) =
                if self.time.is_discrete() { (C64::cis(turn), growth) } else { (C64::ONE, 1.0) };
            let slope = -outward * triplet.u.dotc(&triplet.v);
            if triplet.sigma <= epsilon {
                low = growth;
            } else {
                high = growth;
            }
            let newton = growth + (epsilon - triplet.sigma) / slope.re;
            let close = 1e-13 * (growth.abs() + epsilon);
            steps += 1;
            if slope.re > 0.0 && (newton - growth).abs() <= close || high - low <= close || steps == 200 {
                return Edge {
                    growth,
                    turn,
                    steepness: slope.re,
                    tilt: radius * slope.im / slope.re,
                    triplet,
                };
            }
            reach *= 4.0;
            growth = match newton {
                _ if slope.re > 0.0 && low < newton && newton < high.min(growth + 1e3 * reach) => newton,
                _ if high.is_finite() => 0.5 * (low + high),
                _ => low + reach,
            };
        }
    }

    /// Goes outward from a point inside the pseudospectrum, then along the edge to a local maximum of growth.
    pub fn climb(&self, epsilon: f64, growth: f64, turn: f64) -> Edge {
        let mut now = self.edge(epsilon, growth, growth, turn);
        // First taken as a disk about one pole, whose radius is ε times that pole's condition number.
        let radius = if self.time.is_discrete() { now.growth } else { 1.0 };
        let mut stride = epsilon / (now.steepness * radius * radius);
        for _ in 0..20 {
            let gain = stride * now.tilt * now.tilt;
            if !(gain.is_finite() && gain > 1e-15 * (now.growth.abs() + epsilon)) {
                break;
            }
            let turn = now.turn + stride * now.tilt;
            if self.sigma(now.growth, turn) > epsilon {
                stride *= 0.25;
                continue;
            }
            let next = self.edge(epsilon, now.growth, now.growth + 0.5 * gain, turn);
            let secant = (turn - now.turn) / (now.tilt - next.tilt);
            stride = if secant > 0.0 { secant.min(10.0 * stride) } else { 2.0 * stride };
            now = next;
        }
        now
    }

    /// The tip of the lobe about a pole, whose ε-disk is always inside the pseudospectrum.
    pub fn lobe(&self, epsilon: f64, (growth, turn): (f64, f64)) -> Edge {
        self.climb(epsilon, growth + epsilon, turn)
    }

    /// The criss-cross iteration. `hints` are turns at which a tip may lie.
    pub fn outermost(&self, epsilon: f64, hints: &[f64]) -> Result<Edge, Breakdown> {
        let first = *self.poles().first().ok_or(Breakdown("a pseudospectrum"))?;
        let mut best = self.lobe(epsilon, first);
        let mut turns = hints.to_vec();
        for round in 0..50 {
            let before = best.growth;
            let mut depths: Vec<_> = turns.iter().map(|&turn| (self.sigma(before, turn), turn)).collect();
            depths.sort_by(|p, q| p.0.total_cmp(&q.0));
            for (_, turn) in depths.into_iter().filter(|depth| depth.0 < epsilon) {
                if self.sigma(best.growth, turn) < epsilon {
                    best = self.climb(epsilon, best.growth, turn);
                }
            }
            if round > 0 && best.growth - before <= 1e-12 * (before.abs() + epsilon) {
                break;
            }
            // Just outside the best point, so that the line is not tangent there and the pencil is regular.
            let line = best.growth + 1e-10 * (best.growth.abs() + epsilon);
            turns = self.between_crossings(epsilon, line)?;
        }
        Ok(best)
    }

    /// The least σmin on the stability boundary, by the level-set iteration of Byers, Boyd and Balakrishnan.
    fn lowest_on_boundary(&self) -> Result<f64, Breakdown> {
        let boundary = self.time.boundary();
        let lowest =
            |turns: Vec<f64>| turns.iter().map(|t| self.sigma(boundary, *t)).fold(f64::INFINITY, f64::min);
        let mut level = lowest(self.poles().iter().take(8).map(|pole| pole.1).chain([0.0]).collect());
        for _ in 0..50 {
            let below = level * (1.0 - 1e-10);
            let next = lowest(self.between_crossings(below, boundary)?);
            level = level.min(next);
            if next >= below {
                break;
            }
        }
        Ok(level)
    }

    /// A turn in each stretch of the line (or circle) of this growth on which no singular value crosses ε.
    fn between_crossings(&self, epsilon: f64, growth: f64) -> Result<Vec<f64>, Breakdown> {
        // No tolerance tells which eigenvalues lie on the line, so all near it count: a false one only costs time.
        const NEAR: f64 = 1e-4;
        let n = self.a.nrows();
        let diagonal = |value: f64| Mat::from_diagonal_element(n, n, value);
        let (mut cuts, ends): (Vec<f64>, &[f64]) = if self.time.is_discrete() {
            let left = blocks(&[&[&self.a, &diagonal(-epsilon)], &[&diagonal(0.0), &diagonal(growth)]]);
            let right =
                blocks(&[&[&diagonal(growth), &diagonal(0.0)], &[&diagonal(-epsilon), &self.a.transpose()]]);
            let values = linalg::generalized_eigenvalues(&left, &right)?.into_iter().map(|(a, b)| a / b);
            (values.filter(|z| (z.norm() - 1.0).abs() <= NEAR).map(|z| z.arg().abs()).collect(), &[0.0, PI])
        } else {
            let shifted = &self.a - diagonal(growth);
            let hamiltonian =
                blocks(&[&[&shifted, &diagonal(-epsilon)], &[&diagonal(epsilon), &-shifted.transpose()]]);
            let floor = 1e-8 * linalg::norm_max(&hamiltonian);
            let near = |z: &C64| z.re.abs() <= NEAR * (z.im.abs() + epsilon) + floor;
            (
                linalg::eigenvalues(&hamiltonian)?.into_iter().filter(near).map(|z| z.im.abs()).collect(),
                &[0.0],
            )
        };
        cuts.extend(ends);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        Ok(cuts.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).chain(ends.iter().copied()).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{CMat, Random, complex, complex_singular_values};

    const SAMPLED: Time = Time::Discrete { dt: 0.1 };

    fn system(a: Mat, time: Time) -> StateSpace {
        let n = a.nrows();
        StateSpace::new(a, Mat::identity(n, n), Mat::identity(n, n), Mat::zeros(n, n), time).unwrap()
    }

    fn by_svd(a: &Mat, z: C64) -> f64 {
        let shifted = complex(a) - CMat::identity(a.nrows(), a.nrows()) * z;
        *complex_singular_values(&shifted).unwrap().last().unwrap()
    }

    #[test]
    fn a_jordan_block_has_a_disk_of_known_radius() {
        let block = |pole: f64| Mat::from_row_slice(2, 2, &[pole, 5.0, 0.0, pole]);
        for epsilon in [1e-8, 1e-3, 0.5, 40.0f64] {
            let radius = (epsilon * (epsilon + 5.0)).sqrt();
            for (pole, time) in [(-1.0, Time::Continuous), (0.5, SAMPLED), (0.0, SAMPLED)] {
                let got = system(block(pole), time).pseudo_abscissa(epsilon).unwrap();
                assert!((got - pole - radius).abs() < 1e-9 * radius, "{got} at {epsilon}, {pole}");
            }
        }
        let distance = system(block(-1.0), Time::Continuous).distance_to_instability().unwrap();
        assert!((distance * (distance + 5.0) - 1.0).abs() < 1e-10);
    }

    #[test]
    fn no_sampled_point_lies_beyond_the_abscissa_or_below_the_distance() {
        for seed in 0..40 {
            let mut random = Random::new(seed, 3);
            let (n, time) = (1 + seed as usize % 7, if seed % 2 == 0 { Time::Continuous } else { SAMPLED });
            let mut a = random.matrix(n, n) + random.matrix(n, n).upper_triangle() * 2.0;
            let top = system(a.clone(), time).pseudo_abscissa(0.0).unwrap();
            a = if time.is_discrete() { a * (0.9 / top) } else { a - Mat::identity(n, n) * (top + 0.3) };
            let (model, landscape) = (system(a.clone(), time), Landscape::new(&a, time).unwrap());
            let least = |growth: f64| {
                let span = if time.is_discrete() { PI } else { a.norm() };
                let sigma = |k: i32| by_svd(&a, landscape.point(growth, span * k as f64 / 300.0));
                (0..=300).map(sigma).fold(f64::INFINITY, f64::min)
            };
            let tip = landscape.outermost(0.3, &[]).unwrap();
            assert!((by_svd(&a, landscape.point(tip.growth, tip.turn)) - 0.3).abs() < 1e-9, "seed {seed}");
            assert!(least(tip.growth) > 0.3 - 1e-9, "seed {seed}");
            let distance = model.distance_to_instability().unwrap();
            assert!(least(time.boundary()) > distance - 1e-9, "seed {seed}");
            assert!((model.pseudo_abscissa(distance).unwrap() - time.boundary()).abs() < 1e-7, "seed {seed}");
        }
    }

    #[test]
    fn the_grid_matches_singular_values() {
        let a = Random::new(1, 1).matrix(9, 9);
        let grid = system(a.clone(), Time::Continuous).pseudospectra(-3.0..=2.0, -4.0..=4.0, 11).unwrap();
        for (i, y) in grid.imaginary.iter().enumerate() {
            for (j, x) in grid.real.iter().enumerate() {
                assert!((grid.sigma[(i, j)] / by_svd(&a, C64::new(*x, *y)) - 1.0).abs() < 1e-3);
            }
        }
        let integrator = system(Mat::zeros(1, 1), Time::Continuous);
        assert_eq!(integrator.pseudospectra(-1.0..=1.0, -1.0..=1.0, 3).unwrap().sigma[(1, 1)], 0.0);
        assert_eq!(integrator.distance_to_instability().unwrap(), 0.0);
        assert!(integrator.pseudo_abscissa(-1.0).is_err());
    }
}
