//! Sparse Lyapunov matrices that a plant's structure suggests: the energy of masses and springs, and a weighted sum of
//! squares for a dissipative or a symmetric A.

use super::exact_loop::ExactLoop;
use super::second_order::{SecondOrder, symmetrizing_weights};
use crate::linalg::{Matrix, Sparse, power_of_two, sparse_from};
use crate::lti::{Blocks, Controller, Time};

/// The shares of the slowest known decay that are tried in turn. So simple a matrix may prove far less than is true.
const DECAY_SHARES: [f64; 4] = [0.9, 0.3, 1e-2, 1e-4];
/// The energy is shaped for this multiple of the decay that it must prove, which makes its inequality strict.
const STRICTNESS: f64 = 1.05;

/// A proof that has passed the rigorous check.
#[derive(Clone)]
pub(crate) struct SparseProof {
    /// Every pole's growth is below this.
    pub bound: f64,
    /// The Lyapunov matrix. `None` for a plant with an E, where it could not be checked by itself.
    pub p: Option<Matrix>,
}

/// A proof for the loop whose least stable known pole has this much `room` from the boundary, if the structure gives one.
pub(super) fn prove(
    blocks: &Blocks,
    time: Time,
    controller: Option<&Controller>,
    room: f64,
) -> Option<SparseProof> {
    let exact = ExactLoop::new(blocks, time, controller)?;
    let (a, has_e) = (exact.a.centers(), blocks.e.is_some());
    let structure = SecondOrder::of(blocks).filter(|_| !time.is_discrete());
    let diagonals = diagonals(blocks);
    DECAY_SHARES.into_iter().find_map(|share| {
        let mut decay = share * room;
        let candidates = match &structure {
            Some(structure) => {
                // Its products with a mass must be exact, and a power of two makes them so.
                decay = if has_e { 0.5 * power_of_two(decay) / STRICTNESS } else { decay };
                let shaped = if has_e { power_of_two(decay) } else { STRICTNESS * decay };
                &vec![energy(structure, &a, blocks, shaped)]
            }
            None => &diagonals,
        };
        let bound = Some(time.boundary() - decay).filter(|bound| *bound < time.boundary())?;
        let q = candidates.iter().find(|q| exact.is_proved_by(q, bound))?;
        Some(SparseProof { bound, p: (!has_e).then(|| Matrix::from_sparse(q.clone())) })
    })
}

/// The identity, and the weights that make A symmetric if those differ.
fn diagonals(blocks: &Blocks) -> Vec<Sparse> {
    let (n, weights) = (blocks.a.rows(), symmetrizing_weights(&blocks.a.to_sparse()));
    let weighted = sparse_from(n, n, weights.into_iter().enumerate().map(|(i, weight)| (i, i, weight)));
    let mut all = vec![weighted, Sparse::identity(n)];
    all.dedup();
    all
}

/// With `p = q' + δ q`, the energy `qᵀ (K − δD + δ²M) q + pᵀ M p` decays at the rate 2δ while `D ≻ 2δM`.
/// The result times E is its matrix.
fn energy(structure: &SecondOrder, a: &Sparse, blocks: &Blocks, delta: f64) -> Sparse {
    let (n, freedoms) = (a.nrows(), &structure.0);
    let e = blocks.e.as_ref().map_or_else(|| Sparse::identity(n), |e| e.matrix().clone());
    let springs =
        structure.stiffness(a) - structure.damping(a) * delta + structure.mass(&e) * (2.0 * delta * delta);
    let springs = (springs.transpose() + springs) * 0.5;
    let mut entries = Vec::from_iter(
        springs.triplet_iter().map(|(i, j, v)| (freedoms[i].position, freedoms[j].position, *v)),
    );
    for own in freedoms {
        entries.push((own.position, own.velocity, delta * own.weight));
        entries.push((own.velocity, own.velocity, own.rate * own.weight));
        let column = e.col(own.velocity);
        let momenta = column.row_indices().iter().zip(column.values());
        entries.extend(momenta.map(|(row, mass)| (*row, own.position, delta * own.weight * mass)));
    }
    entries.retain(|entry| entry.2 != 0.0);
    sparse_from(n, n, entries)
}
