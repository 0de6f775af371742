//! Overton's and Polak's methods: the papers' applications, agreement with the other methods, and bad input.

use std::ops::ControlFlow;

use eigenloop::Error;
use eigenloop::eigopt::Algorithm::{self, Centers, Hybrid, Polak, Splp, Sqp};
use eigenloop::eigopt::{
    Bounds, Cost, Equalities, MatrixFunction, Program, Progress, SmoothMatrix, SmoothProgram,
};
use eigenloop::eigopt::{Solution, Status, Stop, Symmetric, solve};
use eigenloop::formats::read_program;
use eigenloop::nalgebra::{DMatrix, DVector, dmatrix, dvector};

use crate::support::{assert_close, data};

#[path = "../../examples/strongest_column.rs"]
#[allow(dead_code)]
mod column;
#[path = "../../examples/lovasz.rs"]
#[allow(dead_code)]
mod lovasz;
#[path = "../../examples/peak_gain.rs"]
#[allow(dead_code)]
mod peak_gain;
#[path = "../../examples/preconditioner.rs"]
#[allow(dead_code)]
mod preconditioner;
#[path = "../../benches/support/programs.rs"]
pub mod programs;
#[path = "../../examples/sphere_points.rs"]
#[allow(dead_code)]
mod sphere;
#[path = "../../examples/toeplitz_covariance.rs"]
#[allow(dead_code)]
mod toeplitz;

const METHODS: [Algorithm; 3] = [Sqp, Splp, Polak];

fn within(tolerance: f64) -> Stop {
    let mut stop = Stop::default();
    stop.tolerance = Some(tolerance);
    stop
}

fn run(program: &Program, method: Algorithm) -> Solution {
    solve(program, Some(method), &Stop::default(), &mut ()).unwrap()
}

#[track_caller]
fn minimum(solution: &Solution) -> f64 {
    assert_eq!(solution.status, Status::Converged, "{:?}: {:?}", solution.method, solution.warnings);
    solution.value.unwrap()
}

/// `constant + Σ xₖ linear[k]`.
fn affine<const N: usize>(constant: DMatrix<f64>, linear: [DMatrix<f64>; N]) -> MatrixFunction {
    let mut function = MatrixFunction::new(Symmetric::new(constant).unwrap());
    linear
        .into_iter()
        .enumerate()
        .for_each(|(k, term)| function.add_linear(k, Symmetric::new(term).unwrap()).unwrap());
    function
}

/// A function that is known only by its products.
struct Products<P, D>(usize, P, D);

impl<P, D> SmoothMatrix for Products<P, D>
where
    P: Fn(&[f64], &DMatrix<f64>) -> DMatrix<f64>,
    D: Fn(&[f64], &[f64], &DMatrix<f64>) -> DMatrix<f64>,
{
    fn size(&self) -> usize {
        self.0
    }

    fn product(&self, x: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
        self.1(x, v)
    }

    fn derivative(&self, x: &[f64], d: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
        self.2(x, d, v)
    }
}

/// A scalar function of one variable.
fn scalar(f: fn(f64) -> f64, slope: fn(f64) -> f64) -> impl SmoothMatrix {
    Products(
        1,
        move |x: &[f64], v: &DMatrix<f64>| v * f(x[0]),
        move |x: &[f64], d: &[f64], v: &DMatrix<f64>| v * (slope(x[0]) * d[0]),
    )
}

