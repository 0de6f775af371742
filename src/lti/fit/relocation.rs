//! Poles that all channels share, by Gustavsen's vector fitting with relaxed pole relocation.
//!
//! With poles aₖ, it fits σ(s) = d + Σ cₖ/(s − aₖ) so that σ·G has those poles too. The zeros of σ are the next poles.

use super::modes::{Kind, Pole, basis};
use super::target::Target;
use crate::Breakdown;
use crate::linalg::{self, C64, Mat, blocks, least_squares, mul, mul_tn, qr, qr_triangle, svd};

const ROUNDS: usize = 12;
/// It ends after this many rounds that do not lower the misfit by `GAIN` of itself.
const PATIENCE: usize = 3;
const GAIN: f64 = 0.01;
/// Poles are sought in this many mixtures of the channels, each of which has them all.
const MIXTURES: usize = 4;
/// The damping ratio of the first poles.
const FIRST_DAMPING: f64 = 0.02;
/// Singular values below this share of the largest count as zero.
const RANK: f64 = 1e-14;
/// The constant of σ is kept this far from zero.
const LEAST_CONSTANT: f64 = 1e-8;

/// Data without their delay, and the poles that the plant is known to have.
pub(super) struct Relocation<'a> {
    target: &'a Target,
    mixtures: Mat,
    /// The longest chain of integrators.
    origin: Pole,
    unstable: usize,
}

impl<'a> Relocation<'a> {
    pub fn new(target: &'a Target, data: &Mat, chain: usize, unstable: usize) -> Result<Self, Breakdown> {
        let directions = svd(&qr_triangle(data), false)?.v;
        let mixtures = mul(data, &directions.columns(0, MIXTURES.min(directions.ncols())).into());
        Ok(Self { target, mixtures, origin: Pole::chain(chain), unstable })
    }

    /// Poles with so many states, spread as the frequencies are.
    pub fn spread(&self, states: usize) -> Vec<Pole> {
        let (all, count) = (&self.target.frequencies, states.div_ceil(2));
        let pole = |k: usize| {
            let w = all[(2 * k + 1) * all.len() / (2 * count)];
            let (kind, s) = match 2 * k + 1 == states {
                true => (Kind::Real, C64::from(-w)),
                false => (Kind::Pair, C64::new(-FIRST_DAMPING * w, w)),
            };
            Pole { kind, at: self.target.plane.place(s), is_unstable: false }
        };
        (0..count).map(pole).collect()
    }

    /// The best poles of the rounds from these, of which as many are unstable as the plant has.
    pub fn run(&self, mut poles: Vec<Pole>) -> Result<Vec<Pole>, Breakdown> {
        let (mut best, mut least, mut idle) = (Vec::new(), f64::INFINITY, 0);
        let mut frame = self.frame(&poles);
        for _ in 0..if poles.is_empty() { 0 } else { ROUNDS } {
            poles = self.on_their_sides(self.relocated(&poles, &frame)?)?;
            frame = self.frame(&poles);
            let misfit = outside(&frame, self.mixtures.clone()).norm();
            idle = if misfit < (1.0 - GAIN) * least { 0 } else { idle + 1 };
            if misfit < least || best.is_empty() {
                (best, least) = (poles.clone(), misfit);
            }
            if idle == PATIENCE {
                break;
            }
        }
        Ok(best)
    }

    /// The functions of these poles, of the integrators, and the constant.
    fn functions(&self, poles: &[Pole]) -> Mat {
        basis(self.target, &[poles, &[self.origin]].concat(), false)
    }

    /// An orthonormal basis of those.
    fn frame(&self, poles: &[Pole]) -> Mat {
        qr(&self.functions(poles)).0
    }

    /// The factors of those functions that fit `data` best, in rows.
    pub fn residues(&self, poles: &[Pole], data: &Mat) -> Result<Mat, Breakdown> {
        let (frame, triangle) = qr(&self.functions(poles));
        scaled_least_squares(triangle, &mul_tn(&frame, data))
    }

