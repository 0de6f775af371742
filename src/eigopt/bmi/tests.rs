//! Properties of the descent on random bilinear programs.

use super::enlargement::Gaps;
use super::explicit::Explicit;
use super::golden_section::line_minimum;
use super::merit::{Merit, Phase, SpectralPoint};
use super::metric::Metric;
use super::steepest::TAU;
use super::tangent::Tangent;
use super::{Descent, Direction, Operator, Scale, Settings, checks};
use crate::eigopt::{Bounds, Cost, MatrixFunction, Program, Status, Stop, Symmetric};
use crate::linalg::{Mat, Random, Vector, axpy, symmetric_eigenvalues, symmetric_part};

/// Dense and sparse coefficients take different paths, so it has both.
fn function(size: usize, variables: usize, random: &mut Random) -> MatrixFunction {
    let mut coefficient = |k: usize| match k % 3 {
        2 => Symmetric::from_entries(size, [(size - 1, k % size, random.normal())]),
        _ => Symmetric::from_lower(&symmetric_part(&random.matrix(size, size))),
    };
    let mut function = MatrixFunction::new(coefficient(0));
    for k in 0..variables {
        function.add_linear(k, coefficient(k)).unwrap();
        function.add_bilinear(k, (3 * k + 1) % variables, coefficient(k + 1)).unwrap();
    }
    function
}

#[test]
fn slopes_match_finite_differences_and_adjoints_match_slopes() {
    for seed in 0..24 {
        let mut random = Random::new(seed, 0);
        let (size, n) = (2 + seed as usize % 11, 2 + seed as usize % 5);
        let [a, b, c] = [size, size, 3].map(|size| function(size, n, &mut random));
        let cost = match seed % 4 {
            0 => Cost::Linear(random.matrix(n, 1).as_slice().to_vec()),
            1 => Cost::MaxEigenvalue(vec![a, b]),
            2 => Cost::MaxAbsEigenvalue(vec![a]),
            _ => Cost::GeneralizedEigenvalue(vec![(a, b)]),
        };
        let mut program = Program::new(n, cost);
        program.positive.push(c);
        let operator = Explicit::new(&program, &vec![1.0; n]);
        let x = random.matrix(operator.variables(), 1);
        checks::derivatives(&operator, x.as_slice(), &mut random);
        checks::slope_bounds(&operator, x.as_slice());
    }
}

/// Identity (18): along the steepest ε-enlarged direction, the enlarged derivative (17) is minus the distance
/// from zero to the enlarged subdifferential. By duality that also proves the tangent program solved.
#[test]
fn the_enlarged_derivative_is_minus_the_distance() {
    for seed in 0..30 {
        let mut random = Random::new(seed, 1);
        let (r, n) = (1 + seed as usize % 5, 24);
        let functions = vec![function(6, n, &mut random), function(4, n, &mut random)];
        let program = Program::new(n, Cost::MaxEigenvalue(functions.clone()));
        let (x, bounds) = (random.matrix(n, 1).as_slice().to_vec(), Bounds::none(n));
        let operator = Explicit::new(&program, &x);
        let point = SpectralPoint::new(&operator, x.clone()).unwrap();
        let merit = Merit { phase: Phase::Progress, weights: vec![1.0; 2], reference: 0.0 };
        let mut pieces = merit.pieces(&point, &merit.ranking(&point, 25, 400).0[..r]);
        pieces.iter_mut().for_each(|piece| piece.offsets.fill(0.0));
        let tangent = Tangent::new(&operator, &x, &bounds, pieces, None);
        let step = tangent.solve(&Metric::new(Scale::Sizes(vec![1.0; n]), &Mat::zeros(0, n)).unwrap());

        let distance = Vector::from_vec(step.gradient).norm();
        let moved = |block: usize, t: f64| {
            let mut x = x.clone();
            axpy(&mut x, t / distance, &step.direction);
            functions[block].at(&x)
        };
        let derivatives = tangent.pieces.iter().flat_map(|piece| {
            let change = (moved(piece.block, 1.0) - moved(piece.block, -1.0)) / 2.0;
            symmetric_eigenvalues(&(piece.basis.transpose() * change * &piece.basis)).unwrap()
        });
        let derivative = derivatives.fold(f64::NEG_INFINITY, f64::max);
        assert!((derivative + distance).abs() < 1e-3 * distance, "seed {seed}: {derivative}, {distance}");
    }
}

