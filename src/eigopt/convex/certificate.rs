//! The certificates that a problem is infeasible or unbounded, and their checks.
//!
//! One that lies inside the semidefinite cone has room for its own rounding. One on the cone's edge has none, so
//! it is exact only for data changed by rounding. Such a change can move a program by its square root, and so the
//! certificate must show a violation, or a slope, well above that.

use super::path::Center;
use super::problem::{Block, MEMORY, Problem, is_definite, moved};
use super::run::Run;
use crate::linalg::{Mat, Vector, cholesky, mul, mul_tn, solve_cholesky};

/// The most that Tr Z Cᵢ may be, relative to its summands.
const RESIDUAL: f64 = 1e-12;

/// The pairing of dual matrices with the constraints, and the size of what was summed into it.
struct Farkas {
    slopes: Vec<f64>,
    slope_sizes: Vec<f64>,
    constant: f64,
    constant_size: f64,
}

impl Farkas {
    fn new(problem: &Problem, dual: &[Mat]) -> Self {
        let zeros = vec![0.0; problem.variables];
        let mut out = Self { slopes: zeros.clone(), slope_sizes: zeros, constant: 0.0, constant_size: 0.0 };
        for (block, z) in problem.constraints().zip(dual) {
            let lengths = z.diagonal().map(f64::sqrt);
            let envelope = &lengths * lengths.transpose();
            block.terms.add_adjoint(&mut out.slopes, 1.0, z);
            block.terms.absolute().add_adjoint(&mut out.slope_sizes, 1.0, &envelope);
            out.constant += block.constant.dot(z);
            out.constant_size += block.constant.abs().dot(&envelope);
        }
        out
    }

    /// The most residual, relative to its summands, that cannot account for the constant being negative.
    fn allowance(&self) -> f64 {
        (0.1 * self.constant / self.constant_size).min(0.0).powi(2).min(RESIDUAL)
    }

    fn is_negative(&self) -> bool {
        self.allowance() >= 4.0 * f64::EPSILON
    }

    fn is_constant(&self) -> bool {
        let allowance = self.allowance();
        self.slopes.iter().zip(&self.slope_sizes).all(|(slope, size)| slope.abs() <= allowance * size)
    }
}

/// For each constraint a Z ⪰ 0 with Σ Tr Z Cᵢ = 0 and Σ Tr Z C₀ < 0, as in (11), from the guesses `Z = RᵀR`.
///
/// If some direction opens the constraints, every such Z is singular, and a center's own only tend to one. These
/// Gauss-Newton steps move the roots R, so Z stays semidefinite.
pub fn refute(problem: &Problem, mut roots: Vec<Mat>, run: &mut Run) -> Option<Vec<Mat>> {
    let m = problem.variables;
    if roots.iter().any(|root| root.len() * m > MEMORY / 8) {
        return None;
    }
    let (mut least, mut idle) = (f64::INFINITY, 0);
    // Toward a singular solution the residual falls only linearly, and not at every step.
    while idle < 20 {
        // A row that must vanish only shrinks, until it is cut.
        let top = roots.iter().map(Mat::amax).fold(0.0, f64::max);
        let kept = |root: &Mat| {
            let rows = root.column_iter().map(|column| f64::from(column.amax() > 1e-7 * top));
            Mat::from_diagonal(&Vector::from_iterator(root.ncols(), rows))
        };
        let masks: Vec<_> = roots.iter().map(kept).collect();
        roots.iter_mut().zip(&masks).for_each(|(root, mask)| *root = mul(root, mask) / top);
        let dual: Vec<_> = roots.iter().map(|root| mul_tn(root, root)).collect();
        let farkas = Farkas::new(problem, &dual);
        if !farkas.is_negative() || run.check_time().is_err() {
            return None;
        }
        if farkas.is_constant() {
            return Some(dual);
        }
        let mut gram = Mat::zeros(m, m);
        for ((block, root), mask) in problem.constraints().zip(&roots).zip(&masks) {
            block.terms.add_gram(&mut gram, 2.0, &block.terms.product(root, mask));
        }
        let residual = largest(&farkas.slopes);
        (least, idle) = if residual < 0.5 * least { (residual, 0) } else { (least, idle + 1) };
        (0..m).for_each(|i| gram[(i, i)] = gram[(i, i)] * (1.0 + 1e-14) + 1e-200);
        let step = solve_cholesky(&cholesky(&gram)?, Mat::from_vec(m, 1, farkas.slopes));
        run.newton_steps += 1;
        for ((block, root), mask) in problem.constraints().zip(&mut roots).zip(&masks) {
            *root -= mul(&mul(root, &block.terms.at(step.as_slice())), mask);
        }
    }
    None
}

/// A direction along which no constraint tightens and every eigenvalue of the objective falls, if the way from
/// `first` to the center, or the path's tangent, is one.
pub fn find_ray(problem: &Problem, first: &[f64], center: &Center) -> Option<Vec<f64>> {
    if !problem.is_convex() {
        return None;
    }
    let candidates = [center.tangent.iter().map(|v| -v).collect(), moved(&center.point.x, -1.0, first)];
    // Variables that stay bounded leave small entries, which spoil a ray on the edge of the cone.
    let cleaned = |direction: &Vec<f64>| {
        let length = largest(direction);
        direction.iter().map(|v| if v.abs() > 1e-6 * length { v / length } else { 0.0 }).collect::<Vec<_>>()
    };
    candidates.iter().map(cleaned).chain(candidates.clone()).find(|ray| is_ray(problem, ray))
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |top, v| v.abs().max(top))
}

fn is_ray(problem: &Problem, ray: &[f64]) -> bool {
    let falls = |sizes: &[f64], share| {
        let mut objective = problem.blocks.iter().filter(|block| block.denominator.is_some());
        objective.all(|block| rises(block, ray, sizes, share, 0.0))
    };
    let opens = |share| problem.constraints().all(|block| rises(block, ray, ray, share, 1e-200));
    falls(ray, 1e-9) && (opens(1e-14) || falls(&vec![largest(ray); ray.len()], 1e-6) && opens(-1e-14))
}

/// Whether a block's change along `ray` exceeds `share` of its summands' size along `sizes`, less `allowance`.
fn rises(block: &Block, ray: &[f64], sizes: &[f64], share: f64, allowance: f64) -> bool {
    let mut change = block.terms.at(ray);
    let mut magnitude = Mat::zeros(block.size(), block.size());
    block.terms.add_mapped(&mut magnitude, sizes, f64::abs);
    (0..block.size()).for_each(|k| change[(k, k)] += allowance - share * magnitude[(k, k)]);
    is_definite(&change)
}
