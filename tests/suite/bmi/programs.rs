//! `solve --method descent`, against closed forms and the hybrid method.

use eigenloop::eigopt::bmi::{Settings, minimize};
use eigenloop::eigopt::{Algorithm, Expression, Model, Program, Solution, Status, Stop, solve};
use eigenloop::formats::read_program;
use eigenloop::nalgebra::{DMatrix, dmatrix};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::variants;
use crate::support::{assert_close, data, repository};

fn descend(program: &Program, settings: Settings) -> Solution {
    minimize(program, &settings, &Stop::default(), &mut ()).unwrap()
}

#[track_caller]
fn assert_reaches(program: &Program, settings: Settings, optimum: f64, relative: f64) -> Solution {
    let solution = descend(program, settings);
    let at = program.evaluate(&solution.x).unwrap();
    assert!(at.violation <= 1e-8, "{settings:?}: {at:?}");
    assert_eq!((solution.method, solution.lower_bound), (Algorithm::Descent, None));
    assert_close(solution.value.unwrap(), at.value, 1e-12);
    assert_close(at.value, optimum, relative);
    assert!(solution.history.is_sorted_by(|before, after| after <= before));
    solution
}

/// A convex program with a bounded feasible set, in one of three forms.
fn random_convex(seed: u64) -> Program {
    let (mut random, mut model) = (Xoshiro256PlusPlus::seed_from_u64(seed), Model::new());
    let x: Vec<_> = (0..3 + seed % 6).map(|_| model.scalar()).collect();
    let mut affine = |size: usize, shift: f64| {
        let mut symmetric = || {
            let half = DMatrix::from_fn(size, size, |_, _| random.random_range(-1.0..1.0));
            &half + half.transpose()
        };
        let constant = symmetric() + DMatrix::identity(size, size) * shift;
        x.iter().fold(Expression::from(constant), |sum, x| sum + symmetric() * x)
    };
    x.iter().for_each(|x| model.bound(x, -2.0, 2.0));
    model.positive(affine(4, 4.0));
    if seed % 4 == 3 {
        model.equal(&x[0] + &x[1], 0.1);
    }
    match seed % 3 {
        0 => model.minimize(affine(1, 0.0)),
        1 => model.minimize_max_eigenvalue([affine(6, 0.0), affine(3, 0.0)]),
        _ => model.minimize_generalized_eigenvalue([(affine(4, 4.0), 0.05 * affine(4, 60.0))]),
    }
    model.program().unwrap()
}

#[test]
fn on_convex_programs_it_agrees_with_the_hybrid_method() {
    for seed in 0..24 {
        let program = random_convex(seed);
        let hybrid = solve(&program, Some(Algorithm::Hybrid), &Stop::default(), &mut ()).unwrap();
        assert_eq!(hybrid.status, Status::Converged, "seed {seed}");
        for settings in &variants()[..2] {
            assert_reaches(&program, *settings, hybrid.value.unwrap(), 1e-6);
        }
        if seed < 4 {
            for settings in &variants()[2..] {
                assert_reaches(&program, *settings, hybrid.value.unwrap(), 1e-4);
            }
        }
    }
}

#[test]
fn it_reaches_the_published_two_mass_optimum() {
    let program = read_program(repository("models/programs/switching_springs.yaml")).unwrap();
    // From Table 1 of Haeberly and Overton.
    assert_eq!(
        assert_reaches(&program, Settings::default(), 0.66055960981957, 1e-7).status,
        Status::Converged
    );
}

#[test]
fn a_bounded_real_bmi_is_a_few_lines() {
    // The norm is √(1 + k²)/(1 − k), least at k = −1.
    let mut model = Model::new();
    let (p, k, gamma) = (model.symmetric(1), model.scalar(), model.scalar());
    let c = dmatrix![1.0; 0.0] + dmatrix![0.0; 1.0] * &k;
    let (zero, level) = (Expression::zeros(2, 1), -(Expression::identity(2) * &gamma));
    model.negative(Expression::blocks(&[
        &[&(2.0 * (&p * (&k - 1.0))), &p, &c.transpose()],
        &[&p, &-&gamma, &zero.transpose()],
        &[&c, &zero, &level],
    ]));
    model.positive(&p);
    model.minimize(gamma);
    for settings in variants() {
        let solution = assert_reaches(&model.program().unwrap(), settings, 0.5f64.sqrt(), 1e-5);
        assert_close(k.at(&solution.x)[0], -1.0, 0.02);
    }
}

#[test]
fn an_infeasible_local_minimum_is_not_found_and_never_infeasible() {
    let mut model = Model::new();
    let (x, y) = (model.scalar(), model.scalar());
    [&x, &y].into_iter().for_each(|variable| model.bound(variable, -1.0, 1.0));
    model.positive(&x * &y - 2.0);
    model.minimize(x);
    for settings in variants() {
        let solution = descend(&model.program().unwrap(), settings);
        assert_eq!((solution.status, solution.value), (Status::NotFound, None));
    }
}

#[test]
fn a_cluster_larger_than_the_cap_does_not_stop_it() {
    // All twelve eigenvalues are equal at the start, and the top one is at least the mean, −t.
    let mut model = Model::new();
    let (t, s) = (model.scalar(), model.scalar());
    let spread = DMatrix::from_fn(12, 12, |i, j| f64::from(i == j) * (i as f64 - 5.5));
    model.bound(&t, -1.0, 1.0);
    model.minimize_max_eigenvalue([spread * s - Expression::identity(12) * t]);
    let mut settings = Settings::default();
    settings.max_multiplicity = 3;
    assert_reaches(&model.program().unwrap(), settings, -1.0, 1e-6);
    settings.max_multiplicity = 0;
    assert!(minimize(&model.program().unwrap(), &settings, &Stop::default(), &mut ()).is_err());
}

#[test]
fn it_reaches_the_published_optima_of_small_semidefinite_programs() {
    // From SDPLIB's table.
    for (name, optimum) in [("truss1", -8.999996), ("truss3", -9.109996), ("control1", 17.78463)] {
        let Some(path) = data(&format!("cases/sdplib/{name}.dat-s")) else { return };
        assert_reaches(&read_program(path).unwrap(), Settings::default(), optimum, 1e-6);
    }
}
