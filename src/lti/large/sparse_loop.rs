//! A closed loop kept as a sparse matrix plus a gain of low rank, and its resolvent by the Woodbury identity.

use super::coordinates::{modal_form, scaled, scales, structure_with_scales};
use super::second_order::SecondOrder;
use crate::linalg::{self, C64, CMat, CVector, Divisor, Mat, Shiftable, ShiftedLu, Sparse};
use crate::lti::{Blocks, Controller, DensePlant, Plant, Time, Work};
use crate::{Breakdown, Result};

/// A plant's matrices in balanced coordinates, which do not depend on the units of its states.
#[derive(Clone)]
pub(in crate::lti) struct SparsePlant {
    /// `[[A, B1], [C1, D11]]`.
    pub open: [[Sparse; 2]; 2],
    /// How u enters the states and z: B2 and D12.
    pub drives: [Sparse; 2],
    /// How y reads the states and w: C2 and D21.
    pub reads: [Sparse; 2],
    pub d22: Mat,
    /// What multiplies dx/dt, and stands for I in every `sI − A`.
    pub e: Option<Divisor>,
    pub time: Time,
    /// Its positions and velocities, if springs join them. M, D and K are then as symmetric as they can be made.
    pub(super) structure: Option<SecondOrder>,
}

/// Which signals a block of the loop maps between: the states, or z on the left and w on the right.
pub(super) const STATES: usize = 0;
pub(super) const PORTS: usize = 1;

impl SparsePlant {
    pub fn new(plant: &Plant) -> Self {
        let modal = if plant.is_sparse() { None } else { modal_form(&plant.blocks) };
        let blocks = modal.as_ref().unwrap_or(&plant.blocks);
        let Blocks { a, b1, b2, c1, c2, d11, d12, d21, d22, e } = blocks;
        let (structure, own_scales) = structure_with_scales(blocks, plant.time).unzip();
        let [equations, states] = own_scales.unwrap_or_else(|| scales(blocks));
        let inverses: Vec<_> = states.iter().map(|size| size.recip()).collect();
        let (rows, cols) = (Some(&equations[..]), Some(&states[..]));
        Self {
            open: [
                [scaled(a, rows, cols), scaled(b1, rows, None)],
                [scaled(c1, None, cols), d11.to_sparse()],
            ],
            drives: [scaled(b2, rows, None), d12.to_sparse()],
            reads: [scaled(c2, None, cols), d21.to_sparse()],
            e: e.as_ref().map(|e| e.divided(&equations, &inverses)),
            d22: d22.to_dense(),
            time: plant.time,
            structure,
        }
    }

    pub fn order(&self) -> usize {
        self.open[STATES][STATES].nrows()
    }

    /// `E x`, or `Eᵀ x`.
    pub fn times_e(&self, adjoint: bool, x: &CVector) -> CVector {
        self.e.as_ref().map_or_else(|| x.clone(), |e| product(e.matrix(), adjoint, x))
    }

    /// `E⁻¹ m`.
    pub fn over_e(&self, m: Mat) -> Mat {
        self.e.iter().fold(m, |m, e| e.solve(false, m))
    }

    /// `(Vᵀ E V)⁻¹ along`, for a `basis` V with orthonormal columns. This keeps a dissipative plant stable.
    pub fn galerkin(&self, basis: &Mat, along: Mat) -> Result<Mat, Breakdown> {
        match &self.e {
            Some(e) if !along.is_empty() => {
                linalg::solve(&linalg::mul_tn(basis, &(e.matrix() * basis)), &along)
                    .ok_or(Breakdown("the projection of a large plant's E"))
            }
            _ => Ok(along),
        }
    }

    /// With `k` more states, each with an input and an output of its own, and the pole `idle`. They come last
    /// among the states and first among u and y, as in [`DensePlant::augmented`].
    fn augmented(&self, k: usize, idle: f64) -> Self {
        let n = self.order();
        let grown =
            |m: &Sparse, more: (usize, usize), from: (usize, usize), ones: Option<(usize, usize, f64)>| {
                let old = m.triplet_iter().map(|(i, j, value)| (i + from.0, j + from.1, *value));
                let new =
                    ones.into_iter().flat_map(|(i, j, value)| (0..k).map(move |at| (i + at, j + at, value)));
                linalg::sparse_from(m.nrows() + more.0, m.ncols() + more.1, old.chain(new))
            };
        let Self { open: [[a, b1], [c1, d11]], drives: [b2, d12], reads: [c2, d21], d22, e, time, .. } = self;
        Self {
            open: [
                [grown(a, (k, k), (0, 0), Some((n, n, idle))), grown(b1, (k, 0), (0, 0), None)],
                [grown(c1, (0, k), (0, 0), None), d11.clone()],
            ],
            drives: [grown(b2, (k, k), (0, k), Some((n, 0, 1.0))), grown(d12, (0, k), (0, k), None)],
            reads: [grown(c2, (k, k), (k, 0), Some((0, n, 1.0))), grown(d21, (k, 0), (k, 0), None)],
            d22: linalg::block_diagonal(&Mat::zeros(k, k), d22),
            e: e.as_ref().map(|e| e.extended(k)),
            time: *time,
            structure: None,
        }
    }
}

