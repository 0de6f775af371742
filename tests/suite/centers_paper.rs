//! The experiments in §7 of Boyd and El Ghaoui, and the verdicts that their settings give on other programs.
//!
//! Figures are the paper's. Where the method as printed does not give one, docs/programs.md says why.

use std::ops::ControlFlow;

use eigenloop::eigopt::{
    Algorithm, Centers, Ellipsoid, Model, Program, Progress, Solution, Status, StepRule, Stop, solve,
};

use crate::convex::{TWO_MASS, hyperbola, random_pencils, two_mass, within};
use crate::smooth::programs;
use crate::support::assert_close;

/// The paper's aim, both for the error and for the gap. It is absolute.
const AIM: f64 = 1e-3;
/// The constraint at the start is this multiple of I, and a radius is measured against it.
const SLACK: f64 = 0.99;

fn to_the_aim() -> Stop {
    within(AIM / TWO_MASS)
}

fn iterations_to_the_aim(solution: &Solution) -> usize {
    1 + solution.history.iter().position(|value| value - TWO_MASS <= AIM).unwrap()
}

#[track_caller]
fn assert_proves_the_aim(solution: &Solution) {
    let (value, bound) = (solution.value.unwrap(), solution.lower_bound.unwrap());
    assert_eq!(solution.status, Status::Converged);
    assert!(
        bound <= TWO_MASS && TWO_MASS <= value && value - bound <= AIM * value / TWO_MASS,
        "{solution:?}"
    );
}

