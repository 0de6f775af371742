//! The control BMIs against finite differences, and against the lemmas as they are printed.

use super::{Center, Claim, ControlBmi, Footing, Gains, Inequality, Lemma, Origin, PrintedBmi};
use crate::eigopt::bmi::{Operator, checks};
use crate::eigopt::multiplicity::estimate;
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
        let origin = Origin { gain: gain.clone(), basis: &basis, sizes: vec![1.0; 2], level, margin: 0.5 };
        let mut spanned = ControlBmi::new(origin, vec![center(), center()]).unwrap();
        spanned.widen(&vec![1e-6; spanned.variables()]);
        let x = random.matrix(spanned.variables(), 1) * 1e-6;
        checks::derivatives(&spanned, x.as_slice(), &mut random);

        let footing = Footing { level, rate: 0.3, lyapunov_step: 0.2 };
        let lemmas = vec![
            Lemma::feasible(center(), footing).unwrap(),
            Lemma::random(&inequality, footing, &mut random),
        ];
        let printed =
            PrintedBmi::new(Gains { offset: gain, basis: basis.into(), sizes: vec![0.5, 3.0] }, 0.7, lemmas);
        let x = random.matrix(printed.variables(), 1);
        checks::derivatives(&printed, x.as_slice(), &mut random);
        checks::slope_bounds(&printed, x.as_slice());
    }
}

/// The printed program of one lemma, in the multiple of `gain` that is added to it.
fn printed(lemma: Lemma, gain: &Mat) -> PrintedBmi {
    PrintedBmi::new(
        Gains { offset: gain.clone(), basis: vec![gain.clone()], sizes: vec![1.0] },
        1.0,
        vec![lemma],
    )
}

#[test]
fn the_printed_operators_are_the_matrices_8_and_11() {
    for (seed, claim) in (0..20).step_by(2).flat_map(|seed| [(seed, Claim::Hinf), (seed, Claim::Abscissa)]) {
        let mut random = Random::new(seed, 2);
        let ((plant, gain), level) = (stable_loop(seed, &mut random), 0.8);
        let (inequality, footing) =
            (Inequality::new(&plant, claim), Footing { level, rate: 2.0, lyapunov_step: 0.1 });
        let lemma = Lemma::random(&inequality, footing, &mut random);
        let (p, unit) = (&lemma.first * lemma.lyapunov_unit, lemma.unit);
        let (closed, bmi) = (inequality.plant.close(&(&gain * 3.0)).unwrap(), printed(lemma, &gain));
        let expected = match claim {
            Claim::Hinf => bounded_real(&closed, &p, level),
            _ => closed.a.tr_mul(&p) + &p * &closed.a - &p * (2.0 * level),
        };
        let n = plant.order();
        assert_eq!(bmi.variables(), 1 + n * (n + 1) / 2 + 1);
        assert!(
            (&bmi.at(&bmi.point(&[2.0], level)).unwrap()[1] * unit - &expected).norm()
                < 1e-12 * expected.norm()
        );
    }
}

#[test]
fn the_printed_start_is_feasible_and_spread_and_no_level_below_the_measure_is() {
    for (seed, claim) in (0..20).flat_map(|seed| CLAIMS[..3].iter().map(move |claim| (seed, *claim))) {
        let (plant, gain) = stable_loop(seed, &mut Random::new(seed, 3));
        let value = measure(&plant.close(&gain).unwrap(), claim);
        let (inequality, gap) = (Inequality::new(&plant, claim), 0.1 * value.abs());
        let (level, center) = (value + gap, inequality.center(&gain, value + gap, 1e-3).unwrap());
        let bmi = printed(
            Lemma::feasible(center, Footing { level, rate: 1.0, lyapunov_step: 1.0 }).unwrap(),
            &gain,
        );
        let spectrum =
            |level: f64| symmetric_eigenvalues(&bmi.at(&bmi.point(&[0.0], level)).unwrap()[1]).unwrap();
        let mut values = spectrum(level);
        values.reverse();
        assert!(
            values[0] < 0.0 && *spectrum(value - 1e-3 * gap).last().unwrap() > 0.0,
            "seed {seed}, {claim:?}"
        );
        assert_eq!(
            estimate(&values, values[0], 1e-4 * values[0].abs()),
            1,
            "seed {seed}, {claim:?}: {values:?}"
        );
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