pub(super) struct SparseLoop {
    pub plant: SparsePlant,
    gain: CMat,
    shiftable: Shiftable,
    /// No pole of the plant is faster than `open_size`, and none of the loop than `size`.
    open_size: f64,
    pub size: f64,
}

impl SparseLoop {
    /// The open loop if there is no controller.
    pub fn new(plant: &SparsePlant, controller: Option<&Controller>) -> Result<Self> {
        Work::SURVEY.check(plant.d22.ncols(), plant.d22.nrows())?;
        // Each shift holds complex solutions, a column for each u and each y.
        let numbers = 4 * plant.order() * (plant.d22.nrows() + plant.d22.ncols());
        crate::Error::check_memory(
            "the sweep of a large plant",
            numbers,
            "use fewer inputs u and outputs y",
        )?;
        // The controller's states get a pole off the boundary, which the gain then takes back.
        let (k, idle) =
            (controller.map_or(0, Controller::order), if plant.time.is_discrete() { 0.0 } else { -1.0 });
        let plant = plant.augmented(k, idle);
        let mut gain = match controller {
            Some(controller) => DensePlant::gain_without(&plant.d22, &controller.gain())?,
            None => Mat::zeros(plant.d22.ncols(), plant.d22.nrows()),
        };
        (0..k).for_each(|i| gain[(i, i)] -= idle);
        let shiftable = Shiftable::new(&plant.open[STATES][STATES], plant.e.as_ref().map(Divisor::matrix))?;
        let sums = |m: &Sparse| {
            Mat::from_iterator(1, m.ncols(), m.col_iter().map(|c| c.values().iter().map(|v| v.abs()).sum()))
        };
        let over_e = plant.e.as_ref().map_or(1.0, Divisor::inverse_norm);
        let open_size = (over_e * linalg::sparse_norm(&plant.open[STATES][STATES])).max(1e-100);
        let fed = sums(&plant.drives[STATES]) * gain.abs() * Mat::from(&plant.reads[STATES]).abs();
        let size = open_size + over_e * linalg::norm_max(&fed);
        Ok(Self { plant, gain: linalg::complex(&gain), shiftable, open_size, size })
    }

    /// The augmented gain, on the plant without its D22.
    pub fn real_gain(&self) -> Mat {
        self.gain.map(|k| k.re)
    }

    /// Every pole, by a dense eigensolver.
    pub fn all_poles(&self) -> Result<Vec<C64>, Breakdown> {
        let SparsePlant { open, drives, reads, .. } = &self.plant;
        let fed = &drives[STATES] * (self.real_gain() * Mat::from(&reads[STATES]));
        linalg::eigenvalues(&self.plant.over_e(Mat::from(&open[STATES][STATES]) + fed))
    }

    /// The residual that rounding leaves in an exact eigenpair.
    pub fn residual_noise(&self) -> f64 {
        1e-11 * self.size
    }

    /// The product with the closed loop's A, B, C or D, or with its transpose.
    pub fn times(&self, (to, from): (usize, usize), adjoint: bool, x: &CVector) -> CVector {
        let SparsePlant { open, drives, reads, .. } = &self.plant;
        let mut out = product(&open[to][from], adjoint, x);
        let (last, fed) = match adjoint {
            false => (&drives[to], &self.gain * product(&reads[from], false, x)),
            true => (&reads[from], self.gain.tr_mul(&product(&drives[to], true, x))),
        };
        linalg::add_sparse_product(out.as_mut_slice(), last, adjoint, fed.as_slice());
        out
    }

    /// The resolvent at `s`. Where the plant or the loop has a pole, it is factored a little to one side.
    pub fn resolvent(&self, s: C64) -> Result<LoopResolvent<'_>, Breakdown> {
        let accurate = |offset: f64| {
            let mut resolvent = LoopResolvent::new(self, s, s + offset * self.open_size)?;
            let mut b = CVector::zeros(self.plant.order());
            linalg::generic_vector(b.as_mut_slice(), 0);
            for refinements in 0..4 {
                resolvent.refinements = refinements;
                let x = resolvent.solve(false, &b);
                let error = resolvent.residual(false, &b, &x).norm();
                if error.is_finite() && error <= 1e-12 * ((self.size + s.norm()) * x.norm() + b.norm()) {
                    return Some(resolvent);
                }
            }
            None
        };
        // The open loop of a plant with a pole at s has no resolvent there at all.
        let beside = || LoopResolvent::new(self, s + 1e-9 * self.open_size, s + 1e-9 * self.open_size);
        accurate(0.0).or_else(|| accurate(1e-11)).or_else(beside).ok_or(Breakdown("a sparse factorization"))
    }
}