/// The run up to an error of 0.001, and the run that proves it.
fn experiment(settings: Centers) -> (Solution, Solution) {
    let mut until_near = |now: &Progress| {
        if now.value - TWO_MASS <= AIM { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let near = settings.solve(&two_mass(), &to_the_aim(), &mut until_near).unwrap();
    let proved = settings.solve(&two_mass(), &to_the_aim(), &mut ()).unwrap();
    assert_proves_the_aim(&proved);
    let [to_near, to_proof] = [&near, &proved].map(|run| (run.iterations, run.newton_steps));
    println!("{settings:?}\n  centers and Newton steps: {to_near:?} to come near, {to_proof:?} to prove it");
    (near, proved)
}

fn paper(theta: f64, step_rule: StepRule) -> Centers {
    let mut settings = Centers::paper();
    (settings.theta, settings.step_rule) = (theta, step_rule);
    settings
}

/// The paper proves it in 48, one center earlier, with a gap that is too small for (68).
#[test]
fn centers_comes_near_in_30_newton_steps_and_proves_it_in_55() {
    let (near, proved) = experiment(Centers::paper());
    assert_eq!((near.iterations, near.newton_steps), (5, 30));
    assert!(proved.newton_steps <= 55, "{proved:?}");
    let mut eight = Stop::default();
    eight.iterations = Some(8);
    assert_eq!(Centers::paper().solve(&two_mass(), &eight, &mut ()).unwrap().newton_steps, 48);
}

#[test]
fn the_defaults_need_fewer_steps_than_the_paper() {
    let (near, proved) = experiment(Centers::default());
    assert!(near.newton_steps < 30 && proved.newton_steps < 48, "{proved:?}");
}

#[test]
fn every_theta_and_step_rule_comes_near_at_the_papers_center() {
    let tables = [
        (1e-3, 5, [(1, 2.6511), (2, 1.4645), (3, 0.85597), (4, 0.66293), (5, 0.66093), (8, 0.66056)]),
        (0.5, 15, [(1, 2.6511), (5, 1.0344), (10, 0.66751), (15, 0.66117), (20, 0.66060), (24, 0.66056)]),
        (1e-6, 5, [(1, 2.6511), (2, 1.4726), (3, 0.86616), (4, 0.66201), (5, 0.66078), (7, 0.66056)]),
    ];
    for (theta, centers, values) in tables {
        for step_rule in [StepRule::Exact, StepRule::Damped] {
            let (near, proved) = experiment(paper(theta, step_rule));
            assert_eq!(near.iterations, centers, "{theta} {step_rule:?}");
            // The paper's early points are up to 2% off the path.
            for (center, value) in values {
                assert_close(proved.history[center - 1], value, if value > 0.661 { 0.025 } else { 5e-4 });
            }
        }
    }
}

/// The paper's totals over the centers that it takes to come within 0.001, and to prove it.
#[test]
fn the_newton_steps_are_within_a_fifth_of_the_papers() {
    let totals =
        [(1e-3, StepRule::Damped, [(5, 61.0), (8, 97.0)]), (0.5, StepRule::Exact, [(15, 37.0), (24, 55.0)])];
    for (theta, step_rule, figures) in totals {
        for (centers, steps) in figures {
            let mut stop = Stop::default();
            stop.iterations = Some(centers);
            let solution = paper(theta, step_rule).solve(&two_mass(), &stop, &mut ()).unwrap();
            assert_close(solution.newton_steps as f64, steps, 0.2);
        }
    }
}

/// (58) leaves the share θ of the slack, and a damped step at most doubles it. So the paper's 12 steps for the
/// second center cannot be reproduced; its finding that a smaller θ costs more steps can.
#[test]
fn a_tiny_theta_costs_steps() {
    let mut two = Stop::default();
    two.iterations = Some(2);
    let steps = |theta, step_rule, stop: &Stop| {
        paper(theta, step_rule).solve(&two_mass(), stop, &mut ()).unwrap().newton_steps
    };
    assert!(steps(1e-6, StepRule::Damped, &two) as f64 >= 1e6_f64.log2());
    for step_rule in [StepRule::Exact, StepRule::Damped] {
        assert!(steps(1e-6, step_rule, &to_the_aim()) > steps(1e-3, step_rule, &to_the_aim()));
    }
}

fn ellipsoid(settings: Ellipsoid) -> Solution {
    let solution = settings.solve(&two_mass(), &to_the_aim(), &mut ()).unwrap();
    let (near, all) = (iterations_to_the_aim(&solution), solution.iterations);
    println!("{settings:?}\n  iterations: {near} to come near, {all} to close the gap");
    solution
}

/// The paper's table is that of a ball whose squared radius is √12. Rounding moves the last count by 3%, and
/// decides whether iteration 28 comes within 0.001 by luck.
#[test]
fn the_ellipsoid_gives_the_papers_table_from_a_ball_that_proves_nothing() {
    let solution = ellipsoid(Ellipsoid::paper(12_f64.powf(0.25) / SLACK));
    assert_close(solution.history[0], 4.2361, 1e-5);
    assert_close(solution.history[9], 0.68871, 1e-5);
    assert!(iterations_to_the_aim(&solution) as f64 <= 1.2 * 190.0);
    assert_close(solution.iterations as f64, 674.0, 0.05);
    assert_eq!((solution.status, solution.lower_bound, solution.newton_steps), (Status::Stalled, None, 0));
    assert!(solution.warnings[0].contains("not proved to hold"), "{solution:?}");
}

/// A central cut in m variables shrinks the mean radius by about 1/(2m²), which gives the cost of the larger ball.
#[test]
fn the_ellipsoid_as_printed_proves_its_gap() {
    let solution = ellipsoid(Ellipsoid::paper(12_f64.sqrt() / SLACK));
    let more = 2.0 * 81.0 * 12_f64.powf(0.25).ln();
    assert_proves_the_aim(&solution);
    assert_close(iterations_to_the_aim(&solution) as f64, 190.0 + more, 0.3);
    assert_close(solution.iterations as f64, 674.0 + more, 0.05);
    assert_proves_the_aim(&ellipsoid(Ellipsoid::default()));
}

/// Checks that a bound is below the hybrid method's value, and that `converged` is right. Says whether it was that.
#[track_caller]
fn is_solved(solution: &Solution, optimum: f64, tolerance: f64) -> bool {
    assert!(solution.lower_bound.is_none_or(|bound| bound <= optimum), "{optimum} {solution:?}");
    let is_converged = solution.status == Status::Converged;
    assert!(
        !is_converged || solution.value.unwrap() - optimum <= 1.01 * tolerance * optimum.abs(),
        "{solution:?}"
    );
    is_converged
}

fn optimum(program: &Program) -> f64 {
    solve(program, Some(Algorithm::Hybrid), &Stop::default(), &mut ()).unwrap().value.unwrap()
}

#[test]
fn the_papers_centers_give_true_bounds_on_random_programs() {
    for seed in 0..6 {
        let dense = programs::KINDS.map(|kind| programs::dense(kind, 6, 4, seed));
        for program in dense.into_iter().chain([random_pencils(seed)]) {
            let optimum = optimum(&program);
            for settings in [Centers::paper(), paper(0.5, StepRule::Damped), paper(1e-6, StepRule::Exact)] {
                let solution = settings.solve(&program, &within(1e-5), &mut ()).unwrap();
                assert!(is_solved(&solution, optimum, 1e-5), "{seed} {settings:?} {solution:?}");
                assert!(solution.lower_bound.is_some(), "{seed} {settings:?} {solution:?}");
            }
        }
    }
}

/// The start is the middle of a box in 4 variables, whose corners lie at the radius √8. (100) asks for √(8 · 7).
#[test]
fn the_papers_ellipsoid_gives_a_bound_only_from_a_ball_that_holds_the_box() {
    for seed in 0..10 {
        for kind in ["plain", "families", "absolute"] {
            let mut program = programs::dense(kind, 6, 4, seed);
            (program.bounds.lower, program.bounds.upper) = (vec![-0.3; 4], vec![0.3; 4]);
            let optimum = optimum(&program);
            for radius in [1e-300, 0.1, 7.4, 7.5, 100.0, 1e6] {
                let solution = Ellipsoid::paper(radius).solve(&program, &within(1e-6), &mut ()).unwrap();
                let holds = radius * radius >= 56.0;
                assert_eq!(is_solved(&solution, optimum, 1e-6), holds, "{seed} {kind} {radius}");
                assert_eq!(solution.lower_bound.is_some(), holds);
            }
        }
    }
}

#[test]
fn the_papers_ellipsoid_gives_true_bounds_on_random_pencils() {
    for seed in 0..20 {
        let program = programs::dense("pencil", 6, 4, seed);
        let solution = Ellipsoid::paper(100.0).solve(&program, &within(1e-6), &mut ()).unwrap();
        assert!(is_solved(&solution, optimum(&program), 1e-6), "{seed} {solution:?}");
    }
}

#[test]
fn an_unbounded_level_set_gets_no_verdict_from_the_papers_settings() {
    let unattained = hyperbola(|model, x, _| model.minimize(x + 1.0));
    let falling = hyperbola(|model, x, y| model.minimize(x - y));
    for (program, step_rule) in [&unattained, &falling]
        .into_iter()
        .flat_map(|program| [StepRule::Exact, StepRule::Damped].map(|step_rule| (program, step_rule)))
    {
        let solution = paper(1e-3, step_rule).solve(program, &Stop::default(), &mut ()).unwrap();
        assert_eq!((solution.status, solution.lower_bound), (Status::Stalled, None), "{solution:?}");
        assert!(solution.warnings[0].contains("trace_term"), "{solution:?}");
        let solution = Ellipsoid::paper(1e3).solve(program, &Stop::default(), &mut ()).unwrap();
        assert_eq!((solution.status, solution.lower_bound), (Status::Stalled, None), "{solution:?}");
    }
}

#[test]
fn a_bad_setting_is_named() {
    let says = |result: eigenloop::Result<Solution>, name: &str| {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(name), "{message}");
    };
    let (program, stop) = (two_mass(), Stop::default());
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let (mut low, mut loose) = (Centers::paper(), Centers::paper());
        (low.headroom, loose.centering) = (Some(bad), Some(bad));
        says(low.solve(&program, &stop, &mut ()), "headroom");
        says(loose.solve(&program, &stop, &mut ()), "centering");
        says(Ellipsoid::paper(bad).solve(&program, &stop, &mut ()), "radius");
    }
    let mut model = Model::new();
    let x = model.scalar();
    model.minimize_max_eigenvalue([&x + 1.0, -&x]);
    let (unconstrained, mut lost) = (model.program().unwrap(), Centers::paper());
    lost.headroom = Some(1e-300);
    says(lost.solve(&unconstrained, &stop, &mut ()), "headroom");
    says(Ellipsoid::paper(1.0).solve(&unconstrained, &stop, &mut ()), "leave a direction free");
}

#[test]
fn extreme_settings_give_no_false_verdict() {
    for headroom in [1e-12, 1e6, 1e30, 1e300] {
        for (centering, predictor) in [(1e-6, false), (1e-6, true), (0.6, false), (0.6, true)] {
            let mut settings = Centers::paper();
            (settings.headroom, settings.centering, settings.predictor) =
                (Some(headroom), Some(centering), predictor);
            let solution = settings.solve(&two_mass(), &within(1e-6), &mut ()).unwrap();
            is_solved(&solution, TWO_MASS, 1e-6);
        }
    }
}
