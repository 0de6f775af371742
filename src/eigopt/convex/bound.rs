//! Lower bounds on the optimum (§5). Each but [`nearby`] holds for every feasible point, up to rounding.

use super::barrier::{Derivatives, InteriorPoint, adjoint};
use super::path::{Center, Path};
use super::problem::{Problem, is_definite, moved};
use crate::linalg::{Mat, dot};

/// A bound, and the dual matrix of each block, scaled so that Σ Tr U B = 1.
pub struct Bound {
    pub value: f64,
    pub dual: Vec<Mat>,
}

/// The best bound that a center gives.
pub fn at_center(path: &Path, center: &Center) -> Option<Bound> {
    if path.problem.is_convex() { projected(path, center) } else { localized(path, center) }
}

/// For a constant B: (56), with dual matrices that are corrected to meet (49) though the center is inexact.
///
/// In normalized coordinates I − P meets (49), where P is the Newton step's change in F, and so does any multiple
/// of the path's rate T. Adding as much of T as stays semidefinite extrapolates toward the optimal dual matrices.
fn projected(path: &Path, center: &Center) -> Option<Bound> {
    let Center { point, derivatives, rates, .. } = center;
    let newton = point.change(path.problem, &derivatives.solve(&derivatives.descent));
    let least_rate = rates.iter().map(|rates| rates.1[0]).fold(0.0, f64::min);
    let longest = 1.0 / (-least_rate).max(1e-6 * center.top_rate());
    [0.7, 0.2, 0.0].into_iter().find_map(|share| {
        let normalized =
            newton.iter().zip(rates).map(|(p, (t, _))| shifted(&(t * (share * longest) - p), 1.0));
        checked(path, center, normalized, &vec![0.0; point.x.len()])
    })
}

/// For a constant B and an unbounded level set, on which every matrix that meets (49) is singular, so that no
/// computed one is both semidefinite and exact. The center's own are definite, and miss (49) by Tr Fᵢ/reach.
///
/// They count once that is down to their own rounding error and the value has settled. The bound then gives up
/// the residual's worth on every point with Tr F up to `HORIZON` times the center's. It says nothing of points
/// beyond those, toward which the objective may fall by a slope too faint to see.
pub fn nearby(path: &Path, center: &Center) -> Option<Bound> {
    const ROUNDING: f64 = 1e-13;
    const HORIZON: f64 = 1e3;
    let (problem, level) = (path.problem, center.point.level);
    let size = center.derivatives.inverses.iter().map(|z| z.norm_squared()).sum::<f64>().sqrt();
    let is_settled = HORIZON * (level - center.estimated_bound) <= 0.1 * level.abs().max(1e-6 * problem.unit);
    if !(problem.is_convex() && is_settled && path.reach * size * ROUNDING >= 1.0) {
        return None;
    }
    let newton = center.point.change(path.problem, &center.newton);
    let bound = checked(path, center, newton.iter().map(|p| shifted(&-p, 1.0)), &path.pull())?;
    Some(Bound { value: bound.value - HORIZON * (level - bound.value), ..bound })
}

/// The bound from normalized dual matrices, if they are definite and Tr Z Fᵢ is near enough to `expected`.
fn checked(
    path: &Path,
    center: &Center,
    normalized: impl Iterator<Item = Mat>,
    expected: &[f64],
) -> Option<Bound> {
    let (problem, point) = (path.problem, &center.point);
    let normalized: Vec<_> =
        normalized.map(|z| is_definite(&shifted(&z, -1e-9)).then_some(z)).collect::<Option<_>>()?;
    let dual = point.denormalized(&path.weights, &normalized);
    // A normalized change of this norm would remove the residual, so leave room for it.
    let error = 2.0
        * center.derivatives.whitened(&moved(&adjoint(problem, point.level, &dual), -1.0, expected)).norm();
    if !(error <= 1e-9 || normalized.iter().all(|z| is_definite(&shifted(z, -error)))) {
        return None;
    }
    let slack: f64 = normalized.iter().zip(&path.weights).map(|(z, weight)| weight * z.trace()).sum();
    let slack = slack + error * path.rows.sqrt() + rounding(problem, &point.x, point.level, &dual);
    let scale = Pairing::new(problem, &point.x, &dual).value;
    let least = scale - error * center.denominator;
    (least > 0.0)
        .then(|| Bound { value: point.level - slack / least, dual: dual.iter().map(|z| z / scale).collect() })
}

fn shifted(z: &Mat, shift: f64) -> Mat {
    let mut z = z.clone();
    (0..z.nrows()).for_each(|k| z[(k, k)] += shift);
    z
}

/// For a varying B: (68), the worst case of (62) over the outer ellipsoid and two half-spaces.
fn localized(path: &Path, center: &Center) -> Option<Bound> {
    let (problem, Center { point, derivatives, .. }) = (path.problem, center);
    let (radius, decrement) = outer_radius(path, center)?;
    let objective_only = problem
        .blocks
        .iter()
        .zip(&derivatives.inverses)
        .map(|(block, u)| u * f64::from(block.denominator.is_some()));
    let cap = path.rows + decrement * radius; // (34)
    let value = over_ellipsoid(problem, point, &objective_only.collect::<Vec<_>>(), cap, |slope| {
        derivatives.whitened(slope) * radius
    })?;
    Some(Bound { value, dual: derivatives.inverses.iter().map(|z| z / center.denominator).collect() })
}

