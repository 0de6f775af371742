//! The multipliers at a point, and what they say about nearby problems and points (Overton, §2 and §3).

use nalgebra::DMatrix;

use super::model::Model;
use super::problem::Problem;
use super::search::Search;
use crate::Breakdown;
use crate::eigopt::Equalities;
use crate::eigopt::multiplicity::{Cluster, Coalescence, smat};
use crate::linalg::{Mat, Vector, least_squares, symmetric_eigen, symmetric_eigenvalues};

/// The least-squares multipliers at a point. It meets the first-order conditions for a minimum if `residual` is
/// zero, each dual matrix is positive semidefinite, and each bound's multiplier has the right sign.
///
/// Where the multipliers are not unique these are the smallest, which need not be the semidefinite ones.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The objective.
    pub value: f64,
    /// The active eigenvectors Q of each matrix family, as columns: those of the cost, then the constraints.
    /// An absolute value has two families, A and −A.
    pub eigenvectors: Vec<DMatrix<f64>>,
    /// The dual matrix U of each family. Adding a small E to the matrix of a cost changes the minimum by
    /// ⟨U, QᵀE Q⟩; adding it to −A, or to a constraint, changes it by the negative of that.
    pub dual: Vec<DMatrix<f64>>,
    /// The change in the minimum per unit of each equality's right side.
    pub equalities: Vec<f64>,
    /// The change in the minimum per unit of each variable's active bound, and zero if it has none.
    /// At a minimum it is not negative for a lower bound and not positive for an upper one.
    pub bounds: Vec<f64>,
    /// The norm of the gradient that the multipliers leave unbalanced.
    pub residual: f64,
    /// A way to split the multiple eigenvalue for each eigenvalue of a dual matrix, by ascending rate.
    pub splittings: Vec<Splitting>,
}

/// A direction along which one active eigenvalue falls below the others at unit rate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Splitting {
    /// The derivative of the objective along it. If the variables can make such a split, this is an eigenvalue
    /// of a dual matrix.
    pub rate: f64,
    /// It keeps the equalities and the active bounds.
    pub direction: Vec<f64>,
}

/// The equations (17) to (19). The model's clusters come first, and then the linear equalities.
fn equations(problem: &Problem, model: &Model, held: &[bool]) -> Result<Coalescence, Breakdown> {
    let free = |slopes: &Mat| slopes.map_with_location(|_, k, slope| if held[k] { 0.0 } else { slope });
    let clusters = model.pieces.iter().filter(|piece| piece.multiple).map(|piece| &piece.cluster);
    let clusters = clusters.map(|c| Cluster {
        gaps: c.gaps.clone(),
        derivatives: free(&c.derivatives),
        objective: c.objective,
    });
    let rows = &problem.equalities.a * model.slope();
    let linear = (0..rows.nrows()).map(|i| Cluster {
        gaps: vec![0.0],
        derivatives: free(&rows.rows(i, 1).into()),
        objective: false,
    });
    Coalescence::new(&clusters.chain(linear).collect::<Vec<_>>(), held.len())
}

fn without_held(direction: Vec<f64>, held: &[bool]) -> Vector {
    Vector::from_fn(held.len(), |k, _| if held[k] { 0.0 } else { direction[k] })
}

/// The descent direction of Theorem 7, if a dual matrix has a negative eigenvalue.
pub fn descent_by_splitting(
    problem: &Problem,
    model: &Model,
    held: &[bool],
) -> Result<Option<Vector>, Breakdown> {
    let equations = equations(problem, model, held)?;
    let clusters = model.pieces.iter().filter(|piece| piece.multiple).count();
    Ok(equations.split(&equations.dual().0[..clusters], 0.0)?.map(|(_, step)| without_held(step, held)))
}

/// The sensitivity at the search's point, where eigenvalues within the relative `tolerance` count as equal.
pub fn sensitivity(
    search: &Search,
    equalities: Option<&Equalities>,
    tolerance: f64,
) -> Result<Sensitivity, Breakdown> {
    let (problem, point, sizes) = (&search.problem, &search.point, search.multiplicities(tolerance));
    let model = Model::new(problem, point, &sizes, &vec![0; sizes.len()])?;
    let on_bound = |k: usize| {
        <[f64; 2]>::from(problem.room(&point.x, k))
            .iter()
            .any(|room| room.abs() <= tolerance * point.x.amax())
    };
    let held: Vec<bool> = (0..point.x.len()).map(on_bound).collect();
    let equations = equations(problem, &model, &held)?;
    let multipliers = equations.dual().0;
    let trace: f64 = model
        .pieces
        .iter()
        .zip(&multipliers)
        .filter(|(piece, _)| piece.cluster.objective)
        .map(|(_, u)| u.trace())
        .sum();
    let multipliers: Vec<Mat> = multipliers.into_iter().map(|u| u / trace.max(1e-100)).collect();
    let dual = model.dual(problem, &multipliers, &Vector::zeros(problem.equalities.b.len()));
    let gradient = Mat::from_fn(held.len(), 1, |k, _| dual.gradient[k] / problem.units[k]);
    let normals = equalities.map_or(Mat::zeros(held.len(), 0), |equalities| equalities.a.transpose());
    let free: Vec<usize> = (0..held.len()).filter(|k| !held[*k]).collect();
    let mu = least_squares(&normals.select_rows(&free), &gradient.select_rows(&free), 1e-12)?;
    let rest = gradient - normals * &mu; // (12)
    let unweighted = |(u, family): (&Mat, &super::problem::Family)| u * family.weight.abs();
    Ok(Sensitivity {
        value: point.value,
        eigenvectors: point.spectra.iter().zip(&sizes).map(|(spectrum, t)| spectrum.leading(*t)).collect(),
        dual: dual.matrices.iter().zip(&problem.families).map(unweighted).collect(),
        equalities: mu.data.into(),
        bounds: rest.iter().zip(&held).map(|(gamma, held)| if *held { *gamma } else { 0.0 }).collect(),
        residual: rest.select_rows(&free).norm(),
        splittings: splittings(problem, &model, &equations, &multipliers, &held)?,
    })
}

fn splittings(
    problem: &Problem,
    model: &Model,
    equations: &Coalescence,
    multipliers: &[Mat],
    held: &[bool],
) -> Result<Vec<Splitting>, Breakdown> {
    let mut splittings = Vec::new();
    for (i, piece) in model.pieces.iter().enumerate() {
        for v in symmetric_eigen(&multipliers[i])?.vectors.column_iter() {
            let mut dyads: Vec<Mat> = multipliers.iter().map(|u| u * 0.0).collect();
            dyads[i] = v * v.transpose() * problem.families[piece.family].weight.abs();
            let direction = without_held(equations.restore(&dyads), held);
            let mut rate = f64::NEG_INFINITY;
            for piece in model.pieces.iter().filter(|piece| piece.cluster.objective) {
                let change = smat((&piece.cluster.derivatives * &direction).as_slice(), piece.size()); // (9)
                rate = symmetric_eigenvalues(&change)?.into_iter().fold(rate, f64::max);
            }
            splittings.push(Splitting { rate, direction: problem.unscaled(&direction) });
        }
    }
    splittings.sort_by(|a, b| a.rate.total_cmp(&b.rate));
    Ok(splittings)
}
