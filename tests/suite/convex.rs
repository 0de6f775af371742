//! The method of centers, the hybrid method and the ellipsoid method, on programs with known answers.

use std::ops::ControlFlow;
use std::time::Instant;

use eigenloop::eigopt::{
    Algorithm, Centers, Expression, Model, Program, Progress, Solution, Status, StepRule, Stop, solve,
};
use eigenloop::formats::read_program;
use eigenloop::nalgebra::{DMatrix, dmatrix};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::support::{assert_close, data, repository};

/// From Table 1 of Haeberly and Overton.
pub const TWO_MASS: f64 = 0.66055960981957;
const BOTH: [Algorithm; 2] = [Algorithm::Centers, Algorithm::Hybrid];

pub fn two_mass() -> Program {
    read_program(repository("models/programs/switching_springs.yaml")).unwrap()
}

fn run(program: &Program, method: Algorithm) -> Solution {
    solve(program, Some(method), &Stop::default(), &mut ()).unwrap()
}

pub fn within(tolerance: f64) -> Stop {
    let mut stop = Stop::default();
    stop.tolerance = Some(tolerance);
    stop
}

/// Checks the status, the point, and that the bound and the value enclose `optimum` tightly.
#[track_caller]
pub fn assert_solves(program: &Program, solution: &Solution, optimum: f64, relative: f64) {
    assert_eq!(solution.status, Status::Converged, "{solution:?}");
    let at = program.evaluate(&solution.x).unwrap();
    assert!(at.violation <= 1e-9, "{at:?}");
    assert_close(at.value, solution.value.unwrap(), 1e-10);
    assert_close(at.value, optimum, relative);
    assert!(highest_bound(solution) <= optimum + 1e-12 * optimum.abs(), "{solution:?}");
    assert_close(highest_bound(solution), optimum, relative.max(1e-4));
}

fn highest_bound(solution: &Solution) -> f64 {
    solution.nearby_bound.or(solution.lower_bound).unwrap()
}

fn random_matrix(random: &mut Xoshiro256PlusPlus, rows: usize, cols: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, cols, |_, _| random.random_range(-1.0..1.0))
}

/// The hybrid paper's second example: 15 variables and three 10 × 10 pencils, with B₀ = I and small Bᵢ.
pub fn random_pencils(seed: u64) -> Program {
    let (mut random, mut model) = (Xoshiro256PlusPlus::seed_from_u64(seed), Model::new());
    let x = model.matrix(15, 1);
    let mut symmetric = || Expression::from(random_matrix(&mut random, 10, 10) / 2.0).plus_transpose();
    let pencils = [(); 3].map(|()| {
        (0..15).map(|i| x.part((i, 0), (1, 1))).fold((symmetric(), Expression::identity(10)), |(a, b), x| {
            (a + &x * symmetric(), b + 0.05 * x * symmetric())
        })
    });
    pencils.iter().for_each(|(_, b)| model.positive(b - 1e-4 * Expression::identity(10)));
    model.minimize_generalized_eigenvalue(pencils);
    model.bound(&x, -50.0, 50.0);
    model.start(&x, random_matrix(&mut random, 15, 1));
    model.program().unwrap()
}

#[test]
fn hybrid_matches_the_paper_on_two_masses() {
    let (program, solution) = (two_mass(), run(&two_mass(), Algorithm::Hybrid));
    assert_solves(&program, &solution, TWO_MASS, 1e-11);
    assert!(solution.iterations <= 12, "{solution:?}");
    assert_eq!(solution.multiplicity, [1, 0, 0, 1, 0]);
    let p = program.positive[0].at(&solution.x) + DMatrix::identity(4, 4) * 0.01;
    let shares: Vec<_> = solution.dual.iter().map(|u| u.dot(&p)).collect();
    assert_close(shares.iter().sum(), 1.0, 1e-9);
    assert!(shares[0] > 0.1 && shares[3] > 0.1 && shares[1] + shares[2] + shares[4] == 0.0, "{shares:?}");
}

