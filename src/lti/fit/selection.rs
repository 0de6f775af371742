//! From shared poles to a true number of states.
//!
//! A pole whose residue has rank r needs r times its states. So each residue is split into modes of rank one, and the
//! mode that the others can best stand in for is dropped, again and again.

use super::equations::{Slopes, advance, solve_damped};
use super::modes::{Kind, Mode, Modes, Pole, basis};
use super::target::Target;
use crate::Breakdown;
use crate::linalg::{C64, CMat, Mat, hermitian_eigen, mul, solve, svd};

/// Of the modes beyond each pole's first, only the largest are weighed: so many for each pole.
const SPARES: usize = 2;

/// The model with the residues in the rows of `factors`: those of `poles`, of the longest chain, and then D.
pub(super) fn split(
    target: &Target,
    poles: &[Pole],
    factors: &Mat,
    chains: &[usize],
    delay: f64,
) -> Result<Modes, Breakdown> {
    let (functions, residue) = (basis(target, poles, false), |k| residue(target, factors, k));
    let (mut modes, mut spares, mut first) = (Vec::new(), Vec::new(), 0);
    for pole in poles {
        let mut own = modes_of(target, *pole, factors, first)?;
        let size = functions.columns(first, pole.states()).norm();
        spares.extend(own.drain(1..).map(|mode| (size * mode.b.norm(), mode)));
        modes.extend(own);
        first += pole.states();
    }
    spares.sort_by(|a, b| b.0.total_cmp(&a.0));
    modes.extend(spares.into_iter().take(SPARES * poles.len()).map(|(_, mode)| mode));
    modes.extend(chain_modes(chains, (first..factors.nrows() - 1).map(residue).collect())?);
    Ok(Modes { modes, d: Some(residue(factors.nrows() - 1)), delay })
}

fn residue(target: &Target, factors: &Mat, row: usize) -> Mat {
    let (outputs, inputs) = target.shape();
    Mat::from_iterator(outputs, inputs, factors.row(row).iter().copied())
}

/// The modes of a pole whose residues start in the row `first`: the largest first, each with a C of norm 1.
pub(super) fn modes_of(
    target: &Target,
    pole: Pole,
    factors: &Mat,
    first: usize,
) -> Result<Vec<Mode>, Breakdown> {
    match pole.kind {
        Kind::Pair => {
            pair_modes(pole, &residue(target, factors, first), &residue(target, factors, first + 1))
        }
        _ => real_modes(pole, &residue(target, factors, first)),
    }
}

fn real_modes(pole: Pole, residue: &Mat) -> Result<Vec<Mode>, Breakdown> {
    let mode = |c: Mat| Mode { pole, b: c.transpose() * residue, c };
    Ok(svd(residue, false)?
        .u
        .column_iter()
        .map(|u| mode(Mat::from_column_slice(u.len(), 1, u.as_slice())))
        .collect())
}

/// For a pair, `even − j·odd` is `(C₁ + j C₂)(B₁ − j B₂)`.
fn pair_modes(pole: Pole, even: &Mat, odd: &Mat) -> Result<Vec<Mode>, Breakdown> {
    let residue: CMat = even.zip_map(odd, |re, im| C64::new(re, -im));
    let directions = hermitian_eigen(&(&residue * residue.adjoint()))?.vectors;
    let (outputs, inputs) = residue.shape();
    let mode = |k: usize| {
        let (u, row) = (directions.column(k), residue.ad_mul(&directions.column(k)));
        let part = |value: C64, k: usize| [value.re, value.im][k];
        Mode {
            pole,
            b: Mat::from_fn(2, inputs, |k, j| part(row[j], k)),
            c: Mat::from_fn(outputs, 2, |i, k| part(u[i], k)),
        }
    };
    Ok((0..outputs).rev().take(inputs).map(mode).collect())
}

/// Chains of these lengths, the longest first, for the factors of 1/x, 1/x² and so on.
fn chain_modes(lengths: &[usize], mut residues: Vec<Mat>) -> Result<Vec<Mode>, Breakdown> {
    let (mut modes, mut taken) = (Vec::new(), Vec::<Mat>::new());
    for &length in lengths {
        // Along the inputs of a longer chain, that chain's own C can supply this power.
        let fresh =
            taken.iter().fold(residues[length - 1].clone(), |rest, v| &rest - &rest * v * v.transpose());
        let parts = svd(&fresh, false)?;
        let u: Mat = parts.u.columns(0, 1).into();
        let b = Mat::from_fn(length, fresh.ncols(), |q, j| u.dot(&residues[q].column(j)));
        let c = Mat::from_fn(u.len(), length, |i, k| if k == 0 { u[i] } else { 0.0 });
        residues.iter_mut().for_each(|residue| *residue -= &u * (u.transpose() * &*residue));
        taken.push(parts.v.columns(0, 1).into());
        modes.push(Mode { pole: Pole::chain(length), b, c });
    }
    Ok(modes)
}