#[test]
fn every_method_agrees_on_every_kind_of_program() {
    for (kind, seed) in programs::KINDS.into_iter().flat_map(|kind| (0..4).map(move |seed| (kind, seed))) {
        let program = programs::dense(kind, 5 + seed, 3 + seed, seed as u64);
        let reference = run(&program, Hybrid);
        for method in [Centers, Sqp, Splp, Polak] {
            let (found, tolerance) = (run(&program, method), if method == Polak { 1e-5 } else { 1e-7 });
            let (case, checked) = (format!("{kind} {seed} {method:?}"), program.evaluate(&found.x).unwrap());
            assert_eq!((found.status, found.method), (Status::Converged, method), "{case}");
            assert!(
                (minimum(&found) - minimum(&reference)).abs() <= tolerance * checked.value.abs().max(1.0),
                "{case}"
            );
            assert!((checked.value - minimum(&found)).abs() < 1e-10 && checked.violation <= 1e-8, "{case}");
            if method == Sqp {
                assert_eq!(found.multiplicity, reference.multiplicity, "{case}");
                let same = found.dual.iter().zip(&reference.dual).all(|(a, b)| (a - b).amax() < 1e-3);
                assert!(same || kind == "pencil", "{case}"); // a pencil's is checked below
            }
        }
    }
}

#[test]
fn the_dual_matrix_of_a_pencil_meets_the_optimality_conditions() {
    for seed in 0..4 {
        let program = programs::dense("pencil", 5 + seed, 3 + seed, seed as u64);
        let (found, Cost::GeneralizedEigenvalue(pencils)) = (run(&program, Sqp), &program.cost) else {
            unreachable!()
        };
        let ((a, b), u) = (&pencils[0], &found.dual[0]);
        let lagrangian = |x: &[f64]| u.dot(&(a.at(x) - b.at(x) * minimum(&found)));
        assert!((u.dot(&b.at(&found.x)) - 1.0).abs() < 1e-8 && lagrangian(&found.x).abs() < 1e-7);
        for (k, end) in (0..program.variables).flat_map(|k| [(k, -0.5), (k, 0.5)]) {
            let mut x = found.x.clone();
            x[k] = end;
            assert!(lagrangian(&x) > -1e-5, "{seed}, {k}");
        }
    }
}

fn check_lovasz_numbers(method: Algorithm, graphs: &[(usize, usize, f64)]) {
    for &(alpha, omega, reference) in graphs {
        let found = run(&lovasz::program(alpha, omega).unwrap(), method);
        assert!((minimum(&found) - reference).abs() < 1e-6, "{alpha}, {omega}: {:?}", found.value);
        assert_eq!(found.multiplicity, [2 * omega - 1]);
        // The dual matrix is feasible for (16) of the paper, with the same value.
        let (u, n) = (&found.dual[0], alpha * omega + 1);
        assert!(u.symmetric_eigenvalues().min() > -1e-12 && (u.trace() - 1.0).abs() < 1e-8);
        assert!((0..n).all(|i| (1..omega).all(|k| u[(i, (i + k) % n)].abs() < 1e-5)));
        assert_close(u.sum(), reference, 1e-4);
    }
}

#[test]
fn splp_gives_the_lovasz_numbers() {
    check_lovasz_numbers(Splp, &lovasz::GRAPHS[..7]);
}

#[test]
fn sqp_gives_the_lovasz_numbers() {
    check_lovasz_numbers(Sqp, &lovasz::GRAPHS);
}

#[test]
fn the_dual_matrix_of_a_graph_has_the_least_eigenvalue_in_the_paper() {
    let program = lovasz::program(5, 4).unwrap();
    let sensitivity =
        SmoothProgram::try_from(&program).unwrap().sensitivity(&run(&program, Sqp).x, 1e-7).unwrap();
    assert!((sensitivity.dual[0].symmetric_eigenvalues().min() - 0.0556).abs() < 1e-4);
    assert!((sensitivity.splittings[0].rate - 0.0556).abs() < 1e-4 && sensitivity.residual < 1e-5);
}

#[test]
fn the_strongest_column_has_a_double_eigenvalue() {
    let uniform = column::program(64, 2).sensitivity(&[1.0; 64], 1e-8).unwrap();
    assert_close(-uniform.value, 4.0 * std::f64::consts::PI.powi(2), 1e-6);
    for (elements, power, load, tolerance) in
        [(64, 2, 52.17, 2e-4), (64, 1, 47.85, 2e-4), (513, 2, 52.36, 2e-3)]
    {
        let found = column::strongest(elements, power).unwrap();
        assert_close(-minimum(&found), load, tolerance);
        assert_close(found.x.iter().sum(), elements as f64, 1e-10);
        assert!(power == 1 || found.multiplicity == [2]);
    }
}