/// Each center is evaluated twice and each local Newton step once, so a step that went uncounted would show.
#[test]
fn hybrid_counts_local_steps_that_do_not_lower_the_value() {
    let mut idle = 0;
    for program in (0..10).map(random_pencils).chain([two_mass()]) {
        let solution = run(&program, Algorithm::Hybrid);
        idle += solution.history.windows(2).filter(|pair| pair[0] == pair[1]).count();
        for most in 0..solution.iterations {
            let limited = |iterations| {
                let mut stop = Stop::default();
                stop.iterations = Some(iterations);
                solve(&program, Some(Algorithm::Hybrid), &stop, &mut ()).unwrap()
            };
            let (before, after) = (limited(most), limited(most + 1));
            assert_eq!(after.iterations, most + 1);
            assert!(after.evaluations <= before.evaluations + 2, "{after:?}");
            assert!(after.evaluations == before.evaluations || after.newton_steps > before.newton_steps);
        }
    }
    assert!(idle > 0);
}

#[test]
fn the_local_steps_square_the_error() {
    let errors: Vec<_> =
        run(&two_mass(), Algorithm::Hybrid).history.iter().map(|value| value - TWO_MASS).collect();
    let local: Vec<_> = errors.windows(2).filter(|pair| (1e-13..1e-4).contains(&pair[0])).collect();
    assert!(local.len() >= 2, "{errors:?}");
    assert!(local.iter().all(|pair| pair[1] <= (100.0 * pair[0].powi(2)).max(1e-13)), "{errors:?}");
}

#[test]
fn centers_proves_a_gap_of_a_thousandth_without_the_predictor() {
    let mut plain = Centers::default();
    (plain.predictor, plain.weight) = (false, Some(1.0));
    let mut damped = plain;
    (damped.step_rule, damped.theta) = (StepRule::Damped, 0.5);
    let mut weighted = plain;
    weighted.weight = Some(4.0);
    for (settings, most) in [(plain, 80), (damped, 55), (weighted, 80)] {
        let solution = settings.solve(&two_mass(), &within(1e-3 / TWO_MASS), &mut ()).unwrap();
        let (value, bound) = (solution.value.unwrap(), solution.lower_bound.unwrap());
        assert!(bound <= TWO_MASS && TWO_MASS <= value && value - bound <= 1e-3, "{solution:?}");
        assert!(solution.newton_steps <= most, "{settings:?}: {}", solution.newton_steps);
    }
}

#[test]
fn a_pencil_needs_no_normalization_floor_or_start() {
    let mut program = two_mass();
    (program.positive, program.equalities, program.start) = (Vec::new(), None, None);
    for solution in BOTH.map(|method| run(&program, method)) {
        assert_eq!(solution.status, Status::Converged);
        assert_close(program.evaluate(&solution.x).unwrap().value, TWO_MASS, 1e-8);
        assert!(solution.lower_bound.is_none_or(|bound| bound <= TWO_MASS));
    }
}

#[test]
fn a_start_on_the_boundary_is_no_obstacle() {
    let mut program = hyperbola(|model, x, y| model.minimize(x + 4.0 * y));
    for slack in [1e-3, 1e-9, 1e-15, 0.0, -1e-12] {
        program.start = Some(vec![100.0, 0.01 * (1.0 + slack)]);
        assert_solves(&program, &run(&program, Algorithm::Hybrid), 4.0, 1e-11);
    }
}

#[test]
fn the_ellipsoid_method_gets_there_slowly() {
    let solution = solve(&two_mass(), Some(Algorithm::Ellipsoid), &within(1e-5), &mut ()).unwrap();
    assert_solves(&two_mass(), &solution, TWO_MASS, 1e-5);
    assert!(solution.iterations > 100);
}

#[test]
fn hybrid_and_centers_agree_on_100_random_pencils() {
    let mut precise = 0;
    for seed in 0..100 {
        let program = random_pencils(seed);
        let [centers, hybrid] = BOTH.map(|method| run(&program, method));
        let values = [&centers, &hybrid].map(|solution| program.evaluate(&solution.x).unwrap().value);
        let bounds = [&centers, &hybrid].map(|solution| solution.lower_bound.unwrap());
        assert!((values[0] - values[1]).abs() <= 1e-7, "seed {seed}: {values:?}");
        assert!(bounds[0].max(bounds[1]) <= values[0].min(values[1]), "seed {seed}: {bounds:?} {values:?}");
        precise += usize::from(values[1] - bounds[1] <= 1e-11);
    }
    println!("hybrid proved 1e-11 on {precise}");
    assert!(precise >= 95, "{precise}");
}

