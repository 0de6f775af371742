//! One step of the local algorithm in §4 of Haeberly and Overton, for pencils and active constraints alike.

use super::problem::{Block, Problem, congruent, moved};
use crate::eigopt::multiplicity::{Cluster, Coalescence, smat, svec};
use crate::linalg::{
    Mat, SymmetricEigen, definite_eigen, mul, mul_tn, part, symmetric_eigen, symmetric_part,
};

/// The eigenvalues of (A, B), or of −C, with the top `count` of them taken to be active.
struct Spectrum {
    /// The block's number.
    block: usize,
    count: usize,
    /// Ascending, and measured from the level for a pencil.
    values: Vec<f64>,
    /// The eigenvectors as rows.
    vectors: Mat,
}

impl Spectrum {
    fn rest(&self) -> usize {
        self.values.len() - self.count
    }

    /// Qᵀ for the active eigenvectors Q.
    fn active(&self) -> Mat {
        part(&self.vectors, (self.rest(), 0), (self.count, self.values.len()))
    }

    fn gaps(&self) -> &[f64] {
        &self.values[self.rest()..]
    }
}

/// The spectra of the blocks that have active eigenvalues, and the largest eigenvalue of their pencils.
fn spectra(problem: &Problem, x: &[f64], multiplicity: &[usize]) -> Option<(Vec<Spectrum>, f64)> {
    let (mut spectra, mut level) = (Vec::new(), f64::NEG_INFINITY);
    for (k, (block, &count)) in problem.blocks.iter().zip(multiplicity).enumerate().filter(|(_, b)| *b.1 > 0)
    {
        let a = -block.slack(x, 0.0);
        let SymmetricEigen { values, vectors } = match &block.denominator {
            Some(b) => definite_eigen(&a, &b.at(x)).ok()??,
            None => symmetric_eigen(&a).ok()?,
        };
        if block.denominator.is_some() {
            level = level.max(values[values.len() - 1]);
        }
        spectra.push(Spectrum { block: k, count, values, vectors: vectors.transpose() });
    }
    let pencils = spectra.iter_mut().filter(|spectrum| problem.blocks[spectrum.block].denominator.is_some());
    pencils.flat_map(|spectrum| &mut spectrum.values).for_each(|value| *value -= level);
    level.is_finite().then_some((spectra, level))
}

/// The problem near a point, for given multiplicities. Its objective is counted in the problem's unit.
pub struct Local<'a> {
    problem: &'a Problem,
    x: Vec<f64>,
    multiplicity: Vec<usize>,
    pub level: f64,
    spectra: Vec<Spectrum>,
    clusters: Vec<Cluster>,
    equations: Coalescence,
    dual: Vec<Mat>,
    residual: f64,
}

impl<'a> Local<'a> {
    /// Steps 1 to 3: the eigenvectors, the matrix K, and the dual estimate.
    pub fn new(problem: &'a Problem, x: &[f64], multiplicity: &[usize]) -> Option<Self> {
        let (spectra, level) = spectra(problem, x, multiplicity)?;
        let cluster = |spectrum: &Spectrum| {
            let block = &problem.blocks[spectrum.block];
            let unit = unit(problem, block);
            let columns = block.terms_at(level).congruence(&spectrum.active()) / -unit;
            Cluster {
                gaps: spectrum.gaps().iter().map(|gap| gap / unit).collect(),
                derivatives: block.terms.spread(&columns, x.len()),
                objective: block.denominator.is_some(),
            }
        };
        let clusters: Vec<_> = spectra.iter().map(cluster).collect();
        let equations = Coalescence::new(&clusters, x.len()).ok()?;
        let (dual, residual) = equations.dual();
        let (x, multiplicity) = (x.to_vec(), multiplicity.to_vec());
        Some(Self { problem, x, multiplicity, level, spectra, clusters, equations, dual, residual })
    }

    /// How far the active eigenvalues are from equal, and the dual matrices from meeting (7) and (9).
    pub fn error(&self) -> f64 {
        self.clusters
            .iter()
            .flat_map(|cluster| &cluster.gaps)
            .fold(self.residual, |top, gap| gap.abs().max(top))
    }

    /// If a dual matrix is indefinite: its block, and the direction of Theorem 2, along which one eigenvalue
    /// leaves the others at the rate of one in the objective's own units.
    pub fn split(&self) -> Option<(usize, Vec<f64>)> {
        let (cluster, step) = self.equations.split(&self.dual, 1e-13 + self.residual).ok()??;
        Some((self.spectra[cluster].block, step.iter().map(|d| d / self.problem.unit).collect()))
    }

    /// For each cluster, the R with `Q U Qᵀ = Rᵀ R`, leaving out any negative part of U.
    fn dual_roots(&self) -> impl Iterator<Item = (&Spectrum, Mat)> {
        self.spectra.iter().zip(&self.dual).filter_map(|(spectrum, u)| {
            let SymmetricEigen { values, mut vectors } = symmetric_eigen(u).ok()?;
            vectors.column_iter_mut().zip(values).for_each(|(mut v, value)| v *= value.max(0.0).sqrt());
            Some((spectrum, mul_tn(&vectors, &spectrum.active())))
        })
    }

