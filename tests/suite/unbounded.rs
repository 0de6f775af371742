//! Programs with no minimum, on which no method may say `converged` unless it is near the infimum.

use eigenloop::eigopt::Algorithm::{self, Centers, Descent, Ellipsoid, Hybrid, Polak, Splp, Sqp};
use eigenloop::eigopt::{Program, Solution, Status, Stop, solve};
use eigenloop::formats::read_program;
use serde_json::{Value, json};

use crate::support::{Draws, Scratch, assert_close};

const METHODS: [Algorithm; 7] = [Descent, Sqp, Splp, Polak, Ellipsoid, Centers, Hybrid];

fn program(content: &Value) -> Program {
    read_program(Scratch::new().write("program.json", content.to_string())).unwrap()
}

/// The least `cost · x` with these blocks semidefinite.
fn least(cost: &[f64], positive: &[Value]) -> Program {
    program(&json!({"variables": cost.len(), "minimize": {"linear": cost}, "positive": positive}))
}

/// `width · x[y] ≥ x[x]²`, with variables counted from 1.
fn parabola(x: &str, y: &str, width: f64) -> Value {
    json!({"constant": [[width, 0], [0, 0]], "linear": {x: [[0, 1], [1, 0]], y: [[0, 0], [0, 1]]}})
}

/// `constant + slope · x₂ + factor · x₁ · x[j] ≥ 0`.
fn product(constant: f64, slope: f64, factor: f64, j: usize) -> Value {
    let bilinear = json!([{"i": 1, "j": j, "matrix": [[factor]]}]);
    json!({"constant": [[constant]], "linear": {"2": [[slope]]}, "bilinear": bilinear})
}

fn run(program: &Program, method: Algorithm) -> Solution {
    let mut stop = Stop::default();
    stop.iterations = Some(800);
    solve(program, Some(method), &stop, &mut ()).unwrap()
}

/// The answer of each method that takes the program.
fn answers(program: &Program) -> impl Iterator<Item = Solution> {
    METHODS[..if program.is_affine() { 7 } else { 4 }].iter().map(|method| run(program, *method))
}

#[track_caller]
fn assert_unfinished(solution: &Solution) {
    assert!(matches!(solution.status, Status::Stalled | Status::Limit), "{solution:?}");
}

#[test]
fn a_fall_along_a_curve_is_neither_converged_nor_proved() {
    let mut draws = Draws::new(11);
    let mut size = || draws.decades(-4.0, 4.0);
    for _ in 0..4 {
        let tower = [parabola("1", "2", size()), parabola("2", "3", size())];
        let curves = [
            least(&[size(), 0.0], &tower[..1]),
            least(&[size(), 0.0, 0.0], &tower),
            least(&[size(), 0.0], &[product(0.0, size(), -1.0, 1)]),
        ];
        curves.iter().flat_map(answers).for_each(|solution| assert_unfinished(&solution));
    }
    let under_hyperbola = least(&[-1.0, 0.0], &[product(1.0, 0.0, -1.0, 2), product(0.0, 1.0, 0.0, 2)]);
    answers(&under_hyperbola).for_each(|solution| assert_unfinished(&solution));
}

#[test]
fn nor_is_it_in_a_program_too_large_for_centers_to_check() {
    // With 3 variables, a step on 330 rows is just past the 1e8 operations that a second search may take.
    let entries: Vec<_> = (1..=330).map(|k| [k; 3]).collect();
    let ballast = json!({"constant": {"rows": 330, "cols": 330, "entries": entries}});
    let large = least(&[1.0, 0.0, 0.0], &[parabola("1", "2", 1.0), parabola("2", "3", 1.0), ballast]);
    [Descent, Splp].into_iter().for_each(|method| assert_unfinished(&run(&large, method)));
}

#[test]
fn a_saddle_is_no_minimum() {
    let saddle = json!({"variables": 2, "minimize": {"max_eigenvalue": product(0.0, 0.0, 1.0, 2)}});
    answers(&program(&saddle)).for_each(|solution| assert_unfinished(&solution));
}

#[test]
fn a_faint_slope_without_end_gets_its_ray() {
    // The least x − 1e-9 y with x ≥ 1 and y ≥ 0.
    let at_least = |k: &str, low: f64| json!({"constant": [[-low]], "linear": {k: [[1]]}});
    let faint = least(&[1.0, -1e-9], &[at_least("1", 1.0), at_least("2", 0.0)]);
    for solution in answers(&faint).filter(|solution| solution.method != Ellipsoid) {
        assert_eq!(solution.status, Status::Unbounded, "{solution:?}");
        let ray = solution.ray.unwrap();
        assert!(ray[0] >= 0.0 && ray[0] < 1e-9 * ray[1], "{ray:?}");
    }
}

#[test]
fn converged_is_near_an_infimum_that_is_far_or_not_attained() {
    // (x − 1) y ≥ 1 with z ≥ y², and y ≥ x² with y ≤ 1e12.
    let hyperbola =
        json!({"constant": [[-1, 1], [1, 0]], "linear": {"1": [[1, 0], [0, 0]], "2": [[0, 0], [0, 1]]}});
    let slow = least(&[1.0, 0.0, 0.0], &[hyperbola, parabola("2", "3", 1.0)]);
    let lid = json!({"constant": [[1e12]], "linear": {"2": [[-1]]}});
    for (program, infimum) in [(slow, 1.0), (least(&[1.0, 0.0], &[parabola("1", "2", 1.0), lid]), -1e6)] {
        assert_eq!(run(&program, Hybrid).status, Status::Converged);
        for solution in answers(&program) {
            let accuracy = if solution.method == Polak { 1e-4 } else { 1e-6 };
            match solution.status {
                Status::Converged => assert_close(solution.value.unwrap(), infimum, accuracy),
                _ => assert_unfinished(&solution),
            }
        }
    }
}