/// The H∞ norm of 1/(s² + 2ζs + 1) is 1/(2ζ√(1 − ζ²)), in any state coordinates.
#[test]
fn the_bounded_real_lemma_survives_bad_scaling_and_a_hidden_state() {
    for (zeta, scale) in [(0.3_f64, 1.0), (1e-3, 1.0), (0.1, 1e4), (0.01, 1e-5)] {
        // The third state is never excited, so P is free to grow and the level sets are unbounded.
        let a = dmatrix![0.0, 1.0 / scale, 0.0; -scale, -2.0 * zeta, 0.0; 0.0, 0.0, -1.0];
        let (b, c) = (dmatrix![0.0; scale; 0.0], Expression::from(dmatrix![1.0, 0.0, 1.0]));
        let mut model = Model::new();
        let (p, gamma, zero) = (model.symmetric(3), model.scalar(), Expression::zeros(1, 1));
        let pb = &p * b;
        model.negative(Expression::blocks(&[
            &[&(&p * a).plus_transpose(), &pb, &c.transpose()],
            &[&pb.transpose(), &-&gamma, &zero],
            &[&c, &zero, &-&gamma],
        ]));
        model.minimize(&gamma);
        let norm = 0.5 / (zeta * (1.0 - zeta * zeta).sqrt());
        for solution in BOTH.map(|method| run(&model.program().unwrap(), method)) {
            assert_eq!(solution.status, Status::Converged, "{zeta} {scale}");
            assert_close(solution.value.unwrap(), norm, 1e-7);
            assert!(
                (norm * 0.999..=norm * (1.0 + 1e-12)).contains(&highest_bound(&solution)),
                "{solution:?}"
            );
        }
    }
}

/// `[x, 1; 1, y] ⪰ 0`, with the cost and further constraints that `finish` adds.
pub fn hyperbola(finish: impl Fn(&mut Model, &Expression, &Expression)) -> Program {
    let mut model = Model::new();
    let (x, y) = (model.scalar(), model.scalar());
    model.schur_complement(&x, 1.0, &y);
    finish(&mut model, &x, &y);
    model.program().unwrap()
}

#[test]
fn open_sets_thin_sets_and_far_optima_are_solved() {
    let open = hyperbola(|model, x, y| model.minimize(x + 4.0 * y));
    let far = hyperbola(|model, x, y| model.minimize(x + 1e-12 * y));
    let unattained = hyperbola(|model, x, _| model.minimize(x + 1.0));
    let thin = hyperbola(|model, x, y| {
        model.at_most(x + y, 2.0 + 1e-10);
        model.minimize(x);
    });
    for method in BOTH {
        for (program, optimum) in
            [(&open, 4.0), (&far, 2e-6), (&unattained, 1.0), (&thin, 1.0 - 1e-5 + 5e-11)]
        {
            assert_solves(program, &run(program, method), optimum, 1e-7);
        }
    }
}

#[test]
fn a_set_without_interior_gets_an_answer_and_a_warning() {
    let point = hyperbola(|model, x, y| {
        model.at_most(x + y, 2.0);
        model.minimize(x);
    });
    let solution = run(&point, Algorithm::Hybrid);
    assert_solves(&point, &solution, 1.0, 1e-4);
    assert!(solution.warnings[0].contains("no strictly feasible point"));

    // A zero on the diagonal forces y = 2 exactly.
    let face = hyperbola(|model, x, y| {
        model.schur_complement(x, y - 2.0, 0.0);
        model.minimize(x);
    });
    assert_solves(&face, &run(&face, Algorithm::Hybrid), 0.5, 1e-8);
}

#[test]
fn infeasibility_comes_with_its_certificate() {
    let program = hyperbola(|model, x, y| model.at_most(x + y, 1.9));
    let solution = run(&program, Algorithm::Hybrid);
    assert_eq!((solution.status, solution.value), (Status::Infeasible, None));
    assert!(solution.dual.iter().all(|z| z.symmetric_eigenvalues().min() >= 0.0));
    let pairing =
        |x: &[f64]| program.positive.iter().zip(&solution.dual).map(|(c, z)| c.at(x).dot(z)).sum::<f64>();
    assert!(pairing(&[0.0, 0.0]) < 0.0);
    assert_close(pairing(&[1e3, -70.0]), pairing(&[0.0, 0.0]), 1e-9);

    let contradiction = hyperbola(|model, x, y| [1.0, 2.0].into_iter().for_each(|b| model.equal(x + y, b)));
    assert_eq!(run(&contradiction, Algorithm::Centers).status, Status::Infeasible);
}