/// The model with so many stable and unstable states, besides its integrators; `None` if its modes do not add up so.
pub(super) fn pruned(target: &Target, mut model: Modes, states: [usize; 2]) -> Option<Modes> {
    let poles = model.poles();
    let mut kept: Vec<_> = (0..poles.len()).collect();
    let can_stay = |kept: &[usize], without: Option<usize>| {
        adds_up(kept.iter().filter(|k| Some(**k) != without).map(|k| &poles[*k]), states)
    };
    can_stay(&kept, None).then_some(())?;
    let balance = Balance::new(target, &model);
    loop {
        let spare: Vec<_> =
            kept.iter().copied().filter(|k| !poles[*k].is_chain() && can_stay(&kept, Some(*k))).collect();
        let (change, inverse) = balance.without_all_but(&kept)?;
        let losses =
            spare.iter().map(|k| (balance.loss(*k, &change, &inverse) / poles[*k].states() as f64, *k));
        let Some((_, weakest)) = losses.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            balance.apply(&mut model, &change);
            model.modes = kept.iter().map(|k| model.modes[*k].clone()).collect();
            return Some(model);
        };
        kept.retain(|k| *k != weakest);
    }
}

/// Whether some of these poles have exactly so many stable and unstable states.
fn adds_up<'a>(poles: impl Iterator<Item = &'a Pole> + Clone, states: [usize; 2]) -> bool {
    [false, true].into_iter().zip(states).all(|(side, wanted)| {
        let count = |kind| poles.clone().filter(|pole| pole.kind == kind && pole.is_unstable == side).count();
        let pairs = count(Kind::Pair).min(wanted / 2);
        wanted - 2 * pairs <= count(Kind::Real)
    })
}

/// The misfit as a quadratic in a change of each mode's size and phase, of the integrators' C, and of D.
struct Balance {
    curvature: Mat,
    descent: Mat,
    /// The unknowns of each mode.
    unknowns: Vec<std::ops::Range<usize>>,
}

impl Balance {
    fn new(target: &Target, model: &Modes) -> Self {
        let (mut slopes, mut unknowns) = (Slopes::default(), Vec::new());
        for (place, (first, mode)) in model.placed().enumerate() {
            let start = slopes.unknowns;
            match mode.pole.kind {
                Kind::Chain(_) => slopes.push_outputs(model, place),
                Kind::Real => slopes.push([(first, mode.residue(0))]),
                Kind::Pair => {
                    slopes.push([(first, mode.residue(0)), (first + 1, mode.residue(1))]);
                    slopes.push([(first, mode.residue(1)), (first + 1, -mode.residue(0))]);
                }
            }
            unknowns.push(start..slopes.unknowns);
        }
        slopes.push_feedthrough(model);
        let basis = basis(target, &model.poles(), false);
        let residual = model.residual(target);
        Self { curvature: slopes.curvature(&basis), descent: slopes.against(&basis, &residual), unknowns }
    }

    /// The best change that removes the other modes, and the inverse of the curvature in what is left.
    fn without_all_but(&self, kept: &[usize]) -> Option<(Mat, Mat)> {
        let count = self.descent.len();
        let (mut removal, mut damping) = (Mat::zeros(count, 1), vec![0.0; count]);
        for (_, own) in self.unknowns.iter().enumerate().filter(|(k, _)| !kept.contains(k)) {
            removal[own.start] = -1.0;
            damping[own.clone()].fill(f64::INFINITY);
        }
        let inverse = solve_damped(&self.curvature, &Mat::identity(count, count), |k| damping[k])?;
        Some((mul(&inverse, &(&self.descent - mul(&self.curvature, &removal))) + removal, inverse))
    }

    /// How much the misfit's square rises if this mode goes too.
    fn loss(&self, mode: usize, change: &Mat, inverse: &Mat) -> f64 {
        let (start, count) = (self.unknowns[mode].start, self.unknowns[mode].len());
        let size = Mat::from_fn(count, 1, |k, _| change[start + k] + f64::from(k == 0));
        solve(&inverse.view((start, start), (count, count)).into(), &size).map_or(0.0, |own| own.dot(&size))
    }

    fn apply(&self, model: &mut Modes, change: &Mat) {
        let mut step = change.iter().copied();
        for mode in &mut model.modes {
            if mode.pole.is_chain() {
                advance(&mut mode.c, &mut step);
            } else {
                let factor: Mat =
                    (0..mode.pole.states()).zip(&mut step).map(|(q, far)| mode.pole.pattern(q) * far).sum();
                mode.c += &mode.c * factor;
            }
        }
        model.d.iter_mut().for_each(|d| advance(d, &mut step));
    }
}