#[test]
fn preconditioners_agree_with_the_hybrid_method_and_have_the_multiplicities_in_the_paper() {
    for (side, k) in [(3, 1), (4, 0), (4, 1), (4, 2), (5, 1)] {
        let program = preconditioner::program(side, k).unwrap();
        let reference = run(&program, Hybrid).value.unwrap();
        for found in
            [Sqp, Splp].into_iter().take(if side == 3 { 2 } else { 1 }).map(|method| run(&program, method))
        {
            assert_close(minimum(&found), reference, 1e-6);
            assert_eq!(found.multiplicity, [k + 1; 2], "{side}, {k}, {:?}", found.method);
        }
    }
    // The best diagonal is a multiple of the identity.
    assert_close(
        minimum(&run(&preconditioner::program(4, 0).unwrap(), Sqp)),
        (std::f64::consts::PI / 5.0).cos(),
        1e-8,
    );
}

#[test]
fn the_absorber_comes_near_the_fixed_point_height() {
    let by = |method| {
        minimum(&peak_gain::program().solve(Some(method), &Stop::default(), &mut ()).unwrap()).sqrt()
    };
    assert_close(by(Sqp), peak_gain::reference(), 5e-3);
    assert_close(by(Polak), by(Sqp), 1e-5);
}

#[test]
fn the_toeplitz_estimate_is_the_sample_covariance_raised_to_the_floor() {
    for method in METHODS {
        let found = toeplitz::program().unwrap().solve(Some(method), &within(1e-8), &mut ()).unwrap();
        let estimate = toeplitz::toeplitz(&found.x);
        assert_eq!(found.status, Status::Converged, "{method:?}");
        assert!((&estimate - toeplitz::reference()).amax() < 1e-3, "{method:?}");
        assert!((estimate.symmetric_eigenvalues().min() - toeplitz::FLOOR).abs() < 1e-7);
    }
}

#[test]
fn four_points_on_the_sphere_form_a_tetrahedron() {
    for method in METHODS {
        assert_close(
            -minimum(&sphere::program(1).solve(Some(method), &Stop::default(), &mut ()).unwrap()),
            1.0,
            1e-5,
        );
    }
}

#[test]
fn a_large_sparse_program_reaches_its_known_minimum() {
    for (method, n) in [(Polak, 5000), (Splp, 600)] {
        let found = solve(&programs::sparse(n, 20, false), Some(method), &within(1e-4), &mut ()).unwrap();
        assert_close(minimum(&found), 1.0, 1e-3);
        assert!(minimum(&found) > 1.0 - 1e-6 && found.dual[0].nrows() < 10);
    }
}

#[test]
fn a_low_penalty_does_not_let_an_lmi_run_away() {
    let Some(path) = data("cases/sdplib/theta1.dat-s") else { return };
    let mut stop = Stop::default();
    stop.iterations = Some(130);
    let found = solve(&read_program(path).unwrap(), Some(Sqp), &stop, &mut ()).unwrap();
    assert_close(*found.history.last().unwrap(), 23.0, 1e-2); // SDPLIB's optimum
}

/// The least x + 1e-8 y with xy ≥ 1 is 2e-4, at y = 1e4.
#[test]
fn splp_follows_a_long_flat_valley() {
    let mut program = Program::new(2, Cost::Linear(vec![1.0, 1e-8]));
    let corners = [dmatrix![1.0, 0.0; 0.0, 0.0], dmatrix![0.0, 0.0; 0.0, 1.0]];
    program.positive.push(affine(dmatrix![0.0, 1.0; 1.0, 0.0], corners));
    let value = run(&program, Splp).value.unwrap();
    assert!((value - 2e-4).abs() < 1e-4, "{value}");
}