/// With one mode stable, P may grow along it, so every certificate is singular.
#[test]
fn an_unstable_system_is_refuted_in_any_coordinates() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    for turn in 0..10 {
        let basis = DMatrix::identity(3, 3) + random_matrix(&mut random, 3, 3) * (0.1 * f64::from(turn));
        let a = &basis
            * dmatrix![-1.0, 2.0, 1.0; -2.0, -1.0, 0.0; 0.0, 0.0, 0.3]
            * basis.clone().try_inverse().unwrap();
        let mut model = Model::new();
        let p = model.symmetric(3);
        model.positive(&p - Expression::identity(3));
        model.negative((&p * &a).plus_transpose());
        let solution = run(&model.program().unwrap(), Algorithm::Hybrid);
        assert_eq!(solution.status, Status::Infeasible, "{turn}");
        // The certificate is V = AZ + ZAᵀ with both semidefinite, and V ≠ 0.
        let [v, z] = &solution.dual[..] else { panic!("{solution:?}") };
        assert!((&a * z + z * a.transpose() - v).norm() < 1e-10 * v.trace(), "{turn}");
        assert!(v.symmetric_eigenvalues().min().min(z.symmetric_eigenvalues().min()) > -1e-14 * z.norm());
    }
}

#[test]
fn a_feasible_set_far_away_is_found() {
    for corner in [1e-3, 1e-6, 1e-9, 1e-12] {
        let mut model = Model::new();
        let x = model.scalar();
        model.schur_complement(corner, 1.0, &x);
        model.minimize(corner * x);
        let program = model.program().unwrap();
        assert_solves(&program, &run(&program, Algorithm::Hybrid), 1.0, 1e-7);
    }
}

#[test]
fn unboundedness_comes_with_its_ray() {
    let inside = hyperbola(|model, x, y| model.minimize(x - y));
    let edge = hyperbola(|model, x, y| {
        model.bound(x, 0.0, 3.0);
        model.minimize(x - y);
    });
    let free = hyperbola(|model, x, _| {
        let z = model.scalar();
        model.minimize(x + z);
    });
    for program in [inside, edge, free] {
        let solution = run(&program, Algorithm::Hybrid);
        assert_eq!((solution.status, solution.lower_bound), (Status::Unbounded, None));
        let ray = solution.ray.unwrap();
        let length = 1e15 / ray.iter().fold(0.0, |top, v| v.abs().max(top));
        let far: Vec<_> = solution.x.iter().zip(&ray).map(|(x, d)| x + length * d).collect();
        let there = program.evaluate(&far).unwrap();
        assert!(there.violation == 0.0 && there.value < -1e13, "{there:?}");
    }
}

#[test]
fn a_ray_is_not_claimed_where_there_is_none() {
    let mut model = Model::new();
    let (x, y) = (model.scalar(), model.scalar());
    model.quadratic(&x, &y);
    model.minimize(&x);
    let solution = run(&model.program().unwrap(), Algorithm::Hybrid);
    assert!(matches!(solution.status, Status::Stalled | Status::Limit), "{solution:?}");
    assert!(solution.value.unwrap() < -1e4 && solution.lower_bound.is_none(), "{solution:?}");
}

/// The constraint tightens along y by less than its rounding, and the cost falls by as little.
#[test]
fn a_slope_of_rounding_size_is_no_ray() {
    let mut model = Model::new();
    let (x, y) = (model.scalar(), model.scalar());
    let nearly_singular = dmatrix![1.0, 1.0; 1.0, 1.0 - f64::EPSILON];
    model.positive(&x * Expression::identity(2) + &y * nearly_singular - dmatrix![1.0, -1.0; -1.0, 1.0]);
    model.minimize(x - 1e-17 * y);
    let solution = run(&model.program().unwrap(), Algorithm::Hybrid);
    assert_eq!((solution.status, solution.ray), (Status::Converged, None));
    assert_close(solution.value.unwrap(), 2.0, 1e-8);
}

/// The least value is 0.5, at y = 5e15, but the slope toward it is below rounding.
#[test]
fn a_bound_on_nearby_points_is_no_lower_bound() {
    let program = hyperbola(|model, x, y| {
        model.bound(x, 1.0, 5.0);
        model.bound(y, 0.0, 5e15);
        model.minimize(x - 1e-16 * y);
    });
    for solution in BOTH.map(|method| run(&program, method)) {
        assert!(solution.lower_bound.is_none_or(|bound| bound <= 0.5), "{solution:?}");
        assert!(solution.value.unwrap() < 0.51 || solution.warnings[0].contains("estimate"), "{solution:?}");
    }
}

