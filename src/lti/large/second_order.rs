//! A plant whose states are positions and their velocities, in any order and any units.

use crate::linalg::{Mat, Sparse, entry, sparse_from};
use crate::lti::Blocks;

/// One degree of freedom.
#[derive(Clone, Copy)]
pub(super) struct Freedom {
    /// The numbers of its two states.
    pub position: usize,
    pub velocity: usize,
    /// The position's derivative is this multiple of the second state.
    pub rate: f64,
    /// What the equation of that state is multiplied by, to make it one of forces with a symmetric stiffness.
    pub weight: f64,
}

impl Freedom {
    fn states(&self) -> [usize; 2] {
        [self.position, self.velocity]
    }
}

/// `M q'' + D q' + K q = f`.
#[derive(Clone)]
pub(super) struct SecondOrder(pub Vec<Freedom>);

impl SecondOrder {
    /// `None` unless half of the states are integrals of the others.
    pub fn of(Blocks { a, e, .. }: &Blocks) -> Option<Self> {
        let a = a.to_sparse();
        let (rows, mut is_taken, mut freedoms) = (a.transpose(), vec![false; a.nrows()], Vec::new());
        for (position, row) in rows.col_iter().enumerate() {
            if let (&[velocity], &[value]) = (row.row_indices(), row.values())
                && !(velocity == position || is_taken[position] || is_taken[velocity])
            {
                (is_taken[position], is_taken[velocity]) = (true, true);
                let rate = value / e.as_ref().map_or(1.0, |e| entry(e.matrix(), position, position));
                freedoms.push(Freedom { position, velocity, rate, weight: 1.0 });
            }
        }
        let mut own = Some(Self(freedoms)).filter(|_| is_taken.iter().all(|taken| *taken))?;
        // An E holds the masses, so that the equations are already those of forces.
        if e.is_none() {
            let weights = symmetrizing_weights(&own.stiffness(&a));
            own.0.iter_mut().zip(weights).for_each(|(own, weight)| own.weight = weight * own.rate.signum());
        }
        Some(own)
    }

    /// K, from an A.
    pub fn stiffness(&self, a: &Sparse) -> Sparse {
        self.forces(a, |own| (own.position, -1.0))
    }

    /// D, from an A.
    pub fn damping(&self, a: &Sparse) -> Sparse {
        self.forces(a, |own| (own.velocity, -own.rate.recip()))
    }

    /// M, from an E.
    pub fn mass(&self, e: &Sparse) -> Sparse {
        self.forces(e, |own| (own.velocity, own.rate.recip()))
    }

    /// The positions of each of these states, and then the velocities.
    pub fn halves(&self, states: &Mat) -> Mat {
        let count = states.ncols();
        Mat::from_fn(self.0.len(), 2 * count, |i, j| states[(self.0[i].states()[j / count], j % count)])
    }

    /// States with each of these shapes as their positions, and then as their velocities.
    pub fn doubled(&self, shapes: &Mat) -> Mat {
        let count = shapes.ncols();
        let mut states = Mat::zeros(2 * self.0.len(), 2 * count);
        for (j, mut column) in states.column_iter_mut().enumerate() {
            let entries = self.0.iter().zip(shapes.column(j % count).data.into_slice());
            entries.for_each(|(own, value)| column[own.states()[j / count]] = *value);
        }
        states
    }

    /// The weighted rows of the velocities. `column` picks a column for each freedom, with a factor.
    fn forces(&self, matrix: &Sparse, column: impl Fn(&Freedom) -> (usize, f64)) -> Sparse {
        let mut owners = vec![None; matrix.nrows()];
        self.0.iter().enumerate().for_each(|(i, own)| owners[own.velocity] = Some(i));
        let mut entries = Vec::new();
        for (j, (state, factor)) in self.0.iter().map(column).enumerate() {
            let line = matrix.col(state);
            let rows = line.row_indices().iter().zip(line.values());
            entries.extend(
                rows.filter_map(|(row, v)| owners[*row].map(|i| (i, j, self.0[i].weight * v * factor))),
            );
        }
        sparse_from(self.0.len(), self.0.len(), entries)
    }
}

/// Positive weights for the rows, under which an entry is as large as its mirror image, along a spanning tree.
pub(super) fn symmetrizing_weights(matrix: &Sparse) -> Vec<f64> {
    let (mut weights, mut waiting) = (vec![f64::NAN; matrix.nrows()], Vec::new());
    for root in 0..weights.len() {
        if weights[root].is_nan() {
            weights[root] = 1.0;
            waiting.push(root);
        }
        while let Some(j) = waiting.pop() {
            let column = matrix.col(j);
            for (&i, value) in column.row_indices().iter().zip(column.values()) {
                let weight = weights[j] * (entry(matrix, j, i) / value).abs();
                if weights[i].is_nan() && weight.is_normal() {
                    weights[i] = weight;
                    waiting.push(i);
                }
            }
        }
    }
    weights
}
