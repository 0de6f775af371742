//! The interval of frequencies on which one scaling keeps its bound on μ under a level.
//!
//! The bound can pass the level only where `Φ = NᴴN + j(GᴴN − NᴴG) − level² I` is singular, for N = T M T⁻¹, and
//! those frequencies are imaginary eigenvalues of a Hamiltonian pencil. Between two of them, one sample decides.

use super::dg_scaling::DgScaling;
use super::mixed::real_form;
use crate::linalg::{self, C64, CMat, Mat, balance_system, blocks, complex, part};
use crate::lti::{Model, StateSpace};

/// An interval spans at most this factor on each side of the pencil's shift, unless it passes all the poles. The
/// eigenvalues lose as many digits that far away.
const REACH: f64 = 1e4;
/// The factor of a step toward zero or infinity.
const STRIDE: f64 = 8.0;
/// The shift is this multiple of a frequency, which no round number in a model is likely to make an eigenvalue.
const OFF_ROUND: f64 = 1.137;
/// Halvings that bring an end back under the level where its eigenvalue was inaccurate. More lengthen it by little.
const HALVINGS: usize = 30;

/// The frequencies of a stable, rational model as places from 0 to infinity: themselves, or in discrete time those of
/// the bilinear image.
pub(crate) struct FrequencyAxis<'a> {
    model: &'a Model,
    image: StateSpace,
    /// The least and the largest size of the image's poles.
    poles: (f64, f64),
}

/// The level whose crossings end an interval, and a higher one that leaves room for their rounding.
#[derive(Clone, Copy)]
pub(crate) struct Levels {
    pub crossed: f64,
    pub claimed: f64,
}

impl<'a> FrequencyAxis<'a> {
    pub fn new(model: &'a Model) -> Option<Self> {
        let is_discrete = model.time().is_discrete();
        let image = if is_discrete { model.system().cayley()? } else { model.system().clone() };
        let sizes = model.poles().iter().map(|z| if is_discrete { (z - 1.0) / (z + 1.0) } else { *z }.norm());
        let poles = sizes.map(|size| (size, size)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        Some(Self { model, image, poles: poles.unwrap_or((1.0, 1.0)) })
    }

    pub fn frequency(&self, place: f64) -> f64 {
        self.model.time().dt().map_or(place, |dt| 2.0 * place.atan() / dt)
    }

    pub fn place(&self, frequency: f64) -> f64 {
        match self.model.time().dt() {
            Some(_) if frequency >= self.model.time().top_frequency() => f64::INFINITY,
            Some(dt) => (0.5 * frequency * dt).tan(),
            None => frequency,
        }
    }

    pub fn response(&self, place: f64) -> Option<CMat> {
        self.model.at(self.frequency(place))
    }

    /// A place between two others, in either order.
    pub fn between(&self, a: f64, b: f64) -> f64 {
        match (a.min(b), a.max(b)) {
            (0.0, f64::INFINITY) => (self.poles.0 * self.poles.1).sqrt(),
            (0.0, high) => high / STRIDE,
            (low, f64::INFINITY) => low * STRIDE,
            (low, high) => (low.sqrt() * high.sqrt()).clamp(low, high),
        }
    }

    /// The interval around `place`, within `(low, high)`, on which `scaling` bounds μ by the claimed level. `None` if
    /// it does not at `place`, or after a breakdown.
    pub fn interval(
        &self,
        scaling: &DgScaling,
        levels: Levels,
        place: f64,
        (low, high): (f64, f64),
    ) -> Option<(f64, f64)> {
        let bound = |place: f64| self.response(place).map_or(f64::INFINITY, |m| scaling.bound(&m));
        if bound(place) >= levels.crossed {
            return None;
        }
        let center = place.clamp(self.poles.0, self.poles.1);
        let low = if center / REACH > self.poles.0 { low.max(center / REACH) } else { low };
        let high = if center * REACH < self.poles.1 { high.min(center * REACH) } else { high };
        // Every eigenvalue counts, so that no tolerance has to say which of them lie on the axis.
        let eigenvalues = self.pencil_eigenvalues(scaling, levels.crossed, OFF_ROUND * center)?;
        let mut stops: Vec<_> = eigenvalues.iter().map(|z| z.im).filter(|w| low < *w && *w < high).collect();
        stops.sort_by(f64::total_cmp);
        let (below, above) = stops.split_at(stops.partition_point(|w| *w < place));
        Some((
            self.walk(&bound, levels, place, below.iter().rev().chain([&low])),
            self.walk(&bound, levels, place, above.iter().chain([&high])),
        ))
    }

    /// How far the bound stays under the level, from a place where it is, along stops that hold all its crossings.
    fn walk<'s>(
        &self,
        bound: &dyn Fn(f64) -> f64,
        levels: Levels,
        mut last: f64,
        stops: impl Iterator<Item = &'s f64>,
    ) -> f64 {
        for &stop in stops {
            let middle = self.between(last, stop);
            if bound(middle) >= levels.crossed {
                break;
            }
            if bound(stop) > levels.claimed {
                let halve = |(good, bad), _| match self.between(good, bad) {
                    middle if bound(middle) < levels.crossed => (middle, bad),
                    middle => (good, middle),
                };
                return (0..HALVINGS).fold((middle, stop), halve).0;
            }
            last = stop;
        }
        last
    }