#[test]
fn the_default_method_follows_the_size() {
    let default = |program: Program| solve(&program, None, &within(1e-3), &mut ()).unwrap().method;
    assert_eq!(default(programs::sparse(30, 3, false)), Hybrid);
    assert_eq!(default(programs::sparse(600, 3, false)), Splp);
    assert_eq!(default(programs::dense("plain", 501, 1, 0)), Sqp);
    let diagonal = MatrixFunction::new(Symmetric::from_entries(600, (0..600).map(|i| (i, i, i as f64))));
    assert_eq!(default(Program::new(1, Cost::MaxEigenvalue(vec![diagonal]))), Hybrid);
}

#[test]
fn a_warm_start_does_not_hide_an_eigenvalue_that_overtakes() {
    // Tangents to 1 + (x − 1)² on the diagonal: every eigenvector is the same at every point.
    let (n, touch) = (400, |i: usize| 0.01 * i as f64 - 2.0);
    let mut f = MatrixFunction::new(Symmetric::from_entries(
        n,
        (0..n).map(|i| (i, i, 1.0 - touch(i) * (touch(i) + 2.0))),
    ));
    f.add_linear(0, Symmetric::from_entries(n, (0..n).map(|i| (i, i, 2.0 * touch(i))))).unwrap();
    let program = Program::new(1, Cost::MaxEigenvalue(vec![f]));
    for method in [Splp, Polak] {
        let found = run(&program, method);
        assert_close(minimum(&found), 1.0, 1e-5);
        assert_close(program.evaluate(&found.x).unwrap().value, 1.0, 1e-5);
    }
}

#[test]
fn polak_converges_linearly_on_a_strongly_convex_problem() {
    // Q(x) = F(x) + Σ cₖ xₖ² I, with F(0) = 0 and traceless coefficients: the minimum is 0.
    let (n, m) = (3, 8);
    let f = programs::Random::new(1).affine(n, m, 0.0);
    let bowl = |x: &[f64], y: &[f64]| (0..m).map(|k| (1.0 + k as f64) * x[k] * y[k]).sum::<f64>();
    let product = |x: &[f64], v: &DMatrix<f64>| f.derivative(x, x, v) + v * bowl(x, x);
    let derivative = |x: &[f64], d: &[f64], v: &DMatrix<f64>| f.derivative(x, d, v) + v * (2.0 * bowl(x, d));
    let program = SmoothProgram::new(vec![1.0; m]).max_eigenvalue(Products(n, product, derivative));
    let found = program.solve(Some(Polak), &within(1e-11), &mut ()).unwrap();
    assert!(minimum(&found) < 1e-10 && found.history.len() >= 10);
    // Theorem 3: the error falls by a fixed share at every step, here 1 − βαm/(M(1 + γ)) with M = 8m.
    assert!(found.history.windows(2).all(|pair| pair[1] <= (1.0 - 0.5 * 0.3 / (8.0 * 1.5)) * pair[0]));
    assert!(found.history.windows(6).all(|five| five[5] <= 0.5 * five[0]));
}

#[test]
fn sqp_converges_quadratically() {
    for kind in ["plain", "pencil"] {
        let program = programs::dense(kind, 30, 8, 5);
        let exact = solve(&program, Some(Hybrid), &within(1e-13), &mut ()).unwrap().value.unwrap();
        let history = solve(&program, Some(Sqp), &within(1e-12), &mut ()).unwrap().history;
        let steps_to =
            |error: f64| history.iter().position(|value| value - exact < error * exact.abs()).unwrap();
        assert!(steps_to(1e-11) <= steps_to(1e-3) + 3, "{kind}: {history:?}");
    }
}