/// The bound that any semidefinite dual matrices give, with their residual taken at its worst over the outer
/// ellipsoid of a center.
pub fn from_dual(path: &Path, center: &Center, level: f64, dual: &[Mat]) -> Option<f64> {
    let (radius, _) = outer_radius(path, center)?;
    let point = InteriorPoint { x: center.point.x.clone(), level, roots: Vec::new() };
    over_ellipsoid(path.problem, &point, dual, f64::INFINITY, |slope| {
        center.derivatives.whitened(slope) * radius
    })
}

/// The [`enclosing_radius`] of the level set around a center.
pub fn outer_radius(path: &Path, center: &Center) -> Option<(f64, f64)> {
    enclosing_radius(path.rows, &center.derivatives)
}

/// The radius in the Hessian's norm of a ball that holds the domain of a barrier with `n` rows, by (100), and the
/// Newton decrement. `None` if the decrement is near 1 or more, as it is on an unbounded set.
pub fn enclosing_radius(n: f64, derivatives: &Derivatives) -> Option<(f64, f64)> {
    let decrement = derivatives.whitened(&derivatives.descent).norm();
    let (lean, room) = ((n - 1.0) * decrement, 1.0 - decrement * decrement);
    (decrement < 0.9).then(|| ((lean + (lean * lean + room * n * (n - 1.0)).sqrt()) / room, decrement))
}

/// `λ − max Tr(Z F(z)) / Tr(U B(z))`, as in (67) and (92), over an ellipsoid around `point` that holds a
/// minimizer. `whiten` takes a slope to the coordinates in which that is the unit ball, and the numerator is
/// known to be at most `cap`.
pub fn over_ellipsoid(
    problem: &Problem,
    point: &InteriorPoint,
    dual: &[Mat],
    cap: f64,
    whiten: impl Fn(&[f64]) -> Mat,
) -> Option<f64> {
    let InteriorPoint { x, level, .. } = point;
    let noise = rounding(problem, x, *level, dual);
    let slack: f64 = problem.blocks.iter().zip(dual).map(|(block, z)| z.dot(&block.slack(x, *level))).sum();
    let pairing = Pairing::new(problem, x, dual);
    let (a, c) = (whiten(&adjoint(problem, *level, dual)), whiten(&pairing.slope));
    let spread = c.norm();
    let along = if spread > 0.0 { a.dot(&c) / spread } else { 0.0 };
    let across = (a.norm_squared() - along * along).max(0.0).sqrt();
    // The ellipsoid may touch the points where B is singular, and then only rounding is left of the difference.
    let least = pairing.floor.max((1.0 - 1e-12) * pairing.value - spread);
    if least.is_nan() || least <= 0.0 || !across.is_finite() {
        return None;
    }
    // The best ratio on each slice across c is concave over affine, so it has one peak.
    let ratio = |u: f64| {
        let numerator = (slack + along * u + across * (1.0 - u * u).max(0.0).sqrt()).min(cap) + noise;
        numerator / (pairing.value + spread * u).max(least)
    };
    let first = if spread > 0.0 { ((least - pairing.value) / spread).clamp(-1.0, 1.0) } else { 0.0 };
    let (mut low, mut high) = (first, if spread > 0.0 { 1.0 } else { 0.0 });
    while high - low > 1e-14 {
        let (left, right) = (low + 0.4 * (high - low), high - 0.4 * (high - low));
        if ratio(left) < ratio(right) { low = left } else { high = right }
    }
    Some(level - ratio(first).max(ratio(low)).max(ratio(high))).filter(|bound| bound.is_finite())
}

/// The affine function Tr U B(z).
struct Pairing {
    value: f64,
    slope: Vec<f64>,
    /// Its least value on the feasible set, by (64).
    floor: f64,
}

impl Pairing {
    fn new(problem: &Problem, x: &[f64], dual: &[Mat]) -> Self {
        let (mut value, mut slope, mut floor) = (0.0, vec![0.0; x.len()], 0.0);
        for (b, u) in
            problem.blocks.iter().zip(dual).filter_map(|(block, u)| Some((block.denominator.as_ref()?, u)))
        {
            value += u.dot(&b.constant);
            floor += u.dot(&b.floor);
            b.terms.iter().for_each(|terms| terms.add_adjoint(&mut slope, 1.0, u));
        }
        Self { value: value + dot(&slope, x), slope, floor }
    }
}

/// An allowance for the rounding in Tr(Z F(x)).
pub fn rounding(problem: &Problem, x: &[f64], level: f64, dual: &[Mat]) -> f64 {
    let blocks = problem.blocks.iter().zip(dual);
    2.0 * f64::EPSILON * blocks.map(|(block, z)| z.abs().dot(&block.magnitude(x, level))).sum::<f64>()
}