    /// The zeros of σ.
    fn relocated(&self, poles: &[Pole], frame: &Mat) -> Result<Vec<Pole>, Breakdown> {
        let (target, own) = (self.target, basis(self.target, poles, false));
        let (n, count) = (own.ncols() - 1, target.frequencies.len());
        // The mean real part of σ is 1, which rules out σ = 0.
        let mean = |q: usize| (0..count).map(|k| target.value(&own, k, q).re).sum::<f64>() / count as f64;
        let mut rows = Mat::from_fn(1, n + 1, |_, q| mean(q));
        for mixture in 0..self.mixtures.ncols() {
            let products = target.times(&own, |k| target.value(&self.mixtures, k, mixture));
            rows = blocks(&[&[&rows], &[&qr_triangle(&outside(frame, products))]]);
        }
        let right = Mat::from_fn(rows.nrows(), 1, |i, _| f64::from(i == 0));
        let sigma = scaled_least_squares(rows, &right)?;
        let constant = sigma[n].abs().max(LEAST_CONSTANT).copysign(sigma[n]);
        let (mut a, mut first) = (Mat::zeros(n, n), 0);
        for pole in poles {
            let states = pole.states();
            // Transposed, the block takes the first unit vector to its functions.
            a.view_mut((first, first), (states, states)).copy_from(&pole.block().transpose());
            (0..n).for_each(|j| a[(first, j)] -= sigma[j] / constant);
            first += states;
        }
        let pole = |at: C64| Pole {
            kind: if at.im == 0.0 { Kind::Real } else { Kind::Pair },
            at,
            is_unstable: false,
        };
        Ok(linalg::eigenvalues(&a)?.into_iter().filter(|at| at.im >= 0.0).map(pole).collect())
    }

    /// Reflects poles until the stated number are unstable. Those that matter most keep their sides.
    fn on_their_sides(&self, mut poles: Vec<Pole>) -> Result<Vec<Pole>, Breakdown> {
        let plane = &self.target.plane;
        let settle = |pole: &mut Pole, is_unstable| {
            pole.at = plane.confined(plane.reflected(pole.at, is_unstable), is_unstable, 0.0);
            pole.is_unstable = is_unstable;
        };
        let mut unstable = Vec::new();
        if self.unstable > 0 {
            poles.iter_mut().for_each(|pole| settle(pole, plane.continuous(pole.at).re > 0.0));
            let mut claims = self.claims(&poles)?;
            if self.unstable % 2 == 1 && poles.iter().all(|pole| pole.kind == Kind::Pair) {
                split_weakest(&mut poles, &mut claims);
            }
            unstable = strongest(&poles, &claims, self.unstable);
        }
        poles.iter_mut().enumerate().for_each(|(k, pole)| settle(pole, unstable.contains(&k)));
        Ok(poles)
    }

    /// How much the misfit's square would rise without each pole; negative for a stable one.
    fn claims(&self, poles: &[Pole]) -> Result<Vec<f64>, Breakdown> {
        let (frame, triangle) = qr(&self.functions(poles));
        let inverse = scaled_least_squares(triangle, &Mat::identity(frame.ncols(), frame.ncols()))?;
        let (factors, mut first) = (mul(&inverse, &mul_tn(&frame, &self.mixtures)), 0);
        let claim = |pole: &Pole| {
            let rise = |k: usize| factors.row(k).norm_squared() / inverse.row(k).norm_squared();
            let loss: f64 = (first..first + pole.states()).map(rise).sum();
            first += pole.states();
            if pole.is_unstable { loss } else { -loss }
        };
        Ok(poles.iter().map(claim).collect())
    }
}

/// What is left of functions outside the span of an orthonormal frame.
fn outside(frame: &Mat, functions: Mat) -> Mat {
    let inside = mul(frame, &mul_tn(frame, &functions));
    functions - inside
}

/// Least squares with the columns brought to one length first.
fn scaled_least_squares(mut a: Mat, b: &Mat) -> Result<Mat, Breakdown> {
    let lengths: Vec<_> = a.column_iter().map(|column| column.norm().max(f64::MIN_POSITIVE)).collect();
    a.column_iter_mut().zip(&lengths).for_each(|(mut column, length)| column /= *length);
    Ok(least_squares(&a, b, RANK)?.map_with_location(|i, _, own| own / lengths[i]))
}

/// Makes two real poles of the pair that matters least.
fn split_weakest(poles: &mut Vec<Pole>, claims: &mut Vec<f64>) {
    let Some(k) = (0..poles.len()).min_by(|i, j| claims[*i].abs().total_cmp(&claims[*j].abs())) else {
        return;
    };
    let real =
        |share: f64| Pole { kind: Kind::Real, at: (-share * poles[k].at.norm()).into(), is_unstable: false };
    let (slower, faster) = (real(0.25), real(0.5));
    poles[k] = slower;
    poles.push(faster);
    claims.push(claims[k]);
}

/// The places of poles with exactly so many states, whose claims add up to the most.
fn strongest(poles: &[Pole], claims: &[f64], states: usize) -> Vec<usize> {
    let mut ranked: Vec<_> = (0..poles.len()).collect();
    ranked.sort_by(|i, j| claims[*j].total_cmp(&claims[*i]));
    let (pairs, reals): (Vec<_>, Vec<_>) = ranked.into_iter().partition(|k| poles[*k].kind == Kind::Pair);
    let choice = |count: usize| Some([pairs.get(..count)?, reals.get(..states - 2 * count)?].concat());
    let total = |places: &Vec<usize>| places.iter().map(|k| claims[*k]).sum::<f64>();
    (0..=states / 2).filter_map(choice).max_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or_default()
}