#[test]
fn the_multipliers_predict_the_minima_of_nearby_programs() {
    let program = programs::dense("bounded", 8, 7, 3);
    let found = solve(&program, Some(Sqp), &within(1e-12), &mut ()).unwrap();
    let sensitivity = SmoothProgram::try_from(&program).unwrap().sensitivity(&found.x, 1e-8).unwrap();
    let rate = |change: &dyn Fn(&mut Program)| {
        let mut nearby = program.clone();
        change(&mut nearby);
        (solve(&nearby, Some(Hybrid), &within(1e-12), &mut ()).unwrap().value.unwrap() - sensitivity.value)
            / 1e-6
    };
    assert_close(rate(&|p| p.equalities.as_mut().unwrap().b[1] += 1e-6), sensitivity.equalities[1], 1e-3);
    assert!(sensitivity.bounds.iter().any(|gamma| *gamma != 0.0));
    for (k, gamma) in sensitivity.bounds.iter().enumerate() {
        let both = rate(&|p| {
            [&mut p.bounds.lower, &mut p.bounds.upper].into_iter().for_each(|ends| ends[k] += 1e-6)
        });
        assert!((both - gamma).abs() < 1e-3, "{k}: {both} against {gamma}");
    }
}

#[test]
fn an_indefinite_dual_matrix_shows_how_to_split_the_eigenvalue() {
    // diag(x, 2x) at 0: U = diag(2, −1), and x = −1 splits it at the rate −1.
    let lines = affine(DMatrix::zeros(2, 2), [dmatrix![1.0, 0.0; 0.0, 2.0]]);
    let sensitivity = SmoothProgram::new(vec![0.0]).max_eigenvalue(lines).sensitivity(&[0.0], 1e-8).unwrap();
    let splitting = &sensitivity.splittings[0];
    assert!((splitting.rate + 1.0).abs() < 1e-12 && (splitting.direction[0] + 1.0).abs() < 1e-12);
}

#[test]
fn awkward_programs_get_true_answers() {
    let line = |constant: f64, slope: f64| affine(dmatrix![constant], [dmatrix![slope]]);
    let least_x = |positive: Vec<MatrixFunction>| {
        let mut program = Program::new(1, Cost::Linear(vec![1.0]));
        program.positive = positive;
        program
    };
    let mut contradictory = least_x(vec![]);
    contradictory.equalities = Some(Equalities { a: dmatrix![1.0], b: dvector![2.0] });
    contradictory.bounds = Bounds { lower: vec![0.0], upper: vec![1.0] };
    let mut fixed = least_x(vec![]);
    fixed.bounds = Bounds { lower: vec![3.0], upper: vec![3.0] };
    // B(0) is not positive definite. The least of 1/(x − 1) and x/4 is where they cross.
    let pencils = vec![(line(1.0, 0.0), line(-1.0, 1.0)), (line(0.0, 1.0), line(4.0, 0.0))];
    let pencils = Program::new(1, Cost::GeneralizedEigenvalue(pencils));
    let units = affine(
        dmatrix![3.0, 1.0; 1.0, -1.0],
        [dmatrix![1e-7, 0.0; 0.0, -1e-7], dmatrix![0.0, 1e6; 1e6, 0.0]],
    );
    let mut tied = MatrixFunction::new(Symmetric::from_entries(60, (0..60).map(|i| (i, i, 1.0))));
    tied.add_linear(
        0,
        Symmetric::from_entries(60, (0..60).map(|i| (i, i, if i == 30 { -1.0 } else { 2.0 }))),
    )
    .unwrap();
    for method in METHODS {
        assert_eq!(run(&least_x(vec![line(-1.0, 1.0), line(0.0, -1.0)]), method).status, Status::NotFound);
        assert_eq!(run(&contradictory, method).status, Status::NotFound);
        assert_ne!(run(&least_x(vec![]), method).status, Status::Converged);
        assert_close(minimum(&run(&fixed, method)), 3.0, 0.0);
        assert_close(minimum(&run(&least_x(vec![line(-1e6, 1.0)]), method)), 1e6, 1e-5);
        assert_close(minimum(&run(&pencils, method)), (1.0 + 17f64.sqrt()) / 8.0, 1e-5);
        assert_close(
            minimum(&run(&Program::new(2, Cost::MaxEigenvalue(vec![units.clone()])), method)),
            1.0,
            1e-5,
        );
        assert_close(
            run(&Program::new(1, Cost::MaxEigenvalue(vec![tied.clone()])), method).value.unwrap(),
            1.0,
            1e-5,
        );
        assert_close(
            minimum(&run(&Program::new(1, Cost::MaxEigenvalue(vec![line(2.0, 0.0)])), method)),
            2.0,
            0.0,
        );
        let logarithm =
            SmoothProgram::new(vec![9.0]).max_eigenvalue(scalar(|x| x - x.ln(), |x| 1.0 - 1.0 / x));
        assert_close(minimum(&logarithm.solve(Some(method), &Stop::default(), &mut ()).unwrap()), 1.0, 1e-5);
    }
}