/// −1/x falls without end as B = x vanishes.
#[test]
fn a_pencil_that_falls_without_end_has_no_bound_and_no_optimum() {
    let mut model = Model::new();
    let x = model.scalar();
    model.minimize_generalized_eigenvalue([(Expression::from(-1.0), x)]);
    for method in [Algorithm::Centers, Algorithm::Hybrid, Algorithm::Polak] {
        let solution = run(&model.program().unwrap(), method);
        assert_eq!((solution.status, solution.lower_bound), (Status::Stalled, None), "{solution:?}");
    }
}

#[test]
fn nearly_dependent_equations_are_not_called_infeasible() {
    let mut model = Model::new();
    let (x, y) = (model.scalar(), model.scalar());
    model.equal(&x + &y, 1.0);
    model.equal(x + (1.0 + 1e-12) * y, 2.0);
    assert_eq!(run(&model.program().unwrap(), Algorithm::Hybrid).status, Status::NotFound);
}

/// Five squarings from 2 give 2³².
#[test]
fn the_ellipsoid_keeps_the_minimizer_of_graded_blocks() {
    let mut model = Model::new();
    let x = [(); 6].map(|()| model.scalar());
    model.at_most(2.0, &x[0]);
    x.windows(2).for_each(|pair| model.schur_complement(1.0, &pair[0], &pair[1]));
    model.minimize(&x[5]);
    let solution = run(&model.program().unwrap(), Algorithm::Ellipsoid);
    assert!(solution.lower_bound.unwrap() <= 2f64.powi(32), "{solution:?}");
    assert_close(solution.value.unwrap(), 2f64.powi(32), 1e-5);
}

#[test]
fn degenerate_programs_are_solved() {
    let repeated = hyperbola(|model, x, y| {
        let (z, _unused) = (model.matrix(2, 1), model.scalar());
        let sum = dmatrix![1.0, 3.0] * z;
        model.norm_at_most(&sum, 1.0);
        model.minimize(x + y + sum);
    });
    let determined = hyperbola(|model, x, y| {
        model.bound(x, 2.0, 2.0);
        model.equal(x + y, 5.0);
        model.minimize(y);
    });
    let one_variable = hyperbola(|model, x, y| {
        model.equal(x, y);
        model.minimize(y);
    });
    for method in [Algorithm::Centers, Algorithm::Hybrid, Algorithm::Ellipsoid] {
        for (program, optimum) in [(&repeated, 1.0), (&determined, 3.0), (&one_variable, 1.0)] {
            assert_solves(program, &run(program, method), optimum, 1e-7);
        }
    }
}

#[test]
fn every_stop_keeps_a_feasible_point_and_a_true_bound() {
    let (program, mut few, mut late) = (two_mass(), Stop::default(), Stop::default());
    (few.iterations, late.deadline) = (Some(3), Some(Instant::now()));
    let first = program.evaluate(program.start.as_ref().unwrap()).unwrap().value;
    for method in [Algorithm::Centers, Algorithm::Hybrid, Algorithm::Ellipsoid] {
        let mut impatient = |now: &Progress| {
            if now.iteration < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let runs = [
            (solve(&program, Some(method), &few, &mut ()), Status::Limit, 3),
            (solve(&program, Some(method), &late, &mut ()), Status::Limit, 0),
            (solve(&program, Some(method), &Stop::default(), &mut impatient), Status::Interrupted, 2),
        ];
        for (solution, status, iterations) in runs {
            let solution = solution.unwrap();
            assert_eq!((solution.status, solution.iterations), (status, iterations));
            let at = program.evaluate(&solution.x).unwrap();
            assert!(
                at.violation < 1e-12
                    && at.value <= first
                    && solution.lower_bound.is_none_or(|bound| bound <= TWO_MASS)
            );
        }
    }
}

/// The values are those of SDPLIB's table (B. Borchers).
#[test]
fn sdplib_problems_reach_their_published_values() {
    for (name, optimum) in
        [("control1", 17.78463), ("truss3", -9.109996), ("theta1", 23.0), ("hinf4", 274.764)]
    {
        let Some(path) = data(&format!("cases/sdplib/{name}.dat-s")) else { return };
        let solution = run(&read_program(path).unwrap(), Algorithm::Hybrid);
        assert_eq!(solution.status, Status::Converged, "{name}");
        assert_close(solution.value.unwrap(), optimum, 1e-6);
    }
}