    /// The finite zeros of Φ, and perhaps their conjugates, by a shift and an inversion.
    fn pencil_eigenvalues(&self, scaling: &DgScaling, level: f64, shift: f64) -> Option<Vec<C64>> {
        let pencil = self.shifted_pencil(scaling, level, shift);
        let (size, states) = (pencil.nrows(), 2 * self.image.order());
        let is_real = pencil.iter().all(|z| z.im == 0.0);
        let pencil = if is_real { pencil.map(|z| z.re) } else { real_form(&pencil) };
        let inverse = linalg::solve(&pencil, &Mat::identity(pencil.nrows(), states))?;
        let mut corner = part(&inverse, (0, 0), (states, states));
        if !is_real {
            let im = part(&inverse, (size, 0), (states, states));
            corner = blocks(&[&[&corner, &-&im], &[&im, &corner]]);
        }
        let inverted = linalg::eigenvalues(&corner).ok()?;
        Some(inverted.into_iter().map(|z| shift + z.inv()).filter(|z| z.is_finite()).collect())
    }

    /// The equations of Φw = 0 at s = `shift`, in the state, the adjoint state, w, and v = (N − jG) w.
    fn shifted_pencil(&self, scaling: &DgScaling, level: f64, shift: f64) -> CMat {
        let (a, b, c) = self.scaled_states(scaling, level);
        let (d, jg) = (scaling.apply(&complex(&self.image.d)).unscale(level), &scaling.g * (C64::I / level));
        let (n, (p, m), zero, identity) = (a.nrows(), d.shape(), CMat::zeros, |k| CMat::identity(k, k));
        let moved = identity(n).scale(shift);
        let rows = [
            [&a - &moved, zero(n, n), b.clone(), zero(n, p)],
            [zero(n, n), -a.adjoint() - &moved, zero(n, m), -c.adjoint()],
            [-jg.ad_mul(&c), b.adjoint(), -jg.ad_mul(&d) - identity(m), d.adjoint()],
            [c, zero(p, n), d - jg, -identity(p)],
        ];
        let (starts, mut pencil) = ([0, n, 2 * n, 2 * n + m], zero(2 * n + m + p, 2 * n + m + p));
        for (row, top) in rows.iter().zip(starts) {
            for (block, left) in row.iter().zip(starts) {
                pencil.view_mut((top, left), block.shape()).copy_from(block);
            }
        }
        pencil
    }

    /// A, B and C of N over the level, with balanced states.
    fn scaled_states(&self, scaling: &DgScaling, level: f64) -> (CMat, CMat, CMat) {
        let (mut a, b, c) = (self.image.a.clone(), complex(&self.image.b), complex(&self.image.c));
        let (b, c) = (b * &scaling.right, (&scaling.left * c).unscale(level));
        let even = linalg::power_of_two((c.camax() / b.camax()).sqrt());
        let (b, c) = (b.scale(even), c.unscale(even));
        let units = balance_system(&mut a, &mut b.map(|z| z.norm()), &mut c.map(|z| z.norm()));
        (
            complex(&a),
            b.map_with_location(|i, _, z| z / units[i]),
            c.map_with_location(|_, j, z| z * units[j]),
        )
    }
}
