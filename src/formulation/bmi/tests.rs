//! The control BMIs against finite differences, and against the lemmas as they are printed.

use super::{Center, Claim, ControlBmi, Inequality, Origin};
use crate::eigopt::bmi::{Operator, checks};
use crate::linalg::{Mat, Random, blocks, symmetric_eigenvalues};
use crate::lti::{DensePlant, StateSpace, Time};

const CLAIMS: [Claim; 4] = [Claim::Hinf, Claim::Abscissa, Claim::PseudoAbscissa(0.1), Claim::Decay(0.95)];

/// A plant and a gain that stabilizes it. The seed picks the time domain, and whether w reaches z directly.
fn stable_loop(seed: u64, random: &mut Random) -> (DensePlant, Mat) {
    let n = 2 + seed as usize % 5;
    let sizes = [(n, n), (n, 2), (n, 2), (3, n), (2, n), (3, 2), (3, 2), (2, 2)];
    let [mut a, b1, b2, c1, c2, mut d11, d12, mut d21] = sizes.map(|(rows, cols)| random.matrix(rows, cols));
    let time = if seed.is_multiple_of(2) { Time::Continuous } else { Time::Discrete { dt: 0.1 } };
    a /= 2.0 * a.norm();
    if !time.is_discrete() {
        a -= Mat::identity(n, n);
    }
    if seed % 4 < 2 {
        [&mut d11, &mut d21].into_iter().for_each(|d| d.fill(0.0));
    }
    let plant = DensePlant { a, b1, b2, c1, c2, d11, d12, d21, d22: Mat::zeros(2, 2), time };
    (plant, random.matrix(2, 2) * 0.01)
}

/// What the claim is about, measured without any inequality.
fn measure(closed: &StateSpace, claim: Claim) -> f64 {
    match claim {
        Claim::Hinf => closed.hinf_norm().unwrap().unwrap().gain,
        Claim::PseudoAbscissa(epsilon) => closed.pseudo_abscissa(epsilon).unwrap(),
        Claim::Abscissa | Claim::Decay(_) => closed.pseudo_abscissa(0.0).unwrap(),
    }
}

#[test]
fn slopes_match_finite_differences_and_adjoints_match_slopes() {
    for (seed, claim) in (0..8).flat_map(|seed| CLAIMS.map(|claim| (seed, claim))) {
        let mut random = Random::new(seed, 0);
        let (plant, gain) = stable_loop(seed, &mut random);
        let value = measure(&plant.close(&gain).unwrap(), claim);
        let (level, basis) = (value + value.abs(), [random.matrix(2, 2), random.matrix(2, 2)]);
        let level = level.max(value + 0.5);
        let inequality = Inequality::new(&plant, claim).normalized(&gain, level).unwrap();
        let center = || inequality.center(&gain, level, 1e-2).unwrap();
        let origin = || Origin { gain: gain.clone(), basis: &basis, sizes: vec![1.0; 2], level, margin: 0.5 };
        let full = ControlBmi::full(origin(), vec![center(), center()]).unwrap();
        let mut spanned = ControlBmi::spanned(origin(), vec![center(), center()]).unwrap();
        spanned.widen(&vec![1e-6; spanned.variables()]);
        for operator in [full, spanned] {
            let x = random.matrix(operator.variables(), 1) * 1e-6;
            checks::derivatives(&operator, x.as_slice(), &mut random);
        }
    }
}

/// The matrix (8), or its discrete counterpart.
fn bounded_real(closed: &StateSpace, p: &Mat, gamma: f64) -> Mat {
    let StateSpace { a, b, c, d, time } = closed;
    let level = |size: usize| Mat::from_diagonal_element(size, size, -gamma);
    let (states, coupling, inputs) = match time {
        Time::Continuous => (a.tr_mul(p) + p * a, p * b, level(b.ncols())),
        _ => (a.tr_mul(p) * a - p, a.tr_mul(p) * b, b.tr_mul(p) * b + level(b.ncols())),
    };
    blocks(&[
        &[&states, &coupling, &c.transpose()],
        &[&coupling.transpose(), &inputs, &d.transpose()],
        &[c, d, &level(c.nrows())],
    ])
}

#[test]
fn the_riccati_start_exists_just_above_the_measure_and_not_below() {
    for (seed, claim) in (0..20).flat_map(|seed| CLAIMS[..3].iter().map(move |claim| (seed, *claim))) {
        let (plant, gain) = stable_loop(seed, &mut Random::new(seed, 1));
        let value = measure(&plant.close(&gain).unwrap(), claim);
        let (inequality, gap) = (Inequality::new(&plant, claim), 1e-3 * value.abs());
        assert!(inequality.center(&gain, value - gap, 1e-7).is_none(), "seed {seed}, {claim:?}");
        let Center { inequality, p, .. } = inequality.center(&gain, value + gap, 1e-7).unwrap();
        if claim == Claim::Hinf {
            let lemma = bounded_real(&inequality.plant.close(&gain).unwrap(), &p, value + gap);
            assert!(symmetric_eigenvalues(&lemma).unwrap().iter().all(|value| *value < 0.0), "seed {seed}");
        }
    }
}