    /// A semidefinite dual matrix for each block of the problem.
    pub fn dual_matrices(&self) -> Vec<Mat> {
        let mut out: Vec<_> = self.problem.blocks.iter().map(|block| &block.constant * 0.0).collect();
        for (spectrum, root) in self.dual_roots() {
            let scale = self.problem.unit / unit(self.problem, &self.problem.blocks[spectrum.block]);
            out[spectrum.block] = mul_tn(&root, &root) * scale;
        }
        out
    }

    /// The Hessian W of the Lagrangian. With Gₚ = Aₚ − λBₚ, Mₚ = QᵀGₚQ and Nₚ = QᵀBₚQ, the paper's four terms add up to
    /// `Wₚq = 2 Tr U QᵀGₚ (λB − A)⁺ Gq Q − Tr U (Nₚ Mq + Nq Mₚ)`.
    fn hessian(&self) -> Option<Mat> {
        let m = self.x.len();
        let mut w = Mat::zeros(m, m);
        for (spectrum, root) in self.dual_roots() {
            let block = &self.problem.blocks[spectrum.block];
            let mut resolvent = part(&spectrum.vectors, (0, 0), (spectrum.rest(), block.size()));
            for (mut vector, value) in resolvent.row_iter_mut().zip(&spectrum.values) {
                vector /= Some(-value).filter(|distance| *distance > 0.0)?.sqrt();
            }
            let columns = block.terms_at(self.level).product(&resolvent, &root);
            block.terms.add_gram(&mut w, 2.0 / unit(self.problem, block), &columns);
        }
        w.fill_upper_triangle_with_lower_triangle();
        for ((spectrum, cluster), u) in self.spectra.iter().zip(&self.clusters).zip(&self.dual) {
            let Some(b) = self.problem.blocks[spectrum.block].denominator_terms() else { continue };
            let mut weighted = cluster.derivatives.clone();
            for column in weighted.as_mut_slice().chunks_mut(cluster.derivatives.nrows()) {
                let product = symmetric_part(&(u * smat(column, spectrum.count)));
                column.iter_mut().zip(svec(&product)).for_each(|(out, value)| *out = value);
            }
            w -= symmetric_part(&mul_tn(&b.spread(&b.congruence(&spectrum.active()), m), &weighted)) * 2.0;
        }
        Some(w)
    }

    /// Step 4: the point that the quadratic program (11), (12) leads to, after the second-order correction.
    pub fn step(&self) -> Option<Vec<f64>> {
        let mut w = self.hessian()?;
        // W is singular when the minimizer is not unique. A shift as small as the error keeps the rate quadratic.
        let shift = 0.1 * self.residual;
        (0..w.nrows()).for_each(|i| w[(i, i)] += shift);
        let trial = moved(&self.x, 1.0, &self.equations.newton_step(&w).ok()?);
        let (there, _) = spectra(self.problem, &trial, &self.multiplicity)?;
        let residual = |(old, new): (&Spectrum, &Spectrum)| {
            let block = &self.problem.blocks[old.block];
            let vectors = new.active().transpose();
            let turn = mul(
                &old.active(),
                &block.denominator.as_ref().map_or(vectors.clone(), |b| b.at(&trial) * &vectors),
            );
            congruent(&turn, &Mat::from_partial_diagonal(new.count, new.count, new.gaps()))
                / unit(self.problem, block)
        };
        let residuals: Vec<_> = self.spectra.iter().zip(&there).map(residual).collect();
        Some(moved(&trial, 1.0, &self.equations.restore(&residuals)))
    }
}

/// The natural size of a block's eigenvalues.
fn unit(problem: &Problem, block: &Block) -> f64 {
    if block.denominator.is_some() { problem.unit } else { 1.0 }
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;
    use crate::eigopt::Model;
    use crate::eigopt::convex::presolve::Presolved;

    /// max(√(1 + x²), 0.875 + 0.5 x) has a kink at x = 0.75, where both pieces rise.
    #[test]
    fn a_kink_that_is_no_minimum_is_split() {
        let mut model = Model::new();
        let x = model.scalar();
        model.minimize_max_eigenvalue([
            dmatrix![0.0, 1.0; 1.0, 0.0] + dmatrix![1.0, 0.0; 0.0, -1.0] * &x,
            0.875 + 0.5 * &x,
        ]);
        let Presolved { problem, start, .. } =
            Presolved::new(&model.program().unwrap(), &[0.75]).unwrap().unwrap();
        let (block, direction) = Local::new(&problem, &start, &[1, 1]).unwrap().split().unwrap();
        // The slopes are 0.6 and 0.5: the curve drops away, and the line falls five times as fast as the gap opens.
        assert_eq!(block, 0);
        assert!((problem.value(&moved(&start, 1e-4, &direction)) - (1.25 - 5e-4)).abs() < 1e-12);
    }
}