fn product(a: &Sparse, transposed: bool, x: &CVector) -> CVector {
    let mut out = CVector::zeros(if transposed { a.ncols() } else { a.nrows() });
    linalg::add_sparse_product(out.as_mut_slice(), a, transposed, x.as_slice());
    out
}

/// Solves with `sI − A − B2 K C2`.
pub(super) struct LoopResolvent<'a> {
    pub closed: &'a SparseLoop,
    pub s: C64,
    lu: ShiftedLu,
    /// The open loop's `(sI − A)⁻¹ B2` and `(sI − A)⁻ᴴ C2ᵀ`. Their spans are the same under every gain.
    pub reach: [CMat; 2],
    /// `(I − K C2 (sI − A)⁻¹ B2)⁻¹ K`.
    feedback: CMat,
    refinements: usize,
}

impl<'a> LoopResolvent<'a> {
    fn new(closed: &'a SparseLoop, s: C64, factored_at: C64) -> Option<Self> {
        let (lu, SparsePlant { drives, reads, .. }) = (closed.shiftable.factor(factored_at)?, &closed.plant);
        let c2 = Mat::from(&reads[STATES]).transpose();
        let mut reach = [&Mat::from(&drives[STATES]), &c2].map(linalg::complex);
        for (side, columns) in reach.iter_mut().enumerate() {
            columns.as_mut_slice().chunks_exact_mut(c2.nrows()).for_each(|x| lu.solve(side == 1, x));
        }
        let (response, k) = (linalg::complex(&c2).tr_mul(&reach[0]), &closed.gain);
        let feedback = linalg::solve_complex(&(CMat::identity(k.nrows(), k.nrows()) - k * response), k)?;
        Some(Self { closed, s, lu, reach, feedback, refinements: 0 })
    }

    fn residual(&self, adjoint: bool, b: &CVector, x: &CVector) -> CVector {
        let shifted = self.closed.plant.times_e(adjoint, x) * if adjoint { self.s.conj() } else { self.s };
        b + self.closed.times((STATES, STATES), adjoint, x) - shifted
    }

    fn solve_once(&self, adjoint: bool, mut x: CVector) -> CVector {
        self.lu.solve(adjoint, x.as_mut_slice());
        let SparsePlant { drives, reads, .. } = &self.closed.plant;
        let fed = match adjoint {
            false => &self.feedback * product(&reads[STATES], false, &x),
            true => self.feedback.ad_mul(&product(&drives[STATES], true, &x)),
        };
        x + &self.reach[usize::from(adjoint)] * fed
    }

    /// `(sI − A − B2 K C2)⁻¹ b`, or the same for the conjugate transpose.
    pub fn solve(&self, adjoint: bool, b: &CVector) -> CVector {
        let refined = |x: CVector, _| self.solve_once(adjoint, self.residual(adjoint, b, &x)) + x;
        (0..self.refinements).fold(self.solve_once(adjoint, b.clone()), refined)
    }

    /// A step of inverse iteration, which turns `x` towards the eigenvectors of the nearest poles.
    pub fn iterate(&self, adjoint: bool, x: &CVector) -> CVector {
        self.solve(adjoint, &self.closed.plant.times_e(adjoint, x)).normalize()
    }

    /// The right eigenvector of a pole that lies at the shift, or with `adjoint` the left one.
    pub fn eigenvector(&self, adjoint: bool) -> CVector {
        const STEPS: usize = 4;
        let mut vector = CVector::zeros(self.closed.plant.order());
        linalg::generic_vector(vector.as_mut_slice(), 3);
        (0..STEPS).fold(vector, |vector, _| self.iterate(adjoint, &vector))
    }

    /// The Frobenius norm of the closed loop's response from u to y, without its feedthrough.
    pub fn control_size(&self) -> f64 {
        let SparsePlant { drives, reads, .. } = &self.closed.plant;
        let inputs = linalg::complex(&Mat::from(&drives[STATES]));
        let outputs =
            inputs.column_iter().map(|u| product(&reads[STATES], false, &self.solve(false, &u.into())));
        outputs.map(|y| y.norm_squared()).sum::<f64>().sqrt()
    }

    /// The state that w excites and the z that results; with `adjoint`, from z to w.
    pub fn respond(&self, adjoint: bool, input: &CVector) -> (CVector, CVector) {
        let (enter, leave) =
            if adjoint { ((PORTS, STATES), (STATES, PORTS)) } else { ((STATES, PORTS), (PORTS, STATES)) };
        let state = self.solve(adjoint, &self.closed.times(enter, adjoint, input));
        let output =
            self.closed.times(leave, adjoint, &state) + self.closed.times((PORTS, PORTS), adjoint, input);
        (state, output)
    }
}