/// Proposition 3.5 at every gap along a run, and (21) against a comparison of all gaps.
#[test]
fn every_direction_gives_its_assured_decrease_and_the_best_gap_is_chosen() {
    let mut directions = 0;
    for seed in 0..20 {
        let (mut random, n) = (Random::new(seed, 3), 12);
        let program = Program::new(n, Cost::MaxEigenvalue(vec![function(8, n, &mut random)]));
        let (x, limits) = (random.matrix(n, 1).as_slice().to_vec(), (Bounds::none(n), Mat::zeros(0, n)));
        let (operator, settings) =
            (Explicit::new(&program, &x), Settings { direction: Direction::Steepest, ..Settings::default() });
        let mut descent = Descent::new(&operator, x, limits, |_| 1.0, settings).unwrap();
        for _ in 0..6 {
            let mut gaps = Gaps::new(&descent, &operator);
            let best = gaps.best(&descent);
            let most = gaps.at(&descent, best).theta;
            for gap in 0..gaps.len() {
                let choice = gaps.at(&descent, gap);
                assert!(choice.theta <= most * (1.0 + 1e-3), "seed {seed}");
                // A smaller distance is within the tangent program's error.
                if choice.distance > 1e-3 {
                    let length = descent.search(&operator, choice).expect("the line search must succeed");
                    let after = program.objective(&descent.moved(&operator, &choice.step.direction, length));
                    assert!(choice.theta > 0.0, "seed {seed}");
                    assert!(after.unwrap() <= descent.point.cost() - TAU * choice.theta, "seed {seed}");
                    directions += 1;
                }
            }
            descent.run(&operator, &Stop { iterations: Some(1), ..Stop::default() }, &mut ());
        }
    }
    assert!(directions > 150, "only {directions} directions");
}

#[test]
fn the_line_search_comes_near_a_kink_from_any_first_step_and_keeps_to_its_room() {
    let kink = |step: f64| (-step).max(5.0 * step - 6.0);
    for first in [1e-9, 0.3, 1.0, 7.0, 1e9] {
        let search = |room: f64| line_minimum((first, room), f64::NEG_INFINITY, kink).unwrap();
        assert!(search(f64::INFINITY).1 <= -1.0 / 1.2, "{first}");
        assert_eq!(search(0.5), (0.5, -0.5));
        assert_eq!(line_minimum((first, 1.0), f64::NEG_INFINITY, |step| step), None);
    }
}

#[test]
fn once_feasible_every_iterate_is_feasible_and_lower() {
    let mut entered = 0;
    for seed in 0..20 {
        let (mut random, n) = (Random::new(seed, 2), 6);
        let mut program = Program::new(n, Cost::Linear(random.matrix(n, 1).as_slice().to_vec()));
        program.positive.push(function(3, n, &mut random));
        let limits = (Bounds { lower: vec![-3.0; n], upper: vec![3.0; n] }, Mat::zeros(0, n));
        let direction = [Direction::VariableMetric, Direction::Steepest][seed as usize % 2];
        let (operator, settings) =
            (Explicit::new(&program, &[]), Settings { direction, ..Settings::default() });
        let mut descent = Descent::new(&operator, vec![0.1; n], limits, |_| 1.0, settings).unwrap();
        let (one_step, mut last) = (Stop { iterations: Some(1), ..Stop::default() }, None);
        let began_outside = descent.point.violation() > 0.0;
        for _ in 0..15 {
            let status = descent.run(&operator, &one_step, &mut ());
            let (cost, is_feasible) = (descent.point.cost(), descent.point.violation() <= 0.0);
            assert!(last.is_none_or(|last| is_feasible && cost <= last), "seed {seed}");
            last = is_feasible.then_some(cost);
            if status != Status::Limit {
                break;
            }
        }
        entered += usize::from(began_outside && last.is_some());
    }
    assert!(entered >= 10, "only {entered} runs crossed into the feasible set");
}