#[test]
fn limits_and_interruptions_keep_the_best_point() {
    let program = programs::dense("plain", 12, 8, 0);
    let mut two = Stop::default();
    two.iterations = Some(2);
    for method in METHODS {
        let limited = solve(&program, Some(method), &two, &mut ()).unwrap();
        let stopped =
            solve(&program, Some(method), &Stop::default(), &mut |_: &Progress| ControlFlow::Break(()))
                .unwrap();
        assert_eq!((limited.status, limited.iterations), (Status::Limit, 2));
        assert_eq!((stopped.status, stopped.history.len()), (Status::Interrupted, 1));
        assert_close(limited.value.unwrap(), program.evaluate(&limited.x).unwrap().value, 1e-12);
    }
}

/// An iteration of Overton's methods evaluates its step and at most one correction. The start is evaluated too.
#[test]
fn a_rejected_step_is_an_iteration() {
    for method in [Sqp, Splp] {
        let found = peak_gain::program().solve(Some(method), &Stop::default(), &mut ()).unwrap();
        assert!(found.evaluations <= 1 + 2 * found.iterations, "{found:?}");
        assert_eq!(found.history.len(), found.iterations);
        let rejected = found.history.windows(2).position(|pair| pair[0] == pair[1]).unwrap() + 2;
        let mut stop = Stop::default();
        stop.iterations = Some(rejected);
        let limited = peak_gain::program().solve(Some(method), &stop, &mut ()).unwrap();
        assert_eq!((limited.status, limited.iterations), (Status::Limit, rejected));
    }
}

#[test]
fn a_faulty_function_or_request_is_an_error() {
    let says = |program: SmoothProgram, method, words: &str| {
        let message = program.solve(method, &Stop::default(), &mut ()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    };
    let at = |x: f64| SmoothProgram::new(vec![x]);
    let (logarithm, zero) =
        (|| scalar(f64::ln, f64::recip), |_: &[f64], _: &[f64], v: &DMatrix<f64>| v * 0.0);
    let constant = |a: DMatrix<f64>| Products(2, move |_: &[f64], v: &DMatrix<f64>| &a * v, zero);
    says(at(1.0), None, "no eigenvalue");
    says(at(-1.0).max_eigenvalue(logarithm()), None, "not finite");
    says(at(1.0).max_eigenvalue(logarithm()), Some(Hybrid), "use sqp, splp or polak");
    says(at(1.0).max_eigenvalue(constant(dmatrix![1.0, 2.0; 0.0, 1.0])), None, "symmetric");
    says(at(1.0).max_eigenvalue(constant(dmatrix![1.0, 2.0])), None, "must be 2 × 2");
    says(
        at(1.0)
            .max_eigenvalue(logarithm())
            .equalities(Equalities { a: dmatrix![1.0, 1.0], b: DVector::zeros(1) }),
        None,
        "1 × 2",
    );
    let large = solve(&programs::sparse(5000, 1, false), Some(Sqp), &Stop::default(), &mut ());
    assert!(matches!(large, Err(Error::TooLarge { .. })));
}
